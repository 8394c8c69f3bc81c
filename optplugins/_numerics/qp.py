"""Strictly convex quadratic programs, reduced to SciPy's non-negative least squares.

The reduction is that of Lawson and Hanson, "Solving Least Squares Problems", chapter 23.
"""

from typing import NamedTuple

import numpy as np
import scipy

from optplugins._numerics.arrays import Floats

_SLACK_WEIGHT = 1e4  # of a remaining violation, against the length of the step


class Region(NamedTuple):
    """The steps d with `normals @ d <= room` and `lo <= d <= hi`."""

    normals: Floats
    room: Floats
    lo: Floats
    hi: Floats

    def cut(self, normal: Floats, room: float) -> "Region":
        normals = np.vstack((self.normals, normal))
        return self._replace(normals=normals, room=np.append(self.room, room))


def solve_qp(hessian: Floats, gradient: Floats, region: Region) -> tuple[Floats, Floats] | None:
    """The d that minimizes gradient'd + d'hessian d / 2, and the multiplier of each row.

    None if the region is empty.
    """
    normals, room, lo, hi = region
    n = len(gradient)
    # Rows that hold all over the box are left out.
    live = np.flatnonzero(np.maximum(normals * lo, normals * hi).sum(axis=1) > room)
    rows = np.vstack((normals[live], np.eye(n), -np.eye(n)))
    limits = np.concatenate((room[live], hi, -lo))

    curvatures, axes = np.linalg.eigh(hessian)
    # The floor keeps the unconstrained minimum within 1e7 box widths, so the limits keep digits.
    floor = max(1e-13 * curvatures[-1], 1e-7 * np.abs(gradient).max(), 1e-300)
    root = axes / np.sqrt(np.maximum(curvatures, floor))  # d = newton + root @ z, minimize |z|
    newton = -root @ (gradient @ root)
    mapped = rows @ root
    solution = _least_distance(mapped, limits - rows @ newton)
    if solution is None:
        return None
    step, weights = newton + root @ solution[0], solution[1]
    if (active := weights > 0).any():  # a distant Newton point costs digits: win them back
        step += np.linalg.lstsq(rows[active], limits[active] - rows[active] @ step)[0]
    tolerance = 1e-6 * np.abs(step).max() + 1e-14
    if not (rows @ step - limits <= tolerance * np.abs(rows).sum(axis=1)).all():
        return None
    multipliers = np.zeros(len(room))
    multipliers[live] = weights[: len(live)]
    return np.clip(step, lo, hi), multipliers


def least_violation(region: Region) -> Floats:
    """A short step in the box that minimizes the sum of squared excesses over the rows."""
    normals, room, lo, hi = region
    m, n = normals.shape
    rows = np.block(
        [[normals, -np.eye(m) / _SLACK_WEIGHT], [np.kron([[1], [-1]], np.eye(n, n + m))]]
    )
    solution = _least_distance(rows, np.concatenate((room, hi, -lo)))
    return np.zeros(n) if solution is None else np.clip(solution[0][:n], lo, hi)


def _least_distance(rows: Floats, limits: Floats) -> tuple[Floats, Floats] | None:
    """The shortest z with rows @ z <= limits, and the multipliers."""
    lengths = np.maximum(np.linalg.norm(rows, axis=1), 1e-300)
    distances = -limits / lengths
    unit = distances.max()
    if unit <= 0:
        return np.zeros(rows.shape[1]), np.zeros(len(rows))
    system = np.vstack((-rows.T / lengths, np.maximum(distances / unit, -1e12)))
    target = np.zeros(len(system))
    target[-1] = 1.0
    try:
        weights = scipy.optimize.nnls(system, target, maxiter=10 * sum(system.shape))[0]
    except (RuntimeError, ValueError):  # it cycled, or an entry overflowed
        return None
    residual = system @ weights - target
    if residual[-1] > -1e-13:  # a zero residual proves that no z exists
        return None
    factor = -unit / residual[-1]
    return factor * residual[:-1], factor * weights / lengths
