"""An optimizer of the core that, as nevergrad expects, has no bounds and no last point.

It is replaced by a new one, which is given all results, when the box changes or the method ends.
"""

import heapq
import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from optplugins import Minimum, Optimizer, Status, Trial
from optplugins._arrays import Floats
from optplugins._optimizer import _Clock
from optplugins_nevergrad._box import Box
from optplugins_nevergrad._coordinates import Coordinates

_ELITE = 3  # the box follows this many best points, lest it chase a variable without effect


class Record(NamedTuple):
    """A result. `f` is NaN for a failure; an empty `g` stands for no violation."""

    x: Floats
    f: float
    g: Floats
    rank: tuple[float, float]  # excess over the tolerance, then f


class Search:
    """Trials are known by the uid of their candidates."""

    def __init__(
        self,
        method: type[Optimizer],
        options: dict[str, Any],
        coordinates: Coordinates,
        start: Floats,
    ) -> None:
        self._method = method
        self._options = {**options, "max_time": None, "patience": None}  # they span all cores
        self._clock = _Clock(options.get("max_time"))
        self._patience = options.get("patience", math.inf)
        self._coordinates = coordinates
        self._start = start
        self._box = Box(coordinates, start)
        self._core: Optimizer | None = None
        self._trials: dict[str, Trial] = {}
        self._records: deque[Record] = deque(maxlen=options.get("max_history"))
        self._elite: list[Record] = []
        self._minima: list[Minimum] = []
        self._width = 0  # of g
        self._unimproved = 0

    def stop_reason(self) -> str | None:
        """The option that ends the run, if one does."""
        if self._elite and self._elite[0].rank <= (0.0, self._options.get("target", -math.inf)):
            return "target"
        if self._elite and self._unimproved >= self._patience:
            return "patience"
        return "max_time" if self._clock.expired() else None

    def ask(self, remaining: int | None, rng: np.random.RandomState) -> Any:
        """A new candidate, or None if every point has been tried."""
        self._clock.start()
        for _ in range(2):
            core = self._core = self._core or self._new_core(remaining, rng)
            self._fit_budget(core, remaining)
            for trial in core.ask(1):
                candidate = self._coordinates.candidate(trial.x)
                self._trials[candidate.uid] = trial
                return candidate
            if core.result().status in (Status.EXHAUSTED, Status.RUNNING):
                if not self._box.widen(self._best_x()):
                    return None
            elif self._elite:
                self._box.follow(self._best_x()[None])
            self._retire()
        return None

    def reject(self, uid: str, violation: float) -> None:
        trial = self._trials.pop(uid, None)
        if trial is not None and self._core is not None:
            self._core.reject(trial, violation)

    def check(self, f: float, g: Floats) -> None:
        if self._width and len(g) not in (0, self._width) and not math.isnan(f):
            raise ValueError(
                f"the number of constraints changed: constraint_violation has {len(g)} value(s), "
                f"but earlier results had {self._width}"
            )

    def tell(self, uid: str, record: Record) -> None:
        """Record a result, whether it was asked for or not."""
        self._records.append(record)
        self._unimproved += 1
        if not math.isnan(record.f):
            self._note_valid(record)
        trial, core = self._trials.pop(uid, None), self._core
        if core is None:
            return
        inside = self._box.holds(record.x)
        if trial is not None and inside:
            moved = np.abs(record.x - trial.x) > 1e-12 * np.abs(trial.x)  # beyond rounding
            core.tell(trial, record.f, self._g(record), x=record.x if moved.any() else None)
        elif trial is not None:
            core.reject(trial)
        elif inside:
            core.add(record.x, record.f, self._g(record))
        if trial is not None and self._time_to_look(core):
            self._follow(self._elite)

    def minima(self) -> list[Minimum]:
        """The longest list of local minima that any one core has found."""
        return max(self._core.result().minima if self._core else [], self._minima, key=len)

    def _note_valid(self, record: Record) -> None:
        if len(record.g) > self._width:  # the first result with constraints
            self._width = len(record.g)
            self._retire()
        self._elite = heapq.nsmallest(_ELITE, [*self._elite, record], key=lambda one: one.rank)
        if self._elite[0] is record:
            self._unimproved = 0
            if not self._box.holds(record.x):
                self._follow([record])

    def _time_to_look(self, core: Optimizer) -> bool:
        return bool(self._elite) and core.n_evals % (10 + 3 * len(self._start)) == 0

    def _follow(self, records: list[Record]) -> None:
        if self._box.follow(np.array([record.x for record in records])):
            self._retire()

    def _retire(self) -> None:
        """Results still awaited will reach the next core as additions."""
        self._minima = self.minima()
        self._core = None
        self._trials.clear()

    def _best_x(self) -> Floats:
        return self._elite[0].x if self._elite else self._start

    def _g(self, record: Record) -> Floats:
        return record.g if len(record.g) == self._width else np.zeros(self._width)

    def _new_core(self, remaining: int | None, rng: np.random.RandomState) -> Optimizer:
        box = self._box
        options = {**self._options, "max_evals": remaining, "seed": rng, "x0": self._best_x()}
        core = self._method(self._coordinates.bounds(box.lo, box.hi), **options)
        known = [record for record in self._records if box.holds(record.x)]
        if known:
            x, f = np.array([one.x for one in known]), np.array([one.f for one in known])
            core.add(x, f, np.array([self._g(one) for one in known]))
        return core

    def _fit_budget(self, core: Optimizer, remaining: int | None) -> None:
        """Suggestions use up nevergrad's budget too; and nothing stops an ask beyond it."""
        committed = core.n_evals + len(self._trials)
        if remaining is not None:
            if core.max_evals != committed + remaining:
                core.max_evals = committed + remaining
        elif committed >= core.max_evals:
            core.max_evals = 2 * committed
