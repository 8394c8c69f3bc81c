"""Differential evolution for several objectives.

As in GDE3 (Kukkonen and Lampinen, 2005), members and trials compete by dominance, and the last
layer is thinned one point at a time. Here a trial may take any member's place.
"""

import math

import numpy as np
import scipy

from optplugins._core.algorithm import Context
from optplugins._core.evaluations import LARGEST, Evaluations, concatenated
from optplugins._core.ranking import Ranks
from optplugins._methods.de.method import DEOptions, DifferentialEvolution
from optplugins._numerics.arrays import Floats, Ints
from optplugins._numerics.pareto import layers, spread_rows

_FEWEST_MEMBERS, _LARGEST_DEFAULT = 8, 300
_NEIGHBOURS, _NEAR = 6, 0.6  # and the share of trials whose difference comes from among them
_MOST_CANDIDATES = 200  # among whom a member looks for them
_JUMPS = 0.2  # the share of trials that also jump on one axis
_SHORTEST, _LONGEST = 0.003, 0.5  # of those jumps
_MIXES = 0.4  # the share that is a uniform crossover instead: it spreads a good basin of one axis
_STALLED_AFTER = 40  # generations in which no trial changes the members' objectives


class FrontEvolution(DifferentialEvolution):
    survivors = None

    def __init__(self, options: DEOptions, context: Context) -> None:
        super().__init__(options, context)
        self._final_size = options.get("final_pop_size") or 0

    def default_size(self) -> int:
        size = 0.6 * math.sqrt(self.lifespan.horizon * (self.context.n_objectives - 1))
        least = self.options.get("final_pop_size") or _FEWEST_MEMBERS
        return max(min(_LARGEST_DEFAULT, round(size)), least)

    def planned_size(self) -> int:
        """A front needs its members to the end."""
        return super().planned_size() if self._final_size else self.size

    def prepare(self) -> None:
        super().prepare()
        self._trials_without_gain = 0

    def ranking(self) -> Ints:
        """By layer, and at random within one, so that every part of the front leads in turn."""
        alive = self.context.rng.permutation(self.alive)
        places = self._standing(self.best.results[alive], self.best.ranks[alive])[0]
        return alive[places.argsort(kind="stable")]

    def move(self, members: Ints) -> Floats:
        """Towards the nearest member of the front, plus a difference that mostly runs along it."""
        if self.options["strategy"] != "current-to-pbest1":
            return super().move(members)
        rng, u, count = self.context.rng, self.best.u, len(members)
        draws, rows = self.draws_for(members)
        pool = rng.permutation(self.alive)[:_MOST_CANDIDATES]
        places = self._standing(self.best.results[pool], self.best.ranks[pool])[0]
        parents, is_leading = u[members], places == places.min()
        distances = scipy.spatial.distance.cdist(parents, u[pool], "sqeuclidean")
        leaders = pool[np.where(is_leading, distances, np.inf).argmin(axis=1)]
        near = distances.argpartition(min(_NEIGHBOURS, len(pool)) - 1, axis=1)[:, :_NEIGHBOURS]
        near.sort(axis=1)  # their order would depend on the processor
        first = rng.integers(near.shape[1], size=count)
        second = (first + rng.integers(1, near.shape[1], size=count)) % near.shape[1]
        is_near, each = rng.random(count) < _NEAR, np.arange(count)
        head = np.where(is_near, pool[near[each, first]], draws.head[rows])
        tail = np.where(is_near, pool[near[each, second]], draws.tail[rows])
        trials: Floats = parents + draws.weights[rows] * (u[leaders] - parents + u[head] - u[tail])
        jumping = np.flatnonzero(rng.random(count) < _JUMPS)
        sizes = np.exp(rng.uniform(math.log(_SHORTEST), math.log(_LONGEST), len(jumping)))
        trials[jumping, rng.integers(self.context.n, size=len(jumping))] += rng.normal(0.0, sizes)
        mixed = np.flatnonzero(rng.random(count) < _MIXES)
        is_taken = rng.random((len(mixed), self.context.n)) < 0.5
        trials[mixed] = np.where(is_taken, u[draws.head[rows][mixed]], parents[mixed])
        return np.clip(trials, 0.0, 1.0)  # fronts often run along bounds

    def _select(self, members: Ints, trials: Evaluations, ranks: Ranks) -> Ints:
        self._trials_without_gain += len(members)
        self.succeed(members[self._compete(trials, ranks)])
        return members[:0]  # those of retired members, too, have had their chance

    def _admit(self, outsiders: Evaluations) -> None:
        self._compete(outsiders, self.handler.ranks(outsiders))

    def _compete(self, rivals: Evaluations, ranks: Ranks) -> Ints:
        """Returns the rows of `rivals` that have become members."""
        if not len(rivals):
            return self.alive[:0]
        alive, best = self.alive, self.best
        held = best.results[alive]
        held.x = np.empty((len(alive), rivals.x.shape[1]))
        every = concatenated((held, rivals))
        places, f = self._standing(every, np.concatenate((best.ranks[alive], ranks)))
        last = np.sort(places)[len(alive) - 1]
        stays, tied = places < last, np.flatnonzero(places == last)[::-1]  # ties go to the new
        room = len(alive) - int(stays.sum())
        stays[tied[spread_rows(f[tied], room)] if last.real == 0 else tied[:room]] = True
        winners, losers = np.flatnonzero(stays[len(alive) :]), np.flatnonzero(~stays[: len(alive)])
        if not np.array_equal(np.sort(ranks[winners]), np.sort(best.ranks[alive[losers]])):
            self._trials_without_gain = 0
        self._keep(alive[losers], rivals, ranks, winners)
        return winners

    def _standing(self, results: Evaluations, ranks: Ranks) -> tuple[Ranks, Floats]:
        """`ranks`, with the layer in place of f for the rows that the handler lets pass.

        Also the objectives as it sees them.
        """
        passes, places = (ranks.real == 0) & results.complete, ranks.copy()
        f = np.fmin(self.handler.objectives(results), LARGEST)
        if passes.any():
            places.imag[passes] = layers(f[passes])
        return places, f

    def _survivors_of_restart(self) -> Ints | None:
        if self.lifespan.outgrown:
            return self.alive
        has_stalled = self._trials_without_gain >= _STALLED_AFTER * self.size
        return self.alive[:0] if has_stalled and not self._only_failures else None
