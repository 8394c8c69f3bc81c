"""The tuned sampling rule of `rbf`: models choose the points, near the best one and afar."""

from collections import deque
from enum import Enum, auto

import numpy as np
import scipy

from optplugins._arrays import Floats
from optplugins._parts.rounds.landscape import Landscape
from optplugins._parts.rounds.trust_box import TrustBox
from optplugins._parts.sampling import neighbours
from optplugins._parts.tasks import Reading
from optplugins._parts.tunneling import Schedule, jumps, minimize_model

_FIRST_RADIUS = 0.2
_COARSE = 2e-3  # a box this small has found its minimum, and only adds digits
_FINEST = 1e-8
_MEMORY = 200
_COLDEST_JUMP = 0.1
_SCHEDULE = Schedule(min_temperature=0.02, attempts=50, subsets=True)


class _Move(Enum):
    LEAD = auto()  # a step of the box around the best point: the paper's R_G
    SCOUT = auto()  # a step of a second box, elsewhere: the paper's R_L
    OPTIMUM = auto()  # of the model of the whole cube
    JUMP = auto()  # a tunneling jump from the best point
    SPARSE = auto()


_L, _S, _O, _J, _X = _Move
_DESCENDING = (_O, _L, _L, _L, _J, _L, _L, _L)
_EXPLORING = (_O, _J, _S, _L, _J, _S, _J, _X, _S, _J, _L, _S)


class ModelRounds:
    """Takes the moves in turn, one point each, and skips those that have nothing to offer."""

    def __init__(self, landscape: Landscape, margin: float) -> None:
        self._landscape = landscape
        self._margin = margin
        self._turn = 0
        self._best: Reading | None = None
        self._lead: TrustBox | None = None
        self._scout: TrustBox | None = None
        self._owners: dict[int, TrustBox] = {}  # by ticket
        self._tried_levels: deque[bytes] = deque(maxlen=_MEMORY)
        self._neighbour_ticket: int | None = None
        self._prospects: deque[Reading] = deque(maxlen=_MEMORY)  # where a scout might start
        self._visited: deque[Floats] = deque(maxlen=_MEMORY)  # where boxes started and ended
        self._landings: Floats = np.zeros((0, landscape.context.n))  # NaN on axes that stayed

    def propose(self, ticket: int) -> Floats:
        lead = self._current_lead()
        while True:
            descending = lead.radius > _COARSE and not self._saturated(lead)
            cycle = _DESCENDING if descending else _EXPLORING
            move = cycle[self._turn % len(cycle)]
            # With several workers, the leading box must not wait for its turn.
            idle = not lead.stepping and lead.radius > _FINEST and not self._saturated(lead)
            if idle and self._landscape.pending:
                move = _Move.LEAD
            else:
                self._turn += 1
            if (u := self._make(move, lead, ticket)) is not None:
                return u[None]

    def learn(self, ticket: int, reading: Reading) -> None:
        if reading.valid and (self._best is None or reading.rank < self._best.rank):
            self._best = reading
        if ticket in self._owners:
            self._owners.pop(ticket).learn(ticket, reading)
        elif ticket == self._neighbour_ticket and reading.valid:
            self._scout = self._box(reading, 0.5 * _FIRST_RADIUS, coarse=False)
        elif reading.valid:
            self._prospects.append(reading)

    def _saturated(self, box: TrustBox) -> bool:
        return len(box.under_way) >= self._landscape.context.n + 2

    def _current_lead(self) -> TrustBox:
        best, lead, scout = self._best, self._lead, self._scout
        assert best is not None
        if lead is not None and not best.rank < lead.best.rank:
            return lead
        if scout is not None and scout.best.key == best.key:
            self._lead, self._scout = scout, None
        else:
            moved = 1.0 if lead is None else np.abs(best.u - lead.centre.u).max()
            radius = max(min(0.3 * moved, _FIRST_RADIUS), lead.radius if lead else 0.0)
            self._lead = self._box(best, radius)
        if lead is not None:
            self._visited.append(lead.centre.u)
            if lead.radius > _COARSE and not lead.centre.feasible and self._scout is None:
                self._scout = lead  # it may be about to reach the feasible region lower down
        assert self._lead is not None
        return self._lead

    def _box(self, centre: Reading, radius: float, coarse: bool = True) -> TrustBox:
        return TrustBox(self._landscape, centre, radius, self._margin, coarse)

    def _make(self, move: _Move, lead: TrustBox, ticket: int) -> Floats | None:
        landscape = self._landscape
        if move is _Move.LEAD:
            return self._step(lead, _FINEST, ticket)
        if move is _Move.SCOUT:
            return self._scouting(lead, ticket)
        if move is _Move.OPTIMUM:
            return self._optimum(lead)
        if move is _Move.JUMP:
            return self._jump(lead.best.u)
        candidates = landscape.candidates()
        hopeful = ~landscape.doomed(candidates)
        u: Floats = landscape.sparse(candidates[hopeful] if hopeful.any() else candidates)[0]
        return u

    def _step(self, box: TrustBox, finest: float, ticket: int) -> Floats | None:
        while box.radius > finest and not self._saturated(box):
            if (u := box.propose(ticket)) is not None:
                self._owners[ticket] = box
                return u
        return None

    def _neighbour(self, lead: TrustBox, ticket: int) -> Floats | None:
        """The best point with one level changed: it may win once the rest has adjusted."""
        context = self._landscape.context
        around = neighbours(context.space, lead.best.u)
        for u in context.rng.permutation(around):
            levels = u[context.space.levels > 0].tobytes()
            if levels not in self._tried_levels:
                self._tried_levels.append(levels)
                self._neighbour_ticket = ticket
                return np.asarray(u)
        return None

    def _scouting(self, lead: TrustBox, ticket: int) -> Floats | None:
        """A scout ends at a minimum, or near the lead. The next starts at a good, new place."""
        if (scout := self._scout) is not None:
            apart = self._distances([scout.centre.u], [lead.centre.u])[0]
            if scout.radius > 5 * _COARSE and apart > 0.05:
                return self._step(scout, _COARSE, ticket)
            self._visited.append(scout.centre.u)
            self._scout = None
        if (
            self._neighbour_ticket not in self._landscape.pending
            and (u := self._neighbour(lead, ticket)) is not None
        ):
            return u
        if not self._prospects:
            return None
        prospects = sorted(self._prospects, key=lambda reading: reading.rank)
        distances = self._distances([r.u for r in prospects], [lead.centre.u, *self._visited])
        start = prospects[int(np.minimum(distances, _FIRST_RADIUS).argmax())]
        self._visited.append(start.u)
        self._scout = self._box(start, 0.5 * _FIRST_RADIUS)
        return self._step(self._scout, _COARSE, ticket)

    def _distances(self, places: list[Floats], others: list[Floats]) -> Floats:
        """To the nearest of the others. A box cannot change a level, so that counts as far."""
        weights = np.maximum(self._landscape.context.space.levels, 1)
        apart = scipy.spatial.distance.cdist(
            np.array(places) * weights, np.array(others) * weights, "chebyshev"
        )
        nearest: Floats = apart.min(axis=1)
        return nearest

    def _optimum(self, lead: TrustBox) -> Floats | None:
        landscape = self._landscape
        model, candidates = landscape.model(), landscape.candidates()
        violation, f = model.ranks(candidates)
        starts = [lead.best.u, candidates[np.lexsort((f, violation))[0]], candidates[0]]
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
