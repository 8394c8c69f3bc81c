"""The one protocol of everything that proposes points and learns from their results."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from optplugins._core.evaluations import Evaluations
from optplugins._numerics.arrays import Floats, Ints

FOREIGN = -1  # the ticket of a result that no search waits for


class Proposal(NamedTuple):
    """Points (k, n) in the unit cube, each with a number by which its result is recognized."""

    u: Floats
    tickets: Ints


NOTHING = Proposal(np.empty((0, 0)), np.empty(0, dtype=np.int64))


class Search(ABC):
    """A search in the unit cube whose state is plain data: arrays, containers, objects of these.

    Every ticket is answered exactly once, in any order and after any delay. Repeated and cancelled
    points need no care: the first are answered from the history, the second are issued again.
    """

    @abstractmethod
    def propose(self, wanted: int) -> Proposal:
        """The next points; none if the search cannot go on without results.

        `wanted` is the number of idle workers, or 0 for the search's natural batch. A surplus is
        queued, and a shortfall is asked for again.
        """

    @abstractmethod
    def learn(self, tickets: Ints, evaluations: Evaluations) -> None:
        """Take in the results for these tickets, one row each."""

    @property
    def finished(self) -> bool:
        """Whether the search's own stopping rule is met; it is then asked for nothing more."""
        return False


def ticketed(u: Floats, ticket: int) -> Proposal:
    """One point or several, all under the same ticket."""
    rows = np.atleast_2d(u)
    return Proposal(rows, np.full(len(rows), ticket, dtype=np.int64))


def joined(proposals: Iterable[Proposal]) -> Proposal:
    filled = [proposal for proposal in proposals if len(proposal.tickets)]
    if len(filled) < 2:
        return filled[0] if filled else NOTHING
    return Proposal(*map(np.concatenate, zip(*filled, strict=True)))
