"""Linear constraints in a box, reduced to inequalities by solving the equalities for variables."""

import numpy as np
import scipy

from optplugins._numerics.arrays import Bools, Floats
from optplugins._numerics.polytope import THIN, deepest
from optplugins._space.linear import LinearSystem

NO_SOLUTION = "the linear constraints have no solution within the bounds"
_EPS = float(np.finfo(float).eps)
_MARGIN = 16 * _EPS  # of a row's terms: an inequality then holds however its sum is rounded
_NEGLIGIBLE = 1e-11  # a coefficient in a row of length 1


class Elimination:
    """The `dependent` variables follow from the others, of which those in `columns` are limited.

    Scaled to s from 0 to 1 across the box, these must meet normals @ s <= room. A row with a
    continuous variable has a `margin` taken off its room. `centre` lies deep inside.
    """

    def __init__(self, system: LinearSystem, lo: Floats, hi: Floats, continuous: Bools) -> None:
        self._lo, self._hi = lo, hi
        self._used = used = np.flatnonzero(system.A.any(axis=0) & (lo < hi))
        is_equality = system.lo == system.hi
        rows, limits = LinearSystem(*(part[~is_equality] for part in system)).one_sided()
        unit = 1.0 * (used[:, None] == np.arange(len(lo)))
        rows = np.vstack((rows, unit, -unit))
        limits = np.concatenate((limits, hi[used], -lo[used]))
        is_bound = np.arange(len(limits)) >= len(limits) - 2 * len(used)
        equations, targets = system.A[is_equality], system.hi[is_equality]
        # Inequalities can pin each other, as a <= b and b <= a do.
        pinned, centre = np.zeros(len(limits), dtype=bool), None
        while centre is None:
            normals, room, lengths = self._scaled(rows, limits)
            loose = ~pinned & (lengths > 0)
            found = deepest(normals[loose], room[loose], *self._scaled(equations, targets)[:2])
            if found is None or found[1] < -THIN:
                raise ValueError(NO_SOLUTION)
            tight = np.flatnonzero(loose)[found[2]]
            if found[1] > THIN or not len(tight):
                centre = found[0]
                continue
            pinned[tight], equations = True, np.vstack((equations, rows[tight]))
            targets = np.append(targets, limits[tight] - max(found[1], 0.0) * lengths[tight])
        self._solve_for(equations, targets, continuous[used])

        on_dependent = rows[:, self.dependent].any(axis=1)
        kept = loose & (~is_bound | on_dependent)
        sizes = np.abs(rows) @ np.maximum(np.abs(lo), np.abs(hi))
        margins = _MARGIN * sizes * ~is_bound * rows[:, continuous & (lo < hi)].any(axis=1)
        self._reduce(normals[kept], room[kept], margins[kept] / lengths[kept], equations, targets)
        self.centre: Floats = np.clip(centre[np.isin(used, self.columns)], 0.0, 1.0)

    def completed(self, x: Floats) -> Floats:
        """With the dependent variables filled in."""
        if not len(self.dependent):
            return x
        x, lo, hi = x.copy(), self._lo[self.dependent], self._hi[self.dependent]
        x[:, self.dependent] = 0.0
        for _ in range(2):  # the second pass wins back the digits that the first one loses
            x[:, self.dependent] += (self._targets - x @ self._equations.T) @ self._solver.T
        sizes = np.abs(x) @ np.abs(self._equations).T @ np.abs(self._solver).T
        values, error = x[:, self.dependent], 2 * _EPS * sizes
        x[:, self.dependent] = np.where(
            values <= lo + error, lo, np.where(values >= hi - error, hi, values)
        )
        return x

    def onto_equalities(self, x: Floats) -> Floats:
        """The orthogonal projection, which spreads a correction over all variables."""
        x, used = x.copy(), self._used
        if len(self.dependent):
            widths = (self._hi - self._lo)[used]
            inverse = np.linalg.pinv(self._equations[:, used] * widths)
            x[:, used] += (self._targets - x @ self._equations.T) @ inverse.T * widths
        return x

    def _scaled(self, rows: Floats, limits: Floats) -> tuple[Floats, Floats, Floats]:
        """Rows of length 1 on s, their limits, and their lengths before. 0 for a constant row."""
        normals = (rows * (self._hi - self._lo))[:, self._used]
        lengths = np.linalg.norm(normals, axis=1)
        divisors = np.where(lengths > 0, lengths, np.inf)
        return normals / divisors[:, None], (limits - rows @ self._lo) / divisors, lengths

    def _solve_for(self, equations: Floats, targets: Floats, continuous: Bools) -> None:
        """Column pivoting picks the variables on which the equations depend most."""
        normals, _, lengths = self._scaled(equations, targets)
        solvable, pivots = normals[:, continuous].any(axis=1), np.zeros(0, dtype=np.int64)
        if solvable.any():
            triangle, order = scipy.linalg.qr(
                normals[solvable][:, continuous], mode="r", pivoting=True
            )
            rank = np.count_nonzero(np.abs(triangle.diagonal()) > _NEGLIGIBLE)
            pivots = np.sort(np.flatnonzero(continuous)[order[:rank]])
        self._pivots, self.dependent = pivots, self._used[pivots]
        self.columns = np.delete(self._used, pivots)
        self._equations, self._targets = equations[solvable], targets[solvable]
        inverse = np.linalg.pinv(normals[solvable][:, pivots])
        widths = (self._hi - self._lo)[self.dependent]
        self._solver = widths[:, None] * inverse / lengths[solvable]

    def _reduce(
        self, normals: Floats, room: Floats, margins: Floats, equations: Floats, targets: Floats
    ) -> None:
        """What is left of an equation limits discrete variables, and becomes two inequalities."""
        planes, levels, _ = self._scaled(equations, targets)
        normals = np.vstack((normals, planes, -planes))
        room = np.concatenate((room, levels, -levels))
        margins = np.pad(margins, (0, 2 * len(levels)))
        planes, levels, _ = self._scaled(self._equations, self._targets)
        shares = normals[:, self._pivots] @ np.linalg.pinv(planes[:, self._pivots])
        normals, room = (
            np.delete(normals - shares @ planes, self._pivots, axis=1),
            room - shares @ levels,
        )
        normals[np.abs(normals) < _NEGLIGIBLE] = 0.0
        margins = margins * (1 + np.abs(shares).sum(axis=1))
        lengths = np.linalg.norm(normals, axis=1)
        live = (lengths > 0) & (np.maximum(normals, 0.0).sum(axis=1) > room - margins)
        self.normals: Floats = normals[live] / lengths[live, None]
        self.margin: Floats = margins[live] / lengths[live]
        self.room: Floats = room[live] / lengths[live] - self.margin
