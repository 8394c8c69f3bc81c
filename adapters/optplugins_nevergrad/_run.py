"""An optimizer of the core that, as nevergrad expects, has no last point.

It is replaced by a new one, which is given the results, when its method ends or when the first
constraint values arrive, or the first of several losses.
"""

import math
from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from optplugins import Minimum, Optimizer, Result, Status, Trial
from optplugins._hosts import Clock, Floats, Rank, has_opposites
from optplugins_nevergrad._coordinates import Coordinates

_NOTHING_LEFT = (Status.EXHAUSTED, Status.RUNNING, Status.UNBOUNDED)  # when an ask gives no point


class Observation(NamedTuple):
    """What nevergrad was told. An empty `g` stands for no violation.

    Of several `losses`, `f` is the first, or NaN if any has failed.
    """

    x: Floats
    f: float
    g: Floats
    violation: float
    losses: Floats | None = None

    @property
    def valid(self) -> bool:
        return not (math.isnan(self.f) or math.isnan(self.violation))

    @property
    def rank(self) -> Rank:
        return self.violation, self.f


class EndlessRun:
    """Trials are known by the uid of their candidates."""

    def __init__(
        self,
        method: type[Optimizer],
        options: dict[str, Any],
        coordinates: Coordinates,
        start: Floats,
    ) -> None:
        self._method = method
        self.noisy: bool = options.get("noisy", False)
        self._options: dict[str, Any] = {**options, "max_time": None}  # it spans all cores
        self._clock = Clock(options.get("max_time"))
        # So does patience, unless it takes the core's estimates to judge a gain.
        self._patience: float = math.inf if self.noisy else self._options.pop("patience", math.inf)
        self._coordinates = coordinates
        self._start = start
        self._core: Optimizer | None = None
        self._held: deque[Trial] = deque()  # asked of the core, not yet handed out
        self._trials: dict[str, Trial] = {}
        self._untold: list[tuple[Trial, Observation]] = []
        self._records: deque[Observation] = deque(maxlen=options.get("max_history"))
        self._best: Observation | None = None
        self._minima: list[Minimum] = []
        self._width = 0  # of g
        self._unimproved = 0
        self._earlier_time = 0.0  # of the cores before this one
        self._n_objectives = 1
        self._reference = np.empty(0)
        self._outlived: list[Observation] = []  # an earlier core's front, beyond `max_history`

    def take_objectives(self, count: int, reference: Floats | None) -> None:
        """Before any valid result. Each finite loss of the `reference` becomes a constraint."""
        self._retire()
        self._options["n_objectives"] = self._n_objectives = count
        self._reference = np.full(count, np.inf) if reference is None else reference
        if self._patience < math.inf:
            self._options["patience"], self._patience = self._patience, math.inf

    def stop_reason(self) -> str | None:
        """The option that ends the run, if one does."""
        best, core = self._best, self._core
        if (
            core is not None
            and self._options.keys() & {"target", "patience"}
            and self._core_judges()
        ):
            self._flush(core)
            if core.done and (status := core.result().status) in (Status.TARGET, Status.PATIENCE):
                return status.value
        if best is not None and not self.noisy:
            if best.rank <= (0.0, self._options.get("target", -math.inf)):
                return "target"
            if self._unimproved >= self._patience:
                return "patience"
        return "max_time" if self._clock.expired() else None

    def ask(self, remaining: int | None, rng: np.random.RandomState) -> Any:
        """A new candidate, or None if the search has none left."""
        self._clock.start()
        for _ in range(2):
            core = self._core = self._core or self._new_core(remaining, rng)
            if not self._held:
                self._refill(core, remaining)
            if self._held:
                trial = self._held.popleft()
                candidate = self._coordinates.candidate(trial.x)
                self._trials[candidate.uid] = trial
                return candidate
            if core.result().status in _NOTHING_LEFT:
                return None
            self._retire()
        return None

    def is_unbounded(self) -> bool:
        return self._core is not None and self._core.result().status is Status.UNBOUNDED

    def reject(self, uid: str, violation: float) -> None:
        trial = self._trials.pop(uid, None)
        if trial is not None and self._core is not None:
            self._core.reject(trial, violation)

    def check(self, record: Observation) -> None:
        count = len(record.g)
        if self._width and count not in (0, self._width) and record.valid:
            raise ValueError(
                f"the number of constraints changed: constraint_violation has {count} value(s), "
                f"but earlier results had {self._width}"
            )

    def tell(self, uid: str, record: Observation) -> None:
        """Record a result, whether it was asked for or not."""
        self._records.append(record)
        self._unimproved += 1
        if record.valid and len(record.g) > self._width:  # the first result with constraints
            self._retire()
            self._width = len(record.g)
        if record.valid and (self._best is None or record.rank < self._best.rank):
            self._best, self._unimproved = record, 0
        if (trial := self._trials.pop(uid, None)) is not None:
            self._untold.append((trial, record))
        elif self._core is not None:
            self._core.add(*self._columns([record]))

    def minima(self) -> list[Minimum]:
        """The longest list of local minima that any one core has found."""
        if self._core is None:
            return self._minima
        self._flush(self._core)
        return max(self._core.result().minima, self._minima, key=len)

    def own_time(self) -> float:
        return self._earlier_time + (0.0 if self._core is None else self._core.result().own_time)

    def answer(self) -> Result | None:
        """The core's result, where the best result as told need not be the answer."""
        if self._core is not None:
            self._flush(self._core)
        if not self._core_judges():
            return None
        return (self._core or self._new_core(None, np.random.RandomState(0))).result()

    def _core_judges(self) -> bool:
        if self.noisy or self._n_objectives > 1:
            return True
        return self._core is not None and has_opposites(self._core)

    def _refill(self, core: Optimizer, remaining: int | None) -> None:
        """The core is asked and told a batch at a time, which is far cheaper."""
        self._flush(core)
        self._fit_budget(core, remaining)
        self._held.extend(core.ask() or core.ask(1))

    def _flush(self, core: Optimizer) -> None:
        if not self._untold:
            return
        trials, records = zip(*self._untold, strict=True)
        self._untold = []
        asked, (x, f, g) = np.array([trial.x for trial in trials]), self._columns(records)
        moved = (np.abs(x - asked) > 1e-12 * np.abs(asked)).any(axis=1)  # beyond rounding
        core.tell(trials, f, g, x=np.where(moved[:, None], x, asked) if moved.any() else None)

    def _columns(self, records: Sequence[Observation]) -> tuple[Floats, Floats, Floats]:
        f, g = map(np.array, zip(*map(self._outputs, records), strict=True))
        if (count := self._n_objectives) > 1:
            f = np.array([np.full(count, np.nan) if not r.valid else r.losses for r in records])
            g = np.hstack((g, (f - self._reference)[:, np.isfinite(self._reference)]))
        return np.array([record.x for record in records]), f, g

    def _retire(self) -> None:
        """Results still awaited will reach the next core as additions."""
        self._minima = self.minima()
        self._earlier_time = self.own_time()
        if self._core is not None and self._n_objectives > 1 and self._records.maxlen:
            front = self._core.result().front
            kept = {(*r.x, *r.losses) for r in self._records if r.losses is not None}
            self._outlived = [
                Observation(x, f[0], g[: self._width], 0.0, f)
                for x, f, g in zip(front.x, front.f, front.g, strict=True)
                if (*x, *f) not in kept
            ]
        self._core = None
        self._held.clear()
        self._trials.clear()

    def _outputs(self, record: Observation) -> tuple[float, Floats]:
        """f, and a g as wide as the core's. A failure stays one, and gets no values made up."""
        if len(record.g) == self._width:
            return record.f, record.g
        if record.valid:
            return record.f, np.zeros(self._width)
        return math.nan, np.full(self._width, np.nan)

    def _new_core(self, remaining: int | None, rng: np.random.RandomState) -> Optimizer:
        start = self._start if self._best is None else self._best.x
        options = {**self._options, "max_evals": remaining, "seed": rng, "x0": start}
        core = self._method(self._coordinates.variables, **options)
        if self._records:
            core.add(*self._columns([*self._outlived, *self._records]))
        return core

    def _fit_budget(self, core: Optimizer, remaining: int | None) -> None:
        """Suggestions use up nevergrad's budget too; and nothing stops an ask beyond it."""
        committed = core.n_evals + len(self._trials)
        if remaining is not None:
            if core.max_evals != committed + remaining:
                core.max_evals = committed + remaining
        elif committed >= core.max_evals:
            core.max_evals = 2 * committed
