"""How exact a simulator's outputs are: read from their digits, or measured along a line."""

from decimal import Decimal

import numpy as np

from optplugins._core.evaluations import Evaluation, Evaluations
from optplugins._numerics.arrays import Bools, Floats, Ints
from optplugins._search.sqp.standard_form import StandardForm
from optplugins._search.stages import BatchSearch

_ROUNDING = 4e-16  # about two units in the last place of a float
_ALL_DIGITS = 13  # an output that shows this many was not rounded for printing
_FEWEST_DIGITS = 4  # fewer are taken for a round number, not for a rounded one
_PLACES = np.array([1.0, 1.87, 3.21, 4.06, 5.39, 6.14])  # uneven, or rounding could look linear
_FIRST_STRIDE = 3e-7  # so short that a parabola fits any smooth output to its last digit
_STRETCH, _LONGEST_STRIDE = 40, 1e-4  # two stretches, for outputs rounded too coarsely to vary
_FEWEST_POINTS = 5  # leaves two degrees of freedom beside the parabola


class Noise:
    """The absolute error of each output."""

    def __init__(self, outputs: int) -> None:
        self._digits = np.zeros(outputs)  # the most significant digits seen
        self._finest = np.full(outputs, np.inf)  # the last decimal place seen, as a power of ten
        self._measured = np.zeros(outputs)
        self._measured_at = 0.0

    def observe(self, values: Floats) -> None:
        """Count the digits of outputs as the simulator gave them."""
        for j in np.flatnonzero((self._digits < _ALL_DIGITS) & (values != 0)).tolist():
            _, digits, place = Decimal(repr(float(values[j]))).normalize().as_tuple()
            self._digits[j] = max(self._digits[j], len(digits))
            self._finest[j] = min(self._finest[j], int(place))

    def record(self, errors: Floats, f: float) -> None:
        self._measured, self._measured_at = errors, abs(f)

    def at(self, values: Floats) -> Floats:
        errors = np.maximum(_ROUNDING * np.abs(values), self._measured)
        if abs(values[0]) < self._measured_at:  # the error of f may be a relative one
            errors[0] *= abs(values[0]) / self._measured_at
        printed = (self._digits >= _FEWEST_DIGITS) & (self._digits < _ALL_DIGITS)
        if printed.any():
            leading = np.floor(np.log10(np.maximum(np.abs(values), 1e-300)))
            place = np.where(printed, np.maximum(leading + 1 - self._digits, self._finest), -np.inf)
            errors = np.maximum(errors, 0.5 * 10.0**place)
        return errors


class NoiseTable(BatchSearch):
    """A few points on a short line, whose scatter about a parabola is the noise.

    The line is stretched until the `watched` outputs vary along it. After Moré and Wild,
    "Estimating computational noise" (2011).
    """

    def __init__(
        self,
        form: StandardForm,
        centre: Evaluation,
        free: Ints,
        watched: Bools,
        flat: bool,
        way: Floats | None = None,
    ) -> None:
        """`way` is the line's direction, if not any will do."""
        self.errors = np.zeros(len(watched))
        self.step = 0.0  # a difference step that suits this noise
        self._form = form
        self._centre, self._centre_values = centre.u, form.values(centre)
        self._watched = watched
        self._stride = np.zeros(len(centre.u))
        uneven = 1.5 + np.sin(free + 1.0)  # so that the line follows no symmetry of the problem
        self._stride[free] = _FIRST_STRIDE * uneven * np.copysign(1, 0.5 - centre.u[free])
        if way is not None:
            self._stride = _FIRST_STRIDE * way / np.abs(way).max()
        # One distant point tells a plateau from coarse rounding.
        self._ask_at(np.array([1e4]) if flat else _PLACES)

    def take(self, batch: Evaluations) -> None:
        changes = self._form.values(batch) - self._centre_values
        if len(batch) == 1:
            if batch.complete[0]:
                self._watched = self._watched & (changes[0] != 0)
            if self._watched.any():
                self._ask_at(_PLACES)
            return
        valid = np.append(True, batch.complete)
        if valid.sum() < _FEWEST_POINTS:
            return
        values = np.vstack((np.zeros(changes.shape[1]), changes))[valid]
        basis = np.vander(np.append(0.0, _PLACES)[valid], 3)
        scatter = values - basis @ np.linalg.lstsq(basis, values)[0]
        settled = (np.diff(values, axis=0) != 0).mean(axis=0) > 0.5
        errors = 2 * np.sqrt((scatter**2).sum(axis=0) / (len(values) - 3))
        self.errors = np.where(self._watched | (self.errors == 0), errors, self.errors)
        slopes = np.ptp(values, axis=0) / (_PLACES[-1] * np.abs(self._stride).max())
        if (varied := self._watched & (slopes > 0)).any():
            step = np.sqrt((errors[varied] / slopes[varied]).max())
            self.step = float(np.clip(step, self.step, 0.01))
        self._watched = self._watched & ~settled
        if self._watched.any() and np.abs(self._stride).max() < _LONGEST_STRIDE:
            self._stride *= _STRETCH
            self._ask_at(_PLACES)

    def _ask_at(self, places: Floats) -> None:
        self.ask_for(self._centre + np.outer(places, self._stride))
