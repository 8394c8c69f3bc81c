"""Minimizing a surrogate's objective under its constraints, inside a polytope.

Scale z so that the region's box is about 1 wide.
"""

from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np
import scipy

from optplugins._numerics.arrays import Floats
from optplugins._numerics.qp import Region
from optplugins._numerics.surrogate import FLAT, Surrogate

_BY_RANK = attrgetter("rank")
_ITERATIONS = 40  # of SLSQP; the model is only an estimate, so a rough minimum will do
_MET = 1e-7  # a constraint counts as met within this share of its change across the region
_FAR = 0.01  # a start that falls this far short is first moved towards the constraints
_OUT_OF_REACH = 1e-4  # if this much is then left, the objective is not worth minimizing
_ACTIVE = 1e-5  # a constraint with less slack than this may hold the solution in place


@dataclass
class Candidate:
    z: Floats
    objective: float  # comparable among the candidates of one `SurrogateProblem`
    shortfall: float  # 0 where the model predicts that every constraint is met

    @property
    def rank(self) -> tuple[float, float]:
        return self.shortfall, self.objective


class SurrogateProblem:
    """Minimize output 0 of `model` while each other output stays from `lower` to `upper`."""

    def __init__(self, model: Surrogate, lower: Floats, upper: Floats, around: Floats) -> None:
        self._model = model
        # SLSQP's tolerances are absolute, so each output is scaled by its change over the region.
        slopes = np.linalg.norm(model.gradients(around), axis=1)
        self.scales: Floats = np.where(slopes > FLAT, slopes, 1.0)
        above, below = np.flatnonzero(upper < np.inf), np.flatnonzero(lower > -np.inf)
        self._outputs = np.concatenate((above, below))
        signs = np.repeat([-1.0, 1.0], [len(above), len(below)])
        self._factors = signs / self.scales[self._outputs]
        self._limits = np.concatenate(
            (model.to_levels(upper)[above], model.to_levels(lower)[below])
        )
        self._levels_at: tuple[bytes, Floats] = (b"", slopes)
        self._gradients_at: tuple[bytes, Floats] = (b"", slopes)

    def solve(self, region: Region, start: Floats) -> Candidate:
        """The best feasible point found from `start`, or else the least infeasible one."""
        start = np.clip(start, region.lo, region.hi)
        first = self._candidate(start)
        if first.shortfall > _FAR:
            first = min(first, self._restore(region, start), key=_BY_RANK)
            if first.shortfall > _OUT_OF_REACH:
                return first
        step = self._descend(region, first.z)
        if step.shortfall > 0:
            step = min(step, self._restore(region, step.z), key=_BY_RANK)
        # Only an exactly feasible start may win on its objective: rounding must not keep it.
        if step.shortfall == 0 and (self._slack(first.z) < 0).any():
            return step
        return min(step, first, key=_BY_RANK)

    def multipliers(self, region: Region, z: Floats) -> Floats:
        """How much objective level one level of each output is worth at the solution `z`."""
        worth = np.zeros(len(self.scales))
        active = np.flatnonzero(self._slack(z) < _ACTIVE)
        if len(active):
            axes = np.eye(len(z))
            normals = np.vstack(
                (
                    self._slack_gradients(z)[active],
                    -region.normals[region.room - region.normals @ z < 1e-7],
                    axes[z < region.lo + 1e-7],
                    -axes[z > region.hi - 1e-7],
                )
            )
            try:
                shares = scipy.optimize.nnls(normals.T, self._gradients(z)[0])[0][: len(active)]
            except (RuntimeError, ValueError):  # no convergence, or a model that overflowed
                return worth
            np.add.at(worth, self._outputs[active], shares * np.abs(self._factors[active]))
        return worth

    def _candidate(self, z: Floats) -> Candidate:
        shortfall = float(np.linalg.norm(np.minimum(self._slack(z), 0.0)))
        if not np.isfinite(shortfall + self._objective(z)):
            return Candidate(z, np.inf, np.inf)
        return Candidate(z, self._objective(z), shortfall if shortfall > _MET else 0.0)

    def _descend(self, region: Region, start: Floats) -> Candidate:
        constraints = []
        if len(self._outputs) or len(region.room):
            constraints.append(
                {
                    "type": "ineq",
                    "fun": lambda z: np.concatenate(
                        (self._slack(z), region.room - region.normals @ z)
                    ),
                    "jac": lambda z: np.concatenate((self._slack_gradients(z), -region.normals)),
                }
            )
        return self._slsqp(
            self._objective, self._objective_gradient, constraints, region, start, 1e-10
        )

    def _restore(self, region: Region, start: Floats) -> Candidate:
        size = max(float(np.linalg.norm(np.minimum(self._slack(start), 0.0))), 1e-9)
        weight = 1.0 / max(size, 1.0)

        def value(z: Floats) -> float:
            missing = np.minimum(self._slack(z), 0.0)
            return float(0.5 * weight * missing @ missing)

        def gradient(z: Floats) -> Floats:
            return weight * np.minimum(self._slack(z), 0.0) @ self._slack_gradients(z)

        constraints = []
        if len(region.room):
            constraints.append(
                {
                    "type": "ineq",
                    "fun": lambda z: region.room - region.normals @ z,
                    "jac": lambda z: -region.normals,
                }
            )
        return self._slsqp(value, gradient, constraints, region, start, 1e-10 * min(size, 1.0) ** 2)

    def _slsqp(
        self,
        value: Callable[[Floats], float],
        gradient: Callable[[Floats], Floats],
        constraints: list[Any],
        region: Region,
        start: Floats,
        tolerance: float,
    ) -> Candidate:
        if (region.lo == region.hi).all():
            return self._candidate(start)
        found = scipy.optimize.minimize(
            value,
            start,
            jac=gradient,
            method="SLSQP",
            bounds=scipy.optimize.Bounds(region.lo, region.hi),
            constraints=constraints,
            options={"maxiter": _ITERATIONS, "ftol": tolerance},
        )
        return self._candidate(np.clip(found.x, region.lo, region.hi))

    def _objective(self, z: Floats) -> float:
        return float(self._levels(z)[0] / self.scales[0])

    def _objective_gradient(self, z: Floats) -> Floats:
        return np.ascontiguousarray(self._gradients(z)[0] / self.scales[0])

    def _slack(self, z: Floats) -> Floats:
        """Per limit, the room that is left: negative where it is broken."""
        slack: Floats = (self._levels(z)[self._outputs] - self._limits) * self._factors
        return slack

    def _slack_gradients(self, z: Floats) -> Floats:
        gradients: Floats = self._gradients(z)[self._outputs] * self._factors[:, None]
        return gradients

    def _levels(self, z: Floats) -> Floats:
        if self._levels_at[0] != z.tobytes():
            self._levels_at = (z.tobytes(), self._model.levels(z))
        return self._levels_at[1]

    def _gradients(self, z: Floats) -> Floats:
        if self._gradients_at[0] != z.tobytes():
            self._gradients_at = (z.tobytes(), self._model.gradients(z))
        return self._gradients_at[1]
