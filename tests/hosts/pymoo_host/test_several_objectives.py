import pickle

import numpy as np
import pytest
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Choice, Integer, Real
from pymoo.decomposition.asf import ASF
from pymoo.mcdm.pseudo_weights import PseudoWeights
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.problems.static import StaticProblem
from pymoo.termination.default import DefaultMultiObjectiveTermination
from pymoo.visualization.scatter import Scatter

from fronts import as_set, front_of, share_of_two_bowls, two_bowls
from optplugins_pymoo import ARPSO, DE, Auto

both_methods = pytest.mark.parametrize("method", [Auto, DE])


class Bowls(Problem):
    """Fails where x1 > 1.5."""

    def __init__(self, limit=0.25, noise=0.0):
        super().__init__(n_var=2, n_obj=2, n_ieq_constr=1, xl=-1.0, xu=2.0)
        self.limit, self.noise, self.rng, self.told = limit, noise, np.random.default_rng(0), []

    def _evaluate(self, x, out, *args, **kwargs):
        f = two_bowls(x.T).T + self.noise * self.rng.standard_normal(x.shape)
        out["F"], out["G"] = np.where(x[:, 1:] > 1.5, np.nan, f), self.limit - x[:, 0]
        out["extra"] = x.sum(axis=1)
        self.told.append(np.column_stack((out["F"], out["G"])))


@pytest.mark.parametrize(("method", "generations"), [(Auto, 3), (DE, 150)])
def test_the_result_is_the_whole_front_of_the_users_own_individuals(method, generations):
    problem = Bowls()
    res = minimize(problem, method(pop_size=20), ("n_gen", generations), seed=1)
    told = np.vstack(problem.told)
    assert len(told) == res.algorithm.evaluator.n_eval == 20 * generations
    assert as_set(res.F) == front_of(told[:, :2], (told[:, 2] <= 0) & ~np.isnan(told[:, 0]))
    assert np.array_equal(res.F, two_bowls(res.X.T).T)
    assert np.array_equal(res.G, 0.25 - res.X[:, :1])
    assert np.array_equal(res.opt.get("extra"), res.X.sum(axis=1))
    assert res.success
    assert not res.CV.any()
    assert share_of_two_bowls(res.F) > 0.9


def test_pymoos_own_tools_work_on_the_result(capsys):
    problem = get_problem("bnh")
    res = minimize(problem, Auto(pop_size=10), ("n_gen", 3), seed=1, verbose=True)
    assert {"n_nds", "igd", "hv"} <= set(capsys.readouterr().out.split())
    scaled, weights = (res.F - res.F.min(axis=0)) / np.ptp(res.F, axis=0), np.array([0.5, 0.5])
    for row in (PseudoWeights(weights).do(scaled), ASF().do(scaled, 1 / weights).argmin()):
        assert (scaled[row] < 0.5).all()
    plot = Scatter().add(res.F).do()
    assert len(plot.ax.collections[0].get_offsets()) == len(res.F)


def test_pymoos_tolerances_end_the_run_and_see_a_bounded_optimum():
    sizes, termination = [], DefaultMultiObjectiveTermination(ftol=0.02, period=10, n_max_gen=500)
    callback = lambda algorithm: sizes.append((len(algorithm.opt), len(algorithm.pop)))  # noqa: E731
    res = minimize(Bowls(), DE(pop_size=40), termination, seed=1, callback=callback)
    assert 10 < len(sizes) < 500
    assert max(sizes) == (100, 100) < (len(res.F), 0)
    assert set(res.pop) & set(res.opt)


def test_history_and_checkpoints():
    whole = minimize(Bowls(), DE(pop_size=20), ("n_gen", 8), seed=1, save_history=True)
    shares = [share_of_two_bowls(step.opt.get("F")) for step in whole.history]
    assert len(shares) == 8
    assert shares == sorted(shares) != shares[::-1]
    algorithm = DE(pop_size=20).setup(Bowls(), termination=("n_gen", 8), seed=1)
    while algorithm.has_next():
        algorithm.next()
        algorithm = pickle.loads(pickle.dumps(algorithm))
    assert np.array_equal(algorithm.result().X, whole.X)


@both_methods
def test_without_a_feasible_point(method):
    problem = Bowls(limit=3.0)
    assert minimize(problem, method(), ("n_eval", 20), seed=1).F is None
    res = minimize(problem, method(return_least_infeasible=True), ("n_eval", 20), seed=1)
    assert (res.F.shape, res.success) == ((1, 2), False)


def test_a_noisy_front_holds_estimates():
    res = minimize(Bowls(noise=0.1), DE(pop_size=50, noisy=True), ("n_gen", 5), seed=1)
    assert np.sqrt(np.mean((res.F - two_bowls(res.X.T).T) ** 2)) < 0.06
    assert res.data["fun_error"].shape == (2,)


def test_mixed_variables():
    class Mixed(ElementwiseProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = two_bowls([x["a"], x["n"]]) + (x["c"] == "bad")

    variables = {"a": Real(bounds=(-1, 2)), "n": Integer(bounds=(-3, 3))}
    problem = Mixed(vars={**variables, "c": Choice(options=["bad", "good"])}, n_obj=2)
    res = minimize(problem, Auto(), ("n_eval", 40), seed=1)
    assert {(design["n"], design["c"]) for design in res.X} == {(0, "good")}


def test_an_evaluated_sampling_joins_the_front():
    known = Population.new(X=[[0.5, 0.0]], F=[[-1.0, -1.0]], G=[[-0.25]])
    known[0].evaluated.update("FG")
    assert minimize(Bowls(), DE(sampling=known), ("n_eval", 30)).F.tolist() == [[-1, -1]]


def test_a_wrong_number_of_objectives_changes_nothing():
    problem = Problem(n_var=2, n_obj=2, xl=0.0, xu=1.0)
    algorithm = DE(pop_size=8).setup(problem, termination=("n_gen", 1))
    infills = algorithm.ask()
    with pytest.raises(ValueError, match=r"declares 2 value\(s\) of F"):
        algorithm.tell(infills.set("F", np.ones((8, 3))))
    algorithm.evaluator.eval(StaticProblem(problem, F=infills.get("X")), infills)
    algorithm.tell(infills)
    assert as_set(algorithm.result().F) == front_of(infills.get("X"))


@pytest.mark.parametrize(
    ("algorithm", "message"), [(ARPSO(), "'auto' or 'de'"), (DE(n_objectives=3), "n_obj=2")]
)
def test_refusals(algorithm, message):
    with pytest.raises(ValueError, match=message):
        minimize(Bowls(), algorithm)
