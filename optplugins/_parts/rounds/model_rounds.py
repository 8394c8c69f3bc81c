"""The tuned sampling rule of `rbf`: models choose the points, near the best one and afar."""

from collections import deque
from dataclasses import replace
from enum import Enum, auto

import numpy as np
import scipy

from optplugins._algorithm import Outcomes
from optplugins._arrays import Floats
from optplugins._parts.rounds.landscape import Landscape
from optplugins._parts.samples import stacked_outputs
from optplugins._parts.sampling import UntriedLevels
from optplugins._parts.trust.frame import Frame
from optplugins._parts.trust.prospects import Lessons
from optplugins._parts.trust.trust_region import TrustRegion
from optplugins._parts.tunneling import Schedule, jumps, minimize_model

_FIRST_RADIUS = 0.2
_COARSE = 2e-3  # a trust region this small has found its minimum, and only adds digits
_MEMORY = 200
_COLDEST_JUMP = 0.1
_SCHEDULE = Schedule(min_temperature=0.02, attempts=50, subsets=True)


class _Move(Enum):
    LEAD = auto()  # a step of the trust region around the best point: the paper's R_G
    SCOUT = auto()  # a step of a second one, elsewhere: the paper's R_L
    OPTIMUM = auto()  # of the model of the whole cube
    JUMP = auto()  # a tunneling jump from the best point
    SPARSE = auto()


_L, _S, _O, _J, _X = _Move
_DESCENDING = (_O, _L, _L, _L, _J, _L, _L, _L)
_EXPLORING = (_O, _J, _S, _L, _J, _S, _J, _X, _S, _J, _L, _S)


class ModelRounds:
    """Takes the moves in turn, and skips those that have nothing to offer."""

    def __init__(self, landscape: Landscape) -> None:
        self._landscape = landscape
        self._lessons = Lessons()
        self._turn = 0
        self._lead: TrustRegion | None = None
        self._scout: TrustRegion | None = None
        self._led_from: Floats = landscape.samples.best_u  # the best point that the lead knows
        self._owners: dict[int, tuple[TrustRegion, int]] = {}  # by ticket, with the owner's own
        self._levels = UntriedLevels(landscape.context.space, landscape.context.rng)
        self._neighbour_ticket: int | None = None
        self._prospects: deque[tuple[Floats, Floats]] = deque(maxlen=_MEMORY)  # u and y
        self._begun: deque[Floats] = deque(maxlen=_MEMORY)  # where scouts started
        self._landings: Floats = np.zeros((0, landscape.context.n))  # NaN on axes that stayed

    def propose(self, ticket: int) -> Floats:
        """The next points, the first of which gets `ticket`."""
        lead = self._current_lead()
        # With several workers, the lead must not wait for its turn.
        if self._landscape.pending and (u := self._step(lead, ticket)) is not None:
            return u
        while True:
            descending = lead.frame.radius > _COARSE and not lead.finished
            cycle = _DESCENDING if descending and not self._landscape.pending else _EXPLORING
            move = cycle[self._turn % len(cycle)]
            self._turn += 1
            if (u := self._make(move, lead, ticket)) is not None:
                return np.atleast_2d(u)

    def learn(self, outcomes: Outcomes) -> None:
        best = self._landscape.samples.best_u
        for row, ticket in enumerate(outcomes.tickets.tolist()):
            u = outcomes.u[row]
            if ticket in self._owners:
                owner, own_ticket = self._owners.pop(ticket)
                if not owner.finished:
                    owner.learn(replace(outcomes.take([row]), tickets=np.array([own_ticket])))
                if np.array_equal(u, best) and owner in (self._lead, self._scout):
                    self._led_from = best
                    if owner is self._scout:
                        self._lead, self._scout = owner, self._lead
            elif outcomes.valid[row]:
                y = stacked_outputs(outcomes.take([row]))[0]
                if ticket == self._neighbour_ticket:
                    self._scout = self._region(u, y, 0.5 * _FIRST_RADIUS)
                else:
                    self._prospects.append((u, y))

    def _current_lead(self) -> TrustRegion:
        samples, lead = self._landscape.samples, self._lead
        if lead is not None and np.array_equal(self._led_from, samples.best_u):
            return lead
        radius = _FIRST_RADIUS
        if lead is not None:
            moved = float(np.abs(samples.best_u - lead.frame.centre).max())
            radius = max(min(0.3 * moved, _FIRST_RADIUS), lead.frame.radius, _COARSE)
            if self._scout is None and lead.y is not None and samples.excess(lead.y).any():
                self._scout = lead  # it may be about to reach the feasible region lower down
        self._lead = self._region(samples.best_u, samples.best_y, radius)
        self._led_from = samples.best_u
        return self._lead

    def _region(self, u: Floats, y: Floats, radius: float) -> TrustRegion:
        context, samples = self._landscape.context, self._landscape.samples
        return TrustRegion(context, samples, self._lessons, Frame(context.space, u, radius), y)

    def _make(self, move: _Move, lead: TrustRegion, ticket: int) -> Floats | None:
        landscape = self._landscape
        if move is _Move.LEAD:
            return self._step(lead, ticket)
        if move is _Move.SCOUT:
            return self._scouting(lead, ticket)
        if move is _Move.OPTIMUM:
            return self._optimum()
        if move is _Move.JUMP:
            return self._jump(landscape.samples.best_u)
        candidates = landscape.candidates()
        hopeful = ~landscape.doomed(candidates)
        return landscape.sparse(candidates[hopeful] if hopeful.any() else candidates)

    def _step(self, region: TrustRegion, ticket: int) -> Floats | None:
        if region.finished:
            return None
        u, own_tickets = region.propose(1)
        self._owners.update(enumerate(((region, own) for own in own_tickets.tolist()), ticket))
        return u if len(u) else None

    def _scouting(self, lead: TrustRegion, ticket: int) -> Floats | None:
        """A scout ends at a minimum, or near the lead. The next starts at a good, new place."""
        if (scout := self._scout) is not None:
            apart = self._distances([scout.frame.centre], [lead.frame.centre])[0]
            if not scout.finished and apart > 0.05:
                return self._step(scout, ticket)
            self._scout = None
        if (
            self._neighbour_ticket not in self._landscape.pending
            and (u := self._levels.beside(self._landscape.samples.best_u)) is not None
        ):
            self._neighbour_ticket = ticket
            return u
        if not self._prospects:
            return None
        places, y = map(np.array, zip(*self._prospects, strict=True))
        order = np.lexsort((y[:, 0], self._landscape.samples.excess(y).sum(axis=1)))
        visited = [lead.frame.centre, *self._begun, *self._lessons.ends]
        distances = self._distances(list(places[order]), visited)
        start = order[np.minimum(distances, _FIRST_RADIUS).argmax()]
        self._begun.append(places[start])
        self._scout = self._region(places[start], y[start], 0.5 * _FIRST_RADIUS)
        return self._step(self._scout, ticket)

    def _distances(self, places: list[Floats], others: list[Floats]) -> Floats:
        """To the nearest of the others. A change of level counts as far."""
        weights = np.maximum(self._landscape.context.space.levels, 1)
        apart = scipy.spatial.distance.cdist(
            np.array(places) * weights, np.array(others) * weights, "chebyshev"
        )
        nearest: Floats = apart.min(axis=1)
        return nearest

    def _optimum(self) -> Floats | None:
        landscape = self._landscape
        model, candidates = landscape.model(), landscape.candidates()
        violation, f = model.ranks(candidates)
        starts = [
            landscape.samples.best_u,
            candidates[np.lexsort((f, violation))[0]],
            candidates[0],
        ]
        start = starts[landscape.context.rng.integers(3)]
        u = minimize_model(landscape.context, model, start, _SCHEDULE).u
        known = self._distances([u], list(landscape.taken()))[0] < 0.02
        return None if known or landscape.doomed(u[None])[0] else u

    def _jump(self, origin: Floats) -> Floats:
        """Of many jumps, one that the model likes and that lands where few have on its axes."""
        landscape, rng = self._landscape, self._landscape.context.rng
        candidates = jumps(landscape.context, origin, _COLDEST_JUMP ** rng.random(60), subsets=True)
        moved = candidates != origin
        if rng.random() < 0.7:
            keep = moved.sum(axis=1) <= moved.sum(axis=1).min()
            candidates, moved = candidates[keep], moved[keep]
        landings = np.vstack((self._landings, origin))
        gaps = np.nanmin(np.abs(candidates[:, None] - landings), axis=1)
        novelty = gaps.sum(axis=1) / np.maximum(moved.sum(axis=1), 1)
        violation, f = landscape.model().ranks(candidates)
        promise = np.lexsort((f, violation)).argsort() / len(f)
        trust = 0.7 * rng.random()
        score = trust * promise - (1 - trust) * novelty / (novelty.max() or 1.0)
        chosen = (score + landscape.doomed(candidates) + (novelty == 0)).argmin()
        landing = np.where(moved[chosen], candidates[chosen], np.nan)
        if moved[chosen].sum() == 1:
            self._landings = np.vstack((self._landings, landing))[-_MEMORY:]
        u: Floats = candidates[chosen]
        return u
