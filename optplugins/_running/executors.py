"""Workers of an executor that belongs to the caller, and so is never shut down."""

import math
import os
import threading
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any

from optplugins._running import remote
from optplugins._running.workers import Job

# The Executor interface has no size. These cover the standard library, loky and mpi4py.
_SIZE_ATTRIBUTES = ("max_workers", "_max_workers", "num_workers")


class ExecutorWorkers:
    _state_of_thread: Callable[[], Any] = threading.local  # an executor's own state is unknown

    def __init__(self, executor: Any, simulate: Callable[[Any], Any], timeout: float) -> None:
        sizes = (getattr(executor, name, None) for name in _SIZE_ATTRIBUTES)
        self.size = next((n for n in sizes if isinstance(n, int) and n > 0), os.cpu_count() or 1)
        self._executor = executor
        self._simulate = simulate
        self._timeout = timeout
        self._jobs: dict[Future[Any], Job] = {}

    @property
    def free(self) -> int:
        return max(0, self.size - len(self._jobs))

    def start(self, job: Job) -> None:
        call: tuple[Any, ...] = (
            (remote.attempt_within, self._timeout, self._state_of_thread)
            if self._timeout < math.inf
            else (remote.attempt,)
        )
        try:
            future = self._submit(*call, self._simulate, job.argument, remote.StillHere())
        except BrokenExecutor as error:
            error.add_note(
                "This executor cannot replace a dead worker. Finished results are kept: "
                "run again with a new executor, or with a number as workers"
            )
            raise
        self._jobs[future] = job

    def collect(self, seconds: float) -> list[Job]:
        wait(self._jobs, seconds, FIRST_COMPLETED)
        ended = [future for future in self._jobs if future.done()]
        for future in ended:
            self._jobs[future].finish(future)
        return [self._jobs.pop(future) for future in ended]

    def close(self) -> None:
        for future in self._jobs:
            future.cancel()

    def _submit(self, *call: Any) -> Future[Any]:
        future: Future[Any] = self._executor.submit(*call)
        return future
