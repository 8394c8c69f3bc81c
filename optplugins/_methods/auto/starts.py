"""Where, and how widely, each new search begins."""

import math
from collections import deque

import numpy as np

from optplugins._core.algorithm import Context
from optplugins._core.evaluations import Evaluation
from optplugins._methods.auto.cma_search import CovarianceSearch
from optplugins._numerics.arrays import Floats
from optplugins._numerics.sampling import chebyshev_distance, sparsest
from optplugins._search.samples import Samples
from optplugins._search.sqp.search import LocalSearch
from optplugins._search.trust_region.restarts import RestartHistory
from optplugins._search.trust_region.search import TrustRegion
from optplugins._search.tunneling import jumps
from optplugins._search.untried_levels import UntriedLevels

_WIDE, _NARROW = 0.25, 0.1  # first radii: in unknown ground, and beside a good point
_SETTLED = 1e-3  # a search that ended this near to the best point has polished it
_TEMPERATURE = 0.2  # of a jump: twice the narrow radius, so that it tends to leave the valley
_SIGMA = 0.2  # of a wide CMA-ES run: two and a half deviations reach each face from the middle
_GENERATIONS = 100  # that a CMA-ES population must be able to afford


class Starts:
    def __init__(self, context: Context, samples: Samples) -> None:
        self.context, self.samples = context, samples
        self.restarts = RestartHistory()
        self._begun: deque[Floats] = deque(maxlen=self.restarts.ends.maxlen)
        self._levels = UntriedLevels(context)
        self._polished: list[Floats] = []
        self._descended: list[Floats] = []
        self._far_starts = self._descents = self._covariance_runs = 0

    def trust_region(self, running: list[TrustRegion]) -> TrustRegion:
        """At the best point if no search has settled there; else by turns far away and a jump."""
        context, samples = self.context, self.samples
        known: Evaluation | None = None
        if self._best_is_unsettled(running):
            known, start, radius = samples.best, samples.best.u, self._model_radius()
            self._polished = [start]
        elif not self._begun:
            middle = self._random(1, 0.4, 0.6)
            start, radius = (context.starts if len(context.starts) else middle)[0], _WIDE
        elif (neighbour := self._other_choice()) is not None:
            start, radius = neighbour, _NARROW
        else:
            self._far_starts += 1
            if len(samples) and self._far_starts % 2 == 0:
                tunnels = jumps(context, samples.best.u, np.full(3, _TEMPERATURE), subsets=True)
                start, radius = self._farthest_from_visited(tunnels), _NARROW
            else:
                start, radius = self._farthest_from_visited(self._random(10)), _WIDE
        self._begun.append(start)
        return TrustRegion(
            context, samples, self.restarts, start if known is None else known, radius
        )

    def descent(self) -> LocalSearch:
        """By turns at the best point, if that is new, and anywhere."""
        self._descents += 1
        best, free = self.samples.best.u, self.context.space.continuous
        if self._descents % 2 and chebyshev_distance([best], self._descended)[0] > 0:
            self._descended = [best]
            return LocalSearch(best, free, radius=_NARROW)
        return LocalSearch(self._random(1)[0], free, radius=2 * _WIDE)

    def covariance(self) -> CovarianceSearch:
        """Wide runs that double in size; after the second, two narrow ones follow each (BIPOP)."""
        context, runs = self.context, self._covariance_runs
        self._covariance_runs += 1
        usual = 4 + 3 * math.log(context.n)  # Hansen's default, eq. (48)
        if runs < 2 or runs % 3 == 1:
            affordable = max(usual, (context.budget - context.spent) / _GENERATIONS)
            size, sigma = min(1.5 * usual * 2 ** min((runs + 2) // 3, 8), affordable), _SIGMA
        else:
            size, sigma = 2 * usual, _SIGMA * 10 ** -context.rng.uniform(0.5, 1.7)
        return CovarianceSearch(context, self.samples, sigma, int(size))

    def _other_choice(self) -> Floats | None:
        """No model leads from one unordered choice to another, so two starts in three try one."""
        if not (self.context.space.unordered.any() and len(self.samples)):
            return None
        return (
            self._levels.beside(self.samples.best.u) if self.context.rng.random() < 2 / 3 else None
        )

    def _best_is_unsettled(self, running: list[TrustRegion]) -> bool:
        if not len(self.samples) or any(search.polishing for search in running):
            return False
        centres = [search.frame.centre for search in running]
        settled = [*self.restarts.ends, *centres, *self._polished]
        return bool(chebyshev_distance([self.samples.best.u], settled)[0] > _SETTLED)

    def _model_radius(self) -> float:
        """A radius around the best point within which there are samples enough for a model."""
        samples, needed = self.samples, self.context.n + 1
        if len(samples) <= needed:
            return _WIDE
        distances = np.sort(np.linalg.norm(samples.usable.u - samples.best.u, axis=1))
        return float(np.clip(distances[needed], 1e-6, _NARROW))

    def _random(self, count: int, lo: float = 0.0, hi: float = 1.0) -> Floats:
        return self.context.space.snap(self.context.rng.uniform(lo, hi, (count, self.context.n)))

    def _farthest_from_visited(self, candidates: Floats) -> Floats:
        """Farthest from where searches began or ended: known valleys count as filled."""
        farthest: Floats = sparsest(candidates, np.array([*self._begun, *self.restarts.ends]), 1)[0]
        return farthest
