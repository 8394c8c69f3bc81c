"""What the population methods share: members that each try to better their own best point.

No member waits for another. A member without a pending trial gets a new one from the population
as it stands, so generations exist only while results come back together.
"""

from abc import abstractmethod
from typing import Annotated, ClassVar, Literal, TypeVar

import numpy as np

from optplugins._algorithm import FOREIGN, Algorithm, Context, Outcomes, Proposal
from optplugins._arrays import Floats, Ints
from optplugins._options import CommonOptions, Within
from optplugins._parts.handlers import (
    CONSTRAINTS,
    FAILED,
    STANDING,
    UNKNOWN,
    Alpha,
    Feasibility,
    Handler,
    Penalty,
    scores_of,
)
from optplugins._parts.repair import MAX_JACOBIAN_ENTRIES, MOVE, PROBE, NewtonRepair

_CYCLE = 4000  # times n + 1: with restarts, the most evaluations that a schedule is spread over
_CHECK_EVERY = 10  # generations, for collapse
_STALLED_AFTER = 40  # generations in which no member improves
_COLLAPSED_WIDTH = 1e-13
_COLLAPSED_VALUES = 1e-14  # relative
_DISCRETE_NUDGES = 0.15  # share of trials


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
    repair="equalities",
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
    """A subclass says how members move. A ticket tells the member and the kind of point."""

    uses_linear_algebra: ClassVar[bool] = False  # repair solves only systems too small to thread
    evals_per_variable = 1000
    max_variables = 10_000

    def __init__(self, options: OptionsT, context: Context) -> None:
        super().__init__(options, context)
        self._discrete = np.flatnonzero(context.space.levels > 1)
        self._first_ticket = 0
        self._cycle = _CYCLE * (context.n + 1)
        self._begin(context.starts)

    @abstractmethod
    def default_size(self) -> int:
        """The number of members where `pop_size` is not given."""

    @abstractmethod
    def prepare(self) -> None:
        """Set up the method's own state for a new population."""

    @abstractmethod
    def move(self, members: Ints) -> Floats:
        """A new trial for each of these members, who are distinct."""

    @abstractmethod
    def review(self, members: Ints, u: Floats, scores: Floats, improved: Ints) -> None:
        """See the members' results before `best` takes them in; rows `improved` are gains."""

    def welcome(self, members: Ints) -> None:
        """These members' best points have just been replaced by results from elsewhere."""

    @property
    def horizon(self) -> int:
        """The evaluations over which this population's schedules run."""
        left = max(1, self.context.budget - self._began)
        return left if not self.options["restart"] or left < 1.5 * self._cycle else self._cycle

    @property
    def progress(self) -> float:
        return min(1.0, (self.context.spent - self._began) / self.horizon)

    def ranking(self) -> Ints:
        """The members, best first."""
        return self.alive[self.handler.ranks(self.best.scores).take(self.alive).order()]

    def propose(self, wanted: int) -> Proposal:
        parts = self._first_points() + self._repair_points()
        members = self._next_members(wanted - sum(len(part.u) for part in parts), wanted > 0)
        if len(members) or not parts:
            parts.append(self._issue(self._trials(members), members))
        if len(parts) == 1:
            return parts[0]
        return Proposal(*map(np.concatenate, zip(*parts, strict=True)))

    def learn(self, outcomes: Outcomes) -> None:
        scores = scores_of(outcomes, self.context.eq_tol)
        self.handler.observe(scores, equalities=outcomes.h.size > 0)
        self.handler.advance(self.progress)
        if outcomes.tickets.min() < self._first_ticket:  # foreign, or from before a restart
            foreign, own = outcomes.tickets == FOREIGN, outcomes.tickets >= self._first_ticket
            self._admit(outcomes.u[foreign], scores[foreign])
            outcomes, scores = outcomes.take(own), scores[own]
        kinds, members = np.divmod(outcomes.tickets - self._first_ticket, self.size)
        self.busy -= np.bincount(members, minlength=self.size)
        u = outcomes.u
        if self._wants_repair(outcomes):
            self._mend(members, kinds, outcomes, scores)
            trials = kinds < PROBE
            members, u, scores = members[trials], u[trials], scores[trials]
        self._select(members, u, scores)
        if self.options["restart"] and self._collapsed():
            self._first_ticket += self.size * (PROBE + self.context.n)
            self._begin(np.empty((0, self.context.n)))

    def needs_objective(self, ticket: int, g: Floats, h: Floats) -> bool:
        if ticket < self._first_ticket:
            return True
        kind, member = divmod(ticket - self._first_ticket, self.size)
        constraints = np.concatenate((g, np.abs(h) - self.context.eq_tol))[None]
        rival = self.best.scores[[member], CONSTRAINTS]
        return kind < PROBE and self.handler.needs_objective(
            constraints, rival, equalities=h.size > 0
        )

    def _begin(self, starts: Floats) -> None:
        self._began = self.context.spent
        options: PopulationOptions = self.options
        self.size: int = options.get("pop_size") or self.default_size()
        self.best = Roster(self.context.rng.random((self.size, self.context.n)))
        self.best.u[: len(starts)] = starts[: self.size]
        self.alive = np.arange(self.size)
        self.busy = np.zeros(self.size, dtype=np.int64)  # pending points of each member
        self.handler = _handler(options, self.size)
        self._starts: Floats | None = starts  # None once the first points are out
        self._repair: NewtonRepair | None = None
        self._blind = True  # no result so far says where to go
        self._turn = 0
        self._since_gain = 0
        self._since_check = 0
        self.prepare()

    def _issue(self, u: Floats, members: Ints, kinds: Ints | int = MOVE) -> Proposal:
        self.busy += np.bincount(members, minlength=self.size)
        return Proposal(u, members + (self._first_ticket + self.size * kinds))

    def _first_points(self) -> list[Proposal]:
        if self._starts is None:
            return []
        starts, self._starts = self._starts, None
        others = np.flatnonzero(self.best.scores[:, STANDING] == UNKNOWN)
        others = others[others >= len(starts)]
        members = np.concatenate((np.arange(len(starts)) % self.size, others))
        return [self._issue(np.vstack((starts, self.best.u[others])), members)]

    def _repair_points(self) -> list[Proposal]:
        if self._repair is None:
            return []
        requests, self._repair.requests = self._repair.requests, []
        return [self._issue(*request) for request in requests]

    def _next_members(self, missing: int, counted: bool) -> Ints:
        """All idle members; or, when that is not the `missing` number, the least busy in turn."""
        idle: Ints = self.alive[self.busy[self.alive] == 0]
        one_by_one = counted and self.options["updating"] == "immediate"
        if len(idle) >= missing and not one_by_one:
            return idle
        queue = np.roll(self.alive, -np.searchsorted(self.alive, self._turn))
        members: Ints = queue[np.argsort(self.busy[queue], kind="stable")[: max(missing, 0)]]
        self._turn = int(members[-1]) + 1 if len(members) else self._turn
        return members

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

    def _select(self, members: Ints, u: Floats, scores: Floats) -> None:
        """A trial replaces its member's best point when it is no worse."""
        new, old = self.handler.ranks(scores), self.handler.ranks(self.best.scores[members])
        improved, kept = new.beats(old).nonzero()[0], (~old.beats(new)).nonzero()[0]
        self.review(members, u, scores, improved)
        if len(kept) > 1 and np.bincount(members).max() > 1:
            kept = kept[new.take(kept).order()[::-1]]
        self._keep(members[kept], u[kept], scores[kept])
        self._since_gain = 0 if len(improved) else self._since_gain + len(members)
        self._since_check += len(members)
        if len(self.alive) < self.size:
            retired = np.ones(self.size, dtype=bool)
            retired[self.alive] = False
            late = improved[retired[members[improved]]]
            self._admit(u[late], scores[late])

    def _admit(self, u: Floats, scores: Floats) -> None:
        """Let results that belong to no member take the places of worse members."""
        if not len(u):
            return
        new = self.handler.ranks(scores)
        rows = new.order()[: len(self.alive)]
        worst = self.ranking()[::-1][: len(rows)]
        better = new.take(rows).beats(self.handler.ranks(self.best.scores[worst]))
        better &= new.first[rows] < FAILED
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
        return self._repair is not None

    def _mend(self, members: Ints, kinds: Ints, outcomes: Outcomes, scores: Floats) -> None:
        assert self._repair is not None
        broken = self.handler.violation(scores[:, CONSTRAINTS]) > self.handler.level
        self._repair.learn(members, kinds, outcomes, broken)

    def _collapsed(self) -> bool:
        """Whether the members have met, or ceased to improve."""
        if self._since_check < _CHECK_EVERY * len(self.alive) or self._blind:
            return False
        self._since_check = 0
        ranks = self.handler.ranks(self.best.scores[self.alive])
        deciding = ranks.second if ranks.first.min() == ranks.first.max() else ranks.first
        return bool(
            self._since_gain > _STALLED_AFTER * self.size
            or np.ptp(self.best.u[self.alive], axis=0).max() <= _COLLAPSED_WIDTH
            or np.ptp(deciding) <= _COLLAPSED_VALUES * abs(deciding[0])
        )


def _handler(options: PopulationOptions, size: int) -> Handler:
    scaled = options["scale_constraints"]
    if options["handler"] == "alpha":
        return Alpha(size, scaled=scaled, power=options["alpha_power"])
    return {"penalty": Penalty, "feasibility": Feasibility}[options["handler"]](size, scaled=scaled)
