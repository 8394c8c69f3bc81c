"""Choosing difference steps: from the noise of the outputs and the curvature learnt so far."""

import numpy as np

from optplugins._arrays import Bools, Floats, Ints
from optplugins._parts.local.differences import Differences
from optplugins._parts.local.noise import Noise, NoiseTable
from optplugins._parts.local.sqp import QuadraticModel
from optplugins._parts.tasks import Reading

_FINEST = 1e-8 * np.sqrt(2)  # irrational, or exact outputs could look like printed ones
_WIDEST_GUESS = 1e-3 * np.sqrt(2)
_WIDEST = 0.03
_MEASUREMENTS = 3


class Probing:
    """Makes the probe tasks of one local search. `model` is None while it has none to trust."""

    def __init__(self, outputs: int, free: Ints) -> None:
        self.noise = Noise(outputs)
        self._free = free
        self._central = False
        self._used = np.zeros(len(free))  # the steps of the latest Jacobian
        self._measured_step = 0.0
        self._measurements = 0
        self._age = 2  # Jacobians since the last measurement

    def differences(self, point: Reading, model: QuadraticModel | None) -> Differences:
        self.noise.observe(point)
        self._used = self._steps(point, model)
        self._age += 1
        return Differences(point, self._free, self._used, self._central)

    def sharpen(self) -> bool:
        """Turn to central differences, if the steps are so wide that this can help."""
        if self._central or self._used.max() <= 1e-5:
            return False
        self._central = True
        return True

    def looks_rounded(self, point: Reading, model: QuadraticModel) -> bool:
        return not self._measurements and bool(_unmoved(point, model).any())

    def worth_measuring(self, steps_fail: bool) -> bool:
        """Noise that was found earlier may be less here."""
        suspect = steps_fail or self._measured_step > 1e-6
        return suspect and self._measurements < _MEASUREMENTS and self._age >= 2

    def table(self, point: Reading, model: QuadraticModel) -> NoiseTable:
        self._measurements += 1
        self._age = 0
        flat = _unmoved(point, model)
        plateau = bool(flat.any())
        return NoiseTable(point, self._free, flat if plateau else _needed(point), plateau)

    def were_too_fine(self, table: NoiseTable, point: Reading, model: QuadraticModel) -> bool:
        """Take in a measurement, and say whether the latest Jacobian was mostly noise."""
        self.noise.record(table.errors, point.f)
        self._measured_step = table.step
        if _unmoved(point, model).any() and table.step > 5 * self._used.min():
            return True
        return bool((self._steps(point, model) > 5 * self._used).any())

    def _steps(self, point: Reading, model: QuadraticModel | None) -> Floats:
        errors = self.noise.at(point.values)
        if model is not None:
            steps = model.difference_steps(errors)
        else:
            relative = errors / np.maximum(np.abs(point.values), 1e-300)
            guess = min(0.5 * np.sqrt(relative.max()), _WIDEST_GUESS)
            steps = np.full(len(self._free), self._measured_step or guess)
        return np.clip(steps * (3 if self._central else 1), _FINEST, _WIDEST)


def _needed(point: Reading) -> Bools:
    """The outputs whose slope decides the next step: f and the violated constraints."""
    return np.append(True, point.excess > 0)


def _unmoved(point: Reading, model: QuadraticModel) -> Bools:
    unmoved: Bools = _needed(point) & ~model.jacobian.any(axis=1)
    return unmoved
