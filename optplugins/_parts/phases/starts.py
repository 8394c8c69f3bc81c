"""Where, and how widely, each new search begins."""

import math
from collections import deque

import numpy as np

from optplugins._algorithm import Context
from optplugins._arrays import Floats
from optplugins._parts.phases.covariance import CovarianceSearch
from optplugins._parts.phases.descent import Descent
from optplugins._parts.samples import Samples
from optplugins._parts.sampling import UntriedLevels
from optplugins._parts.trust.frame import Frame
from optplugins._parts.trust.prospects import Lessons, distance_to
from optplugins._parts.trust.trust_region import TrustRegion
from optplugins._parts.tunneling import jumps

_WIDE, _NARROW = 0.25, 0.1  # first radii
_SETTLED = 1e-3  # a search that ended this near to the best point has polished it
_TEMPERATURE = 0.2
_SIGMA = 0.2
_GENERATIONS = 100  # that a population must be able to afford


class Starts:
    def __init__(self, context: Context, samples: Samples) -> None:
        self.context, self.samples = context, samples
        self.lessons = Lessons()
        self._begun: deque[Floats] = deque(maxlen=self.lessons.ends.maxlen)
        self._levels = UntriedLevels(context.space, context.rng)
        self._polished: list[Floats] = []
        self._descended: list[Floats] = []
        self._restarts = self._descents = self._covariance_runs = 0

    def trust_region(self, running: list[TrustRegion]) -> TrustRegion:
        """At the best point if no search has settled there; else by turns far away and a jump."""
        context, samples, y = self.context, self.samples, None
        if self._best_is_unsettled(running):
            start, y, radius = samples.best_u, samples.best_y, self._spacing()
            self._polished = [start]
        elif not self._begun:
            middle = self._random(1, 0.4, 0.6)
            start, radius = (context.starts if len(context.starts) else middle)[0], _WIDE
        elif (neighbour := self._other_choice()) is not None:
            start, radius = neighbour, _NARROW
        else:
            self._restarts += 1
            if len(samples) and self._restarts % 2 == 0:
                tunnels = jumps(context, samples.best_u, np.full(3, _TEMPERATURE), subsets=True)
                start, radius = self._loneliest(tunnels), _NARROW
            else:
                start, radius = self._loneliest(self._random(10)), _WIDE
        self._begun.append(start)
        return TrustRegion(context, samples, self.lessons, Frame(context.space, start, radius), y)

    def descent(self) -> Descent:
        """By turns at the best point, if that is new, and anywhere."""
        self._descents += 1
        best = self.samples.best_u
        if self._descents % 2 and distance_to(self._descended, best) > 0:
            self._descended = [best]
            return Descent(self.context, best, _NARROW)
        return Descent(self.context, self._random(1)[0], 2 * _WIDE)

    def covariance(self) -> CovarianceSearch:
        """Wide runs that double in size; after the second, two narrow ones follow each (BIPOP)."""
        context, runs = self.context, self._covariance_runs
        self._covariance_runs += 1
        usual = 4 + 3 * math.log(context.n)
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
            self._levels.beside(self.samples.best_u) if self.context.rng.random() < 2 / 3 else None
        )

    def _best_is_unsettled(self, running: list[TrustRegion]) -> bool:
        if not len(self.samples) or any(search.polishing for search in running):
            return False
        centres = [search.frame.centre for search in running]
        settled = [*self.lessons.ends, *centres, *self._polished]
        return distance_to(settled, self.samples.best_u) > _SETTLED

    def _spacing(self) -> float:
        """A radius around the best point within which there are samples enough for a model."""
        samples, needed = self.samples, self.context.n + 1
        if len(samples) <= needed:
            return _WIDE
        distances = np.sort(np.linalg.norm(samples.u - samples.best_u, axis=1))
        return float(np.clip(distances[needed], 1e-6, _NARROW))

    def _random(self, count: int, lo: float = 0.0, hi: float = 1.0) -> Floats:
        return self.context.space.snap(self.context.rng.uniform(lo, hi, (count, self.context.n)))

    def _loneliest(self, candidates: Floats) -> Floats:
        """The one farthest from where searches began or ended: known valleys count as filled."""
        visited = np.array([*self._begun, *self.lessons.ends])
        gaps = np.linalg.norm(candidates[:, None] - visited, axis=2).min(axis=1)
        loneliest: Floats = candidates[gaps.argmax()]
        return loneliest
