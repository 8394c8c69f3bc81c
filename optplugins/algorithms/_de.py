"""Differential evolution (Storn and Price), with Tanabe and Fukunaga's adaptation when tuned."""

import math
from typing import Annotated, ClassVar, Literal

import numpy as np

from optplugins._algorithm import Outcomes
from optplugins._arrays import Floats, Ints
from optplugins._options import Within
from optplugins._parts.handlers import CONSTRAINTS, STANDING, VALID, VALUE
from optplugins._parts.population import PAPER, TUNED, Population, PopulationOptions

_FINAL_SIZE = 8
_ELITE = 0.2  # share of the members among whom current-to-pbest chooses
_MEMORY_SLOTS = 6
_FIRST_CONTROLS = (0.5, 0.7)  # F and Cr
_SPREAD = 0.1  # of F and Cr around a remembered pair


class DEOptions(PopulationOptions, total=False):
    final_pop_size: Annotated[int | None, Within(4)]
    strategy: Literal["rand1", "best1", "current-to-best1", "current-to-pbest1"]
    mutation: Annotated[float | None, Within(0, 2)]  # F; None adapts it
    dither: Annotated[float, Within(0, 2)]
    jitter: Annotated[float, Within(0, 4)]
    recombination: Annotated[float | None, Within(0, 1)]  # Cr; None adapts it


class SuccessHistory:
    """Remembers the F and Cr that lately gave gains, each weighted by the length of its step."""

    def __init__(self) -> None:
        self.means = np.tile(_FIRST_CONTROLS, (_MEMORY_SLOTS, 1))
        self._slot = 0
        self._sums = np.zeros((2, 2))  # of the weighted pairs, and of their squares
        self._trials = 0

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Rows (F, Cr): F from a Cauchy distribution folded at 0, Cr from a normal one."""
        noise = rng.standard_normal((count, 3))
        noise[:, 0] /= noise[:, 2]
        pairs = self.means.take((rng.random(count) * _MEMORY_SLOTS).astype(int), axis=0)
        pairs += _SPREAD * noise[:, :2]
        controls: Floats = np.minimum(np.abs(pairs), 1.0)
        return controls

    def record(self, pairs: Floats, weights: Floats, trials: int, period: int) -> None:
        """Note the successes among some trials; every `period` trials fill one slot."""
        self._sums[0] += weights @ pairs
        self._sums[1] += weights @ (pairs * pairs)
        self._trials += trials
        if self._trials >= period and self._sums[0, 0] > 0 and self._sums[0, 1] > 0:
            self.means[self._slot] = self._sums[1] / self._sums[0]  # Lehmer's mean
            self._slot = (self._slot + 1) % _MEMORY_SLOTS
            self._sums[:], self._trials = 0.0, 0


class DifferentialEvolution(Population[DEOptions]):
    name = "de"
    options_type = DEOptions
    presets: ClassVar = {
        "paper": dict(
            PAPER,
            pop_size=30,
            handler="penalty",
            strategy="rand1",
            mutation=0.8,
            dither=0.0,
            jitter=1e-4,
            recombination=0.5,
        ),
        "tuned": dict(TUNED, strategy="current-to-pbest1", dither=0.0, jitter=0.0),
    }

    def default_size(self) -> int:
        return max(_FINAL_SIZE, round(0.7 * math.sqrt(self.horizon)))

    def prepare(self) -> None:
        options = self.options
        self._history = SuccessHistory()
        self._controls = np.zeros((self.size, 2))  # F and Cr of each member's last trial
        self._former = self.best.u.copy()  # each member's point before its last gain
        self._final_size = options.get("final_pop_size") or options.get("pop_size") or _FINAL_SIZE

    def move(self, members: Ints) -> Floats:
        rng, n, count = self.context.rng, self.context.n, len(members)
        self._controls[members] = controls = self._draw_controls(count)
        scale = controls[:, :1]
        if jitter := self.options["jitter"]:
            scale = scale + jitter * (rng.random((count, n)) - 0.5)
        parents = self.best.u.take(members, axis=0)
        base, difference = self._directions(members, parents)
        crossed = rng.random((count, n)) < controls[:, 1:]
        crossed[np.arange(count), (rng.random(count) * n).astype(int)] = True
        return within_bounds(np.where(crossed, base + scale * difference, parents), parents)

    def review(self, members: Ints, u: Floats, scores: Floats, improved: Ints) -> None:
        winners = members[improved]
        self._former[winners] = parents = self.best.u.take(winners, axis=0)
        steps = u.take(improved, axis=0) - parents
        lengths = np.sqrt(np.einsum("ij,ij->i", steps, steps))
        pairs = self._controls.take(winners, axis=0)
        self._history.record(pairs, lengths, len(members), period=len(self.alive) // 2)

    def learn(self, outcomes: Outcomes) -> None:
        super().learn(outcomes)
        size = round(self.size + (self._final_size - self.size) * self.progress)
        if size < len(self.alive):  # with fewer members than workers, trials would grow stale
            self.alive = np.sort(self.ranking()[: max(size, np.count_nonzero(self.busy))])

    def members(self) -> tuple[Floats, Floats]:
        """The population, and its values of f: infinite where infeasible or not known."""
        scores = self.best.scores[self.alive]
        feasible = (scores[:, STANDING] == VALID) & (scores[:, CONSTRAINTS] <= 0).all(axis=1)
        return self.best.u[self.alive], np.where(feasible, scores[:, VALUE], np.inf)

    def _draw_controls(self, count: int) -> Floats:
        options, rng = self.options, self.context.rng
        controls = self._history.draw(rng, count)
        for column, fixed in enumerate((options.get("mutation"), options.get("recombination"))):
            if fixed is not None:
                controls[:, column] = fixed
        if options["dither"]:
            controls[:, 0] += options["dither"] * (rng.random() - 0.5)
        return controls

    def _directions(self, members: Ints, parents: Floats) -> tuple[Floats, Floats]:
        """The mutant is the first plus F times the second."""
        rng, u, strategy = self.context.rng, self.best.u, self.options["strategy"]
        r1, r2, r3 = three_others(rng, self.alive, members)
        if strategy == "rand1":
            return u[r1], u[r2] - u[r3]
        ranking = self.ranking()
        if strategy == "best1":
            return u[ranking[0]], u[r2] - u[r3]
        if strategy == "current-to-best1":
            return parents, u[ranking[0]] - parents + u[r2] - u[r3]
        choices = rng.random((2, len(members)))
        elite = ranking[(choices[0] * max(2.0, _ELITE * len(ranking))).astype(int)]
        tails = np.concatenate((u, self._former)).take(r3 + self.size * (choices[1] < 0.5), axis=0)
        return parents, u.take(elite, axis=0) - parents + u.take(r2, axis=0) - tails


def three_others(rng: np.random.Generator, alive: Ints, members: Ints) -> Ints:
    """Three distinct other members for each, as rows: its successors in a shuffled ring."""
    ring = rng.permutation(alive)
    place = np.empty(alive[-1] + 1, dtype=np.int64)
    place[ring] = np.arange(len(ring))
    return ring.take(place[members] + [[1], [2], [3]], mode="wrap")


def within_bounds(trials: Floats, parents: Floats) -> Floats:
    """A component that left the cube goes halfway from its parent to the bound."""
    cut = np.minimum(np.maximum(trials, 0.0), 1.0)
    return np.where(cut == trials, trials, 0.5 * (cut + parents))
