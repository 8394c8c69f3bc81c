"""Skeleton of `pso`: samples uniformly until the method is written."""

from typing import ClassVar

import numpy as np

from optplugins._algorithm import Algorithm, Outcomes, Proposal
from optplugins._options import CommonOptions


class PSOOptions(CommonOptions, total=False):
    pass


class Swarm(Algorithm[PSOOptions]):
    name = "pso"
    options_type = PSOOptions
    presets: ClassVar = {"paper": PSOOptions(), "tuned": PSOOptions()}
    evals_per_variable = 300
    max_variables = 1000
    started = False

    def propose(self, wanted: int) -> Proposal:
        u = self.context.rng.random((wanted or 10, self.context.n))
        if not self.started:
            u, self.started = np.vstack((self.context.starts, u)), True
        return Proposal(u, np.zeros(len(u), dtype=np.int64))

    def learn(self, outcomes: Outcomes) -> None:
        pass
