import copy
import inspect
import pickle
import subprocess
import sys
from multiprocessing.pool import ThreadPool

import dill
import numpy as np
import pytest
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize
from pymoo.parallelization.starmap import StarmapParallelization
from pymoo.problems import get_problem
from pymoo.problems.static import StaticProblem
from pymoo.util.archive import SingleObjectiveArchive

import optplugins as op
import optplugins_pymoo
from optplugins_pymoo import ARPSO, DE, PSO, ValleyFill


def test_every_method_has_a_class():
    expected = [type(op.create(name, [(0, 1)])).__name__ for name in op.METHODS]
    assert optplugins_pymoo.__all__ == expected


def test_no_option_overwrites_an_attribute_of_pymoo(method):
    options = inspect.signature(getattr(op, method.__name__)).parameters
    assert options.keys() & set(dir(Algorithm())) == {"seed"}


def test_a_string_for_repair_is_the_methods_own_option(bowl):
    with pytest.raises(ValueError, match=r"repair 'often'.*always"):
        DE(repair="often")
    assert minimize(bowl(), DE(repair="never"), ("n_gen", 2)).success


def test_the_result_is_the_best_feasible_evaluation(method, bowl, capsys):
    problem = bowl(n_ieq_constr=1)
    res = minimize(problem, method(), ("n_eval", 53), seed=1)
    feasible = problem.seen[problem.seen[:, 0] >= 0.5]
    assert len(problem.seen) == res.algorithm.evaluator.n_eval == 53
    assert res.X.tolist() == feasible[bowl.f(feasible).argmin()].tolist()
    assert (res.F.tolist(), res.G.tolist()) == ([bowl.f(res.X)], [0.5 - res.X[0]])
    assert res.success
    assert "budget" in res.message
    assert res.opt[0] in list(res.pop)
    assert capsys.readouterr().out == ""


def test_the_seed_decides_the_run_wherever_it_is_given(method, bowl):
    first, second, other = bowl(), bowl(), bowl()
    minimize(first, method(), ("n_eval", 40), seed=3)
    minimize(second, method(seed=3), ("n_eval", 40))
    minimize(other, method(), ("n_eval", 40), seed=4)
    assert np.array_equal(first.seen, second.seen)
    assert not np.array_equal(first.seen, other.seen)


def through_static_problem(problem, pop):
    f, g = problem.evaluate(pop.get("X"))
    return Evaluator().eval(StaticProblem(problem, F=f, G=g), pop)


def through_set(problem, pop):
    pop.get("CV")  # pymoo caches "feasible"
    f, g = problem.evaluate(pop.get("X"))
    return pop.set("F", f, "G", g)


def through_new_population(problem, pop):
    f, g = problem.evaluate(pop.get("X"))
    return Population.new(X=pop.get("X"), F=f[:, 0], G=g)[::-1]


@pytest.mark.parametrize("evaluate", [through_static_problem, through_set, through_new_population])
def test_external_evaluation_gives_the_same_run(method, bowl, evaluate):
    expected = minimize(bowl(n_ieq_constr=1), method(), ("n_eval", 35), seed=1)
    problem = bowl(n_ieq_constr=1)
    algorithm = method().setup(problem, termination=("n_eval", 35), seed=1)
    while algorithm.has_next():
        algorithm.tell(infills=evaluate(problem, algorithm.ask()))
    assert algorithm.evaluator.n_eval == len(problem.seen) == 35
    assert algorithm.result().X.tolist() == expected.X.tolist()
    assert algorithm.result().F.shape == (1,)


def test_omitted_constraints_are_not_taken_for_feasible(bowl):
    problem = bowl(n_ieq_constr=1)
    algorithm = DE().setup(problem, seed=1)
    pop = algorithm.ask()
    f, _ = problem.evaluate(pop.get("X"))
    with pytest.raises(ValueError, match=r"1 value\(s\) of G .* got 0"):
        algorithm.tell(infills=pop.set("F", f))
    with pytest.warns(UserWarning, match="G is inf"):
        algorithm.tell(infills=Evaluator().eval(StaticProblem(problem, F=f), pop))
    assert algorithm.result().X is None


def test_several_batches_may_be_out_at_once(method, bowl):
    problem = bowl()
    algorithm = method(n_offsprings=4).setup(problem, termination=("n_eval", 30), seed=1)
    while algorithm.has_next():
        batches = [algorithm.ask(), algorithm.ask()]
        for pop in reversed(batches):
            algorithm.tell(infills=algorithm.evaluator.eval(problem, pop))
    assert len(np.unique(problem.seen, axis=0)) == algorithm.evaluator.n_eval == 30


def test_individuals_that_never_come_back_do_not_hang_the_run(bowl):
    problem = bowl()
    algorithm = DE(pop_size=10).setup(problem, termination=("n_eval", 40), seed=1)
    algorithm.ask()
    for _ in range(20):
        if algorithm.has_next():
            algorithm.tell(infills=algorithm.evaluator.eval(problem, algorithm.ask()))
    assert not algorithm.has_next()
    assert len(problem.seen) == 40


def test_an_individual_from_elsewhere_is_kept(bowl):
    algorithm = DE().setup(bowl(), seed=1)
    pop = Population.merge(algorithm.ask(), Population.new(X=[np.array([0.3, 0.3])]))
    algorithm.tell(infills=algorithm.evaluator.eval(algorithm.problem, pop))
    assert algorithm.result().F == [0.0]
    assert algorithm.evaluator.n_eval == len(pop)


def test_a_run_goes_on_after_an_exception_in_the_problem(bowl):
    def interrupt_once(x, out):
        if len(problem.batches) == 2:
            raise KeyboardInterrupt

    problem = bowl(callback=interrupt_once)
    algorithm = DE(pop_size=10).setup(problem, termination=("n_eval", 50), seed=1)
    with pytest.raises(KeyboardInterrupt):
        algorithm.run()
    expected = minimize(bowl(), DE(pop_size=10), ("n_eval", 50), seed=1)
    assert algorithm.run().X.tolist() == expected.X.tolist()


def test_a_checkpoint_resumes_identically(method):
    algorithm = method().setup(get_problem("g24"), termination=("n_eval", 70), seed=1)
    algorithm.next()
    copies = [pickle.loads(pickle.dumps(algorithm)), copy.deepcopy(algorithm)]
    expected = algorithm.run()
    for resumed in copies:
        assert resumed.run().pop.get("X").tolist() == expected.pop.get("X").tolist()


def test_display_callback_history_and_archive_follow_generations(method, bowl, capsys):
    problem, calls = bowl(n_ieq_constr=1), []
    res = minimize(
        problem,
        method(pop_size=10, verbose=True, archive=SingleObjectiveArchive()),
        ("n_gen", 4),
        seed=1,
        save_history=True,
        callback=lambda algorithm: calls.append(algorithm.n_gen),
    )
    lines = capsys.readouterr().out.splitlines()
    assert "cv_min" in lines[1]
    assert [int(line.split("|")[0]) for line in lines[3:]] == calls == [1, 2, 3, 4]
    assert res.history[-1].evaluator.n_eval == len(problem.seen) == 40
    assert np.vstack([past.off.get("X") for past in res.history]).tolist() == problem.seen.tolist()
    assert res.archive[0].X.tolist() == res.X.tolist()
    best = [(past.opt[0].cv, past.opt[0].f) for past in res.history]
    assert best == sorted(best, reverse=True)


class Elementwise(ElementwiseProblem):
    def __init__(self, **kwargs):
        super().__init__(n_var=2, xl=-1, xu=1, **kwargs)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = x @ x


def test_a_parallel_runner_gets_batches_worth_sharing(method):
    sizes = []
    with ThreadPool(2) as pool:
        problem = Elementwise(
            elementwise_runner=StarmapParallelization(pool.starmap),
            callback=lambda x, out: sizes.append(len(x)),
        )
        res = minimize(problem, method(), ("n_eval", 48), seed=1)
    assert sum(sizes) == 48
    assert np.median(sizes) >= 4
    assert res.F == [res.X @ res.X]


def test_constraints_as_penalty(method, bowl):
    problem = ConstraintsAsPenalty(bowl(n_ieq_constr=1), penalty=100.0)
    res = minimize(problem, method(), ("n_eval", 30), seed=1)
    assert pytest.approx(bowl.f(res.X) + 100 * max(0.5 - res.X[0], 0)) == res.F


def test_the_adaptive_wrapper_warns_and_still_counts_evaluations(method, bowl):
    problem = bowl(n_ieq_constr=1)
    algorithm = AdaptiveEpsilonConstraintHandling(method())
    with pytest.warns(UserWarning, match="adaptive tolerance has no effect"):
        algorithm.setup(problem, termination=("n_eval", 45), seed=1)
    algorithm.next()
    resumed = dill.loads(dill.dumps(algorithm))
    res = algorithm.run()
    assert len(problem.seen) == algorithm.evaluator.n_eval == 45
    assert res.X[0] >= 0.5
    assert resumed.run().X.tolist() == res.X.tolist()


def test_other_minima_are_in_the_data(bowl):
    res = minimize(get_problem("himmelblau"), ValleyFill(), ("n_eval", 400), seed=1)
    assert res.X.shape == (2,)
    for minimum in res.data["minima"]:
        assert res.problem.evaluate(minimum.x) == [minimum.fun]
    assert res.data["minima"][0].fun == pytest.approx(res.F[0], abs=1e-3)


def test_options_reach_the_core_from_the_constructor_or_minimize(bowl):
    problems = [bowl() for _ in range(3)]
    minimize(problems[0], PSO(preset="paper", pop_size=7), ("n_gen", 3), seed=1)
    minimize(problems[1], PSO(), ("n_gen", 3), seed=1, preset="paper", pop_size=7)
    minimize(problems[2], PSO(7), ("n_gen", 3), seed=1)
    assert (len(problems[0].batches[0]), len(problems[0].seen)) == (7, 21)
    assert np.array_equal(problems[0].seen, problems[1].seen)
    assert not np.array_equal(problems[0].seen, problems[2].seen)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"pop_sise": 5}, TypeError, "Did you mean 'pop_size'"),
        ({"samplng": None}, TypeError, "Did you mean 'sampling'"),
        ({"preset": "best"}, ValueError, "preset 'best'"),
        ({"n_offsprings": 0}, ValueError, "n_offsprings"),
        ({"repair": 3}, ValueError, "repair"),
        ({"eliminate_duplicates": object()}, ValueError, "eliminate_duplicates"),
        ({"journal": "run.db"}, ValueError, "journal.*checkpoint"),
    ],
)
def test_bad_options_are_named(bowl, options, error, message):
    with pytest.raises(error, match=message):
        ARPSO(**options)
    with pytest.raises(error, match=message):
        minimize(bowl(), ARPSO(), **options)


def test_another_keyword_of_minimize_only_warns(bowl):
    with pytest.warns(UserWarning, match="'label' is not an option"):
        assert minimize(bowl(), DE(), ("n_gen", 1), label="A").algorithm.label == "A"


def test_a_used_algorithm_refuses_another_problem(bowl):
    algorithm = minimize(bowl(), DE(), ("n_gen", 1)).algorithm
    with pytest.raises(ValueError, match="another problem"):
        algorithm.setup(bowl())


def test_missing_hosts_give_the_install_command():
    script = """
import sys
sys.modules.update(pymoo=None, nevergrad=None)
import optplugins
for host in ("pymoo", "nevergrad"):
    try:
        __import__("optplugins_" + host)
    except ImportError as error:
        print(error)
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert 'pip install ".[pymoo]"' in printed
    assert 'pip install ".[nevergrad]"' in printed
