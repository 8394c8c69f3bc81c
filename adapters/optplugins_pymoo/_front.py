"""With several objectives: the individuals that make up the front."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np

from optplugins._hosts import Floats, Originals, is_nondominated, roughly_spread_rows

_FEWEST_SHOWN = 100


class FrontMembers:
    """`shown` is an even sample of them, since displays and terminations compare all pairs."""

    def __init__(self, n_objectives: int, generation_size: int) -> None:
        self.shown: list[Any] = []
        self._shown_f = np.empty((0, n_objectives))
        self._most_shown = max(generation_size, _FEWEST_SHOWN)
        self.originals = Originals(per_member=4, spare=50 * self._most_shown)

    def __deepcopy__(self, memo: dict[int, Any]) -> "FrontMembers":
        """`save_history` copies the algorithm in each generation, and individuals are slow to."""
        twin = copy.copy(self)
        twin.originals = copy.copy(self.originals)
        return twin

    def offer(self, feasible: Sequence[Any], x: Floats, f: Floats) -> None:
        individuals, every_f = [*self.shown, *feasible], np.vstack((self._shown_f, f))
        rows = np.flatnonzero(is_nondominated(every_f))
        new = rows[rows >= len(self.shown)] - len(self.shown)
        self.originals.add((feasible[row] for row in new.tolist()), x[new], f[new])
        rows = rows[roughly_spread_rows(every_f[rows], self._most_shown)]
        self.shown, self._shown_f = [individuals[row] for row in rows.tolist()], every_f[rows]
