"""Workers that belong to the caller: an executor or a Dask cluster. They are never shut down."""

import math
import os
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any

from optplugins._running import remote
from optplugins._running.workers import Job

# The Executor interface has no size. These cover the standard library, loky and mpi4py.
_SIZE_ATTRIBUTES = ("max_workers", "_max_workers", "num_workers")
_RECOUNT_SECONDS = 1.0


class ExecutorWorkers:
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
            (remote.attempt_within, self._timeout)
            if self._timeout < math.inf
            else (remote.attempt,)
        )
        try:
            future = self._executor.submit(*call, self._simulate, job.argument, os.getpid())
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


class DaskWorkers(ExecutorWorkers):
    """One job for each thread of the cluster, however it grows and shrinks."""

    def __init__(self, client: Any, simulate: Callable[[Any], Any], timeout: float) -> None:
        if client.asynchronous or client.status != "running":
            raise ValueError(f"workers must be an open, synchronous Dask Client, got {client!r}")
        super().__init__(client.get_executor(pure=False), simulate, timeout)
        self._client = client
        self._recount()

    def collect(self, seconds: float) -> list[Job]:
        from distributed import KilledWorker

        if seconds and time.monotonic() - self._counted_at > _RECOUNT_SECONDS:
            self._recount()
        jobs = super().collect(seconds)
        for job in jobs:
            if isinstance(job.fatal, KilledWorker):  # Dask has made attempts of its own
                job.losses += job.fatal.allowed_failures + 1
                job.lost, job.fatal = True, None
        return jobs

    def _recount(self) -> None:
        # At least one job is submitted, or an adaptive cluster would never start a worker.
        self.size = max(1, sum(self._client.nthreads().values()))
        self._counted_at = time.monotonic()
