"""What a simulator returned for some points, checked and brought into one shape."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from optplugins._arrays import Bools, Floats, as_floats


@dataclass(slots=True)
class Outputs:
    """`f` is (k,), `g` (k, m) and `h` (k, p). A NaN f in a row that has not failed was skipped."""

    f: Floats
    g: Floats
    h: Floats
    failed: Bools

    @classmethod
    def parse(cls, count: int, f: Any, g: Any, h: Any) -> "Outputs":
        f, skipped = _without_none(f, count)
        values = as_floats("f", f)
        if values.size != count or (values.ndim > 1 and len(values) != count):
            raise ValueError(
                f"f must hold one value for each of {count} point(s), got shape {values.shape}; "
                "several objectives are not supported"
            )
        values = values.reshape(count)
        failed = ~np.isfinite(values)
        if skipped is not None:
            failed &= ~skipped
        inequalities, equalities = _matrix("g", g, count), _matrix("h", h, count)
        for matrix in (inequalities, equalities):
            if matrix.size:
                failed |= np.isnan(matrix).any(axis=1)
        return cls(values, inequalities, equalities, failed)


def largest_excess(g: Floats, h: Floats, ineq_tol: float = 0.0, eq_tol: float = 0.0) -> Floats:
    """Per row, how far the worst constraint is beyond its tolerance; 0 means feasible."""
    excess = np.zeros(len(g))
    if g.size:
        excess = np.maximum(excess, g.max(axis=1) - ineq_tol)
    if h.size:
        excess = np.maximum(excess, np.abs(h).max(axis=1) - eq_tol)
    return excess


def _without_none(f: Any, count: int) -> tuple[Any, Bools | None]:
    if f is None:
        return np.full(count, np.nan), np.ones(count, dtype=bool)
    if isinstance(f, float) or (isinstance(f, np.ndarray) and f.dtype.kind != "O"):
        return f, None
    if isinstance(f, np.ndarray):
        f = f.tolist()
    if isinstance(f, list | tuple) and any(value is None for value in f):
        skipped = np.array([value is None for value in f])
        return [np.nan if value is None else value for value in f], skipped
    return f, None


def _matrix(name: str, given: Any, count: int) -> Floats:
    if given is None:
        return np.empty((count, 0))
    values = as_floats(name, given)
    if values.size == 0:
        return np.empty((count, 0))
    if (count == 1 and values.ndim < 2) or (values.ndim in (1, 2) and len(values) == count):
        return values.reshape(count, -1)
    raise ValueError(
        f"{name} must hold one row for each of {count} point(s), got shape {values.shape}"
    )
