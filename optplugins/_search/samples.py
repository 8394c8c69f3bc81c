"""A bounded store of results, for methods that fit models to them."""

import numpy as np

from optplugins._core.algorithm import Context
from optplugins._core.evaluations import Evaluation, Evaluations, Layout, concatenated
from optplugins._core.ranking import WORST_RANK, Rank, best_row, order
from optplugins._numerics.arrays import Bools, Floats, Ints
from optplugins._numerics.pareto import is_nondominated, spread_rows
from optplugins._search.readings import Readings
from optplugins._search.retries import Retries


class Samples:
    """The complete results are `usable`; failed and rejected ones are `unusable`.

    Beyond `capacity`, the best quarter and the newest half are kept, which bounds a step's cost.
    """

    best: Evaluation  # a placeholder until there is a usable result
    usable: Evaluations
    unusable: Evaluations
    readings: Readings
    _best_rank: Rank

    def __init__(self, context: Context, capacity: int) -> None:
        self.retries = Retries()
        self.n_added = 0
        self._context, self._capacity = context, capacity
        self._n_stand_ins = 0
        self._clear()

    def __len__(self) -> int:
        return len(self.usable)

    @property
    def layout(self) -> Layout:
        return self.usable.layout

    @property
    def has_feasible(self) -> bool:
        return self._best_rank[0] == 0

    @property
    def chance_of_failure(self) -> float:
        n_failed = int(np.count_nonzero(self.unusable.refusal == 0))
        return self.retries.chance(n_failed / max(1, n_failed + len(self)))

    def results(self) -> Evaluations:
        """For models: the usable ones, last; failed ones that gave some outputs; and outsiders."""
        outsiders, parts = self._context.outsiders, []
        if outsiders is not None and len(self):
            parts.append(outsiders)
        if len(self.unusable):
            parts.append(self.unusable[np.flatnonzero(~np.isnan(self.unusable.y).all(axis=1))])
        if not parts:
            return self.usable
        return concatenated((*parts, self.usable)) if len(self) else parts[0]

    def places(self) -> Floats:
        """Of all complete results, inside the cube or not."""
        outsiders = self._context.outsiders
        return self.usable.u if outsiders is None else np.vstack((outsiders.u, self.usable.u))

    def blocked(self) -> Evaluations:
        """The results that failed or were rejected, unless chance or a constraint explains it."""
        unusable, retries = self.unusable, self.retries
        if not len(unusable):
            return unusable
        by_chance = retries.failures_look_random
        excused = np.array([retries.outcome_of.get(u.tobytes(), by_chance) for u in unusable.u])
        return unusable[(unusable.refusal > 0) | (self.is_unexplained(unusable) & ~excused)]

    @staticmethod
    def is_unexplained(results: Evaluations) -> Bools:
        """Failed, with no constraint seen to be broken. Simulators often stop at the first one."""
        explained = results.valid | (results.refusal > 0) | (results.residuals > 0).any(axis=-1)
        return ~np.asarray(explained)

    def add(self, evaluations: Evaluations) -> None:
        self.n_added += len(evaluations)
        if len(stand_ins := self._context.stand_ins) > self._n_stand_ins:
            self._n_stand_ins = len(stand_ins)
            evaluations = stand_ins.masked(concatenated((self.unusable, self.usable, evaluations)))
            self._clear()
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
        self.readings.update(self.usable, len(evaluations))
        if len(self) > self._capacity:
            newest = np.arange(len(self) - self._capacity // 2, len(self))
            self.usable = self.usable[np.union1d(self._best_rows(self._capacity // 4), newest)]

    def _best_rows(self, count: int) -> Ints:
        if self.layout.n_objectives == 1 or not self.has_feasible:
            return order(self.usable)[:count]
        rows = np.flatnonzero(self.usable.feasible)
        rows = rows[is_nondominated(self.usable.objectives[rows])]
        return rows[spread_rows(self.usable.objectives[rows], count)]

    def _clear(self) -> None:
        middle = Evaluations.failures(Layout(), np.full((1, self._context.n), 0.5))
        self.best, self.usable, self.unusable = middle[0], middle[:0], middle[:0]
        self.readings = Readings(self._context.space.continuous)
        self._best_rank = WORST_RANK
