"""The contract between the bookkeeping and a search method."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from optplugins._arrays import Bools, Floats, Ints
from optplugins._space import Space

FOREIGN = -1  # the ticket of a result that the algorithm did not ask for
LARGEST = 1e100  # outputs are clipped to this, so that their squares stay finite

OptionsT = TypeVar("OptionsT")


@dataclass
class Context:
    """What an algorithm may know about its run. The bookkeeping keeps it up to date."""

    space: Space
    rng: np.random.Generator
    starts: Floats  # (k, n): the user's x0, to be proposed first and unchanged
    eq_tol: float
    budget: int  # may be raised during the run
    spent: int = 0

    @property
    def n(self) -> int:
        return len(self.space.levels)

    @property
    def progress(self) -> float:
        return min(1.0, self.spent / self.budget)


class Proposal(NamedTuple):
    """Points (k, n) in the unit cube, each with a number by which its outcome is recognized."""

    u: Floats
    tickets: Ints


NOTHING = Proposal(np.empty((0, 0)), np.empty(0, dtype=np.int64))


def ticketed(u: Floats, ticket: int) -> Proposal:
    """One point or several, all under the same ticket."""
    rows = np.atleast_2d(u)
    return Proposal(rows, np.full(len(rows), ticket, dtype=np.int64))


@dataclass(slots=True)
class Outcomes:
    """Results for an algorithm to learn from, one per row. Feasible is g <= 0, abs(h) <= eq_tol.

    A row that is not `valid` failed or was rejected, and its outputs are NaN. Until the first valid
    result, `g` and `h` have no columns. `f` is also NaN where `needs_objective` let it be skipped.
    """

    tickets: Ints
    u: Floats  # where the result was obtained: discrete axes are snapped, and hosts may repair
    f: Floats
    g: Floats
    h: Floats
    valid: Bools
    refusal: Floats  # the violation of the cheap check where rejected, else 0
    keys: list[bytes]  # by which `minima` names a point

    def __len__(self) -> int:
        return len(self.tickets)

    def take(self, rows: Ints | Bools | Sequence[int]) -> "Outcomes":
        index = np.arange(len(self))[np.asarray(rows)] if len(rows) else np.zeros(0, dtype=int)
        columns = (self.tickets, self.u, self.f, self.g, self.h, self.valid, self.refusal)
        return Outcomes(*(c[index] for c in columns), keys=[self.keys[i] for i in index])  # type: ignore[misc]

    def excess(self, eq_tol: float) -> Floats:
        """How far each constraint is from holding: (k, m + p), 0 where it holds."""
        return np.maximum(np.hstack((self.g, np.abs(self.h) - eq_tol)), 0.0)


class Algorithm(ABC, Generic[OptionsT]):
    """A search in the unit cube whose state is plain data: arrays, containers, objects of these.

    Every ticket is answered exactly once, in any order and after any delay. Repeated and cancelled
    points need no care: the first are answered from the history, the second are issued again.
    """

    name: ClassVar[str]
    options_type: ClassVar[type]
    presets: ClassVar[Mapping[str, Mapping[str, Any]]]
    evals_per_variable: ClassVar[int]  # the default budget is this times n + 1
    max_variables: ClassVar[int]
    uses_linear_algebra: bool = True  # and is then held to one BLAS thread

    def __init__(self, options: OptionsT, context: Context) -> None:
        self.options = options
        self.context = context

    @abstractmethod
    def propose(self, wanted: int) -> Proposal:
        """The next points.

        With `wanted` 0, the natural batch, which is empty while results are awaited. Otherwise at
        least one point, whatever is pending; a surplus is queued, and a shortfall asked for again.
        """

    @abstractmethod
    def learn(self, outcomes: Outcomes) -> None:
        """Take in everything told since the last call."""

    def needs_objective(self, ticket: int, g: Floats, h: Floats) -> bool:
        """Whether f of this infeasible point can matter. Must not change any state."""
        return True

    @property
    def finished(self) -> bool:
        """Whether the method's own stopping rule is met; it is then asked for nothing more."""
        return False

    def minima(self) -> list[tuple[bytes, float]] | None:
        """Key and f of each feasible local minimum, for a method that collects them."""
        return None

    def remark(self) -> str:
        """A sentence to add to the result's message."""
        return ""
