"""Which of two results is the better one, for the answer and for every search.

Feasible results come first, by f. Infeasible ones follow, by their violation and then by f; then
rejected ones, by the cheap check's violation; and failed ones last. Only a constraint handler that
a paper prescribes measures violation in another way.
"""

import math
import sys
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from optplugins._core.evaluations import Evaluation, Evaluations
from optplugins._numerics.arrays import Floats, Ints

# Smaller is better. NumPy orders complex numbers by the real part, then the imaginary part, so
# one comparison or sort settles "by violation first, and by f where that is equal".
Ranks: TypeAlias = NDArray[np.complex128]
Rank: TypeAlias = tuple[float, float]  # the same two numbers for one result

WORST_RANK: Rank = (np.inf, np.inf)  # that of a failure
_LAST = sys.float_info.max  # for a skipped f: after every number, but before a failure


def largest_excess(g: Floats, h: Floats, ineq_tol: float = 0.0, eq_tol: float = 0.0) -> Floats:
    """The violation of each row: how far its worst constraint is beyond the tolerance, or 0.

    Unlike a sum, it does not change when a limit is reported twice, and unlike a scaled measure
    it does not depend on other results, so the answer's rank never has to be revised.
    """
    excess = np.zeros(g.shape[:-1])
    if g.size:
        excess = np.maximum(excess, g.max(axis=-1) - ineq_tol)
    if h.size:
        excess = np.maximum(excess, np.abs(h).max(axis=-1) - eq_tol)
    return excess


def violation(evaluations: Evaluations) -> Floats:
    """`largest_excess` under the run's tolerances. It has no meaning where a row is not valid."""
    layout = evaluations.layout
    return largest_excess(evaluations.g, evaluations.h, layout.ineq_tol, layout.eq_tol)


def ranks(evaluations: Evaluations) -> Ranks:
    first = violation(evaluations) if evaluations.layout.n_constraints else 0.0
    return ranks_by(first, evaluations.f, evaluations)


def ranks_by(first: Floats | float, second: Floats, evaluations: Evaluations) -> Ranks:
    """Valid rows by `first`, then by `second` (last if that is NaN); the others follow them."""
    valid, refusal = evaluations.valid, evaluations.refusal
    ranked = np.empty(valid.shape, dtype=np.complex128)
    ranked.real, ranked.imag = first, np.fmin(second, _LAST)
    if np.count_nonzero(valid) < valid.size:
        ranked.real = np.where(valid, ranked.real, np.inf)
        ranked.imag = np.where(valid, ranked.imag, np.where(refusal > 0, refusal, np.inf))
    return ranked


def rank(evaluation: Evaluation) -> Rank:
    return as_pair(ranks(evaluation).item())


def as_pair(ranked: complex) -> Rank:
    return ranked.real, ranked.imag


def order(evaluations: Evaluations) -> Ints:
    """The row numbers, best first, and equal rows in their order."""
    return ranks(evaluations).argsort(kind="stable")


def best_row(evaluations: Evaluations) -> tuple[int, Rank]:
    """The first of the best rows, and its rank."""
    if not evaluations.layout.n_constraints:  # the usual case of a cheap function, kept quick
        row = int(evaluations.y.argmin(axis=0).item(0))  # that of a NaN, if there is one
        if evaluations.valid.item(row) and not math.isnan(f := evaluations.y.item(row, 0)):
            return row, (0.0, f)
    ranked = ranks(evaluations)
    row = int(ranked.argmin())
    return row, as_pair(ranked.item(row))


def best_of(evaluations: Evaluations) -> Evaluation:
    return evaluations[best_row(evaluations)[0]]
