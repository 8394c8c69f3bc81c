"""Where a search may not step, and what it learns from points that were rejected or failed."""

from collections import deque

import numpy as np

from optplugins._numerics.arrays import Floats, Ints
from optplugins._numerics.boundary import Answers, Boundary
from optplugins._numerics.polytope import shortest_step
from optplugins._numerics.qp import Region
from optplugins._search.sqp.cheap_check import RefusalSlope
from optplugins._space.space import Space

_CUTS = 30  # for one step; more would not converge, as on a check that is not convex
_CHANCE_FAILURES = 2  # so many may be bad luck, and only shorten the step
_CHANCE = 0.02  # of a later failure away from any boundary


class Obstacles:
    """Planes that keep steps away from where the simulator is not run, or fails.

    Linear constraints are known in advance, and a cheap check with a slope gives cuts. Anything
    else only says which side a point is on, so a `Boundary` is fitted to the recent points.
    """

    def __init__(self, free: Ints, space: Space | None = None) -> None:
        self.free = free
        self._space = space if space is not None and space.has_linear else None
        self._cuts: list[Floats] = []
        # Several times the n + 1 points that fix a plane.
        self._passed: deque[Floats] = deque(maxlen=6 * len(free) + 6)
        self._blocked: deque[Floats] = deque(maxlen=6 * len(free) + 6)
        self._failures = 0
        self._boundary = Boundary(len(free))

    def allowed(self, u: Floats, reach: Floats) -> Region:
        """The steps from `u` that stay in the cube, within `reach` and clear of obstacles."""
        known, u = self._linear(u), u[self.free]
        planes = np.reshape([*known, *self._cuts, *self._wall(u)], (-1, len(u) + 1))
        return Region(
            planes[:, :-1], planes[:, -1], -np.minimum(u, reach), np.minimum(1 - u, reach)
        )

    def inward(self, u: Floats, steps: Floats) -> Floats | None:
        """A point near `u` from which `steps` along any axis break no linear constraint.

        None if `u` itself is one, or if there is none.
        """
        known, here = self._linear(u), u[self.free]
        room = known[:, -1] - np.abs(known[:, :-1] * steps).max(axis=1)
        if (room >= 0).all():
            return None
        if (step := shortest_step(Region(known[:, :-1], room, -here, 1 - here))) is None:
            return None
        moved = u.copy()
        moved[self.free] += step
        return moved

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

    def _linear(self, u: Floats) -> Floats:
        """Rows (normal, room) of the linear constraints."""
        if self._space is None:
            return np.empty((0, len(self.free) + 1))
        normals, room, _, _ = self._space.steps_from(u)
        rows: Floats = np.column_stack((normals[:, self.free], room))
        return rows[np.flatnonzero(rows[:, :-1].any(axis=1))]

    def _wall(self, u: Floats) -> list[Floats]:
        if not self._blocked:
            return []
        points = np.vstack((u, *self._passed, *self._blocked))
        passed = np.arange(len(points)) <= len(self._passed)
        answers = Answers(points, passed, np.zeros(len(points)), _CHANCE)
        normals, room = self._boundary.fit(u, answers).planes()
        return list(np.column_stack((normals, np.maximum(room, 0.0))))
