"""What a search learns from points that were rejected or failed."""

from collections import deque

import numpy as np

from optplugins._numerics.arrays import Floats, Ints
from optplugins._numerics.qp import Region, solve_qp
from optplugins._search.sqp.cheap_check import RefusalSlope

_CUTS = 30  # for one step; more would not converge, as on a check that is not convex
_CHANCE_FAILURES = 2  # so many may be bad luck, and only shorten the step


def separating_plane(inside: Floats, outside: Floats) -> Floats | None:
    """(a, b) with a . z <= b inside and not outside, by the widest margin, if there is one."""
    unit = np.abs(outside).max() or 1.0
    sides = np.repeat([1.0, -1.0], [len(inside), len(outside)])[:, None]
    normals = sides * np.hstack((np.vstack((inside, outside)) / unit, -np.ones_like(sides)))
    size = normals.shape[1]
    bound = np.full(size, 1e5)
    region = Region(normals, -np.ones(len(sides)), -bound, bound)
    solution = solve_qp(np.diag(np.append(np.ones(size - 1), 1e-3)), np.zeros(size), region)
    if solution is None:
        return None
    normal, offset = solution[0][:-1], solution[0][-1]
    plane: Floats = np.append(normal, offset * unit) / np.linalg.norm(normal)
    return plane


class Obstacles:
    """Planes that keep steps away from where the simulator is not run, or fails.

    A cheap check with a slope gives cuts. Anything else only says which side a point is on, so a
    wall is drawn between the recent points of the two sides.
    """

    def __init__(self, free: Ints) -> None:
        self.free = free
        self._cuts: list[Floats] = []
        # Several times the n + 1 points that fix a plane.
        self._passed: deque[Floats] = deque(maxlen=6 * len(free) + 6)
        self._blocked: deque[Floats] = deque(maxlen=6 * len(free) + 6)
        self._failures = 0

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
        while self._blocked:
            inside, outside = np.vstack((u, *self._passed)) - u, np.array(self._blocked) - u
            if (plane := separating_plane(inside, outside)) is not None:
                return [plane]
            # The boundary is curved, or there is none: the farthest point is the least relevant.
            far_in, far_out = (np.linalg.norm(z, axis=1) for z in (inside[1:], outside))
            if far_in.max(initial=0.0) > far_out.max():
                del self._passed[far_in.argmax()]
            else:
                del self._blocked[far_out.argmax()]
        return []
