"""A bounded store of outcomes, for methods that fit models to them."""

import numpy as np

from optplugins._algorithm import Outcomes
from optplugins._arrays import Floats, Ints


class Samples:
    """Valid results as `u` and `y` (f, then g, then h); the others' places in `barred`.

    Beyond `capacity`, the best quarter and the newest half are kept, which bounds a step's cost.
    """

    def __init__(self, n: int, eq_tol: float, capacity: int) -> None:
        self.u: Floats = np.empty((0, n))
        self.y: Floats = np.empty((0, 1))
        self.barred: Floats = np.empty((0, n))
        # Each output is feasible between these; f is not limited.
        self.lower: Floats = np.array([-np.inf])
        self.upper: Floats = np.array([np.inf])
        # The best feasible sample, else the least violating; any point until there is one.
        self.best_u: Floats = np.full(n, 0.5)
        self.best_y: Floats = np.array([np.inf])
        self._best_rank = (np.inf, np.inf)
        self._eq_tol = eq_tol
        self._capacity = capacity

    def __len__(self) -> int:
        return len(self.u)

    @property
    def has_feasible(self) -> bool:
        return self._best_rank[0] == 0

    def add(self, outcomes: Outcomes) -> None:
        if not outcomes.valid.all():
            self.barred = np.vstack((self.barred, outcomes.u[~outcomes.valid]))[-self._capacity :]
        usable = outcomes.valid & ~np.isnan(outcomes.f)
        if not usable.any():
            return
        y = stacked_outputs(outcomes)[usable]
        if not len(self):
            m, p = outcomes.g.shape[1], outcomes.h.shape[1]
            self.lower = np.repeat([-np.inf, -self._eq_tol], [1 + m, p])
            self.upper = np.repeat([np.inf, 0.0, self._eq_tol], [1, m, p])
            self.y = y[:0]
        u, excess = outcomes.u[usable], self.excess(y).max(axis=1)
        row = np.lexsort((y[:, 0], excess))[0]
        if (rank := (float(excess[row]), float(y[row, 0]))) < self._best_rank:
            self.best_u, self.best_y, self._best_rank = u[row].copy(), y[row].copy(), rank
        self.u, self.y = np.vstack((self.u, u)), np.vstack((self.y, y))
        if len(self) > self._capacity:
            newest = np.arange(len(self) - self._capacity // 2, len(self))
            kept = np.union1d(self.ranking()[: self._capacity // 4], newest)
            self.u, self.y = self.u[kept], self.y[kept]

    def excess(self, y: Floats) -> Floats:
        """How far each output is outside its limits."""
        return np.maximum(np.maximum(y - self.upper, self.lower - y), 0.0)

    def ranking(self) -> Ints:
        """Row numbers, best first: by violation in units of each output's spread, then by f."""
        violation = (self.excess(self.y) / spread(self.y)).sum(axis=1)
        return np.lexsort((self.y[:, 0], violation))


def stacked_outputs(outcomes: Outcomes) -> Floats:
    return np.concatenate((outcomes.f[:, None], outcomes.g, outcomes.h), axis=1)


def spread(y: Floats) -> Floats:
    """A positive scale for each column that outliers do not inflate."""
    deviation = np.abs(y - np.median(y, axis=0))
    typical, largest = np.median(deviation, axis=0), deviation.max(axis=0)
    return np.where(typical > 0, typical, np.where(largest > 0, largest, 1.0))
