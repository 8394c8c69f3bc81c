"""Searches in stages, and several at once."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from optplugins._core.search import FOREIGN
from optplugins._search.pool import SearchPool
from optplugins._search.stages import FixedPoints, SearchSequence
from records import evaluated


class Countdown(SearchSequence):
    """Asks for `count` points, then one fewer, and so on, and notes their values."""

    def __init__(self, count):
        self.seen = []
        self.run(FixedPoints(np.arange(count)[:, None] + 10.0 * count))

    def after(self, ended):
        self.seen.append(ended.results.f.tolist())
        return FixedPoints(ended.results.u[1:] + 100) if len(ended.results) > 1 else None


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(seed=st.integers(0, 999), wanted=st.integers(0, 4))
def test_each_search_gets_its_own_results_in_order_however_they_come_back(seed, wanted):
    rng, pool, searches = np.random.default_rng(seed), SearchPool(), [Countdown(3), Countdown(2)]
    for search in searches:
        pool.add(search)
    pending, ended = {}, []
    while pool.running:
        u, tickets = pool.propose(wanted)
        assert len(u) <= (wanted or 5)
        pending.update(zip(tickets.tolist(), u, strict=True))
        assert pool.n_pending == len(pending)
        back = rng.permutation(list(pending))[: rng.integers(1, 4)]
        u = np.array([*map(pending.pop, back), [-1.0]])
        ended += pool.learn(np.append(back, FOREIGN), evaluated(u, u[:, 0]))
    assert sorted(ended, key=searches.index) == searches
    assert [search.seen for search in searches] == [
        [[30, 31, 32], [131, 132], [232]],
        [[20, 21], [121]],
    ]
