"""Keeping workers busy: a free one gets its next point at once."""

from collections import deque
from contextlib import suppress

from optplugins._running.session import Session
from optplugins._running.workers import Job, Workers

_ATTEMPTS = 3  # a design that has taken down this many workers counts as failed
_WAKE_SECONDS = 0.05  # how soon Ctrl-C is noticed; a finished job wakes the loop at once


def run_on(workers: Workers, session: Session, under_way: int = 0) -> None:
    """`under_way` counts the jobs that the workers have taken over from an earlier run."""
    loop = _ParallelLoop(workers, session, under_way)
    try:
        loop.run()
    except BaseException:
        loop.salvage()
        raise


class _ParallelLoop:
    def __init__(self, workers: Workers, session: Session, under_way: int) -> None:
        self._workers = workers
        self._session = session
        self._waiting: deque[Job] = deque()
        self._running = under_way
        self._ended: deque[Job] = deque()
        self._rows_per_job = 1

    def run(self) -> None:
        while self._start_jobs():
            self._ended += self._workers.collect(_WAKE_SECONDS)
            self._session.interrupts.check()
            while self._ended:
                self._running -= 1
                self._settle(self._ended.popleft())
            self._session.show_progress()
        for job in reversed(self._waiting):
            self._session.give_back(job.trials)

    def salvage(self) -> None:
        for job in [*self._ended, *self._workers.collect(0.0)]:
            if job.outcome is not None:
                with suppress(ValueError):
                    self._session.salvage(job.trials, job.outcome[0])

    def _start_jobs(self) -> bool:
        """Give every free worker a job. False when nothing is left to wait for."""
        workers, session = self._workers, self._session
        if self._running and not workers.free:
            return True
        while not session.over:
            if not workers.free:
                return True
            if not self._waiting and not self._ask():
                break
            job = self._waiting.popleft()
            if session.still_pending(job.trials):
                workers.start(job)
                self._running += 1
        return self._running > 0

    def _ask(self) -> bool:
        workers, session = self._workers, self._session
        if self._running and session.store.read().algorithm.finished:
            return False  # pressed for more, it would never see its last trial told
        batch = None
        if session.settings.vectorized or workers.size == 1:
            batch = session.next_trials(None)
            if batch and session.settings.vectorized:
                self._rows_per_job = -(-len(batch) // workers.size)
        batch = batch or session.next_trials(max(1, workers.free) * self._rows_per_job)
        for first in range(0, len(batch), self._rows_per_job):
            trials = batch[first : first + self._rows_per_job]
            self._waiting.append(Job(trials, session.argument(trials)))
        return bool(batch)

    def _settle(self, job: Job) -> None:
        if job.fatal is not None:
            raise job.fatal
        if job.lost and job.losses < _ATTEMPTS:
            self._waiting.appendleft(Job(job.trials, job.argument, job.losses))
            return
        if job.outcome is None:
            cause = f"lost its worker {job.losses} times" if job.lost else "timed out"
            self._session.fail(job.trials, cause)
        elif job.outcome[1] is not None:
            self._session.fail(job.trials, job.outcome[1])
        else:
            self._session.tell(job.trials, job.outcome[0])
        self._session.report()
