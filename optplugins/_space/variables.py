"""The kinds of variable a user can declare."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real as RealNumber
from typing import Any, TypeAlias

import numpy as np

from optplugins._numerics.arrays import Floats

_LARGEST_EXACT_INTEGER = 2**53


def is_number(value: object) -> bool:
    return isinstance(value, RealNumber) and not isinstance(value, bool)


def _check_range(lo: Any, hi: Any, log: bool) -> None:
    if not (is_number(lo) and is_number(hi) and math.isfinite(lo) and math.isfinite(hi)):
        raise ValueError(f"lo and hi must be finite numbers, got ({lo!r}, {hi!r})")
    if lo > hi:
        raise ValueError(f"lo must not exceed hi, got ({lo}, {hi})")
    if math.isinf(float(hi) - float(lo)):
        raise ValueError(f"hi - lo must be a finite number, got ({lo}, {hi})")
    if log and lo <= 0:
        raise ValueError(f"log=True needs lo > 0, got ({lo}, {hi})")


@dataclass(frozen=True)
class Real:
    """A number from `lo` to `hi`, searched on a logarithmic scale if `log` is set."""

    lo: float
    hi: float
    log: bool = False

    def __post_init__(self) -> None:
        _check_range(self.lo, self.hi, self.log)
        object.__setattr__(self, "lo", float(self.lo))
        object.__setattr__(self, "hi", float(self.hi))


@dataclass(frozen=True)
class Integer:
    """A whole number from `lo` to `hi`, both included."""

    lo: int
    hi: int
    log: bool = False

    def __post_init__(self) -> None:
        _check_range(self.lo, self.hi, self.log)
        if self.lo % 1 or self.hi % 1 or max(-self.lo, self.hi) > _LARGEST_EXACT_INTEGER:
            raise ValueError(
                f"Integer needs whole limits within +-2**53, got ({self.lo}, {self.hi})"
            )
        object.__setattr__(self, "lo", int(self.lo))
        object.__setattr__(self, "hi", int(self.hi))


@dataclass(frozen=True, init=False)
class Choice:
    """One of `values`. Numbers are searched in order of size; other values have no order."""

    values: tuple[Any, ...]

    def __init__(self, values: Iterable[Any]) -> None:
        # A set's order changes from one process to the next, and the search with it.
        if isinstance(values, str | bytes | set | frozenset) or not isinstance(values, Iterable):
            raise ValueError(f"Choice needs a list of values, got {values!r}")
        items = tuple(item.item() if isinstance(item, np.generic) else item for item in values)
        if not items:
            raise ValueError(f"Choice needs at least one value, got {values!r}")
        object.__setattr__(self, "values", items)
        if is_numeric(self) and not all(map(math.isfinite, items)):
            raise ValueError(f"Choice values must be finite, got {values!r}")
        plain = [item for item in items if isinstance(item, str) or is_number(item)]
        if len(set(plain)) < len(plain):
            raise ValueError(f"Choice values must differ from each other, got {values!r}")


def is_numeric(choice: Choice) -> bool:
    return all(map(is_number, choice.values))


Variable: TypeAlias = Real | Integer | Choice
Bound: TypeAlias = Variable | Sequence[float] | Floats
Bounds: TypeAlias = Sequence[Bound] | Mapping[str, Bound] | Floats


def parse_bounds(bounds: Bounds) -> dict[str, Variable]:
    """Name each variable (`x0`, `x1`, ... in a sequence) and turn pairs into `Real`."""
    if isinstance(bounds, Mapping):
        if not all(isinstance(name, str) for name in bounds):
            raise ValueError(f"bounds must be keyed by names, got {list(bounds)!r}")
        variables = {name: _parse_bound(name, bound) for name, bound in bounds.items()}
    elif isinstance(bounds, Iterable) and not isinstance(bounds, str):
        variables = {f"x{i}": _parse_bound(i, bound) for i, bound in enumerate(bounds)}
    else:
        variables = {}
    if not variables:
        raise ValueError(f"bounds must give (lo, hi) for at least one variable, got {bounds!r}")
    return variables


def _parse_bound(where: str | int, bound: Any) -> Variable:
    if isinstance(bound, Variable):
        return bound
    try:
        lo, hi = bound.tolist() if isinstance(bound, np.ndarray) else bound
    except (TypeError, ValueError):
        raise ValueError(
            f"bounds[{where!r}] must be (lo, hi), Real, Integer or Choice, got {bound!r}"
        ) from None
    try:
        return Real(lo, hi)
    except ValueError as error:
        raise ValueError(f"bounds[{where!r}]: {error}") from None
