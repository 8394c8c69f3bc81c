"""The last evaluations of a budget: make a nearly feasible design feasible, and add digits."""

import numpy as np

from optplugins._core.algorithm import Context
from optplugins._core.search import NOTHING, Proposal, Search
from optplugins._methods.auto.terrain import Terrain
from optplugins._search.pool import SearchPool
from optplugins._search.samples import Samples
from optplugins._search.trust_region.restarts import RestartHistory
from optplugins._search.trust_region.search import TrustRegion

_POLISH_SHARE, _POLISH_PER_AXIS = 0.1, 20  # of the budget; evaluations. The smaller one counts
_POLISH_RADIUS = 3e-3  # too small to change a level
_LAST_ROUNDS = 3  # of all workers


class Endgame:
    def __init__(
        self, context: Context, samples: Samples, restarts: RestartHistory, pool: SearchPool[Search]
    ) -> None:
        self._context, self._samples, self._restarts, self._pool = context, samples, restarts, pool
        self._polisher: TrustRegion | None = None

    def next_points(self, terrain: Terrain, wanted: int) -> Proposal:
        """Those that must come before any others, if it is time."""
        context = self._context
        if context.noisy or terrain is Terrain.LARGE or not len(self._samples):
            return NOTHING
        left = context.budget - context.spent - self._pool.n_pending
        is_last_chance = left <= _LAST_ROUNDS * (1 + self._pool.n_pending)
        if is_last_chance and len((proposal := self._restore(wanted)).u):
            return proposal
        n_free = len(context.space.continuous)
        if terrain is not Terrain.DISCRETE or not n_free:
            return NOTHING
        is_due = left <= min(_POLISH_SHARE * context.budget, _POLISH_PER_AXIS * (n_free + 1))
        return self._polish(wanted) if is_due else NOTHING

    def _restore(self, wanted: int) -> Proposal:
        """A local search often closes in from outside, so its best design is not yet an answer."""
        samples = self._samples
        to_beat = float(samples.best.f) if samples.has_feasible else np.inf
        regions = [search for search in self._pool.running if isinstance(search, TrustRegion)]
        for region in sorted(regions, key=TrustRegion.prospect):
            if region.prospect() < to_beat:
                region.is_hurried = True
                proposal = self._pool.ask(region, wanted)
                region.is_hurried = False  # the budget may yet be raised
                if len(proposal.u):
                    return proposal
        return NOTHING

    def _polish(self, wanted: int) -> Proposal:
        """Among discrete variables, the digits of the continuous ones were put off until now."""
        best, polisher = self._samples.best, self._polisher
        if polisher is None or (polisher.finished and (polisher.frame.centre != best.u).any()):
            polisher = TrustRegion(
                self._context, self._samples, self._restarts, best, _POLISH_RADIUS
            )
            self._pool.add(polisher)
        self._polisher = polisher
        return NOTHING if polisher.finished else self._pool.ask(polisher, wanted)
