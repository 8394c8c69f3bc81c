"""Designs that meet linear constraints, where that takes a search among discrete values."""

import numpy as np
import scipy

from optplugins._numerics.arrays import Bools, Floats
from optplugins._space.linear import LinearSystem
from optplugins._space.positions import Box, Positions

_NODES = 20_000  # of branch and bound; a time limit would make runs unrepeatable
_GAP = 0.2  # a near design will do, and proving it the nearest can take far longer
_VISITS = 300_000  # values tried in looking for the next design of a finite space


def nearest_design(
    positions: Positions, system: LinearSystem, box: Box, x: Floats, units: Floats
) -> Floats | None:
    """The design of least distance from `x`, summed in `units` of the positions; None if none.

    Its continuous values meet the constraints only to the solver's tolerance.
    """
    start = positions.of(positions.nearest(x[None], box))[0]
    base, used = positions.values(start[None])[0], system.A.any(axis=0) & (box[0] < box[1])
    listed = [column for column in positions.tables if used[column]]
    ranged = np.flatnonzero(used & ~np.isin(np.arange(len(x)), listed))
    # The unknowns: each range's move up, its move down, and a switch for each listed value.
    whole, pitch = positions.whole[ranged], positions.pitch(start[None])[0, ranged]
    sizes = np.where(whole, 1.0, units[ranged])
    levels = [np.arange(box[0][column], box[1][column] + 1) for column in listed]
    owner = np.repeat(np.array(listed, dtype=int), [len(one) for one in levels])
    level = np.concatenate([np.empty(0), *levels])
    change = [positions.tables[c][int(k)] - base[c] for c, k in zip(owner, level, strict=True)]
    moves = system.A[:, ranged] * pitch * sizes
    rows = np.hstack((moves, -moves, system.A[:, owner] * change))
    if not rows.size:
        return base if system.holds(base[None])[0] else None
    lengths = np.abs(rows).max(axis=1)
    lengths = np.where(lengths > 0, lengths, np.abs(system.A) @ np.abs(base) + 1e-300)
    limits = (np.array([system.lo, system.hi]) - system.A @ base) / lengths
    picks = np.pad(owner == np.array(listed)[:, None], ((0, 0), (2 * len(ranged), 0)))
    room = np.concatenate(((box[1] - start)[ranged] / sizes, (start - box[0])[ranged] / sizes))
    costs = np.append(
        np.tile(sizes / units[ranged], 2), np.abs(level - start[owner]) / units[owner]
    )
    solution = _solved(
        costs / costs.max(),
        np.append(np.tile(whole, 2), np.ones(len(owner), dtype=bool)),
        np.append(room, np.ones(len(owner))),
        np.vstack((rows / lengths[:, None], picks)),
        np.hstack((limits, np.ones((2, len(listed))))),
    )
    if solution is None:
        return None
    up, down, switches = np.split(solution, [len(ranged), 2 * len(ranged)])
    start[ranged] += np.where(whole, np.rint(up - down), (up - down) * sizes)
    start[owner[switches > 0.5]] = level[switches > 0.5]
    design: Floats = positions.values(np.clip(start, *box)[None])[0]
    return design


def _solved(
    costs: Floats, whole: Bools, most: Floats, rows: Floats, limits: Floats
) -> Floats | None:
    """The whole unknowns first, and then the others.

    With a cost on both at once, HiGHS far more often misses its tolerance, and then prints a line.
    """
    least, found = np.zeros(len(costs)), None
    constraints = scipy.optimize.LinearConstraint(rows, *np.clip(limits, -1e30, 1e30))
    if whole.any():
        found = scipy.optimize.milp(
            costs * whole,
            integrality=whole.astype(int),
            bounds=scipy.optimize.Bounds(least, most),
            constraints=constraints,
            options={"node_limit": _NODES, "mip_rel_gap": _GAP},
        ).x
        if found is None or whole.all():
            return found
        least, most = np.where(whole, np.rint(found), (least, most))
    bounds = scipy.optimize.Bounds(least, most)
    refined = scipy.optimize.milp(costs, bounds=bounds, constraints=constraints).x
    return found if refined is None else refined


def first_allowed(
    positions: Positions, box: Box, columns: list[int], rows: Floats, limits: Floats, index: int
) -> int | None:
    """The least number from `index` on of a design with rows @ x <= limits, else None.

    The levels of `columns` are that number's digits, the last digit first. A digit is passed over
    once no values of those after it can make up for it.
    """
    lo, hi = positions.values(np.array(box))
    counts = [int(box[1][column] - box[0][column]) + 1 for column in columns]
    weights = [1]
    for count in counts:
        weights.append(weights[-1] * count)
    most_favourable = np.minimum(rows * lo, rows * hi)[:, columns]
    rest = np.pad(most_favourable.cumsum(axis=1), ((0, 0), (1, 0)))[:, :-1]
    for _ in range(_VISITS // len(columns)):
        if index >= weights[-1]:
            return None
        levels = box[0].copy()
        levels[columns] += [index // w % count for w, count in zip(weights, counts, strict=False)]
        terms = (rows * positions.values(levels[None]))[:, columns]
        least = terms[:, ::-1].cumsum(axis=1)[:, ::-1] + rest
        if not len(hopeless := np.flatnonzero((least > limits[:, None]).any(axis=0))):
            return index
        index = (index // weights[hopeless[-1]] + 1) * weights[hopeless[-1]]
    return None
