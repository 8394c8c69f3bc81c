"""Where `auto`'s searches begin."""

import numpy as np

import optplugins as op
from optplugins._methods.auto.starts import Starts
from optplugins._methods.auto.terrain import Terrain
from optplugins._search.samples import Samples
from records import context_for, evaluated


def after_a_first_search(bounds, budget=100):
    """The starts of a run whose first trust region has ended at the best point."""
    context = context_for(bounds, budget=budget)
    starts = Starts(context, Samples(context, 100))
    best = starts.trust_region([], Terrain.PLAIN).frame.centre
    starts.samples.add(evaluated(best, 0.0))
    starts.restarts.ends.append(best)
    return starts, best


def test_a_new_best_point_is_polished_once():
    starts, _ = after_a_first_search([(0, 1)] * 2)
    starts.samples.add(evaluated([0.9, 0.1], -1.0))
    first, second = (starts.trust_region([], Terrain.PLAIN) for _ in range(2))
    assert first.frame.centre.tolist() == [0.9, 0.1] != second.frame.centre.tolist()
    assert first.incumbent.f == -1


def test_restarts_are_by_turns_anywhere_and_a_jump_from_the_best_point():
    starts, best = after_a_first_search([(0, 1)] * 20)
    moved = np.array(
        [(starts.trust_region([], Terrain.PLAIN).frame.centre != best).sum() for _ in range(20)]
    )
    assert set(moved[::2]) == {20}
    assert (moved[1::2] < 20).sum() >= 8


def test_restarts_keep_away_from_where_searches_have_been():
    starts, best = after_a_first_search([(0, 1)])
    places = [best[0], *(starts.trust_region([], Terrain.PLAIN).frame.centre[0] for _ in range(9))]
    assert np.diff(np.sort(places)).min() > 0.025  # for ten random places, one time in ten


def test_other_unordered_choices_are_tried_at_the_best_point():
    starts, best = after_a_first_search([op.Choice(list("abcdef")), *[(0, 1)] * 3])
    centres = np.array([starts.trust_region([], Terrain.PLAIN).frame.centre for _ in range(10)])
    same_sizes = centres[(centres[:, 1:] == best[1:]).all(axis=1)]
    assert len(set(same_sizes[:, 0]) - {best[0]}) == 5


def test_descents_are_by_turns_at_the_best_point_and_anywhere():
    starts, best = after_a_first_search([(0, 1)] * 2)
    at_best = [np.array_equal(starts.descent().points[0], best) for _ in range(3)]
    assert at_best == [True, False, False]


def test_wide_cma_runs_double_with_two_narrow_ones_between():
    starts, _ = after_a_first_search([(0, 1)], budget=10**6)
    runs = [starts.covariance() for _ in range(8)]
    assert [run.size for run in runs] == [6, 12, 8, 8, 24, 8, 8, 48]
    assert [run.distribution.sigma < 0.07 for run in runs] == [0, 0, 1, 1, 0, 1, 1, 0]
