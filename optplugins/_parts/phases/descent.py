"""Quasi-Newton descents, which learn curvature in many variables sooner than the surrogates do."""

import numpy as np

from optplugins._algorithm import Context, Outcomes, Proposal
from optplugins._arrays import Floats
from optplugins._parts.local.search import LocalSearch
from optplugins._parts.tasks import Crew, readings


class Descent:
    """One run of the shared local search, on the continuous axes."""

    def __init__(self, context: Context, start: Floats, radius: float) -> None:
        self._eq_tol = context.eq_tol
        self._crew: Crew[LocalSearch] = Crew(context.n)
        self._crew.add(LocalSearch(start, np.flatnonzero(context.space.levels == 0), radius=radius))

    def propose(self, wanted: int) -> Proposal:
        return self._crew.issue()

    def learn(self, outcomes: Outcomes) -> None:
        self._crew.deliver(outcomes.tickets.tolist(), readings(outcomes, self._eq_tol))

    @property
    def finished(self) -> bool:
        return not self._crew.tasks
