"""The answer of a noisy run: the evaluated design that models of all nearby results favour."""

import copy
import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import scipy

from optplugins._core.algorithm import Context
from optplugins._core.evaluations import LARGEST, Evaluation, Evaluations, concatenated
from optplugins._core.forecast import SAFE, Forecast, Forecaster
from optplugins._core.ranking import best_row, order
from optplugins._numerics.arrays import Floats, places_of, row_keys
from optplugins._numerics.output_model import Observations, OutputModel
from optplugins._numerics.threads import one_thread

_MOST_ROWS = 200  # in one model
_CAPACITY = 1500  # results; beyond it, those far from the leader and old are forgotten
_MOST_AXES = 60  # more are projected onto this many, which keeps distances roughly as they are
_RETUNE = 1.25  # the growth of the results after which the models' parameters are fitted again
CAUTION = 1.0  # errors added to an estimate, so that a well-known design wins a close race
IN_THE_RACE = math.log(0.2)  # the least probability of being feasible that earns another run
_MOST_RIVALS = 8
_CLEAR = 2.5  # deviations of the noise by which one run shows that a constraint holds


class Estimate(NamedTuple):
    best: Evaluation  # its outputs are estimates
    error: Any  # the standard error of its f: a number, or one for each objective
    is_safe: bool  # whether its constraints hold with a probability of 0.9 or more
    runs: int  # of that very design
    rivals: Floats  # designs that more runs might show to be better, the likeliest first
    front: Evaluations | None = None  # with several objectives

    def remark(self) -> str:
        if np.isnan(self.error).any():
            return "The outputs are noisy, and one result cannot show by how much."
        unsure = self.best.feasible and not self.is_safe
        doubt = " The noise leaves it open whether every constraint truly holds." * bool(unsure)
        errors = ", ".join(f"{error:.2g}" for error in np.ravel(self.error))
        whose = "objectives' standard errors are"
        whose = "objective's standard error is" if self.front is None else whose
        return (
            f"The outputs are estimates from {self.runs} run(s) of this design and from those "
            f"nearby; the {whose} {errors}.{doubt}"
        )


class Estimator:
    """Only `add` and `refresh` change it, so looking at a result does not alter a run."""

    def __init__(self, context: Context) -> None:
        self._context = context
        unordered = context.space.unordered
        unordered = unordered if context.n <= _MOST_AXES else np.zeros(_MOST_AXES, dtype=bool)
        self._forecaster = Forecaster(unordered, _MOST_ROWS, _MOST_ROWS)
        self.id_of: dict[bytes, int] = {}  # of each stored design's first run
        self._batches: list[Evaluations] = []
        self._leaders: Floats = np.empty((0, len(unordered)))
        self._noise: dict[int, float] = {}  # by column, in the output's own units
        self.n_results = self._n_stored = self._tuned_at = 0

    def add(self, told: Evaluations, ids: list[int]) -> None:
        """`told` must have its designs."""
        for key, id_ in zip(row_keys(told.x), ids, strict=True):
            self.id_of.setdefault(key, id_)
        told = told.clipped()
        told.u = np.nan_to_num(self._context.space.places(told.x))  # the box may have moved on
        if self._context.n > _MOST_AXES:
            told.u = np.einsum("ij,jk->ik", told.u, _projection(self._context.n))
        self._batches.append(told)
        self.n_results += len(told)
        self._n_stored += len(told)
        if self._n_stored > _CAPACITY or self.n_results >= _RETUNE * self._tuned_at + 2:
            self.refresh()

    def refresh(self) -> Estimate | None:
        """The estimate, which later ones then start from. None without a valid result."""
        self._batches = [concatenated(self._batches)] if self._batches else []
        tune = self.n_results >= _RETUNE * self._tuned_at
        estimate = self._estimate(tune)
        self._tuned_at = self.n_results if tune and estimate else self._tuned_at
        if self._n_stored > _CAPACITY:
            # Keeping the best results would keep the lucky ones, so only place and age count.
            (results,), third = self._batches, _CAPACITY // 3
            distances = scipy.spatial.distance.cdist(self._leaders, results.u)
            distances = distances.min(axis=0, initial=LARGEST)
            nearest = np.argsort(np.where(results.valid, distances, np.inf), kind="stable")[:third]
            self._batches = [results[np.union1d(nearest, np.arange(len(results))[-third:])]]
            self._n_stored = len(self._batches[0])
            self.id_of = {key: self.id_of[key] for key in row_keys(self._batches[0].x)}
        return estimate

    def peek(self, final: bool) -> Estimate | None:
        """As `refresh`, without a trace. A `final` one is worth fitting the models anew."""
        draft = copy.copy(self)
        draft._forecaster, draft._noise = copy.deepcopy(self._forecaster), dict(self._noise)
        return draft._estimate(tune=final)

    def _estimate(self, tune: bool) -> Estimate | None:
        if not self._batches:
            return None
        results = self._context.stand_ins.masked(concatenated(self._batches))
        if not results.complete.any():
            return None
        with one_thread(), np.errstate(all="ignore"):
            designs, models = self._fit(results, tune)
            estimate = self._choose(designs, models, results[results.complete])
            for column, model in models.items():
                self._noise[column] = model.noise_at(float(estimate.best.y[column]))
        return estimate

    def _fit(self, results: Evaluations, tune: bool) -> tuple[Evaluations, dict[int, OutputModel]]:
        """The designs that the models cover, with the means of their runs; and those models."""
        layout, complete = results.layout, results.complete
        (first, place), centres = places_of(results.u), self._centres(results[complete])
        designs, models = results[first], {}
        for column, y in enumerate(results.y.T):
            seen = Observations.pooled(designs.u, place, y)
            designs.y[np.unique(place[~np.isnan(y)]), column] = seen.y
            if not _is_exact(seen, column >= layout.n_objectives):
                models[column] = self._forecaster.model(layout, column, seen, centres, tune)
        designs.valid[:] = True
        designs = designs[np.unique(place[complete])]
        for model in models.values():
            covered = scipy.spatial.distance.cdist(designs.u, model.places).min(axis=1) == 0
            designs = designs[covered] if covered.any() else designs
        return designs, models

    def _centres(self, results: Evaluations) -> Floats:
        """The leader, the best result as told, and the best whose constraints clearly hold."""
        wary = results[np.arange(len(results))]
        for column, noise in self._noise.items():
            if 0 < column <= results.layout.n_ineq:
                wary.y[:, column] += _CLEAR * noise
        return np.vstack((self._leaders, results.u[order(results)[0]], wary.u[order(wary)[0]]))

    def _choose(
        self, designs: Evaluations, models: dict[int, OutputModel], runs: Evaluations
    ) -> Estimate:
        """Sets the leaders. `runs` are the complete results."""
        holds, errors = estimated(designs, models)
        u, errors = designs.u, errors[:, 0]
        if (safe := holds >= SAFE).any():
            row = int(np.where(safe, designs.f + CAUTION * errors, np.inf).argmin())
        else:
            row = int(holds.argmax()) if holds.max() > IN_THE_RACE else best_row(designs)[0]
        hopes = np.where(holds > IN_THE_RACE, designs.f - 2 * errors, np.inf)
        hopes[row] = np.inf
        rivals = np.argsort(hopes, kind="stable")[:_MOST_RIVALS]
        rivals = rivals[hopes[rivals] < designs.f[row] + errors[row]]
        own = runs.f[(runs.u == u[row]).all(axis=1)]
        error = math.nan if len(runs) == 1 else float(errors[row])
        if 0 in models:
            error = checked_error(models[0], designs[row], 0, error, own)
        self._leaders = u[[row]]
        return Estimate(designs[row], error, bool(safe[row]), len(own), designs.x[rivals])


def estimated(designs: Evaluations, models: dict[int, OutputModel]) -> tuple[Floats, Floats]:
    """Puts estimates in place of the means in `designs`, where there is a model.

    Returns the log probability that each is feasible, and the errors of its objectives.
    """
    layout, u = designs.layout, designs.u
    exact = [column for column in range(layout.width) if column not in models]
    broken = layout.excess(designs.y)[:, exact].any(axis=1)
    holds = np.where(broken, -np.inf, Forecast(layout, models).log_feasible(u))
    errors = np.zeros(designs.objectives.shape)
    for column, model in models.items():
        mean, deviation = model.predict(u)
        designs.y[:, column] = model.output(mean)
        if column < layout.n_objectives:
            errors[:, column] = (
                model.output(mean + deviation) - model.output(mean - deviation)
            ) / 2
    return holds, errors


def checked_error(
    model: OutputModel, design: Evaluation, column: int, error: float, own: Floats
) -> float:
    """The model's `error`, widened by its misfit, and where the design's `own` runs are far off."""
    estimate, error = float(design.y[column]), error * max(1.0, model.misfit(design.u))
    scatter = float(own.var(ddof=1)) if len(own) > 1 else math.inf
    variance = max(model.noise_at(estimate) ** 2, scatter) / len(own)
    return math.sqrt(error**2 + max(0.0, float(own.mean() - estimate) ** 2 - 4 * variance))


@lru_cache(maxsize=1)
def _projection(n: int) -> Floats:
    return np.random.default_rng(0).normal(0.0, _MOST_AXES**-0.5, (n, _MOST_AXES))


def _is_exact(seen: Observations, is_constraint: bool) -> bool:
    """Whether an output needs no model: it is constant, a plain yes or no, or repeats exactly."""
    if seen.scatter.any():
        return False
    n_values, repeats = len(np.unique(seen.y)), int((seen.counts - 1).sum())
    is_verdict = is_constraint and n_values == 2 < len(seen.y)
    return n_values == 1 or is_verdict or (repeats >= 2 and n_values > len(seen.y) / 2)
