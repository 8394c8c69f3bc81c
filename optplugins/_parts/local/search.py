"""A constrained local search as a state machine: quasi-Newton SQP with bounded steps."""

from collections.abc import Callable
from enum import Enum, auto

import numpy as np

from optplugins._arrays import Floats, Ints
from optplugins._parts.local.obstacles import Obstacles, RefusalSlope
from optplugins._parts.local.probing import Probing
from optplugins._parts.local.sqp import QuadraticModel
from optplugins._parts.qp import Region
from optplugins._parts.tasks import Reading

_BACKTRACKS = 6
_ENTRY_STEPS = 15  # from a rejected start towards where the cheap check passes
_TINY_STEPS = 8
_FRESH_CURVATURES = 2
_ACCEPTED, _GOOD = 0.05, 0.3  # shares of the predicted gain


class _Phase(Enum):
    START = auto()
    GRADIENT = auto()
    TRIAL = auto()
    CORRECTION = auto()
    REFUSAL = auto()
    NOISE = auto()


class LocalSearch:
    """A task that moves the `free` axes from `start` to a local minimum.

    `point` is the latest iterate, `best` the one of best rank. No step is longer than `max_step`
    along any axis, and the search ends when steps fall below `tolerance`. Readings with a Jacobian
    need no difference probes. Started from a `Reading`, it may have ended at once.
    """

    point: Reading
    best: Reading
    model: QuadraticModel

    def __init__(
        self,
        start: Floats | Reading,
        free: Ints,
        *,
        radius: float = 0.5,
        max_step: float = 1.0,
        tolerance: float = 1e-6,
    ) -> None:
        self.free = free
        self.radius = min(radius, max_step)
        self.iterations = 0
        self.converged = False  # it ended at a feasible point that it cannot improve
        self._max_step = max_step
        self._tolerance = tolerance
        self._phase = _Phase.START
        self._moved: Floats | None = None  # the step since the model's last Jacobian
        self._stalls = 0
        self._plans = 0
        self._tiny_steps = 0
        self._obstacles = Obstacles(free)
        self._second_look = True
        self._graded = True  # the cheap check says how far off a point is, not just that it is
        if isinstance(start, Reading):
            self.request: Floats = start.u[None]
            self.tell([start])
        else:
            self.request = start[None]

    def tell(self, batch: list[Reading]) -> None:
        self.request = self.request[:0]
        if self._phase is _Phase.START:
            self._begin(batch[0])
        elif self._phase is _Phase.GRADIENT:
            self._take_probes(batch)
        elif self._phase is _Phase.NOISE:
            self._take_table(batch)
        elif self._phase is _Phase.REFUSAL:
            self._take_refusal_slope(batch)
        else:
            self._take_trial(batch[0])

    def _begin(self, start: Reading) -> None:
        self.point = self.best = start
        if not len(self.free):
            self.converged = start.feasible
        elif start.valid:
            self._probing = Probing(len(start.values), self.free)
            self._obstacles.passed(start.u)
            self._differentiate()
        elif start.refusal and self._plans < _ENTRY_STEPS:
            self._ask_refusal_slope(start)

    # Gradients

    def _differentiate(self) -> None:
        if self.point.jacobian is not None:
            self._unknown = np.zeros(len(self.free), dtype=bool)
            self._update_model(self.point.jacobian[:, self.free])
            self._plan()
            return
        self._probes = self._probing.differences(
            self.point, self.model if self.iterations else None
        )
        self._phase, self.request = _Phase.GRADIENT, self._probes.request

    def _take_probes(self, batch: list[Reading]) -> None:
        probes = self._probes
        probes.tell(batch)
        if len(probes.request):
            self.request = probes.request
            return
        for probe in (batch[0], batch[-1]):
            if probe.valid:
                self._probing.noise.observe(probe)
        self._unknown = probes.unknown
        self._update_model(probes.jacobian)
        if self._probing.looks_rounded(self.point, self.model):
            self._measure_noise()
        else:
            self._plan()

    def _update_model(self, jacobian: Floats) -> None:
        errors = self._probing.noise.at(self.point.values)
        if not self.iterations:
            self.model = QuadraticModel(self.point, jacobian, errors, self.radius)
        else:
            if self._moved is not None and not self._unknown.any():
                self.model.learn(self._moved, jacobian)
            self.model.linearize(self.point, jacobian, errors)
        self._moved = None
        self.iterations += 1
        self._obstacles.drop_cuts()

    # Steps

    def _allowed(self) -> Region:
        return self._obstacles.allowed(self.point.u, np.where(self._unknown, 0.0, self.radius))

    def _plan(self) -> None:
        model = self.model
        self._step = step = model.step(self._allowed())
        self._backtracks = 0
        self._plans += 1
        gain, length = model.predicted_gain(step), np.abs(step.d).max()
        if self._plans > 400 + 30 * len(self.free) or not np.isfinite(gain):
            return
        hopeless = step.restoring and gain < 1e-3 * min(model.distance, self.radius)
        if hopeless or length < 1e-14 or (gain <= model.merit_error and self.point.feasible):
            self._stall(steps_fail=False)
        else:
            self._try(step.d, _Phase.TRIAL)

    def _try(self, d: Floats, phase: _Phase) -> None:
        u = self.point.u.copy()
        u[self.free] = np.clip(u[self.free] + d, 0.0, 1.0)
        self._phase, self.request = phase, u[None]

    def _take_trial(self, trial: Reading) -> None:
        model, step = self.model, self._step
        if not trial.valid and self._phase is _Phase.TRIAL:
            if trial.refusal and self._graded:
                self._ask_refusal_slope(trial)
            else:
                self._avoid(trial)
            return
        if trial.valid:
            self._obstacles.passed(trial.u)
        predicted = max(model.predicted_gain(step), 1e-300)
        gain = model.gain(trial.values, step.restoring) if trial.valid else -np.inf
        ratio = gain / predicted
        if self._phase is _Phase.CORRECTION:
            if ratio <= self._uncorrected[1]:
                trial, ratio = self._uncorrected
        elif trial.valid and ratio < _GOOD and self._correct(trial, ratio):
            return
        lost_in_noise = predicted < 2 * model.merit_error and trial.rank[0] < self.point.rank[0]
        if ratio >= _ACCEPTED or lost_in_noise:
            self._accept(trial, ratio)
        else:
            self._backtrack(ratio)

    def _correct(self, trial: Reading, ratio: float) -> bool:
        """Try a second-order correction, if the constraints' curvature spoilt the step."""
        step = self._step
        if trial.feasible or self._backtracks:
            return False
        d = self.model.corrected(step, trial.values, self._allowed())
        if d is None or not 0 < np.linalg.norm(d - step.d) < 0.7 * np.linalg.norm(step.d):
            return False
        self._uncorrected = trial, ratio
        self._try(d, _Phase.CORRECTION)
        return True

    def _backtrack(self, ratio: float) -> None:
        step = self._step
        self._backtracks += 1
        d = step.d * np.clip(0.5 / (1 - ratio), 0.1, 0.5)  # the least of a parabola
        self._step = step._replace(d=d)
        unresolved = self.model.predicted_gain(self._step) < self.model.merit_error
        if self._backtracks > _BACKTRACKS or unresolved or np.abs(d).max() < 0.01 * self._tolerance:
            self._stall(steps_fail=True)
        else:
            self._try(d, _Phase.TRIAL)

    def _accept(self, trial: Reading, ratio: float) -> None:
        self._moved = (trial.u - self.point.u)[self.free]
        self.point = trial
        if trial.rank < self.best.rank:
            self.best = trial
        length = float(np.abs(self._moved).max())
        if self._backtracks:
            self.radius = max(2 * length, 0.25 * self.radius)
        elif ratio > _GOOD:
            self.radius = max(self.radius, 2 * length)
        self.radius = min(self.radius, self._max_step)
        if length < self._tolerance:
            self._tiny_steps += 1
            # A step that gains all that the slope promised was cut short by a wrong curvature.
            cut_short = ratio > 0.9 and self.model.multipliers.max(initial=0) == 0
            if (
                trial.feasible and not cut_short and not self._backtracks
            ) or self._tiny_steps > _TINY_STEPS:
                self._end()
                return
        self._differentiate()

    # When steps fail

    def _stall(self, steps_fail: bool) -> None:
        """Find out whether the gradients or the curvature are to blame; if neither, end."""
        probed = self.point.jacobian is None
        if probed and self._probing.worth_measuring(steps_fail):
            self._measure_noise()
        elif probed and self._probing.sharpen():
            self._differentiate()
        elif steps_fail and self.model.updates and self._stalls < _FRESH_CURVATURES:
            self._stalls += 1
            self.model.forget(self.radius)
            self._plan()
        else:
            self._end()

    def _measure_noise(self) -> None:
        self._table = self._probing.table(self.point, self.model)
        self._phase, self.request = _Phase.NOISE, self._table.request

    def _take_table(self, batch: list[Reading]) -> None:
        self._table.tell(batch)
        if len(self._table.request):
            self.request = self._table.request
        elif self._probing.were_too_fine(self._table, self.point, self.model):
            self.iterations = 0  # what was learnt so far is noise
            self._differentiate()
        else:
            errors = self._probing.noise.at(self.point.values)
            self.model.linearize(self.point, self.model.jacobian, errors)
            self._plan()

    # When points are rejected or fail

    def _ask_refusal_slope(self, refused: Reading) -> None:
        self._refusal = RefusalSlope(refused, self.free)
        self._phase, self.request = _Phase.REFUSAL, self._refusal.request

    def _take_refusal_slope(self, batch: list[Reading]) -> None:
        found = self._refusal
        found.tell(batch)
        if len(found.request):
            self.request = found.request
            return
        self._graded = bool(found.slope.any())
        if self.point.valid:
            if self._obstacles.cut(self.point.u, found):
                self._plan()
            else:
                self._avoid(found.refused)
        elif self._graded:  # the start was refused: a Newton step, a little too long, gets inside
            self._plans += 1
            newton = -self.point.refusal * found.slope / (found.slope @ found.slope)
            self._try(1.2 * newton, _Phase.START)

    def _avoid(self, blocked: Reading) -> None:
        if self._obstacles.blocked(blocked.u):
            length = float(np.abs(blocked.u - self.point.u).max())
            self.radius = (0.97 if blocked.refusal else 0.9) * min(self.radius, 2 * length)
            self._plan()
        else:
            self._backtrack(0.0)

    def _end(self) -> None:
        # A wall may have come from chance failures, or hold only where it was met.
        if self._second_look and self._obstacles.walled:
            self._second_look = False
            self._obstacles.drop_wall()
            self.radius = max(self.radius, 0.1 * self._max_step)
            self._differentiate()
        else:
            self.converged = self.point.feasible


def descend(search: LocalSearch, read: Callable[[Floats], Reading]) -> Reading:
    """Run a search to its end on a function that is cheap, such as a surrogate."""
    while len(search.request):
        search.tell([read(u) for u in search.request])
    return search.point
