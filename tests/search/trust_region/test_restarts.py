"""When a search is given up."""

import numpy as np
import pytest

from optplugins._search.samples import Samples
from optplugins._search.trust_region.planner import Merit, Plan
from optplugins._search.trust_region.restarts import ProgressMonitor
from records import context_for, evaluated


def is_given_up(start, gain, *, from_known_end=np.inf, restoring=False):
    """After six steps that each lower f, or else the violation, by `gain`. The best f is 0."""
    samples = Samples(context_for([(0, 1)]), 10)
    samples.add(evaluated([0.5], 0.0, [0.0]))
    monitor, merit = ProgressMonitor(samples, 1), Merit(samples.layout, np.ones(2), restoring)
    for value in start - gain * np.arange(6):
        y = np.array([0.0, value] if restoring else [value, 0.0])
        plan = Plan(np.zeros(1), np.zeros(1), 0.1, 1.0, y, y, merit, False, 0.0, None)
        verdict = monitor.cannot_catch_up(plan, 1.0, y, from_known_end)
    return verdict


@pytest.mark.parametrize("restoring", [False, True])
def test_a_search_too_slow_to_reach_the_best_point_or_feasibility_ends(restoring):
    assert is_given_up(100, gain=0.1, restoring=restoring)
    assert not is_given_up(100, gain=5, restoring=restoring)


def test_a_search_near_an_earlier_end_ends_unless_it_leads():
    assert is_given_up(100, gain=5, from_known_end=0.01)
    assert not is_given_up(-1, gain=5, from_known_end=0.01)
