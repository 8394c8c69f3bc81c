"""A parametrization as a row of numbers.

Bounded and integer parameters are searched by value. The others are searched in nevergrad's
standardized data, the offset from the initial value in units of sigma.
"""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import nevergrad as ng
import numpy as np

from optplugins import Choice, Integer, Real
from optplugins._hosts import Floats, Variable

_FIRST_STEP = 1.5  # sigmas: a quarter of a range, as nevergrad's sigma is a sixth of a bounded one
_CERTAIN = 100.0  # a softmax weight that leaves the other options no chance
_NUDGES = (0.0, 1e-15, 1e-13, 1e-11, 1e-9)


class _Kind(Enum):
    VALUE = auto()
    STANDARDIZED = auto()
    SOFTMAX = auto()


@dataclass
class _Leaf:
    """One `Data` parameter: `lo` and `hi` limit its coordinates, and may be infinite."""

    kind: _Kind
    lo: Floats
    hi: Floats
    whole: bool = False
    log: bool = False
    unordered: bool = False
    shape: tuple[int, ...] = (-1,)  # of the value

    def read(self, data: Any, reference: Any) -> Floats:
        if self.kind is _Kind.STANDARDIZED:
            return np.asarray(data.get_standardized_data(reference=reference), dtype=float)
        return _flat_value(data)

    def write(self, data: Any, reference: Any, x: Floats) -> None:
        if self.kind is _Kind.VALUE:
            _set_value(data, self.shape, x.clip(self.lo, self.hi))
            return
        if self.kind is _Kind.SOFTMAX:
            x = _CERTAIN * (x[:, None] == np.arange(self.hi[0] + 1)).ravel()
        data.set_standardized_data(x, reference=reference)


class Coordinates:
    """`variables` are the core's, one for each coordinate."""

    def __init__(self, parametrization: Any) -> None:
        self._parametrization = parametrization
        reference = parametrization.spawn_child()  # a constraint layer cannot be read while frozen
        self._references = ng.p.helpers.list_data(reference)
        choices = {
            id(parameter.indices): parameter
            for _, parameter in ng.p.helpers.flatten(reference)
            if isinstance(parameter, ng.p.Choice | ng.p.TransitionChoice)
        }
        self._leaves = [
            _choice(choices[id(data)]) if id(data) in choices else _numbers(data)
            for data in self._references
        ]
        self._ends = np.cumsum([len(leaf.lo) for leaf in self._leaves]).tolist()
        owners = [leaf for leaf in self._leaves for _ in leaf.lo]
        whole = np.array([leaf.whole for leaf in owners])
        lo = np.concatenate([leaf.lo for leaf in self._leaves])
        hi = np.concatenate([leaf.hi for leaf in self._leaves])
        # The slack undoes the nudge of `_settable_bounds`.
        self.lo: Floats = np.where(whole, np.ceil(lo - 1e-6), lo)
        self.hi: Floats = np.where(whole, np.floor(hi + 1e-6), hi)
        scales = np.concatenate(list(map(_scales, self._leaves, self._references)))
        self.variables = list(map(_variable, owners, self.lo, self.hi, scales))

    def candidate(self, x: Floats) -> Any:
        child = self._parametrization.spawn_child()
        parts = zip(self._leaves, ng.p.helpers.list_data(child), self._references, strict=True)
        for (leaf, data, reference), end in zip(parts, self._ends, strict=True):
            leaf.write(data, reference, x[end - len(leaf.lo) : end])
        return child

    def of(self, candidate: Any) -> Floats:
        parts = zip(self._leaves, ng.p.helpers.list_data(candidate), self._references, strict=True)
        x: Floats = np.concatenate([leaf.read(data, reference) for leaf, data, reference in parts])
        if len(x) != len(self.lo) or np.isnan(x).any():
            raise ValueError(f"candidate {candidate} does not fit {self._parametrization.name}")
        return x.clip(self.lo, self.hi)


def _variable(leaf: _Leaf, lo: float, hi: float, scale: float) -> Variable:
    if leaf.unordered:
        return Choice(map(str, range(int(hi) + 1)))  # the core would order numbers
    kind = Integer if leaf.whole else Real
    return kind(lo, hi, leaf.log, scale=scale if np.isinf([lo, hi]).any() else None)


def _scales(leaf: _Leaf, data: Any) -> Floats:
    if leaf.kind is _Kind.VALUE and leaf.whole:
        sigma = np.broadcast_to(data.sigma.value, np.shape(data.value)).ravel()
        return np.asarray(_FIRST_STEP * np.maximum(sigma, 1.0))
    return np.full(len(leaf.lo), _FIRST_STEP)


def _choice(choice: Any) -> _Leaf:
    first = np.zeros(np.size(choice.indices.value))
    softmax = isinstance(choice, ng.p.Choice)
    unordered = softmax or _is_unordered(choice)
    kind = _Kind.SOFTMAX if softmax else _Kind.VALUE
    return _Leaf(kind, first, first + len(choice) - 1, whole=True, unordered=unordered)


def _is_unordered(choice: Any) -> bool:
    """With `ordered=False`, standardized data count from the middle option, not the reference."""
    first = choice.spawn_child()
    first.indices.value = np.zeros_like(first.indices.value)
    return bool(first.get_standardized_data(reference=first).any())


def _numbers(data: Any) -> _Leaf:
    limits = _settable_bounds(data)
    if limits is None:
        endless = np.full(data.dimension, np.inf)
        return _Leaf(_Kind.STANDARDIZED, -endless, endless)
    lo, hi = limits
    bounded = bool(np.isfinite(limits).all())
    if bounded or data.integer:
        log = bounded and _is_log(data, lo, hi)
        return _Leaf(_Kind.VALUE, lo, hi, data.integer, log, shape=np.shape(data.value))
    return _Leaf(_Kind.STANDARDIZED, *_standardized_bounds(data, lo, hi))


def _settable_bounds(data: Any) -> tuple[Floats, Floats] | None:
    """The bounds of the value, moved inwards until rounding lets them be assigned.

    None if they do not describe the parameter, as with angles or an even power.
    """
    value = _flat_value(data)
    if value.size != data.dimension:
        return None
    lo, hi = (
        np.broadcast_to(missing if bound is None else bound, np.shape(data.value) or 1).ravel()
        for bound, missing in zip(data.bounds, (-np.inf, np.inf), strict=True)
    )
    if not _increases(data):  # then nevergrad reports the bounds the other way round
        lo, hi = np.where(np.isinf(hi), -np.inf, hi), np.where(np.isinf(lo), np.inf, lo)
    slack = 1e-9 * np.abs(value)
    if not ((lo < hi) & (lo <= value + slack) & (value - slack <= hi)).all():
        return None
    for nudge in _NUDGES:
        inner_lo, inner_hi = _nudged(lo, hi, nudge), _nudged(hi, lo, nudge)
        try:
            if all(np.isfinite(_standardized(data, b)).all() for b in (inner_lo, inner_hi)):
                return inner_lo, inner_hi
        except ValueError:
            continue
    return None


def _nudged(bound: Floats, other: Floats, nudge: float) -> Floats:
    """Move by a share of the bound's size; a bound of 0, of the range's."""
    size = np.abs(np.where(bound == 0, other, bound))
    moved: Floats = bound + nudge * np.sign(other - bound) * np.where(np.isinf(size), 1.0, size)
    return moved


def _increases(data: Any) -> bool:
    """Whether the value grows with the standardized data."""
    for step in (1e-3, 1.0, -1.0):  # a small step may be rounded away, a large one bounce back
        child = _at(data, np.full(data.dimension, step))
        moves = child.get_standardized_data(reference=data)
        slopes = np.sign(moves) * np.sign(_flat_value(child) - _flat_value(data))
        if slopes.any():
            return bool(slopes.sum() >= 0)
    return True


def _is_log(data: Any, lo: Floats, hi: Floats) -> bool:
    """Whether halfway between the bounds, in standardized data, lies their geometric mean."""
    if (lo <= 0).any():
        return False
    middle = _flat_value(_at(data, (_standardized(data, lo) + _standardized(data, hi)) / 2))
    geometric, arithmetic = np.sqrt(lo) * np.sqrt(hi), lo / 2 + hi / 2
    return bool((np.abs(middle - geometric) < np.abs(middle - arithmetic)).all())


def _standardized_bounds(data: Any, lo: Floats, hi: Floats) -> tuple[Floats, Floats]:
    sign = 1.0 if _increases(data) else -1.0
    ends = [
        np.where(np.isinf(bound), sign * bound, _standardized(data, bound)) for bound in (lo, hi)
    ]
    return np.minimum(*ends), np.maximum(*ends)


def _standardized(data: Any, value: Floats) -> Floats:
    """The standardized data of a value; 0 where it is infinite."""
    child = data.spawn_child()
    with np.errstate(all="ignore"):
        _set_value(child, np.shape(data.value), np.where(np.isinf(value), _flat_value(data), value))
        return np.asarray(child.get_standardized_data(reference=data), dtype=float)


def _at(data: Any, standardized: Floats) -> Any:
    return data.spawn_child().set_standardized_data(standardized, reference=data)


def _flat_value(data: Any) -> Floats:
    return np.asarray(data.value, dtype=float).ravel()


def _set_value(data: Any, shape: tuple[int, ...], value: Floats) -> None:
    data.value = value.reshape(shape) if shape else float(value[0])
