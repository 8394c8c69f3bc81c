"""Pushing a place on to the front of the models: random candidates miss where constraints meet."""

from typing import Any

import numpy as np
import scipy

from optplugins._methods.auto.front.outlook import Outlook
from optplugins._numerics.arrays import Floats
from optplugins._space.space import Space

_STEPS = 12  # of SLSQP
_DIFFERENCE = 1e-5
_MARGIN = 1.0  # deviations inside each inequality
_REACH = 0.3  # on each axis


def polished(outlook: Outlook, space: Space, start: Floats, end: int | None) -> Floats:
    """Lower in all objectives by as much as can be, or as low as can be in that of the `end`."""
    free, region = space.continuous, space.steps_from(start)
    offsets = _DIFFERENCE * np.eye(len(free) + 1, len(free), -1)
    origin = outlook.objectives(start[None])[0]
    last: dict[bytes, tuple[Floats, Floats]] = {}

    def slack(step_and_gain: Floats) -> tuple[Floats, Floats]:
        """Not negative where the gain is made and all limits hold; and the derivatives."""
        if (key := step_and_gain.tobytes()) not in last:
            steps, places = step_and_gain[:-1] + offsets, np.tile(start, (len(offsets), 1))
            places[:, free] += steps
            gains = origin - outlook.objectives(places)[0]
            gains = gains if end is None else gains @ outlook.weights(end)[:, None]
            linear = region.room - steps @ region.normals[:, free].T
            limits = outlook.forecast.room(places, _MARGIN)
            if not outlook.has_front:
                gains, limits = limits, limits[:, :0]
            values = np.hstack((gains - step_and_gain[-1], limits, linear))
            by_gain = -1.0 * (np.arange(values.shape[1]) < gains.shape[1])
            slopes = np.column_stack(((values[1:] - values[0]).T / _DIFFERENCE, by_gain))
            last.clear()
            last[key] = values[0], slopes
        return last[key]

    reach = min(_REACH, outlook.caution.reach / 2)
    lo, hi = np.maximum(region.lo[free], -reach), np.minimum(region.hi[free], reach)
    kept: Any = {"type": "ineq", "fun": lambda v: slack(v)[0], "jac": lambda v: slack(v)[1]}
    found = scipy.optimize.minimize(
        _loss,
        np.zeros(len(free) + 1),
        jac=True,
        method="SLSQP",
        bounds=scipy.optimize.Bounds(np.append(lo, -10.0), np.append(hi, 10.0)),
        constraints=kept,
        options={"maxiter": _STEPS, "ftol": 1e-5},
    )
    place = start.copy()
    place[free] = np.clip(start[free] + np.nan_to_num(found.x[:-1]), 0.0, 1.0)
    return place


def _loss(step_and_gain: Floats) -> tuple[float, Floats]:
    return -step_and_gain[-1], -np.eye(len(step_and_gain))[-1]
