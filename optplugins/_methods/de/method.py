"""Differential evolution (Storn and Price), with Tanabe and Fukunaga's adaptation when tuned.

Equation numbers are those of the differential evolution paper.
"""

import math
from typing import Annotated, ClassVar, Literal, NamedTuple

import numpy as np

from optplugins._core.algorithm import Context
from optplugins._core.evaluations import Evaluations
from optplugins._core.options import Within
from optplugins._numerics.arrays import Bools, Floats, Ints
from optplugins._search.population.moves import is_inside
from optplugins._search.population.options import PAPER, TUNED, PopulationOptions
from optplugins._search.population.population import Population

_FINAL_SIZE = 8  # fewer members give too few distinct differences
_LARGEST_DEFAULT = 300
_ELITE = 0.2  # share of the members among whom current-to-pbest chooses
_FIRST_CONTROLS = (0.5, 0.7)  # F and Cr
_MEMORY_SLOTS = 2  # few, since a slot holds the successes of `_ROUND` generations
_CAP = 0.999  # with F = 1, a mutant can be an exact copy of a member
_SPREAD = 0.1  # of F and Cr around a remembered pair, as in Tanabe and Fukunaga's SHADE
_ROUND = 8  # generations whose random choices are drawn at once, which is much quicker


class DEOptions(PopulationOptions, total=False):
    final_pop_size: Annotated[int | None, Within(4)]
    strategy: Literal["rand1", "best1", "current-to-best1", "current-to-pbest1"]
    mutation: Annotated[float | None, Within(0, 2)]  # F; None adapts it
    dither: Annotated[float, Within(0, 2)]
    jitter: Annotated[float, Within(0, 4)]
    recombination: Annotated[float | None, Within(0, 1)]  # Cr; None adapts it


class SuccessHistory:
    """Remembers the F and Cr that lately succeeded."""

    def __init__(self) -> None:
        self.means = np.tile(_FIRST_CONTROLS, (_MEMORY_SLOTS, 1))
        self.successes: list[Floats] = []  # rows (F, Cr) since the last update
        self._slot = 0

    def update(self) -> None:
        """Fill the oldest slot with Lehmer's mean, which resists the drift to small steps."""
        pairs = np.concatenate([self.means[:0], *self.successes]).T.copy()
        self.successes = []
        sums = np.add.reduce(pairs, axis=1)
        if np.count_nonzero(sums):
            self.means[self._slot] = np.add.reduce(pairs * pairs, axis=1) / sums
            self._slot = (self._slot + 1) % _MEMORY_SLOTS

    def draw(self, rng: np.random.Generator, slots: Ints) -> Floats:
        """Rows (F, Cr) near the pairs in `slots`: Cauchy and normal, folded at 0 and capped."""
        pairs = self.means.take(slots, axis=0)
        pairs[:, 0] += _SPREAD * np.tan(np.pi * rng.random(len(slots)))
        pairs[:, 1] += rng.normal(0.0, _SPREAD, len(slots))
        controls: Floats = np.minimum(np.abs(pairs), _CAP)
        return controls


class TrialDraws(NamedTuple):
    """The random choices for some trials, a row for each."""

    controls: Floats  # F and Cr
    crossed: Bools  # the components that come from the mutant
    weights: Floats  # F_i for those, else 0
    elite: Ints  # for current-to-pbest: a place in the ranking,
    head: Ints  # and the two members whose difference is added
    tail: Ints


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

    def __init__(self, options: DEOptions, context: Context) -> None:
        super().__init__(options, context)
        size, final_size = options.get("pop_size"), options.get("final_pop_size")
        if size and final_size and final_size > size:
            raise ValueError(f"final_pop_size={final_size} must not exceed pop_size={size}")
        self._final_size = final_size or size or _FINAL_SIZE

    def default_size(self) -> int:
        """A larger budget goes equally into more members and more generations."""
        size = min(_LARGEST_DEFAULT, round(0.6 * math.sqrt(self.lifespan.horizon)))
        return max(size, self.options.get("final_pop_size") or _FINAL_SIZE)

    def prepare(self) -> None:
        self._history = SuccessHistory()
        self._controls = np.zeros((self.size, 2))  # F and Cr of each member's last trial
        self._draws, self._used = self._new_draws(), 0

    def planned_size(self) -> int:
        return round(self.size + (self._final_size - self.size) * self.progress)

    def draws_for(self, members: Ints) -> tuple[TrialDraws, slice]:
        """Random choices, and the rows of those that these members' next trials use up."""
        if self._used + len(members) > len(self._draws.controls):
            self._draws, self._used = self._new_draws(), 0
        draws, rows = self._draws, slice(self._used, self._used + len(members))
        self._used = rows.stop
        self._controls[members] = draws.controls[rows]
        return draws, rows

    def move(self, members: Ints) -> Floats:
        draws, rows = self.draws_for(members)
        u, weights = self.best.u, draws.weights[rows]
        parents = u.take(members, axis=0)
        if self.options["strategy"] != "current-to-pbest1":
            mutants = self._classic_mutants(members, parents, weights)
            return within_bounds(np.where(draws.crossed[rows], mutants, parents), parents)
        trials = u.take(self.ranking().take(draws.elite[rows], mode="wrap"), axis=0) - parents
        trials += u.take(draws.head[rows], axis=0)
        trials -= u.take(draws.tail[rows], axis=0)
        return within_bounds(parents + weights * trials, parents)

    def succeed(self, members: Ints) -> None:
        self._history.successes.append(self._controls.take(members, axis=0))

    def learn(self, tickets: Ints, evaluations: Evaluations) -> None:
        super().learn(tickets, evaluations)
        # Fewer members than workers make stale trials.
        size = max(self.planned_size(), self.workload.pending)
        if size < len(self.alive):
            self.alive = np.sort(self.ranking()[:size])

    def members(self) -> Evaluations:
        return self.best.results[self.alive]

    def _new_draws(self) -> TrialDraws:
        rng, n, size = self.context.rng, self.context.n, len(self.alive)
        options, count = self.options, _ROUND * size
        choices = np.array([[_MEMORY_SLOTS], [n], [max(2, _ELITE * size)], [size - 1], [size - 1]])
        slots, forced, elite, head, gap = (rng.random((5, count)) * choices).astype(np.int64)
        self._history.update()
        controls = self._history.draw(rng, slots)
        for column, fixed in enumerate((options.get("mutation"), options.get("recombination"))):
            if fixed is not None:
                controls[:, column] = fixed
        scales = controls[:, 0].repeat(n).reshape(count, n)
        if options["dither"]:
            scales += options["dither"] * (rng.random((_ROUND, 1)) - 0.5).repeat(size, axis=0)
        if options["jitter"]:
            scales += options["jitter"] * (rng.random((count, n)) - 0.5)  # eq. (4)
        crossed = rng.random((count, n)) < controls[:, 1:]  # eq. (6) and (7)
        rows = np.arange(count)
        crossed.put(rows * n + forced, True)
        head += rows + 1  # in a whole generation, never the trial's own member
        head, tail = (self.alive.take(end, mode="wrap") for end in (head, head + 1 + gap))
        return TrialDraws(controls, crossed, scales * crossed, elite, head, tail)

    def _classic_mutants(self, members: Ints, parents: Floats, weights: Floats) -> Floats:
        u, strategy = self.best.u, self.options["strategy"]
        r1, r2, r3 = u[three_others(self.context.rng, self.alive, members)]
        base = r1 if strategy == "rand1" else u[self.ranking()[0]]
        if strategy == "current-to-best1":
            base = parents + weights * (base - parents)
        mutants: Floats = base + weights * (r2 - r3)  # eq. (3)
        return mutants


def three_others(rng: np.random.Generator, alive: Ints, members: Ints) -> Ints:
    """Three distinct other members for each, as rows: its successors in a shuffled ring."""
    ring = rng.permutation(alive)
    place = np.empty(alive[-1] + 1, dtype=np.int64)
    place[ring] = np.arange(len(ring))
    return ring.take(place[members] + [[1], [2], [3]], mode="wrap")


def within_bounds(trials: Floats, parents: Floats) -> Floats:
    """A component that left the cube goes halfway from its parent to the bound."""
    if is_inside(trials):
        return trials
    cut = np.minimum(np.maximum(trials, 0.0), 1.0)
    return np.where(cut == trials, trials, 0.5 * (cut + parents))
