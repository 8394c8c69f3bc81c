"""What `auto` needs from each of its searches."""

from typing import Protocol

from optplugins._algorithm import Outcomes, Proposal


class Phase(Protocol):
    """Like an algorithm, except that it may have nothing to propose even when pressed."""

    def propose(self, wanted: int) -> Proposal: ...

    def learn(self, outcomes: Outcomes) -> None: ...

    @property
    def finished(self) -> bool: ...
