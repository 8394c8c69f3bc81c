import numpy as np
import pytest
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual, default_config
from pymoo.core.mixed import MixedVariableSampling
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.repair import Repair
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.operators.sampling.lhs import LHS
from pymoo.optimize import minimize
from pymoo.problems.functional import FunctionalProblem

from optplugins_pymoo import DE, Auto

STARTS = np.array([[1.0, 1.0], [-1.5, 0.25], [0.3, 0.3], [0.0, 2.0], [0.7, -0.1]])


def test_sampling_as_an_array_is_evaluated_first(method, bowl):
    problem = bowl()
    res = minimize(problem, method(sampling=STARTS), ("n_eval", 12), seed=1)
    assert problem.seen[:5].tolist() == STARTS.tolist()
    assert res.F == [0.0]


def test_sampling_as_an_operator_draws_pop_size_points(method, bowl):
    problem = bowl()
    minimize(problem, method(pop_size=8), ("n_eval", 12), seed=1, sampling=LHS())
    strata = np.floor((problem.seen[:8] + 2) / 4 * 8)
    assert np.sort(strata, axis=0).T.tolist() == [list(range(8))] * 2


def test_an_evaluated_population_is_free_and_left_alone(method, bowl):
    pop = Population.new(X=STARTS)
    Evaluator().eval(bowl(), pop[:3])
    problem = bowl()
    res = minimize(problem, method(), ("n_eval", 12), seed=1, sampling=pop)
    assert len(problem.seen) == res.algorithm.evaluator.n_eval == 12
    assert problem.seen[:2].tolist() == STARTS[3:].tolist()
    assert not any(x in problem.seen.tolist() for x in STARTS[:3].tolist())
    assert res.F == [0.0]
    assert not pop[4].evaluated


def test_what_the_algorithms_evaluator_has_counted_comes_off_the_limit(bowl):
    problem, evaluator = bowl(), Evaluator()
    pop = evaluator.eval(problem, Population.new(X=STARTS))
    minimize(problem, DE(sampling=pop, evaluator=evaluator), ("n_eval", 33), seed=1)
    assert len(problem.seen) == 33


def test_a_sample_that_already_meets_the_target_is_the_result(bowl):
    pop = Evaluator().eval(bowl(), Population.new(X=STARTS))
    res = minimize(bowl(), Auto(sampling=pop, target=0.1), ("n_eval", 33), seed=1)
    assert (res.F, res.algorithm.evaluator.n_eval) == ([0.0], 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sampling": np.array([[0.0, 9.0]])}, r"sampling.*9\.0"),
        ({"sampling": np.zeros((4, 3))}, "sampling must have 2 values"),
        ({"sampling": STARTS, "x0": [0, 0]}, "either sampling or x0"),
    ],
)
def test_a_bad_sample_is_refused(bowl, options, message):
    with pytest.raises(ValueError, match=message):
        minimize(bowl(), DE(**options))


class OntoDiagonal(Repair):
    def _do(self, problem, x, **kwargs):
        return np.column_stack((x[:, 0], -x[:, 0]))


def test_the_repaired_point_is_evaluated_and_reported(method, bowl):
    problem = bowl()
    res = minimize(problem, method(repair=OntoDiagonal()), ("n_eval", 30), seed=1)
    assert len(problem.seen) == 30
    assert not problem.seen.sum(axis=1).any()
    assert res.F.tolist() == [bowl.f(res.X)] == [bowl.f(problem.seen).min()]
    assert all(minimum.x.sum() == 0 for minimum in res.data["minima"])


@pytest.mark.parametrize(
    ("vtype", "xl", "xu", "values"), [(int, -1.5, 2.7, {-1, 0, 1, 2}), (bool, 0, 1, {0, 1})]
)
def test_whole_variables(method, bowl, vtype, xl, xu, values):
    problem = bowl(n_var=5, vtype=vtype, xl=xl, xu=xu)
    res = minimize(problem, method(sampling=LHS(), pop_size=6), ("n_eval", 20), seed=1)
    assert problem.seen.dtype == res.X.dtype == vtype
    assert set(problem.seen.flat) == values


class Mixed(ElementwiseProblem):
    def __init__(self, **changes):
        variables = {
            "on": Binary(),
            "metal": Choice(options=["tin", "iron", "lead"]),
            "gauge": Choice(options=[8, 2, 4]),
            "teeth": Integer(bounds=(3, 9)),
            "length": Real(bounds=(0, 5)),
        }
        super().__init__(vars={**variables, **changes})

    def _evaluate(self, x, out, *args, **kwargs):
        cost = {"tin": 2, "iron": 0, "lead": 1}[x["metal"]] + x["gauge"] - x["on"]
        out["F"] = cost + len(range(x["teeth"])) + (x["length"] - 1) ** 2


def test_mixed_variables_arrive_as_their_own_types(method):
    res = minimize(Mixed(), method(), ("n_eval", 30), seed=1)
    assert [type(value) for value in res.X.values()] == [bool, str, int, int, float]
    assert Mixed().evaluate([res.X])[0] == res.F


def test_mixed_variables_are_optimized_from_a_sample():
    res = minimize(Mixed(), DE(sampling=MixedVariableSampling()), ("n_eval", 1000), seed=1)
    best = {"on": True, "metal": "iron", "gauge": 2, "teeth": 3}
    assert {**best, "length": pytest.approx(1, abs=0.05)} == res.X


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ({"xl": None}, "xl=None"),
        ({"xu": np.array([1, np.inf])}, r"xu\[1\].*inf"),
        ({"xl": 3.0}, r"xl\[0\].*3\.0"),
        ({"xu": np.ones(3)}, "xu must hold n_var=2"),
    ],
)
def test_bad_bounds_are_named(bowl, bounds, message):
    with pytest.raises(ValueError, match=message):
        minimize(bowl(**bounds), DE())


def test_an_unbounded_mixed_variable_is_named():
    with pytest.raises(ValueError, match=r"vars\['length'\].*None"):
        minimize(Mixed(length=Real()), DE())


def constant(g=-1.0, h=0.0):
    return FunctionalProblem(
        2, sum, constr_ieq=[lambda x: g], constr_eq=[lambda x: h], xl=0.0, xu=1.0
    )


@pytest.mark.parametrize(
    ("outputs", "options", "feasible"),
    [
        ({"g": 0.0, "h": -1e-4}, {}, True),
        ({"g": 1e-15}, {}, False),
        ({"h": -1.1e-4}, {}, False),
        ({"g": 0.01, "h": 0.1}, {"ineq_tol": 0.01, "eq_tol": 0.1}, True),
        ({"h": 1e-5}, {"eq_tol": 1e-6}, False),
    ],
)
def test_pymoo_and_the_core_agree_on_feasibility(outputs, options, feasible):
    res = minimize(constant(**outputs), DE(**options), ("n_eval", 5), seed=1)
    assert (res.X is not None) == res.success == bool(res.data["minima"]) == feasible


def test_tolerances_come_from_the_individuals_config(monkeypatch):
    config = default_config()
    config["cv_eq"]["eps"] = 0.5
    monkeypatch.setattr(Individual, "default_config", lambda: config)
    assert minimize(constant(h=0.4), DE(), ("n_eval", 5)).data["minima"]
    config["cv_eps"] = 0.1
    with pytest.warns(UserWarning, match="cv_eps=0.1"):
        assert minimize(constant(g=0.05), DE(), ("n_eval", 5)).success


def test_the_least_infeasible_point_is_returned_on_request(method, bowl):
    problem = bowl(n_ieq_constr=1, xu=0.0)
    res = minimize(problem, method(), ("n_eval", 25), seed=1, return_least_infeasible=True)
    assert res.X[0] == problem.seen[:, 0].max()
    assert res.CV.tolist() == [0.5 - res.X[0]]
    assert not res.success
    assert "No feasible point" in res.message


@pytest.mark.parametrize(("output", "bad"), [("F", np.nan), ("F", -np.inf), ("G", np.nan)])
def test_a_failed_evaluation_never_wins(method, bowl, output, bad):
    def spoil(x, out):
        out[output][(x[:, 1] < 0.3) | (len(problem.batches) == 1)] = bad

    problem = bowl(n_ieq_constr=1, callback=spoil)
    res = minimize(problem, method(pop_size=6), ("n_eval", 40), seed=1, verbose=True)
    assert res.X[1] >= 0.3
    assert res.F.tolist() == [bowl.f(res.X)]


def test_nothing_but_failures_gives_no_result(bowl):
    problem = bowl(callback=lambda x, out: out["F"].fill(np.nan))
    res = minimize(problem, DE(), ("n_eval", 50), seed=1, return_least_infeasible=True)
    assert (res.X, res.success) == (None, False)
    assert "all 50 evaluations failed" in res.message
