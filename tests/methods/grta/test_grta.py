import numpy as np
import pytest

import optplugins as op

pytestmark = pytest.mark.filterwarnings("error")


def two_wells(x):
    """A wide well at 0, and a deeper one at 4 that is too narrow to meet by chance."""
    return min(x @ x, 1e4 * (x - 4) @ (x - 4) - 1)


@pytest.mark.parametrize(("name", "budget"), [("2n-minima", 15000), ("spring", 2000)])
def test_it_reaches_the_optimum(name, budget):
    problem = op.problems.get(name)
    target = problem.optimum + 1e-3 * abs(problem.optimum)
    opt = op.GRTA(problem.bounds, max_evals=budget, seed=1, target=target)
    assert op.run(opt, problem.evaluate).status is op.Status.TARGET


def test_the_paper_preset_stops_when_cold_and_the_tuned_one_goes_on():
    paper, tuned = (
        op.run(op.GRTA([(-1, 2)] * 2, max_evals=400, seed=1, preset=preset), lambda x: x @ x)
        for preset in ("paper", "tuned")
    )
    assert paper.status is op.Status.CONVERGED
    assert 8 * 21 < paper.n_evals < 400 == tuned.n_evals


def test_integers_with_constraints(vessel):
    bounds = [op.Integer(1, 99)] * 2 + [(10, 200)] * 2
    result = op.run(op.GRTA(bounds, max_evals=1500, seed=1, target=6060), vessel)
    assert result.fun == pytest.approx(6059.714, abs=0.3)
    assert result.x[:2].tolist() == [13, 7]


def test_eight_workers_need_far_fewer_rounds(in_rounds):
    spring, rounds = op.problems.get("spring"), {1: 0, 8: 0}
    for workers in rounds:
        for seed in (1, 2, 3):
            opt = op.GRTA(spring.bounds, max_evals=2000, seed=seed, target=0.01268)
            sizes = in_rounds(opt, spring.evaluate, workers)
            assert set(sizes) == {workers}
            rounds[workers] += len(sizes)
    assert rounds[8] < 0.6 * rounds[1]


@pytest.mark.parametrize("preset", ["tuned", "paper"])
def test_a_better_result_from_elsewhere_is_searched_from(preset):
    opt = op.GRTA([(-5, 5)] * 3, max_evals=100, seed=1, preset=preset)
    assert op.run(opt, two_wells).fun == pytest.approx(0, abs=1e-8)
    opt.add(np.full(3, 4.004), two_wells(np.full(3, 4.004)))
    opt.max_evals = 200
    assert op.run(opt, two_wells).fun == pytest.approx(-1, abs=1e-6)


def test_the_best_of_several_starts_is_searched_first():
    opt = op.GRTA([(-5, 5)] * 3, x0=[[1, 1, 1], [4.004] * 3, [2, 0, 2]], max_evals=40, seed=1)
    assert op.run(opt, two_wells).fun == pytest.approx(-1, abs=1e-6)


def test_temperatures_must_be_in_order():
    with pytest.raises(ValueError, match=r"min_temperature=2\.0 must be below temperature=1\.0"):
        op.GRTA([(0, 1)], min_temperature=2)


def test_an_added_better_point_revives_a_run_that_had_stopped():
    def simulate(x):  # a bowl, and a well too narrow for any jump to find
        return min(x @ x, 1e4 * (x - 3) @ (x - 3) - 5)

    opt = op.GRTA([(-4, 4)] * 2, max_evals=5000, seed=1, preset="paper")
    assert op.run(opt, simulate).status is op.Status.CONVERGED
    beside = np.full(2, 3.01)
    opt.add(beside, simulate(beside))
    assert not opt.done
    assert op.run(opt, simulate).fun == pytest.approx(-5)
