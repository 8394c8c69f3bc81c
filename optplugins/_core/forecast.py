"""Probabilistic models of a run's outputs, and the design that they hold to be the best."""

from typing import NamedTuple

import numpy as np
import scipy

from optplugins._core.evaluations import Layout
from optplugins._numerics.arrays import Bools, Floats
from optplugins._numerics.output_model import ModelFitter, Observations, OutputModel

SAFE = float(np.log(0.9))  # a design counts as feasible from this log probability on
_BELOW = 0.3  # of the usual distance from the least value: the anchor of an objective of a front
_EQUALITY_BAND = 2.0  # deviations of the noise: a narrower band could never be confirmed


class Limit(NamedTuple):
    """The levels between which a constraint holds."""

    model: OutputModel
    lo: float
    hi: float


class Forecast:
    """`models` are by column of the outputs. A column without one is taken to hold."""

    def __init__(self, layout: Layout, models: dict[int, OutputModel]) -> None:
        self.models = models
        self.objective = models.get(0)
        lower, upper = layout.limits()
        self.limits: list[Limit] = []
        for column, model in models.items():
            if column >= layout.n_objectives:
                lo, hi = model.level(np.array([lower[column], upper[column]])).tolist()
                widening = max(0.0, _EQUALITY_BAND * model.noise - (hi - lo) / 2)
                self.limits.append(Limit(model, lo - widening, hi + widening))

    @property
    def has_constraints(self) -> bool:
        return bool(self.limits)

    def log_feasible(self, u: Floats, sharpness: float = 1.0, margin: float = 0.0) -> Floats:
        """The log probability that every constraint holds, with `margin` deviations to spare."""
        total = np.zeros(len(u))
        for model, lo, hi in self.limits:
            mean, deviation = model.predict(u)
            room = np.minimum(hi - mean, mean - lo) / deviation
            total += scipy.special.log_ndtr(sharpness * (room - margin * np.isinf(lo)))
        return total

    def room(self, u: Floats, margin: float) -> Floats:
        """For each finite limit, the levels left; of an inequality, less `margin` deviations."""
        columns = [u[:, :0]]
        for model, lo, hi in self.limits:
            mean, deviation = model.predict(u)
            columns += [hi - mean - margin * deviation] if np.isinf(lo) else [hi - mean, mean - lo]
        return np.column_stack(columns)

    def leader(self, u: Floats, log_feasible: Floats, caution: float) -> int:
        """The safe row of least mean plus `caution` deviations, else the one likeliest to hold."""
        if self.objective is None or not (safe := log_feasible >= SAFE).any():
            return int(log_feasible.argmax())
        mean, deviation = self.objective.predict(u)
        return int(np.where(safe, mean + caution * deviation, np.inf).argmin())


class Forecaster:
    """Keeps each output's fitted parameters, so that a new forecast is cheap."""

    def __init__(self, unordered: Bools, objective_rows: int, constraint_rows: int) -> None:
        self._unordered, self._most_rows = unordered, (constraint_rows, objective_rows)
        self._fitters: dict[int, ModelFitter] = {}

    def model(
        self, layout: Layout, column: int, seen: Observations, centres: Floats, tune: bool
    ) -> OutputModel:
        is_objective = column < layout.n_objectives
        has_valley = is_objective and layout.n_objectives == 1  # a front needs its high values too
        fitter = ModelFitter(self._unordered, self._most_rows[is_objective], has_valley)
        anchor = 0.0
        if is_objective:
            nearest = scipy.spatial.distance.cdist(centres, seen.u).argmin(axis=1)
            anchor = float(seen.y[nearest].min())
        if is_objective and not has_valley:  # a logarithm from the least value would stretch it
            anchor -= _BELOW * float(np.median(np.abs(seen.y - anchor)[seen.y != anchor]))
        return self._fitters.setdefault(column, fitter).model(seen, centres, anchor, tune)
