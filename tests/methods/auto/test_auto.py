"""What `auto` reaches, within evaluation ceilings, and each of its parts on a case made for it."""

import numpy as np
import pytest

import optplugins as op


def reaches(bounds, simulate, target, budget, seed=1, **running):
    opt = op.Auto(bounds, max_evals=budget, seed=seed, target=target)
    return op.run(opt, simulate, **running).status is op.Status.TARGET


def near(problem, share):
    return problem.optimum + share * abs(problem.optimum)


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize(
    ("name", "budget", "share"),
    [("spring", 150, 1e-4), ("pressure-vessel", 500, 1e-3), ("G2", 270, 1e-6), ("G5", 330, 1e-6)],
)
def test_published_designs(name, budget, share, seed):
    problem = op.problems.get(name)
    assert reaches(problem.bounds, problem.evaluate, near(problem, share), budget, seed)


def test_the_band_of_an_equality_is_used():
    def simulate(x):
        return x.sum(), None, [x @ x - 2]

    assert reaches([(-3, 3)] * 2, simulate, -2.00004, 80)


def test_a_rotated_narrow_valley():
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0]
    weights = np.geomspace(1, 1e6, 4)
    assert reaches([(-5, 5)] * 4, lambda x: np.sqrt(weights @ (rotation @ (x - 1)) ** 2), 1e-3, 600)


def test_many_minima_along_independent_axes():
    problem = op.problems.get("2n-minima")
    assert reaches(problem.bounds, problem.evaluate, near(problem, 1e-4), 1500)


def test_a_constraint_that_blows_up_at_the_bounds():
    loads = np.linspace(1, 10, 8)
    least = np.sqrt(loads).sum() ** 2 / 8
    assert reaches([(0.1, 20)] * 8, lambda x: (x.sum(), [loads @ (1 / x) - 8]), 1.0001 * least, 250)


def test_forty_variables():
    assert reaches([(-5, 5)] * 40, lambda x: (x.sum(), [x @ x - 40]), -39.9, 250)


def test_a_hundred_constraints():
    angles = np.linspace(0, 2 * np.pi, 100, endpoint=False)
    normals = np.column_stack((np.cos(angles), np.sin(angles)))
    assert reaches([(-3, 3)] * 2, lambda x: (x[0], normals @ x - 1), -1 + 1e-6, 30)


def test_random_failures_cost_little():
    problem, rng = op.problems.get("G5"), np.random.default_rng(0)

    def simulate(x):
        return np.nan if rng.random() < 0.2 else problem.evaluate(x)

    assert reaches(problem.bounds, simulate, near(problem, 1e-4), 330)


def test_an_optimum_on_the_edge_of_a_failing_region():
    assert reaches([(-2, 2)] * 2, lambda x: np.nan if x.sum() < 1 else x @ x, 0.502, 200)


def test_a_cheap_check_alone_bounds_the_optimum():
    problem = op.problems.get("G5")
    assert reaches(
        problem.bounds,
        lambda x: problem.evaluate(x)[0],
        near(problem, 1e-3),
        300,
        cheap=lambda x: problem.evaluate(x)[1],
    )


def test_old_results_give_a_head_start():
    problem = op.problems.get("G5")
    old = op.run(op.Auto(problem.bounds, max_evals=60, seed=1), problem.evaluate).history
    opt = op.Auto(problem.bounds, max_evals=30, seed=2, target=near(problem, 1e-5))
    opt.add(old.x[:35], old.f[:35], old.g[:35])
    assert not opt.done
    assert op.run(opt, problem.evaluate).status is op.Status.TARGET


@pytest.mark.parametrize("method", ["auto", "rbf"])
def test_the_best_material_wins_only_once_the_sizes_have_adjusted(method):
    """The lightest beam has h = 5 b and is fully stressed, so its mass is known per material."""
    density = np.array([7.8, 2.7, 4.5, 1.6, 8.9, 1.8])
    strength = np.array([350, 120, 800, 150, 200, 90])
    least = (5 * density * (240 / strength) ** (2 / 3)).min()

    def simulate(x):
        material, b, h = int(x[0]), x[1], x[2]
        return density[material] * b * h, [6000 / (b * h * h) / strength[material] - 1, h / b - 5]

    bounds = [op.Choice(list("abcdef")), (0.1, 5), (0.1, 10)]
    runs = [op.create(method, bounds, max_evals=200, seed=s, target=1.001 * least) for s in (1, 2)]
    assert [op.run(opt, simulate).status for opt in runs] == [op.Status.TARGET] * 2


def test_eight_workers_need_far_fewer_rounds():
    problem, rounds = op.problems.get("G5"), {1: 0, 8: 0}
    for workers in rounds:
        opt = op.Auto(problem.bounds, max_evals=600, seed=1, target=near(problem, 1e-4))
        while not opt.done:
            batch = opt.ask(workers)
            opt.tell(batch, *problem.evaluate(batch.x))
            rounds[workers] += 1
        assert opt.result().status is op.Status.TARGET
    assert rounds[8] < 0.5 * rounds[1]
