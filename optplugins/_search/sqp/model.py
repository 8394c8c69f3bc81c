"""The mathematics of the local search: a quasi-Newton model, its steps and their merit.

Every quantity is a ratio of like units, so scaling an output changes no step.
"""

from typing import NamedTuple

import numpy as np

from optplugins._numerics.arrays import Floats
from optplugins._numerics.qp import Region, least_violation, solve_qp

_CLEARANCE = 1e-11  # steps aim this far inside each constraint, so that they end feasible
_BAND = 1e-3  # and leave this share of an equality's tolerance unused
_DAMPING = 0.2  # Powell's: s'y is kept above this share of s'Bs, so that B stays positive definite
_PENALTY_MARGIN = 1.5  # an l1 penalty is exact once its weights exceed the multipliers
_OBSTACLE_WEIGHT = 100  # when not all can hold, an obstacle yields far less than a constraint


class Step(NamedTuple):
    d: Floats
    restoring: bool  # the linearized constraints cannot all be met: only violation counts


class QuadraticModel:
    """f and the constraints to first order, and the curvature of the Lagrangian by BFGS."""

    def __init__(
        self, values: Floats, limits: Floats, jacobian: Floats, errors: Floats, radius: float
    ) -> None:
        """`values` and `limits` are those of the standard form; `errors` is the values' noise."""
        self.multipliers = np.zeros(len(limits))
        self._penalties = np.zeros(len(limits))
        self._limits = limits
        self.linearize(values, jacobian, errors)
        self.reset_curvature(radius)

    def linearize(self, values: Floats, jacobian: Floats, errors: Floats) -> None:
        self.values, self.jacobian, self.errors = values, jacobian, errors
        self.slopes = np.linalg.norm(jacobian[1:], axis=1)
        self._per_slope = 1 / np.where(self.slopes > 0, self.slopes, np.inf)
        margins = _CLEARANCE * self.slopes + 2 * errors[1:] + _BAND * self._limits
        widest = np.where(self._limits > 0, 0.9 * self._limits, np.inf)  # a band must stay open
        self._targets = self._limits - np.minimum(margins, widest)

    def reset_curvature(self, radius: float) -> None:
        """Start from the curvature that makes an unconstrained step `radius` long."""
        slope = np.linalg.norm(self.jacobian[0]) or 1.0
        self.hessian = np.eye(self.jacobian.shape[1]) * slope / radius
        self.updates = 0

    def update_curvature(self, s: Floats, jacobian: Floats) -> None:
        """Powell's damped BFGS update, from the Jacobian one step `s` further on."""
        y = np.append(1.0, self.multipliers) @ (jacobian - self.jacobian)
        sy, bs = s @ y, self.hessian @ s
        sbs = s @ bs
        if not (sbs > 0 and np.isfinite(y @ y)):
            return
        if sy > 0:
            # BFGS is slow to unlearn too high a curvature, so scale it down (Oren and Luenberger).
            factor = np.clip(sy / sbs, *((0.2, 1.0) if self.updates else (0.01, np.inf)))
            self.hessian, bs, sbs = factor * self.hessian, factor * bs, factor * sbs
        if sy < _DAMPING * sbs:
            share = (1 - _DAMPING) * sbs / (sbs - sy)
            y, sy = share * y + (1 - share) * bs, _DAMPING * sbs
        hessian = self.hessian + np.outer(y, y / sy) - np.outer(bs, bs / sbs)
        if np.isfinite(hessian).all():
            self.hessian = hessian
            self.updates += 1

    def step(self, allowed: Region) -> Step:
        """The model's best step within `allowed`; it also sets the multipliers and the merit."""
        solution = self._solve(self.values, allowed)
        if solution is None:
            self._weights = np.append(0.0, self._per_slope)
            return Step(self._restore(self.values, allowed), restoring=True)
        d, self.multipliers = solution
        wanted = _PENALTY_MARGIN * self.multipliers
        self._penalties = np.maximum(wanted, (self._penalties + wanted) / 2)  # Powell's rule
        self._weights = np.append(1.0, self._penalties)
        return Step(d, restoring=False)

    def corrected(self, step: Step, reached: Floats, allowed: Region) -> Floats | None:
        """`step` bent to allow for the constraints' curvature, as shown by the values `reached`."""
        values = reached - self.jacobian @ step.d
        if step.restoring:
            return self._restore(values, allowed)
        solution = self._solve(values, allowed)
        return None if solution is None else solution[0]

    def gain(self, values: Floats, restoring: bool) -> float:
        """How much better than the model's own point `values` are, by the merit function."""
        before, after = (
            self._weights[1:] * np.maximum(v[1:] - self._targets, 0.0)
            for v in (self.values, values)
        )
        if restoring:
            return float(np.linalg.norm(before) - np.linalg.norm(after))
        return float(self.values[0] - values[0] + (before - after).sum())

    def predicted_gain(self, step: Step) -> float:
        return self.gain(self.values + self.jacobian @ step.d, step.restoring)

    @property
    def merit_error(self) -> float:
        return float(self._weights @ self.errors)

    @property
    def excess(self) -> Floats:
        return np.maximum(self.values[1:] - self._limits, 0.0)

    @property
    def distance(self) -> float:
        """To the feasible region, to first order."""
        return float(np.linalg.norm(self.excess * self._per_slope))

    def difference_steps(self, errors: Floats) -> Floats:
        """Per axis, the forward step that balances the error from noise and from curvature."""
        error = errors[0] + self.multipliers @ errors[1:]
        curvatures = np.maximum(np.diag(self.hessian), np.abs(self.jacobian[0]).max())
        near = (self.slopes > 0) & (self._limits - self.values[1:] < 0.1 * self.slopes)
        least = 0.3 * np.sqrt((errors[1:][near] / self.slopes[near]).max(initial=0.0))
        steps: Floats = np.maximum(2 * np.sqrt(error / curvatures), least)
        return steps

    def _region(self, room: Floats, allowed: Region) -> Region:
        """Rows of unit length; those that no step changes are emptied."""
        scale = self._per_slope
        normals = np.vstack((self.jacobian[1:] * scale[:, None], allowed.normals))
        return Region(normals, np.append(room * scale, allowed.room), allowed.lo, allowed.hi)

    def _solve(self, values: Floats, allowed: Region) -> tuple[Floats, Floats] | None:
        # Constraints may leave no interior to aim for, as g <= 0 with -g <= 0 does.
        for targets in (self._targets, self._limits + 1e-14 * self.slopes):
            region = self._region(targets - values[1:], allowed)
            if solution := solve_qp(self.hessian, self.jacobian[0], region):
                multipliers = solution[1][: len(targets)]
                return solution[0], multipliers * self._per_slope
        return None

    def _restore(self, values: Floats, allowed: Region) -> Floats:
        firm = allowed._replace(
            normals=_OBSTACLE_WEIGHT * allowed.normals, room=_OBSTACLE_WEIGHT * allowed.room
        )
        return least_violation(self._region(self._targets - values[1:], firm))
