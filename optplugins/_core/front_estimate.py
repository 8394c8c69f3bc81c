"""The front of a noisy run: the evaluated designs that none dominates by estimate."""

import numpy as np

from optplugins._core.estimate import (
    CAUTION,
    IN_THE_RACE,
    Estimate,
    Estimator,
    checked_error,
    estimated,
)
from optplugins._core.evaluations import Evaluations
from optplugins._core.forecast import SAFE
from optplugins._core.ranking import best_row, order
from optplugins._numerics.arrays import Floats, places_of
from optplugins._numerics.output_model import OutputModel
from optplugins._numerics.pareto import balanced_row, is_nondominated, spread_rows

_MOST_CENTRES = 20  # from the front by estimate, and as many from the front as told


class FrontEstimator(Estimator):
    """Its models take their rows by place, all along the front; by value, they would be lucky."""

    def _centres(self, results: Evaluations) -> Floats:
        feasible = results[np.flatnonzero(results.feasible)]
        if not len(feasible):
            return np.vstack((self._leaders, results.u[order(results)[0]]))
        front = feasible[is_nondominated(feasible.objectives)]
        return np.vstack((self._leaders, front.u[spread_rows(front.objectives, _MOST_CENTRES)]))

    def _choose(
        self, designs: Evaluations, models: dict[int, OutputModel], runs: Evaluations
    ) -> Estimate:
        holds, errors = estimated(designs, models)
        is_safe = holds >= SAFE
        eligible = is_safe if is_safe.any() else holds > IN_THE_RACE
        rows = np.flatnonzero(eligible & designs.feasible)
        if len(rows):
            rows = rows[is_nondominated(designs.objectives[rows])]
            row = int(rows[balanced_row(designs.objectives[rows] + CAUTION * errors[rows])])
        else:
            row = int(holds.argmax()) if holds.max() > IN_THE_RACE else best_row(designs)[0]
            rows = np.flatnonzero(designs.feasible & (np.arange(len(designs)) == row))
        place = places_of(np.vstack((designs.u, runs.u)))[1][len(designs) :]
        own, error = runs.objectives[place == row], np.where(len(runs) > 1, errors[row], np.nan)
        for column in models.keys() & range(len(error)):
            error[column] = checked_error(
                models[column], designs[row], column, error[column], own[:, column]
            )
        others = rows[rows != row]
        others = others[spread_rows(designs.objectives[others], _MOST_CENTRES)]
        self._leaders = designs.u[[row, *others]]
        least_known = others[np.bincount(place)[others].argsort(kind="stable")]
        return Estimate(
            designs[row], error, bool(is_safe[row]), len(own), designs.x[least_known], designs[rows]
        )
