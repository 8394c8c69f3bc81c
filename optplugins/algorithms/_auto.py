"""`auto`: five kinds of search share the evaluations, by how lately each has paid."""

from dataclasses import dataclass, replace
from typing import ClassVar, cast

import numpy as np

from optplugins._algorithm import FOREIGN, NOTHING, Algorithm, Context, Outcomes, Proposal, ticketed
from optplugins._options import CommonOptions
from optplugins._parts.phases.axis_search import AxisSearch
from optplugins._parts.phases.effort import Effort, Kind
from optplugins._parts.phases.phase import Phase
from optplugins._parts.phases.starts import Starts
from optplugins._parts.samples import Samples
from optplugins._parts.trust.trust_region import TrustRegion
from optplugins.algorithms._de import DEOptions, DifferentialEvolution

_CAPACITY = 2000  # samples kept for the models
_TICKETS = 2**36  # per search: a ticket is the search's number times this, plus its own ticket
_MOST_TRUST_REGIONS = 32  # at once
_MOVED = 1e-4  # a search has paid when it moves the best point this far


class AutoOptions(CommonOptions, total=False):
    """`auto` has nothing to tune and no paper, so its two presets are the same."""


@dataclass
class Search:
    kind: Kind
    phase: Phase
    pending: int = 0


class Portfolio(Algorithm[AutoOptions]):
    name = "auto"
    options_type = AutoOptions
    presets: ClassVar = {"paper": AutoOptions(), "tuned": AutoOptions()}
    evals_per_variable = 200
    max_variables = 200

    def __init__(self, options: AutoOptions, context: Context) -> None:
        super().__init__(options, context)
        self._samples = Samples(context.n, context.eq_tol, _CAPACITY)
        self._starts = Starts(context, self._samples)
        self._effort = Effort(context, self._samples)
        self._searches: dict[int, Search] = {}
        self._launched = 0
        self._unsent = context.starts

    def propose(self, wanted: int) -> Proposal:
        context, starts, self._unsent = self.context, self._unsent, self._unsent[:0]
        # A lone x0 is left to the first search, which begins there with its first design.
        if len(starts) > (0 if len(self._samples) else 1):
            return ticketed(starts, FOREIGN)
        if not wanted and any(search.pending for search in self._searches.values()):
            return ticketed(np.empty((0, context.n)), FOREIGN)
        shares = self._effort.shares(self._usable_kinds())
        for kind in shares:
            proposal = self._propose_from(kind, wanted)
            self._effort.charge(kind, max(1, len(proposal.u)), shares)
            if len(proposal.u):
                return proposal
        return ticketed(context.rng.random(context.n), FOREIGN)

    def learn(self, outcomes: Outcomes) -> None:
        numbers, tickets = np.divmod(outcomes.tickets, _TICKETS)
        for number in np.unique(numbers).tolist():
            part = replace(outcomes, tickets=tickets).take(numbers == number)
            before = self._samples.best_u
            self._samples.add(part)
            if search := self._searches.get(number):
                search.pending -= len(part)
                if not search.phase.finished:
                    search.phase.learn(part)
                paid = bool(np.abs(self._samples.best_u - before).max() > _MOVED)
                self._effort.review(search.kind, part, paid)
        self._searches = {
            number: search
            for number, search in self._searches.items()
            if search.pending or not search.phase.finished
        }

    def _usable_kinds(self) -> list[Kind]:
        context = self.context
        # Tunneling leads out of a minimum; before there is one, it only distracts.
        settled = self._starts.lessons.ends or context.spent > 40 * (context.n + 1)
        unusable = {
            Kind.AXES: not (settled and self._samples.has_feasible),
            Kind.DESCENT: context.space.levels.all(),
        }
        return [kind for kind in Kind if not unusable.get(kind)]

    def _propose_from(self, kind: Kind, wanted: int) -> Proposal:
        """From the oldest search of this kind that has a point to give, else from a new one."""
        for number in self._running(kind):
            if len((proposal := self._ask(number, wanted)).u):
                return proposal
        several = kind is Kind.MODEL and len(self._samples)
        if len(self._running(kind)) >= (_MOST_TRUST_REGIONS if several else 1):
            return NOTHING
        self._launched += 1
        self._searches[self._launched] = Search(kind, self._launch(kind))
        return self._ask(self._launched, wanted)

    def _running(self, kind: Kind) -> list[int]:
        searches = self._searches.items()
        return [number for number, s in searches if s.kind is kind and not s.phase.finished]

    def _ask(self, number: int, wanted: int) -> Proposal:
        search = self._searches[number]
        u, tickets = search.phase.propose(wanted)
        search.pending += len(u)
        return Proposal(u, tickets + number * _TICKETS)

    def _launch(self, kind: Kind) -> Phase:
        match kind:
            case Kind.MODEL:
                running = [self._searches[number].phase for number in self._running(kind)]
                return self._starts.trust_region(cast(list[TrustRegion], running))
            case Kind.DESCENT:
                return self._starts.descent()
            case Kind.AXES:
                return AxisSearch(self.context, self._samples)
            case Kind.COVARIANCE:
                return self._starts.covariance()
            case Kind.EVOLUTION:
                options = cast(DEOptions, DifferentialEvolution.presets["tuned"])
                return DifferentialEvolution(options, self.context)
