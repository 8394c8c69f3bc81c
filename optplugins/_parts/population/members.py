"""What the population methods share: members that each try to better their own best point.

No member waits for another. A member without a pending trial gets a new one from the population
as it stands, so generations exist only while results come back together.
"""

from abc import abstractmethod
from typing import Annotated, Literal, TypeVar

import numpy as np

from optplugins._algorithm import FOREIGN, Algorithm, Context, Outcomes, Proposal
from optplugins._arrays import Floats, Ints
from optplugins._options import CommonOptions, Within
from optplugins._parts.population.handlers import (
    CONSTRAINTS,
    FAILED,
    STANDING,
    UNKNOWN,
    Alpha,
    Feasibility,
    Handler,
    Penalty,
    order_of,
    scores_of,
)
from optplugins._parts.population.repair import MAX_JACOBIAN_ENTRIES, PROBE, NewtonRepair
from optplugins._parts.population.workload import Workload, joined

_CYCLE = 4000  # times n + 1: with restarts, the most evaluations that a schedule is spread over
_OUTGROWN = 4  # times the planned budget
_ELDERS = 3  # members taken over by the population that then begins
_CHECK_EVERY = 10  # generations, for collapse
_STALLED_AFTER = 40  # generations in which no member improves
_COLLAPSED_WIDTH = 1e-13
_COLLAPSED_VALUES = 1e-14  # relative
_DISCRETE_NUDGES = 0.15  # share of trials
_UNTHREADED_ENTRIES = 500  # of a Jacobian; limiting BLAS costs more than such a system does
_MAX_ENTRIES = 10_000_000  # members times variables


class PopulationOptions(CommonOptions, total=False):
    pop_size: Annotated[int | None, Within(4, 100_000)]
    handler: Literal["alpha", "penalty", "feasibility"]
    scale_constraints: bool
    alpha_power: Annotated[float, Within(1)]
    repair: Literal["never", "equalities", "always"]
    restart: bool
    updating: Literal["deferred", "immediate"]


PAPER = PopulationOptions(
    scale_constraints=False, alpha_power=2.0, repair="never", restart=False, updating="deferred"
)
TUNED = PopulationOptions(
    handler="alpha",
    scale_constraints=True,
    alpha_power=8.0,
    repair="always",
    restart=True,
    updating="deferred",
)

OptionsT = TypeVar("OptionsT", bound=PopulationOptions)


class Roster:
    """One point and its scores for each member."""

    def __init__(self, u: Floats) -> None:
        self.u = u
        self.scores = np.tile([UNKNOWN, 0.0], (len(u), 1))

    def put(self, members: Ints, u: Floats, scores: Floats) -> None:
        """Of several rows for one member, the last counts."""
        if missing := scores.shape[1] - self.scores.shape[1]:  # the first valid result is here
            self.scores = np.pad(self.scores, ((0, 0), (0, missing)))
        self.u[members] = u
        self.scores[members] = scores


class Population(Algorithm[OptionsT]):
    """A subclass says how members move."""

    uses_linear_algebra = False  # until repair meets systems large enough to be threaded
    evals_per_variable = 1000
    max_variables = 10_000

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

    def review(self, members: Ints, u: Floats, scores: Floats) -> None:
        """See the results of these members' trials."""

    def succeed(self, members: Ints) -> None:
        """These members' trials were no worse than their best points."""

    def welcome(self, members: Ints) -> None:
        """These members' best points have just been replaced by results from elsewhere."""

    @property
    def horizon(self) -> int:
        """The evaluations over which this population's schedules run."""
        left, cycle = max(1, self.context.budget - self._began), _CYCLE * (self.context.n + 1)
        return cycle if left > 1.5 * cycle and self.options["restart"] else left

    def ranking(self) -> Ints:
        """The members, best first."""
        ranks = self.handler.ranks(self.best.scores)
        if len(self.alive) == self.size:
            return ranks.argsort()
        return self.alive.take(ranks.take(self.alive).argsort())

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

    def learn(self, outcomes: Outcomes) -> None:
        scores = scores_of(outcomes, self.context.eq_tol)
        self.handler.observe(scores, equalities=outcomes.h.size > 0)
        self.progress = min(1.0, (self.context.spent - self._began) / self.horizon)
        self.handler.advance(self.progress)
        if not self._wants_repair(outcomes) and self.workload.is_generation(outcomes.tickets):
            self._select(self.workload.settle_generation(), outcomes.u, scores)
        else:
            self._learn_assorted(outcomes, scores)
        if self.options["restart"]:
            self._renew()

    def needs_objective(self, ticket: int, g: Floats, h: Floats) -> bool:
        if ticket < self.workload.first_ticket:
            return True
        member = (ticket - self.workload.first_ticket) % self.size
        constraints = np.concatenate((g, np.abs(h) - self.context.eq_tol))[None]
        rival = self.best.scores[[member], CONSTRAINTS]
        return self.handler.needs_objective(constraints, rival, equalities=h.size > 0)

    def _begin(self, starts: Floats, first_ticket: int) -> None:
        self._began = self.context.spent
        self._planned: int = self.horizon
        self.progress = 0.0  # of this population's schedules, up to 1
        options: PopulationOptions = self.options
        self.size: int = options.get("pop_size") or self.default_size()
        self.best = Roster(self.context.rng.random((self.size, self.context.n)))
        self.best.u[: len(starts)] = starts[: self.size]
        self.alive = np.arange(self.size)
        self.workload: Workload = Workload(self.best.u.shape, first_ticket, PROBE + self.context.n)
        self.handler: Handler = _handler(options, self.size)
        self._starts: Floats | None = starts  # None once the first points are out
        self._repair: NewtonRepair | None = None
        self._blind = True  # no result so far says where to go
        self._last_ranks = b""
        self._stalled_for = 0
        self._since_check = 0
        self.prepare()

    def _renew(self) -> None:
        """Begin again after a collapse, or from the best members if the budget has far grown."""
        outgrown = self.horizon >= _OUTGROWN * self._planned
        if outgrown or self._collapsed():
            old, elders = self.best, self.ranking()[: _ELDERS if outgrown else 0]
            unsent = self.context.starts[:0] if self._starts is None else self._starts
            self._begin(unsent, self.workload.first_unused_ticket)
            self._admit(old.u[elders], old.scores[elders])

    def _first_points(self, starts: Floats) -> Proposal:
        """The user's starts, and the random points of members that no result has replaced."""
        self._starts = None
        others = np.flatnonzero(self.best.scores[:, STANDING] == UNKNOWN)
        others = others[others >= len(starts)]
        members = np.concatenate((np.arange(len(starts)) % self.size, others))
        return self.workload.issue(np.vstack((starts, self.best.u[others])), members)

    def _trials(self, members: Ints) -> Floats:
        if self._blind or not len(members):
            return self.context.rng.random((len(members), self.context.n))
        u = self.move(members)
        return self._nudged(u) if len(self._discrete) else u

    def _nudged(self, u: Floats) -> Floats:
        """Change one discrete variable of a few trials: members that agree on it never would."""
        space, rng = self.context.space, self.context.rng
        rows = np.flatnonzero(rng.random(len(u)) < _DISCRETE_NUDGES)
        axes = rng.choice(self._discrete, len(rows))
        beside = u[rows, axes] + rng.choice((-1.0, 1.0), len(rows)) / space.levels[axes]
        u = u.copy()
        u[rows, axes] = np.where(space.unordered[axes], rng.random(len(rows)), beside.clip(0, 1))
        return u

    def _learn_assorted(self, outcomes: Outcomes, scores: Floats) -> None:
        """Results of any origin: foreign, from before a restart, repairs, several per member."""
        if outcomes.tickets.min() < self.workload.first_ticket:
            foreign = outcomes.tickets == FOREIGN
            self._admit(outcomes.u[foreign], scores[foreign])
            own = outcomes.tickets >= self.workload.first_ticket
            outcomes, scores = outcomes.take(own), scores[own]
        kinds, members = self.workload.settle(outcomes.tickets)
        if self._repair is not None:
            broken = self.handler.violation(scores[:, CONSTRAINTS]) > self.handler.level
            for request in self._repair.learn(members, kinds, outcomes, broken):
                self.workload.hold(*request)
        rows = order_of(self.handler.ranks(scores))[::-1]  # a member's best result comes last
        rows = rows[kinds[rows] < PROBE]
        members, u, scores = members[rows], outcomes.u[rows], scores[rows]
        kept = self._select(members, u, scores)
        if len(self.alive) < self.size:
            retired = np.ones(self.size, dtype=bool)
            retired[self.alive] = False
            late = kept[retired[members[kept]]]
            self._admit(u[late], scores[late])

    def _select(self, members: Ints, u: Floats, scores: Floats) -> Ints:
        """A trial replaces its member's best point when it is no worse; returns those rows."""
        rivals = self.handler.ranks(self.best.scores).take(members)
        kept = (self.handler.ranks(scores) <= rivals).nonzero()[0]
        self.review(members, u, scores)
        winners = members.take(kept)
        self.succeed(winners)
        self._keep(winners, u.take(kept, axis=0), scores.take(kept, axis=0))
        self._since_check += len(members)
        return kept

    def _admit(self, u: Floats, scores: Floats) -> None:
        """Let results that belong to no member take the places of worse members."""
        if not len(u):
            return
        ranks = self.handler.ranks(scores)
        rows = order_of(ranks)[: len(self.alive)]
        rivals = self.handler.ranks(self.best.scores)
        worst = self.alive[order_of(rivals[self.alive])][::-1][: len(rows)]
        better = ranks[rows] < rivals[worst]
        better &= scores[rows, STANDING] < FAILED
        self._keep(worst[better], u[rows[better]], scores[rows[better]])
        self.welcome(worst[better])

    def _keep(self, members: Ints, u: Floats, scores: Floats) -> None:
        self.best.put(members, u, scores)
        self._blind = self._blind and not (scores[:, STANDING] < FAILED).any()

    def _wants_repair(self, outcomes: Outcomes) -> bool:
        n_ineq, n_eq = outcomes.g.shape[1], outcomes.h.shape[1]
        triggers = {"never": 0, "equalities": n_eq, "always": n_ineq + n_eq}[self.options["repair"]]
        if triggers and self._repair is None:
            entries = self.size * (n_ineq + n_eq) * max(self.context.n, n_ineq + n_eq)
            if entries <= MAX_JACOBIAN_ENTRIES and not self.context.space.levels.all():
                self._repair = NewtonRepair(self.context, self.size, n_ineq, n_eq)
                self.uses_linear_algebra = (n_ineq + n_eq) * self.context.n > _UNTHREADED_ENTRIES
        return self._repair is not None

    def _collapsed(self) -> bool:
        """Whether the members have met, or ceased to improve."""
        if self._since_check < _CHECK_EVERY * len(self.alive) or self._blind:
            return False
        ranks = self.handler.ranks(self.best.scores).take(self.alive)
        same = ranks.tobytes() == self._last_ranks
        self._stalled_for = self._stalled_for + self._since_check if same else 0
        self._since_check, self._last_ranks = 0, ranks.tobytes()
        best, worst = ranks.min(), ranks.max()
        lo, hi = (best.imag, worst.imag) if best.real == worst.real else (best.real, worst.real)
        u = self.best.u.take(self.alive, axis=0)
        return bool(
            self._stalled_for >= _STALLED_AFTER * self.size
            or hi - lo <= _COLLAPSED_VALUES * abs(lo)
            or np.abs(u - u[0]).max() <= _COLLAPSED_WIDTH
        )


def is_inside(u: Floats) -> bool:
    """Whether all rows lie in the unit cube; argmin is much quicker than min."""
    return bool(u.item(u.argmin()) >= 0 and u.item(u.argmax()) <= 1)


def _handler(options: PopulationOptions, size: int) -> Handler:
    scaled = options["scale_constraints"]
    if options["handler"] == "alpha":
        return Alpha(size, scaled=scaled, power=options["alpha_power"])
    return {"penalty": Penalty, "feasibility": Feasibility}[options["handler"]](size, scaled=scaled)
