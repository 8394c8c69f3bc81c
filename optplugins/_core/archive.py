"""Keeps every result under its design's key."""

from collections import defaultdict
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from optplugins._core.evaluations import Evaluations, Layout
from optplugins._core.history import History
from optplugins._core.opposites import Pairs
from optplugins._numerics.arrays import Bools, Floats, Ints, key_rows
from optplugins._space.domain import Domain


class Archive:
    """Rows are never changed in place, so a `History` can share them instead of copying."""

    def __init__(self, layout: Layout, limit: int | None) -> None:
        self.layout = layout
        self.limit = limit
        self.keys: list[bytes] = []
        self.known: set[bytes] = set()  # the keys for which `find` has a row
        self.n_forgotten = 0
        self._layout_is_final = False  # the first valid result fixes the number of constraints
        self._ids = np.zeros(0, dtype=np.int64)
        self._valid = np.zeros(0, dtype=bool)
        self._y = np.zeros((0, layout.width))
        self._row_of: dict[bytes, int] = {}  # seldom needed, so filled on demand
        self._indexed = 0

    @property
    def ids(self) -> Ints:
        return self._ids[: len(self.keys)]

    def conformed(self, told: Evaluations) -> Evaluations:
        """`told` in the layout that the archive would have with it. Changes nothing.

        Failures may come with any number of constraints, but valid results must all agree.
        """
        layout, given = self.layout, told.layout
        differs = (given.n_ineq, given.n_eq) != (layout.n_ineq, layout.n_eq)
        if differs and told.valid.any():
            if self._layout_is_final:
                raise ValueError(_changed_count(layout, given))
            layout = layout._replace(n_ineq=given.n_ineq, n_eq=given.n_eq)
        elif differs and not self._layout_is_final:  # make room for what the failures did give
            layout = layout._replace(
                n_ineq=max(layout.n_ineq, _informative_width(told.g)),
                n_eq=max(layout.n_eq, _informative_width(told.h)),
            )
        return told.laid_out_as(layout)

    def append(self, ids: list[int], keys: list[bytes], told: Evaluations) -> int:
        """`told` must come from `conformed`. Returns the number of its failures."""
        start, stop = len(self.keys), len(self.keys) + len(keys)
        if told.layout != self.layout:
            self._y = self._rows(slice(None)).laid_out_as(told.layout).y
            self.layout = told.layout
        if stop > len(self._ids):
            self._move(slice(0, start), capacity=stop + stop // 2)
        self._ids[start:stop] = ids
        self._valid[start:stop] = told.valid
        self._y[start:stop] = told.y
        n_failed = len(keys) - int(np.count_nonzero(told.valid))
        if n_failed:  # an infinite f marks a failure, and is no value to rank or model
            objectives = self._y[start:stop, : self.layout.n_objectives]
            objectives[np.isinf(objectives)] = np.nan
        self._layout_is_final |= n_failed < len(keys)
        self.known.update(keys)
        self.keys += keys
        return n_failed

    def alias(self, keys: list[bytes]) -> None:
        """Let the last rows be found under these keys too."""
        row_of = self._index()
        for row, key in enumerate(keys, len(self.keys) - len(keys)):
            row_of.setdefault(key, row)
        self.known.update(keys)

    def find(self, keys: list[bytes]) -> Evaluations:
        """The results under those of `keys` that are recorded.

        A key that is given several times gets the design's last few results, if it has that many.
        """
        start = len(self.keys) - len(keys)
        if self.keys[start:] == keys:
            return self._rows(slice(start, len(self.keys)))
        row_of, latest = self._index(), defaultdict(list)
        if len(set(keys)) < len(keys):
            for row in range(max(start, 0), len(self.keys)):
                latest[self.keys[row]].append(row)
        rows = [latest[key].pop() if latest[key] else row_of[key] for key in keys if key in row_of]
        return self._rows(np.array(rows, dtype=np.int64))

    def last(self, count: int, width: int) -> Evaluations:
        """The newest results, with their designs."""
        results = self._rows(slice(max(0, len(self.keys) - count), len(self.keys)))
        results.x = key_rows(self.keys[max(0, len(self.keys) - count) :], width)
        return results

    def trim(self) -> None:
        """Forget the oldest rows once there are twice as many as the limit."""
        if self.limit is not None and len(self.keys) >= 2 * self.limit:
            first = len(self.keys) - self.limit
            self._move(slice(first, len(self.keys)), capacity=2 * self.limit)
            self.rekey(self.keys[first:])
            self.n_forgotten += first

    def remove(self, goes: Bools) -> int:
        """Returns the number of failures among the rows that go."""
        kept = np.flatnonzero(~goes)
        n_failed = int(np.count_nonzero(goes & ~self._valid[: len(goes)]))
        self._move(kept, capacity=len(goes))
        self.rekey([self.keys[row] for row in kept.tolist()])
        self._layout_is_final &= bool(self.n_forgotten or self._valid.any())
        return n_failed

    def rekey(self, keys: list[bytes]) -> None:
        """Put a key in place of each row's own."""
        self.keys, self.known, self._row_of, self._indexed = keys, set(keys), {}, 0

    def history(self, domain: Domain, pairs: Pairs | None, has_barred: bool) -> History:
        stop = len(self.keys)
        rows = slice(max(0, stop - (self.limit or stop)), stop)
        # Nothing may be allocated per row, since a callback asks for the history after each tell.
        y, no_refusals = self._y[rows], np.broadcast_to(0.0, stop - rows.start)
        shared = Evaluations(self.layout, y, self._valid[rows], no_refusals, y[:, :0], y[:, :0])
        return History(self._ids[rows], shared, self.keys, rows, domain, pairs, has_barred)

    def _rows(self, rows: Ints | slice) -> Evaluations:
        return Evaluations.of_outputs(self.layout, self._y[rows], self._valid[rows])

    def _index(self) -> dict[bytes, int]:
        self._row_of.update(zip(self.keys[self._indexed :], count(self._indexed)))
        self._indexed = len(self.keys)
        return self._row_of

    def _move(self, rows: Ints | slice, capacity: int) -> None:
        def moved(column: NDArray[Any]) -> NDArray[Any]:
            kept = column[rows]
            fresh = np.zeros((capacity, *column.shape[1:]), dtype=column.dtype)
            fresh[: len(kept)] = kept
            return fresh

        self._ids, self._valid, self._y = map(moved, (self._ids, self._valid, self._y))


def _informative_width(block: Floats) -> int:
    return 0 if np.isnan(block).all() else block.shape[1]


def _changed_count(before: Layout, now: Layout) -> str:
    name, old, new = "g", before.n_ineq, now.n_ineq
    if old == new:
        name, old, new = "h", before.n_eq, now.n_eq
    return (
        f"the number of constraints changed: {name} has {new} value(s) per point, "
        f"but earlier results had {old}"
    )
