import time

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import optplugins as op

pytestmark = pytest.mark.filterwarnings("error")
both_presets = pytest.mark.parametrize("preset", ["tuned", "paper"])
CUBE = [(-3.0, 3.0)] * 4


def quartic(x):
    """The least f is 1, at x = 0.5."""
    return (x - 1) @ (x - 1) + (x[0] - x[1]) ** 4, [x.sum() - 2]


@pytest.mark.parametrize(
    ("name", "budget", "target"), [("islands", 50, -267.1), ("spring", 150, 0.0128)]
)
def test_the_median_run_reaches_the_target(name, budget, target):
    problem = op.problems.get(name)
    runs = [op.RBF(problem.bounds, max_evals=budget, seed=s, target=target) for s in range(1, 6)]
    assert sum(op.run(opt, problem.evaluate).status is op.Status.TARGET for opt in runs) >= 3


def test_added_results_shorten_a_run():
    old = np.random.default_rng(0).uniform(-3, 3, (60, 4))
    f, g = zip(*map(quartic, old), strict=True)
    cold = warm = 0
    for seed in range(1, 9):
        fresh, primed = (op.RBF(CUBE, seed=seed, target=1.01) for _ in "ab")
        primed.add(old, f, g)
        cold += op.run(fresh, quartic).n_evals
        warm += op.run(primed, quartic).n_evals
    assert warm < 0.6 * cold


def test_a_raised_budget_adds_accuracy():
    opt = op.RBF(CUBE, max_evals=15, seed=1)
    assert op.run(opt, quartic).fun > 1.01
    opt.max_evals = 100
    assert op.run(opt, quartic).fun == pytest.approx(1, abs=1e-3)


def test_eight_workers_need_far_fewer_rounds(in_rounds):
    rounds = {1: 0, 8: 0}
    for workers in rounds:
        for seed in (1, 2):
            sizes = in_rounds(op.RBF(CUBE, seed=seed, target=1.01), quartic, workers)
            assert set(sizes) == {workers}
            rounds[workers] += len(sizes)
    assert rounds[8] < 0.5 * rounds[1]


@both_presets
def test_a_batch_is_spread_out(preset):
    opt = op.RBF(CUBE, max_evals=12, seed=1, preset=preset)
    op.run(opt, quartic)
    opt.max_evals = 20
    assert pdist(opt.ask(8).x).min() > 0.05


def test_integers_with_constraints(vessel):
    bounds = [op.Integer(1, 99)] * 2 + [(10, 200)] * 2
    runs = [op.run(op.RBF(bounds, max_evals=200, seed=s, target=6100), vessel) for s in (1, 2, 3)]
    assert np.median([result.fun for result in runs]) <= 6100


def test_equalities_in_badly_scaled_outputs():
    def simulate(x):
        return 1e9 * (x[0] + x[1] + x[2] ** 2), [1e-8 * (x[2] - 2)], [x[0] ** 2 + x[1] ** 2 - 2]

    result = op.run(op.RBF(CUBE[:3], max_evals=80, seed=1), simulate)
    assert result.feasible
    assert result.fun == pytest.approx(-2e9, rel=1e-3)


def test_an_objective_that_spans_forty_magnitudes():
    result = op.run(
        op.RBF(CUBE[:3], max_evals=100, seed=1), lambda x: np.exp(2 * (x - 1) @ (x - 1))
    )
    assert result.fun == pytest.approx(1, abs=1e-3)


LINE = np.outer(np.linspace(-2, 2, 12), np.ones(4))
AWKWARD = {
    "repeated": (np.ones((12, 4)), np.arange(12.0)),
    "nearly-repeated": (1 + 1e-14 * np.arange(48).reshape(12, 4), np.arange(12.0)),
    "collinear": (LINE, LINE[:, 0] ** 2 + 50),
    "constant": (LINE, np.full(12, 50.0)),
    "many-magnitudes": (LINE, np.geomspace(1e2, 1e200, 12)),
    "failed": (LINE, np.where(LINE[:, 0] < 1.9, np.nan, 50.0)),
}


def after_awkward_samples(case, **options):
    x, f = AWKWARD[case]
    opt = op.RBF(CUBE, seed=1, **options)
    opt.add(x, f + 100)
    return op.run(opt, lambda x: (x - [2, -1, 0, 1]) @ (x - [2, -1, 0, 1]))


@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_samples_do_not_keep_it_from_the_minimum(case):
    result = after_awkward_samples(case, max_evals=80, target=1e-3)
    assert result.status is op.Status.TARGET  # 80 random points reach about 1.5


@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_samples_do_not_break_the_network(case):
    result = after_awkward_samples(case, max_evals=30, preset="paper")
    assert len(np.unique(result.history.x[12:], axis=0)) == 30


@both_presets
def test_cost_per_step_does_not_grow_with_the_history(preset):
    def seconds(count):
        x = np.random.default_rng(0).uniform(-3, 3, (count, 4))
        opt = op.RBF(CUBE, max_evals=15, seed=1, preset=preset)
        opt.add(x, (x**2).sum(axis=1))
        start = time.process_time()
        op.run(opt, lambda x: x @ x)
        return time.process_time() - start

    assert seconds(5000) < 4 * seconds(500) + 0.2  # an unbounded fit would take 1000 times as long


@both_presets
def test_the_radius_rule_chooses_the_network(preset):
    def asked(**options):
        opt = op.RBF(CUBE, max_evals=25, seed=1, preset=preset, **options)
        return op.run(opt, quartic).history.x

    assert np.array_equal(asked(radius="per-sample"), asked(model="gaussian"))
    assert not np.array_equal(asked(radius="per-sample"), asked(radius="nakayama"))
    with pytest.raises(ValueError, match="radius belongs to model='gaussian'"):
        asked(model="per-output", radius="nakayama")


def test_rejections_lead_to_a_tiny_allowed_region():
    opt = op.RBF(CUBE, max_evals=10, seed=1)
    result = op.run(opt, lambda x: x.sum(), cheap=lambda x: (x - 2) @ (x - 2) - 0.01)
    assert result.n_evals == 10
