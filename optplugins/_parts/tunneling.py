"""Random tunneling (Kitayama and Yamazaki): heavy-tailed jumps out of a local minimum."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from optplugins._algorithm import Context
from optplugins._arrays import Floats
from optplugins._parts.local.search import LocalSearch, descend
from optplugins._parts.tasks import Reading

_MODEL_DESCENTS = 8


@dataclass(frozen=True)
class Schedule:
    """The defaults are the paper's. Temperatures are in units of each variable's range."""

    temperature: float = 1.0
    min_temperature: float = 1e-5
    attempts: int = 20
    resets: int = 3
    subsets: bool = False

    def temperatures(self) -> Floats:
        """One for each draw of a tunnel that never meets a better point: T_k = T_0 / (k + 1)!."""
        stages = [self.temperature]
        while (cooler := stages[-1] / (len(stages) + 1)) > self.min_temperature:
            stages.append(cooler)
        return np.repeat(stages, self.attempts + 1)


def jumps(context: Context, origin: Floats, temperatures: Floats, subsets: bool) -> Floats:
    """One point origin + T tan(p) per temperature, with p uniform where that is inside the cube.

    With `subsets` only some axes move, most often one, and a discrete one by at least a level.
    """
    rng, space, n = context.rng, context.space, context.n
    scale = temperatures[:, None]
    angles = rng.uniform(np.arctan(-origin / scale), np.arctan((1 - origin) / scale))
    u = np.clip(origin + scale * np.tan(angles), 0.0, 1.0)
    u = space.snap(np.where(space.unordered, rng.random(u.shape), u)) if space.levels.any() else u
    if not subsets:
        return u
    if (stuck := (space.levels > 1) & (u == origin)).any():
        level = rng.choice([-1.0, 1.0], u.shape) / np.maximum(space.levels, 1)
        beside = np.where(np.abs(origin + level - 0.5) < 0.5, origin + level, origin - level)
        u = space.snap(np.where(stuck, beside, u))
    counts = np.where(rng.random(len(u)) < 0.6, 1, np.ceil(n ** rng.random(len(u))))
    return np.where(rng.random(u.shape).argsort(axis=1) < counts[:, None], u, origin)


class Tunnel:
    """A task: the tunneling and constraint phases. It ends with a better point `found`, or cold."""

    _misses: int  # the paper's it,
    _stage: int  # k
    _infeasible: int  # and out

    def __init__(self, context: Context, origin: Reading, schedule: Schedule) -> None:
        self.origin = origin
        self.found: Reading | None = None
        self._context = context
        self._schedule = schedule
        self._resets = 0
        self._heat()
        self._draw()

    def tell(self, batch: list[Reading]) -> None:
        (trial,), schedule = batch, self._schedule
        self.request: Floats = self.request[:0]
        if trial.rank < self.origin.rank:
            self.found = trial
            return
        if trial.valid and self.origin.feasible and trial.f < self.origin.f:
            self._infeasible += 1
            self.temperature /= self._infeasible + 1
            if self.temperature <= schedule.min_temperature and self._resets < schedule.resets:
                self._resets += 1
                self._heat()
        else:
            self._misses += 1
            if self._misses > schedule.attempts:
                self._stage, self._misses = self._stage + 1, 0
                self.temperature /= self._stage + 1
        if self.temperature > schedule.min_temperature:
            self._draw()

    def _heat(self) -> None:
        self.temperature = self._schedule.temperature
        self._misses = self._stage = self._infeasible = 0

    def _draw(self) -> None:
        temperature = np.array([self.temperature])
        self.request = jumps(self._context, self.origin.u, temperature, self._schedule.subsets)


class Model(Protocol):
    """A cheap function on the unit cube."""

    def read(self, u: Floats) -> Reading:
        """The outputs at one point, with their Jacobian."""

    def ranks(self, rows: Floats) -> tuple[Floats, Floats]:
        """The two parts of `Reading.rank` for many points."""


def minimize_model(context: Context, model: Model, start: Floats, schedule: Schedule) -> Reading:
    """Alternate local searches and tunnels on a model, until a tunnel finds nothing better."""
    free = np.flatnonzero(context.space.levels == 0)
    temperatures = schedule.temperatures()
    for _ in range(_MODEL_DESCENTS):
        search = LocalSearch(model.read(start), free, radius=0.1, tolerance=1e-4)
        least = descend(search, model.read)
        trials = jumps(context, least.u, temperatures, schedule.subsets)
        violation, f = model.ranks(trials)
        best = np.lexsort((f, violation))[0]
        if (violation[best], f[best]) >= least.rank or np.abs(trials[best] - least.u).max() < 1e-3:
            break
        start = trials[best]
    return least
