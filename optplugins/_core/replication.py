"""When a noisy run repeats its leading designs, whatever its method, and when it may stop."""

import math

import numpy as np

from optplugins._core.algorithm import Context
from optplugins._core.dispatch import Dispatcher
from optplugins._core.estimate import Estimate, Estimator
from optplugins._core.evaluations import Evaluations
from optplugins._core.front import FrontProgress
from optplugins._core.front_estimate import FrontEstimator
from optplugins._core.pending import Entries
from optplugins._core.ranking import WORST_RANK, Rank, rank
from optplugins._core.result import Status
from optplugins._numerics.arrays import row_keys

_CLOSING_SHARE, _FEWEST_CLOSING, _MOST_CLOSING = 0.05, 3, 200  # of the budget; evaluations
_BEFORE_STOPPING = 6  # repeats between an early stop's reason and the stop
_EARLY_REPEATS = 8  # at 1, 2, 4... times n + 2 evaluations; they show the size of the noise
_RUNS_FOR_TARGET = 3  # of one design, before its estimate may end the run
_STALE = 0.01  # the share of new results after which a stopping rule gets a new estimate


class Replication:
    """Keeps the estimate that the stopping rules see, and chooses the designs to run again."""

    def __init__(self, context: Context, has_stopping_rule: bool) -> None:
        self.estimator = _new_estimator(context)
        self.judged: Estimate | None = None  # the last that the stopping rules saw
        self.standing: Rank = WORST_RANK  # its rank, with its error added to f
        self.improved_at = 0
        self._context, self._is_watched = context, has_stopping_rule
        self._mark: Rank = WORST_RANK
        self._progress = FrontProgress()
        self._can_repeat = False  # some design has a valid result, and has not been rejected since
        self._judged_at = self._n_repeats = self._n_early = 0
        self._stop_noticed_at: int | None = None

    def record(self, told: Evaluations, ids: list[int]) -> None:
        if not len(told):
            return
        estimator = self.estimator
        estimator.add(told, ids)
        self._can_repeat |= bool(told.complete.any())
        if self._is_watched and estimator.n_results >= (1 + _STALE) * self._judged_at:
            self._judged_at = estimator.n_results
            if (estimate := estimator.refresh()) is not None:
                self._judge(estimate)

    def restart(self, results: Evaluations, ids: list[int]) -> None:
        """Judge by these alone, in the context's present cube."""
        self.estimator, self.judged = _new_estimator(self._context), None
        self._progress = FrontProgress()
        self.standing = self._mark = WORST_RANK
        self._can_repeat, self._judged_at = False, 0
        self.record(results, ids)

    def status(self, reason: Status) -> Status:
        """A `reason` to stop early holds only once repeats have borne the leader out.

        Repeats are all that is left in an exhausted space, so there they use up the budget.
        """
        context, leader, noticed_at = self._context, self.judged, self._stop_noticed_at
        if reason is Status.TARGET:
            holds = leader is not None and leader.is_safe and leader.runs >= _RUNS_FOR_TARGET
        elif reason in (Status.PATIENCE, Status.CONVERGED):
            holds = noticed_at is not None and context.spent >= noticed_at + _BEFORE_STOPPING
        else:
            holds = reason is not Status.EXHAUSTED
        if holds or not self._can_repeat:
            return reason
        return Status.MAX_EVALS if context.spent >= context.budget else Status.RUNNING

    def draw(
        self, dispatcher: Dispatcher, count: int, room: int, reason: Status, is_waiting: bool
    ) -> Entries:
        """As `Dispatcher.draw`, with repeats in their turn. `is_waiting`: some are pending."""
        entries, reserved = Entries([], []), self._closing_runs() * self._can_repeat
        if reason is Status.RUNNING:
            self._stop_noticed_at = None
        elif self._stop_noticed_at is None:
            self._stop_noticed_at = self._context.spent
        if reason is Status.RUNNING and room > reserved:
            entries = dispatcher.again(self._early_repeat(dispatcher))
            if not count or count > len(entries.keys):
                wanted = count and count - len(entries.keys)
                entries += dispatcher.draw(wanted, room - reserved - len(entries.keys))
        # A natural batch waits for pending results, which may change the leader.
        missing = count - len(entries.keys) if count else not (entries.keys or is_waiting)
        missing = min(missing, room - len(entries.keys))
        if missing > 0 and self._can_repeat:
            keys = self._repeats(dispatcher, missing, leader_only=reason is Status.TARGET)
            entries += dispatcher.again(keys)
            self._can_repeat = bool(keys)
            if not entries.keys and reason is Status.RUNNING:
                return dispatcher.draw(count, room)
        return entries

    def _closing_runs(self) -> int:
        """The last evaluations of the budget, which the method does not get."""
        budget = self._context.budget
        share = min(max(round(_CLOSING_SHARE * budget), _FEWEST_CLOSING), _MOST_CLOSING)
        return min(share, budget // 4)

    def _early_repeat(self, dispatcher: Dispatcher) -> list[bytes]:
        due_at = (self._context.n + 2) * 2**self._n_early
        if self._n_early >= _EARLY_REPEATS or self._context.spent < due_at:
            return []
        keys = self._repeats(dispatcher, 1, leader_only=True)
        self._n_early += len(keys)
        return keys

    def _repeats(self, dispatcher: Dispatcher, count: int, leader_only: bool) -> list[bytes]:
        """By turns the leader and its rivals; none if there is nothing to repeat."""
        if (estimate := self.estimator.refresh()) is None:
            return []
        designs = np.vstack((estimate.best.x, estimate.rivals[: 0 if leader_only else None]))
        if not (allowed := [key for key in row_keys(designs) if key not in dispatcher.refusals]):
            return []
        leader, rivals, keys = allowed[0], iter(allowed[1:]), []
        for _ in range(count):
            self._n_repeats += 1
            keys.append(leader if self._n_repeats % 2 else next(rivals, leader))
        return keys

    def _judge(self, estimate: Estimate) -> None:
        if estimate.front is not None and len(estimate.front):
            if self._progress.has_gained(estimate.front.objectives, np.nan_to_num(estimate.error)):
                self.improved_at = self._context.spent
            return
        violation, f = rank(estimate.best)
        error = float(np.nan_to_num(np.ravel(estimate.error)[0], nan=math.inf))
        self.judged, self.standing = estimate, (violation, f + error)
        if self.standing < self._mark:  # a gain within the error is no gain
            self._mark, self.improved_at = (violation, f), self._context.spent


def _new_estimator(context: Context) -> Estimator:
    return Estimator(context) if context.n_objectives == 1 else FrontEstimator(context)
