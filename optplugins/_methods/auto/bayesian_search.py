"""Bayesian optimization near the best design, for outputs that are noisy, stepped or missing."""

from typing import NamedTuple

import numpy as np

from optplugins._core.algorithm import Context
from optplugins._core.evaluations import Evaluations
from optplugins._core.search import NOTHING, Proposal, Search, ticketed
from optplugins._methods.auto.beliefs import Beliefs
from optplugins._methods.auto.lattice import low_lattice_points
from optplugins._methods.auto.neighbourhood import Neighbourhood
from optplugins._methods.auto.pace import Pace
from optplugins._methods.auto.worth import Aim, Worth
from optplugins._numerics.arrays import Floats, Ints, places_of, row_keys
from optplugins._numerics.sampling import sparsest
from optplugins._search.barriers import Barriers
from optplugins._search.samples import Samples

_DIGITS = 10  # places that agree to this many are the same design
_UNEXPECTED = np.log(0.8)  # a failure where success was this likely may have been chance
# Among many discrete variables the runners-up are about as good as the winner, and cost no time.
_AXES_PER_SPARE, _MOST_SPARES = 6, 5


class _Step(NamedTuple):
    u: Floats
    origin: Floats
    aim: Aim
    expects_success: bool = False
    retry_of: Floats | None = None


class BayesianSearch(Search):
    """Takes the place of greatest `Worth` within a radius of the design it believes is best."""

    def __init__(self, context: Context, samples: Samples) -> None:
        self.context, self.samples = context, samples
        self.pace = Pace(context, samples.best.u)
        self._close_up, self._overview = Beliefs(context, samples), Beliefs(context, samples)
        self._barriers = Barriers(samples)
        self._pending: dict[int, _Step] = {}
        self._next_ticket = 0
        self._retry: _Step | None = None
        self._spares: list[_Step] = []  # good until the best point changes
        self._spares_best = samples.best

    def propose(self, wanted: int) -> Proposal:
        if self._pending and not wanted:
            return NOTHING
        if self._retry is None and (not self._spares or self.samples.best is not self._spares_best):
            self._spares, self._spares_best = self._next_steps(), self.samples.best
        step, self._retry = self._retry or self._spares.pop(0), None
        self._next_ticket += 1
        self._pending[self._next_ticket] = step
        return ticketed(step.u, self._next_ticket)

    def learn(self, tickets: Ints, evaluations: Evaluations) -> None:
        retries, n_failures = self.samples.retries, len(self.samples.unusable)
        for ticket, result in zip(tickets.tolist(), evaluations, strict=True):
            step = self._pending.pop(ticket)
            is_surprise = step.expects_success and self.samples.is_unexplained(result)
            if step.retry_of is not None:
                retries.settle(step.retry_of, bool(result.valid))
            elif is_surprise and self._retry is None and retries.is_due(n_failures):
                again = retries.place_for(step.u, step.origin)
                self._retry = step._replace(u=again, retry_of=result.u)
                continue
            self.pace.note_answer(step.aim, step.origin, step.u)

    def _next_steps(self) -> list[_Step]:
        context, samples, pace = self.context, self.samples, self.pace
        pending = np.reshape([step.u for step in self._pending.values()], (-1, context.n))
        taken = np.vstack((samples.usable.u, samples.unusable.u, pending))
        if len(samples) < 2:
            return [_Step(self._blind_step(taken), samples.best.u, Aim.BOLD)]
        aim = pace.next_aim()
        beliefs = self._overview if aim is Aim.BOLD else self._close_up
        forecast, to_beat = beliefs.update(pace.cell(aim))
        centre, hints = beliefs.centre, pending[:0]
        faces, failure_faces = self._barriers.around(centre)
        radius = pace.radius_for(aim, centre, len(pending))
        aim = Aim.GAIN if aim is Aim.SAFE and to_beat is None else aim
        worth = Worth(forecast, faces, aim, centre, radius, to_beat, pending)
        if forecast.objective is not None:
            hints = low_lattice_points(context, forecast.objective, centre)
        places = Neighbourhood(context, centre, radius, beliefs.valley()).ranked(worth, hints)
        places = self._first_untried(places, taken[:0] if context.noisy else taken)
        pace.note_step(aim, float(np.abs(places[0] - centre).max()))
        hopeful = (failure_faces.log_inside(places) > _UNEXPECTED).tolist()
        return [_Step(u, centre, aim, hope) for u, hope in zip(places, hopeful, strict=True)]

    def _first_untried(self, places: Floats, taken: Floats) -> Floats:
        """The first of `places` that is not taken, and some spares with other levels."""
        tried, discrete = set(row_keys(taken.round(_DIGITS))), self.context.space.grid.discrete
        is_new = np.array([key not in tried for key in row_keys(places.round(_DIGITS))])
        places = places[is_new] if is_new.any() else places
        if not (n_spares := min(int(discrete.sum()) // _AXES_PER_SPARE, _MOST_SPARES)):
            return places[:1]
        return places[places_of(places[:, discrete])[0][: 1 + n_spares]]

    def _blind_step(self, taken: Floats) -> Floats:
        """Far from all failures; or, once one run has succeeded, at some distance from it."""
        context, samples = self.context, self.samples
        u = context.rng.random((20, context.n))
        if len(samples):
            u = samples.best.u + (u - samples.best.u) * 0.5 ** context.rng.uniform(1, 8)
        farthest: Floats = sparsest(context.space.snap(u), taken, 1)[0]
        return farthest
