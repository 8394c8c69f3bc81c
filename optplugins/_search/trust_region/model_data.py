"""The samples to which a trust region fits its models, with their gaps filled in."""

from collections import Counter

import numpy as np

from optplugins._numerics.arrays import Bools, Floats, Ints, places_of, row_keys
from optplugins._numerics.surrogate import Surrogate
from optplugins._search.samples import Samples
from optplugins._search.trust_region.frame import Frame

_MOST_POINTS = 130  # in one model, whose fit costs the cube of this
_FARTHEST = 1e4  # radii; points beyond only spoil the linear system
_CELL = 0.05  # radii; a crowd of points within this says no more about a step than one of them


def model_data(frame: Frame, samples: Samples, y: Floats) -> tuple[Floats, Floats]:
    """Places in the frame and outputs, all known. `y` are the outputs at the centre."""
    known, n = samples.results(), int(np.count_nonzero(frame.movable))
    z, comparable = frame.to_frame(known.u), frame.comparable(known.u)
    rows = _nearest(z, comparable & known.valid, n)
    borrowed = rows[:0]
    if frame.space.unordered.any() and len(rows) <= 2 * n:
        z[:, frame.space.unordered] = 0.0
        others = ~frame.reachable(known.u) & ~comparable & known.valid
        borrowed = _nearest(z, others, n) if others.any() else borrowed
    outputs = np.where(samples.readings.verdicts, y, known.y)  # barriers stand for those
    if len(borrowed):
        rows = np.union1d(rows, borrowed)
        outputs[borrowed] = _at_own_choices(frame, known.u, z, outputs, rows, borrowed)
    if (comparable & ~known.valid).any():  # a failed run's missing outputs are predicted
        partial = np.setdiff1d(_nearest(z, comparable, n), rows)
        whole, given = Surrogate(z[rows], outputs[rows]), outputs[partial]
        outputs[partial] = np.where(
            np.isnan(given), whole.to_outputs(whole.levels(z[partial])), given
        )
        rows = np.append(rows, partial)
    return z[rows], outputs[rows]


def _at_own_choices(
    frame: Frame, u: Floats, z: Floats, y: Floats, rows: Ints, borrowed: Ints
) -> Floats:
    """What the `borrowed` rows would give with the centre's choices, by a model of all `rows`."""
    flags = [
        u[rows, axis] == value
        for axis in np.flatnonzero(frame.space.unordered)
        for value in np.setdiff1d(u[rows, axis], frame.centre[axis])
    ]
    model = Surrogate(np.column_stack((z[rows], *flags)), y[rows])
    return model.to_outputs(model.levels(np.pad(z[borrowed], ((0, 0), (0, len(flags))))))


def _nearest(z: Floats, allowed: Bools, n: int) -> Ints:
    """Somewhat more points than a quadratic in `n` variables has coefficients."""
    count = int(max(min(1.3 * (n + 1) * (n + 2) / 2, _MOST_POINTS), 2 * n + 2))
    squares = np.einsum("ij,ij->i", z, z)
    rows = np.argsort(squares)
    rows = rows[allowed[rows]] if allowed.any() else rows
    if _is_crowded(z[rows[:count]]):
        rows = rows[places_of(np.rint(z[rows] / _CELL))[0]]
    rows = rows[:count]
    return rows[: max(2 * n + 1, int((squares[rows] < _FARTHEST**2).sum()))]


def _is_crowded(z: Floats) -> bool:
    """Whether many points lie in one cell, and more than the n + 1 that give a slope there."""
    in_one_cell = max(Counter(row_keys(np.rint(z / _CELL))).values())
    return in_one_cell > max(z.shape[1] + 1, len(z) // 3)
