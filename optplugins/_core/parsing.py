"""Checks the f, g and h that a user tells, and turns them into `Evaluations`."""

from typing import Any

import numpy as np

from optplugins._core.evaluations import Evaluations, Layout
from optplugins._numerics.arrays import Bools, Floats, as_floats

_UNCONSTRAINED = Layout()


def parse_outputs(count: int, f: Any, g: Any, h: Any) -> Evaluations:
    """A row with a NaN output or an infinite f has failed. An f of None was skipped."""
    f, skipped = _without_none(f, count)
    values = as_floats("f", f)
    if values.size != count or (values.ndim > 1 and len(values) != count):
        raise ValueError(
            f"f must hold one value for each of {count} point(s), got shape {values.shape}; "
            "several objectives are not supported"
        )
    y, valid = values.reshape(count, 1), np.isfinite(values.reshape(count))
    if skipped is not None:
        valid |= skipped
    if g is None and h is None:
        return Evaluations.of_outputs(_UNCONSTRAINED, y, valid)
    g, h = _matrix("g", g, count), _matrix("h", h, count)
    y = np.concatenate((y, g, h), axis=1)
    valid &= ~np.isnan(y[:, 1:]).any(axis=1)
    return Evaluations.of_outputs(Layout(n_ineq=g.shape[1], n_eq=h.shape[1]), y, valid)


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
