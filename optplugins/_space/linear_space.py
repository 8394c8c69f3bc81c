"""The unit cube of a problem with linear constraints: every point decodes to an allowed design."""

import zlib

import numpy as np

from optplugins._numerics.arrays import Bools, Floats
from optplugins._numerics.polytope import pulled_in, relaxed, shortest_step
from optplugins._numerics.qp import Region
from optplugins._space.domain import Domain
from optplugins._space.elimination import NO_SOLUTION, Elimination
from optplugins._space.integer_program import first_allowed, nearest_design
from optplugins._space.positions import Box
from optplugins._space.space import Space

_FAR = 0.3  # a point this far outside lands anywhere between the boundary and halfway to the centre
_FINE_LEVELS = 20  # with fewer, a move by one level would already count as far
# By whether a repair is to be thorough: sweeps of relaxation, which are enough for a few rows but
# not for a long chain of them; and ways to round, before an integer program is solved.
_SWEEPS, _ROUNDINGS = {True: 40, False: 10}, {True: 9, False: 3}
_FEW = 8  # points; `snap` solves programs for no more, as it is also given clouds of candidates
_NEARLY = 1e-5  # a design with a few digits lies this near to an equality, and has a place
_WHOLE = 1e-9  # the error that rounding may leave in a level, or in a row of discrete variables


class LinearSpace(Space):
    """Equalities take axes away. A point that breaks an inequality stands for one that does not.

    Local searches keep inside by `steps_from`. The others learn where their points were moved.
    """

    has_linear = True

    def __init__(self, domain: Domain, box: Box) -> None:
        assert domain.linear is not None
        self._system, positions = domain.linear, domain.positions
        lo, hi = positions.values(np.array(box))
        self._reduced = reduced = Elimination(self._system, lo, hi, ~positions.whole)
        pinned = box[1].copy()
        pinned[reduced.dependent] = box[0][reduced.dependent]
        super().__init__(domain, (box[0], pinned))
        self.box, columns = box, reduced.columns
        self._origin, self._widths = lo[columns], (hi - lo)[columns]
        self._is_level = positions.whole[columns]
        self._is_fine = ~self._is_level | ((box[1] - box[0])[columns] >= _FINE_LEVELS)
        self._of_levels = ~reduced.normals[:, ~self._is_level].any(axis=1)
        self._limits = reduced.room + np.where(self._of_levels, _WHOLE, reduced.margin / 2 + 1e-15)
        self._anchor = self._allowed_design(lo)

    def decode(self, u: Floats) -> Floats:
        return self._allowed(super().decode(u), spread=True)

    def contains(self, x: Floats) -> Bools:
        return super().contains(x) & self._system.holds(x)

    @np.errstate(all="ignore")
    def places(self, x: Floats) -> Floats:
        dependent, pinned = self._reduced.dependent, x.copy()
        pinned[:, dependent] = self._lo[dependent]
        miss = np.abs(self._reduced.onto_equalities(x) - x)
        is_placed = (miss <= _NEARLY * (self.box[1] - self.box[0])).all(axis=1, keepdims=True)
        return np.where(is_placed, super().places(pinned), np.nan)

    def nearest(self, x: Floats) -> Floats:
        onto = super().nearest(self._reduced.onto_equalities(super().nearest(x)))
        return np.where(self.contains(x)[:, None], x, self._allowed(onto, spread=False))

    def snap(self, u: Floats) -> Floats:
        """Of many points, some may be left for `decode` to repair."""
        x = super().decode(u)
        repaired = self._repaired(x, spread=True, thorough=len(u) <= _FEW)
        moved = (repaired != x).any(axis=1, keepdims=True)
        return np.where(moved | self.grid.discrete, self.encode(repaired), u)

    def steps_from(self, u: Floats) -> Region:
        """Exact, but for logarithmic axes and unevenly listed values."""
        reduced, positions, x = self._reduced, self._positions, super().decode(u[None])
        here = positions.of(x)
        slopes = positions.pitch(here) * self._span * np.where(self._log, here + positions.shift, 1)
        normals = np.zeros((len(reduced.room), self.width))
        normals[:, reduced.columns] = reduced.normals * slopes[0, reduced.columns] / self._widths
        room = reduced.room - reduced.normals @ self._scaled(x)[0]
        return Region(normals[:, self._free], np.maximum(room, 0.0), -u, 1 - u)

    def first_from(self, index: int) -> tuple[int, Floats] | None:
        if self.size is None:
            return None
        reduced, rows = self._reduced, np.zeros((len(self._limits), self.width))
        rows[:, reduced.columns] = reduced.normals / self._widths
        limits = self._limits + rows[:, reduced.columns] @ self._origin
        box, columns = (self._lo, self._hi), self._free.tolist()
        number = first_allowed(self._positions, box, columns, rows, limits, index)
        found = None if number is None else super().first_from(number)
        return found and (found[0], self._allowed(found[1], spread=False))

    def _allowed_design(self, x: Floats) -> Floats:
        """One that stands in where all else fails."""
        middle = self._with_scaled(x[None], self._reduced.centre[None], np.full((1, len(x)), 0.5))
        design = self._reduced.completed(self._repaired(middle, spread=False, thorough=True))
        if not self.contains(design)[0]:
            raise ValueError(NO_SOLUTION)
        return design

    def _allowed(self, x: Floats, spread: bool) -> Floats:
        x = self._reduced.completed(self._repaired(x, spread, thorough=True))
        return np.where(self._system.holds(x)[:, None], x, self._anchor)

    def _repaired(self, x: Floats, spread: bool, thorough: bool) -> Floats:
        """With `spread`, far points end up inside; else random ones would all lie on faces."""
        reduced = self._reduced
        if not len(rows := np.flatnonzero(self._breaks(x).any(axis=1))):
            return x
        x, given = x.copy(), self._scaled(x[rows])
        rng = np.random.default_rng(zlib.crc32(given.tobytes()))  # so that a call can be repeated
        every = np.ones(given.shape[1], dtype=bool)
        s = relaxed(given, reduced.normals, reduced.room, every, _SWEEPS[thorough])
        squares = spread * np.square(s - given)[:, self._is_fine].sum(axis=1)
        inwards = rng.random(len(s)) * squares / (squares + _FAR**2)
        s = pulled_in(s, reduced.normals, reduced.room, reduced.centre, inwards)
        if not self._is_level.any():
            x[rows] = self._with_scaled(x[rows], s, None)
            return x
        for attempt in range(_ROUNDINGS[thorough]):
            tried = self._with_scaled(x[rows], s, self._thresholds(x[rows], s, attempt, rng))
            tried, is_mended = self._mended(tried, thorough)
            x[rows[is_mended]] = tried[is_mended]
            if not len(rows := rows[~is_mended]):
                return x
            s = s[~is_mended]
        for row in rows if thorough else ():
            x[row] = self._solved(x[row], rng)
        return x

    def _thresholds(self, x: Floats, s: Floats, attempt: int, rng: np.random.Generator) -> Floats:
        """The fraction of a level from which each position is rounded up.

        Systematic sampling keeps the sum of neighbouring variables, or of all when they are
        shuffled. One threshold for all keeps their order.
        """
        offsets = rng.random((len(x), 1))
        if attempt % 3 == 2:
            return offsets
        columns = self._reduced.columns[self._is_level]
        columns = rng.permutation(columns) if attempt % 3 else columns
        fractions = self._positions.of(self._with_scaled(x, s, None))[:, columns] % 1
        thresholds = np.full(x.shape, 0.5)
        thresholds[:, columns] = 1 - (offsets + fractions.cumsum(axis=1) - fractions) % 1
        return thresholds

    def _mended(self, x: Floats, thorough: bool) -> tuple[Floats, Bools]:
        """The designs with their continuous values adjusted to the levels, and which then hold."""
        reduced, free = self._reduced, ~self._is_level
        normals, room = reduced.normals[~self._of_levels], reduced.room[~self._of_levels]
        is_possible = ~self._breaks(x)[:, self._of_levels].any(axis=1)
        if len(room) and is_possible.any():
            s = relaxed(self._scaled(x), normals, room, free, _SWEEPS[thorough])
            excess = s @ normals.T - room - 2 * reduced.margin[~self._of_levels]
            for row in np.flatnonzero(is_possible & (excess > 1e-15).any(axis=1) & thorough):
                for slack in (0.0, 2 * reduced.margin[~self._of_levels] + 1e-15):
                    left, here = room + slack - normals @ s[row], s[row, free]
                    step = shortest_step(Region(normals[:, free], left, -here, 1 - here))
                    if step is not None:
                        s[row, free] += step
                        break
            x = np.where(self._whole, x, self._with_scaled(x, s, None))
        return x, is_possible & self._system.holds(reduced.completed(x))

    def _solved(self, x: Floats, rng: np.random.Generator) -> Floats:
        # Uneven units break ties, which would else always fall on the same variables.
        units = np.maximum(self.box[1] - self.box[0], 1e-300) * rng.uniform(1, 2, len(x))
        start = self._reduced.completed(x[None])[0]
        found = nearest_design(self._positions, self._system, self.box, start, units)
        mended: Floats = x if found is None else self._mended(found[None], thorough=True)[0][0]
        return mended

    def _breaks(self, x: Floats) -> Bools:
        breaks: Bools = self._scaled(x) @ self._reduced.normals.T > self._limits
        return breaks

    def _scaled(self, x: Floats) -> Floats:
        scaled: Floats = (x[:, self._reduced.columns] - self._origin) / self._widths
        return scaled

    def _with_scaled(self, x: Floats, s: Floats, thresholds: Floats | None) -> Floats:
        """`x` with the limited variables at `s`, rounded to levels by `thresholds` if any."""
        x, positions = x.copy(), self._positions
        x[:, self._reduced.columns] = self._origin + s * self._widths
        if thresholds is None:
            return np.clip(x, *positions.values(np.array(self.box)))
        between = positions.of(x)
        rounded = np.floor(between + 1 - np.clip(thresholds, _WHOLE, 1 - _WHOLE))
        return positions.values(np.clip(np.where(self._whole, rounded, between), *self.box))
