"""Where the levels of the discrete axes lie in the unit cube, and which are neighbours."""

import numpy as np

from optplugins._numerics.arrays import Bools, Floats, Ints

_MOST_CHOICES = 50  # to either side in an unordered list; a longer one would flood a search


class Grid:
    """Level k of an axis stands for the value `first` + k, and owns the values that round to it.

    Every method takes one point (n,) or rows (k, n), and leaves continuous axes as they are.
    """

    def __init__(
        self, levels: Ints, unordered: Bools, first: Floats, log: Bools, span: Floats
    ) -> None:
        """`span` is the length of each axis in values, or in their logarithms where `log`."""
        self.discrete: Bools = levels > 0
        self._last = np.maximum(levels - 1, 0)
        self._unordered = unordered
        self._span = span
        self._log = np.flatnonzero(log & self.discrete & (levels > 1))
        self._edge = first[self._log] - 0.5  # the value at u = 0

    def level(self, u: Floats) -> Floats:
        """The level's number, with a fraction where `u` lies between two."""
        level = u * self._span - 0.5
        if len(self._log):
            level[..., self._log] = self._edge * np.expm1((u * self._span)[..., self._log]) - 0.5
        return np.where(self.discrete, level, u)

    def place(self, level: Floats) -> Floats:
        """The inverse of `level`. A number beyond an end stands for that end."""
        offset = np.clip(level, 0, self._last) + 0.5
        if len(self._log):
            offset[..., self._log] = np.log1p(offset[..., self._log] / self._edge)
        return np.where(self.discrete, offset / self._span, level)

    def shifted(self, u: Floats, steps: Floats) -> Floats:
        """`u` moved by whole `steps` of levels, as far as the ends allow; 0 changes nothing."""
        moved = self.place(np.rint(self.level(u)) + steps)
        return np.where(self.discrete & (steps != 0), moved, u)

    def spacing(self, u: Floats) -> Floats:
        """The distance within which both neighbouring levels lie; 0 on a continuous axis."""
        gap = np.zeros(u.shape) + self.discrete
        if len(self._log):  # the gap below is the wider one, but the first level has none
            upper = np.maximum(np.rint(self.level(u)[..., self._log]), 1)
            gap[..., self._log] = np.log1p(1 / (self._edge + upper - 0.5))
        return gap / self._span

    def ends(self) -> tuple[Floats, Floats]:
        """The places of the first and the last level; 0 and 1 on a continuous axis."""
        return self.place(np.zeros(len(self._last))), self.place(np.maximum(self._last, 1.0))

    def neighbours(self, u: Floats) -> Floats:
        """The points one level from `u` on one axis; any level, if the axis has no order."""
        level, rows = np.rint(self.level(u)), []
        for axis in np.flatnonzero(self._last):
            reach = _MOST_CHOICES if self._unordered[axis] else 1
            for step in range(-reach, reach + 1):
                if step and 0 <= level[axis] + step <= self._last[axis]:
                    rows.append(np.where(np.arange(len(u)) == axis, step, 0.0))
        return self.shifted(u, np.reshape(rows, (-1, len(u))))
