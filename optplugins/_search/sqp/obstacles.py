"""What a search learns from points that were rejected or failed."""

from collections import deque

import numpy as np

from optplugins._numerics.arrays import Floats, Ints
from optplugins._numerics.boundary import Answers, Boundary
from optplugins._numerics.qp import Region
from optplugins._search.sqp.cheap_check import RefusalSlope

_CUTS = 30  # for one step; more would not converge, as on a check that is not convex
_CHANCE_FAILURES = 2  # so many may be bad luck, and only shorten the step
_CHANCE = 0.02  # of a later failure away from any boundary


class Obstacles:
    """Planes that keep steps away from where the simulator is not run, or fails.

    A cheap check with a slope gives cuts. Anything else only says which side a point is on, so a
    `Boundary` is fitted to the recent points of the two sides.
    """

    def __init__(self, free: Ints) -> None:
        self.free = free
        self._cuts: list[Floats] = []
        # Several times the n + 1 points that fix a plane.
        self._passed: deque[Floats] = deque(maxlen=6 * len(free) + 6)
        self._blocked: deque[Floats] = deque(maxlen=6 * len(free) + 6)
        self._failures = 0
        self._boundary = Boundary(len(free))

    def allowed(self, u: Floats, reach: Floats) -> Region:
        """The steps from `u` that stay in the cube, within `reach` and clear of obstacles."""
        u = u[self.free]
        planes = np.reshape(self._cuts + self._wall(u), (-1, len(u) + 1))
        return Region(
            planes[:, :-1], planes[:, -1], -np.minimum(u, reach), np.minimum(1 - u, reach)
        )

    @property
    def walled(self) -> bool:
        return bool(self._blocked)

    def passed(self, u: Floats) -> None:
        self._passed.append(u[self.free])

    def blocked(self, u: Floats) -> bool:
        """Whether this adds to the wall; the first few may be chance."""
        self._failures += 1
        if self._failures > _CHANCE_FAILURES:
            self._blocked.append(u[self.free])
        return self.walled

    def drop_cuts(self) -> None:
        self._cuts.clear()

    def drop_wall(self) -> None:
        self._blocked.clear()

    def cut(self, origin: Floats, found: RefusalSlope) -> bool:
        """Whether the check's tangent plane lies between `origin` and the refused point."""
        step, size = (found.centre.u - origin)[self.free], np.linalg.norm(found.slope)
        room = found.slope @ step - found.centre.refusal
        if size == 0 or room < -1e-7 * size or len(self._cuts) >= _CUTS:
            return False
        margin = 0.01 * np.abs(step).max() ** 2 + 1e-9  # for the check's curvature
        self._cuts.append(np.append(found.slope / size, room / size - margin))
        return True

    def _wall(self, u: Floats) -> list[Floats]:
        if not self._blocked:
            return []
        points = np.vstack((u, *self._passed, *self._blocked))
        passed = np.arange(len(points)) <= len(self._passed)
        answers = Answers(points, passed, np.zeros(len(points)), _CHANCE)
        normals, room = self._boundary.fit(u, answers).planes()
        return list(np.column_stack((normals, np.maximum(room, 0.0))))
