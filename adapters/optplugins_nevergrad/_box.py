"""The finite box in which parameters without bounds are searched."""

import numpy as np

from optplugins._hosts import Bools, Floats
from optplugins_nevergrad._coordinates import Coordinates

_MARGIN = 0.1  # the share of the width that counts as being at a side
_GROWTH = 4.0


class Box:
    """Along a bounded coordinate, the box is the bounds."""

    def __init__(self, coordinates: Coordinates, centre: Floats) -> None:
        self._coordinates = coordinates
        self.lo, self.hi = coordinates.lo, coordinates.hi
        self._reach = coordinates.reach
        self._centre_on(centre, coordinates.open)

    def holds(self, x: Floats) -> bool:
        return bool(((self.lo <= x) & (x <= self.hi)).all())

    def follow(self, best: Floats) -> bool:
        """Move and grow where all rows of `best` are at a side or beyond; say if it did."""
        margin = _MARGIN * (self.hi - self.lo)
        low = (best <= self.lo + margin).all(axis=0) & (self.lo > self._coordinates.lo)
        high = (best >= self.hi - margin).all(axis=0) & (self.hi < self._coordinates.hi)
        return self._grow(best[0], low | high)

    def widen(self, centre: Floats) -> bool:
        """Grow wherever there is room; say if it did."""
        return self._grow(
            centre, (self.lo > self._coordinates.lo) | (self.hi < self._coordinates.hi)
        )

    def _grow(self, centre: Floats, axes: Bools) -> bool:
        self._reach = np.where(axes, _GROWTH * self._reach, self._reach)
        self._centre_on(centre, axes)
        return bool(axes.any())

    def _centre_on(self, centre: Floats, axes: Bools) -> None:
        self.lo = np.where(axes, np.maximum(centre - self._reach, self._coordinates.lo), self.lo)
        self.hi = np.where(axes, np.minimum(centre + self._reach, self._coordinates.hi), self.hi)
