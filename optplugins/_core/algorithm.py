"""The contract between the bookkeeping and a method."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from optplugins._core.evaluations import Evaluation, Evaluations
from optplugins._core.search import Search
from optplugins._core.stand_ins import StandIns
from optplugins._numerics.arrays import Floats
from optplugins._space.space import Space

OptionsT = TypeVar("OptionsT")


@dataclass
class Context:
    """What a search may know about its run. The bookkeeping keeps it up to date."""

    space: Space
    rng: np.random.Generator
    starts: Floats  # (k, n): the user's x0, to be proposed first and unchanged
    budget: int  # may be raised during the run
    spent: int = 0
    noisy: bool = False  # the same design may give other outputs
    n_objectives: int = 1
    stand_ins: StandIns = field(default_factory=StandIns)  # results that hold one arrive as failed
    outsiders: Evaluations | None = None  # complete results from beyond the cube: for models only

    @property
    def n(self) -> int:
        return len(self.space.levels)


class Algorithm(Search, Generic[OptionsT]):
    """The search that makes up a method, with its name, options and limits.

    It promises more than other searches: when workers are idle it proposes at least one point,
    whatever is pending, and it also learns results that it did not ask for, under `FOREIGN`.
    """

    name: ClassVar[str]
    options_type: ClassVar[type]
    presets: ClassVar[Mapping[str, Mapping[str, Any]]]
    evals_per_variable: ClassVar[int]  # the default budget is this times n + 1
    max_variables: ClassVar[int]
    uses_linear_algebra: bool = True  # and is then held to one BLAS thread
    averages_noise: ClassVar[bool] = False  # if so, a noisy run simulates its repeated points again
    survivors: ClassVar[int | None] = None  # the results that it is given in a box that has grown

    def __init__(self, options: OptionsT, context: Context) -> None:
        self.options = options
        self.context = context

    def needs_objective(self, ticket: int, evaluation: Evaluation) -> bool:
        """Whether the missing f of this infeasible point can matter. Must not change any state."""
        return True

    def minima(self) -> list[Evaluation] | None:
        """Each feasible local minimum, for a method that collects them."""
        return None

    def take_over(self, minima: list[Evaluation]) -> None:
        """Those that the algorithm before it had found, which may lie beyond the cube."""

    def remark(self) -> str:
        """A sentence to add to the result's message."""
        return ""
