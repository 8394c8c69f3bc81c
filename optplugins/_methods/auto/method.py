"""`auto`: five kinds of search share the evaluations, by their recent gains."""

from typing import ClassVar, cast

from optplugins._core.algorithm import Algorithm, Context
from optplugins._core.evaluations import Evaluations
from optplugins._core.options import CommonOptions
from optplugins._core.search import FOREIGN, NOTHING, Proposal, Search, ticketed
from optplugins._methods.auto.axis_search import AxisSearch
from optplugins._methods.auto.cma_search import CovarianceSearch
from optplugins._methods.auto.effort import Effort, Kind
from optplugins._methods.auto.starts import Starts
from optplugins._methods.de import DEOptions, DifferentialEvolution
from optplugins._numerics.arrays import Ints
from optplugins._search.pool import SearchPool
from optplugins._search.samples import Samples
from optplugins._search.sqp.search import LocalSearch
from optplugins._search.trust_region.search import TrustRegion

_CAPACITY = 2000  # samples kept for the models; each step measures its distance to all
_MOST_TRUST_REGIONS = 32  # at once, for idle workers
_MOVED = 1e-4  # a search has gained when it moves the best point this far; less only adds digits
_AXES_AT_THE_LATEST = 40  # evaluations per n + 1, if no local search has ended by then

_KINDS: dict[type[Search], Kind] = {
    TrustRegion: Kind.TRUST_REGION,
    LocalSearch: Kind.DESCENT,
    AxisSearch: Kind.AXES,
    CovarianceSearch: Kind.COVARIANCE,
    DifferentialEvolution: Kind.EVOLUTION,
}


class AutoOptions(CommonOptions, total=False):
    """`auto` has nothing to tune and no paper, so its two presets are the same."""


class Portfolio(Algorithm[AutoOptions]):
    name = "auto"
    options_type = AutoOptions
    presets: ClassVar = {"paper": AutoOptions(), "tuned": AutoOptions()}
    evals_per_variable = 200
    max_variables = 200

    def __init__(self, options: AutoOptions, context: Context) -> None:
        super().__init__(options, context)
        self._samples = Samples(context.n, _CAPACITY)
        self._starts = Starts(context, self._samples)
        self._effort = Effort(context, self._samples)
        self._pool: SearchPool[Search] = SearchPool()
        self._unsent = context.starts

    def propose(self, wanted: int) -> Proposal:
        context, starts, self._unsent = self.context, self._unsent, self._unsent[:0]
        # A lone x0 is left to the first search, which begins there with its first design.
        if len(starts) > (0 if len(self._samples) else 1):
            return ticketed(starts, FOREIGN)
        if not wanted and self._pool.n_pending:
            return NOTHING
        shares = self._effort.shares(self._usable_kinds())
        for kind in shares:
            proposal = self._propose_from(kind, wanted)
            self._effort.charge(kind, max(1, len(proposal.u)), shares)
            if len(proposal.u):
                return proposal
        return ticketed(context.rng.random(context.n), FOREIGN)

    def learn(self, tickets: Ints, evaluations: Evaluations) -> None:
        for share in self._pool.settle(tickets, evaluations):
            before = self._samples.best.u
            self._samples.add(share.evaluations)
            share.deliver()
            if share.owner is not None:
                gained = bool(abs(self._samples.best.u - before).max() > _MOVED)
                self._effort.review(_KINDS[type(share.owner)], share.evaluations, gained)

    def _usable_kinds(self) -> list[Kind]:
        context = self.context
        # Tunneling leads out of a minimum; before there is one, it only distracts.
        overdue = context.spent > _AXES_AT_THE_LATEST * (context.n + 1)
        settled = self._starts.restarts.ends or overdue
        unusable = {
            Kind.AXES: not (settled and self._samples.has_feasible),
            Kind.DESCENT: context.space.levels.all(),
        }
        return [kind for kind in Kind if not unusable.get(kind)]

    def _propose_from(self, kind: Kind, wanted: int) -> Proposal:
        """From the oldest search of this kind that has a point to give, else from a new one."""
        for search in self._running(kind):
            if len((proposal := self._pool.ask(search, wanted)).u):
                return proposal
        several = kind is Kind.TRUST_REGION and len(self._samples)
        if len(self._running(kind)) >= (_MOST_TRUST_REGIONS if several else 1):
            return NOTHING
        search = self._launch(kind)
        self._pool.add(search)
        return self._pool.ask(search, wanted)

    def _running(self, kind: Kind) -> list[Search]:
        return [search for search in self._pool.running if _KINDS[type(search)] is kind]

    def _launch(self, kind: Kind) -> Search:
        match kind:
            case Kind.TRUST_REGION:
                return self._starts.trust_region(cast(list[TrustRegion], self._running(kind)))
            case Kind.DESCENT:
                return self._starts.descent()
            case Kind.AXES:
                return AxisSearch(self.context, self._samples)
            case Kind.COVARIANCE:
                return self._starts.covariance()
            case Kind.EVOLUTION:
                options = cast(DEOptions, DifferentialEvolution.presets["tuned"])
                return DifferentialEvolution(options, self.context)
