"""The map between users' designs `x` and the unit cube `u` that algorithms search."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from optplugins._numerics.arrays import Floats, as_floats
from optplugins._space.grid import Grid
from optplugins._space.variables import Bounds, Choice, Integer, Variable, is_numeric, parse_bounds

_TILE_ENTRIES = 4096  # up to this size, whole arrays of constants are quicker than broadcasting


class Space:
    """Fixed variables have no axis in the cube. On a discrete axis, each value is a level.

    Levels are not evenly spaced on a logarithmic axis, so searches ask `grid` for neighbours.
    """

    def __init__(self, bounds: Bounds) -> None:
        self.variables = parse_bounds(bounds)
        variables = list(self.variables.values())
        self.width = len(variables)
        # A choice is handled as an integer position in its table of x values.
        self._tables = {i: _table(v) for i, v in enumerate(variables) if isinstance(v, Choice)}
        limits = [
            (0, len(v.values) - 1) if isinstance(v, Choice) else (v.lo, v.hi) for v in variables
        ]
        self._lo, self._hi = np.array(limits, dtype=float).T.copy()
        self._whole = np.array([isinstance(v, Integer | Choice) for v in variables])
        self._log = np.array([not isinstance(v, Choice) and v.log for v in variables])

        free = self._lo < self._hi
        free[0] |= not free.any()  # a cube needs an axis, if only with a single level
        self._free = np.flatnonzero(free)
        self._plain = bool(free.all() and not self._whole.any() and not self._log.any())
        self._start = self._warp(self._lo - 0.5 * self._whole)
        self._end = self._warp(self._hi + 0.5 * self._whole)
        self._span = np.where(self._end > self._start, self._end - self._start, 1.0)
        short = self._start + self._span < self._end  # by rounding; u = 1 must reach the bound
        self._span[short] = np.nextafter(self._span[short], np.inf)

        self._constants = np.array((self._start, self._span, self._hi)).tobytes()

        counted = self._whole | (self._lo == self._hi)
        self.levels = np.where(counted, self._hi - self._lo + 1, 0)[free].astype(np.int64)
        self.unordered = np.array([isinstance(v, Choice) and not is_numeric(v) for v in variables])[
            free
        ]
        self.grid = Grid(
            self.levels, self.unordered, self._lo[free], self._log[free], self._span[free]
        )
        self.continuous = np.flatnonzero(self.levels == 0)  # the axes that a gradient can move
        self.size: int | None = math.prod(self.levels.tolist()) or None

    def decode(self, u: Floats) -> Floats:
        """Rows of the unit cube as designs, inside the bounds whatever the rounding."""
        # Unlike clip, fmax and fmin also replace NaN.
        if self._plain:
            start, span, hi = self._as_rows(len(u))
            return np.fmin(np.fmax(u, 0.0) * span + start, hi)
        full = np.zeros((len(u), self.width))
        full[:, self._free] = u
        x = self._start * (1.0 - full) + self._end * full
        x[:, self._log] = np.exp(x[:, self._log])
        x[:, self._whole] = np.rint(x[:, self._whole])
        x = np.where(full <= 0, self._lo, np.where(full >= 1, self._hi, x))
        return self._look_up(np.fmin(np.fmax(x, self._lo), self._hi))

    def encode(self, x: Floats) -> Floats:
        """Rows of valid designs as points of the unit cube."""
        if self._plain:
            start, span, _ = self._as_rows(len(x))
            return (x - start) / span
        u = (self._warp(self._positions(x)) - self._start) / self._span
        return np.clip(u[:, self._free], 0.0, 1.0)

    def snap(self, u: Floats) -> Floats:
        """Move discrete coordinates to the place of the value they stand for."""
        return u if self._plain else np.where(self.grid.discrete, self.encode(self.decode(u)), u)

    def neighbours(self, u: Floats) -> Floats:
        """`grid.neighbours`, to the last digit as `encode` gives them."""
        return self.snap(self.grid.neighbours(u))

    def nth(self, index: int) -> Floats:
        """Design number `index` of a finite space, as one row."""
        x = self._lo.copy()
        for column, levels in zip(self._free, self.levels.tolist(), strict=True):
            index, level = divmod(index, levels)
            x[column] += level
        return self._look_up(x[None])

    def params(self, x: Floats) -> dict[str, Any]:
        """One design by name, with Python integers and the values of choices."""
        return {
            name: _value(variable, number)
            for (name, variable), number in zip(self.variables.items(), x.tolist(), strict=True)
        }

    def designs(self, name: str, given: Any) -> Floats:
        """Check a user's design or designs (rows, or dicts by name), and copy them to rows."""
        if isinstance(given, Mapping):
            given = [given]
        if isinstance(given, list | tuple):
            given = [self._row(name, one) if isinstance(one, Mapping) else one for one in given]
        x = as_floats(name, given)
        if x.shape == (0,) or (x.ndim < 2 and self.width == 1):
            x = x.reshape(-1, self.width)
        if x.ndim not in (1, 2) or x.shape[-1] != self.width:
            raise ValueError(
                f"{name} must have {self.width} values per point, got {given!r:.200} "
                f"of shape {x.shape}"
            )
        x = np.atleast_2d(x)
        positions = self._positions(x)
        valid = (self._lo <= positions) & (positions <= self._hi)
        valid &= ~self._whole | (positions == np.rint(positions))
        for column, table in self._tables.items():
            valid[:, column] = np.isin(x[:, column], table)
        if not valid.all():
            row, column = np.argwhere(~valid)[0]
            label, variable = list(self.variables.items())[column]
            raise ValueError(
                f"{name} gives variable {label!r} the value {x[row, column]}, "
                f"outside its bounds {variable}"
            )
        return x

    def _as_rows(self, count: int) -> tuple[Floats, ...]:
        """Start, span and upper bound, repeated where that is quicker than broadcasting."""
        if count == 1 or count * self.width > _TILE_ENTRIES:
            return self._start, self._span, self._hi
        return _tiled(self._constants, count)

    def _row(self, name: str, params: Mapping[str, Any]) -> list[Any]:
        if params.keys() != self.variables.keys():
            raise ValueError(f"{name} must name {list(self.variables)}, got {list(params)}")
        row = []
        for label, variable in self.variables.items():
            value = params[label]
            if isinstance(variable, Choice) and not is_numeric(variable):
                if value not in variable.values:
                    raise ValueError(f"{name}[{label!r}] must be in {variable}, got {value!r}")
                value = variable.values.index(value)
            row.append(value)
        return row

    def _warp(self, x: Floats) -> Floats:
        warped: Floats = np.log(x, out=x.copy(), where=self._log)
        return warped

    def _look_up(self, x: Floats) -> Floats:
        for column, table in self._tables.items():
            x[:, column] = table[x[:, column].astype(int)]
        return x

    def _positions(self, x: Floats) -> Floats:
        positions = x.copy()
        for column, table in self._tables.items():
            positions[:, column] = np.searchsorted(table, x[:, column])
        return positions


@lru_cache(maxsize=4)
def _tiled(constants: bytes, count: int) -> tuple[Floats, ...]:
    return tuple(np.frombuffer(constants).reshape(3, 1, -1).repeat(count, axis=1))


def _table(choice: Choice) -> Floats:
    return np.sort(
        np.array(choice.values if is_numeric(choice) else range(len(choice.values)), float)
    )


def _value(variable: Variable, number: float) -> Any:
    if isinstance(variable, Choice):
        if is_numeric(variable):
            return next(value for value in variable.values if float(value) == number)
        return variable.values[int(number)]
    return int(number) if isinstance(variable, Integer) else number
