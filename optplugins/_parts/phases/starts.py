"""Where each new local search begins."""

import numpy as np
from scipy.spatial.distance import cdist

from optplugins._algorithm import Context
from optplugins._arrays import Floats
from optplugins._parts.phases.trust_region import Lessons, TrustRegion
from optplugins._parts.samples import Samples
from optplugins._parts.tunneling import jumps

_CANDIDATES = 30
_REMEMBERED = 200


class Starts:
    """The best point if no search has settled there; else in turn a far place and a jump."""

    def __init__(self, context: Context, samples: Samples) -> None:
        self.context, self.samples = context, samples
        self.lessons = Lessons(ends=[])
        self._begun: list[Floats] = []
        self._count = 0
        self._polished: Floats | None = None

    def launch(self, running: list[TrustRegion]) -> TrustRegion:
        context, samples = self.context, self.samples
        del self._begun[:-_REMEMBERED], self.lessons.ends[:-_REMEMBERED]
        y, radius = None, 0.25
        if len(samples) and self._best_is_unsettled(running):
            start, y = samples.best_u, samples.best_y
            self._polished = start
            if len(samples) > context.n + 1:
                distances = np.sort(np.linalg.norm(samples.u - start, axis=1))
                radius = float(np.clip(distances[context.n + 1], 1e-6, 0.1))
        elif not self._begun:
            start = (
                context.starts[0]
                if len(context.starts)
                else context.space.snap(context.rng.uniform(0.4, 0.6, (1, context.n)))[0]
            )
        elif len(samples) and (self._count % 2 == 1):
            self._count += 1
            candidates = jumps(context, samples.best_u, np.full(3, 0.2), subsets=bool(1))
            start, radius = self._loneliest(candidates), 0.1
        else:
            self._count += 1
            start = self._loneliest(context.space.snap(context.rng.random((10, context.n))))
            radius = 0.25
        self._begun.append(start)
        search = TrustRegion(context, samples, self.lessons, start, radius, y)
        search.polishing = y is not None
        return search

    def _best_is_unsettled(self, running: list[TrustRegion]) -> bool:
        settled = [*self.lessons.ends, *(search.frame.centre for search in running)]
        if self._polished is not None:
            settled.append(self._polished)
        if any(search.polishing for search in running):
            return False
        return (
            not settled or np.abs(np.array(settled) - self.samples.best_u).max(axis=1).min() > 1e-3
        )

    def _loneliest(self, candidates: Floats) -> Floats:
        visited = np.array([*self._begun, *self.lessons.ends])
        return candidates[cdist(candidates, visited).min(axis=1).argmax()]
