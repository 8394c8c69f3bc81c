"""Worker processes on this machine."""

import math
import multiprocessing
import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager
from typing import Any

import cloudpickle
import psutil
from loky import ProcessPoolExecutor

from optplugins._running import remote
from optplugins._running.workers import Job

_FAILED_STARTS = 3
_EXIT_SECONDS = 2.0  # for an idle worker to run its exit handlers
# loky would take a simulator's large model for a leak, and restart the worker with a warning.
# It reads this setting from version 3.7 on.
_ENVIRONMENT = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}


class Pool:
    """Each worker is an executor of its own, since ending one process breaks a whole executor."""

    def __init__(self, size: int, simulate: Callable[[Any], Any], timeout: float) -> None:
        try:
            pickled = cloudpickle.dumps(simulate)
        except Exception as error:
            raise TypeError(
                f"simulate cannot be sent to a worker process ({error}); open files, locks and "
                "connections inside it, or pass a ThreadPoolExecutor as workers"
            ) from error
        self.size = size
        self._timeout = timeout
        self._workers = [_Worker(pickled) for _ in range(size)]

    @property
    def free(self) -> int:
        return sum(worker.idle for worker in self._workers)

    def start(self, job: Job) -> None:
        next(worker for worker in self._workers if worker.idle).start(job, self._timeout)

    def collect(self, seconds: float) -> list[Job]:
        was_free = self.free
        if seconds:  # a last look for results starts nothing
            for worker in self._workers:
                worker.keep_alive()
        awaited = [worker.future for worker in self._workers if worker.future is not None]
        wait(awaited, 0 if self.free > was_free else seconds, FIRST_COMPLETED)
        return [job for worker in self._workers if (job := worker.ended_job())]

    def close(self) -> None:
        try:
            leaving = [pid for worker in self._workers if (pid := worker.dismiss())]
            _await_exit(leaving)
        finally:
            for worker in self._workers:
                worker.kill()


class _Worker:
    """Absent, then starting (a future but no job), then by turns idle and at a job."""

    def __init__(self, pickled_simulate: bytes) -> None:
        self.future: Future[Any] | None = None
        self._pickled_simulate = pickled_simulate
        self._executor: Any = None
        self._pid: int | None = None
        self._job: Job | None = None
        self._deadline = math.inf
        self._failed_starts = 0

    @property
    def idle(self) -> bool:
        return self._pid is not None and self.future is None

    def keep_alive(self) -> None:
        """Start the process if there is none; raise what kept it from starting."""
        if self._pid is None and self.future is not None and self.future.done():
            self._take_greeting(self.future)
        if self._executor is None:
            self._executor = ProcessPoolExecutor(
                max_workers=1,
                initializer=remote.set_up_worker,
                initargs=(self._pickled_simulate, os.getpid()),
                env=_ENVIRONMENT,
            )
            with _allowed_children():
                self.future = self._executor.submit(remote.get_ready)

    def start(self, job: Job, timeout: float) -> None:
        self._job, self._deadline = job, time.monotonic() + timeout
        try:
            self.future = self._executor.submit(remote.attempt_in_worker, job.argument)
        except BrokenExecutor as error:  # it died while idle
            self.future = Future()
            self.future.set_exception(error)

    def ended_job(self) -> Job | None:
        job, future = self._job, self.future
        if job is None or future is None:
            return None
        if future.done():
            job.finish(future)
        elif time.monotonic() < self._deadline:
            return None
        self._job = self.future = None
        if job.outcome is None:
            self.kill()
        return job

    def dismiss(self) -> int | None:
        """Kill a busy worker, but only ask an idle one to exit, and return its pid."""
        if self.idle:
            self._executor.shutdown(wait=False)
        else:
            self.kill()
        return self._pid

    def kill(self) -> None:
        if self._pid is not None:
            remote.kill_family(self._pid)
        if self._executor is not None:
            self._executor.shutdown(kill_workers=True)
        _await_exit([self._pid] if self._pid else [])
        self._executor = self._pid = self.future = None

    def _take_greeting(self, future: Future[int]) -> None:
        try:
            self._pid, self.future, self._failed_starts = future.result(), None, 0
        except BrokenExecutor as error:
            self.kill()
            self._failed_starts += 1
            if self._failed_starts >= _FAILED_STARTS:
                raise RuntimeError("worker processes die before they can simulate") from error
        except Exception as error:
            error.add_note("raised while a worker process was loading simulate")
            raise


@contextmanager
def _allowed_children() -> Iterator[None]:
    """A worker of a `multiprocessing.Pool` may have none, lest they outlive it. Ours never do."""
    process = multiprocessing.current_process()
    was_daemon, process.daemon = process.daemon, False
    try:
        yield
    finally:
        process.daemon = was_daemon


def _await_exit(pids: list[int]) -> None:
    # Collecting the exit codes is left to loky.
    deadline = time.monotonic() + _EXIT_SECONDS
    while any(map(psutil.pid_exists, pids)) and time.monotonic() < deadline:
        time.sleep(0.005)
