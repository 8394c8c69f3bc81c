"""What `auto` needs from each of its searches."""

from typing import Protocol

import numpy as np

from optplugins._algorithm import Outcomes, Proposal
from optplugins._arrays import Floats


class Phase(Protocol):
    """Like an algorithm, except that it may have nothing to propose even when pressed."""

    def propose(self, wanted: int) -> Proposal: ...

    def learn(self, outcomes: Outcomes) -> None: ...

    @property
    def finished(self) -> bool: ...


NOTHING = Proposal(np.empty((0, 0)), np.empty(0, dtype=np.int64))


def ticketed(u: Floats, ticket: int) -> Proposal:
    """One point or several, all under the same ticket."""
    rows = np.atleast_2d(u)
    return Proposal(rows, np.full(len(rows), ticket, dtype=np.int64))
