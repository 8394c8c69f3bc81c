"""Valley filling: Gaussian bumps on the known minima steer local searches to the others."""

from typing import Annotated, ClassVar, Literal

import numpy as np
import scipy

from optplugins._algorithm import FOREIGN, Algorithm, Context, Outcomes, Proposal
from optplugins._arrays import Floats
from optplugins._options import CommonOptions, Within
from optplugins._parts.filling.descent import Descent
from optplugins._parts.filling.valleys import Settings, Valleys
from optplugins._parts.sampling import neighbours, sparsest
from optplugins._parts.tasks import Crew, Reading, Sample, readings

_MEMORY = 1500  # explored places, and foreign results examined at once
_CANDIDATES = 60


class ValleyFillOptions(CommonOptions, total=False):
    repeats: Annotated[int, Within(1)]
    repeats_per_minimum: Annotated[float, Within(0)]
    separation: Annotated[float, Within(1e-6, 0.05)]
    max_step: Annotated[float, Within(1e-4, 1)]
    fit_bumps: bool
    starts: Literal["random", "unexplored"]
    end_early: bool


_PAPER = ValleyFillOptions(
    repeats=20,
    repeats_per_minimum=0.0,
    separation=1e-3,
    max_step=1.0,
    fit_bumps=False,
    starts="random",
    end_early=False,
)
_TUNED = _PAPER | ValleyFillOptions(
    repeats_per_minimum=2.0, max_step=0.1, fit_bumps=True, starts="unexplored", end_early=True
)


class ValleyFilling(Algorithm[ValleyFillOptions]):
    """One descent runs at a time; more are started only for workers that would otherwise idle."""

    name = "valley-fill"
    options_type = ValleyFillOptions
    presets: ClassVar = {"paper": _PAPER, "tuned": _TUNED}
    evals_per_variable = 1000
    max_variables = 50

    def __init__(self, options: ValleyFillOptions, context: Context) -> None:
        super().__init__(options, context)
        settings = Settings(
            options["max_step"], options["separation"], options["fit_bumps"], options["end_early"]
        )
        self._valleys = Valleys(context.space, settings)
        self._crew: Crew[Descent | Sample] = Crew(context.n)
        self._explored: Floats = np.zeros((0, context.n))
        self._leads: list[Reading] = []  # evaluated points to descend from, the next one last
        self._best: Reading | None = None
        self._best_searched = True
        self._repeats = 0
        self._table: dict[bytes, Reading] = {}  # of a finite space, by place
        self._complete: list[Reading] | None = None  # its minima, once the table is full
        if len(context.starts):
            self._crew.add(Sample(context.starts))

    def propose(self, wanted: int) -> Proposal:
        while self._crew.waiting and (wanted or not self._crew.tasks):
            descent = self._next_descent()
            if len(descent.request):
                self._crew.add(descent)
            else:
                self._conclude(descent)
        return self._crew.issue(wanted)

    def learn(self, outcomes: Outcomes) -> None:
        tickets, batch = outcomes.tickets.tolist(), readings(outcomes, self.context.eq_tol)
        for reading in batch:
            if reading.feasible and (self._best is None or reading.f < self._best.f):
                self._best, self._best_searched = reading, False
        for task in self._crew.deliver(tickets, batch):
            if isinstance(task, Sample):
                self._leads += [reading for reading in reversed(task.results) if reading.valid]
            else:
                self._conclude(task)
        self._take_foreign([r for t, r in zip(tickets, batch, strict=True) if t == FOREIGN])
        if self._best is not None and not self._best_searched:
            self._best_searched = self._valleys.refine(self._best)
        if self.context.space.size is not None:
            self._tabulate(batch)

    @property
    def finished(self) -> bool:
        count = sum(not valley.flat for valley in self._valleys.found)
        enough = self.options["repeats"] + self.options["repeats_per_minimum"] * count
        return self._repeats >= enough and not self._leads

    def minima(self) -> list[tuple[bytes, float]]:
        bottoms = self._complete
        if bottoms is None:
            # A plateau counts only while nothing lower is known, and then once.
            found, least = self._valleys.found, self._best.f if self._best else np.inf
            bottoms = [valley.bottom for valley in found if not valley.flat]
            if all(bottom.f > least for bottom in bottoms):
                bottoms += [v.bottom for v in found if v.flat and v.bottom.f <= least][:1]
        return [(bottom.key, bottom.f) for bottom in bottoms]

    def remark(self) -> str:
        count = len(self.minima())
        found = f"{count} local {'minimum was' if count == 1 else 'minima were'} found"
        if self._complete is not None:
            return f"{found}; there are no others."
        if self.finished:
            return f"{found}, and the last {self._repeats} searches found no new one."
        if self.context.spent < self.context.budget:
            return f"{found} so far; there may be more."
        return (
            f"{found}, but the budget ended before the search dried up: there may be more. "
            "Raise max_evals to go on."
        )

    def _next_descent(self) -> Descent:
        best, valleys = self._best, self._valleys
        if best is not None and not self._best_searched and not self._crew.tasks:
            self._best_searched = True
            if all(best.f < valley.bottom.f for valley in valleys.found):
                self._leads = [lead for lead in self._leads if lead.key != best.key] + [best]
        if self._leads:
            return Descent(valleys, self._leads.pop(), filled=False)
        count = _CANDIDATES if self.options["starts"] == "unexplored" else 1
        candidates = self.context.space.snap(self.context.rng.random((count, self.context.n)))
        (start,) = sparsest(candidates, np.vstack((self._explored, valleys.centres[-_MEMORY:])), 1)
        self._explore([start])
        return Descent(valleys, start, filled=True)

    def _conclude(self, descent: Descent) -> None:
        self._explore(descent.trail)
        self._repeats = 0 if descent.new else self._repeats + descent.repeated

    def _explore(self, places: list[Floats]) -> None:
        self._explored = np.vstack((self._explored, *places))[-_MEMORY:]

    def _take_foreign(self, batch: list[Reading]) -> None:
        """Descend from each result that is better than those nearest to it."""
        batch = sorted((r for r in batch if r.valid), key=lambda r: r.rank)[:_MEMORY]
        crowd = 2 * self.context.n + 2
        if len(batch) <= crowd:  # too few to tell; a new best point is searched from anyway
            return
        places = np.array([reading.u for reading in batch])
        nearest = scipy.spatial.distance.cdist(places, places).argpartition(crowd, axis=1)[
            :, : crowd + 1
        ]
        lowest = np.flatnonzero(nearest.min(axis=1) == np.arange(len(batch)))
        self._leads += [batch[i] for i in reversed(lowest)]

    def _tabulate(self, batch: list[Reading]) -> None:
        """A run ends when a finite space is exhausted, so its minima are then read off."""
        space, table = self.context.space, self._table
        table.update((reading.u.tobytes(), reading) for reading in batch)
        if self._complete is not None or len(table) != space.size:
            return
        self._complete = []
        for reading in (reading for reading in table.values() if reading.feasible):
            around = [table[u.tobytes()] for u in neighbours(space, reading.u)]
            if all(reading.rank <= other.rank for other in around):
                self._complete.append(reading)
