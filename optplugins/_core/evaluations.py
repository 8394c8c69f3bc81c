"""The one record of results, from `tell` through the history to the searches."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from optplugins._numerics.arrays import Bools, Floats, Ints

LARGEST = 1e100  # searches see outputs clipped to this, so that their squares stay finite


class Layout(NamedTuple):
    """The columns of a row of outputs: the objectives, then g, then h.

    A row is feasible if g <= `ineq_tol` and abs(h) <= `eq_tol`.
    """

    n_objectives: int = 1
    n_ineq: int = 0
    n_eq: int = 0
    ineq_tol: float = 0.0
    eq_tol: float = 0.0

    @property
    def n_constraints(self) -> int:
        return self.n_ineq + self.n_eq

    @property
    def width(self) -> int:
        return self.n_objectives + self.n_ineq + self.n_eq

    def limits(self) -> tuple[Floats, Floats]:
        """The least and the greatest feasible value of each column."""
        counts = self.n_objectives, self.n_ineq, self.n_eq
        lower = np.repeat([-np.inf, -np.inf, -self.eq_tol], counts)
        return lower, np.repeat([np.inf, self.ineq_tol, self.eq_tol], counts)

    def residuals(self, y: Floats) -> Floats:
        """For each constraint, how far `y` is beyond its tolerance; not above 0 where it holds."""
        split = self.n_objectives + self.n_ineq
        of_g = y[..., self.n_objectives : split] - self.ineq_tol
        if not self.n_eq:
            return of_g
        return np.concatenate((of_g, np.abs(y[..., split:]) - self.eq_tol), axis=-1)

    def excess(self, y: Floats) -> Floats:
        """For each column, how far `y` is outside its limits; 0 for an objective."""
        excess = np.zeros(y.shape)
        excess[..., self.n_objectives :] = np.maximum(self.residuals(y), 0.0)
        return excess


@dataclass(slots=True, eq=False)
class Evaluations:
    """What is known of some designs, one row each.

    | the design was | `valid` | `refusal` | `y` |
    |---|---|---|---|
    | simulated | True | 0 | numbers; objectives are NaN if `needs_objective` let them be skipped |
    | simulated, and failed | False | 0 | the outputs that it did give, else NaN |
    | rejected by a cheap check | False | its violation | NaN |

    Until the first valid result, the layout may change from one batch to the next. Indexing works
    as in NumPy: an integer gives a single `Evaluation`, whose arrays have one dimension fewer.
    """

    layout: Layout
    y: Floats
    valid: Bools
    refusal: Floats
    # The designs as evaluated, and their places in the unit cube. Searches get both; the
    # bookkeeping knows designs by their keys, and leaves these without columns.
    x: Floats
    u: Floats

    @classmethod
    def of_outputs(cls, layout: Layout, y: Floats, valid: Bools, u: Floats | None = None) -> Self:
        """Simulated results, none of which was rejected."""
        nowhere = y[..., :0]
        return cls(layout, y, valid, np.zeros(valid.shape), nowhere, nowhere if u is None else u)

    @classmethod
    def failures(cls, layout: Layout, u: Floats) -> Self:
        """Points of which nothing is known, and which therefore rank last."""
        y = np.full((len(u), layout.width), np.nan)
        return cls.of_outputs(layout, y, np.zeros(len(u), dtype=bool), u)

    def __len__(self) -> int:
        return len(self.valid)

    def __getitem__(self, rows: int | np.integer | slice | Ints | Bools | None) -> "Evaluations":
        y, valid, refusal = self.y[rows], self.valid[rows], self.refusal[rows]
        return Evaluations(self.layout, y, valid, refusal, self.x[rows], self.u[rows])

    def __iter__(self) -> Iterator["Evaluations"]:
        return map(self.__getitem__, range(len(self)))

    @property
    def objectives(self) -> Floats:
        return self.y[..., : self.layout.n_objectives]

    @property
    def f(self) -> Floats:
        """The first objective."""
        f: Floats = self.y.T[0]
        return f

    @property
    def g(self) -> Floats:
        first = self.layout.n_objectives
        return self.y[..., first : first + self.layout.n_ineq]

    @property
    def h(self) -> Floats:
        return self.y[..., self.layout.n_objectives + self.layout.n_ineq :]

    @property
    def residuals(self) -> Floats:
        return self.layout.residuals(self.y)

    @property
    def complete(self) -> Bools:
        """Valid, and with no objective skipped."""
        complete: Bools = self.valid & ~np.isnan(self.f)
        return complete

    @property
    def feasible(self) -> Bools:
        if not self.layout.n_constraints:
            return self.valid
        feasible: Bools = self.valid & (self.residuals <= 0).all(axis=-1)
        return feasible

    def laid_out_as(self, layout: Layout) -> "Evaluations":
        """The same rows under `layout`. An f, g or h of another length cannot be matched: NaN."""
        y = self.y
        if layout[:3] != self.layout[:3]:
            blocks = []
            for block, count in zip((self.objectives, self.g, self.h), layout[:3], strict=True):
                fits = block.shape[-1] == count
                blocks.append(block if fits else np.full((*self.valid.shape, count), np.nan))
            y = np.concatenate(blocks, axis=-1)
        return Evaluations(layout, y, self.valid, self.refusal, self.x, self.u)

    def clipped(self) -> "Evaluations":
        """As the searches see them."""
        y = np.minimum(np.maximum(self.y, -LARGEST), LARGEST)
        return Evaluations(self.layout, y, self.valid, self.refusal, self.x, self.u)


Evaluation: TypeAlias = Evaluations  # a single row


def concatenated(parts: Iterable[Evaluations]) -> Evaluations:
    """The rows of all parts, oldest part first, in the layout of the newest."""
    *older, newest = parts
    kept = [part.laid_out_as(newest.layout) for part in older if len(part)]
    if not kept:
        return newest
    columns = zip(*((p.y, p.valid, p.refusal, p.x, p.u) for p in (*kept, newest)), strict=True)
    return Evaluations(newest.layout, *map(np.concatenate, columns))
