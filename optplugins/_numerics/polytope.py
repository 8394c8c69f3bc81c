"""Points of the unit cube that meet linear inequalities."""

import numpy as np
import scipy

from optplugins._numerics.arrays import Bools, Floats
from optplugins._numerics.qp import Region, solve_qp

THIN = 1e-8  # less depth than this is none; the solver's own tolerance is a tenth of it
_ROUNDING = 1e-15


def deepest(
    normals: Floats, room: Floats, equations: Floats, targets: Floats
) -> tuple[Floats, float, Bools] | None:
    """Chebyshev's centre: the point on the equations with the most slack in every unit row.

    Returns it with that slack, and the rows that limit it. None if the equations conflict.
    """
    n = normals.shape[1]
    found = scipy.optimize.linprog(
        np.append(np.zeros(n), -1.0),
        A_ub=np.column_stack((normals, np.ones(len(room)))),
        b_ub=room,
        A_eq=np.column_stack((equations, np.zeros(len(targets)))),
        b_eq=targets,
        bounds=[(0.0, 1.0)] * n + [(-1.0, 0.5)],
        options={"primal_feasibility_tolerance": THIN / 10},
    )
    if found.x is None:
        return None
    return found.x[:n], float(found.x[n]), np.abs(found.ineqlin.marginals) > THIN


def relaxed(points: Floats, normals: Floats, room: Floats, movable: Bools, sweeps: int) -> Floats:
    """Nearly the projection of each row: Motzkin's relaxation, along the faces of the cube.

    `room` may have a row for each point.
    """
    points, room = points.copy(), np.broadcast_to(room, (len(points), len(normals)))
    rows = np.arange(len(points))
    for _ in range(sweeps):
        excess = points[rows] @ normals.T - room[rows]
        worst, amount = excess.argmax(axis=1), excess.max(axis=1)
        here, way = points[rows], normals[worst]
        way = way * (movable & np.where(way > 0, here > 0, here < 1))
        lengths = np.einsum("ij,ij->i", way, way)
        moves = (amount > _ROUNDING) & (lengths > 0)
        if not len(rows := rows[moves]):
            break
        shares = amount[moves] / lengths[moves]
        points[rows] = np.clip(here[moves] - shares[:, None] * way[moves], 0.0, 1.0)
    return points


def pulled_in(
    points: Floats, normals: Floats, room: Floats, centre: Floats, least: Floats
) -> Floats:
    """Moved towards `centre` until they are inside, and by the `least` share of the way."""
    depth = room - normals @ centre
    excess = np.maximum(points @ normals[depth > THIN / 2].T - room[depth > THIN / 2], 0.0)
    needed = (excess / (excess + depth[depth > THIN / 2])).max(axis=1, initial=0.0)
    moved: Floats = points + np.maximum(needed, least)[:, None] * (centre - points)
    return moved


def shortest_step(region: Region) -> Floats | None:
    """None if the region is empty."""
    n = len(region.lo)
    found = solve_qp(np.eye(n), np.zeros(n), region)
    return None if found is None else found[0]
