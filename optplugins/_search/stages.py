"""Two building blocks for searches that go step by step: a batch of points, and a sequence."""

from abc import abstractmethod
from typing import TypeAlias

import numpy as np

from optplugins._core.evaluations import Evaluations, concatenated
from optplugins._core.search import NOTHING, Proposal, Search
from optplugins._numerics.arrays import Floats, Ints


class BatchSearch(Search):
    """Goes on only when all its `points` are evaluated, and has finished when it asks for none."""

    points: Floats

    def ask_for(self, points: Floats) -> None:
        self.points = points
        self._issued = self._answered = 0
        self._answers: list[tuple[Ints, Evaluations]] = []

    @abstractmethod
    def take(self, batch: Evaluations) -> None:
        """See the results in the order of the points. Call `ask_for` to go on."""

    def propose(self, wanted: int) -> Proposal:
        """No more than `wanted`, so that idle workers can go to other searches."""
        first, stop = self._issued, len(self.points)
        self._issued = min(stop, first + wanted) if wanted else stop
        return Proposal(self.points[first : self._issued], np.arange(first, self._issued))

    def learn(self, tickets: Ints, evaluations: Evaluations) -> None:
        self._answers.append((tickets, evaluations))
        self._answered += len(tickets)
        if self._answered == len(self.points):
            rows, parts = zip(*self._answers, strict=True)
            batch = concatenated(parts)
            self.ask_for(self.points[:0])
            self.take(batch[np.concatenate(rows).argsort()] if len(batch) > 1 else batch)

    @property
    def finished(self) -> bool:
        return not len(self.points)


class FixedPoints(BatchSearch):
    """Has the given points evaluated, and keeps the `results`."""

    results: Evaluations

    def __init__(self, points: Floats) -> None:
        self.ask_for(np.atleast_2d(points))

    def take(self, batch: Evaluations) -> None:
        self.results = batch


Stage: TypeAlias = "BatchSearch | SearchSequence"


class SearchSequence(Search):
    """Runs one stage after another, each chosen from how the one before it ended."""

    stage: "Stage | None"

    @abstractmethod
    def after(self, ended: Stage) -> "Stage | None":
        """The next stage, or None to finish."""

    def run(self, stage: "Stage | None") -> None:
        """Go on with `stage`. One that needs no points is passed at once."""
        while stage is not None and stage.finished:
            stage = self.after(stage)
        self.stage = stage

    def propose(self, wanted: int) -> Proposal:
        return NOTHING if self.stage is None else self.stage.propose(wanted)

    def learn(self, tickets: Ints, evaluations: Evaluations) -> None:
        assert self.stage is not None
        self.stage.learn(tickets, evaluations)
        self.run(self.stage)

    @property
    def finished(self) -> bool:
        return self.stage is None

    @property
    def points(self) -> Floats:
        """Those that the present stage waits for."""
        return NOTHING.u if self.stage is None else self.stage.points
