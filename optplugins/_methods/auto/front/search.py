"""Bayesian optimization of a front: by turns its gaps, its ends, and what may lie elsewhere."""

import numpy as np

from optplugins._core.algorithm import Context
from optplugins._core.evaluations import Evaluations
from optplugins._core.search import NOTHING, Proposal, Search
from optplugins._methods.auto.front.blind import BlindSteps
from optplugins._methods.auto.front.candidates import blends, offspring
from optplugins._methods.auto.front.caution import Caution
from optplugins._methods.auto.front.models import FrontModels
from optplugins._methods.auto.front.outlook import Aim, Outlook, Prospects
from optplugins._methods.auto.front.polish import polished
from optplugins._numerics.arrays import Floats, Ints, row_keys
from optplugins._numerics.sampling import latin_hypercube
from optplugins._search.samples import Samples

_FIRST_CANDIDATES, _BRED, _ROUNDS, _PARENTS = 60, 16, 3, 8  # of each sort; then for each point
_AIMS = Aim(modest=True), Aim(daring=3.0), Aim(modest=True), Aim()  # then an end, each in turn
# Among many objectives almost any place adds to the front, and the models would only ever explore.
# So some aims choose among blends of the front's middle: none of two objectives, one of three.
_BLENDED_AIMS, _BLENDS = {2: (), 3: (3,), 4: (0, 2, 3)}, 40
_MOST_PER_STEP = 32
_SINGLY_UP_TO = 40  # evaluations per n + 1; a larger budget is spent several points to a step
_LATEST_FAILURES = 100
_DIGITS = 7  # places that agree to this many are the same design


class FrontSearch(Search):
    def __init__(self, context: Context, samples: Samples) -> None:
        self.context, self.samples = context, samples
        self.has_begun = False
        self._models = FrontModels(context, samples)
        self._blind, self._caution = BlindSteps(context, samples), Caution(samples)
        self._pending: dict[int, Floats] = {}
        self._next_ticket = self._turn = 0

    @property
    def n_pending(self) -> int:
        return len(self._pending)

    @property
    def n_answered(self) -> int:
        return self._next_ticket - len(self._pending)

    def propose(self, wanted: int) -> Proposal:
        if self._pending and not wanted:
            return NOTHING
        u = self._opening() if not self.has_begun else self.context.starts[:0]
        if not len(u):
            count = max(wanted, self.context.budget // (_SINGLY_UP_TO * (self.context.n + 1)), 1)
            count = min(count, _MOST_PER_STEP)
            is_blind = self._blind.are_due()
            u = self._blind.places(count, self._taken()) if is_blind else self._steps(count)
        tickets = self._next_ticket + np.arange(len(u))
        self._next_ticket, self.has_begun = self._next_ticket + len(u), True
        self._pending.update(zip(tickets.tolist(), u, strict=True))
        return Proposal(u, tickets)

    def learn(self, tickets: Ints, evaluations: Evaluations) -> None:
        is_own = [self._pending.pop(ticket, None) is not None for ticket in tickets.tolist()]
        self._caution.learn(evaluations[np.flatnonzero(is_own)])

    def _opening(self) -> Floats:
        context = self.context
        missing = context.n + 2 - len(context.starts) - len(self.samples)
        if missing < 2:
            return context.starts
        return np.vstack((context.starts, latin_hypercube(context.rng, missing, context.n)))

    def _pending_places(self) -> Floats:
        return np.reshape(list(self._pending.values()), (-1, self.context.n))

    def _taken(self) -> Floats:
        return np.vstack((self.samples.usable.u, self.samples.unusable.u, self._pending_places()))

    def _steps(self, count: int) -> Floats:
        context, outlook = self.context, self._models.outlook(self._caution)
        if self._pending:
            outlook.count_on(outlook.prospects(self._pending_places()))
        outlook.avoid(self.samples.unusable.u[-_LATEST_FAILURES:])
        tried = set() if context.noisy else set(row_keys(self._taken().round(_DIGITS)))
        usable, leaders = self.samples.usable.u, outlook.leaders
        first = (
            offspring(context, leaders, leaders, _FIRST_CANDIDATES),
            offspring(context, leaders[outlook.ends], usable, _BRED),
            offspring(context, usable, leaders, _BRED),
            context.space.snap(context.rng.random((_FIRST_CANDIDATES, context.n))),
        )
        candidates, steps = outlook.prospects(np.vstack(first)), []
        for _ in range(count):
            step = self._best_place(outlook, candidates, tried)
            outlook.count_on(step)
            tried.update(row_keys(step.u.round(_DIGITS)))
            steps.append(step.u)
        return np.vstack(steps)

    def _best_place(self, outlook: Outlook, places: Prospects, tried: set[bytes]) -> Prospects:
        context, (cycle, phase) = self.context, divmod(self._turn, len(_AIMS) + 1)
        aim = _AIMS[phase] if phase < len(_AIMS) else Aim(end=cycle % context.n_objectives)
        self._turn += 1

        if outlook.has_front and phase in _BLENDED_AIMS[min(context.n_objectives, 4)]:
            places = outlook.prospects(blends(context, outlook.leaders[outlook.middle], _BLENDS))
            values = outlook.worth(places, aim)
        elif aim.daring > 1 and outlook.is_filled(places, aim.daring):
            values = outlook.novelty(places, self._taken())
        else:
            places, values = self._refined(outlook, places, aim)
        ranked = np.argsort(-values, kind="stable")
        keys = row_keys(places.u[ranked].round(_DIGITS))
        first = next((row for row, key in enumerate(keys) if key not in tried), 0)
        return places.rows(ranked[first : first + 1])

    def _refined(self, outlook: Outlook, places: Prospects, aim: Aim) -> tuple[Prospects, Floats]:
        """With the offspring of the best places, and the worth of all."""

        def with_more(u: Floats) -> tuple[Prospects, Floats]:
            more = outlook.prospects(u)
            return places.joined(more), np.append(values, outlook.worth(more, aim))

        context, values = self.context, outlook.worth(places, aim)
        for _ in range(_ROUNDS):
            parents = places.u[np.argsort(-values)[:_PARENTS]]
            places, values = with_more(offspring(context, parents, parents, _BRED))
        if len(context.space.continuous) and (outlook.has_front or outlook.forecast.limits):
            best = polished(outlook, context.space, places.u[values.argmax()], aim.end)
            places, values = with_more(context.space.snap(best[None]))
        return places, values
