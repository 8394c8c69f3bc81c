"""Missing bounds, linear constraints and opposite inequalities, in each host's terms."""

import lmfit
import nevergrad as ng
import numpy as np
import pymoo.optimize
import pytest
import scipy.optimize
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.problems.functional import FunctionalProblem

import optplugins as op
import optplugins_nevergrad
import optplugins_pymoo
import optplugins_scipy as ops


def bowl(x):
    return float((x[0] - 30) ** 2 + (x[1] + 2) ** 2)


@pytest.mark.parametrize(
    "bounds", [None, [(0, None), (None, 5)], scipy.optimize.Bounds([None, -np.inf], np.inf)]
)
def test_scipy_needs_no_bounds(bounds):
    options = {"maxfev": 70, "seed": 1}
    result = scipy.optimize.minimize(bowl, [1, 1], method=ops.auto, bounds=bounds, options=options)
    assert (result.success, result.x) == (True, pytest.approx([30, -2], abs=1e-5))
    assert result.own_time > 0


def test_scipy_needs_a_start_without_them_and_its_evolution_needs_them():
    with pytest.raises(ValueError, match="x0"):
        ops.minimize(bowl)
    with pytest.raises(ValueError, match=r"bounds\[1\].*finite"):
        ops.differential_evolution(bowl, [(0, 1), (0, np.inf)])


def test_scipy_reports_an_endless_fall():
    result = scipy.optimize.minimize(np.sum, [0.0], method=ops.auto, options={"seed": 1})
    assert (result.success, result.status, "unbounded" in result.message) == (False, 4, True)


def test_inside_basinhopping():
    inner = {"method": ops.auto, "options": {"maxfev": 25, "seed": 1}}
    result = scipy.optimize.basinhopping(
        lambda x: x[0] ** 2 / 10 - np.cos(3 * x[0]),
        [4.0],
        6,
        stepsize=2,
        minimizer_kwargs=inner,
        rng=1,
    )
    assert result.fun == pytest.approx(-1, abs=1e-6)


def test_inside_lmfit():
    t, parameters = np.linspace(0, 3, 20), lmfit.create_params(size=1, rate={"value": 1, "min": 0})
    fit = lmfit.Minimizer(
        lambda p: p["size"] * np.exp(-p["rate"] * t) - 8 * np.exp(-2 * t), parameters
    )
    found = fit.scalar_minimize(method=ops.auto, options={"maxfev": 100, "seed": 1}).params
    assert [found["size"].value, found["rate"].value] == pytest.approx([8, 2], abs=1e-4)


def pymoo_result(algorithm, **problem):
    return pymoo.optimize.minimize(
        FunctionalProblem(2, bowl, **problem), algorithm, ("n_eval", 80), seed=1
    )


@pytest.mark.parametrize("start", [{"x0": [1, 1]}, {"sampling": np.array([[1.0, 1.0]])}])
def test_pymoo_needs_no_bounds(start):
    res = pymoo_result(optplugins_pymoo.Auto(**start))
    assert pytest.approx([30, -2], abs=1e-4) == res.X
    assert res.data["own_time"] > 0


def test_pymoo_keeps_to_linear_constraints():
    algorithm = optplugins_pymoo.Auto(linear=op.Linear([1, 0], hi=10), x0=[30, -2])
    assert pytest.approx([10, -2], abs=1e-4) == pymoo_result(algorithm, xl=-50, xu=50).X


def test_pymoo_learns_from_individuals_outside_the_bounds():
    old = Population.new(X=np.array([[30.0, -2.0]]))
    Evaluator().eval(FunctionalProblem(2, bowl), old)
    res = pymoo_result(optplugins_pymoo.DE(sampling=old), xl=-9, xu=9)
    assert res.X.tolist() == [9, -2]


def test_pymoo_takes_opposite_inequalities_for_an_equality():
    pair = [lambda x: x[0] - x[1] ** 2, lambda x: x[1] ** 2 - x[0]]
    res = pymoo_result(optplugins_pymoo.Auto(), xl=0, xu=5, constr_ieq=pair)
    assert (res.success, res.X[0]) == (True, pytest.approx(5))


def test_nevergrad_takes_them_for_one_too():
    optimizer = optplugins_nevergrad.Auto(ng.p.Array(shape=(2,)), budget=80, seed=1)
    pair = [lambda x: x[0] + np.sinh(x[1]) - 28, lambda x: 28 - x[0] - np.sinh(x[1])]
    x = optimizer.minimize(bowl, constraint_violation=pair).value
    assert (abs(pair[0](x)) <= 1e-4, bowl(x) < 0.3) == (True, True)
    assert optimizer.own_time > 0


def test_nevergrad_hears_of_an_endless_fall_and_of_true_as_a_violation():
    optimizer = optplugins_nevergrad.Auto(1, budget=500, seed=1)
    with pytest.warns(ng.errors.BadLossWarning, match="unbounded"):
        optimizer.minimize(lambda x: -np.log1p(x[0] ** 2))
    other = optplugins_nevergrad.DE(1)
    with pytest.warns(UserWarning, match="constraint_violation holds True or False"):
        other.tell(other.ask(), 1.0, [True])
    with pytest.raises(ValueError, match="register_cheap_constraint"):
        optplugins_nevergrad.DE(1, linear=op.Linear([1], hi=0))
