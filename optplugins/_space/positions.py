"""Values of variables as positions, on which every discrete value is a whole number."""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import TypeAlias

import numpy as np

from optplugins._numerics.arrays import Floats
from optplugins._space.variables import Choice, Integer, Real, Variable, is_numeric

Box: TypeAlias = tuple[Floats, Floats]  # the least and the greatest position of each variable

_EPS = float(np.finfo(float).eps)
_SINGLE_PRECISION = 1.2e-7  # relative; designs often pass through float32
_LARGEST_SHARE, _LEAST_SHARE = 1e-3, 1e-9  # of the gap between two values, that rounding can be


class Positions:
    """A position is the value itself, the number of steps, or the place in a sorted list.

    All methods take rows of designs. Positions between and beyond the listed values are fractions.
    """

    def __init__(self, variables: Sequence[Variable]) -> None:
        self.tables = {i: _table(v) for i, v in enumerate(variables) if isinstance(v, Choice)}
        steps = {i: _Steps(v) for i, v in enumerate(variables) if isinstance(v, Real) and v.step}
        limits = [
            (0, len(v.values) - 1) if isinstance(v, Choice) else (v.lo, v.hi) for v in variables
        ]
        self.lo, self.hi = np.array(limits, dtype=float).T.copy()
        self.whole = np.array([isinstance(v, Integer | Choice) for v in variables])
        self.log = np.array([not isinstance(v, Choice) and bool(v.log) for v in variables])
        self.unordered = np.array([isinstance(v, Choice) and not is_numeric(v) for v in variables])
        self.shift = np.zeros(len(variables))  # added to a position before its logarithm is taken
        self._steps = steps
        for column, grid in steps.items():
            self.lo[column], self.hi[column], self.whole[column] = grid.first, grid.last, True
            self.shift[column] = self.log[column] and max(grid.origin / grid.step, 1.0)
        self.are_values = not (steps or self.tables)

    def of(self, x: Floats) -> Floats:
        positions = x.copy()
        for column, table in self.tables.items():
            values = x[:, column]
            gaps = np.diff(table)[[0, -1]] if len(table) > 1 else np.ones(2)
            beyond = (values - np.clip(values, table[0], table[-1])) / gaps[1 * (values > table[0])]
            positions[:, column] = np.interp(values, table, np.arange(len(table))) + beyond
        for column, grid in self._steps.items():
            positions[:, column] = grid.count(x[:, column])
        return positions

    def values(self, positions: Floats) -> Floats:
        """The inverse of `of`, for whole positions within the bounds."""
        if self.are_values:
            return positions
        x = positions.copy()
        for column, table in self.tables.items():
            x[:, column] = table[positions[:, column].astype(int)]
        for column, grid in self._steps.items():
            x[:, column] = grid.value(positions[:, column])
        return x

    def nearest(self, x: Floats, box: Box | None = None) -> Floats:
        """Each value as the nearest one within the bounds, or within `box`."""
        positions = self.of(x)
        positions = np.where(self.whole, np.rint(positions), positions)
        return self.values(np.clip(positions, *(box or (self.lo, self.hi))))

    def pitch(self, positions: Floats) -> Floats:
        """The change of each value from one position to the next, near `positions`."""
        pitch = np.ones(positions.shape)
        for column, table in self.tables.items():
            if len(table) > 1:
                levels = np.arange(len(table))
                pitch[:, column] = np.interp(positions[:, column], levels, np.gradient(table))
        for column, grid in self._steps.items():
            pitch[:, column] = grid.step
        return pitch

    def tidied(self, x: Floats, precision: float = _SINGLE_PRECISION) -> Floats:
        """With the allowed value in place of one that differs from it only by rounding."""
        nearest = self.nearest(x)
        gap, size = self.pitch(self.of(nearest)), np.abs(nearest)
        listed = np.clip(precision * size, _LEAST_SHARE * gap, _LARGEST_SHARE * gap)
        tolerance = np.maximum(listed * self.whole, 4 * _EPS * size)
        with np.errstate(all="ignore"):
            return np.where(np.abs(x - nearest) <= tolerance, nearest, x)


class _Steps:
    """The grid of a `Real` with a step: from lo, else from hi, else from 0."""

    def __init__(self, variable: Real) -> None:
        assert variable.step is not None
        self._lo, self._hi, self.step = variable.lo, variable.hi, variable.step
        self.origin = next((end for end in (self._lo, self._hi) if math.isfinite(end)), 0.0)
        # Whole numbers divided by a power of ten give the float that prints shortest.
        decimals = [_decimals(number) for number in (self.origin, self.step)]
        self._divisor, self._start, self._stride = 1.0, self.origin, self.step
        if None not in decimals:
            self._divisor = 10.0 ** max(filter(None, decimals), default=0)
            self._start, self._stride = np.rint(
                self._divisor * np.array([self.origin, self.step])
            ).tolist()
        self.first = 0.0 if math.isfinite(self._lo) else -math.inf
        slack = _LEAST_SHARE + 4 * _EPS * abs(self._hi) / self.step
        self.last = float(np.floor((self._hi - self.origin) / self.step + slack))

    def value(self, count: Floats) -> Floats:
        return np.clip((self._start + count * self._stride) / self._divisor, self._lo, self._hi)

    def count(self, value: Floats) -> Floats:
        """Exactly whole for a value on the grid."""
        count = (value - self.origin) / self.step
        whole = np.clip(np.rint(count), self.first, self.last)
        return np.where(self.value(whole) == value, whole, count)


def _decimals(number: float) -> int | None:
    """The digits after the point, if the number is a short decimal but for rounding."""
    short = Decimal(f"{number:.12g}")
    decimals = max(0, -int(short.normalize().as_tuple().exponent))
    is_exact = abs(float(short) - number) <= 4 * _EPS * abs(number)
    return decimals if is_exact and decimals <= 22 else None  # up to there, 10**k is exact


def _table(choice: Choice) -> Floats:
    return np.sort(
        np.array(choice.values if is_numeric(choice) else range(len(choice.values)), float)
    )
