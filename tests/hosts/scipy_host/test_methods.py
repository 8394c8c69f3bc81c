"""What must hold for every method inside scipy.optimize."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import NonlinearConstraint, OptimizeResult

import optplugins as op
import optplugins_scipy as ops

pytestmark = pytest.mark.filterwarnings("error")


def test_is_exported_typed_and_picklable(method):
    assert method.__name__ in ops.__all__
    assert method.__name__ in ops.__annotations__
    assert pickle.loads(pickle.dumps(method)) is method


def test_reports_the_best_feasible_point_evaluated(method, solve, bowl, spy):
    fun, seen = spy(bowl), []
    room = {"type": "ineq", "fun": lambda x: 2 - x[0] - x[1]}
    result = solve(fun, method=method, constraints=room, callback=seen.append)
    assert isinstance(result, OptimizeResult)
    assert (result.success, result.status, result.maxcv, result.constr_violation) == (True, 0, 0, 0)
    assert result.fun == bowl(result.x) == min(bowl(x) for x in fun.points if room["fun"](x) >= 0)
    assert result.nfev == len(fun.points) <= result.n_evals <= 24
    assert result.nit == len(seen) > 0
    assert result.xl.shape == (len(result.funl), 2)
    assert fun.points[0].tolist() == [0, 0]


def test_calls_each_function_once_and_back_to_back(method, solve, bowl):
    calls = []

    def logged(name, fun):
        def wrapper(x):
            calls.append((name, x.tobytes()))
            value = fun(x)
            x[:] = np.nan  # must reach neither the next function nor the result
            return value

        return wrapper

    constraints = [
        {"type": "ineq", "fun": logged("a", lambda x: 2 - x[0] - x[1])},
        NonlinearConstraint(logged("b", lambda x: x[0] * x[1]), -1, 1),
    ]
    result = solve(logged("f", bowl), method=method, constraints=constraints)
    by_point = {}
    for name, x in calls:
        by_point[x] = by_point.get(x, "") + name
    assert set(by_point.values()) <= {"ab", "abf"}
    assert calls == [(name, x) for x, names in by_point.items() for name in names]
    assert len(by_point) == result.n_evals
    assert by_point[result.x.tobytes()] == "abf"


@pytest.mark.parametrize("maxfev", [1, 7])
def test_maxfev_is_a_hard_limit(method, maxfev, solve, bowl, spy):
    fun = spy(bowl)
    assert solve(fun, method=method, maxfev=maxfev).nfev == len(fun.points) == maxfev


def test_evaluates_what_the_core_would(method, bowl, spy):
    here, there = spy(bowl), spy(bowl)
    name, bounds = method.__name__.replace("_", "-"), [(-3, 3), (-3, 3)]
    ops.minimize(here, bounds=bounds, method=name, options={"maxfev": 12, "rng": 5})
    op.run(op.create(name, bounds, max_evals=12, seed=5), there)
    assert np.array_equal(here.points, there.points)


def test_infeasible_means_failure(method, solve, bowl):
    beyond = {"type": "ineq", "fun": lambda x: x[0] - 5}
    result = solve(method=method, constraints=beyond, maxfev=12)
    assert (result.success, result.status) == (False, 1)
    assert result.maxcv == result.constr_violation == 5 - result.x[0]
    assert result.fun == bowl(result.x)
    assert "fun(x) >= 0" in result.message
    assert result.xl.shape == (0, 2)


def test_stop_iteration_stops(method, solve):
    def stop(intermediate_result):
        raise StopIteration

    result = solve(method=method, callback=stop, maxfev=500)
    assert (result.success, result.status, result.nit) == (False, 99, 1)
    assert result.nfev < 500


def test_maxiter_limits_iterations(method, solve):
    result = solve(method=method, maxiter=2, maxfev=None)
    assert (result.nit, result.success) == (2, True)
    assert "maxiter" in result.message


def test_basinhopping_takes_its_improvements(method, bowl, spy):
    fun = spy(bowl)
    inner = {"method": method, "bounds": [(-3, 3)] * 2, "options": {"maxfev": 8, "seed": 1}}
    result = scipy.optimize.basinhopping(
        fun, [-3.0, -3.0], niter=2, stepsize=20, minimizer_kwargs=inner, rng=1
    )
    assert result.minimization_failures == 0
    assert result.fun == min(map(bowl, fun.points)) < bowl([-3, -3])
    assert result.nfev == len(fun.points)
    assert np.abs(fun.points).max() <= 3


def test_the_objective_is_skipped_where_constraints_decide(solve, bowl, spy):
    fun = spy(bowl)
    disc = NonlinearConstraint(lambda x: x @ x, 0, 1)
    result = solve(fun, method=ops.alpha_pso, constraints=disc, maxfev=600)
    assert result.nfev == len(fun.points) < 0.8 * result.n_evals
    assert result.fun == bowl(result.x)


def test_valley_fill_lists_the_minima():
    problem = op.problems.get("himmelblau")
    result = ops.minimize(
        lambda x: problem.evaluate(x)[0],
        bounds=problem.bounds,
        method=ops.valley_fill,
        options={"maxfev": 800, "seed": 1},
    )
    assert len({tuple(np.sign(x)) for x in result.xl}) == len(result.xl) == 4
    assert result.funl.tolist() == sorted(problem.evaluate(x)[0] for x in result.xl)


def test_an_slsqp_script_ends_at_the_same_optimum(solve):
    constraints = [
        {"type": "ineq", "fun": lambda x: 1.2 - x[1]},
        {"type": "eq", "fun": lambda x: x @ x - 2},
    ]
    theirs = scipy.optimize.minimize(
        lambda x: 1 + (x[0] - 1) ** 2 + (x[1] - 2) ** 2, [1, 1], constraints=constraints
    )
    ours = solve(x0=[1, 1], method=ops.auto, constraints=constraints, maxfev=80)
    assert ours.success
    assert ours.x == pytest.approx(theirs.x, abs=2e-4)


def test_importing_loads_no_other_host():
    code = "import sys, optplugins_scipy; sys.exit(bool({'pymoo', 'nevergrad'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
