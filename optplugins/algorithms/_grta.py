"""Generalized random tunneling (Kitayama and Yamazaki): local searches joined by random jumps."""

from typing import Annotated, ClassVar

import numpy as np

from optplugins._algorithm import FOREIGN, Algorithm, Context, Outcomes, Proposal
from optplugins._arrays import Floats
from optplugins._options import CommonOptions, Within
from optplugins._parts.local.search import LocalSearch
from optplugins._parts.sampling import neighbours
from optplugins._parts.tasks import Crew, Reading, Sample, readings
from optplugins._parts.tunneling import Schedule, Tunnel, jumps

_COLDEST_HOP = 0.03
_NEIGHBOUR_SHARE = 0.9  # of tasks, while some neighbour is untried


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
    """One task runs at a time; more are started only for workers that would otherwise idle."""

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
        self._free = np.flatnonzero(context.space.levels == 0)
        self._crew: Crew[LocalSearch | Tunnel | Sample] = Crew(context.n)
        self._minimum: Reading | None = None  # the best end of a local search
        self._lead: Reading | None = None  # a still better point, not yet searched from
        self._neighbours: list[Floats] = []  # of the minimum, in its discrete variables
        self._tunnel_due = False
        self._cold = False  # a tunnel from the minimum found nothing
        self._restarts = 0
        if len(context.starts):
            self._crew.add(Sample(context.starts))

    def propose(self, wanted: int) -> Proposal:
        if self._lead is not None:
            lead, self._lead = self._lead, None
            self._start(LocalSearch(lead, self._free))
        if self._crew.waiting and (wanted or not self._crew.tasks):
            self._start(self._next_task())
        return self._crew.issue(wanted)

    def learn(self, outcomes: Outcomes) -> None:
        tickets, batch = outcomes.tickets.tolist(), readings(outcomes, self.context.eq_tol)
        for task in self._crew.deliver(tickets, batch):
            self._conclude(task)
        for ticket, reading in zip(tickets, batch, strict=True):
            if ticket == FOREIGN:
                self._follow(reading)

    @property
    def finished(self) -> bool:
        if self.options["restart"] or not self._cold or self._lead is not None:
            return False
        return not any(isinstance(task, LocalSearch) for task in self._crew.tasks)

    def _next_task(self) -> LocalSearch | Tunnel:
        if self._neighbours and self.context.rng.random() < _NEIGHBOUR_SHARE:
            return LocalSearch(self._neighbours.pop(), self._free)
        if self._minimum is not None and (self._tunnel_due or not self.options["restart"]):
            self._tunnel_due = False
            return Tunnel(self.context, self._minimum, self._schedule)
        return LocalSearch(self._restart_point(), self._free)

    def _restart_point(self) -> Floats:
        """In turn anywhere, and a jump from the minimum that need not be better where it lands."""
        rng, space = self.context.rng, self.context.space
        self._restarts += 1
        if self._minimum is None or self._restarts % 2:
            return rng.random(self.context.n)
        temperatures = _COLDEST_HOP ** rng.random(8)
        hops = jumps(self.context, self._minimum.u, temperatures, self.options["subsets"])
        # Only jumps move discrete variables, so one that does is preferred.
        changes_level = ((hops != self._minimum.u) & (space.levels > 0)).any(axis=1)
        hop: Floats = hops[changes_level.argmax()]
        return hop

    def _start(self, task: LocalSearch | Tunnel) -> None:
        if len(task.request):
            self._crew.add(task)
        else:
            self._conclude(task)

    def _conclude(self, task: LocalSearch | Tunnel | Sample) -> None:
        if isinstance(task, Sample):
            self._follow(min(task.results, key=lambda reading: reading.rank))
        elif isinstance(task, Tunnel):
            if task.found is not None:
                self._follow(task.found)
            elif self._minimum is not None and task.origin.key == self._minimum.key:
                self._cold = True
        elif task.point.valid:
            self._tunnel_due = True
            if self._minimum is None or task.best.rank < self._minimum.rank:
                self._list_neighbours(task.best.u)
                self._minimum, self._cold = task.best, False

    def _list_neighbours(self, u: Floats) -> None:
        """A worse level may win once the rest has adjusted. A move that paid is tried doubled."""
        space = self.context.space
        move = np.where(space.levels > 0, u - (self._minimum.u if self._minimum else -1), 0.0)
        if self.options["restart"] and move.any():
            self._neighbours = list(self.context.rng.permutation(neighbours(space, u)))
            if self._minimum is not None:
                self._neighbours.append(np.clip(u + 2 * move, 0.0, 1.0))

    def _follow(self, reading: Reading) -> None:
        rivals = [known.rank for known in (self._minimum, self._lead) if known is not None]
        if reading.valid and all(reading.rank < rival for rival in rivals):
            self._lead = reading
