"""The same problems, written in each host's own idiom."""

import nevergrad as ng
import numpy as np
import pymoo.optimize
import pytest
import scipy.optimize
from pymoo.problems import get_problem
from pymoo.problems.functional import FunctionalProblem

import optplugins as op
import optplugins_nevergrad
import optplugins_pymoo
import optplugins_scipy

EQ_TOL = 1e-4
BUDGETS = {"auto": 150, "rbf": 150, "grta": 300, "valley-fill": 300}
POPULATION_BUDGET = 3000


class Model:
    """A pymoo problem as three plain functions, which cost one evaluation per point."""

    def __init__(self, problem):
        self.problem = problem
        self.evaluated = {}

    def outputs(self, x):
        key = tuple(x)
        if key not in self.evaluated:
            self.evaluated[key] = self.problem.evaluate(x, return_values_of=["F", "G", "H"])
        return self.evaluated[key]

    def f(self, x):
        return self.outputs(x)[0].item()

    def g(self, x):
        return self.outputs(x)[1]

    def h(self, x):
        return self.outputs(x)[2]


def class_name(method):
    return type(op.create(method, [(0, 1)])).__name__


def through_scipy(problem, method, budget, target):
    model = Model(problem)
    constraints = [{"type": "ineq", "fun": lambda x: -model.g(x)}]
    if problem.n_eq_constr:
        constraints.append({"type": "eq", "fun": model.h})
    result = scipy.optimize.minimize(
        model.f,
        (problem.xl + problem.xu) / 2,
        method=getattr(optplugins_scipy, method.replace("-", "_")),
        bounds=scipy.optimize.Bounds(problem.xl, problem.xu),
        constraints=constraints,
        options={"maxfev": budget, "seed": 1, "target": target},
    )
    return result.x, result.fun


def through_pymoo(problem, method, budget, target):
    algorithm = getattr(optplugins_pymoo, class_name(method))(target=target)
    res = pymoo.optimize.minimize(problem, algorithm, ("n_eval", budget), seed=1)
    return res.X, res.F[0]


def through_nevergrad(problem, method, budget, target):
    model = Model(problem)

    def violations(x):
        return np.concatenate((model.g(x), model.h(x) - EQ_TOL, -model.h(x) - EQ_TOL))

    parametrization = ng.p.Array(shape=(problem.n_var,), lower=problem.xl, upper=problem.xu)
    optimizer = getattr(optplugins_nevergrad, class_name(method))(
        parametrization, budget, seed=1, target=target
    )
    best = optimizer.minimize(model.f, constraint_violation=[violations])
    return best.value, best.loss


HOSTS = [through_scipy, through_pymoo, through_nevergrad]


def solve(host, problem, method, target):
    """The reported point and value, once they are known to be feasible and to belong together."""
    x, f = host(problem, method, BUDGETS.get(method, POPULATION_BUDGET), target)
    model = Model(problem)
    assert f == pytest.approx(model.f(x), rel=1e-14)
    assert (model.g(x) <= 0).all()
    assert (np.abs(model.h(x)) <= EQ_TOL).all()
    return x, f


@pytest.mark.parametrize("host", HOSTS)
@pytest.mark.parametrize("method", op.METHODS)
@pytest.mark.parametrize("name", ["g6", "g24"])
def test_every_method_solves_pymoos_problems(name, method, host):
    problem = get_problem(name)
    optimum = problem.pareto_front().item()
    _, f = solve(host, problem, method, target=optimum + 0.01 * abs(optimum))
    assert f == pytest.approx(optimum, rel=0.01)


@pytest.mark.parametrize("host", HOSTS)
@pytest.mark.parametrize("method", op.METHODS)
def test_an_inequality_and_an_equality_lead_to_the_same_optimum(method, host):
    # On the unit circle, x + y is least at x = y = -0.707, which x >= -0.6 cuts off.
    problem = FunctionalProblem(
        2,
        lambda x: x[0] + x[1],
        constr_ieq=[lambda x: -0.6 - x[0]],
        constr_eq=[lambda x: x @ x - 1],
        xl=-2.0,
        xu=2.0,
    )
    x, _ = solve(host, problem, method, target=-1.3999)
    assert x == pytest.approx([-0.6, -0.8], abs=2e-3)
