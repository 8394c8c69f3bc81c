"""Generalized random tunneling (Kitayama and Yamazaki): local searches joined by random jumps."""

from typing import Annotated, ClassVar

import numpy as np

from optplugins._core.algorithm import Algorithm, Context
from optplugins._core.evaluations import Evaluation, Evaluations
from optplugins._core.options import CommonOptions, Within
from optplugins._core.ranking import best_of, rank
from optplugins._core.search import FOREIGN, Proposal
from optplugins._methods.grta.tunnel import Tunnel
from optplugins._numerics.arrays import Floats, Ints
from optplugins._search.pool import SearchPool
from optplugins._search.sqp.search import LocalSearch
from optplugins._search.stages import FixedPoints
from optplugins._search.tunneling import Schedule, jumps

_COLDEST_HOP = 0.03  # a shorter jump would mostly lead back into the same minimum
_NEIGHBOUR_SHARE = 0.9  # of new searches, while some neighbouring level is untried


class GRTAOptions(CommonOptions, total=False):
    temperature: Annotated[float, Within(1e-12, 1e6)]
    min_temperature: Annotated[float, Within(1e-12, 1e6)]
    attempts: Annotated[int, Within(0)]
    resets: Annotated[int, Within(0)]
    subsets: bool
    restart: bool


_PAPER = GRTAOptions(
    temperature=1.0, min_temperature=1e-5, attempts=20, resets=3, subsets=False, restart=False
)
_TUNED = _PAPER | GRTAOptions(min_temperature=5e-3, subsets=True, restart=True)


class RandomTunneling(Algorithm[GRTAOptions]):
    """One search runs at a time; more are started only for workers that would otherwise idle."""

    name = "grta"
    options_type = GRTAOptions
    presets: ClassVar = {"paper": _PAPER, "tuned": _TUNED}
    evals_per_variable = 500
    max_variables = 200

    def __init__(self, options: GRTAOptions, context: Context) -> None:
        super().__init__(options, context)
        if options["min_temperature"] >= options["temperature"]:
            raise ValueError(
                f"min_temperature={options['min_temperature']} must be below "
                f"temperature={options['temperature']}"
            )
        self._schedule = Schedule(
            options["temperature"],
            options["min_temperature"],
            options["attempts"],
            options["resets"],
            options["subsets"],
        )
        self._pool: SearchPool[LocalSearch | Tunnel | FixedPoints] = SearchPool()
        self._minimum: Evaluation | None = None  # the best end of a local search
        self._next_start: Evaluation | None = None  # a still better point, not yet searched from
        self._neighbours: list[Floats] = []  # of the minimum, in its discrete variables
        self._tunnel_due = False
        self._cold = False  # a tunnel from the minimum found nothing
        self._restarts = 0
        if len(context.starts):
            self._pool.add(FixedPoints(context.starts))

    def propose(self, wanted: int) -> Proposal:
        if self._next_start is not None:
            start, self._next_start = self._next_start, None
            self._start(self._descent(start))
        proposal = self._pool.propose(wanted)
        if len(proposal.u) or (self._pool.running and not wanted):
            return proposal
        self._start(self._next_search())
        return self._pool.propose(wanted)

    def learn(self, tickets: Ints, evaluations: Evaluations) -> None:
        for search in self._pool.learn(tickets, evaluations):
            self._conclude(search)
        if FOREIGN in tickets:
            self._follow(evaluations[tickets == FOREIGN])

    @property
    def finished(self) -> bool:
        if self.options["restart"] or not self._cold or self._next_start is not None:
            return False
        return not any(isinstance(search, LocalSearch) for search in self._pool.running)

    def _next_search(self) -> LocalSearch | Tunnel:
        if self._neighbours and self.context.rng.random() < _NEIGHBOUR_SHARE:
            return self._descent(self._neighbours.pop())
        if self._minimum is not None and (self._tunnel_due or not self.options["restart"]):
            self._tunnel_due = False
            return Tunnel(self.context, self._minimum, self._schedule)
        return self._descent(self._restart_point())

    def _descent(self, start: Floats | Evaluation) -> LocalSearch:
        return LocalSearch(start, self.context.space.continuous, space=self.context.space)

    def _restart_point(self) -> Floats:
        """In turn anywhere, and a jump from the minimum that need not be better where it lands."""
        rng, space = self.context.rng, self.context.space
        self._restarts += 1
        if self._minimum is None or self._restarts % 2:
            return rng.random(self.context.n)
        temperatures = _COLDEST_HOP ** rng.random(8)
        hops = jumps(self.context, self._minimum.u, temperatures, self.options["subsets"])
        # Only jumps move discrete variables, so one that does is preferred.
        changes_level = ((hops != self._minimum.u) & space.grid.discrete).any(axis=1)
        hop: Floats = hops[changes_level.argmax()]
        return hop

    def _start(self, search: LocalSearch | Tunnel) -> None:
        if search.finished:
            self._conclude(search)
        else:
            self._pool.add(search)

    def _conclude(self, search: LocalSearch | Tunnel | FixedPoints) -> None:
        if isinstance(search, FixedPoints):
            self._follow(search.results)
        elif isinstance(search, Tunnel):
            if search.found is not None:
                self._start_if_best(search.found)
            elif search.origin is self._minimum:
                self._cold = True
        elif search.point.complete:
            self._tunnel_due = True
            if self._minimum is None or rank(search.best) < rank(self._minimum):
                self._list_neighbours(search.best.u)
                self._minimum, self._cold = search.best, False

    def _list_neighbours(self, u: Floats) -> None:
        """A worse level may win once the rest has adjusted. A move that paid is tried doubled."""
        space, before = self.context.space, self._minimum
        steps = np.zeros(len(u))
        if before is not None:
            steps = np.rint(space.grid.level(u) - space.grid.level(before.u)) * space.grid.discrete
        if self.options["restart"] and (before is None or steps.any()):
            self._neighbours = list(self.context.rng.permutation(space.neighbours(u)))
            if steps.any():
                self._neighbours.append(space.grid.shifted(u, 2 * steps))

    def _follow(self, evaluations: Evaluations) -> None:
        if len(complete := evaluations[evaluations.complete]):
            self._start_if_best(best_of(complete))

    def _start_if_best(self, point: Evaluation) -> None:
        rivals = [known for known in (self._minimum, self._next_start) if known is not None]
        if all(rank(point) < rank(rival) for rival in rivals):
            self._next_start = point
