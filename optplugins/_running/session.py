"""What serial and parallel runs share: getting trials, telling results, knowing when to stop."""

import math
from collections.abc import Callable, Collection
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from optplugins._core.evaluations import LARGEST
from optplugins._core.optimizer import Optimizer
from optplugins._core.parsing import parse_outputs
from optplugins._core.result import Result, Status
from optplugins._core.traps import has_booleans, warn_of_booleans
from optplugins._core.trials import Batch
from optplugins._numerics.arrays import Floats, as_floats
from optplugins._numerics.messages import brief
from optplugins._running.interrupts import Interrupts
from optplugins._running.progress import ProgressBar, is_watched
from optplugins._space.variables import is_number


@dataclass(frozen=True)
class Settings:
    vectorized: bool = False
    cheap: Callable[[Floats], Any] | None = None
    timeout: float | None = None
    on_error: str = "raise"
    callback: Callable[[Result], object] | None = None
    progress: bool | None = None
    leave: Collection[int] = ()  # ids of pending trials that someone else will tell
    sign: float = 1.0  # -1 shows the best value of a maximization as it was before negating

    @property
    def time_limit(self) -> float:
        return math.inf if self.timeout is None else float(self.timeout)


class Session:
    """One call of `run`. If it ends with an exception, its unfinished trials stay pending."""

    def __init__(self, opt: Optimizer, settings: Settings) -> None:
        self.opt = opt
        self.settings = settings
        self.store = opt._store
        self.n_objectives: int = opt._n_objectives
        self.interrupts = Interrupts()
        self.stopped = False
        self._inherited: Batch | None = opt._take_over_pending(settings.leave)
        self._has_warned = False
        self._last_failure = ""
        self._bar: ProgressBar | None = None
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        if is_watched() if self.settings.progress is None else self.settings.progress:
            self._bar = ProgressBar(self.opt, self.settings.sign)
            self._cleanup.callback(self._bar.close)
        self._cleanup.enter_context(self.interrupts.deferred())
        self.opt._clock.start()  # pending trials are run without an ask
        return self

    def __exit__(self, *exception: Any) -> None:
        self._cleanup.__exit__(*exception)

    @property
    def over(self) -> bool:
        """Whether to start no more simulations."""
        self.interrupts.check()
        return self.stopped or self.opt.done

    def room(self) -> int:
        """How many more trials the budget allows."""
        return 0 if self.over else self.opt.max_evals - self.opt.n_evals - len(self.opt.pending)

    def next_trials(self, count: int | None) -> Batch:
        """Trials that pass the cheap check, as from `ask(count)`; none only if there are none."""
        while True:
            batch, self._inherited = self._inherited or self.opt.ask(count), None
            if not batch or self.settings.cheap is None:
                return batch
            if (batch := self._screened(batch, self.settings.cheap)) or self.over:
                return batch

    def still_pending(self, batch: Batch) -> Batch:
        """Without the trials that another user of the journal has told in the meantime."""
        if not self.store.is_durable:
            return batch
        pending = self.store.read().pending
        return batch[np.flatnonzero([id_ in pending for id_ in batch.ids.tolist()])]

    def argument(self, job: Batch) -> Any:
        """What `simulate` gets for a job, which is one trial unless the run is vectorized."""
        return job.x if self.settings.vectorized else job.x[0]

    def tell(self, job: Batch, returned: Any) -> None:
        try:
            self.opt.tell(job, *self.outputs(job, returned))
        except ValueError as error:
            if self.still_pending(job):
                error.add_note(f"simulate returned {brief(returned, 200)} for {_named(job)}")
                raise

    def salvage(self, job: Batch, returned: Any) -> None:
        """As the run breaks off, tell a result, but no failure: Ctrl-C may have caused that."""
        f, g, h = (*self.outputs(job, returned), None, None)[:3]
        if parse_outputs(len(job), f, g, h, self.n_objectives).valid.any():
            self.tell(job, returned)

    def outputs(self, job: Batch, returned: Any) -> tuple[Any, ...]:
        """As `outputs_of`; but a tuple with one value for each of several objectives is f."""
        if self.n_objectives > 1 and isinstance(returned, tuple):
            shape = (len(job),) if self.settings.vectorized else ()
            fits = (_has_shape(one, shape) for one in returned)
            if len(returned) == self.n_objectives and all(fits):
                return (np.column_stack(returned),)
        return outputs_of(returned)

    def fail(self, job: Batch, cause: Exception | str) -> None:
        """A job gave no result: `simulate` raised an exception, or something befell it."""
        if isinstance(cause, Exception) and self.settings.on_error == "raise":
            cause.add_note(
                f"raised by simulate for {_named(job)}; "
                'with on_error="fail" the run would count it as failed and go on'
            )
            raise cause
        self._last_failure = cause if isinstance(cause, str) else f"raised {brief(cause, 200)}"
        self.tell(job, np.full(len(job), np.nan))

    def report(self) -> None:
        """Pass on the news after a tell."""
        self.show_progress()
        if self.settings.callback is not None and self.settings.callback(self.opt.result()):
            self.stopped = True

    def show_progress(self) -> None:
        if self._bar is not None:
            self._bar.update()

    def give_back(self, batch: Batch) -> None:
        """Cancel trials that were not started before the run was over."""
        if batch := self.still_pending(batch):
            self.opt.cancel(batch[::-1])  # the last one cancelled is the first to be asked again

    def result(self) -> Result:
        result = self.opt._result(Status.STOPPED if self.stopped else Status.RUNNING)
        if self._last_failure and not result.success:
            message = f"{result.message} The last simulation to break off {self._last_failure}."
            return replace(result, message=message)
        return result

    def _screened(self, batch: Batch, cheap: Callable[[Floats], Any]) -> Batch:
        x = batch.x.copy()
        if self.settings.vectorized:
            violations = _total_violations(returned := cheap(x), len(x))
        else:
            returned = [cheap(row) for row in x]
            violations = np.concatenate([_total_violations(one, 1) for one in returned])
        if not self._has_warned and has_booleans(returned):
            self._has_warned = True
            warn_of_booleans("What cheap returns")
        refused = np.flatnonzero(violations)
        self.opt.reject(batch[refused], violations[refused])
        return batch[np.flatnonzero(violations == 0)]


def outputs_of(returned: Any) -> tuple[Any, ...]:
    """The arguments for `tell`."""
    outputs = returned if isinstance(returned, tuple) else (returned,)
    if returned is None or not 1 <= len(outputs) <= 3:
        raise ValueError(f"simulate must return f, (f, g) or (f, g, h), got {brief(returned)}")
    return outputs


def _has_shape(value: Any, shape: tuple[int, ...]) -> bool:
    return getattr(value, "shape", () if is_number(value) else None) == shape


def _total_violations(returned: Any, count: int) -> Floats:
    """One number per design for `reject`.

    Rejected designs are never the answer, so it only has to lead to designs that pass. The sum
    does that in fewer rejections than the largest value, as mending any check shows in it.
    """
    values = as_floats("the violations from cheap", returned)
    if count > 1 and (values.ndim == 0 or len(values) != count):
        raise ValueError(
            f"cheap must return one row for each of {count} points, got shape {values.shape}"
        )
    # fmin turns NaN into a large violation: the check could not even be computed.
    totals: Floats = np.maximum(np.fmin(values, LARGEST), 0.0).reshape(count, -1).sum(axis=1)
    return totals


def _named(job: Batch) -> str:
    if len(job) == 1:
        return f"trial {job[0].id} at x = {brief(job.x[0].tolist(), 200)}"
    return f"{len(job)} trials from id {job[0].id}"
