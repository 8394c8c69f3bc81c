"""What the population methods share: members that each try to better their own best point.

No member waits for another. A member without a pending trial gets a new one from the population
as it stands, so generations exist only while results come back together.
"""

from abc import abstractmethod
from typing import ClassVar, TypeVar

import numpy as np

from optplugins._core.algorithm import Algorithm, Context
from optplugins._core.evaluations import Evaluation, Evaluations
from optplugins._core.ranking import WORST_RANK, Ranks
from optplugins._core.search import FOREIGN, Proposal, joined
from optplugins._numerics.arrays import Floats, Ints
from optplugins._search.population.handlers import Handler, handler_for
from optplugins._search.population.moves import with_level_changes
from optplugins._search.population.options import PopulationOptions
from optplugins._search.population.repair import PROBE, NewtonRepair, repair_for
from optplugins._search.population.restarts import CollapseDetector, Lifespan
from optplugins._search.population.roster import Roster
from optplugins._search.population.workload import Workload

_SURVIVORS = 3  # of a population whose budget or box has grown; more would crowd the new one
_MAX_ENTRIES = 10_000_000  # members times variables: 80 MB for each array of places
_FAILED = complex(*WORST_RANK)

OptionsT = TypeVar("OptionsT", bound=PopulationOptions)
TicketT = TypeVar("TicketT", int, Ints)


class Population(Algorithm[OptionsT]):
    """A subclass says how members move."""

    uses_linear_algebra = False  # until repair meets systems large enough to be threaded
    evals_per_variable = 1000
    max_variables = 10_000
    survivors: ClassVar[int | None] = _SURVIVORS

    _repair: NewtonRepair | None

    def __init__(self, options: OptionsT, context: Context) -> None:
        super().__init__(options, context)
        common: PopulationOptions = options
        if (size := common.get("pop_size")) and size * context.n > _MAX_ENTRIES:
            raise ValueError(
                f"pop_size={size} is too large for {context.n} variables: "
                f"their product may be at most {_MAX_ENTRIES:,}"
            )
        self._discrete = np.flatnonzero(context.space.levels > 1)
        self._begin(context.starts, first_ticket=0)

    @abstractmethod
    def default_size(self) -> int:
        """The number of members where `pop_size` is not given."""

    @abstractmethod
    def prepare(self) -> None:
        """Set up the method's own state for a new population."""

    @abstractmethod
    def move(self, members: Ints) -> Floats:
        """A new trial for each of these members, who are distinct."""

    def review(self, members: Ints, trials: Evaluations, ranks: Ranks) -> None:
        """See the results of these members' trials."""

    def succeed(self, members: Ints) -> None:
        """These members' trials were no worse than their best points."""

    def welcome(self, members: Ints) -> None:
        """These members' best points have just been replaced by results from elsewhere."""

    def ranking(self) -> Ints:
        """The living members, best first."""
        if len(self.alive) == self.size:
            return self.best.ranks.argsort()
        return self.alive.take(self.best.ranks.take(self.alive).argsort())

    def propose(self, wanted: int) -> Proposal:
        workload, alive = self.workload, self.alive
        if self._starts is not None and len((first := self._first_points(self._starts)).u):
            return first
        singly = wanted > 0 and self.options["updating"] == "immediate"
        if not (singly or workload.pending):
            return workload.issue_generation(self._trials(alive), alive)
        most = wanted if singly else len(alive)
        repairs = workload.release(most)
        members = workload.next_members(alive, wanted - len(repairs.u), most - len(repairs.u))
        return joined([repairs, workload.issue(self._trials(members), members)])

    def learn(self, tickets: Ints, evaluations: Evaluations) -> None:
        self.progress = self.lifespan.progress
        self.handler.observe(evaluations)
        self.handler.advance(self.progress)
        if self._repair is None and evaluations.layout.n_constraints and evaluations.valid.any():
            self._repair = repair_for(self.options, self.context, self.size, evaluations.layout)
            self.uses_linear_algebra = self._repair is not None and self._repair.is_large
        if self._repair is None and self.workload.is_generation(tickets):
            members = self.workload.settle_generation()
            self._select(members, evaluations, self.handler.ranks(evaluations))
        else:
            self._learn_assorted(tickets, evaluations)
        if self.options["restart"] and (survivors := self._survivors_of_restart()) is not None:
            self._restart(survivors)

    def needs_objective(self, ticket: int, evaluation: Evaluation) -> bool:
        if ticket < self.workload.first_ticket:
            return True
        return self.handler.needs_objective(evaluation, self.best.results[self.member_of(ticket)])

    def member_of(self, ticket: TicketT) -> TicketT:
        return (ticket - self.workload.first_ticket) % self.size

    def _begin(self, starts: Floats, first_ticket: int) -> None:
        context = self.context
        options: PopulationOptions = self.options
        self.lifespan: Lifespan = Lifespan(context, options["restart"])
        self.progress = 0.0  # of this population's schedules, as of its last results
        self.size: int = options.get("pop_size") or self.default_size()
        self.handler: Handler = handler_for(options, self.size)
        self.best: Roster = Roster(context.rng.random((self.size, context.n)), self.handler)
        self.best.u[: len(starts)] = starts[: self.size]
        self.alive = np.arange(self.size)
        self.workload: Workload = Workload(self.size, first_ticket, PROBE + context.n)
        self._starts: Floats | None = starts  # None once the first points are out
        self._repair = None
        self._collapse = CollapseDetector()
        self._only_failures = True  # no result so far says where to go
        self.prepare()

    def _survivors_of_restart(self) -> Ints | None:
        """None unless a restart is due: after a collapse, or when the budget has far grown."""
        if self.lifespan.outgrown:
            return self.ranking()[:_SURVIVORS]
        if not self._only_failures and self._collapse.has_collapsed(self.best, self.alive):
            return self.alive[:0]
        return None

    def _restart(self, members: Ints) -> None:
        survivors = self.best.results[members]
        unsent = self.context.starts[:0] if self._starts is None else self._starts
        self._begin(unsent, self.workload.first_unused_ticket)
        self._admit(survivors)

    def _first_points(self, starts: Floats) -> Proposal:
        """The user's starts, and the random points of members that no result has replaced."""
        self._starts = None
        others = np.flatnonzero(self.best.ranks == _FAILED)
        others = others[others >= len(starts)]
        members = np.concatenate((np.arange(len(starts)) % self.size, others))
        return self.workload.issue(np.vstack((starts, self.best.u[others])), members)

    def _trials(self, members: Ints) -> Floats:
        if self._only_failures or not len(members):
            return self.context.rng.random((len(members), self.context.n))
        u = self.move(members)
        return with_level_changes(self.context, u, self._discrete) if len(self._discrete) else u

    def _learn_assorted(self, tickets: Ints, evaluations: Evaluations) -> None:
        """Results of any origin: foreign, from before a restart, repairs, several per member."""
        if tickets.min() < self.workload.first_ticket:
            self._admit(evaluations[tickets == FOREIGN])
            own = tickets >= self.workload.first_ticket
            tickets, evaluations = tickets[own], evaluations[own]
        kinds, members = self.workload.settle(tickets)
        if self._repair is not None:
            broken = self.handler.is_broken(evaluations)
            for request in self._repair.learn(members, kinds, evaluations, broken):
                self.workload.hold(*request)
        ranks = self.handler.ranks(evaluations)
        rows = ranks.argsort(kind="stable")[::-1]  # a member's best result must come last
        rows = rows[kinds[rows] < PROBE]
        members, trials = members[rows], evaluations[rows]
        kept = self._select(members, trials, ranks[rows])
        if len(self.alive) < self.size:
            retired = np.ones(self.size, dtype=bool)
            retired[self.alive] = False
            if len(late := kept[retired[members[kept]]]):
                self._admit(trials[late])

    def _select(self, members: Ints, trials: Evaluations, ranks: Ranks) -> Ints:
        """A trial replaces its member's best point when it is no worse; returns those rows."""
        kept = (ranks <= self.best.ranks.take(members)).nonzero()[0]
        self.review(members, trials, ranks)
        winners = members.take(kept)
        self.succeed(winners)
        self._keep(winners, trials, ranks, kept)
        self._collapse.trials_since_check += len(members)
        return kept

    def _admit(self, outsiders: Evaluations) -> None:
        """Let results that belong to no member take the places of worse members."""
        if not len(outsiders):
            return
        ranks, rivals = self.handler.ranks(outsiders), self.best.ranks
        rows = ranks.argsort(kind="stable")[: len(self.alive)]
        worst = self.alive[rivals[self.alive].argsort(kind="stable")][::-1][: len(rows)]
        better = ranks[rows] < rivals[worst]
        self._keep(worst[better], outsiders, ranks, rows[better])
        self.welcome(worst[better])

    def _keep(self, members: Ints, source: Evaluations, ranks: Ranks, rows: Ints) -> None:
        self.best.put(members, source, ranks, rows)
        self._only_failures = self._only_failures and bool((ranks[rows] == _FAILED).all())
