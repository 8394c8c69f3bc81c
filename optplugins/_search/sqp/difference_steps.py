"""Choosing difference steps: from the noise of the outputs and the curvature learnt so far."""

import numpy as np

from optplugins._core.evaluations import Evaluation, Evaluations
from optplugins._numerics.arrays import Bools, Floats
from optplugins._search.sqp.jacobian import JacobianEstimate
from optplugins._search.sqp.model import QuadraticModel
from optplugins._search.sqp.noise import Noise, NoiseTable
from optplugins._search.sqp.obstacles import Obstacles
from optplugins._search.sqp.standard_form import StandardForm

# Near the square root of the machine precision; irrational, or exact outputs could look printed.
_FINEST = 1e-8 * np.sqrt(2)
_WIDEST_GUESS = 1e-3 * np.sqrt(2)  # before any curvature is known
_WIDEST = 0.03  # a wider difference is no longer local
_CENTRAL_PAYS_ABOVE = 1e-5  # finer forward differences have too little truncation error to remove
_CENTRAL_WIDENING = 3  # their truncation error is of second order, so they can outgrow the noise
_TOO_FINE = 5  # times wider a step that the noise calls for voids the Jacobians so far
_MEASUREMENTS = 3  # of the noise, in one search; each costs six evaluations or more


class DifferenceSteps:
    """Makes the probing stages of one local search, and keeps what they show of the `noise`."""

    def __init__(self, form: StandardForm, obstacles: Obstacles) -> None:
        self.noise = Noise(1 + len(form.limits))
        self._form = form
        self._obstacles, self._free = obstacles, obstacles.free
        self._central = False
        self._used = np.zeros(len(self._free))  # the steps of the latest Jacobian
        self._measured_step = 0.0
        self._measurements = 0
        self._age = 2  # Jacobians since the last measurement

    def estimate(self, point: Evaluation, model: QuadraticModel | None) -> JacobianEstimate:
        """`model` is None while the search has none to trust."""
        self.noise.observe(self._form.as_told(point))
        self._used = self._steps(self._form.values(point), model)
        self._age += 1
        base = self._obstacles.inward(point.u, (1 + self._central) * self._used)
        return JacobianEstimate(self._form, point, self._free, self._used, self._central, base)

    def observe(self, probes: Evaluations) -> None:
        """Reading digits is slow, and two probes show as many as all do."""
        for probe in (probes[0], probes[-1]):
            if probe.complete:
                self.noise.observe(self._form.as_told(probe))

    def switch_to_central(self) -> bool:
        """Turn to central differences, if the steps are so wide that this can help."""
        if self._central or self._used.max() <= _CENTRAL_PAYS_ABOVE:
            return False
        self._central = True
        return True

    def looks_rounded(self, model: QuadraticModel) -> bool:
        return not self._measurements and bool(_unmoved(model).any())

    def worth_measuring(self, steps_fail: bool) -> bool:
        """Noise that was found earlier may be less here."""
        suspect = steps_fail or self._measured_step > 1e-6
        return suspect and self._measurements < _MEASUREMENTS and self._age >= 2

    def table(self, point: Evaluation, model: QuadraticModel) -> NoiseTable:
        self._measurements += 1
        self._age = 0
        flat = _unmoved(model)
        plateau = bool(flat.any())
        inner = self._obstacles.inward(point.u, np.full(len(self._free), _FINEST))
        way = None if inner is None else inner - point.u
        watched = flat if plateau else _needed(model)
        return NoiseTable(self._form, point, self._free, watched, plateau, way)

    def were_too_fine(self, table: NoiseTable, model: QuadraticModel) -> bool:
        """Take in a measurement, and say whether the latest Jacobian was mostly noise."""
        self.noise.record(table.errors, float(model.values[0]))
        self._measured_step = table.step
        if _unmoved(model).any() and table.step > _TOO_FINE * self._used.min():
            return True
        return bool((self._steps(model.values, model) > _TOO_FINE * self._used).any())

    def _steps(self, values: Floats, model: QuadraticModel | None) -> Floats:
        errors = self.noise.at(values)
        if model is not None:
            steps = model.difference_steps(errors)
        else:  # the square root of the relative error suits a function of unit scale
            relative = errors / np.maximum(np.abs(values), 1e-300)
            guess = min(0.5 * np.sqrt(relative.max()), _WIDEST_GUESS)
            steps = np.full(len(self._free), self._measured_step or guess)
        return np.clip(steps * (_CENTRAL_WIDENING if self._central else 1), _FINEST, _WIDEST)


def _needed(model: QuadraticModel) -> Bools:
    """The outputs whose slope decides the next step: f and the violated constraints."""
    return np.append(True, model.excess > 0)


def _unmoved(model: QuadraticModel) -> Bools:
    unmoved: Bools = _needed(model) & ~model.jacobian.any(axis=1)
    return unmoved
