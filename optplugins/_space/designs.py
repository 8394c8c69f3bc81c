"""Checks the designs that a user gives, and turns them into rows of numbers."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from optplugins._numerics.arrays import Floats, as_floats
from optplugins._numerics.messages import brief, some
from optplugins._space.domain import Domain
from optplugins._space.labels import columns_of, labels_of
from optplugins._space.variables import Choice, is_number


def parse_designs(domain: Domain, name: str, given: Any, *, anywhere: bool = False) -> Floats:
    """One design or several, as rows, by name or with labels.

    They must lie within the bounds, unless `anywhere` is set. Linear constraints are not checked.
    """
    x = _rows(domain, name, given)
    if not (finite := np.isfinite(x)).all():
        raise _bad_value(domain, name, x, ~finite, "which is not a finite number")
    x = domain.positions.tidied(x)
    if not (wrong := domain.positions.nearest(x) != x).any():
        return x
    if anywhere:  # but an index stands for nothing beyond the list
        for column, values in domain.codes.items():
            wrong[:, column] = ~np.isin(x[:, column], np.arange(len(values)))
        wrong &= domain.positions.unordered
    if wrong.any():
        raise _bad_value(domain, name, x, wrong)
    return x


def _rows(domain: Domain, name: str, given: Any) -> Floats:
    width = domain.width
    if isinstance(given, Mapping):
        given = [given]
    if (labelled := _labelled(domain, name, given, name)) is not None:
        given = labelled
    elif isinstance(given, list | tuple):
        given = [
            _row(domain, name, one, _where(name, row, len(given))) for row, one in enumerate(given)
        ]
    x = as_floats(name, given)
    if x.shape == (0,) or (x.ndim < 2 and width == 1):
        x = x.reshape(-1, width)
    if x.ndim not in (1, 2) or x.shape[-1] != width:
        raise ValueError(
            f"{name} must have {width} values per point, got {brief(given)} of shape {x.shape}"
        )
    return np.atleast_2d(x)


def _row(domain: Domain, name: str, given: Any, where: str) -> Any:
    """An entry of a list: a design in any form, or just a number."""
    if isinstance(given, float | int):
        return given
    if not isinstance(given, Mapping):
        rows = _labelled(domain, name, given, where)
        return given if rows is None else rows[0] if len(rows) == 1 else rows
    names = domain.variables
    if given.keys() != names.keys():
        missing, extra = [n for n in names if n not in given], [n for n in given if n not in names]
        faults = [f"lacks {some(missing)}"] * bool(missing) + [f"has {some(extra)}"] * bool(extra)
        raise ValueError(f"{where} must name the variables, but {' and '.join(faults)}")
    return [
        _number(domain, column, given[label], where, is_labelled=False)
        for column, label in enumerate(names)
    ]


def _labelled(domain: Domain, name: str, given: Any, where: str) -> list[list[Any]] | None:
    """The rows of labelled data. Where the variables have no names, any labels will do."""
    labels, names = labels_of(given), domain.variables
    if labels is None:
        return None
    if not domain.has_names and not names.keys() <= set(labels):
        is_structured = isinstance(given, np.ndarray | np.void)
        return np.atleast_1d(given).tolist() if is_structured else None
    rows = list(zip(*columns_of(where, given, labels, names).values(), strict=True))
    places = [where] if len(rows) == 1 else [_where(name, i, len(rows)) for i in range(len(rows))]
    return [
        [_number(domain, column, cell, place, is_labelled=True) for column, cell in enumerate(row)]
        for place, row in zip(places, rows, strict=True)
    ]


def _number(domain: Domain, column: int, value: Any, where: str, is_labelled: bool) -> Any:
    """A table may hold an unordered choice's index too, as one made from `history.x` does."""
    if (values := domain.codes.get(column)) is None:
        if isinstance(value, float | int) or not (value is None or isinstance(value, str)):
            return value
        raise ValueError(
            f"{where} gives variable {brief(domain.names[column])} the value {brief(value)}, "
            "which is not a number"
        )
    try:
        return values.index(value)
    except (ValueError, TypeError):
        if is_labelled and is_number(value) and value in range(len(values)):
            return value
    raise ValueError(
        f"{where} gives variable {brief(domain.names[column])} the value {brief(value)}, "
        f"but it must be in {some(values)}"
    )


def _where(name: str, row: int, count: int) -> str:
    return f"row {row} of {name}" if count > 1 else name


def _bad_value(domain: Domain, name: str, x: Floats, wrong: Any, fault: str = "") -> ValueError:
    row, column = np.argwhere(wrong)[0]
    label, positions = domain.names[column], domain.positions
    variable = domain.variables[label]
    if not fault:
        shown = f"Choice({some(variable.values)})" if isinstance(variable, Choice) else variable
        fault = f"outside its bounds {shown}"
        if positions.whole[column]:
            fault += f"; the nearest allowed value is {positions.nearest(x[[row]])[0, column]}"
    return ValueError(
        f"{_where(name, row, len(x))} gives variable {brief(label)} the value {x[row, column]}, "
        + fault
    )
