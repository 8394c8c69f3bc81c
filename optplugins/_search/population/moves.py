"""What the moves of all population methods need."""

import numpy as np

from optplugins._core.algorithm import Context
from optplugins._numerics.arrays import Floats, Ints

_LEVEL_CHANGES = 0.15  # share of trials: enough to escape, and few enough to let the rest converge


def is_inside(u: Floats) -> bool:
    """Whether all rows lie in the unit cube; argmin is much quicker than min."""
    return bool(u.item(u.argmin()) >= 0 and u.item(u.argmax()) <= 1)


def with_level_changes(context: Context, u: Floats, discrete: Ints) -> Floats:
    """Change one `discrete` axis of a few trials: members that agree on it never would."""
    space, rng = context.space, context.rng
    rows = np.flatnonzero(rng.random(len(u)) < _LEVEL_CHANGES)
    axes, picked = rng.choice(discrete, len(rows)), np.arange(len(rows))
    steps = np.zeros((len(rows), context.n))
    steps[picked, axes] = rng.choice((-1.0, 1.0), len(rows))
    beside = space.grid.shifted(u[rows], steps)[picked, axes]
    u = u.copy()
    u[rows, axes] = np.where(space.unordered[axes], rng.random(len(rows)), beside)
    return u
