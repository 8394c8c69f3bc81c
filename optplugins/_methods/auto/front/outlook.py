"""What a run at a place is expected to add to the front.

The gain of an objective vector is the most by which it beats, in any one objective, the member
that comes nearest to dominating it (Balling, 2003; Svenson and Santner, 2016). That is greatest
beyond the ends and in the widest gaps, and costs little for any number of objectives.
"""

from typing import NamedTuple

import numpy as np
import scipy

from optplugins._core.evaluations import Evaluations
from optplugins._core.forecast import Forecast
from optplugins._methods.auto.front.caution import Caution
from optplugins._methods.auto.worth import log_expected_gain
from optplugins._numerics.arrays import Floats, Ints
from optplugins._numerics.pareto import Scale, advantages, end_rows

_WARINESS = 1.5  # divides the deviations; plain expected improvement roams too far to pay
_CROWDED = 0.5  # of a pending step's length: how near to its end another one would be wasted
_MIDDLE = 0.3  # the share of the front that is nearest to the best of all objectives
_FILLED = 0.05  # of the front: gaps below this leave time to look elsewhere
_SETTLED = 0.01  # of the front: an end that has lately moved less
_TIE_BREAK = 0.01  # the weight of the other objectives at an end


class Aim(NamedTuple):
    """With an `end`, only a gain in that objective counts. `daring` scales the deviations.

    A `modest` step counts on nothing beyond an end that has settled: models overshoot there.
    """

    end: int | None = None
    daring: float = 1.0
    modest: bool = False


class Prospects(NamedTuple):
    """Places, and their objectives in units of the front: expected, and a deviation lower."""

    u: Floats
    expected: Floats
    hoped: Floats
    log_feasible: Floats

    def rows(self, rows: Ints) -> "Prospects":
        return Prospects(*(column[rows] for column in self))

    def joined(self, other: "Prospects") -> "Prospects":
        return Prospects(*map(np.concatenate, zip(self, other, strict=True)))


class Outlook:
    """`leaders` are the front, or infeasible designs while there is none.

    `others` are the objectives of all designs of their kind, in the order told.
    """

    def __init__(
        self, forecast: Forecast, caution: Caution, leaders: Evaluations, others: Floats
    ) -> None:
        self.forecast, self.caution, self.leaders = forecast, caution, leaders.u
        self.has_front = bool(leaders.feasible.all())
        self._usual = leaders.objectives[0]  # for an objective that has never changed
        self._scale = Scale(leaders.objectives, others)
        self._front = self._scale(leaders.objectives)
        self.ends = end_rows(self._front, self._scale.proper)
        proper = np.flatnonzero(self._scale.proper)
        nearest = np.linalg.norm(self._front[proper], axis=1).argsort(kind="stable")
        self.middle = proper[nearest[: max(4, int(_MIDDLE * len(proper)))]]
        earlier = self._scale(others[: -(leaders.u.shape[1] + 2)]).min(axis=0, initial=np.inf)
        self._floor = np.where(earlier <= _SETTLED, 0.0, -np.inf)
        self._avoided, self._squared_radii = leaders.u[:0], np.empty(0)

    def objectives(self, u: Floats) -> tuple[Floats, Floats]:
        """Expected and hoped for."""
        f = np.tile(self._usual, (2, len(u), 1))
        for column in range(len(self._usual)):
            if (model := self.forecast.models.get(column)) is not None:
                mean, deviation = model.predict(u)
                f[:, :, column] = model.output(np.array((mean, mean - deviation)))
        expected, hoped = self._scale(f)
        return expected, hoped

    def prospects(self, u: Floats) -> Prospects:
        log_feasible = self.forecast.log_feasible(u) + self.caution.log_chance(u)
        return Prospects(u, *self.objectives(u), log_feasible)

    def worth(self, places: Prospects, aim: Aim) -> Floats:
        """A logarithm."""
        total = places.log_feasible.copy()
        if self.has_front:
            gain, hope = self._gains(places.expected, aim), self._gains(places.hoped, aim)
            deviation = np.maximum(hope - gain, 1e-9) * aim.daring / _WARINESS
            total += log_expected_gain(gain, deviation)
        if len(self._avoided):
            squares = scipy.spatial.distance.cdist(places.u, self._avoided, "sqeuclidean")
            total += np.log(squares / (squares + self._squared_radii) + 1e-12).sum(axis=1)
        return np.asarray(np.nan_to_num(total, nan=-1e300, neginf=-1e300))

    def is_filled(self, places: Prospects, daring: float) -> bool:
        """Whether the models promise next to nothing at them, even `daring` deviations on."""
        best_case = places.expected + daring * (places.hoped - places.expected)
        gains = self._gains(best_case, Aim(modest=True))
        return self.has_front and not ((gains > _FILLED) & (places.log_feasible > -1)).any()

    def novelty(self, places: Prospects, taken: Floats) -> Floats:
        """A logarithm, high far from all `taken` places. Models can be sure, and miss a piece."""
        distances = scipy.spatial.distance.cdist(places.u, taken).min(axis=1)
        behind = np.maximum(-self._gains(places.hoped, Aim()), 0.0)
        return np.asarray(np.log(distances + 1e-12) - behind + np.nan_to_num(places.log_feasible))

    def count_on(self, pending: Prospects) -> None:
        """Take them to go as hoped, so that other workers are sent elsewhere."""
        self._front = np.vstack((self._front, pending.hoped))
        self.avoid(pending.u)

    def avoid(self, u: Floats) -> None:
        squares = scipy.spatial.distance.cdist(u, self.leaders, "sqeuclidean").min(axis=1)
        self._avoided = np.vstack((self._avoided, u))
        self._squared_radii = np.append(self._squared_radii, _CROWDED**2 * squares + 1e-18)

    def weights(self, end: int) -> Floats:
        return np.where(np.arange(len(self._usual)) == end, 1.0, _TIE_BREAK)

    def _gains(self, z: Floats, aim: Aim) -> Floats:
        if aim.end is None:
            z = np.maximum(z, self._floor) if aim.modest else z
            return np.asarray(advantages(z, self._front).min(axis=1))
        weights = self.weights(aim.end)
        return np.asarray((self._front @ weights).min() - z @ weights)
