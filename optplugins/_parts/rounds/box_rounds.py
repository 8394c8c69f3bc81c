"""The sampling rule of Kitayama and others: the model's optimum, then random points in boxes."""

import numpy as np

from optplugins._algorithm import Outcomes
from optplugins._arrays import Bools, Floats
from optplugins._parts.rounds.landscape import Landscape
from optplugins._parts.tasks import Reading, readings
from optplugins._parts.tunneling import Schedule, minimize_model


class Box:
    """A cube with sides 1 / (count + 1), cut to the bounds."""

    def __init__(self, centre: Floats) -> None:
        self.centre = centre
        self.count = 1

    def holds(self, u: Floats) -> Bools:
        return np.asarray((np.abs(u - self.centre) <= 0.5 / (self.count + 1)).all(axis=-1))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        half = 0.5 / (self.count + 1)
        lo, hi = np.maximum(self.centre - half, 0.0), np.minimum(self.centre + half, 1.0)
        return rng.uniform(lo, hi, (count, len(lo)))


class BoxRounds:
    """A round: evaluate the optimum x_k, then q points in R_G and q in R_L or sparse regions."""

    def __init__(self, landscape: Landscape) -> None:
        self._landscape = landscape
        self._global: Box | None = None  # R_G, around x_G
        self._local: Box | None = None  # R_L
        self._best_f = np.inf  # at x_G
        self._optimum_ticket: int | None = None
        self._optimum: Reading | None = None  # x_k, evaluated and not yet sampled around

    def propose(self, ticket: int) -> Floats:
        """The next points, the first of which gets `ticket`."""
        landscape = self._landscape
        if self._global is None:
            self._global = Box(landscape.best())
        if self._optimum is None and self._optimum_ticket is None:
            self._optimum_ticket = ticket
            found = minimize_model(
                landscape.context, landscape.model(), landscape.best(), Schedule()
            )
            return found.u[None]
        optimum, self._optimum = self._optimum, None
        local = None if optimum is None else self._update_boxes(self._global, optimum)
        rng, q = landscape.context.rng, (landscape.context.n + 1) // 2
        if local is not None:
            return np.vstack((self._global.draw(rng, q), local.draw(rng, q)))
        candidates = landscape.candidates()
        outside = candidates[~self._global.holds(candidates)]
        sparse = landscape.sparse(outside if len(outside) >= q else candidates, q)
        return np.vstack((self._global.draw(rng, q), sparse))

    def learn(self, outcomes: Outcomes) -> None:
        own = outcomes.take(outcomes.tickets == self._optimum_ticket)
        for reading in readings(own, self._landscape.context.eq_tol):
            self._optimum, self._optimum_ticket = reading, None

    def _update_boxes(self, box: Box, optimum: Reading) -> Box | None:
        """Shrink and move R_G; returns R_L if this round samples it."""
        inside = bool(box.holds(optimum.u))
        box.count += inside
        if optimum.feasible and optimum.f < self._best_f:
            box.centre, self._best_f = optimum.u, optimum.f
        if inside or not optimum.feasible:
            self._local = None
        elif self._local is not None and self._local.holds(optimum.u):
            self._local.centre = optimum.u
            self._local.count += 1
        else:
            self._local = Box(optimum.u)
        return self._local
