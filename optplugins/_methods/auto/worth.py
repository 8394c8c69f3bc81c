"""What one more run at a place is expected to be worth, as a logarithm."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
import scipy

from optplugins._core.forecast import Forecast
from optplugins._numerics.arrays import Floats
from optplugins._numerics.boundary import Faces

# A safe step keeps this many deviations inside each constraint, and treats that as a firm limit.
_SAFE_MARGIN, _FIRM = 1.8, 5.0
_KEEP_OFF = 0.3  # of the radius: how far a bold step stays from the centre
_CROWDED = 0.5  # of a pending step's length: how near to its end another one would be wasted
_WARINESS = 1.5  # divides the deviation of f; plain expected improvement roams too far to pay


class Aim(Enum):
    GAIN = auto()  # the greatest expected improvement
    BOLD = auto()  # the same, away from the centre, where larger gains may lie
    SAFE = auto()  # the lowest predicted f that surely holds the constraints: a likely answer


@dataclass
class Worth:
    """Expected improvement, times the chance that the run succeeds and every constraint holds."""

    forecast: Forecast
    faces: Faces
    aim: Aim
    centre: Floats
    radius: float
    to_beat: float | None  # a level of f; None while no design is feasible
    pending: Floats

    def __call__(self, u: Floats) -> Floats:
        is_safe = self.aim is Aim.SAFE
        total = self.faces.log_inside(u)
        total += self.forecast.log_feasible(u, *((_FIRM, _SAFE_MARGIN) if is_safe else ()))
        if self.to_beat is not None and (objective := self.forecast.objective) is not None:
            mean, deviation = objective.predict(u)
            total += log_expected_gain(
                self.to_beat - mean, deviation / (_FIRM if is_safe else _WARINESS)
            )
            if not is_safe:  # Huang and others (2006): a run is worth what it can tell beyond noise
                ratio = (deviation / objective.noise) ** 2
                total += np.log(ratio / (1 + ratio + np.sqrt(1 + ratio)))
        if self.aim is Aim.BOLD:
            squares = ((u - self.centre) ** 2).sum(axis=1) / (_KEEP_OFF * self.radius) ** 2
            total -= 10 / (squares**2 + 1e-12)
        if len(self.pending):
            squares = scipy.spatial.distance.cdist(u, self.pending, "sqeuclidean")
            crowded = _CROWDED**2 * ((self.pending - self.centre) ** 2).sum(axis=1) + 1e-18
            total += np.log(squares / (squares + crowded) + 1e-12).sum(axis=1)
        return np.asarray(np.nan_to_num(total, nan=-1e300, neginf=-1e300))


def log_expected_gain(gain: Floats, deviation: Floats) -> Floats:
    """Of max(gain, 0) for a normal gain, without underflow (Ament and others, 2023)."""
    z = np.maximum(gain / deviation, -1e4)
    below, above = np.minimum(z, 0.0), np.maximum(z, 0.0)
    mills = np.sqrt(np.pi / 2) * scipy.special.erfcx(-below / np.sqrt(2))
    log_density = -0.5 * z * z - 0.5 * np.log(2 * np.pi)
    in_tail = log_density + np.log(np.maximum(1 + below * mills, 1e-9))
    plain = np.log(np.exp(log_density) + above * scipy.special.ndtr(above) + 1e-300)
    return np.asarray(np.log(deviation) + np.where(z < 0, in_tail, plain))
