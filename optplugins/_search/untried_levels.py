"""Starting points that differ from a known one in a discrete variable."""

from collections import deque

import numpy as np

from optplugins._core.algorithm import Context
from optplugins._numerics.arrays import Floats

_REMEMBERED = 200  # sets of levels; an older one may be given again


class UntriedLevels:
    """Gives the neighbours of a point, each set of discrete values once.

    A level that is worse at first may win once the other variables have adjusted.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self._tried: deque[bytes] = deque(maxlen=_REMEMBERED)

    def beside(self, u: Floats) -> Floats | None:
        space = self._context.space
        for neighbour in self._context.rng.permutation(space.neighbours(u)):
            if (levels := neighbour[space.grid.discrete].tobytes()) not in self._tried:
                self._tried.append(levels)
                return np.asarray(neighbour)
        return None
