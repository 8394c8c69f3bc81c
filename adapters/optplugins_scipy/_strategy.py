"""A callable `strategy`: the user's function makes each trial, and the core selects."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from optplugins import DE, Batch
from optplugins._hosts import Floats, Variable, as_floats, members_behind, population_of
from optplugins_scipy._bounds import box, made_valid
from optplugins_scipy._objective import WrongShapeError


@dataclass(frozen=True)
class UserStrategy:
    function: Callable[..., Any]
    variables: list[Variable]
    rng: np.random.Generator

    def designs(self, opt: DE, batch: Batch) -> Floats:
        """In place of those asked for. As in SciPy, the function sees the best member first."""
        members, space = population_of(opt)
        order, candidates = members_behind(opt, batch)
        population = space.decode(members.u[order])
        trials = np.array([self._trial(row, population.copy()) for row in candidates.tolist()])
        lo, hi = box(self.variables)
        inside = (lo <= trials) & (trials <= hi)  # SciPy draws the others anew
        anywhere = self.rng.uniform(lo, hi, trials.shape)
        return made_valid(np.where(inside, trials, anywhere), self.variables)

    def _trial(self, candidate: int, population: Floats) -> Floats:
        trial = as_floats("strategy's trial", self.function(candidate, population, rng=self.rng))
        if trial.shape != population.shape[1:]:
            raise WrongShapeError(
                f"strategy must return a trial of shape {population.shape[1:]}, got {trial.shape}"
            )
        return trial
