"""What a local search learns from steps that were rejected or failed."""

import numpy as np

from optplugins._arrays import Floats, Ints
from optplugins._parts.differences import Differences
from optplugins._parts.qp import Region
from optplugins._parts.tasks import Reading

_CUTS = 30
_FAILURES = 3  # fewer may be chance


class Obstacles:
    """Planes that keep steps away from where the simulator is not run, or fails.

    Rejections cost nothing, so the cheap check is linearized where it refused a step: a cut.
    Failures say less: each axis of a failed step is tried alone, and one that fails gets a wall.
    As a task it requests those probes; `learnt` then says whether they showed anything.
    """

    def __init__(self, free: Ints) -> None:
        self.request: Floats = np.zeros((0, 0))
        self.learnt = False
        self._free = free
        self._cuts = np.zeros((0, len(free) + 1))
        self._walls = np.full((2, len(free)), [[-np.inf], [np.inf]])
        self._failures = 0
        self._slopes: Differences | None = None

    def allowed(self, u: Floats, reach: Floats) -> Region:
        """Steps from `u` stay in the cube, within `reach`, and go at most half way to a wall."""
        u = u[self._free]
        below, above = np.where(np.abs(self._walls - u) > 1e-5, (self._walls - u) / 2, 0.0)
        lo = -np.minimum(np.minimum(u, reach), np.abs(below))
        hi = np.minimum(np.minimum(1 - u, reach), np.abs(above))
        return Region(self._cuts[:, :-1], self._cuts[:, -1], lo, hi)

    def moved(self) -> None:
        self._cuts = self._cuts[:0]

    def drop_walls(self) -> bool:
        """Whether there were any."""
        had_walls = bool(np.isfinite(self._walls).any())
        self._walls[:] = [[-np.inf], [np.inf]]
        return had_walls

    def examine(self, origin: Floats, blocked: Reading) -> None:
        self._origin, self._blocked, self._slopes = origin, blocked, None
        self._step = step = (blocked.u - origin)[self._free]
        self.request, self.learnt = self.request[:0], False
        if blocked.refusal:
            if len(self._cuts) < _CUTS:
                steps = np.full(len(step), 1e-8)
                self._slopes = Differences(_refusal_as_output(blocked), self._free, steps)
                self.request = self._slopes.request
            return
        gaps = np.abs(
            self._walls[(step > 0).astype(int), np.arange(len(step))] - origin[self._free]
        )
        self._failures += 1
        if (pressed := np.abs(step) > 0.49 * gaps).any():
            self._build_walls(np.flatnonzero(pressed))
        elif self._failures % _FAILURES == 0:
            self._axes = np.flatnonzero(step)
            self.request = np.tile(origin, (len(self._axes), 1))
            columns = self._free[self._axes]
            self.request[np.arange(len(columns)), columns] = blocked.u[columns]

    def tell(self, batch: list[Reading]) -> None:
        if self._slopes is None:
            self.request = self.request[:0]
            self._build_walls(self._axes[[not probe.valid for probe in batch]])
            return
        self._slopes.tell([_refusal_as_output(probe) for probe in batch])
        self.request = self._slopes.request
        if not len(self.request):
            self._cut(self._slopes.jacobian[0])

    def _build_walls(self, axes: Ints) -> None:
        self._walls[(self._step[axes] > 0).astype(int), axes] = self._blocked.u[self._free[axes]]
        self.learnt = len(axes) > 0

    def _cut(self, slope: Floats) -> None:
        room, size = slope @ self._step - self._blocked.refusal, np.linalg.norm(slope)
        self.learnt = bool(size > 0 and room > -1e-7 * size)
        if self.learnt:
            margin = 0.01 * np.abs(self._step).max() ** 2 + 1e-9  # for the check's curvature
            self._cuts = np.vstack((self._cuts, np.append(slope / size, room / size - margin)))


def _refusal_as_output(reading: Reading) -> Reading:
    return Reading(reading.u, np.array([reading.refusal]), valid=reading.refusal > 0)
