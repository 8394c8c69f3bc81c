"""Evaluation of many points at once: in a loop, through a map, or by vectorized functions."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from optplugins._hosts import Bools, Floats
from optplugins_scipy._constraints import Constraints, stacked
from optplugins_scipy._objective import Objective, WrongShapeError
from optplugins_scipy._workers import Mapper

Wanted: TypeAlias = Callable[[Floats, Floats], Bools]  # from rows of g and h, where f is needed
Results: TypeAlias = tuple[list[float | None], Floats, Floats]


@dataclass
class Evaluator:
    """As in SciPy, only the objective is mapped, and `nfev` counts its calls."""

    objective: Objective
    constraints: Constraints
    mapper: Mapper | None
    vectorized: bool
    nfev: int = 0

    def __call__(self, x: Floats, wanted: Wanted) -> Results:
        """f, g and h for each row of x; f is None where it was not wanted."""
        f: list[float | None] = [None] * len(x)
        if self.constraints and not self.mapper and not self.vectorized:
            values = []
            for i, row in enumerate(x):  # back to back, for functions that share a simulation
                g, h = self.constraints.at(row)
                values.append((g, h))
                if wanted(g[None], h[None])[0]:
                    (f[i],) = self._objectives(row[None])
            return f, *stacked(values)
        g, h = self.constraints.at_rows(x, vectorized=self.vectorized)
        rows = wanted(g, h).nonzero()[0].tolist()
        for i, value in zip(rows, self._objectives(x[rows]) if rows else (), strict=True):
            f[i] = value
        return f, g, h

    def _objectives(self, x: Floats) -> list[float]:
        self.nfev += 1 if self.vectorized else len(x)
        if self.vectorized:
            values: list[float] = self.objective.at_rows(x).tolist()
        elif self.mapper:
            values = list(self.mapper(self.objective, x))
        else:
            values = [self.objective(row) for row in x]
        if len(values) != len(x):
            raise WrongShapeError(
                f"workers must return one value per point, as map does: got {len(values)} "
                f"for {len(x)}"
            )
        return values
