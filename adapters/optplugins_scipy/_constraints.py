"""SciPy's forms of constraints, as g <= 0 and h = 0."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from operator import matmul
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from optplugins import Linear
from optplugins._hosts import Floats, Ints, as_floats, brief, has_booleans, unknown_name
from optplugins_scipy._warn import warn

_DICT_KEYS = ("type", "fun", "jac", "args")
_UPPER_LIMITS = {"ineq": np.inf, "eq": 0.0}


@dataclass
class _Constraint:
    """lb <= fun(x, *args) <= ub, which every one of SciPy's forms comes down to."""

    name: str
    fun: Callable[..., Any]
    lb: Floats
    ub: Floats
    args: tuple[Any, ...] = ()
    has_warned: bool = False

    def at(self, x: Floats) -> Floats:
        values = self.fun(x.copy(), *self.args)
        if not self.has_warned and has_booleans(values) and not self._demands_true():
            self.has_warned = True
            warn(
                f"{self.name} returns True or False. These are read as 1 and 0, so that both "
                "satisfy type 'ineq' (fun(x) >= 0), and only False satisfies 'eq' or an upper "
                "limit of 0. Return how far the constraint is from its limit instead."
            )
        return as_floats(f"the value of {self.name}", values)

    def _demands_true(self) -> bool:
        """Whether the limits were plainly set for True to hold, and False not to."""
        return bool(((self.lb > 0) & (self.lb <= 1) & (self.ub >= 1)).all())

    def at_columns(self, x: Floats) -> Floats:
        values, count = self.at(x), x.shape[1]
        if values.shape[-1:] != (count,) and (count > 1 or values.ndim > 1):
            raise ValueError(
                f"with vectorized=True, {self.name} must return shape (M, {count}) for x of "
                f"shape {x.shape}, got {values.shape}"
            )
        return values.reshape(-1, count)

    def limits(self, size: int) -> Floats:
        try:
            return np.array([np.broadcast_to(limit, size) for limit in (self.lb, self.ub)])
        except ValueError:
            raise ValueError(
                f"{self.name} returns {size} value(s), but has {self.lb.size} limits"
            ) from None


class _Layout:
    """Which of all the constraints' values become inequalities, and which equalities."""

    def __init__(self, constraints: list[_Constraint], sizes: list[int]) -> None:
        self.sizes = sizes
        limits = [c.limits(size) for c, size in zip(constraints, sizes, strict=True)]
        lb, ub = np.hstack([np.empty((2, 0)), *limits])
        lower = np.flatnonzero(np.isfinite(lb) & (lb < ub))
        upper = np.flatnonzero(np.isfinite(ub) & (lb < ub))
        self.g_rows: Ints = np.concatenate((lower, upper))
        self.h_rows: Ints = np.flatnonzero(lb == ub)
        self._signs = np.repeat([-1.0, 1.0], [len(lower), len(upper)])
        self._g_limits = np.concatenate((lb[lower], ub[upper]))
        self._h_limits = lb[self.h_rows]

    def split(self, values: Floats) -> tuple[Floats, Floats]:
        g = self._signs * (values[:, self.g_rows] - self._g_limits)
        return g, values[:, self.h_rows] - self._h_limits


class Constraints:
    """All constraints of a problem. Their sizes are learnt from the first point, at no cost."""

    def __init__(self, given: Any, n: int, *, keeps_linear: bool = False) -> None:
        """With `keeps_linear`, linear ones are set aside in `linear`, for the core to keep."""
        if given is None:
            given = ()
        several = isinstance(given, Iterable) and not isinstance(given, Mapping | str)
        self.originals = list(given) if several else [given]
        self.linear: list[Linear] = []
        self._items: list[_Constraint] = []
        for i, constraint in enumerate(self.originals):
            if keeps_linear and isinstance(constraint, LinearConstraint | Bounds | Linear):
                self.linear.append(_as_linear(f"constraints[{i}]", constraint, n))
            else:
                self._items.append(_parse(f"constraints[{i}]", constraint, n))
        self._layout: _Layout | None = None

    def __bool__(self) -> bool:
        return bool(self._items)

    def at(self, x: Floats) -> tuple[Floats, Floats]:
        """g and h of one point. If any value is NaN, so is one of theirs."""
        if not self._items:
            return np.empty(0), np.empty(0)
        columns = [item.at(x).reshape(-1, 1) for item in self._items]
        if any(np.isnan(values).any() for values in columns):
            return self._of_failure(columns)
        g, h = self._split(columns)
        return g[0], h[0]

    def at_rows(self, x: Floats, *, vectorized: bool) -> tuple[Floats, Floats]:
        """g and h of each row of x; vectorized functions get the points as columns."""
        if not self._items:
            return np.empty((len(x), 0)), np.empty((len(x), 0))
        if vectorized:
            return self._split([item.at_columns(x.T) for item in self._items])
        return stacked([self.at(row) for row in x])

    def violations(self, g: Floats, h: Floats) -> list[Floats]:
        """For each constraint as the user gave it, how far each of its values is off."""
        assert self._layout is not None
        amounts = np.zeros(sum(self._layout.sizes))
        with np.errstate(invalid="ignore"):
            np.maximum.at(amounts, self._layout.g_rows, g)
        amounts[self._layout.h_rows] = np.abs(h)
        return np.split(amounts, np.cumsum(self._layout.sizes)[:-1])

    def _of_failure(self, columns: list[Floats]) -> tuple[Floats, Floats]:
        """A failure may return one NaN for many values, so its sizes are checked but not learnt."""
        sizes = [len(values) for values in columns]
        with suppress(ValueError):
            layout = self._layout or _Layout(self._items, sizes)
            if sizes == layout.sizes:
                (g,), (h,) = layout.split(np.concatenate(columns).T)
                if _has_nan(g, h):  # not so if the NaN belongs to a value without limits
                    return g, h
        return np.array([np.nan]), np.empty(0)

    def _split(self, columns: list[Floats]) -> tuple[Floats, Floats]:
        sizes = [len(values) for values in columns]
        if self._layout is None:
            self._layout = _Layout(self._items, sizes)
        if sizes != self._layout.sizes:
            raise ValueError(
                f"the number of values that the constraints return changed from "
                f"{self._layout.sizes} to {sizes}"
            )
        return self._layout.split(np.concatenate(columns).T)


def stacked(values: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """g and h of several points as rows. A failure of other sizes than the rest is all NaN."""
    model = next((point for point in values if not _has_nan(*point)), values[0])
    g, h = (np.full((len(values), len(part)), np.nan) for part in model)
    for i, (g_i, h_i) in enumerate(values):
        if (len(g_i), len(h_i)) == (g.shape[1], h.shape[1]):
            g[i], h[i] = g_i, h_i
    return g, h


def _has_nan(g: Floats, h: Floats) -> bool:
    return bool(np.isnan(g).any() or np.isnan(h).any())


def _parse(name: str, given: Any, n: int) -> _Constraint:
    if isinstance(given, Mapping):
        return _from_dict(name, given)
    if not isinstance(given, NonlinearConstraint | LinearConstraint | Bounds):
        raise TypeError(
            f"{name} must be a dict, LinearConstraint, NonlinearConstraint or Bounds, "
            f"got {brief(given)}"
        )
    if np.any(given.keep_feasible):
        warn(f"keep_feasible of {name} is not honoured: infeasible points are evaluated too")
    return _Constraint(name, _function(name, given, n), *_limits(name, given.lb, given.ub))


def _as_linear(name: str, given: Any, n: int) -> Linear:
    if isinstance(given, Linear):
        return given
    _function(name, given, n)  # for errors in SciPy's terms
    matrix = np.eye(n) if isinstance(given, Bounds) else given.A
    return Linear(matrix, *_limits(name, given.lb, given.ub))


def _function(name: str, given: Any, n: int) -> Callable[..., Any]:
    if isinstance(given, Bounds):
        return np.asarray
    if isinstance(given, NonlinearConstraint):
        return _checked_function(name, given.fun, given.jac, given.hess)
    if given.A.shape[1] != n:
        raise ValueError(f"{name} has A of shape {given.A.shape}, but there are {n} variables")
    return partial(matmul, given.A)


def _from_dict(name: str, given: Mapping[str, Any]) -> _Constraint:
    for key in given:
        if key not in _DICT_KEYS:
            warn(f"{name} has an {unknown_name('key', key, _DICT_KEYS)}")
    kind = str(given.get("type")).lower()
    if kind not in _UPPER_LIMITS:
        raise ValueError(f"{name} has an {unknown_name('type', given.get('type'), _UPPER_LIMITS)}")
    fun = _checked_function(name, given.get("fun"), given.get("jac"))
    limits = _limits(name, 0.0, _UPPER_LIMITS[kind])
    return _Constraint(name, fun, *limits, args=tuple(given.get("args", ())))


def _checked_function(name: str, fun: object, *derivatives: object) -> Callable[..., Any]:
    if not callable(fun):
        raise ValueError(f"{name} needs a callable 'fun', got {brief(fun)}")
    if any(map(callable, derivatives)):
        warn(f"The derivatives (jac, hess) of {name} are not used.", RuntimeWarning)
    return fun


def _limits(name: str, lower: Any, upper: Any) -> tuple[Floats, Floats]:
    problem = f"{name} needs limits of one length with lb <= ub, "
    problem += f"got lb={brief(lower)}, ub={brief(upper)}"
    lb, ub = as_floats(f"lb of {name}", lower).ravel(), as_floats(f"ub of {name}", upper).ravel()
    try:
        lb, ub = np.broadcast_arrays(lb, ub)
    except ValueError:
        raise ValueError(problem) from None
    if not ((lb <= ub) & (lb < np.inf) & (ub > -np.inf)).all():
        raise ValueError(problem)
    return lb, ub
