"""The tuned model of the whole cube: one surrogate for each output."""

import numpy as np

from optplugins._core.evaluations import Evaluations, Layout
from optplugins._core.ranking import order
from optplugins._numerics.arrays import Floats
from optplugins._numerics.surrogate import Surrogate
from optplugins._search.samples import Samples

_MODEL_POINTS = 160  # a fit costs the cube of this
_CELL = 0.02  # one sample per cell this wide is enough for the large picture


class OutputModels:
    """Predicts in the surrogate's levels, with one inequality for each limit on an output."""

    def __init__(self, samples: Samples) -> None:
        known = samples.usable
        ranking = order(known)
        cells = np.round(known.u[ranking] / _CELL)
        rows = ranking[np.sort(np.unique(cells, axis=0, return_index=True)[1])]
        half = max(_MODEL_POINTS // 2, known.u.shape[1] + 1)
        rows = np.append(rows[:half], np.sort(rows[half:])[-half:])  # the best and the newest
        self._origin = known.u[rows[0]]
        self._surrogate = Surrogate(known.u[rows] - self._origin, known.y[rows])
        lower, upper = known.layout.limits()
        above, below = np.flatnonzero(upper < np.inf), np.flatnonzero(lower > -np.inf)
        upper, lower = map(self._surrogate.to_levels, (upper, lower))
        self._layout = Layout(n_ineq=len(above) + len(below))
        self._outputs = np.concatenate(([0], above, below))
        self._signs = np.repeat([1.0, -1.0], [1 + len(above), len(below)])
        self._shifts = np.concatenate(([0.0], upper[above], lower[below]))

    def evaluate(self, rows: Floats) -> Evaluations:
        levels = self._surrogate.levels(rows - self._origin)
        y = self._signs * (levels[:, self._outputs] - self._shifts)
        return Evaluations.of_outputs(self._layout, y, np.ones(len(y), dtype=bool), rows)

    def jacobian(self, u: Floats) -> Floats:
        gradients = self._surrogate.gradients(u - self._origin)[self._outputs]
        jacobian: Floats = self._signs[:, None] * gradients
        return jacobian
