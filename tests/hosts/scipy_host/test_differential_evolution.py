"""The drop-in for scipy.optimize.differential_evolution, with SciPy's own as the reference."""

import inspect
import math
import multiprocessing
from functools import partial

import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import (
    Bounds,
    LinearConstraint,
    NonlinearConstraint,
    OptimizeResult,
    OptimizeWarning,
    rosen,
)

import optplugins as op
import optplugins_scipy as ops

pytestmark = pytest.mark.filterwarnings("error")

BOX = [(0, 2), (0, 2)]
BELOW_LINE = LinearConstraint([[1, 1]], -np.inf, 1.9)


def brief(func=rosen, bounds=BOX, **keywords):
    keywords = {"maxiter": 4, "popsize": 5, "polish": False, "rng": 1} | keywords
    return ops.differential_evolution(func, bounds, **keywords)


def test_signature_is_scipys():
    def described(function):
        parameters = inspect.signature(function).parameters.values()
        return [(p.name, p.kind, p.default) for p in parameters if p.name != "seed"]

    assert described(ops.differential_evolution) == described(scipy.optimize.differential_evolution)


@pytest.mark.filterwarnings("ignore:delta_grad == 0")
@pytest.mark.parametrize(
    ("func", "keywords"),
    [
        (rosen, {}),
        (lambda x, a: a + rosen(x), {"args": [3.0]}),
        (rosen, {"constraints": BELOW_LINE}),
        (
            rosen,
            {"constraints": [BELOW_LINE, LinearConstraint([1, 0], 0, 0.8)], "updating": "deferred"},
        ),
        (lambda x: (x[0] - 0.7) ** 2 + (x[1] - 0.3) ** 2, {"integrality": [True, False]}),
        (lambda x: (x[0] - 0.7) ** 2 + (x[1] - 0.3) ** 2, {"integrality": True}),
    ],
)
def test_default_settings_are_as_accurate_as_scipys(func, keywords):
    theirs = scipy.optimize.differential_evolution(func, Bounds([0, 0], [2, 2]), seed=1, **keywords)
    ours = ops.differential_evolution(func, Bounds([0, 0], [2, 2]), seed=1, **keywords)
    assert ours.success
    assert ours.fun == func(ours.x, *keywords.get("args", ())) <= theirs.fun + 1e-9
    assert ours.nfev < 3 * theirs.nfev
    assert ours.message == theirs.message
    assert ours.maxcv == 0
    for field in theirs.keys() - {"jac", "constr"}:
        assert np.shape(ours[field]) == np.shape(theirs[field])
    assert list(map(len, ours.get("constr", []))) == list(map(len, theirs.get("constr", [])))


@pytest.mark.parametrize(
    "keywords",
    [
        {"maxiter": 0},
        {"maxiter": 3, "popsize": 4},
        {"maxiter": 2, "popsize": 1, "init": "halton"},
        {"maxiter": 2, "popsize": 5, "init": "sobol"},
        {"maxiter": 2, "init": "random", "bounds": [(0, 2), (1, 1), (0, 2)]},
        {"maxiter": 2, "init": np.random.default_rng(0).random((7, 2))},
        {"maxiter": 3, "vectorized": True, "updating": "deferred"},
    ],
)
def test_counts_are_scipys(keywords):
    keywords = {"bounds": BOX, "polish": False, "rng": 1} | keywords
    theirs = scipy.optimize.differential_evolution(rosen, **keywords)
    ours = ops.differential_evolution(rosen, **keywords)
    for field in ("nit", "nfev", "success", "message"):
        assert ours[field] == theirs[field]
    assert ours.population.shape == theirs.population.shape


def test_population_is_the_one_that_tol_and_atol_judge():
    def lifted(x):
        return 10 + rosen(x)

    loose, tight = (brief(lifted, maxiter=500, tol=tol) for tol in (1e-2, 1e-5))
    absolute = brief(lifted, maxiter=500, tol=0, atol=1e-4)
    assert loose.nit < tight.nit < 500
    for result, spread in ((loose, 0.11), (tight, 1.1e-4), (absolute, 1e-4)):
        assert result.success
        assert 0 < result.population_energies.std() <= spread
        assert result.population_energies == pytest.approx(lifted(result.population.T))
        assert np.array_equal(result.population[0], result.x)


def test_x0_replaces_the_first_row_of_a_clipped_init(spy):
    func, init = spy(rosen), np.linspace([-1, 0.5], [3, 1.5], 5)
    brief(func, init=init, x0=[0.1, 0.3], maxiter=0)
    assert np.array_equal(func.points, [[0.1, 0.3], *init[1:].clip(0, 2)])
    assert init[0].tolist() == [-1, 0.5]


def test_a_run_continues_from_its_population():
    first = brief()
    assert brief(init=first.population, maxiter=20).fun < first.fun


def test_an_init_of_equal_rows_still_runs():
    assert brief(init=np.ones((6, 2))).fun == 0


def test_integers_are_whole_within_bounds_and_equally_likely(spy):
    func = spy(rosen)
    brief(func, [(0.2, 3.9), (0, 2)], integrality=[1, 0], popsize=15, polish=True)
    first = np.array(func.points)[:, 0]
    assert set(first) == {1, 2, 3}
    assert np.bincount(first[:30].astype(int)).tolist() == [0, 10, 10, 10]


def test_seeds():
    def run(**seeding):
        return brief(**{"rng": None} | seeding).fun

    assert run(rng=1) == run(seed=1) != run(seed=2)
    for make in (np.random.default_rng, np.random.RandomState):
        assert run(seed=make(1)) == run(seed=make(1)) != run(seed=make(2))
    positional = (rosen, BOX, (), "best1bin", 4, 5, 0.01, (0.5, 1), 0.7, 1, None, False, False)
    assert ops.differential_evolution(*positional).fun == run(rng=1)


def test_the_global_seed_counts_only_without_another():
    def run(global_seed, rng):
        np.random.seed(global_seed)  # noqa: NPY002
        return brief(rng=rng).fun, np.random.random()  # noqa: NPY002

    assert run(1, None) == run(1, None) != run(2, None)
    assert run(1, 5) == (brief(rng=5).fun, np.random.RandomState(1).random())


@pytest.mark.parametrize("constraints", [(), BELOW_LINE])
def test_workers_and_vectorized_change_nothing_but_the_calls(constraints):
    run = partial(brief, constraints=constraints, updating="deferred")
    serial, sizes = run(), []

    def mapper(func, points):
        sizes.append(len(points))
        return map(func, points)

    for keywords in (
        {"workers": 2},
        {"workers": mapper},
        {"vectorized": True, "updating": "deferred"},
    ):
        assert np.array_equal(run(**keywords).population, serial.population)
    assert sum(sizes) == serial.nfev
    assert not multiprocessing.active_children()


def test_vectorized_functions_get_columns(spy):
    func, limit = spy(rosen), spy(lambda x: np.array([x[0] + x[1], x[0] - x[1]]))
    constraints = [
        NonlinearConstraint(limit, -1, [1.9, 1]),
        NonlinearConstraint(lambda x: x[0], 0, 2),
    ]
    result = brief(func, constraints=constraints, vectorized=True, updating="deferred", polish=True)
    assert {x.shape for x in limit.points} == {(2, 10), (2, 1)}
    assert {x.shape[:-1] for x in func.points} == {(2,)}
    assert result.nfev == len(func.points)
    assert result.fun == pytest.approx(0.00113519, abs=1e-8)


def test_the_objective_follows_the_constraints_and_only_where_they_hold():
    last = []

    def room(x):
        last[:] = x
        return x[0] - x[1]

    def func(x):
        assert last == x.tolist()
        return math.sqrt(x[0] - x[1])

    keywords = {"constraints": NonlinearConstraint(room, 0, np.inf)}
    result = brief(func, **keywords)
    assert result.nfev < result.n_evals
    with pytest.warns(OptimizeWarning, match="polish ended early.*ValueError"):
        assert brief(func, polish=True, **keywords).fun <= result.fun


def test_equalities_end_exact():
    circle = {"type": "eq", "fun": lambda x: x @ x - 1}
    result = ops.differential_evolution(lambda x: -x.sum(), BOX, constraints=circle, rng=1)
    assert result.success
    assert result.maxcv < 1e-8
    assert result.fun == pytest.approx(-math.sqrt(2), abs=1e-8)


def test_polish_copes_with_units():
    spring = op.problems.get("spring")
    limits = NonlinearConstraint(lambda x: 1e6 * spring.evaluate(x)[1], -np.inf, 0)
    result = ops.differential_evolution(
        lambda x: 1e-6 * spring.evaluate(x)[0], spring.bounds, constraints=limits, rng=1
    )
    assert result.maxcv == 0
    assert result.fun == pytest.approx(1e-6 * spring.optimum, rel=1e-5, abs=0)


@pytest.mark.parametrize("polish", [False, True])
def test_infeasible_means_failure(polish):
    result = brief(constraints=[BELOW_LINE, Bounds([3, 0], [4, 2])], polish=polish)
    assert (result.success, result.status) == (False, 1)
    assert result.constr[1].tolist() == [3 - result.x[0], 0]
    assert result.maxcv == result.constr_violation == np.concatenate(result.constr).max()
    assert result.fun == (rosen(result.x) if polish else np.inf)


def test_failures_do_not_poison_the_run():
    result = brief(lambda x: np.nan if x[0] > 0.9 else rosen(x), maxiter=30, polish=True)
    assert result.fun == rosen(result.x) < 0.1
    assert brief(lambda x: np.nan, polish=True).status == 2


def test_polish_is_counted_and_gives_jac(spy):
    func, rough = spy(rosen), brief()
    result = brief(func, polish=True)
    assert result.nfev == len(func.points) > rough.nfev
    assert result.population_energies[0] == result.fun < 1e-9 < rough.fun
    assert np.abs(result.jac).max() < 1e-3
    assert "jac" not in rough


def test_a_callable_polish_is_checked_not_believed():
    def claims(x):
        def polish(func, x0, *, bounds, constraints):
            assert (func, bounds.ub.tolist(), constraints) == (rosen, [2, 2], [BELOW_LINE])
            return OptimizeResult(x=x, fun=-1.0, success=True, nfev=100)

        return brief(polish=polish, constraints=BELOW_LINE)

    rough, good = brief(constraints=BELOW_LINE), claims([0.96, 0.9216])
    assert (good.fun, good.nfev) == (rosen([0.96, 0.9216]), rough.nfev + 101)
    assert claims([1.0, 1.0]).fun == rough.fun


def test_callback_styles():
    results, values = [], []
    final = brief(callback=lambda intermediate_result: results.append(intermediate_result))
    assert [r.nit for r in results] == [1, 2, 3, 4]
    assert results[-1].fun == final.fun
    assert results[0].population.shape == (10, 2)

    brief(
        lambda x: 1 + rosen(x),
        maxiter=500,
        callback=lambda x, convergence: values.append(convergence),
    )
    assert max(values[:-1]) < 1 <= values[-1]


@pytest.mark.parametrize(
    "callback",
    [lambda x, convergence: True, lambda intermediate_result: True, lambda *_: next(iter(()))],
)
def test_a_callback_stops_the_run_but_not_the_polish(callback):
    result = brief(callback=callback, polish=True)
    assert (result.nit, result.success) == (1, False)
    assert result.message == "callback function requested stop early"
    assert result.fun < 1e-9


def test_disp(capsys):
    brief()
    assert not capsys.readouterr().out
    result = brief(disp=True)
    assert capsys.readouterr().out.endswith(f"differential_evolution step 4: f(x)= {result.fun}\n")


def test_each_setting_changes_the_search():
    settings = [
        {},
        {"updating": "deferred"},
        {"strategy": "rand1bin"},
        {"strategy": "currenttobest1bin"},
        {"mutation": 0.75},
        {"mutation": (0.6, 0.9)},
        {"recombination": 0.2},
    ]
    assert len({brief(**s).population.tobytes() for s in settings}) == len(settings)


@pytest.mark.parametrize(
    ("keywords", "instead"),
    [
        ({"strategy": "rand1exp"}, {"strategy": "rand1bin"}),
        ({"strategy": "randtobest1bin"}, {"strategy": "currenttobest1bin"}),
        ({"vectorized": True}, {"vectorized": True, "updating": "deferred"}),
        ({"vectorized": True, "workers": map}, {"workers": map}),
    ],
)
def test_what_is_not_honoured_warns(keywords, instead):
    with pytest.warns(OptimizeWarning, match=next(iter(keywords))):
        assert brief(**keywords).fun == brief(**instead).fun


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"strategy": "best3bin"}, "strategy 'best3bin'"),
        ({"mutation": 2}, "mutation.*2"),
        ({"recombination": 1.5}, "recombination.*1.5"),
        ({"updating": "never"}, "updating 'never'"),
        ({"init": "sobel"}, "init 'sobel'"),
        ({"init": np.zeros((4, 2))}, r"(?s)init.*\(4, 2\)"),
        ({"x0": [1, 3]}, r"x0.*\[1, 3\]"),
        ({"x0": [1]}, r"x0.*\[1\]"),
        ({"maxiter": -1}, "maxiter.*-1"),
        ({"workers": 0}, "workers.*0"),
        ({"workers": lambda func, points: [1.0]}, "workers.*one value per point"),
        ({"seed": 1}, "rng or seed"),
        ({"bounds": [(0, np.inf)]}, r"bounds\[0\]"),
        ({"bounds": [(0.2, 0.8)], "integrality": True}, "no integer"),
        ({"integrality": [1, 0, 1]}, "integrality"),
        ({"func": lambda x: x}, "several objectives"),
        ({"func": lambda x: x, "vectorized": True, "updating": "deferred"}, "several objectives"),
        (
            {
                "constraints": NonlinearConstraint(np.transpose, 0, 1),
                "vectorized": True,
                "updating": "deferred",
            },
            r"\(M, 10\)",
        ),
        ({"polish": lambda func, x0, **_: x0}, "OptimizeResult"),
    ],
)
def test_bad_arguments_are_named(keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        brief(**keywords)


def test_a_minimum_of_zero_in_a_corner_converges():
    result = brief(np.sum, maxiter=300, updating="deferred")
    assert result.success
    assert result.fun < 1e-14


def test_huge_values_are_not_taken_for_convergence():
    def steep(x):
        return 1e150 * (x @ x) if x @ x > 0.1 else x @ x

    result = ops.differential_evolution(steep, [(-5, 5)] * 2, rng=1, polish=False)
    assert result.nit > 1


@pytest.mark.parametrize("keywords", [{}, {"vectorized": True, "updating": "deferred"}])
def test_a_wrong_shape_is_both_scipys_error_and_a_value_error(keywords):
    with pytest.raises(RuntimeError, match="must return") as caught:
        brief(lambda x: x, **keywords)
    assert isinstance(caught.value, ValueError)


def test_a_callable_strategy_makes_the_trials_and_challenges_its_candidate():
    seen = []

    def halve(candidate, population, rng):
        seen.append(population)
        return population[candidate] / 2

    result = brief(lambda x: x @ x, strategy=halve, updating="deferred", maxiter=3)
    first = seen[0]
    assert (first**2).sum(axis=1).argmin() == 0
    # Had a trial challenged another member than its own, some would not be halved thrice.
    np.testing.assert_allclose(result.population, first / 8, atol=1e-14)
    assert len(seen) == 30


def test_a_strategys_trial_outside_the_bounds_is_drawn_anew():
    result = brief(lambda x: -x.sum(), strategy=lambda *_, rng: [7.0, 1.0])
    assert ((result.population >= 0) & (result.population <= 2)).all()


def test_the_polish_ends_where_it_converged_not_on_a_step_into_its_margin():
    circle = NonlinearConstraint(lambda x: x @ x, 0, 1)
    for seed in range(5):
        result = brief(
            lambda x: -x.sum(), [(0, 1)] * 4, constraints=circle, polish=True, rng=seed, maxiter=9
        )
        assert result.x @ result.x <= 1
        assert result.fun < -2 + 1e-11
