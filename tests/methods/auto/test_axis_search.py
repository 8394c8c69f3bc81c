import numpy as np
import pytest

from optplugins._methods.auto.axis_search import AxisSearch, Line
from optplugins._search.samples import Samples
from records import context_for, on_cube


def line_through(heights):
    line = Line(0.5)
    line.heights = heights
    return line


def test_a_dip_is_followed_by_a_parabola():
    line = line_through({u: (u - 0.42) ** 2 for u in (0.1, 0.3, 0.6, 0.9)})
    assert line.next_place(np.random.default_rng(1)) == pytest.approx(0.42)


def test_a_low_interval_is_preferred_to_a_wider_high_one():
    line = line_through({0.0: 0.0, 0.2: 0.0, 0.3: 9.0, 1.0: 9.0})
    assert 0 < line.next_place(np.random.default_rng(1)) < 0.2


def test_it_crosses_the_ridges_of_independent_variables():
    evaluate = on_cube(
        lambda u: (100 * (u - 0.7) ** 2 + 10 - 10 * np.cos(20 * np.pi * (u - 0.7))).sum()
    )
    samples = Samples(context_for([(0, 1)] * 5), capacity=100)
    samples.add(evaluate(np.full((1, 5), 0.2)))
    search = AxisSearch(context_for([(0, 1)] * 5), samples)
    for _ in range(400):
        u, tickets = search.propose(0)
        samples.add(results := evaluate(u))
        search.learn(tickets, results)
    assert samples.best.u == pytest.approx(np.full(5, 0.7), abs=0.01)
