"""With several objectives: the individuals that make up the front."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np

from optplugins import History
from optplugins._hosts import Floats, is_nondominated, roughly_spread_rows, row_keys

_FEWEST_SHOWN = 100


class FrontMembers:
    """`shown` is an even sample of them, since displays and terminations compare all pairs."""

    def __init__(self, n_objectives: int, generation_size: int) -> None:
        self.shown: list[Any] = []
        self._shown_f = np.empty((0, n_objectives))
        self._most_shown = max(generation_size, _FEWEST_SHOWN)
        self._evaluated: dict[bytes, Any] = {}  # by design and objectives; some are outdated
        self._n_members = 0

    def __deepcopy__(self, memo: dict[int, Any]) -> "FrontMembers":
        """`save_history` copies the algorithm in each generation, and individuals are slow to."""
        twin = copy.copy(self)
        twin._evaluated = dict(self._evaluated)
        return twin

    @property
    def needs_pruning(self) -> bool:
        return len(self._evaluated) > 4 * self._n_members + 50 * self._most_shown

    def offer(self, feasible: Sequence[Any], x: Floats, f: Floats) -> None:
        individuals, every_f = [*self.shown, *feasible], np.vstack((self._shown_f, f))
        rows = np.flatnonzero(is_nondominated(every_f))
        new = rows[rows >= len(self.shown)] - len(self.shown)
        keys = row_keys(np.hstack((x[new], f[new])))
        self._evaluated.update(zip(keys, (feasible[row] for row in new.tolist()), strict=True))
        rows = rows[roughly_spread_rows(every_f[rows], self._most_shown)]
        self.shown, self._shown_f = [individuals[row] for row in rows.tolist()], every_f[rows]

    def of(self, front: History) -> list[Any | None]:
        """The user's own individuals, with all else that they hold; None for an estimate."""
        keys = row_keys(np.hstack((front.x, front.f)))
        self._evaluated = {key: self._evaluated[key] for key in keys if key in self._evaluated}
        self._n_members = len(keys)
        return [self._evaluated.get(key) for key in keys]
