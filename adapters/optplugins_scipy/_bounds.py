"""SciPy's forms of bounds and starting points, as the core's variables."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from scipy.optimize import Bounds

from optplugins import Integer, Real
from optplugins._hosts import Bools, Floats, Space, Variable, as_floats, parse_bounds

_WHY_FINITE = "a global search needs a finite (lo, hi) for every variable"


def variables_of(bounds: Any, n: int | None = None) -> list[Variable]:
    """One variable per pair; a single pair is repeated `n` times, as SciPy does."""
    if isinstance(bounds, Bounds):
        bounds = zip(*np.broadcast_arrays(bounds.lb, bounds.ub), strict=True)
    if not isinstance(bounds, Iterable) or isinstance(bounds, str | Mapping):
        raise ValueError(f"bounds must be pairs or a Bounds, got {bounds!r}: {_WHY_FINITE}")
    variables = list(parse_bounds([_limits(i, bound) for i, bound in enumerate(bounds)]).values())
    return variables * n if n and len(variables) == 1 else variables


def with_integers(variables: list[Variable], integrality: Any) -> list[Variable]:
    """Restrict the marked variables to the whole numbers within their bounds."""
    if integrality is None:
        return variables
    try:
        marks = np.broadcast_to(as_floats("integrality", integrality), len(variables)) != 0
    except ValueError:
        raise ValueError(
            f"integrality must hold one flag, or one for each of {len(variables)} variables, "
            f"got {integrality!r}"
        ) from None
    return [_whole(i, v) if marks[i] else v for i, v in enumerate(variables)]


def box(variables: list[Variable]) -> tuple[Floats, Floats]:
    """The lowest and the highest value that each entry of x can take."""
    space = Space(variables)
    lo, hi = space.decode(np.outer([0.0, 1.0], np.ones(len(space.levels))))
    return lo, hi


def checked_start(x0: Any, variables: list[Variable]) -> Floats:
    """A copy of `x0`, as one row."""
    start = np.atleast_1d(as_floats("x0", x0))
    if start.shape != (len(variables),) or np.isnan(start).any():
        raise ValueError(
            f"x0 must hold one number for each of the {len(variables)} bounds, got {x0!r}"
        )
    return start[None]


def continuous(variables: list[Variable]) -> Bools:
    """Which variables can move by small steps."""
    return np.array([isinstance(v, Real) and v.lo < v.hi for v in variables])


def made_valid(rows: Floats, variables: list[Variable]) -> Floats:
    """Points clipped to the bounds, with discrete variables moved to a neighbouring value."""
    space, clipped = Space(variables), np.clip(rows, *box(variables))
    return np.where(continuous(variables), clipped, space.decode(space.encode(clipped)))


def _limits(index: int, bound: Any) -> Any:
    if isinstance(bound, Variable) or not isinstance(bound, Iterable):
        return bound
    # SciPy lets a limit be an array with one element.
    limits = tuple(np.asarray(limit).item() if np.size(limit) == 1 else limit for limit in bound)
    if any(not np.ndim(limit) and limit in (None, -math.inf, math.inf) for limit in limits):
        raise ValueError(f"bounds[{index}] is {limits!r}, but {_WHY_FINITE}")
    return limits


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
