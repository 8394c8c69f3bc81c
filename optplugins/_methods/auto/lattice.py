"""Designs on the grid of discrete variables that lie low in a model's valley.

In a narrow valley one variable cannot change its level alone. So the variables are rounded one
after another, and those that remain adjust to each rounding (Babai, 1986; Klein, 2000).
"""

import numpy as np

from optplugins._core.algorithm import Context
from optplugins._numerics.arrays import Floats, Ints
from optplugins._numerics.output_model import OutputModel

_MOST_AXES = 20  # the curvature costs n^2 / 2 predictions
_COUNT = 100
_STEP = 0.02  # of the differences, along a continuous axis
_FLATTEST = 1e-7  # of the greatest curvature
_SPREADS = -0.7, 0.5  # powers of ten: levels by which the loosest variable is drawn off the floor


def low_lattice_points(context: Context, model: OutputModel, centre: Floats) -> Floats:
    """Random ones, from a quadratic that fits the model at `centre`."""
    space, grid, rng = context.space, context.space.grid, context.rng
    axes = np.flatnonzero(~space.unordered & (space.levels != 1))
    n_discrete = np.count_nonzero(grid.discrete[axes])
    if not (n_discrete and 2 <= len(axes) <= _MOST_AXES):
        return np.empty((0, context.n))
    steps = 0.5 * np.where(grid.discrete, grid.spacing(centre), _STEP)[axes]
    gradient, hessian = _derivatives(model, centre, axes, steps)
    curvatures, directions = np.linalg.eigh(np.nan_to_num(hessian))
    curvatures = np.abs(curvatures) + _FLATTEST * np.abs(curvatures).max() + 1e-100
    covariance = (directions / curvatures) @ directions.T
    places = np.tile(centre, (_COUNT, 1))  # half of them go to the quadratic's least point
    places[::2, axes] -= np.nan_to_num(covariance @ gradient) * steps
    # Discrete axes come first, the stiffest ahead, so that looser ones can make up for them.
    order = np.lexsort((covariance.diagonal(), ~grid.discrete[axes]))
    axes, factor = axes[order], np.linalg.cholesky(covariance[np.ix_(order, order)])
    spreads = 2 * 10 ** rng.uniform(*_SPREADS, _COUNT) / factor.diagonal()[:n_discrete].max()
    factor *= steps[order, None]
    for turn, axis in enumerate(axes.tolist()):
        wished, drawn = places[:, axis].copy(), places.copy()
        if turn < n_discrete:
            drawn[:, axis] += spreads * factor[turn, turn] * rng.standard_normal(_COUNT)
        taken = space.snap(np.clip(drawn, 0.0, 1.0))[:, axis]
        places[:, axes[turn:]] += np.outer(taken - wished, factor[turn:, turn] / factor[turn, turn])
    return np.clip(places, 0.0, 1.0)


def _derivatives(
    model: OutputModel, centre: Floats, axes: Ints, steps: Floats
) -> tuple[Floats, Floats]:
    """Of the model's mean, per step."""
    moves, (first, second) = (
        np.eye(len(centre))[axes] * steps[:, None],
        np.triu_indices(len(axes), 1),
    )
    offsets = np.vstack((0 * centre, moves, -moves, moves[first] + moves[second]))
    middle, up, down, both = np.split(
        model.predict(centre + offsets)[0], 1 + len(axes) * np.arange(3)
    )
    hessian = np.diag(up + down - 2 * middle)
    hessian[first, second] = hessian[second, first] = both - up[first] - up[second] + middle
    return (up - down) / 2, hessian
