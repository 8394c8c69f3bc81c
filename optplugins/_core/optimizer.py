"""The ask/tell interface: checks what users pass, and hands it to the study."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike

from optplugins._core.algorithm import Algorithm
from optplugins._core.clock import Clock
from optplugins._core.options import (
    COMMON_DEFAULTS,
    Within,
    checked_number,
    checked_options,
    checked_seed,
    declared,
)
from optplugins._core.parsing import parse_outputs
from optplugins._core.result import Result, Status
from optplugins._core.study import Study
from optplugins._core.trials import Batch, Trial, Trials, trial_ids
from optplugins._numerics.arrays import Bools, as_floats, key_rows
from optplugins._space.space import Space
from optplugins._space.variables import Bounds
from optplugins._storage.journal.store import start_or_resume
from optplugins._storage.memory import Store

Designs: TypeAlias = ArrayLike | Mapping[str, Any] | Sequence[Mapping[str, Any]]
Objectives: TypeAlias = ArrayLike | Sequence[float | None] | None

_POSITIVE = Within(1)


class Optimizer:
    """Minimizes f subject to g <= 0 and h = 0. Build one with `create` or a method's class."""

    _method: ClassVar[type[Algorithm[Any]]]

    def __init_subclass__(cls, method: type[Algorithm[Any]] | None = None) -> None:
        if method is not None:
            cls._method = method
            cls.__signature__ = _signature(method)  # type: ignore[attr-defined]

    def __init__(self, bounds: Bounds, **options: Any) -> None:
        if type(self) is Optimizer:
            raise TypeError("Optimizer is the methods' base class; use create(method, bounds)")
        space = Space(bounds)
        complete = _complete_options(self._method, space, options)
        journal = complete.pop("journal", None)
        study = Study(self._method, space, complete)
        given = [name for name in complete if options.get(name) is not None]
        self._attach(Store(study) if journal is None else start_or_resume(journal, study, given))

    def _attach(self, store: Store) -> None:
        self._store = store
        self._clock = Clock(store.read().options.get("max_time"))

    def ask(self, n: int | None = None) -> Batch:
        """Points to evaluate: the method's natural batch, or `n` however many are pending.

        The natural batch is empty only when the run is done or waits for pending results.
        """
        if n is not None and (type(n) is not int or n < 0):
            n = checked_number("n", n, Within(0), whole=True)
        space = self._store.space
        if n == 0 or self._clock.expired():
            return Batch([], np.empty((0, space.width)), space)
        self._clock.start()
        return Batch(*self._store.apply(Study.ask, n or 0), space)

    def tell(
        self,
        trials: Trials,
        f: Objectives,
        g: ArrayLike | None = None,
        h: ArrayLike | None = None,
        *,
        x: Designs | None = None,
    ) -> None:
        """Report results, in any order; for several trials, one row each.

        A NaN output or an infinite f is a failure, whose other outputs are kept all the same. Pass
        `x` if the design that was evaluated is not the one asked for, say after a repair.
        """
        ids = trial_ids(trials)
        told = parse_outputs(len(ids), f, g, h)
        designs = None if x is None else self._store.space.designs("x", x)
        if designs is not None and len(designs) != len(ids):
            raise ValueError(f"x must hold {len(ids)} point(s), got {len(designs)}")
        if ids:
            self._store.apply(Study.tell, ids, told, designs)

    def fail(self, trials: Trials) -> None:
        """Report a bad design: it costs budget and is avoided afterwards."""
        ids = trial_ids(trials)
        self.tell(ids, np.full(len(ids), np.nan))

    def cancel(self, trials: Trials) -> None:
        """Report a lost job: it is refunded, and its point may be asked again under a new id."""
        self._store.apply(Study.cancel, trial_ids(trials))

    def reject(self, trials: Trials, violation: ArrayLike = 1.0) -> None:
        """Refuse a design unsimulated, at no cost. `violation` > 0 says how far off it is."""
        ids = trial_ids(trials)
        amounts = as_floats("violation", violation).ravel()
        if len(amounts) not in (1, len(ids)) or not (amounts > 0).all():
            raise ValueError(f"violation must be one positive number per trial, got {violation!r}")
        if ids:
            self._store.apply(Study.reject, ids, np.resize(amounts, len(ids)))

    @overload
    def needs_objective(
        self, trials: Trial | int, g: ArrayLike | None = None, h: ArrayLike | None = None
    ) -> bool: ...
    @overload
    def needs_objective(
        self, trials: Sequence[Trial | int], g: ArrayLike | None = None, h: ArrayLike | None = None
    ) -> Bools: ...
    def needs_objective(
        self, trials: Trials, g: ArrayLike | None = None, h: ArrayLike | None = None
    ) -> bool | Bools:
        """False where the constraints alone decide; then `tell(trial, None, g, h)` will do."""
        ids = trial_ids(trials)
        with self._store.lock:
            needed = self._store.read().needs_objective(ids, parse_outputs(len(ids), None, g, h))
        if isinstance(trials, Trial | int | np.integer):
            return needed[0]
        return np.array(needed, dtype=bool)

    def add(
        self, x: Designs, f: Objectives, g: ArrayLike | None = None, h: ArrayLike | None = None
    ) -> None:
        """Give the search results from elsewhere, one or many, at no cost."""
        designs = self._store.space.designs("x", x)
        told = parse_outputs(len(designs), f, g, h)
        if len(designs):
            self._store.apply(Study.add, designs, told)

    @property
    def pending(self) -> Batch:
        """The trials that were asked for and not yet told."""
        with self._store.lock:
            pending, space = dict(self._store.read().pending), self._store.space
        x = key_rows([key for key, _ in pending.values()], space.width)
        return Batch(list(pending), x, space)

    @property
    def done(self) -> bool:
        """Whether to stop. Results of trials still pending are accepted all the same."""
        with self._store.lock:
            return self._status(self._store.read()) is not Status.RUNNING

    @property
    def n_evals(self) -> int:
        """The evaluations told so far, failed ones included."""
        return self._store.read().context.spent

    @property
    def max_evals(self) -> int:
        """The budget. Raising it lets a finished run go on."""
        return self._store.read().context.budget

    @max_evals.setter
    def max_evals(self, value: int) -> None:
        budget = checked_number("max_evals", value, _POSITIVE, whole=True)
        if budget != self.max_evals:
            self._store.apply(Study.set_budget, budget)

    def result(self) -> Result:
        """The best evaluated point so far, and how the run stands."""
        with self._store.lock:
            study = self._store.read()
            return study.result(self._status(study))

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.n_evals} of {self.max_evals} evaluations>"

    def _status(self, study: Study) -> Status:
        status = study.status
        return Status.MAX_TIME if status is Status.RUNNING and self._clock.expired() else status


def _complete_options(
    method: type[Algorithm[Any]], space: Space, given: Mapping[str, Any]
) -> dict[str, Any]:
    n = len(space.levels)
    if n > method.max_variables:
        raise ValueError(
            f"bounds has {n} free variables, but method {method.name!r} takes at most "
            f"{method.max_variables}; see the limits of each method"
        )
    options = {**COMMON_DEFAULTS, **checked_options(method.options_type, given)}
    options = {**method.presets[options["preset"]], **options}
    options.setdefault("max_evals", method.evals_per_variable * (n + 1))
    options["x0"] = (
        space.designs("x0", options["x0"]) if "x0" in options else np.empty((0, space.width))
    )
    options["seed"] = checked_seed(options.get("seed"))
    return options


def _signature(method: type[Algorithm[Any]]) -> inspect.Signature:
    """Spell the options out for `help` and notebooks; editors read the typed dict itself."""
    defaults = {**COMMON_DEFAULTS, **method.presets["tuned"]}
    keyword = inspect.Parameter.KEYWORD_ONLY
    options = [
        inspect.Parameter(name, keyword, default=defaults.get(name), annotation=annotation)
        for name, annotation in declared(method.options_type).items()
    ]
    bounds = inspect.Parameter(
        "bounds", inspect.Parameter.POSITIONAL_OR_KEYWORD, annotation="Bounds"
    )
    return inspect.Signature([bounds, *options])
