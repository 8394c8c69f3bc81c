import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pymoo.problems import get_problem

sys.path.append(str(Path(__file__).parents[2]))  # benchmarks/ is not installed

from benchmarks.peers import runner, suites
from benchmarks.peers.counter import Counter, Finished, random_failures, region_failures
from benchmarks.peers.problem import Problem
from benchmarks.peers.runner import Conditions, Job, execute
from benchmarks.peers.score import Run, score

# A point is its own outputs: x = (f, g, h).
ECHO = Problem(
    name="echo",
    lower=np.full(3, -10.0),
    upper=np.full(3, 10.0),
    evaluate=lambda x: (x[:, 0].copy(), x[:, 1:2].copy(), x[:, 2:].copy()),
    optimum=1.0,
    solution=np.array([1.0, 0.0, 0.0]),
    targets=(1.0, 1e-3),
)


def feasible(*values):
    return np.array([[f, 0.0, 0.0] for f in values])


def test_a_repeated_point_is_one_evaluation():
    counter = Counter(ECHO, budget=10)
    f, _, _ = counter.rows(feasible(5, 4, 5))
    assert counter.point(np.array([4.0, -0.0, 0.0]))[0] == 4
    assert (f.tolist(), counter.n_evals) == ([5, 4, 5], 2)


def test_only_points_within_the_tolerances_count():
    counter = Counter(ECHO, budget=10)
    counter.rows(np.array([[2, 2e-6, 0], [2, 0, -2e-4], [3, 1e-6, -1e-4], [4, 0, 0]]))
    assert counter.trace == [(3, 2.0)]


@pytest.mark.parametrize(
    ("budget", "trace"), [(2, [(1, 4), (2, 3)]), (9, [(1, 4), (2, 3), (3, 0)])]
)
def test_a_batch_is_cut_at_the_budget_or_the_last_target(budget, trace):
    counter = Counter(ECHO, budget)
    with pytest.raises(Finished):
        counter.rows(feasible(5, 4, 1, 0))
    assert (counter.trace, counter.n_evals) == (trace, len(trace))


def test_printed_outputs_are_rounded_but_judged_on_true_values():
    counter = Counter(replace(ECHO, digits=6), budget=10)
    f, g, h = counter.point(np.array([2.0000004, -1.2345678e-9, 0]))
    assert (f, g[0], h[0]) == (2, -1.23457e-9, 0)
    assert counter.trace == [(1, 2.0000004 - 1)]


def test_a_point_outside_the_bounds_is_refused():
    with pytest.raises(ValueError, match="outside the bounds"):
        Counter(ECHO, budget=10).rows(feasible(11))


def test_a_failed_call_costs_an_evaluation_and_hits_nothing():
    counter = Counter(ECHO, budget=10, fails=lambda x: True)
    for _ in range(2):
        assert np.isnan(np.hstack(counter.point(ECHO.solution))).all()
    assert (counter.n_evals, counter.trace) == (2, [])


@pytest.mark.parametrize(("failures", "share"), [(random_failures, 0.2), (region_failures, 0.5)])
def test_share_of_calls_that_fail(failures, share):
    fails = failures(ECHO, seed=1)
    points = np.random.default_rng(0).uniform(ECHO.lower, ECHO.upper, (2000, 3))
    assert np.mean([fails(x) for x in points]) == pytest.approx(share, abs=0.04)


def test_the_failing_region_lies_beside_the_optimum():
    fails = region_failures(ECHO, seed=1)
    assert not fails(ECHO.solution)
    assert any(fails(ECHO.solution + step) for step in 0.4 * np.vstack([np.eye(3), -np.eye(3)]))


def test_score_is_the_share_of_targets_hit_within_the_budget():
    solved = Run("a", 1, 300, (1.0, 0.1), [(60, 1.0), (61, 0.0)], 61, 0.0)
    never_feasible = replace(solved, trace=[])
    assert solved.hits(30) == [60, None]
    assert [score([solved, never_feasible], budget) for budget in (29, 30, 31)] == [0, 0.25, 0.5]


def test_fast_g12_agrees_with_pymoo():
    x = np.random.default_rng(0).uniform(0, 10, (200, 3))
    expected = get_problem("g12").evaluate(x, return_values_of=["F", "G"])
    outputs = suites.find("cec2006").load("g12", 1).evaluate(x)
    np.testing.assert_allclose(np.column_stack(outputs), np.hstack(expected), atol=1e-12)


def test_a_cached_run_of_a_peer_serves_smaller_budgets_only(tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "CACHE", tmp_path)
    runs = [
        execute(Job("slsqp", "cec2006", "g7", 1, budget), Conditions()) for budget in (2, 99, 2)
    ]
    assert [run.budget for run in runs] == [2, 99, 99]
    assert runs[0].n_evals == 22
    assert runs[2].hits(99) == runs[1].hits(99) != [None] * 6


@pytest.mark.parametrize("conditions", [Conditions(), Conditions(pending=8, failures="random")])
def test_our_methods_spend_the_budget(conditions):
    assert execute(Job("de", "cec2006", "g7", 1, 10), conditions).n_evals == 110
