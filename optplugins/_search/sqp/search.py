"""A constrained local search: quasi-Newton SQP with bounded steps.

This module decides what comes next. The stages that ask for points are in `cheap_check`,
`jacobian`, `noise` and `line_search`, and the mathematics is in `model`.
"""

from collections.abc import Callable

import numpy as np

from optplugins._core.evaluations import Evaluation
from optplugins._core.ranking import rank
from optplugins._numerics.arrays import Floats, Ints
from optplugins._search.sqp.cheap_check import EntrySearch, RefusalSlope
from optplugins._search.sqp.difference_steps import DifferenceSteps
from optplugins._search.sqp.jacobian import JacobianEstimate
from optplugins._search.sqp.line_search import GOOD, LineSearch
from optplugins._search.sqp.model import QuadraticModel
from optplugins._search.sqp.noise import NoiseTable
from optplugins._search.sqp.obstacles import Obstacles
from optplugins._search.sqp.standard_form import AddedTerm, StandardForm
from optplugins._search.stages import SearchSequence, Stage
from optplugins._space.space import Space

_TINY_STEPS = 8  # below the tolerance, in one search; more would only creep
_CURVATURE_RESETS = 2  # when steps fail; if a third is due, the curvature is not the cause
_MOST_STEPS, _MOST_STEPS_PER_AXIS = 400, 30  # a safeguard against cycling, far above what is needed
_LEAST_RESTORATION = 1e-3  # of the distance to feasibility; less marks a minimum of the violation
# A blocked step shrinks the radius only a little, as the wall should do the steering. A rejection
# is free, so it may be met more often than a failure.
_SHRINK_IF_REJECTED, _SHRINK_IF_FAILED = 0.97, 0.9


class LocalSearch(SearchSequence):
    """Moves the `free` axes from `start` to a local minimum of f, plus the `added` term if any.

    `point` is the latest iterate, `best` the one of best rank. No step is longer than `max_step`
    along any axis, and the search ends when steps fall below `tolerance`. Given a `jacobian` of
    the standard form's values, it needs no difference probes, but cannot be stored. Started from
    an `Evaluation`, it may have finished at once. It keeps to the linear constraints of `space`.
    """

    point: Evaluation
    best: Evaluation
    model: QuadraticModel
    form: StandardForm

    def __init__(
        self,
        start: Floats | Evaluation,
        free: Ints,
        *,
        space: Space | None = None,
        radius: float = 0.5,
        max_step: float = 1.0,
        tolerance: float = 1e-6,
        added: AddedTerm | None = None,
        jacobian: Callable[[Floats], Floats] | None = None,
    ) -> None:
        self.free = free
        self.radius = min(radius, max_step)
        self.iterations = 0
        self.converged = False  # it ended at a feasible point that it cannot improve
        self._max_step, self._tolerance = max_step, tolerance
        self._added, self._exact_jacobian = added, jacobian
        self._moved: Floats | None = None  # the step since the model's last Jacobian
        self._unknown = np.zeros(len(free), dtype=bool)  # axes whose probes all failed
        self._steps = self._tiny_steps = self._curvature_resets = 0
        self._obstacles = Obstacles(free, space)
        self._wall_rechecked = False
        self._graded = True  # the cheap check says how far off a point is, not just that it is
        self.run(EntrySearch(start, free))

    def after(self, ended: Stage) -> "Stage | None":
        match ended:
            case EntrySearch():
                return self._begin(ended.point)
            case RefusalSlope():
                self._graded = bool(ended.slope.any())
                is_cut = self._obstacles.cut(self.point.u, ended)
                return self._step() if is_cut else self._avoid(ended.centre)
            case JacobianEstimate():
                self._differences.observe(ended.probes)
                self._unknown = ended.unknown
                self._update_model(ended.jacobian)
                rounded = self._differences.looks_rounded(self.model)
                return self._differences.table(self.point, self.model) if rounded else self._step()
            case NoiseTable():
                return self._after_noise(ended)
        assert isinstance(ended, LineSearch)
        if ended.accepted is not None:
            return self._accept(ended.accepted, ended)
        if ended.blocked is None:
            return self._stall(steps_fail=True)
        if ended.blocked.refusal and self._graded:
            return RefusalSlope(ended.blocked, self.free)
        return self._avoid(ended.blocked)

    def _begin(self, start: Evaluation) -> "Stage | None":
        self.point = self.best = start
        if not start.complete:
            return None
        self.form = StandardForm(start.layout, self._added)
        if not len(self.free):
            return self._end()
        self._differences = DifferenceSteps(self.form, self._obstacles)
        self._obstacles.passed(start.u)
        return self._differentiate()

    def _differentiate(self) -> "Stage | None":
        if self._exact_jacobian is None:
            return self._differences.estimate(self.point, self.model if self.iterations else None)
        self._update_model(self._exact_jacobian(self.point.u)[:, self.free])
        return self._step()

    def _update_model(self, jacobian: Floats) -> None:
        values = self.form.values(self.point)
        errors = self._differences.noise.at(values)
        if not self.iterations:
            self.model = QuadraticModel(values, self.form.limits, jacobian, errors, self.radius)
        else:
            if self._moved is not None and not self._unknown.any():
                self.model.update_curvature(self._moved, jacobian)
            self.model.linearize(values, jacobian, errors)
        self._moved = None
        self.iterations += 1
        self._obstacles.drop_cuts()

    def _after_noise(self, table: NoiseTable) -> "Stage | None":
        model = self.model
        if self._differences.were_too_fine(table, model):
            self.iterations = 0  # what was learnt so far is noise
            return self._differentiate()
        model.linearize(model.values, model.jacobian, self._differences.noise.at(model.values))
        return self._step()

    def _step(self) -> "Stage | None":
        model, reach = self.model, np.where(self._unknown, 0.0, self.radius)
        step = model.step(self._obstacles.allowed(self.point.u, reach))
        gain, length = model.predicted_gain(step), np.abs(step.d).max()
        self._steps += 1
        too_many = self._steps > _MOST_STEPS + _MOST_STEPS_PER_AXIS * len(self.free)
        if too_many or not np.isfinite(gain):
            return None
        hopeless = step.restoring and gain < _LEAST_RESTORATION * min(model.distance, self.radius)
        if hopeless or length < 1e-14 or (gain <= model.merit_error and self.point.feasible):
            return self._stall(steps_fail=False)
        self._line = LineSearch(
            self.point, step, model, self.form, self._obstacles, reach, 0.01 * self._tolerance
        )
        return self._line

    def _accept(self, trial: Evaluation, line: LineSearch) -> "Stage | None":
        self._moved = (trial.u - self.point.u)[self.free]
        self.point = trial
        if rank(trial) < rank(self.best):
            self.best = trial
        length = float(np.abs(self._moved).max())
        if line.backtracks:
            self.radius = max(2 * length, 0.25 * self.radius)
        elif line.ratio > GOOD:
            self.radius = max(self.radius, 2 * length)
        self.radius = min(self.radius, self._max_step)
        if length < self._tolerance:
            self._tiny_steps += 1
            # A step that gains all that the slope promised was cut short by a wrong curvature.
            cut_short = line.ratio > 0.9 and self.model.multipliers.max(initial=0) == 0
            settled = trial.feasible and not cut_short and not line.backtracks
            if settled or self._tiny_steps > _TINY_STEPS:
                return self._end()
        return self._differentiate()

    def _stall(self, steps_fail: bool) -> "Stage | None":
        """Find out whether the gradients or the curvature are to blame; if neither, end."""
        probed = self._exact_jacobian is None
        if probed and self._differences.worth_measuring(steps_fail):
            return self._differences.table(self.point, self.model)
        if probed and self._differences.switch_to_central():
            return self._differentiate()
        if steps_fail and self.model.updates and self._curvature_resets < _CURVATURE_RESETS:
            self._curvature_resets += 1
            self.model.reset_curvature(self.radius)
            return self._step()
        return self._end()

    def _avoid(self, blocked: Evaluation) -> "Stage | None":
        if not self._obstacles.blocked(blocked.u):
            self._line.backtrack(0.0)
            return self._line
        length = float(np.abs(blocked.u - self.point.u).max())
        shrink = _SHRINK_IF_REJECTED if blocked.refusal else _SHRINK_IF_FAILED
        self.radius = shrink * min(self.radius, 2 * length)
        return self._step()

    def _end(self) -> "Stage | None":
        # A wall may have come from chance failures, or hold only where it was met.
        if self._obstacles.walled and not self._wall_rechecked:
            self._wall_rechecked = True
            self._obstacles.drop_wall()
            self.radius = max(self.radius, 0.1 * self._max_step)
            return self._differentiate()
        self.converged = bool(self.point.feasible)
        return None
