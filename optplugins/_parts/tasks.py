"""Sequential searches as tasks, and a crew that runs several of them over ask and tell."""

from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from optplugins._algorithm import FOREIGN, Outcomes, Proposal
from optplugins._arrays import Floats

_NO_LIMITS = np.zeros(0)


class Reading(NamedTuple):
    """One outcome. `values` is f, then g, h and -h, which must not exceed `limits`."""

    u: Floats
    values: Floats
    limits: Floats = _NO_LIMITS
    valid: bool = True
    refusal: float = 0.0
    key: bytes = b""
    jacobian: Floats | None = None  # of `values`, where a model gives it
    as_told: Floats | None = None  # the simulator's own digits, where `values` was altered

    @property
    def f(self) -> float:
        return float(self.values[0])

    @property
    def excess(self) -> Floats:
        return np.maximum(self.values[1:] - self.limits, 0.0)

    @property
    def feasible(self) -> bool:
        return self.valid and bool((self.values[1:] <= self.limits).all())

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better: feasible points by f, then the others by violation."""
        if not self.valid:
            return np.inf, self.refusal or np.inf
        return float(self.excess.sum()), self.f


def readings(outcomes: Outcomes, eq_tol: float) -> list[Reading]:
    """Each row of `outcomes`; one without f counts as failed."""
    g, h = outcomes.g, outcomes.h
    values = np.hstack((outcomes.f[:, None], g, h, -h))
    limits = np.repeat([0.0, eq_tol], [g.shape[1], 2 * h.shape[1]])
    valid = (outcomes.valid & ~np.isnan(outcomes.f)).tolist()
    columns = zip(outcomes.u, values, valid, outcomes.refusal.tolist(), outcomes.keys, strict=True)
    return [Reading(u, row, limits, ok, refusal, key) for u, row, ok, refusal, key in columns]


class Task(Protocol):
    """Wants the rows of `request` evaluated, all before it goes on; none once it has ended."""

    request: Floats

    def tell(self, batch: list[Reading]) -> None: ...


TaskT = TypeVar("TaskT", bound=Task)


@dataclass
class _Job(Generic[TaskT]):
    task: TaskT
    answers: dict[int, Reading]
    issued: int = 0


class Sample:
    """A task that only has its points evaluated."""

    def __init__(self, points: Floats) -> None:
        self.request = points
        self.results: list[Reading] = []

    def tell(self, batch: list[Reading]) -> None:
        self.request, self.results = self.request[:0], batch


class Crew(Generic[TaskT]):
    """Gives out the points that its tasks request, oldest task first, and routes the results."""

    def __init__(self, n: int) -> None:
        self._n = n
        self._jobs: dict[int, _Job[TaskT]] = {}
        self._places: dict[int, tuple[int, int]] = {}  # ticket: job, and row of its request
        self._serial = 0

    @property
    def tasks(self) -> list[TaskT]:
        return [job.task for job in self._jobs.values()]

    @property
    def waiting(self) -> bool:
        """Whether every requested point has been given out."""
        return all(job.issued == len(job.task.request) for job in self._jobs.values())

    def add(self, task: TaskT) -> None:
        """Take on a task that has not ended."""
        self._jobs[self._next()] = _Job(task, {})

    def issue(self, wanted: int = 0) -> Proposal:
        """Points not yet given out: all, or at most `wanted`, so that none wait in a queue."""
        points, tickets = [np.zeros((0, self._n))], list[int]()
        for number, job in self._jobs.items():
            rows = range(job.issued, len(job.task.request))
            for row in rows[: wanted - len(tickets)] if wanted else rows:
                points.append(job.task.request[row : row + 1])
                tickets.append(self._next())
                self._places[tickets[-1]] = number, row
                job.issued += 1
        return Proposal(np.concatenate(points), np.array(tickets, dtype=np.int64))

    def deliver(self, tickets: list[int], batch: list[Reading]) -> list[TaskT]:
        """Pass results on, skipping foreign ones. Returns the tasks that ended, and drops them."""
        ended = []
        for ticket, reading in zip(tickets, batch, strict=True):
            number, row = self._places.pop(ticket, (FOREIGN, 0))
            if (job := self._jobs.get(number)) is None:
                continue
            job.answers[row] = reading
            if len(job.answers) == len(job.task.request):
                answers, job.answers, job.issued = job.answers, {}, 0
                job.task.tell([answers[row] for row in range(len(answers))])
                if not len(job.task.request):
                    ended.append(self._jobs.pop(number).task)
        return ended

    def _next(self) -> int:
        self._serial += 1
        return self._serial
