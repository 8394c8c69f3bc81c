"""When to give up a local search, so that its evaluations go to another start."""

from collections import deque
from dataclasses import dataclass, field

import numpy as np

from optplugins._arrays import Floats
from optplugins._parts.samples import Samples
from optplugins._parts.trust.planner import Plan

_REMEMBERED = 200
_SAME_VALLEY = 0.02
_HOPE = 10.0  # a search goes on while this many times its recent gain would catch up
_HOPE_OF_FEASIBILITY = 30.0
_STALLED = 30.0  # times a negligible gain


@dataclass
class Lessons:
    """What the local searches of one run learn from each other."""

    ends: deque[Floats] = field(default_factory=lambda: deque(maxlen=_REMEMBERED))
    retries: int = 0  # failed steps that were tried again nearly unchanged
    rescues: int = 0  # those that then succeeded

    @property
    def failures_look_random(self) -> bool:
        return 3 * (self.rescues + 1) > self.retries


def distance_to(places: list[Floats], u: Floats) -> float:
    """Along the axis on which the nearest of `places` differs most; infinite if there is none."""
    return float(np.abs(np.array(places) - u).max(axis=1).min()) if places else np.inf


class Prospects:
    """Follows one search's pace over its last 2 (n + 2) steps."""

    def __init__(self, samples: Samples, n: int) -> None:
        self._samples = samples
        self._trail: deque[Floats] = deque(maxlen=2 * (n + 2))

    def are_gone(self, plan: Plan, ratio: float, y: Floats, from_known_end: float) -> bool:
        """Called after each step, with the outputs `y` that the centre then has."""
        samples, merit = self._samples, plan.merit
        self._trail.append(y)
        now = merit.of(samples, y)
        full = len(self._trail) == self._trail.maxlen
        pace = abs(merit.of(samples, self._trail[0]) - now) if full else np.inf
        if merit.restoring:
            return now > _HOPE_OF_FEASIBILITY * pace
        if pace < _STALLED * plan.negligible:
            return True
        behind = now - merit.of(samples, samples.best_y)
        if behind <= 0 or not samples.has_feasible:
            return False
        # A well predicted step that stopped short of the radius has found the valley's floor.
        if plan.length < 0.9 and 0.5 < ratio < 2 and len(self._trail) > 2:
            pace = min(pace, merit.of(samples, plan.origin) - now)
        return from_known_end < _SAME_VALLEY or behind > _HOPE * pace
