"""Evaluation of many points at once: in a loop, through a map, or by vectorized functions."""

import multiprocessing
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias

from optplugins._hosts import Bools, Floats, Within, checked_number
from optplugins_scipy._constraints import Constraints, stacked
from optplugins_scipy._objective import Objective

Mapper: TypeAlias = Callable[[Any, Any], Iterable[Any]]
Wanted: TypeAlias = Callable[[Floats, Floats], Bools]  # from rows of g and h, where f is needed
Results: TypeAlias = tuple[list[float | None], Floats, Floats]


@contextmanager
def mapper_of(workers: int | Mapper) -> Iterator[Mapper | None]:
    """None stands for a plain loop."""
    if callable(workers):
        yield workers
    elif workers == 1:
        yield None
    else:
        count = None if workers == -1 else checked_number("workers", workers, Within(1), whole=True)
        with multiprocessing.Pool(count) as pool:
            yield pool.map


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
            raise ValueError(
                f"workers must return one value per point, as map does: got {len(values)} "
                f"for {len(x)}"
            )
        return values
