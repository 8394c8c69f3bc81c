import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

sys.path.append(str(Path(__file__).parents[2]))  # benchmarks/ is not installed

from benchmarks.peers import suites
from benchmarks.peers.counter import Counter, Finished
from benchmarks.peers.score import Run
from benchmarks.peers.textbook import cec2006


@pytest.mark.parametrize(("suite", "hidden"), [("walls", 0), ("walls-swapped", 1)])
def test_walls_hide_every_second_constraint_and_start_feasible(suite, hidden):
    problem, exact = suites.find(suite).load("g4", 1), cec2006("g4")
    x = np.vstack((problem.x0, np.random.default_rng(0).uniform(exact.lower, exact.upper, (99, 5))))
    (f, g, _), (true_f, true_g, _) = problem.evaluate(x), exact.evaluate(x)
    crashed = (true_g[:, hidden::2] > 0).any(axis=1)
    assert 0 < crashed.sum() < 100
    assert np.isnan(np.column_stack((f, g))[crashed]).all()
    assert (g[~crashed] == (true_g[~crashed, 1 - hidden :: 2] > 0)).all()
    assert true_g[0].max() < 0
    assert problem.targets[1] == pytest.approx(0.1 * (true_f[0] - exact.optimum))


def test_under_noise_repeats_count_and_only_the_answers_true_f_is_judged():
    problem = replace(cec2006("g24"), noise=1.0)
    counter, x = Counter(problem, budget=2), np.array([1.0, 0.0])
    assert counter.point(x)[0] != counter.point(x)[0]
    assert counter.trace == []
    with pytest.raises(Finished):
        counter.point(x)
    counter.answer(x)
    assert counter.trace == [(2, pytest.approx(-1 - problem.optimum))]


def test_without_targets_the_score_is_the_share_of_the_optimum():
    assert Run("a", 1, 30, (), [(5, 25.0)], 60, 0.0, optimum=-100.0).share(30) == 0.75
