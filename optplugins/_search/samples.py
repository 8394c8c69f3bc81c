"""A bounded store of results, for methods that fit models to them."""

import numpy as np

from optplugins._core.evaluations import Evaluation, Evaluations, Layout, concatenated
from optplugins._core.ranking import WORST_RANK, best_row, order


class Samples:
    """The complete results are `usable`; failed and rejected ones are `unusable`.

    Beyond `capacity`, the best quarter and the newest half are kept, which bounds a step's cost.
    """

    def __init__(self, n: int, capacity: int) -> None:
        middle = Evaluations.failures(Layout(), np.full((1, n), 0.5))
        self.best: Evaluation = middle[0]  # a stand-in until there is a usable result
        self.usable = self.unusable = middle[:0]
        self._best_rank = WORST_RANK
        self._capacity = capacity

    def __len__(self) -> int:
        return len(self.usable)

    @property
    def layout(self) -> Layout:
        return self.usable.layout

    @property
    def has_feasible(self) -> bool:
        return self._best_rank[0] == 0

    def add(self, evaluations: Evaluations) -> None:
        if not (complete := evaluations.complete).all():
            invalid = evaluations[~evaluations.valid]
            self.unusable = concatenated((self.unusable, invalid))[-self._capacity :]
            evaluations = evaluations[complete]
        if not len(evaluations):
            return
        row, rank = best_row(evaluations)
        if rank < self._best_rank:
            self.best, self._best_rank = evaluations[row], rank
        self.usable = concatenated((self.usable, evaluations))
        if len(self) > self._capacity:
            newest = np.arange(len(self) - self._capacity // 2, len(self))
            self.usable = self.usable[np.union1d(order(self.usable)[: self._capacity // 4], newest)]
