"""The flight of particles (Kennedy and Eberhart), shared by the three swarm methods."""

import math
from typing import Annotated, Literal, TypeVar

import numpy as np

from optplugins._arrays import Floats, Ints
from optplugins._options import Within
from optplugins._parts import population
from optplugins._parts.handlers import order_of
from optplugins._parts.population import Population, PopulationOptions, Roster, is_inside


class SwarmOptions(PopulationOptions, total=False):
    model: Literal["g-best", "best-preserving"]
    inertia_start: Annotated[float, Within(0, 2)]
    inertia_end: Annotated[float, Within(0, 2)]
    c1: Annotated[float, Within(0, 10)]
    c2: Annotated[float, Within(0, 10)]
    ring: Annotated[float, Within(0, 1)]
    straight: Annotated[float, Within(0, 1)]
    scouts: Annotated[float, Within(0, 1)]


PAPER = SwarmOptions(
    **population.PAPER,
    model="g-best",
    inertia_start=0.9,
    inertia_end=0.4,
    c1=2.0,
    c2=2.0,
    ring=0.0,
    straight=0.0,
    scouts=0.0,
)
TUNED = SwarmOptions(
    **population.TUNED,
    model="best-preserving",
    inertia_start=0.8,
    inertia_end=0.5,
    c1=1.6,
    c2=1.6,
    ring=0.5,
    straight=0.5,
    scouts=0.1,
)

OptionsT = TypeVar("OptionsT", bound=SwarmOptions)


class ParticleSwarm(Population[OptionsT]):
    """Particles are at `x` with velocity `v`; `best` holds their own best points."""

    def default_size(self) -> int:
        return min(100, max(8, round(0.25 * math.sqrt(self.horizon))))

    def prepare(self) -> None:
        self.x = self.best.u.copy()
        self.v = self.first_velocities()
        self._latest = Roster(self.x.copy())

    def first_velocities(self) -> Floats:
        return np.zeros_like(self.x)

    def confine(self, x: Floats, ranking: Ints) -> Floats:
        """Where particles end up that flew to `x`, which is inside the cube."""
        return x

    def move(self, members: Ints) -> Floats:
        options, rng, progress = self.options, self.context.rng, self.progress
        own = self.best.u.take(members, axis=0)
        if rng.random() < options["scouts"]:
            axes = rng.integers(self.context.n, size=len(own))
            own[np.arange(len(own)), axes] = rng.random(len(own))
            return own
        x, v, ranking = self.x.take(members, axis=0), self.v.take(members, axis=0), self.ranking()
        straight = rng.random() < options["straight"]  # one r for all components keeps a direction
        r1, r2 = rng.random((2, len(x), 1 if straight else self.context.n))
        v *= options["inertia_start"] * (1 - progress) + options["inertia_end"] * progress
        v += options["c1"] * r1 * (own - x)
        v += options["c2"] * r2 * (self._guides(members, ranking) - x)
        x, v = flown(x, v)
        x = self.confine(x, ranking)
        self.x[members], self.v[members] = x, v
        return x

    def review(self, members: Ints, u: Floats, scores: Floats) -> None:
        if self.options["model"] == "g-best":
            self._latest.put(members, u, scores)

    def welcome(self, members: Ints) -> None:
        self.x[members] = self.best.u[members]
        self._latest.put(members, self.best.u[members], self.best.scores[members])

    def _guides(self, members: Ints, ranking: Ints) -> Floats:
        """The best point that each particle knows: the swarm's, or that of its ring neighbours."""
        u = self.best.u
        if self.options["model"] == "g-best":
            u, ranking = self._latest.u, order_of(self.handler.ranks(self._latest.scores))
        if self.progress >= self.options["ring"]:
            return u.take(ranking[:1], axis=0)
        places = np.empty_like(ranking)
        places[ranking] = self.alive
        left, right = places.take(members - 1), places.take(members + 1, mode="wrap")
        best_places = np.minimum(np.minimum(left, right), places.take(members))
        return u.take(ranking.take(best_places), axis=0)


def flown(x: Floats, v: Floats) -> tuple[Floats, Floats]:
    """One step at no more than the speed limit, hi - lo. A wall reflects the particle."""
    ahead = x + v
    if is_inside(ahead):
        return ahead, v
    v = np.minimum(np.maximum(v, -1.0), 1.0)
    ahead = x + v
    cut = np.minimum(np.maximum(ahead, 0.0), 1.0)
    return 2 * cut - ahead, np.where(cut == ahead, v, -v)
