"""Options are declared as typed dicts; their annotations also drive the checks."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, Literal, TypedDict, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import ArrayLike

from optplugins._numerics.messages import brief, unknown_name
from optplugins._space.linear import Linear
from optplugins._space.variables import is_number

MOST_OBJECTIVES = 10  # with more, hardly any design dominates another


@dataclass(frozen=True)
class Within:
    """The values a numeric option may take, both ends included."""

    lo: float = -math.inf
    hi: float = math.inf

    def __str__(self) -> str:
        if self.hi < math.inf:
            return f" from {self.lo:g} to {self.hi:g}"
        return f" of at least {self.lo:g}" if self.lo > -math.inf else ""


class CommonOptions(TypedDict, total=False):
    """Options of every method. None always stands for the default."""

    max_evals: Annotated[int | None, Within(1)]
    seed: int | np.random.Generator | np.random.RandomState | None
    x0: ArrayLike | Mapping[str, Any] | Sequence[Mapping[str, Any]] | None
    linear: Linear | Sequence[Linear] | Any  # SciPy's LinearConstraint too
    n_objectives: Annotated[int, Within(1, MOST_OBJECTIVES)]
    preset: Literal["tuned", "paper"]
    target: Annotated[float | None, Within()]
    max_time: Annotated[float | None, Within(0)]
    patience: Annotated[int | None, Within(1)]
    ineq_tol: Annotated[float, Within(0)]
    eq_tol: Annotated[float, Within(0)]
    noisy: bool
    max_history: Annotated[int | None, Within(1)]
    journal: str | os.PathLike[str] | None


COMMON_DEFAULTS: CommonOptions = {
    "n_objectives": 1,
    "preset": "tuned",
    "ineq_tol": 0.0,
    "eq_tol": 1e-4,
    "noisy": False,
}


@cache
def declared(options_type: type) -> dict[str, Any]:
    """Each option's annotation, by name."""
    return get_type_hints(options_type, include_extras=True)


def checked_options(options_type: type, given: Mapping[str, Any]) -> dict[str, Any]:
    """The options that are not None, checked and turned into plain Python values."""
    annotations = declared(options_type)
    for name, value in given.items():
        if name not in annotations:
            raise TypeError(
                unknown_name("option", name, annotations) + f" (got {name}={brief(value)})"
            )
    return {
        name: checked(name, value, annotations[name])
        for name, value in given.items()
        if value is not None
    }


def checked(name: str, value: Any, annotation: Any) -> Any:
    """Check a `Literal`, a `bool`, or a number annotated with `Within`; pass anything else."""
    if get_origin(annotation) is Literal and value not in get_args(annotation):
        raise ValueError(unknown_name(name, value, map(str, get_args(annotation))))
    if annotation is bool:
        if not isinstance(value, bool | np.bool_):
            raise ValueError(f"{name} must be True or False, got {brief(value)}")
        return bool(value)
    if get_origin(annotation) is Annotated:
        kind, limits = get_args(annotation)
        return checked_number(name, value, limits, whole=int in (kind, *get_args(kind)))
    return value


def checked_number(name: str, value: Any, limits: Within, *, whole: bool) -> Any:
    in_range = is_number(value) and limits.lo <= value <= limits.hi
    if not in_range or (whole and not (math.isfinite(value) and value % 1 == 0)):
        raise ValueError(f"{name} must be a {'whole ' * whole}number{limits}, got {brief(value)}")
    return int(value) if whole else float(value)


def checked_seed(seed: Any) -> int:
    """A plain integer, so that a run can be stored and repeated even when no seed was given."""
    if seed is None:
        seed = np.random.default_rng()
    if isinstance(seed, np.random.Generator | np.random.RandomState):
        return int.from_bytes(seed.bytes(7), "little")
    return int(checked_number("seed", seed, Within(0), whole=True))
