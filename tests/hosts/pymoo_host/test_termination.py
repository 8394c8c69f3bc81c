import pickle

import numpy as np
import pytest
from pymoo.core.termination import NoTermination, TerminateIfAll, TerminateIfAny
from pymoo.optimize import minimize
from pymoo.termination import get_termination
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.default import DefaultSingleObjectiveTermination
from pymoo.termination.robust import RobustTermination

import optplugins as op
from optplugins_pymoo import ARPSO, DE, GRTA, Auto


def evals(n):
    return get_termination("n_eval", n)


def gens(n):
    return get_termination("n_gen", n)


@pytest.mark.parametrize("budget", [1, 10, 23])
def test_the_last_batch_is_cut_short(method, bowl, budget):
    problem = bowl()
    res = minimize(problem, method(pop_size=7), ("n_eval", budget), seed=1)
    assert len(problem.seen) == res.algorithm.evaluator.n_eval == budget


@pytest.mark.parametrize(
    "termination",
    [
        gens(12),
        TerminateIfAny(evals(120), gens(50)),
        TerminateIfAll(evals(30), gens(12)),
        TerminationCollection(evals(None), TerminateIfAll(evals(120), gens(2))),
        RobustTermination(evals(120), period=1),
        DefaultSingleObjectiveTermination(n_max_evals=120),
        DefaultSingleObjectiveTermination(n_max_gen=12, n_max_evals=None),
    ],
)
def test_schedules_take_their_budget_from_any_termination(bowl, termination):
    # The paper's range and inertia follow the budget, so any other budget gives other points.
    expected, problem = bowl(), bowl()
    minimize(expected, ARPSO(10, preset="paper"), evals(120), seed=1)
    minimize(problem, ARPSO(10, preset="paper"), termination, seed=1)
    assert np.array_equal(problem.seen, expected.seen)


def test_a_generation_of_a_sequential_method_is_twenty_evaluations(bowl):
    problem = bowl()
    minimize(problem, GRTA(), gens(3), seed=1)
    assert len(problem.seen) == 60


def test_stagnation_is_counted_in_generations_not_in_points(bowl):
    problem = bowl()
    res = minimize(problem, Auto(), DefaultSingleObjectiveTermination(period=4), seed=1)
    assert 4 * 20 <= len(problem.seen) < 1000
    assert res.message.startswith("The termination criterion was met")


def test_without_a_termination_the_methods_own_budget_is_spent(bowl):
    problem = bowl(n_var=1)
    minimize(problem, DE(), seed=1)
    assert len(problem.seen) == op.DE([(-2, 2)]).max_evals


def test_max_evals_ends_a_run_that_pymoo_would_continue(method, bowl):
    problem = bowl()
    minimize(problem, method(max_evals=25), NoTermination(), seed=1)
    assert len(problem.seen) == 25


def test_a_run_without_a_limit_outlasts_the_default_budget(bowl):
    budget = op.DE([(-2, 2)]).max_evals
    algorithm = DE().setup(bowl(n_var=1), termination=NoTermination(), seed=1)
    while algorithm.has_next() and algorithm.evaluator.n_eval <= budget:
        algorithm.next()
    assert algorithm.has_next()


def test_a_finished_checkpoint_goes_on_under_a_new_termination(method, bowl):
    algorithm = pickle.loads(pickle.dumps(minimize(bowl(), method(), evals(15), seed=1).algorithm))
    algorithm.termination = evals(42)
    res = minimize(algorithm.problem, algorithm, copy_algorithm=False)
    assert len(res.problem.seen) == 42


def test_a_time_limit_does_not_wait_for_the_end_of_a_generation(bowl):
    problem = bowl()
    algorithm = Auto(pop_size=1000).setup(problem, termination=("time", 3600), seed=1)
    algorithm.next()
    algorithm.start_time -= 3600
    algorithm.run()
    assert len(problem.batches) == 2


def test_a_callback_stops_the_run_without_another_batch(method, bowl):
    problem, counts = bowl(), []

    def stop(algorithm):
        counts.append(len(problem.seen))
        if algorithm.n_gen == 2:
            algorithm.termination.terminate()

    minimize(problem, method(pop_size=8), evals(200), seed=1, callback=stop)
    assert counts[1:] == [len(problem.seen)]


@pytest.mark.parametrize(
    ("options", "termination", "words"),
    [
        ({"target": 0.01}, evals(5000), "target"),
        ({"patience": 15}, evals(5000), "patience"),
        ({"max_time": 0}, evals(5000), "time limit"),
        ({}, get_termination("fmin", 0.01), "termination criterion"),
    ],
)
def test_other_reasons_to_stop(bowl, options, termination, words):
    res = minimize(bowl(), DE(**options), termination, seed=1)
    assert res.algorithm.evaluator.n_eval < 1000
    assert words in res.message


def test_an_exhausted_space_ends_the_run(method, bowl):
    problem = bowl(vtype=int, xl=-1, xu=1)
    res = minimize(problem, method(), evals(1000), seed=1)
    assert len(problem.seen) <= 9
    assert res.X.tolist() == [0, 0]
