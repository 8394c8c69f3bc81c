"""Finite boxes for a problem whose bounds are missing, or far wider than the region to search."""

import numpy as np

from optplugins._numerics.arrays import Floats
from optplugins._numerics.messages import some
from optplugins._space.domain import Domain
from optplugins._space.elimination import NO_SOLUTION
from optplugins._space.integer_program import nearest_design
from optplugins._space.linear_space import LinearSpace
from optplugins._space.positions import Box
from optplugins._space.space import Space
from optplugins._space.variables import LARGEST_EXACT_INTEGER

_REACH = 2.0  # scales: a search's first step is about a quarter of its box
_FAR_WIDER = 1e3  # times the size of x0; a local search mends less by itself, and as quickly
# Ranges in the user's units that count as far too wide where x0 is 0, and where there is no x0.
_WIDE_FROM_ZERO, _WIDE = 2e3, 1e4
_FARTHEST = 1e20  # scales from the start; other solvers, too, take this for infinity
_LARGEST = 1e300  # the width of a box must stay finite


class Extent:
    """Coordinates `t` are positions, or their logarithms on a logarithmic axis.

    A box reaches from a centre to both sides, as far as `lo` and `hi`; an infinite reach takes all
    of an axis. `start` and `reach` are those of the first box.
    """

    @np.errstate(all="ignore")
    def __init__(self, domain: Domain, x0: Floats, scales: Floats | None = None) -> None:
        """Where `scales` of an earlier search are given, they count in place of the size of x0."""
        self._domain, self._positions = domain, domain.positions
        positions = self._positions
        if (bounds := _tightened(domain, (positions.lo, positions.hi), thorough=True)) is None:
            raise ValueError(NO_SOLUTION)
        self._bounds = bounds
        lo, hi = self._warp(np.array(self._bounds))
        given = np.array([getattr(v, "scale", None) for v in domain.variables.values()], float)
        is_endless = ~(self._bounds[1] - self._bounds[0] < _LARGEST)
        if not len(x0) and scales is None and (lost := is_endless & np.isnan(given)).any():
            raise ValueError(
                f"without finite bounds on {some(np.array(domain.names)[lost].tolist())}, the "
                "search needs a place to start: give x0, or op.Real(lo, hi, scale=...) with the "
                "size of a first step"
            )
        x = positions.nearest(
            x0 if len(x0) else np.where(positions.log, 1.0, 0.0)[None], self._bounds
        )
        pitch, size = positions.pitch(positions.of(x))[0], np.abs(x).max(axis=0)
        is_ranged = ~np.isin(np.arange(domain.width), list(positions.tables))
        typical = min(1.0, size[is_ranged].max(initial=0.0) or 1.0) if len(x0) else 1.0
        is_zero, width = size < 1e-9 * typical, (hi - lo) * pitch
        if scales is None:
            scales = np.where(is_zero, typical, size)
            is_far_wider = width >= np.where(
                is_zero, _WIDE_FROM_ZERO, _FAR_WIDER * np.maximum(size, typical)
            )
            is_far_wider &= bool(len(x0))
        else:
            is_far_wider = (width > _FAR_WIDER * 2 * _REACH * scales) & (scales > 0)
            scales = np.where(scales > 0, scales, np.where(is_zero, typical, size))
        scales = np.where(np.isnan(given), scales, given)
        is_narrow = is_ranged & (is_endless | ~np.isnan(given) | (is_far_wider & ~positions.log))
        steps = np.where(positions.log, np.log1p(scales / size), scales / pitch)
        steps = np.minimum(np.maximum(steps, positions.whole & ~positions.log), _LARGEST)

        self.start, spread = self._first_centre(x, np.where(is_narrow, steps, hi - lo))
        self.reach: Floats = np.where(is_narrow, _REACH * steps + spread, np.inf)
        self.is_narrow, self.is_endless = is_narrow, is_endless
        self.can_shrink = (is_narrow | (width >= _WIDE)) & is_ranged & ~positions.log
        self.unit: Floats = np.maximum(1 / pitch, positions.whole)  # 1 in the user's units
        self.least_reach = np.where(np.isnan(given), np.minimum(self.reach, self.unit), self.reach)
        far = np.where(positions.log, np.log(_FARTHEST), _FARTHEST * np.maximum(steps, self.unit))
        self.halfway: Floats = np.where(positions.log, far / 2, far / np.sqrt(_FARTHEST))
        cap = self._warp(np.where(positions.whole, LARGEST_EXACT_INTEGER, 10 * _LARGEST))
        self.lo = np.fmax(np.where(np.isinf(lo), self.start - far, lo), -cap)
        self.hi = np.minimum(np.where(np.isinf(hi), self.start + far, hi), cap)
        self.lo, self.hi = np.where(is_endless, (self.lo, self.hi), (lo, hi))
        self.is_bound = np.array((self.lo == lo, self.hi == hi))  # else just the farthest it goes

    def coordinates(self, x: Floats) -> Floats:
        return self._warp(self._positions.of(x))

    def sides(self, centre: Floats, reach: Floats) -> Floats:
        return np.array((np.maximum(centre - reach, self.lo), np.minimum(centre + reach, self.hi)))

    def box(self, centre: Floats, reach: Floats) -> Box:
        positions, sides = self._positions, self.sides(centre, reach)
        at_bound = self.is_bound & (sides == (self.lo, self.hi))
        sides[:, positions.log] = np.exp(sides[:, positions.log]) - positions.shift[positions.log]
        sides = np.where(positions.whole, (np.floor(sides[0]), np.ceil(sides[1])), sides)
        lo, hi = np.where(at_bound, self._bounds, np.clip(sides, *self._bounds))
        return _tightened(self._domain, (lo, hi)) or (lo, hi)

    def space(self, box: Box) -> Space:
        """Raises a ValueError if no design in the box is allowed."""
        space = (Space if self._domain.linear is None else LinearSpace)(self._domain, box)
        space.cuts = np.array(box) != self._bounds
        return space

    def _first_centre(self, x: Floats, units: Floats) -> tuple[Floats, Floats]:
        """The middle of all starts, and how far they lie from it. One of them must be allowed."""
        domain, positions = self._domain, self._positions
        if domain.linear is not None and not domain.allows(x).any():
            units = units * np.where(positions.log, positions.of(x)[0] + positions.shift, 1.0)
            # The solver's tolerance counts in these units, so a huge range would hide the others.
            units = np.minimum(units, _FAR_WIDER * np.maximum(np.abs(positions.of(x)[0]), 1.0))
            units = np.where(units > 0, units, 1.0)
            found = nearest_design(positions, domain.linear, self._bounds, x[0], units)
            if found is None:
                raise ValueError(NO_SOLUTION)
            x = np.vstack((x, found))
        t = self.coordinates(x)
        lo, hi = t.min(axis=0), t.max(axis=0)
        return lo / 2 + hi / 2, hi / 2 - lo / 2

    def _warp(self, positions: Floats) -> Floats:
        shifted = positions + self._positions.shift
        warped: Floats = np.log(shifted, out=positions.astype(float), where=self._positions.log)
        return warped


def _tightened(domain: Domain, box: Box, thorough: bool = False) -> Box | None:
    """Fractions that sum to 1 need no upper bounds of their own. None if nothing is left."""
    if domain.linear is None:
        return box
    positions = domain.positions
    ends = domain.linear.tightened(*positions.values(np.array(box)))
    lo, hi = positions.of(np.array(domain.linear.enclosed(*ends) if thorough else ends))
    lo, hi = np.where(positions.whole, (np.ceil(lo), np.floor(hi)), (lo, hi))
    return None if (lo > hi).any() else (lo, hi)
