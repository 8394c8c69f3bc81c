"""Ways to choose points in the unit cube."""

from collections import deque
from typing import Literal

import numpy as np
import scipy

from optplugins._arrays import Floats
from optplugins._space import Space

_REMEMBERED = 200
_CHOICES = 50  # how far along its list the other values of an unordered variable are taken


def latin_hypercube(rng: np.random.Generator, count: int, n: int) -> Floats:
    """One point in each of `count` equal slices of every axis."""
    return (rng.random((count, n)).argsort(axis=0) + rng.random((count, n))) / max(count, 1)


def sparsest(
    candidates: Floats, taken: Floats, count: int, rule: Literal["minimum", "sum"] = "minimum"
) -> Floats:
    """`count` candidates, each the farthest from `taken` and from those chosen before it."""
    combine = np.minimum if rule == "minimum" else np.add
    start = np.inf if rule == "minimum" else 0.0
    distance = combine.reduce(
        scipy.spatial.distance.cdist(candidates, taken), axis=1, initial=start
    )
    chosen = []
    for _ in range(count):
        chosen.append(int(distance.argmax()))
        distance = combine(distance, np.linalg.norm(candidates - candidates[chosen[-1]], axis=1))
        distance[chosen] = -np.inf
    return candidates[chosen]


def neighbours(space: Space, u: Floats) -> Floats:
    """The points one level away in one discrete variable; any level, if it has no order."""
    rows = []
    for axis in np.flatnonzero(space.levels > 1):
        levels = space.levels[axis]
        shifts = np.arange(-_CHOICES, _CHOICES + 1) if space.unordered[axis] else np.array([-1, 1])
        for place in u[axis] + shifts[shifts != 0] / levels:
            if 0 < place < 1:
                rows.append(np.where(np.arange(len(u)) == axis, place, u))
    return space.snap(np.reshape(rows, (-1, len(u))))


class UntriedLevels:
    """Gives the `neighbours` of a point, each set of discrete values once.

    A level that is worse at first may win once the other variables have adjusted.
    """

    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        self._space, self._rng = space, rng
        self._tried: deque[bytes] = deque(maxlen=_REMEMBERED)

    def beside(self, u: Floats) -> Floats | None:
        discrete = self._space.levels > 0
        for neighbour in self._rng.permutation(neighbours(self._space, u)):
            if (levels := neighbour[discrete].tobytes()) not in self._tried:
                self._tried.append(levels)
                return np.asarray(neighbour)
        return None
