"""`auto` on problems that behave as simulators do."""

import numpy as np
import pytest

import optplugins as op
from optplugins._methods.auto.effort import RULES, Kind
from optplugins._methods.auto.terrain import Terrain

BOX = [(-2, 2)] * 3


def solve(simulate, budget, bounds=BOX, seed=1, **options):
    opt = op.Auto(bounds, max_evals=budget, seed=seed, **options)
    return op.run(opt, simulate), opt._store.read().algorithm.terrain


def mostly(holds):
    """For two of three seeds. Rounding differs between processors, and so does a single run."""
    first, second = holds(1), holds(2)
    return first if first == second else holds(3)


def height(x):
    """Least, at 0, where the unit ball meets the plane x0 = -0.3."""
    return x.sum() + 0.3 + np.sqrt(2 * 0.91)


def ball(x):
    return x @ x - 1


def plane(x):
    return -0.3 - x[0]


AWKWARD = {
    "both crash": lambda x: np.nan if max(ball(x), plane(x)) > 0 else height(x),
    "yes or no": lambda x: (height(x), [float(ball(x) > 0), float(plane(x) > 0)]),
    "one flag": lambda x: (height(x), [1.0 if max(ball(x), plane(x)) > 0 else -1.0]),
    "clipped": lambda x: (height(x), np.maximum([ball(x), plane(x)], 0)),
    "no f outside": lambda x: (np.nan if ball(x) > 0 else height(x), [ball(x), plane(x)]),
    "stand-in": lambda x: 1e20 if max(ball(x), plane(x)) > 0 else height(x),
}


@pytest.mark.parametrize("kind", AWKWARD)
def test_a_corner_of_two_awkward_limits_is_found(kind):
    def is_found(seed):
        result, terrain = solve(AWKWARD[kind], 100, seed=seed, x0=[0.3, 0.2, 0.1])
        assert terrain is Terrain.AWKWARD
        assert result.feasible
        return result.fun < (1e-4 if kind == "no f outside" else 0.06)

    assert mostly(is_found)


def test_a_boundary_is_found_among_failures_by_chance():
    rng = np.random.default_rng(0)
    result, _ = solve(
        lambda x: np.nan if ball(x) > 0 or rng.random() < 0.15 else x.sum(), 120, x0=[0, 0, 0]
    )
    assert result.fun < -np.sqrt(3) + 0.05


def test_failures_by_chance_alone_leave_a_smooth_problem_to_the_trust_region():
    rng = np.random.default_rng(0)
    result, terrain = solve(lambda x: np.nan if rng.random() < 0.2 else (x - 1) @ (x - 1), 50)
    assert (terrain, result.fun < 1e-8) == (Terrain.PLAIN, True)


def test_a_feasible_island_is_found_from_a_start_that_says_no():
    result, _ = solve(lambda x: (x.sum(), [float(ball(x - 0.8) > 0)]), 110, x0=[-1, -1, -1])
    assert result.fun < 2.4 - np.sqrt(3) + 0.1


def test_a_stepped_objective_is_descended():
    result, terrain = solve(lambda x: np.floor(4 * np.abs(x - [1, -1, 0.5])).sum(), 70)
    assert (terrain, result.fun) == (Terrain.AWKWARD, 0)


def test_noise_of_remeshing_does_not_stop_the_search():
    def true(x):
        return (x - 1) @ ([1, 0.1, 0.03] * (x - 1))

    runs = [
        solve(lambda x: true(x) + 0.02 * np.sin(1e5 * x @ [1, 2, 3]), 90, seed=seed)
        for seed in (1, 2, 3)
    ]
    assert {terrain for _, terrain in runs} == {Terrain.AWKWARD}
    assert np.median([true(result.x) for result, _ in runs]) < 0.01


def test_a_noisy_parabola_is_solved_far_below_its_noise():
    rng = np.random.default_rng(0)
    result, _ = solve(lambda x: x[0] ** 2 + rng.normal(0, 10), 100, [(-10, 10)], noisy=True)
    assert result.x[0] ** 2 < 0.5
    assert abs(result.fun) < 3


def test_runs_are_not_spent_in_one_spot_beside_a_boundary():
    def simulate(x):  # the start lies in a shallow valley against the edge
        return (
            np.nan if x[0] < -1.5 else 0.2 * x[0] + 0.1 * x[1] ** 2 - 2 * np.exp(-(x - 1) @ (x - 1))
        )

    result, _ = solve(simulate, 90, BOX[:2], x0=[-1.3, 0.0])
    assert result.fun < -1.6
    assert np.count_nonzero(np.abs(result.history.x - [-1.5, 0]).max(axis=1) < 0.04) < 25


def test_pending_points_are_spread_out():
    rng, opt = np.random.default_rng(0), op.Auto(BOX, max_evals=200, seed=1, noisy=True)
    for _ in range(4):
        batch = opt.ask(8)
        opt.tell(batch, (batch.x**2).sum(axis=1) + rng.normal(0, 0.3, 8))
    x = opt.ask(8).x
    assert np.median(np.sort(np.linalg.norm(x[:, None] - x, axis=2))[:, 1]) > 0.08


@pytest.mark.parametrize("n", [2, 5])
def test_a_warm_start_from_a_cluster_is_as_quick_as_a_cold_one(n):
    def simulate(x):
        return float(np.cosh(x - np.linspace(3, -1, n)).sum() - n)

    cold, _ = solve(simulate, 7 * n, [(-2, 5)] * n)
    opt, old = (
        op.Auto([(-2, 5)] * n, max_evals=7 * n, seed=1),
        np.random.default_rng(0).normal(1, 1e-3, (100, n)),
    )
    opt.add(old, [simulate(x) + 1e-4 * np.sin(1e6 * x.sum()) for x in old])
    assert op.run(opt, simulate).fun < max(cold.fun, 1e-3)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_every_choice_is_tried_early_and_the_best_one_kept(seed):
    cost, bounds = [5.0, 10.0, 2.0, 0.0], [op.Choice(list("abcd")), *[(-2, 2)] * 6]

    def simulate(x):
        return cost[int(x[0])] + np.sum(10 * (x[2:] - x[1:-1] ** 2) ** 2 + (1 - x[1:-1]) ** 2)

    result, _ = solve(simulate, 60, bounds, seed)
    assert set(result.history.x[:12, 0]) == {0, 1, 2, 3}
    assert result.params["x0"] == "d"


def test_a_choice_wins_once_its_own_variables_are_set():
    def simulate(x):
        own = x[1:].reshape(3, 2)[int(x[0])] - [0.8, -0.7]
        return [1.0, 0.6, 0.0][int(x[0])] + [1, 2, 8][int(x[0])] * own @ own

    bounds = [op.Choice(list("abc")), *[(-1, 1)] * 6]
    assert mostly(lambda seed: solve(simulate, 90, bounds, seed)[0].fun < 0.1)


def test_a_knapsack_is_solved_far_better_than_by_de():
    profit, weight = np.random.default_rng(0).integers(1, 100, (2, 30))
    bounds, simulate = [op.Integer(0, 1)] * 30, lambda x: (-profit @ x, [weight @ x - 400])
    result, terrain = solve(simulate, 120, bounds)
    assert terrain is Terrain.DISCRETE
    assert result.fun < 1.1 * op.run(op.DE(bounds, max_evals=120, seed=1), simulate).fun


@pytest.mark.parametrize("budget", [9, 10, 11])
def test_a_search_that_closes_in_from_outside_ends_on_a_feasible_design(budget):
    def simulate(x):
        return x @ [1, 2, 3], [np.exp(x @ x) - np.e]

    results = [
        solve(simulate, budget + 4, seed=seed, x0=[-0.9, -0.8, -0.7])[0] for seed in range(4)
    ]
    assert np.median([result.fun if result.feasible else 0 for result in results]) < -3.6


@pytest.mark.parametrize("n", [201, 600])
def test_many_variables_go_to_the_populations(n):
    opt = op.Auto([(-1, 1)] * n, max_evals=600, seed=1, x0=np.full(n, 0.9))
    result = op.run(opt, lambda x: (x * x).sum(axis=1), vectorized=True)
    assert result.history.x[0].tolist() == [0.9] * n
    assert result.fun < 0.2 * n
    assert set(RULES[opt._store.read().algorithm.terrain]) == {Kind.COVARIANCE, Kind.EVOLUTION}


@pytest.mark.parametrize("has_descent", [True, False])
def test_the_descent_follows_the_edge_of_a_cheap_check(has_descent, monkeypatch):
    if not has_descent:
        monkeypatch.delitem(RULES[Terrain.PLAIN], Kind.DESCENT)
    weights, misses = np.array([1.0, 1.5, 2.0]), []
    for seed in range(31, 34):
        centre = np.random.default_rng(seed).uniform(0.3, 0.7, 3)
        opt = op.Auto([(0, 1)] * 3, max_evals=30, seed=seed)
        result = op.run(opt, weights.dot, cheap=lambda x, c=centre: np.linalg.norm(x - c) - 0.2)
        misses.append(result.fun - weights @ centre + 0.2 * np.linalg.norm(weights))
    assert (np.median(misses) < 1e-5) == has_descent
