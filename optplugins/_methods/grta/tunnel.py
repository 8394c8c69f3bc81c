"""The tunneling and constraint phases, after the flow chart in Fig. 5 of the DE paper."""

import numpy as np

from optplugins._core.algorithm import Context
from optplugins._core.evaluations import Evaluation, Evaluations
from optplugins._core.ranking import rank
from optplugins._search.stages import BatchSearch
from optplugins._search.tunneling import Schedule, jumps


class Tunnel(BatchSearch):
    """Jumps from `origin` while it cools. It ends with a better point `found`, or cold."""

    _misses: int  # the chart's it,
    _stage: int  # k
    _infeasible: int  # and out

    def __init__(self, context: Context, origin: Evaluation, schedule: Schedule) -> None:
        self.origin = origin
        self.found: Evaluation | None = None
        self._origin_rank = rank(origin)
        self._context = context
        self._schedule = schedule
        self._resets = 0
        self._heat()
        self._draw()

    def take(self, batch: Evaluations) -> None:
        trial, schedule = batch[0], self._schedule
        if trial.complete and rank(trial) < self._origin_rank:
            self.found = trial
            return
        if trial.valid and trial.f < self.origin.f and self.origin.feasible:
            self._infeasible += 1
            self.temperature /= self._infeasible + 1
            if self.temperature <= schedule.min_temperature and self._resets < schedule.resets:
                self._resets += 1
                self._heat()
        else:
            self._misses += 1
            if self._misses > schedule.attempts:
                self._stage, self._misses = self._stage + 1, 0
                self.temperature /= self._stage + 1
        if self.temperature > schedule.min_temperature:
            self._draw()

    def _heat(self) -> None:
        self.temperature = self._schedule.temperature
        self._misses = self._stage = self._infeasible = 0

    def _draw(self) -> None:
        temperature = np.array([self.temperature])
        self.ask_for(jumps(self._context, self.origin.u, temperature, self._schedule.subsets))
