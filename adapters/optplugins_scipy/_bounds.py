"""SciPy's forms of bounds and starting points, as the core's variables."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from scipy.optimize import Bounds

from optplugins import Integer, Real
from optplugins._hosts import (
    Bools,
    Domain,
    Floats,
    Variable,
    as_floats,
    brief,
    nearest_allowed,
    parse_bounds,
)


def variables_of(bounds: Any, n: int | None = None) -> list[Variable]:
    """One variable per pair; a single pair is repeated `n` times, as SciPy does."""
    if bounds is None and n:
        bounds = [(None, None)]
    if isinstance(bounds, Bounds):
        bounds = zip(*np.broadcast_arrays(bounds.lb, bounds.ub), strict=True)
    if not isinstance(bounds, Iterable) or isinstance(bounds, str | Mapping):
        raise ValueError(
            f"bounds must be pairs or a Bounds, got {brief(bounds)}; only minimize with an x0 "
            "does without"
        )
    variables = list(parse_bounds(list(map(_limits, bounds))).values())
    return variables * n if n and len(variables) == 1 else variables


def finite(variables: list[Variable]) -> list[Variable]:
    """As SciPy's own `differential_evolution` demands, for its first population."""
    for index in np.flatnonzero(np.isinf(box(variables)).any(axis=0)):
        raise ValueError(
            f"bounds[{index}] is {variables[index]}, but differential_evolution needs a finite "
            "(lo, hi) for every variable; minimize with method=de does not"
        )
    return variables


def with_integers(variables: list[Variable], integrality: Any) -> list[Variable]:
    """Restrict the marked variables to the whole numbers within their bounds."""
    if integrality is None:
        return variables
    try:
        marks = np.broadcast_to(as_floats("integrality", integrality), len(variables)) != 0
    except ValueError:
        raise ValueError(
            f"integrality must hold one flag, or one for each of {len(variables)} variables, "
            f"got {brief(integrality)}"
        ) from None
    return [_whole(i, v) if marks[i] else v for i, v in enumerate(variables)]


def box(variables: list[Variable]) -> tuple[Floats, Floats]:
    """The lowest and the highest value that each entry of x can take."""
    positions = Domain(variables).positions
    lo, hi = positions.values(np.array((positions.lo, positions.hi)))
    return lo, hi


def checked_start(x0: Any, variables: list[Variable]) -> Floats:
    """A copy of `x0`, as one row."""
    start = np.atleast_1d(as_floats("x0", x0))
    if start.shape != (len(variables),) or np.isnan(start).any():
        raise ValueError(
            f"x0 must hold one number for each of the {len(variables)} bounds, got {brief(x0)}"
        )
    return start[None]


def continuous(variables: list[Variable]) -> Bools:
    """Which variables can move by small steps."""
    return np.array([isinstance(v, Real) and v.lo < v.hi and not v.step for v in variables])


def made_valid(rows: Floats, variables: list[Variable], linear: Any = None) -> Floats:
    """The nearest points that the bounds, the discrete values and `linear` allow."""
    domain = Domain(variables, linear)
    rows = domain.positions.nearest(rows)
    is_kept = domain.linear is None or not np.isfinite(rows).all() or domain.allows(rows).all()
    return rows if is_kept else nearest_allowed(domain, rows)


def _limits(bound: Any) -> Any:
    if isinstance(bound, Variable) or not isinstance(bound, Iterable):
        return bound
    # SciPy lets a limit be an array with one element.
    return tuple(np.asarray(limit).item() if np.size(limit) == 1 else limit for limit in bound)


def _whole(index: int, variable: Variable) -> Variable:
    if not isinstance(variable, Real):
        return variable
    lo, hi = math.ceil(variable.lo), math.floor(variable.hi)
    if lo > hi:
        raise ValueError(
            f"integrality marks variable {index}, but there is no integer within its bounds "
            f"({variable.lo}, {variable.hi})"
        )
    return Integer(lo, hi, log=variable.log)
