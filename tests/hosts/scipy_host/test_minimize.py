"""The arguments of scipy.optimize.minimize, which are translated alike for all methods."""

import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import Bounds, OptimizeWarning

import optplugins as op
import optplugins_scipy as ops

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    "bounds",
    [
        Bounds(-3, 3),
        Bounds([-3, -3], [3, 3]),
        Bounds(np.array([-3, -3.0], dtype=object), 3, keep_feasible=True),
        np.array([[-3, 3], [-3, 3]], dtype=np.float32),
        [(np.array([-3.0]), np.array(3)), [-3, 3]],
        [(-3, 3)],
        [op.Real(-3, 3), (-3, 3)],
    ],
)
def test_forms_of_bounds(bounds, solve):
    assert np.array_equal(solve(bounds=bounds, x0=[-3, -3]).x, solve(x0=[-3, -3]).x)


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ([(0, 1), (2, 1)], r"bounds\[1\].*\(2, 1\)"),
        ([(0, 1), (np.nan, 1)], r"bounds\[1\].*nan"),
        ([(0, 1, 2), (0, 1)], r"bounds\[0\]"),
        ([(0, 1)] * 3, "x0.*3 bounds"),
    ],
)
def test_bad_bounds_are_named(bounds, message, solve):
    with pytest.raises(ValueError, match=message):
        solve(bounds=bounds)


def test_fixed_and_discrete_variables(solve, spy):
    fun = spy(np.sum)
    bounds = [(0.1, 0.1), op.Integer(0, 5), op.Choice([2, 4, 8]), (0, 1)]
    solve(fun, x0=[7, 2.2, 9, 0.3], bounds=bounds)
    assert fun.points[0].tolist() == [0.1, 2, 8, 0.3]
    fixed, whole, listed, _ = map(set, np.transpose(fun.points))
    assert (fixed, listed) == ({0.1}, {2, 4, 8})
    assert whole <= set(range(6))


def test_all_variables_fixed(solve):
    result = solve(bounds=[(1, 1), (3, 3)])
    assert (result.x.tolist(), result.fun, result.nfev, result.success) == ([1, 3], 2, 1, True)


@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.uint8])
def test_x0_is_copied_to_float64_and_clipped(dtype, solve, bowl, spy):
    x0, fun = np.array([1, 9], dtype=dtype), spy(bowl)
    result = solve(fun, x0)
    assert x0.tolist() == [1, 9]
    assert fun.points[0].tolist() == [1, 3]
    assert result.x.dtype == fun.points[0].dtype == np.float64


@pytest.mark.parametrize("args", [(5.0,), 5.0])
def test_args(args):
    result = ops.minimize(
        lambda x, a: a + x[0], 0, args, "de", bounds=[(0, 1)], options={"maxfev": 3}
    )
    assert result.fun == 5


@pytest.mark.parametrize("minimize", [scipy.optimize.minimize, ops.minimize])
def test_jac_true_is_unwrapped_and_warns_at_the_callers_line(minimize):
    arguments = {"method": ops.de, "bounds": [(-1, 1)], "options": {"maxfev": 5}}
    with pytest.warns(RuntimeWarning, match="jac") as caught:
        result = minimize(lambda x: (x @ x + 1, 2 * x), [0.0], jac=True, **arguments)
    assert result.fun == 1
    assert caught[0].filename == __file__
    assert minimize(lambda x: x @ x + 1, [0.0], jac="3-point", **arguments).fun == 1


@pytest.mark.parametrize("name", ["jac", "hess", "hessp"])
def test_unused_derivatives_warn(name, solve):
    with pytest.warns(RuntimeWarning, match=rf"\({name}\)"):
        solve(**{name: np.ones_like})


@pytest.mark.parametrize("shape", [(), (1,), (1, 1)])
def test_objective_may_return_an_array_of_one(shape, solve, bowl):
    assert solve(lambda x: np.full(shape, bowl(x))).fun == solve().fun


@pytest.mark.parametrize(
    ("returned", "message"), [([1.0, 2.0], "several objectives"), (None, "None"), ("1", "'1'")]
)
def test_other_returns_are_refused(returned, message, solve):
    with pytest.raises(ValueError, match=message):
        solve(lambda x: returned)


def test_the_option_for_several_objectives_is_refused():
    with pytest.raises(ValueError, match="no convention for several objectives"):
        scipy.optimize.minimize(lambda x: x, [0, 0], method=ops.de, options={"n_objectives": 2})


def test_no_valid_result(solve):
    result = solve(lambda x: np.nan)
    assert (result.success, result.status, result.x.shape) == (False, 2, (2,))
    assert np.isnan(result.fun)
    assert "24 of 24 evaluations failed" in result.message


def test_stop_iteration_from_the_objective_is_not_swallowed(solve):
    with pytest.raises(StopIteration):
        solve(lambda x: next(iter(())))


def test_callback_styles(solve, bowl):
    results, points, pairs = [], [], []

    def spoil(xk):
        points.append(xk.copy())
        xk[:] = np.nan
        return True  # as with L-BFGS-B, this does not stop the run

    def keyword(*, intermediate_result):
        results.append(intermediate_result)

    final = solve(callback=spoil, maxfev=100)
    solve(callback=keyword, maxfev=100)
    assert len(points) == final.nit > 1
    assert np.array_equal(points, [r.x for r in results])
    assert np.array_equal(final.x, points[-1])
    assert all(r.fun == bowl(r.x) for r in results)

    stopped = solve(callback=lambda xk, state: pairs.append(state.nit) or True, maxfev=100)
    assert (pairs, stopped.status) == ([1], 99)


def test_tol_stops_a_stalled_search(solve):
    loose, tight = (solve(tol=tol, maxfev=5000, pop_size=10) for tol in (1e-1, 1e-4))
    assert loose.success
    assert "tol" in loose.message
    assert loose.nfev < tight.nfev < 5000
    assert tight.fun - 1 < 1e-4
    assert solve(ftol=1e-1, tol=1e-4, maxfev=5000, pop_size=10).nfev == loose.nfev


def test_schedules_end_with_maxiter(solve):
    result = solve(method=ops.pso, maxiter=60, maxfev=10**6, pop_size=15)
    assert result.nit == 60
    assert result.fun - 1 < 1e-5


def test_maxiter_zero_evaluates_x0(solve):
    result = solve(maxiter=0)
    assert (result.x.tolist(), result.fun, result.nit, result.nfev) == ([0, 0], 6, 0, 1)


@pytest.mark.parametrize("name", ["target", "f_target"])
def test_a_target_stops_at_once(name, solve):
    assert solve(**{name: 6.0}).nfev == 1


@pytest.mark.parametrize("name", ["maxfun", "max_evals"])
def test_other_names_of_maxfev(name, solve):
    assert solve(maxfev=None, **{name: 1e1}).nfev == 10
    with pytest.raises(TypeError, match=f"'maxfev' and '{name}'"):
        solve(**{name: 10})


@pytest.mark.parametrize(
    "make", [int, np.random.default_rng, np.random.RandomState, np.random.SeedSequence]
)
def test_forms_of_rng(make, solve):
    first, again, other = (solve(x0=[-3, -3], seed=None, rng=make(s)).fun for s in (1, 1, 2))
    assert first == again != other


def test_disp(solve, capsys):
    solve(disp=False)
    assert not capsys.readouterr().out
    result = solve(disp=True)
    assert f"Current function value: {result.fun}" in capsys.readouterr().out


def test_options_of_the_core_pass_through(solve):
    assert solve(pop_size=6, preset="paper", maxiter=3).nfev == 18


def test_unknown_options_warn(solve):
    with pytest.warns(OptimizeWarning, match="Unknown solver options: maxfevs, rhobeg.*'maxfev'"):
        assert solve(maxfevs=3, rhobeg=1).nfev == 24


@pytest.mark.parametrize(
    "option", [{"maxfev": 0}, {"maxiter": 1.5}, {"tol": -1}, {"preset": "best"}, {"callback": 3}]
)
def test_bad_values_are_named(option, solve):
    ((name, value),) = option.items()
    with pytest.raises((ValueError, TypeError), match=f"{name}.*{value}"):
        solve(**option)


def test_names_of_methods(bowl):
    arguments = {"bounds": Bounds([0, 0], [3, 3]), "options": {"maxfev": 5, "seed": 1}}
    for same in (["alpha-pso", "Alpha_PSO", ops.alpha_pso], [None, "auto"]):
        assert len({ops.minimize(bowl, method=m, **arguments).fun for m in same}) == 1
    assert (
        ops.minimize(bowl, **arguments).fun
        == ops.auto(bowl, bounds=[(0, 3)] * 2, maxfev=5, seed=1).fun
    )
    with pytest.raises(ValueError, match=r"'arspo'.*'arpso'"):
        ops.minimize(bowl, method="arspo", **arguments)


def test_inside_dual_annealing(bowl):
    bounds = [(-3, 3)] * 2
    inner = {"method": ops.de, "bounds": bounds, "options": {"maxfev": 10, "seed": 1}}
    result = scipy.optimize.dual_annealing(bowl, bounds, maxiter=2, minimizer_kwargs=inner, rng=1)
    assert result.fun == bowl(result.x)


def test_a_journal_resumes_after_a_crash(solve, bowl, spy, tmp_path):
    def crashes(x):
        if len(before.points) == 10:
            raise KeyboardInterrupt
        return bowl(x)

    before, after, whole = spy(crashes), spy(bowl), spy(bowl)
    with pytest.raises(KeyboardInterrupt):
        solve(before, journal=tmp_path / "run")
    result = solve(after, journal=tmp_path / "run")
    assert (result.fun, result.nfev, result.n_evals) == (solve(whole).fun, 15, 24)
    assert np.array_equal(before.points[:9] + after.points, whole.points)
