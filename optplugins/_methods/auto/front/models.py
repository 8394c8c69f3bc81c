"""A Gaussian process of each output, from a sample of the results all along the front."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from optplugins._core.algorithm import Context
from optplugins._core.evaluations import LARGEST, Evaluations
from optplugins._core.forecast import Forecast, Forecaster, Limit
from optplugins._core.ranking import order
from optplugins._methods.auto.front.caution import Caution
from optplugins._methods.auto.front.outlook import Outlook
from optplugins._numerics.arrays import Floats, Ints, places_of
from optplugins._numerics.output_model import Observations, OutputModel
from optplugins._numerics.pareto import is_nondominated, spread_rows
from optplugins._numerics.sampling import sparsest_rows
from optplugins._search.samples import Samples

_Fit: TypeAlias = Callable[[Floats, dict[int, Floats]], dict[int, OutputModel]]  # by column

# These bound the time for one step.
_MOST_ROWS, _LEADING_ROWS, _NEWEST_ROWS = 200, 80, 60
_MOST_CONSTRAINTS = 16  # those nearest to their limits
_RETUNE = 0.06  # the growth of the samples after which parameters are fitted again
_FAR_INSIDE = 1.0  # times its own range: a constraint with this much slack is ignored
_MISJUDGED = 0.1  # the share of passes that a model of a cheap check may deny
_LEAST_BROKEN = 5  # designs that stand in for the front while none is feasible


class FrontModels:
    def __init__(self, context: Context, samples: Samples) -> None:
        self._context, self._samples = context, samples
        self._forecaster = Forecaster(context.space.unordered, _MOST_ROWS, _MOST_ROWS)
        self._tuned_at = 0

    def outlook(self, caution: Caution) -> Outlook:
        """There must be a usable sample."""
        samples, results = self._samples, self._samples.results()
        layout, leaders = results.layout, _leaders(samples.usable)
        tune = samples.n_added >= self._tuned_at + max(2, _RETUNE * samples.n_added)
        self._tuned_at = samples.n_added if tune else self._tuned_at
        spread = leaders.u[spread_rows(leaders.objectives, _LEADING_ROWS)]
        centres = np.vstack((spread.mean(axis=0), spread))

        def fitted(u: Floats, columns: dict[int, Floats]) -> dict[int, OutputModel]:
            first, place = places_of(u)
            kept = _modelled(u[first], spread)
            runs, models = np.isin(place, kept), {}
            for column, y in columns.items():
                seen = Observations.pooled(u[first], place[runs], y[runs])
                if len(seen.y) and np.ptp(seen.y) > 0:
                    models[column] = self._forecaster.model(layout, column, seen, centres, tune)
            return models

        columns = [*range(layout.n_objectives), *self._constraints_that_matter(results)]
        forecast = Forecast(
            layout, fitted(results.u, {i: _tamed(results.y[:, i]) for i in columns})
        )
        checks = self._cheap_check(fitted)
        caution.minds_rejections = not checks
        for model in (*checks, *fitted(*self._answers(caution.minds_rejections)).values()):
            forecast.limits.append(Limit(model, -np.inf, float(model.level(0.0))))
        if self._context.noisy:
            leaders = self._leaders_by_estimate(forecast)
        usable = samples.usable
        others = usable.objectives[usable.feasible] if samples.has_feasible else usable.objectives
        return Outlook(forecast, caution, leaders, others)

    def _cheap_check(self, fitted: _Fit) -> list[OutputModel]:
        """A model of its violations shows where it ends, if that also accounts for its passes."""
        samples = self._samples
        refused = samples.unusable[samples.unusable.refusal > 0]
        if len(refused) <= self._context.n:
            return []
        models = fitted(refused.u, {samples.layout.width + 1: _tamed(refused.refusal)})
        return [
            model
            for model in models.values()
            if np.mean(model.predict(samples.usable.u)[0] > model.level(0.0)) < _MISJUDGED
        ]

    def _answers(self, with_rejections: bool) -> tuple[Floats, dict[int, Floats]]:
        """Places, and -1 for yes or 1 for no: to each verdict, and to "did it run?"."""
        samples, answers = self._samples, {}
        results = samples.results()
        unusable = samples.unusable
        is_refused = (unusable.refusal > 0) & with_rejections
        blocked = unusable.u[samples.is_unexplained(unusable) | is_refused]
        verdicts = np.flatnonzero(samples.readings.verdicts)[:_MOST_CONSTRAINTS].tolist()
        for column, excess in zip(
            verdicts, results.layout.excess(results.y).T[verdicts], strict=True
        ):
            answers[column] = np.append(np.full(len(blocked), np.nan), 2 * np.sign(excess) - 1)
        ran = np.where(results.valid, -1.0, np.nan)
        answers[results.layout.width] = np.append(np.ones(len(blocked)), ran)
        return np.vstack((blocked, results.u)), answers

    def _constraints_that_matter(self, results: Evaluations) -> list[int]:
        first, residuals = results.layout.n_objectives, _tamed(results.residuals[-_MOST_ROWS:])
        worst, best = np.fmax.reduce(residuals), np.fmin.reduce(residuals)
        slack = np.where(self._samples.readings.verdicts[first:], np.inf, -worst / (worst - best))
        tightest = np.argsort(slack, kind="stable")[:_MOST_CONSTRAINTS]
        return sorted((first + tightest[slack[tightest] < _FAR_INSIDE]).tolist())

    def _leaders_by_estimate(self, forecast: Forecast) -> Evaluations:
        usable = self._samples.usable
        designs = usable[places_of(usable.u)[0]]
        for column, model in forecast.models.items():
            designs.y[:, column] = model.output(model.predict(designs.u)[0])
        return _leaders(designs)


def _tamed(y: Floats) -> Floats:
    """By column. An infinite output says only that it lies beyond the others, and beyond 0."""
    sized = np.where(np.abs(y) < LARGEST, y, np.nan)
    lo, hi = np.fmin.reduce(sized, initial=LARGEST), np.fmax.reduce(sized, initial=-LARGEST)
    lo, hi = np.where(lo <= hi, lo, -1.0), np.where(lo <= hi, hi, 1.0)
    size = np.maximum(np.abs(lo), np.abs(hi)) + (lo == hi)
    return np.asarray(np.clip(y, -size, size))


def _leaders(results: Evaluations) -> Evaluations:
    """The front, or else those that come nearest to being feasible."""
    feasible = results[np.flatnonzero(results.feasible)]
    if not len(feasible):
        return results[order(results)[:_LEAST_BROKEN]]
    return feasible[is_nondominated(feasible.objectives)]


def _modelled(u: Floats, leading: Floats) -> Ints:
    """Rows of the distinct places `u`: leading ones, the newest, and others far from those."""
    if len(u) <= _MOST_ROWS:
        return np.arange(len(u))
    rows = places_of(np.vstack((u, leading)))[1][len(u) :]
    rows = np.union1d(rows[rows < len(u)], np.arange(len(u) - _NEWEST_ROWS, len(u)))
    return np.union1d(rows, sparsest_rows(u, u[rows], _MOST_ROWS - len(rows)))
