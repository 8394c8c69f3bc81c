"""With several objectives: the feasible results that none dominates, and whether they gain."""

from typing import NamedTuple

import numpy as np

from optplugins._numerics.arrays import Bools, Floats, Ints
from optplugins._numerics.pareto import Scale, advantages, is_nondominated

_FEWEST_WAITING, _WAITING_PER_MEMBER = 256, 4  # rows
_LEAST_GAIN = 0.0025  # of the front's extent; a front can be filled for ever, but to no purpose
_MOST_PAIRS = 1_000_000  # compared at once


class Members(NamedTuple):
    """Results as told, in that order. Their `numbers` count the rows that were forgotten, too."""

    ids: Ints
    numbers: Ints
    x: Floats
    y: Floats

    def rows(self, rows: Bools | Ints) -> "Members":
        return Members(self.ids[rows], self.numbers[rows], self.x[rows], self.y[rows])


class Front:
    """It holds copies, so `max_history` cannot take a member.

    New rows wait until they far outnumber the members or someone looks, so that the cost per result
    hardly grows with the front. When they are sorted out has no effect on what remains.
    """

    def __init__(self, n_objectives: int) -> None:
        self._n_objectives = n_objectives
        self._parts: list[Members] = []
        self._n_members = self._n_waiting = 0

    def __bool__(self) -> bool:
        return bool(self._parts)

    def offer(self, feasible: Members) -> None:
        self._parts.append(feasible)
        self._n_waiting += len(feasible.ids)
        if self._n_waiting >= max(_FEWEST_WAITING, _WAITING_PER_MEMBER * self._n_members):
            self.members()

    def members(self) -> Members:
        """It must not be empty."""
        if self._n_waiting:
            merged = Members(*map(np.concatenate, zip(*self._parts, strict=True)))
            self._parts = [merged.rows(is_nondominated(merged.y[:, : self._n_objectives]))]
            self._n_members, self._n_waiting = len(self._parts[0].ids), 0
        return self._parts[0]


class FrontProgress:
    """A gain is a point that beats each earlier gain in some objective, by a share of the front."""

    def __init__(self, least_gain: float = _LEAST_GAIN) -> None:
        self._least_gain = least_gain
        self._marks: Floats | None = None
        self._scale: Scale | None = None

    def has_gained(self, f: Floats, error: Floats | float = 0.0) -> bool:
        """Notes these objective vectors. A gain within their `error` is no gain."""
        if len(f) and self._marks is not None and (scale := self._scale) is not None:
            marks = scale(self._marks) - self._least_gain * scale.varies
            parts = np.array_split(scale(f + error), 1 + len(f) * len(marks) // _MOST_PAIRS)
            f = f[np.concatenate([advantages(part, marks).min(axis=1) > 0 for part in parts])]
        if not len(f):
            return False
        f = f if self._marks is None else np.vstack((self._marks, f))
        self._marks = f[is_nondominated(f)]
        self._scale = Scale(self._marks)
        return True
