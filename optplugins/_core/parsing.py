"""Checks the f, g and h that a user tells, and turns them into `Evaluations`."""

from typing import Any

import numpy as np

from optplugins._core.evaluations import Evaluations, Layout
from optplugins._numerics.arrays import Bools, Floats, as_floats

_UNCONSTRAINED = Layout()


def parse_outputs(count: int, f: Any, g: Any, h: Any, n_objectives: int = 1) -> Evaluations:
    """A row with a NaN output or an infinite f has failed. An f of None was skipped."""
    if n_objectives > 1:
        y, skipped = _objective_rows(f, count, n_objectives)
        valid = np.asarray(np.isfinite(y).all(axis=1))
    else:
        f, skipped = _without_none(f, count)
        values = as_floats("f", f)
        if values.size != count or (values.ndim > 1 and len(values) != count):
            raise ValueError(
                f"f must hold one value for each of {count} point(s), got shape {values.shape}; "
                "several objectives need the option n_objectives"
            )
        y, valid = values.reshape(count, 1), np.isfinite(values.reshape(count))
    if skipped is not None:
        valid |= skipped
    if g is None and h is None:
        layout = _UNCONSTRAINED if n_objectives == 1 else Layout(n_objectives)
        return Evaluations.of_outputs(layout, y, valid)
    g, h = _matrix("g", g, count), _matrix("h", h, count)
    y = np.concatenate((y, g, h), axis=1)
    valid &= ~np.isnan(y[:, n_objectives:]).any(axis=1)
    return Evaluations.of_outputs(Layout(n_objectives, g.shape[1], h.shape[1]), y, valid)


def _objective_rows(f: Any, count: int, width: int) -> tuple[Floats, Bools | None]:
    """One None, NaN or infinity may stand for a whole row."""
    if isinstance(f, np.ndarray) and f.dtype.kind == "O":
        f = f.tolist()
    f, skipped = [None] * count if f is None else f, None
    if isinstance(f, list | tuple) and len(f) == count:
        skipped = np.array([row is None for row in f], dtype=bool)
        f = [np.full(width, np.nan) if row is None or _is_failure(row) else row for row in f]
    values = as_floats("f", f)
    if values.shape in ((), (count,), (count, 1)) and not np.isfinite(values).any():
        return np.full((count, width), np.nan), skipped
    if values.size != count * width or (count > 1 and len(values) != count):
        raise ValueError(
            f"f must hold {width} values (n_objectives) for each of {count} point(s), "
            f"got shape {values.shape}"
        )
    return values.reshape(count, width), skipped


def _is_failure(row: Any) -> bool:
    return isinstance(row, float | np.floating) and not np.isfinite(row)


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
