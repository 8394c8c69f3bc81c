"""Valley filling: Gaussian bumps on the known minima steer local searches to the others."""

from typing import Annotated, ClassVar, Literal

import numpy as np
import scipy

from optplugins._core.algorithm import Algorithm, Context
from optplugins._core.evaluations import Evaluation, Evaluations
from optplugins._core.options import CommonOptions, Within
from optplugins._core.ranking import best_of, order, rank
from optplugins._core.search import FOREIGN, Proposal
from optplugins._methods.valley_fill.descent import Descent
from optplugins._methods.valley_fill.valleys import FillOptions, Valleys
from optplugins._numerics.arrays import Floats, Ints, row_keys
from optplugins._numerics.sampling import sparsest
from optplugins._search.pool import SearchPool
from optplugins._search.stages import FixedPoints

_MEMORY = 1500  # explored places, and foreign results examined at once; it bounds a start's cost
_CANDIDATES = 60  # random starts, of which the one farthest from explored places is taken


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
        fill = FillOptions(
            options["max_step"], options["separation"], options["fit_bumps"], options["end_early"]
        )
        self._valleys = Valleys(context.space, fill)
        self._pool: SearchPool[Descent | FixedPoints] = SearchPool()
        self._explored: Floats = np.zeros((0, context.n))
        self._next_starts: list[Evaluation] = []  # to descend from, the next one last
        self._best: Evaluation | None = None
        self._best_searched = True
        self._repeats = 0
        self._table: dict[bytes, Evaluation] = {}  # of a finite space, by place
        self._complete: list[Evaluation] | None = None  # its minima, once the table is full
        if len(context.starts):
            self._pool.add(FixedPoints(context.starts))

    def propose(self, wanted: int) -> Proposal:
        proposal = self._pool.propose(wanted)
        while not len(proposal.u) and (wanted or not self._pool.running):
            descent = self._next_descent()
            if descent.finished:
                self._conclude(descent)
            else:
                self._pool.add(descent)
                proposal = self._pool.ask(descent, wanted)
        return proposal

    def learn(self, tickets: Ints, evaluations: Evaluations) -> None:
        leader = best_of(evaluations)
        if leader.feasible and (self._best is None or leader.f < self._best.f):
            self._best, self._best_searched = leader, False
        for search in self._pool.learn(tickets, evaluations):
            if isinstance(search, FixedPoints):
                self._next_starts += search.results[search.results.complete][::-1]
            else:
                self._conclude(search)
        if FOREIGN in tickets:
            self._take_foreign(evaluations[(tickets == FOREIGN) & evaluations.complete])
        if self._best is not None and not self._best_searched:
            self._best_searched = self._valleys.refine(self._best)
        if self.context.space.size is not None:
            self._tabulate(evaluations)

    @property
    def finished(self) -> bool:
        count = sum(not valley.flat for valley in self._valleys.found)
        enough = self.options["repeats"] + self.options["repeats_per_minimum"] * count
        return self._repeats >= enough and not self._next_starts

    def minima(self) -> list[Evaluation]:
        bottoms = self._complete
        if bottoms is None:
            # A plateau counts only while nothing lower is known, and then once.
            found, least = self._valleys.found, np.inf if self._best is None else self._best.f
            bottoms = [valley.bottom for valley in found if not valley.flat]
            if all(bottom.f > least for bottom in bottoms):
                bottoms += [v.bottom for v in found if v.flat and v.bottom.f <= least][:1]
        # A descent that ends at the side of a box which may yet grow has found no minimum.
        space = self.context.space
        if space.cuts.any():
            bottoms = [one for one in bottoms if not (space.sides_at(one.x) & space.cuts).any()]
        return bottoms

    def take_over(self, minima: list[Evaluation]) -> None:
        for minimum in minima:
            self._valleys.adopt(minimum)

    def remark(self) -> str:
        count = len(self.minima())
        found = f"{count} local {'minimum was' if count == 1 else 'minima were'} found"
        is_cut = bool(self.context.space.cuts.any())
        if self._complete is not None and not is_cut:
            return f"{found}; there are no others."
        if self.finished:
            beyond = " There may be more beyond the region searched." * is_cut
            return f"{found}, and the last {self._repeats} searches found no new one.{beyond}"
        if self.context.spent < self.context.budget:
            return f"{found} so far; there may be more."
        return (
            f"{found}, but the budget ended before the search dried up: there may be more. "
            "Raise max_evals to go on."
        )

    def _next_descent(self) -> Descent:
        best, valleys = self._best, self._valleys
        if best is not None and not self._best_searched and not self._pool.running:
            self._best_searched = True
            if all(best.f < valley.bottom.f for valley in valleys.found):
                others = [start for start in self._next_starts if (start.x != best.x).any()]
                self._next_starts = [*others, best]
        if self._next_starts:
            return Descent(valleys, self._next_starts.pop())
        count = _CANDIDATES if self.options["starts"] == "unexplored" else 1
        candidates = self.context.space.snap(self.context.rng.random((count, self.context.n)))
        (start,) = sparsest(candidates, np.vstack((self._explored, valleys.centres[-_MEMORY:])), 1)
        self._explore([start])
        return Descent(valleys, start)

    def _conclude(self, descent: Descent) -> None:
        self._explore(descent.trail)
        # Results from elsewhere may all lie in known valleys, and so say nothing of the others.
        self._repeats = 0 if descent.new else self._repeats + descent.repeated * descent.is_random

    def _explore(self, places: list[Floats]) -> None:
        self._explored = np.vstack((self._explored, *places))[-_MEMORY:]

    def _take_foreign(self, results: Evaluations) -> None:
        """Descend from each result that is better than those nearest to it."""
        results = results[order(results)[:_MEMORY]]
        crowd = 2 * self.context.n + 2  # enough neighbours to surround a point
        if len(results) <= crowd:  # too few to tell; a new best point is searched from anyway
            return
        apart = scipy.spatial.distance.cdist(results.u, results.u)
        nearest = apart.argpartition(crowd, axis=1)[:, : crowd + 1]
        self._next_starts += results[nearest.min(axis=1) == np.arange(len(results))][::-1]

    def _tabulate(self, evaluations: Evaluations) -> None:
        """A run ends when a finite space is exhausted, so its minima are then read off."""
        space, table = self.context.space, self._table
        table.update(zip(row_keys(evaluations.u), evaluations, strict=True))
        if self._complete is not None or len(table) != space.size:
            return
        rank_at = {key: rank(point) for key, point in table.items()}
        self._complete = [
            point
            for key, point in table.items()
            if point.feasible
            and all(rank_at[key] <= rank_at[other] for other in row_keys(space.neighbours(point.u)))
        ]
