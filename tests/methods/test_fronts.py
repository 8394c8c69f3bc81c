"""How well `auto` and `de` search for a front."""

from itertools import islice

import numpy as np
import pytest
from pymoo.problems import get_problem

import optplugins as op
from fronts import BOX, share_of_two_bowls, two_bowls, undominated
from optplugins._numerics.pareto import Scale, spread_rows

pytestmark = pytest.mark.filterwarnings("error")
ENOUGH = {"auto": 50, "de": 1500}
both_methods = pytest.mark.parametrize("method", ENOUGH)


def front(method, simulate, bounds=BOX, **options):
    options = {"n_objectives": 2, "max_evals": ENOUGH[method], "seed": 1, **options}
    return op.run(op.create(method, bounds, **options), simulate).front


@both_methods
@pytest.mark.parametrize("units", [(1.0, 1.0), (1e-8, 1e7)])
def test_the_ends_are_found_and_the_rest_is_filled_evenly(method, units):
    f = front(method, lambda x: (two_bowls(x) + 3) * units).f / units - 3
    assert share_of_two_bowls(f) > 0.97
    assert (f.min(axis=0) < 2e-3).all()
    assert np.abs(np.diff(f[(f < 1).all(axis=1)], axis=0)).min(axis=1).max() < 0.05


def test_other_units_give_de_the_same_designs():
    plain, scaled = (
        front("de", lambda x, units=units: two_bowls(x) * units).x
        for units in ([1, 1], [2.0**-20, 2.0**30])
    )
    assert np.array_equal(plain, scaled)


@pytest.mark.parametrize(("method", "budget"), [("auto", 80), ("de", 2000)])
def test_separate_pieces_are_all_found(method, budget):
    def waves(x):
        return [x[0], 1 - x[0] - 0.3 * np.sin(6 * np.pi * x[0]) ** 2 + x[1:].sum()]

    found = front(method, waves, [(0, 1)] * 3, max_evals=budget).x
    near = found[found[:, 1:].sum(axis=1) < 0.02]
    assert set((6 * near[:, 0]).astype(int)) >= set(range(6))


@both_methods
def test_five_objectives(method):
    corners = np.eye(5)
    options = {"n_objectives": 5, "max_evals": 2 * ENOUGH[method]}
    found = front(method, lambda x: ((x - corners) ** 2).sum(axis=1), [(-1, 2)] * 5, **options)
    assert np.median(np.abs(found.x.sum(axis=1) - 1)) < 0.3  # the front is their simplex
    assert found.f.min(axis=0).max() < 0.25


def test_auto_converges_although_most_results_are_on_a_front_of_six_objectives():
    problem = get_problem("dtlz2", n_var=10, n_obj=6)  # the front is a part of the unit sphere
    found = front("auto", problem.evaluate, [(0, 1)] * 10, n_objectives=6, max_evals=120)
    assert np.percentile(np.linalg.norm(found.f, axis=1), 25) < 1.15


def test_an_objective_that_is_mostly_zero_but_for_rounding_keeps_its_extent():
    t = np.linspace(0, 1, 10)
    f = np.column_stack((t, 1 - t, 1e-17 * (1 + t)))
    f = np.vstack((f, [[0.2, 0.2, 0.9], [0.3, 0.3, 0.6], [0, 0, 1]]))
    assert Scale(f).proper[-3:].all()


@both_methods
@pytest.mark.parametrize("how", ["g", "h", "verdict", "crash", "linear"])
def test_the_front_runs_along_a_constraint(method, how):
    def simulate(x):
        f, short = two_bowls([x[0], 0.0]) + x[1] - 0.5, 0.5 - x[1]
        return {
            "g": (f, [short]),
            "h": (f, [], [short]),
            "verdict": (f, [float(short > 0)]),
            "crash": f if short <= 0 else np.nan,
            "linear": f,
        }[how]

    linear = [op.Linear([0, 1], lo=0.5)] * (how == "linear")
    found = front(method, simulate, linear=linear, max_evals=2 * ENOUGH[method])
    assert share_of_two_bowls(found.f) > (0.85 if how in ("verdict", "crash") else 0.97)


@pytest.mark.parametrize("handler", ["penalty", "feasibility", "alpha"])
def test_de_takes_every_constraint_handler(handler):
    found = front("de", lambda x: (two_bowls(x), [0.5 - x[0]]), handler=handler)
    assert share_of_two_bowls(found.f) > 0.7  # of 0.75 that the constraint leaves


@both_methods
def test_a_choice_and_an_integer_change_along_the_front(method):
    def simulate(x):  # "cheap" is the better choice at one end, and "stiff" at the other
        size = x[0] + x[1] / 10
        return [size + 0.3 * x[2], (2 - size) ** 2 * (1 - 0.7 * x[2]) + abs(x[3] - 3)]

    bounds = [(0, 1), op.Integer(0, 9), op.Choice(["cheap", "stiff"]), op.Integer(-5, 5)]
    found = front(method, simulate, bounds, max_evals=2 * ENOUGH[method])
    assert set(found.x[:, 2]) == {0, 1}
    assert np.mean(found.x[:, 3] == 3) > 0.9


def test_auto_gives_useful_batches(in_rounds):
    opt = op.create("auto", BOX, n_objectives=2, max_evals=64, seed=1)
    assert in_rounds(opt, lambda x: (two_bowls(x),), workers=16) == [16] * 4
    assert share_of_two_bowls(opt.result().front.f) > 0.96
    assert np.isin(opt.result().front.ids, range(32, 48)).sum() >= 10


def test_auto_leaves_a_large_budget_to_the_population(monkeypatch):
    from optplugins._methods.auto.front.models import FrontModels

    fits, outlook = [], FrontModels.outlook
    monkeypatch.setattr(FrontModels, "outlook", lambda *args: fits.append(1) or outlook(*args))
    assert share_of_two_bowls(front("auto", two_bowls, max_evals=6000).f) > 0.998
    assert 0 < len(fits) < 20


def test_auto_still_models_after_many_added_results():
    opt = op.create("auto", [(-1, 2)] * 4, n_objectives=2, max_evals=20, seed=1)
    x = np.random.default_rng(0).uniform(-1, 2, (1200, 4))
    opt.add(x, two_bowls(x.T).T + (x[:, 2:] ** 2).sum(axis=1, keepdims=True))
    result = op.run(opt, lambda x: two_bowls(x) + x[2:] @ x[2:])
    assert share_of_two_bowls(result.front.f) > 0.95


def test_auto_closes_in_on_a_small_region_that_does_not_crash():
    def simulate(x):
        return two_bowls(x) if abs(x[0] - 0.5) < 0.6 and abs(x[1]) < 0.3 else np.nan

    shares = [share_of_two_bowls(front("auto", simulate, seed=seed).f) for seed in (1, 2, 3)]
    assert np.median(shares) > 0.93


def test_auto_keeps_looking_while_every_answer_is_no():
    def simulate(x):
        return two_bowls(x), [float(np.hypot(x[0] - 0.5, x[1]) > 0.4), float(x[0] > 1)]

    assert all(len(front("auto", simulate, seed=seed, max_evals=40)) for seed in (1, 2, 3))


def test_infinite_outputs_do_not_spoil_the_models():
    def simulate(x):
        return two_bowls(x), [np.inf if x[1] > 0.6 or x[0] < -0.3 else 0.25 - x[0]]

    assert share_of_two_bowls(front("auto", simulate).f) > 0.93  # of 0.955 that it leaves


def test_de_combines_the_good_basins_of_separate_axes():
    def rippled(x):
        return np.array([x[0], 1 - x[0]]) + (x[1:] ** 2 + 3 - 3 * np.cos(9 * x[1:])).sum()

    bounds, options = [(0, 1), *[(-3, 4)] * 16], {"max_evals": 12_000, "pop_size": 100}
    fronts = (front("de", rippled, bounds, seed=seed, **options) for seed in range(1, 9))
    assert any(one.f.sum(axis=1).min() < 2 for one in fronts)  # each wrong basin adds 0.97


def test_auto_looks_for_a_piece_that_its_models_rule_out():
    def hidden(x):
        dip = np.exp(-((x[0] - 0.5) ** 2 + (x[1] - 0.85) ** 2) / 0.02)
        return [x[0], 1 - x[0] + (x[1] - 0.2) ** 2 - dip]

    fronts = (front("auto", hidden, [(0, 1)] * 2, max_evals=70, seed=seed) for seed in range(1, 9))
    finds = (one for one in fronts if one.f.sum(axis=1).min() < 0.8)
    assert len(list(islice(finds, 2))) == 2


@pytest.mark.parametrize("count", [60, 3000])
def test_thinning_keeps_the_ends_and_leaves_no_gap(count):
    t = np.sort(np.random.default_rng(0).random(count) ** 2)
    f = np.column_stack((t, 1e6 * (1 - t)))
    kept = t[spread_rows(f, 12)]
    assert undominated(f).all()
    assert (len(kept), kept[0], kept[-1]) == (12, t[0], t[-1])
    assert np.diff(kept).max() < 0.2
