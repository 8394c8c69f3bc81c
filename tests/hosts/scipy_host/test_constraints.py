"""Every way in which SciPy lets a constraint be written."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeWarning

import optplugins as op
from optplugins_scipy import minimize

pytestmark = pytest.mark.filterwarnings("error")

AT_MOST_TWO = {"type": "ineq", "fun": lambda x: 2 - x.sum()}


@pytest.fixture
def violation(solve):
    """The violation reported at the one point (1, 2)."""
    return lambda constraints, **more: solve(x0=[1, 2], constraints=constraints, maxfev=1, **more)


@pytest.mark.parametrize(
    ("constraints", "expected"),
    [
        (None, 0),
        ([], 0),
        (AT_MOST_TWO, 1),
        ((AT_MOST_TWO,), 1),
        ({"type": "INEQ", "fun": lambda x: x.sum() - 2}, 0),
        ({"type": "ineq", "fun": lambda x: [1, -x[1], -x[0]]}, 2),
        ({"type": "ineq", "fun": lambda x: [np.inf, 0.0]}, 0),
        ({"type": "ineq", "fun": lambda x: []}, 0),
        ({"type": "Eq", "fun": lambda x: x.sum()}, 3),
        ({"type": "eq", "fun": lambda x, a, b: x[0] - a * b, "args": [2, 3]}, 5),
        (NonlinearConstraint(np.sum, 7, np.inf), 4),
        (NonlinearConstraint(np.sum, -np.inf, 1), 2),
        (NonlinearConstraint(np.sum, 2, 4), 0),
        (NonlinearConstraint(np.square, 0, 1.5), 2.5),
        (NonlinearConstraint(np.square, [1, -np.inf], [1, np.inf]), 0),
        ([AT_MOST_TWO, NonlinearConstraint(lambda x: x[1], 6, 7)], 4),
    ],
)
def test_sign_and_size(constraints, expected, violation):
    result = violation(constraints)
    assert (result.maxcv, result.success) == (expected, expected == 0)


@pytest.mark.parametrize(
    ("constraint", "nearest"),
    [
        (LinearConstraint([1, 1], 5, 5, keep_feasible=True), [2, 3]),
        (LinearConstraint(sparse.csr_array([[1, 0], [1, 1]]), ub=[0, 3]), [0, 2]),
        (LinearConstraint(sparse.csr_matrix([[1, 0], [1, 1]]), lb=2), [2, 2]),
        (Bounds([0, 0], [1, 1.5]), [1, 1.5]),
        (op.Linear({"x1": 2}, hi=1), [1, 0.5]),
    ],
)
def test_a_start_that_breaks_a_linear_constraint_is_moved_onto_it(constraint, nearest):
    arguments = {"bounds": [(-9, 9)] * 2, "constraints": constraint, "options": {"maxfev": 1}}
    result = minimize(np.sum, [1, 2], **arguments)
    assert result.success
    assert result.x == pytest.approx(nearest, abs=1e-6)


def test_a_linear_constraint_is_never_broken():
    seen, wanted = [], np.array([0.7, 0.6, -0.5, 0.1])

    def blend(w):
        seen.append(w)
        return (w - wanted) @ (w - wanted)

    constraints = [
        LinearConstraint(np.ones(4), 1, 1),
        {"type": "ineq", "fun": lambda w: 0.5 - w[0]},
    ]
    options = {"maxfev": 80, "seed": 1}
    result = minimize(blend, np.ones(4), bounds=Bounds(0), constraints=constraints, options=options)
    assert np.abs(np.sum(seen, axis=1) - 1).max() < 1e-14
    assert result.x == pytest.approx([0.5, 0.5, 0, 0], abs=1e-5)


def test_linear_constraints_without_a_solution_are_refused_before_any_call(solve):
    with pytest.raises(ValueError, match="no solution"):
        solve(pytest.fail, constraints=LinearConstraint([1, 1], 1e3))


def test_a_linear_constraint_on_very_many_variables_is_an_ordinary_one():
    problem = {"bounds": [(0, 1)], "constraints": LinearConstraint(np.ones(2001), ub=2000)}
    assert minimize(np.sum, np.ones(2001), options={"maxfev": 1}, **problem).maxcv == 1


def test_opposite_inequalities_are_an_equality(solve):
    pair = [
        {"type": "ineq", "fun": lambda x: x[0] ** 2 + x[1] - 1.1},
        {"type": "ineq", "fun": lambda x: 1.1 - x[0] ** 2 - x[1]},
    ]
    result = minimize(lambda x: x @ x, [1, 1], constraints=pair, options={"maxfev": 60, "seed": 1})
    assert (result.success, result.fun) == (True, pytest.approx(0.85, abs=2e-4))


def test_a_generator_of_constraints(solve):
    assert solve(constraints=iter([AT_MOST_TWO])).fun == solve(constraints=AT_MOST_TWO).fun


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([1, 0, 5, 9], 0),
        ([2, 0, 5, 9], 1),
        ([1, 3, 5, 9], 3),
        ([1, 0, 2, 9], 2),
        ([1, 0, 10, 9], 4),
    ],
)
def test_one_object_mixes_all_kinds_of_row(values, expected, violation):
    mixed = NonlinearConstraint(lambda x: values, [1, -np.inf, 4, -np.inf], [1, 0, 6, np.inf])
    assert violation(mixed).maxcv == expected


def test_constraints_do_not_get_the_objectives_args(violation):
    constraints = [AT_MOST_TWO, NonlinearConstraint(lambda x: x[0], 0, 1)]
    assert violation(constraints, fun=lambda x, a: a, args=(7,)).fun == 7


@pytest.mark.parametrize(
    ("kind", "value", "options", "feasible"),
    [
        ("ineq", -1e-15, {}, False),
        ("ineq", -1e-3, {"ineq_tol": 1e-2}, True),
        ("ineq", -1e-3, {"catol": 1e-2}, True),
        ("eq", 0.9e-4, {}, True),
        ("eq", 1.1e-4, {}, False),
        ("eq", 1e-6, {"feasibility_tol": 1e-8}, False),
        ("eq", 2e-6, {"tol": 1e-6}, False),
        ("eq", 2e-6, {"ftol": 1e-6, "eq_tol": 1e-5}, True),
        ("eq", 1e-9, {"ftol": 1e-12}, True),
        ("eq", 1e-3, {"tol": 1e-2}, False),
        ("eq", 1e-3, {"eq_tol": 1e-2}, True),
    ],
)
def test_tolerances(kind, value, options, feasible, violation):
    result = violation({"type": kind, "fun": lambda x: value}, **options)
    assert (result.success, result.maxcv) == (feasible, abs(value))


def test_a_nan_of_any_shape_is_a_failure(solve, bowl, spy):
    fun = spy(bowl)
    crashes = NonlinearConstraint(lambda x: np.nan if x[0] <= 0 else x, [0, 0], [3, 3])
    assert solve(fun, constraints=crashes).success
    assert min(x[0] for x in fun.points) > 0


@pytest.mark.parametrize(
    ("constraint", "category", "message"),
    [
        (NonlinearConstraint(np.sum, 0, 9, keep_feasible=True), OptimizeWarning, "keep_feasible"),
        ({"type": "ineq", "fun": lambda x: x[0] > 5}, OptimizeWarning, "both satisfy type 'ineq'"),
        (NonlinearConstraint(lambda x: x > 5, 0, 0), OptimizeWarning, "True or False"),
        (AT_MOST_TWO | {"arg": (1,)}, OptimizeWarning, "'arg'.*'args'"),
        (AT_MOST_TWO | {"jac": np.ones_like}, RuntimeWarning, "jac"),
        (NonlinearConstraint(np.sum, 0, 9, jac=np.ones_like), RuntimeWarning, "jac"),
    ],
)
def test_what_is_not_honoured_warns(constraint, category, message, violation):
    with pytest.warns(category, match=message):
        violation(constraint)


@pytest.mark.parametrize(
    ("constraint", "message"),
    [
        (np.sum, r"constraints\[0\] must be a dict"),
        ({"type": "le", "fun": np.sum}, "type 'le'"),
        ({"fun": np.sum}, "type None"),
        ({"type": "eq"}, "callable 'fun'"),
        ({"type": "eq", "fun": lambda x: None}, r"constraints\[0\].*None"),
        (NonlinearConstraint(np.sum, 2, 1), "lb=2, ub=1"),
        (NonlinearConstraint(np.sum, np.nan, 1), "lb=nan"),
        (NonlinearConstraint(np.square, [0, 0, 0], 1), "2 value.*3 limits"),
        (LinearConstraint([1, 1, 1], 0, 1), r"\(1, 3\).*2 variables"),
        ({"type": "ineq", "fun": lambda x: x[x > 0]}, "changed"),
    ],
)
def test_bad_constraints_are_named(constraint, message, solve):
    with pytest.raises((ValueError, TypeError), match=message):
        solve(constraints=constraint)


def test_a_failure_keeps_the_other_constraints_values_in_the_journal(tmp_path):
    def values(x):
        return [np.nan if x[0] < 0.5 else 1.0, x[0] + 1]

    options = {"maxfev": 20, "seed": 1, "journal": tmp_path / "study"}
    constraint = {"type": "ineq", "fun": values}
    minimize(np.sum, [0.1], method="de", bounds=[(0, 1)], constraints=constraint, options=options)
    history = op.load(tmp_path / "study").result().history
    assert history.failed.tolist() == (history.x[:, 0] < 0.5).tolist()
    np.testing.assert_array_equal(history.g[:, 1], -1 - history.x[:, 0])


def test_a_nan_fails_even_where_its_value_has_no_limits(violation):
    free = NonlinearConstraint(lambda x: [np.nan, x[0]], -np.inf, [np.inf, 5])
    assert "no valid result" in violation(free).message
