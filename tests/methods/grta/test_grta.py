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


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_tunnel_leads_to_a_deeper_basin_which_is_then_searched(seed):
    opt = op.GRTA([(-5, 5)], x0=[-3], seed=seed, preset="paper")
    result = op.run(opt, lambda x: min((x[0] + 3) ** 2, (x[0] - 1) ** 2 - 4))
    assert result.fun == pytest.approx(-4, abs=1e-9)


def jumps_after_the_first_minimum(**options):
    """For each later point far from the minimum at 0, how many variables it has moved."""
    opt = op.GRTA([(-5, 5)] * 6, x0=np.zeros(6), seed=1, **{"max_evals": 100, **options})
    moved = (np.abs(op.run(opt, lambda x: x @ x).history.x) > 1e-3).sum(axis=1)
    return moved[moved > 0]


def test_subsets_make_most_jumps_move_one_variable():
    assert np.median(jumps_after_the_first_minimum()) == 1
    assert np.median(jumps_after_the_first_minimum(subsets=False)) == 6


def test_restarts_are_by_turns_anywhere_and_a_hop_from_the_minimum():
    opt = op.GRTA([(-5, 5)] * 20, x0=np.zeros(20), seed=1, max_evals=200)
    op.run(opt, lambda x: x @ x)
    opt.max_evals = 500
    moved = (np.abs(opt.ask(80).x[-40:]) > 1e-3).sum(axis=1)  # idle workers get new starts
    assert 15 <= (moved == 20).sum() <= 25


def test_a_change_of_level_that_paid_is_tried_doubled():
    opt = op.GRTA([op.Integer(0, 1500)], x0=[0], seed=1, attempts=0, min_temperature=0.9)
    x = op.run(
        opt, lambda x: -x[0] if x[0] < 122 else 0, callback=lambda r: r.n_evals == 30
    ).history.x
    assert {1, 3, 7, 15, 31, 63} <= set(x[:, 0])
