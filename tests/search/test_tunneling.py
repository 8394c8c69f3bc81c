import math

import numpy as np
import pytest
from scipy.stats import kstest

import optplugins as op
from optplugins._search.tunneling import Schedule, jumps
from records import context_for


def test_cooling_divides_by_factorials():
    expected = np.repeat([1 / math.factorial(k) for k in range(1, 9)], 21)
    assert Schedule().temperatures() == pytest.approx(expected)


def test_jumps_are_tangents_redrawn_until_inside():
    drawn = jumps(context_for([(0, 1)]), np.array([0.2]), np.full(3000, 0.1), subsets=False)
    printed = 0.2 + 0.1 * np.tan(np.random.default_rng(5).uniform(-np.pi / 2, np.pi / 2, 4000))
    assert kstest(drawn[:, 0], printed[(printed >= 0) & (printed <= 1)]).pvalue > 0.01


@pytest.mark.parametrize("log", [False, True])
def test_a_cold_jump_along_a_subset_still_changes_a_level(log):
    context = context_for([op.Integer(1, 30, log=log)] * 4)
    x = np.array([1.0, 2.0, 25.0, 30.0])
    cold = jumps(context, context.space.encode(x[None])[0], np.full(200, 1e-9), subsets=True)
    moves = context.space.decode(cold) - x
    assert set(np.abs(moves).max(axis=1)) == {1}
    assert [set(column) - {0} for column in moves.T] == [{1}, {-1, 1}, {-1, 1}, {-1}]


def test_most_jumps_along_a_subset_move_one_axis():
    origin = np.full(10, 0.5)
    moved = jumps(context_for([(0, 1)] * 10), origin, np.ones(2000), subsets=True) != origin
    assert (moved.sum(axis=1) == 1).mean() == pytest.approx(0.6, abs=0.04)
    assert moved.sum(axis=1).max() == 10
