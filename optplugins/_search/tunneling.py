"""Random tunneling: heavy-tailed jumps out of a local minimum.

Kitayama and Yamazaki's method, as the DE paper restates it in eq. (8) and Fig. 5.
"""

from dataclasses import dataclass

import numpy as np

from optplugins._core.algorithm import Context
from optplugins._numerics.arrays import Floats

# With many variables, a jump along one axis is far more often a gain than one along several.
_SINGLE_AXIS_SHARE = 0.6


@dataclass(frozen=True)
class Schedule:
    """The defaults are the authors'. Temperatures are in units of each variable's range."""

    temperature: float = 1.0  # T_0
    min_temperature: float = 1e-5  # T_min
    attempts: int = 20  # it_max
    resets: int = 3  # not theirs: at an optimum on a constraint, their loop need not end
    subsets: bool = False

    def temperatures(self) -> Floats:
        """One for each draw of a tunnel that never meets a better point: T_k = T_0 / (k + 1)!."""
        stages = [self.temperature]
        while (cooler := stages[-1] / (len(stages) + 1)) > self.min_temperature:
            stages.append(cooler)
        return np.repeat(stages, self.attempts + 1)


def jumps(context: Context, origin: Floats, temperatures: Floats, subsets: bool) -> Floats:
    """One point origin + T tan(p) per temperature, with p uniform where that is inside the cube.

    With `subsets` only some axes move, most often one, and a discrete one by at least a level.
    """
    rng, space, n = context.rng, context.space, context.n
    scale = temperatures[:, None]
    angles = rng.uniform(np.arctan(-origin / scale), np.arctan((1 - origin) / scale))
    u = np.clip(origin + scale * np.tan(angles), 0.0, 1.0)  # eq. (8)
    u = space.snap(np.where(space.unordered, rng.random(u.shape), u)) if space.levels.any() else u
    if not subsets:
        return u
    if (stuck := (space.levels > 1) & (u == origin)).any():
        steps = rng.choice([-1.0, 1.0], u.shape) * stuck
        at_end = space.snap(space.grid.shifted(u, steps)) == u
        u = space.snap(space.grid.shifted(u, np.where(at_end, -steps, steps)))
    single = rng.random(len(u)) < _SINGLE_AXIS_SHARE
    counts = np.where(single, 1, np.ceil(n ** rng.random(len(u))))
    return np.where(rng.random(u.shape).argsort(axis=1) < counts[:, None], u, origin)
