"""The flight of particles (Kennedy and Eberhart), shared by the three swarm methods."""

import math
from typing import Annotated, Literal, TypeVar

import numpy as np

from optplugins._arrays import Floats, Ints
from optplugins._options import Within
from optplugins._parts import population
from optplugins._parts.population import Population, PopulationOptions, Roster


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

    def confine(self, x: Floats, v: Floats) -> tuple[Floats, Floats]:
        """Positions and velocities after a step `v` to `x`, which may lie outside the cube."""
        return reflected(x, v)

    def move(self, members: Ints) -> Floats:
        options, rng = self.options, self.context.rng
        start, end = options["inertia_start"], options["inertia_end"]
        x, own = self.x.take(members, axis=0), self.best.u.take(members, axis=0)
        r = rng.random((2, *x.shape))
        choices = rng.random((2, len(members)))
        if options["straight"]:  # one factor for all components keeps a pull's direction
            r = np.where(choices[0, :, None] < options["straight"], r[:, :, :1], r)
        v = (start + (end - start) * self.progress) * self.v.take(members, axis=0)
        v += options["c1"] * r[0] * (own - x) + options["c2"] * r[1] * (self._guides(members) - x)
        v = np.minimum(np.maximum(v, -1.0), 1.0)  # the speed limit is hi - lo
        x, v = self.confine(x + v, v)
        self.x[members], self.v[members] = x, v
        scouts = (choices[1] < options["scouts"]).nonzero()[0]
        if len(scouts):
            axes, values = rng.random((2, len(scouts)))
            x[scouts] = own[scouts]
            x[scouts, (axes * self.context.n).astype(int)] = values
        return x

    def review(self, members: Ints, u: Floats, scores: Floats, improved: Ints) -> None:
        if self.options["model"] == "g-best":
            self._latest.put(members, u, scores)

    def welcome(self, members: Ints) -> None:
        self.x[members] = self.best.u[members]
        self._latest.put(members, self.best.u[members], self.best.scores[members])

    def _guides(self, members: Ints) -> Floats:
        """The best point that each particle knows: the swarm's, or that of its ring neighbours."""
        roster = self._latest if self.options["model"] == "g-best" else self.best
        order = self.handler.ranks(roster.scores).order()
        if self.progress >= self.options["ring"]:
            return roster.u.take(order[:1], axis=0)
        places = order.argsort().take(members + np.array([[-1], [0], [1]]), mode="wrap")
        guides: Floats = roster.u.take(order[places.min(axis=0)], axis=0)
        return guides


def reflected(x: Floats, v: Floats) -> tuple[Floats, Floats]:
    """Mirror at the walls of the cube, and reverse the velocity there."""
    cut = np.minimum(np.maximum(x, 0.0), 1.0)
    return 2 * cut - x, np.where(cut == x, v, -v)
