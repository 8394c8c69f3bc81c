"""When to give up a local search, so that its evaluations go to another start."""

from collections import deque
from dataclasses import dataclass, field

import numpy as np

from optplugins._numerics.arrays import Floats
from optplugins._search.samples import Samples
from optplugins._search.trust_region.planner import Plan

_REMEMBERED = 200  # ends of searches; comparing with more would cost more than it saves
_SAME_VALLEY = 0.02  # a search this near to an earlier one's end would only repeat it
# A search goes on while this many times its recent gain would reach the best point, or
# feasibility. Both are generous, since the pace of a local search varies a lot.
_CATCH_UP, _REACH_FEASIBILITY = 10.0, 30.0
_STALLED = 30.0  # times a negligible gain


@dataclass
class RestartHistory:
    """What the local searches of one run learn from each other."""

    ends: deque[Floats] = field(default_factory=lambda: deque(maxlen=_REMEMBERED))
    has_design: bool = False  # some search has asked for a step along each axis
    choices_due_at: int = 0  # the points after which a search looks at the other unordered choices
    is_rough: bool = False  # some search found that its models got no better as its steps shrank


class ProgressMonitor:
    """Follows one search's pace over its last 2 (n + 2) steps: enough to renew a model twice."""

    def __init__(self, samples: Samples, n: int) -> None:
        self._samples = samples
        self._trail: deque[Floats] = deque(maxlen=2 * (n + 2))

    def cannot_catch_up(self, plan: Plan, ratio: float, y: Floats, from_known_end: float) -> bool:
        """Called after each step, with the outputs `y` that the centre then has."""
        samples, merit = self._samples, plan.merit
        self._trail.append(y)
        now = merit.of(y)
        full = len(self._trail) == self._trail.maxlen
        pace = abs(merit.of(self._trail[0]) - now) if full else np.inf
        if merit.restoring:
            return now > _REACH_FEASIBILITY * pace
        if pace < _STALLED * plan.negligible:
            return True
        behind = now - merit.of(samples.best.y)
        if behind <= 0 or not samples.has_feasible:
            return False
        # A well predicted step that stopped short of the radius has found the valley's floor.
        if plan.is_interior and 0.5 < ratio < 2 and len(self._trail) > 2:
            pace = min(pace, merit.of(plan.origin) - now)
        return from_known_end < _SAME_VALLEY or behind > _CATCH_UP * pace
