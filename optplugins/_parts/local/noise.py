"""How exact a simulator's outputs are: read from their digits, or measured along a line."""

from decimal import Decimal

import numpy as np

from optplugins._arrays import Bools, Floats, Ints
from optplugins._parts.tasks import Reading

ROUNDING = 4e-16
_ALL_DIGITS = 13  # an output that shows this many was not rounded for printing
_FEWEST_DIGITS = 4  # fewer are taken for a round number, not for a rounded one
_PLACES = np.array([1.0, 1.87, 3.21, 4.06, 5.39, 6.14])  # uneven, or rounding could look linear


class Noise:
    """The absolute error of each output."""

    def __init__(self, outputs: int) -> None:
        self._digits = np.zeros(outputs)  # the most significant digits seen
        self._finest = np.full(outputs, np.inf)  # the last decimal place seen, as a power of ten
        self._measured = np.zeros(outputs)
        self._measured_at = 0.0

    def observe(self, reading: Reading) -> None:
        values = reading.values if reading.as_told is None else reading.as_told
        for j in np.flatnonzero((self._digits < _ALL_DIGITS) & (values != 0)).tolist():
            _, digits, place = Decimal(repr(float(values[j]))).normalize().as_tuple()
            self._digits[j] = max(self._digits[j], len(digits))
            self._finest[j] = min(self._finest[j], int(place))

    def record(self, errors: Floats, f: float) -> None:
        self._measured, self._measured_at = errors, abs(f)

    def at(self, values: Floats) -> Floats:
        errors = np.maximum(ROUNDING * np.abs(values), self._measured)
        if abs(values[0]) < self._measured_at:  # the error of f may be a relative one
            errors[0] *= abs(values[0]) / self._measured_at
        printed = (self._digits >= _FEWEST_DIGITS) & (self._digits < _ALL_DIGITS)
        if printed.any():
            leading = np.floor(np.log10(np.maximum(np.abs(values), 1e-300)))
            place = np.where(printed, np.maximum(leading + 1 - self._digits, self._finest), -np.inf)
            errors = np.maximum(errors, 0.5 * 10.0**place)
        return errors


class NoiseTable:
    """A task: a few points on a short line, whose scatter about a parabola is the noise.

    The line is stretched until the `watched` outputs vary along it. After Moré and Wild,
    "Estimating computational noise" (2011).
    """

    def __init__(self, centre: Reading, free: Ints, watched: Bools, flat: bool) -> None:
        self.errors = np.zeros(len(centre.values))
        self.step = 0.0  # a difference step that suits this noise
        self._centre = centre
        self._watched = watched
        self._stride = np.zeros(len(centre.u))
        self._stride[free] = (
            3e-7 * (1.5 + np.sin(free + 1.0)) * np.copysign(1, 0.5 - centre.u[free])
        )
        self.request: Floats = centre.u + np.outer(_PLACES, self._stride)
        if flat:  # one distant point tells a plateau from coarse rounding
            self.request = centre.u + 1e4 * self._stride[None]

    def tell(self, batch: list[Reading]) -> None:
        if len(batch) == 1:
            if batch[0].valid:
                self._watched = self._watched & (batch[0].values != self._centre.values)
            places = _PLACES if self._watched.any() else _PLACES[:0]
            self.request = self._centre.u + np.outer(places, self._stride)
            return
        line = [self._centre, *batch]
        valid = [reading.valid for reading in line]
        self.request = self.request[:0]
        if sum(valid) < 5:
            return
        values = np.array([r.values for r in line if r.valid]) - self._centre.values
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
        if self._watched.any() and np.abs(self._stride).max() < 1e-4:
            self._stride *= 40
            self.request = self._centre.u + np.outer(_PLACES, self._stride)
