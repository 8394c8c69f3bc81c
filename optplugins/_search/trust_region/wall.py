"""A plane that keeps a local search out of where designs fail or are rejected."""

import numpy as np

from optplugins._numerics.arrays import Floats
from optplugins._numerics.qp import Region, solve_qp
from optplugins._search.trust_region.frame import Frame

_NEAR = 4.0  # radii within which points shape the plane


class Wall:
    def __init__(self, n: int) -> None:
        self._u: Floats = np.empty((0, n))
        self._refusals: Floats = np.empty(0)
        self._capacity = 2 * n + 2

    def add(self, u: Floats, refusal: float) -> None:
        self._u = np.vstack((u, self._u))[: self._capacity]
        self._refusals = np.append(refusal, self._refusals)[: self._capacity]

    def forget_oldest(self) -> None:
        self._u, self._refusals = self._u[:-1], self._refusals[:-1]

    def plane(self, frame: Frame, valid: Floats) -> tuple[Floats, float] | None:
        """(normal, limit) such that normal @ z <= limit on the side of the `valid` points z."""
        blocked = frame.to_frame(self._u)
        near = np.abs(blocked).max(axis=1, initial=0.0) <= _NEAR
        blocked, refusals = blocked[near], self._refusals[near]
        valid = valid[np.abs(valid).max(axis=1) <= _NEAR]
        while len(blocked):
            if plane := _separate(blocked, refusals, valid):
                return plane
            # The edge is curved, or some failures were chance: trust the newer half.
            blocked, refusals = blocked[: len(blocked) // 2], refusals[: len(blocked) // 2]
            valid = valid[np.argsort(np.linalg.norm(valid, axis=1))[: 1 + len(valid) // 2]]
        return None


def _separate(blocked: Floats, refusals: Floats, valid: Floats) -> tuple[Floats, float] | None:
    """Fit a + w . z to graded refusals; for plain failures, leave the widest gap on both sides."""
    n = blocked.shape[1]
    blocked, valid = (np.column_stack((z, np.ones(len(z)))) for z in (blocked, valid))
    hessian, gradient = np.diag(np.append(np.ones(n), 1e-4)), np.zeros(n + 1)
    least, most = np.ones(len(blocked)), -np.ones(len(valid))
    if refusals.min() > 0 and np.ptp(refusals) > 0:
        heights = refusals / refusals.max()
        fitted = blocked[: n + 1]
        hessian, gradient = 1e-6 * hessian + fitted.T @ fitted, -heights[: n + 1] @ fitted
        least, most = 0.5 * heights, 0 * most
    # The offset is hardly penalized, and the box only has to hold any sensible plane.
    limit = np.full(n + 1, 1e6)
    region = Region(np.vstack((-blocked, valid)), np.concatenate((-least, most)), -limit, limit)
    solution = solve_qp(hessian, gradient, region)
    if solution is None or not (size := float(np.linalg.norm(solution[0][:n]))):
        return None
    # Stay a little short of the fitted edge, so that the next step can be accepted.
    room = max(0.0, -solution[0][n] - 0.1 * least[0])
    return solution[0][:n] / size, room / size
