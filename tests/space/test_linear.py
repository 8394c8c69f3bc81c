"""Linear constraints that are known in advance."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint

import optplugins as op
from optplugins._search.sqp.obstacles import Obstacles
from optplugins._space.linear_space import LinearSpace
from optplugins._space.space import Space

WANTED = np.array([0.7, 0.5, -0.4, 0.1, 0.0])
ORDERED = op.Linear(np.eye(5)[:-1] - np.eye(5)[1:], hi=0)
SWITCH = op.Integer(0, 1)
BUDGETS = {"auto": 70, "rbf": 70, "grta": 70, "valley-fill": 200}
every_method = pytest.mark.parametrize("method", op.METHODS)
pytestmark = pytest.mark.filterwarnings("error")


def solved(method, bounds, linear, f=lambda x: (x - WANTED) @ (x - WANTED), **options):
    options = {"max_evals": BUDGETS.get(method, 1500), "seed": 1, **options}
    return op.run(op.create(method, bounds, linear=linear, **options), f)


@every_method
def test_fractions_sum_to_one(method):
    result = solved(method, [(0, None)] * 5, op.Linear(np.ones(5), 1, 1))
    assert np.abs(result.history.x.sum(axis=1) - 1).max() < 1e-14
    assert result.history.x.min() >= 0
    assert result.x == pytest.approx([0.6, 0.4, 0, 0, 0], abs=0.02)


@every_method
def test_values_are_exactly_in_order(method):
    result = solved(method, [(-1, 1)] * 5, ORDERED)
    assert np.diff(result.history.x).min() >= 0
    assert result.x == pytest.approx([WANTED.mean()] * 5, abs=0.02)


@every_method
def test_few_of_many_switches(method):
    weights, linear = np.linspace(1, 2, 40), op.Linear(np.ones(40), hi=3)
    x = solved(method, [SWITCH] * 40, linear, lambda x: -weights @ x, max_evals=20).history.x
    assert (len(np.unique(x, axis=0)), x.sum(axis=1).max()) == (20, 3)


@pytest.mark.parametrize(
    ("method", "owner", "name", "without"),
    [
        ("auto", LinearSpace, "steps_from", Space.steps_from),
        ("grta", LinearSpace, "steps_from", Space.steps_from),
        ("grta", Obstacles, "inward", lambda *_: None),
    ],
)
def test_local_searches_need_to_know_the_faces(method, owner, name, without, monkeypatch):
    def miss():
        def f(x):
            return np.cosh(x - [0.1, -0.3, 0.5, 0.4, 0.3]).sum()

        best = f(np.array([-0.1, -0.1, 0.4, 0.4, 0.4]))
        return solved(method, [(-1, 1)] * 5, ORDERED, f, x0=np.zeros(5)).fun - best

    assert miss() < 1e-9
    monkeypatch.setattr(owner, name, without)
    assert miss() > 1e-7


def test_random_points_fill_the_inside_too():
    x = op.DE([(0, 1)] * 10, linear=op.Linear(np.ones(10), 1, 1), pop_size=100, seed=1).ask().x
    assert (np.median(x, axis=0) > 0.01).all()


@pytest.mark.parametrize(
    ("bounds", "linear", "count"),
    [
        ([SWITCH] * 60, op.Linear(np.ones(60), hi=1), 61),
        ([op.Integer(0, 5)] * 2, op.Linear([3, 5], 15, 15), 2),
        ([op.Real(0, 1, step=0.1)] * 2, op.Linear([1, 1], hi=0.3), 10),
        ([op.Choice([1, 2.5, 7]), op.Choice([False, True])], op.Linear([1, 5], 7, 7.5), 2),
        ([(0, 1), op.Integer(0, 5)], op.Linear([4, 1], 5, 5), 5),
        ([(0, 1), (0, 1)], op.Linear([[1, 1], [1, -1]], [1, 0], [1, 0]), 1),
        ([(0, 1)] * 3, op.Linear([1, 1, 1], lo=3), 1),
        ([(1, 1)], op.Linear([1], hi=1), 1),
    ],
)
def test_each_allowed_design_of_a_finite_space_is_tried_once(bounds, linear, count):
    result = solved("de", bounds, linear, np.sum)
    assert (result.n_evals, result.status) == (count, op.Status.EXHAUSTED)


def test_switches_limit_continuous_variables(capfd):
    on_only = op.Linear(np.hstack((np.eye(3), -10 * np.eye(3))), hi=0)
    linear = [on_only, op.Linear([1, 1, 1, 0, 0, 0], 12, 12)]
    result = solved(
        "de",
        [(0, 10)] * 3 + [SWITCH] * 3,
        linear,
        lambda x: x**2 @ [0.1, 0.2, 0.3, 1, 2, 6],
        max_evals=300,
    )
    x = result.history.x
    assert (x[:, :3] <= 10 * x[:, 3:] + 1e-13).all()
    assert result.x == pytest.approx([8, 4, 0, 1, 1, 0], abs=0.05)
    assert capfd.readouterr() == ("", "")


def test_opposite_rows_leave_a_line_to_search():
    linear = [op.Linear([1, -1], hi=0), op.Linear([-2, 2], hi=0)]
    result = solved(
        "auto", [(0, 1)] * 2, linear, lambda x: np.hypot(*(x - [0.2, 0.6])), max_evals=20
    )
    assert result.x == pytest.approx([0.4, 0.4], abs=1e-4)


def test_a_start_that_breaks_one_is_asked_but_is_never_the_answer():
    result = solved(
        "de", [(0, 1)] * 2, op.Linear([1, 1], lo=1), np.sum, x0=[0.1, 0.1], max_evals=30
    )
    assert result.history.x[0].tolist() == [0.1, 0.1]
    assert result.history.outside.tolist() == [True] + [False] * 29
    assert result.fun == pytest.approx(1)


@every_method
def test_a_start_on_a_face_is_asked_exactly(method):
    x0, linear = [1 / 3, 1 / 3, 1 / 3], [op.Linear([1, 1, 1], 1, 1), op.Linear([1, -1, 0], hi=0)]
    assert op.create(method, [(0, 1)] * 3, x0=x0, linear=linear).ask(1).x.tolist() == [x0]


@pytest.mark.parametrize(
    "linear",
    [
        op.Linear([0, 1, 2], hi=1),
        [op.Linear([[0, 1, 2]], None, [1])],
        op.Linear({"c": 2, "b": 1}, hi=1),
        op.Linear([{"c": 2, "b": 1}], hi=1),
        op.Linear(pd.DataFrame({"c": [2], "b": [1]}), hi=1),
        (LinearConstraint([0, 1, 2], ub=1), op.Linear([1, 1, 1])),
    ],
)
def test_every_form_means_the_same(linear):
    def asked(linear):
        return op.DE(dict.fromkeys("abc", (0, 1)), linear=linear, seed=1).ask().x

    assert (asked(linear) @ [0, 1, 2]).max() <= 1
    assert asked(linear).tolist() == asked(op.Linear([0, 1, 2], hi=1)).tolist()


@pytest.mark.parametrize(
    ("bounds", "linear", "cause"),
    [
        ([(0, 1)] * 2, op.Linear([1, 1], lo=2.001), "no solution within the bounds"),
        ([(0, 1)] * 2, op.Linear([[1, 1], [2, 2]], [1, 3], [1, 3]), "no solution"),
        ([op.Integer(0, 99)] * 2, op.Linear([2, 4], 7, 7), "no solution"),
        ([op.Choice([1, 5])] * 2, op.Linear([1, 1], 3, 4), "no solution"),
        ([op.Real(None, None, scale=1)] * 2, op.Linear([[1, -1], [-1, 1]], hi=-1), "no solution"),
        ([(1, 1), (0, 1)], op.Linear([1, 0], lo=2), "no solution"),
        ([(0, 1)], op.Linear([0], lo=1), "no solution"),
        ([(0, 1)], op.Linear([[1], [1]], [0, 2], 1), r"row 1 of linear\[0\].*lo <= hi"),
        ([(0, 1)], op.Linear([1, 1]), r"shape \(1, 2\), but there are 1"),
        ([(0, 1)], op.Linear([np.nan], hi=1), "not a finite number"),
        ([(0, 1)], op.Linear([1], hi=[1, 2]), "one for each of 1 rows"),
        ([op.Choice(["a", "b"])], op.Linear([1], hi=1), "'x0', whose values are not numbers"),
        ([(0, 1)] * 2001, op.Linear(np.ones(2001), hi=1), "2001 variables, but at most 2000"),
        ([(0, 1)], [[1]], "must be a Linear"),
    ],
)
def test_a_bad_set_is_refused_at_once(bounds, linear, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        op.DE(bounds, linear=linear)


def test_bounds_that_leave_no_solution_are_refused_and_the_run_goes_on():
    opt = op.DE([(0, 1)] * 2, linear=op.Linear([1, 1], lo=1), max_evals=20, seed=1)
    with pytest.raises(ValueError, match="no solution"):
        opt.set_bounds([(0, 0.4)] * 2)
    assert op.run(opt, np.sum).history.x.max() > 0.4


def test_a_huge_range_hides_no_solution():
    bounds = [(-1e9, 7), op.Integer(4, 7), op.Real(None, None, scale=1)]
    linear = op.Linear([[1, 0, 1], [-1, 1, 1]], [10, 8], [10, None])
    x = op.DE(bounds, linear=linear, seed=1).ask().x
    assert x[:, 0] + x[:, 2] == pytest.approx(10, abs=1e-13)


@pytest.mark.parametrize("lo", [-1e9, None])
def test_rows_that_only_together_enclose_the_designs_stand_in_for_bounds(lo):
    linear = op.Linear([[3, -2], [1, -2], [-1, 1]], [13, -1, -3], [14, None, -3])
    assert op.DE([(lo, 7), (lo, 6)], linear=linear).ask(1).x[0] == pytest.approx([7, 4])
