"""The models of the Bayesian search, and the design on which it centres."""

import numpy as np

from optplugins._core.algorithm import Context
from optplugins._core.evaluations import Evaluations
from optplugins._core.forecast import SAFE, Forecast, Forecaster
from optplugins._core.ranking import order
from optplugins._numerics.arrays import Floats, places_of
from optplugins._numerics.output_model import Observations, valley_axes
from optplugins._numerics.sampling import chebyshev_distance
from optplugins._search.samples import Samples

# These four bound the time for one point.
_OBJECTIVE_ROWS = {True: 150, False: 120}  # by whether the run is noisy
_CONSTRAINT_ROWS = 90
_MOST_CONSTRAINTS = 16  # those nearest to their limits
_RETUNE = 0.06  # the growth of the samples, up to 200, after which parameters are fitted again
_FAR_INSIDE = 1.0  # times its own range nearby: a constraint with this much slack is ignored
_CAUTION = 0.5  # deviations added to a design's mean f; the centre should not be a lucky draw


class Beliefs:
    def __init__(self, context: Context, samples: Samples) -> None:
        self._context, self._samples = context, samples
        self._forecaster = Forecaster(
            context.space.unordered, _OBJECTIVE_ROWS[context.noisy], _CONSTRAINT_ROWS
        )
        self._tuned_at = 0
        self.centre: Floats = samples.best.u

    def update(self, cell: float) -> tuple[Forecast, float | None]:
        """The forecast from all samples, and the level of f at the centre if that is feasible.

        With a `cell` above 0, each cell of that width counts as one place, so that the cluster left
        by a local search cannot crowd out the samples that show the wider shape.
        """
        forecast = self._forecast(self._samples.results(), cell)
        if not self._recentre(forecast):
            return forecast, None
        objective = forecast.objective
        return forecast, float(objective.predict(self.centre[None])[0][0]) if objective else 0.0

    def valley(self) -> Floats:
        usable = self._samples.usable
        return valley_axes(usable.u, np.where(usable.feasible, usable.f, np.inf), self.centre)

    def _forecast(self, results: Evaluations, cell: float) -> Forecast:
        samples, results = self._samples, results[order(results)]
        cells = np.rint((results.u - samples.best.u) / cell) if cell else results.u
        first, place = places_of(np.where(self._context.space.grid.discrete, results.u, cells))
        u = results.u[first]
        if not self._context.noisy:  # the best result stands for its place
            results, place = results[first], np.arange(len(u))
        tune = samples.n_added >= self._tuned_at + max(2, _RETUNE * min(samples.n_added, 200))
        self._tuned_at = samples.n_added if tune else self._tuned_at
        centres, models = np.array([self.centre, samples.best.u]), {}
        for column in [0, *self._constraints_that_matter(results)]:
            seen = Observations.pooled(u, place, results.y[:, column])
            if np.ptp(seen.y) > 0:
                models[column] = self._forecaster.model(results.layout, column, seen, centres, tune)
        return Forecast(results.layout, models)

    def _constraints_that_matter(self, results: Evaluations) -> list[int]:
        distances = np.linalg.norm(results.u - self.centre, axis=1)
        near = results[np.argsort(distances, kind="stable")[:_CONSTRAINT_ROWS]]
        worst, best = np.fmax.reduce(near.residuals), np.fmin.reduce(near.residuals)
        slack = np.where(self._samples.readings.verdicts[1:], np.inf, -worst / (worst - best))
        tightest = np.argsort(slack, kind="stable")[:_MOST_CONSTRAINTS]
        return sorted((1 + tightest[slack[tightest] < _FAR_INSIDE]).tolist())

    def _recentre(self, forecast: Forecast) -> bool:
        """Returns whether the new centre is feasible."""
        samples, usable, noisy = self._samples, self._samples.usable, self._context.noisy
        if forecast.objective is not None:
            modelled = chebyshev_distance(usable.u, forecast.objective.places) == 0
            usable = usable[modelled] if modelled.any() else usable
        holds = forecast.log_feasible(usable.u) if noisy else np.where(usable.feasible, 0, -np.inf)
        holds = np.where(samples.readings.says_no(usable), -np.inf, holds)
        is_feasible = bool(holds.max() >= SAFE)
        by_model = (is_feasible and forecast.objective) or (noisy and forecast.has_constraints)
        row = forecast.leader(usable.u, holds, _CAUTION)
        self.centre = usable.u[row] if by_model else samples.best.u
        return is_feasible
