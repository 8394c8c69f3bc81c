"""Trying one SQP step: in full, then bent along the constraints, then ever shorter."""

import numpy as np

from optplugins._core.evaluations import Evaluation, Evaluations
from optplugins._core.ranking import rank
from optplugins._numerics.arrays import Floats
from optplugins._search.sqp.model import QuadraticModel, Step
from optplugins._search.sqp.obstacles import Obstacles
from optplugins._search.sqp.standard_form import StandardForm
from optplugins._search.stages import BatchSearch

# Shares of the predicted gain. The first is Armijo's condition; a step that reaches the second
# needs no correction, and may be followed by a longer one.
_SUFFICIENT, GOOD = 0.05, 0.3
_BACKTRACKS = 6  # each at least halves the step; after these the model is more likely to blame
_LONGEST_CORRECTION = 0.7  # of the step: a longer one is no second-order effect


class LineSearch(BatchSearch):
    """Ends with a point `accepted`, at one that is `blocked` (failed or rejected), or with neither.

    `ratio` is the accepted point's gain in merit over the predicted gain.
    """

    def __init__(
        self,
        origin: Evaluation,
        step: Step,
        model: QuadraticModel,
        form: StandardForm,
        obstacles: Obstacles,
        reach: Floats,
        shortest: float,
    ) -> None:
        self.accepted: Evaluation | None = None
        self.blocked: Evaluation | None = None
        self.ratio = 0.0
        self.backtracks = 0
        self._origin, self._step, self._model, self._form = origin, step, model, form
        self._obstacles, self._reach, self._shortest = obstacles, reach, shortest
        self._uncorrected: tuple[Evaluation, float] | None = None  # while a correction is tried
        self._try(step.d)

    def take(self, batch: Evaluations) -> None:
        trial, model, step = batch[0], self._model, self._step
        uncorrected, self._uncorrected = self._uncorrected, None
        if not trial.complete and uncorrected is None:
            self.blocked = trial
            return
        predicted, ratio = max(model.predicted_gain(step), 1e-300), -np.inf
        if trial.complete:
            self._obstacles.passed(trial.u)
            ratio = model.gain(self._form.values(trial), step.restoring) / predicted
        if uncorrected is not None:
            if ratio <= uncorrected[1]:
                trial, ratio = uncorrected
        elif ratio < GOOD and self._correct(trial, ratio):
            return
        # Where noise hides the gain in merit, less violation is progress enough.
        lost_in_noise = predicted < 2 * model.merit_error and rank(trial)[0] < rank(self._origin)[0]
        if ratio >= _SUFFICIENT or lost_in_noise:
            self.accepted, self.ratio = trial, ratio
        else:
            self.backtrack(ratio)

    def backtrack(self, ratio: float) -> None:
        """Try a shorter step, if one can still show a gain. It also resumes a blocked search."""
        self.blocked = None
        self.backtracks += 1
        d = self._step.d * np.clip(0.5 / (1 - ratio), 0.1, 0.5)  # the least of a parabola
        self._step = self._step._replace(d=d)
        unresolved = self._model.predicted_gain(self._step) < self._model.merit_error
        if not (self.backtracks > _BACKTRACKS or unresolved or np.abs(d).max() < self._shortest):
            self._try(d)

    def _correct(self, trial: Evaluation, ratio: float) -> bool:
        """Try a second-order correction, if the constraints' curvature spoilt the step."""
        if trial.feasible or self.backtracks:
            return False
        step, allowed = self._step, self._obstacles.allowed(self._origin.u, self._reach)
        d = self._model.corrected(step, self._form.values(trial), allowed)
        longest = _LONGEST_CORRECTION * np.linalg.norm(step.d)
        if d is None or not 0 < np.linalg.norm(d - step.d) < longest:
            return False
        self._uncorrected = trial, ratio
        self._try(d)
        return True

    def _try(self, d: Floats) -> None:
        u, free = self._origin.u.copy(), self._obstacles.free
        u[free] = np.clip(u[free] + d, 0.0, 1.0)
        self.ask_for(u[None])
