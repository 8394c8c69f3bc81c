"""The box that is searched for a front, where bounds are missing or huge."""

import numpy as np

from optplugins._core.evaluations import Evaluations
from optplugins._core.front import FrontProgress
from optplugins._core.region import MARGIN, Change, SearchRegion
from optplugins._numerics.arrays import Floats
from optplugins._numerics.pareto import Scale, end_rows, is_nondominated, spread_rows

_MOST_MEMBERS = 24
_PRESSING = 0.25  # the share of them at a side that makes it give way, as one end there does
_WORTH_GROWING = 0.02  # of the front's extent; an end that flattens out is not followed for ever


class FrontRegion(SearchRegion):
    """Its elite is a sample of the front, which the box always covers.

    Until a design is feasible, it follows the violation as for one objective.
    """

    def forget(self) -> None:
        super().forget()
        self._f: Floats | None = None  # the objectives of the elite
        self._progress, self._since_growth = FrontProgress(), FrontProgress(_WORTH_GROWING)

    def observe(self, results: Evaluations, cost: int) -> None:
        feasible = results[np.flatnonzero(results.feasible)]
        if self._f is None and not len(feasible):
            return super().observe(results, cost)
        self._clock += cost
        if not len(feasible):
            return None
        x, f = feasible.x, feasible.objectives
        if self._progress.has_gained(f):
            self._mark, self._gained_at = (0.0, 0.0), self._clock
        if self._f is not None:
            x, f = np.vstack((self._elite, x)), np.vstack((self._f, f))
        rows = np.flatnonzero(is_nondominated(f))
        rows = rows[spread_rows(f[rows], _MOST_MEMBERS)]
        rows = rows[f[rows, 0].argsort(kind="stable")]
        self._elite, self._f, self._ranks = x[rows], f[rows], 1j * f[rows, 0]
        return None

    def _covered(self) -> Floats:
        return super()._covered() if self._f is None else self._elite

    def _follow(self, alone: bool, noisy: bool) -> bool:
        if self._f is None:
            return super()._follow(alone, noisy)
        scale, t = Scale(self._f), self._extent.coordinates(self._elite)
        gaps, is_farthest = self._gaps(t)
        gaps = gaps[scale.proper | (gaps < 0).any(axis=(1, 2))]
        ends = self._gaps(t[end_rows(scale(self._f), scale.proper)])[0]
        is_pressed = ((gaps <= MARGIN).mean(axis=0) >= _PRESSING) | (ends <= MARGIN).any(axis=0)
        is_pressed &= ~is_farthest
        has_gained = is_pressed.any() and self._since_growth.has_gained(self._f)
        if not (has_gained or (gaps < 0).any()):
            return False
        # Only a front that moves as a whole is far from its goal.
        heading = 1.0 * is_pressed[1] - is_pressed[0]
        goes_on = (heading * self._streaks > 0) & (gaps <= 2 * MARGIN).all(axis=0).any(axis=0)
        self._streaks = np.where(goes_on, self._streaks + heading, heading)
        self._pace = self._clock - self._changed_at
        factors = np.maximum(self._growth_factors() / 2, 1.0 + is_pressed.any(axis=0))
        return self._resize(self._reach * factors, Change.WIDENED) is not None
