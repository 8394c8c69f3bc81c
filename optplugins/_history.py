"""The record of evaluations: `Archive` keeps it, `History` shows it to users."""

from functools import cached_property
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from optplugins._arrays import Bools, Floats, Ints, key_rows
from optplugins._outputs import Outputs, largest_excess

ADDED = -1  # the id of a result that came through add()


class Archive:
    """Rows are only appended, so a `History` can share them instead of copying."""

    def __init__(self, limit: int | None) -> None:
        self.limit = limit
        self.keys: list[bytes] = []
        self.known: set[bytes] = set()  # the keys for which `find` has a row
        self.widths: tuple[int, int] | None = None  # of g and h, known from the first valid result
        self._ids = np.zeros(0, dtype=np.int64)
        self._failed = np.zeros(0, dtype=bool)
        self._values = np.zeros((0, 1))  # f, then g, then h
        self._row_of: dict[bytes, int] = {}  # seldom needed, so filled on demand
        self._indexed = 0

    def check_widths(self, outputs: Outputs) -> None:
        widths = (outputs.g.shape[1], outputs.h.shape[1])
        if self.widths in (None, widths) or outputs.failed.all():
            return
        for name, now, before in zip("gh", widths, self.widths or (), strict=True):
            if now != before:
                raise ValueError(
                    f"the number of constraints changed: {name} has {now} value(s) per point, "
                    f"but earlier results had {before}"
                )

    def append(self, ids: list[int], keys: list[bytes], outputs: Outputs) -> None:
        start, stop = len(self.keys), len(self.keys) + len(keys)
        failures = np.count_nonzero(outputs.failed)
        if self.widths is None and failures < len(keys):
            self.widths = (outputs.g.shape[1], outputs.h.shape[1])
            self._values = np.full((len(self._ids), 1 + sum(self.widths)), np.nan)
        if stop > len(self._ids):
            self._move(0, capacity=stop + stop // 2)
        self._ids[start:stop] = ids
        self._failed[start:stop] = outputs.failed
        values = self._values[start:stop]
        if self.widths == (0, 0):
            values[:, 0] = outputs.f
        elif failures < len(keys):
            np.concatenate((outputs.f[:, None], outputs.g, outputs.h), axis=1, out=values)
        if failures:
            values[outputs.failed] = np.nan
        self.known.update(keys)
        self.keys += keys

    def alias(self, keys: list[bytes]) -> None:
        """Let the last rows be found under these keys too."""
        row_of = self._index()
        for row, key in enumerate(keys, len(self.keys) - len(keys)):
            row_of.setdefault(key, row)
        self.known.update(keys)

    def find(self, keys: list[bytes]) -> Outputs:
        """The outputs under those of `keys` that are recorded."""
        start = len(self.keys) - len(keys)
        if self.keys[start:] == keys:
            return self.outputs(slice(start, len(self.keys)))
        rows = [row for row in map(self._index().get, keys) if row is not None]
        return self.outputs(np.array(rows, dtype=np.int64))

    def outputs(self, rows: Ints | slice) -> Outputs:
        values = self._values[rows]
        split = 1 + (self.widths[0] if self.widths else 0)
        return Outputs(values[:, 0], values[:, 1:split], values[:, split:], self._failed[rows])

    def trim(self) -> None:
        """Forget the oldest rows once there are twice as many as the limit."""
        if self.limit is not None and len(self.keys) >= 2 * self.limit:
            first = len(self.keys) - self.limit
            self._move(first, capacity=2 * self.limit)
            self.keys = self.keys[first:]
            self.known, self._row_of, self._indexed = set(self.keys), {}, 0

    def history(self, width: int, ineq_tol: float, eq_tol: float) -> "History":
        stop = len(self.keys)
        rows = slice(max(0, stop - (self.limit or stop)), stop)
        return History(
            self._ids[rows], self.outputs(rows), self.keys, rows, width, (ineq_tol, eq_tol)
        )

    def _index(self) -> dict[bytes, int]:
        self._row_of.update(zip(self.keys[self._indexed :], count(self._indexed)))
        self._indexed = len(self.keys)
        return self._row_of

    def _move(self, first: int, capacity: int) -> None:
        def moved(column: NDArray[Any]) -> NDArray[Any]:
            kept = column[first : len(self.keys)]
            fresh = np.zeros((capacity, *column.shape[1:]), dtype=column.dtype)
            fresh[: len(kept)] = kept
            return fresh

        self._ids, self._failed, self._values = map(moved, (self._ids, self._failed, self._values))


class History:
    """Every result in the order told, as read-only columns.

    `ids` is -1 for results from `add`. `f`, `g` and `h` are NaN where `failed`; `f` is also NaN
    where the objective was skipped.
    """

    def __init__(
        self,
        ids: Ints,
        outputs: Outputs,
        keys: list[bytes],
        rows: slice,
        width: int,
        tolerances: tuple[float, float],
    ) -> None:
        self.ids, self.failed = ids, outputs.failed
        self.f, self.g, self.h = outputs.f, outputs.g, outputs.h
        for column in (self.ids, self.failed, self.f, self.g, self.h):
            column.flags.writeable = False
        self._keys, self._rows, self._width, self._tolerances = keys, rows, width, tolerances

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        return f"<History of {len(self)} results>"

    @cached_property
    def x(self) -> Floats:
        """The designs, one per row."""
        return key_rows(self._keys[self._rows], self._width)

    @cached_property
    def max_violation(self) -> Floats:
        """The largest of max(g, 0) and abs(h); NaN where `failed`."""
        return np.where(self.failed, np.nan, largest_excess(self.g, self.h))

    @cached_property
    def feasible(self) -> Bools:
        """Whether every constraint holds within its tolerance."""
        within: Bools = largest_excess(self.g, self.h, *self._tolerances) == 0
        return within & ~self.failed
