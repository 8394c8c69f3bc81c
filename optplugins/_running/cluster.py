"""Workers of the caller's Dask cluster."""

import time
import uuid
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from distributed import KilledWorker, LocalCluster

from optplugins._numerics.messages import brief
from optplugins._running import remote
from optplugins._running.executors import ExecutorWorkers
from optplugins._running.workers import Job

_RECOUNT_SECONDS = 1.0
_DESERTED_SECONDS = 30.0  # ample for an adaptive cluster to ask for a worker
_LEAST_BACKLOG, _BACKLOG_PER_THREAD = 32, 4
_NO_WORKER_HAS_IT = {"optplugins-backlog": 1}


class DaskWorkers(ExecutorWorkers):
    """One job for each thread of the cluster, however it grows and shrinks."""

    def __init__(
        self,
        client: Any,
        simulate: Callable[[Any], Any],
        timeout: float,
        unasked: Callable[[], int],
    ) -> None:
        """`unasked` gives the number of trials that the budget still has room for."""
        if client.asynchronous or client.status != "running":
            raise ValueError(
                f"workers must be an open, synchronous Dask Client, got {brief(client)}"
            )
        super().__init__(client, simulate, timeout)
        self._client, self._unasked = client, unasked
        self._state_of_thread = remote.state_of_dask_thread
        self._backlog: list[Any] = []
        self._tasks: dict[Future[Any], Any] = {}
        self._suspects: deque[Job] = deque()
        self._manned_at = time.monotonic()
        self._recount()

    def start(self, job: Job) -> None:
        if job.losses:
            self._suspects.append(job)
        else:
            super().start(job)

    def collect(self, seconds: float) -> list[Job]:
        if seconds:  # a last look for results starts nothing
            if time.monotonic() - self._counted_at > _RECOUNT_SECONDS:
                self._recount()
            # One suspect at a time, or the guilty one would take the others down again.
            if self._suspects and not any(job.losses for job in self._jobs.values()):
                super().start(self._suspects.popleft())
        if not self._jobs:
            time.sleep(seconds)
        ended = super().collect(seconds)
        self._tasks = {future: self._tasks[future] for future in self._jobs}
        for job in ended:
            if isinstance(job.fatal, KilledWorker):
                # Dask's retries count as one more loss only: it blames all jobs on a dead worker.
                job.losses += 1 + bool(job.fatal.allowed_failures)
                job.lost, job.fatal = True, None
        return ended

    def close(self) -> None:
        if (self._tasks or self._backlog) and self._client.status == "running":
            self._client.cancel([*self._tasks.values(), *self._backlog])

    def _submit(self, *call: Any) -> Future[Any]:
        # Dask's own executor never answers if a result is lost and computing it again fails.
        future: Future[Any] = Future()
        task = self._tasks[future] = self._client.submit(*call, key=_new_key())
        task.add_done_callback(lambda done: remote.fulfil_in_thread(future, done.result))
        return future

    def _recount(self) -> None:
        threads = sum(self._client.nthreads().values())
        self.size = max(1, threads)  # without a job, an adaptive cluster would start no worker
        self._counted_at = time.monotonic()
        self._show_backlog(max(_LEAST_BACKLOG, _BACKLOG_PER_THREAD * threads))
        cluster = self._client.cluster
        if threads or getattr(cluster, "workers", True):
            self._manned_at = self._counted_at
        elif isinstance(cluster, LocalCluster) and cluster.worker_spec:
            # It has written its workers off for restarting too slowly or too often.
            cluster.scale(len(cluster.worker_spec))  # type: ignore[no-untyped-call]
        elif self._jobs and self._counted_at - self._manned_at > _DESERTED_SECONDS:
            raise RuntimeError(
                "the Dask cluster has no workers, and none is on its way. "
                "Finished results are kept: scale the cluster up and run again"
            )

    def _show_backlog(self, most: int) -> None:
        """An adaptive cluster grows with the tasks that wait, but a trial that waits goes stale.

        So tasks that can never start stand for the trials to come.
        """
        wanted = min(most, self._unasked())
        del self._backlog[wanted:]  # Dask forgets a task with its last future
        self._backlog += [
            self._client.submit(bool, key=_new_key(), resources=_NO_WORKER_HAS_IT)
            for _ in range(wanted - len(self._backlog))
        ]


def _new_key() -> str:
    return f"optplugins-{uuid.uuid4().hex}"  # Dask expects one duration of tasks with one prefix
