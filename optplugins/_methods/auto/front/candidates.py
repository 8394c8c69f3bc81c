"""Random places that may lie on the front, or on a piece of it that has not been seen."""

import numpy as np

from optplugins._core.algorithm import Context
from optplugins._numerics.arrays import Floats
from optplugins._search.population.moves import with_level_changes

_MOVED_AXES = 2.0  # at most, on average, in a move along few
_MUTATION = 0.2  # the deviation of a blend on such an axis
_TO_A_BOUND = 0.3  # the share of those moves that end on one


def offspring(context: Context, parents: Floats, kin: Floats, count: int) -> Floats:
    """`count` of each sort, from `parents` and their differences to `kin`."""
    rng, n = context.rng, context.n
    base = parents[rng.integers(len(parents), size=count)]
    other = kin[rng.integers(len(kin), size=count)]
    sizes = 10 ** rng.uniform(-2.5, -0.5, (count, 1))
    near = base + sizes * rng.standard_normal((count, n))
    along = base + rng.uniform(-0.5, 1.0, (count, 1)) * (other - base)
    few = rng.random((count, n)) < rng.uniform(0, _MOVED_AXES / n, (count, 1))
    few[np.arange(count), rng.integers(n, size=count)] = True
    anywhere = rng.random((count, n))
    anywhere = np.where(rng.random((count, n)) < _TO_A_BOUND, anywhere.round(), anywhere)
    crossed = np.where(rng.random((count, n)) < rng.random((count, 1)), other, base)
    u = np.vstack((along, np.where(few, near, base), np.where(few, anywhere, base), near, crossed))
    return _allowed(context, u)


def blends(context: Context, parents: Floats, count: int) -> Floats:
    """They inherit the axes that the models do not yet understand, instead of roaming on them."""
    rng = context.rng
    base, other = parents[rng.integers(len(parents), size=(2, count))]
    u = base + (rng.random(base.shape) < 0.5) * rng.random((count, 1)) * (other - base)
    is_moved = rng.random(base.shape) < _MOVED_AXES / context.n
    return _allowed(context, u + is_moved * rng.normal(0.0, _MUTATION, base.shape))


def _allowed(context: Context, u: Floats) -> Floats:
    if len(discrete := np.flatnonzero(context.space.levels > 1)):
        u = with_level_changes(context, np.clip(u, 0.0, 1.0), discrete)
    return context.space.snap(np.clip(u, 0.0, 1.0))
