"""The results of a run, as users see them."""

from functools import cached_property

import numpy as np

from optplugins._core.evaluations import Evaluations
from optplugins._core.ranking import largest_excess
from optplugins._numerics.arrays import Bools, Floats, Ints, key_rows

ADDED = -1  # the id of a result that came through add()


class History:
    """Every result in the order told, as read-only columns.

    `ids` is -1 for results from `add`. Where `failed`, `f`, `g` and `h` hold the outputs that the
    run did give, and NaN for the others. `f` is also NaN where the objective was skipped.
    """

    def __init__(
        self, ids: Ints, evaluations: Evaluations, keys: list[bytes], rows: slice, width: int
    ) -> None:
        self.ids = ids
        self.f, self.g, self.h = evaluations.f, evaluations.g, evaluations.h
        for column in (self.ids, self.f, self.g, self.h):
            column.flags.writeable = False
        self._evaluations, self._keys, self._rows, self._width = evaluations, keys, rows, width

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        return f"<History of {len(self)} results>"

    @cached_property
    def x(self) -> Floats:
        """The designs, one per row."""
        return key_rows(self._keys[self._rows], self._width)

    @cached_property
    def failed(self) -> Bools:
        """Whether the run gave a NaN or an infinite f, or was reported with `fail`."""
        failed = ~self._evaluations.valid
        failed.flags.writeable = False
        return failed

    @cached_property
    def max_violation(self) -> Floats:
        """The largest of max(g, 0) and abs(h); NaN where `failed`."""
        return np.where(self.failed, np.nan, largest_excess(self.g, self.h))

    @cached_property
    def feasible(self) -> Bools:
        """Whether the run did not fail and every constraint holds within its tolerance."""
        return self._evaluations.feasible.copy()
