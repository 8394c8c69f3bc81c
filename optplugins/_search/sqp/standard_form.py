"""A problem as SQP sees it: one objective, and inequalities only."""

from typing import Protocol

import numpy as np

from optplugins._core.evaluations import Evaluations, Layout
from optplugins._numerics.arrays import Floats


class AddedTerm(Protocol):
    """A known function that is minimized together with f."""

    def at(self, u: Floats) -> float: ...


class StandardForm:
    """The values are f, then g, h and -h; all but f must not exceed `limits`."""

    def __init__(self, layout: Layout, added: AddedTerm | None = None) -> None:
        self.limits: Floats = np.repeat([0.0, layout.eq_tol], [layout.n_ineq, 2 * layout.n_eq])
        self._added = added

    def as_told(self, evaluations: Evaluations) -> Floats:
        """In the order of `values`, but with the simulator's own digits."""
        return np.concatenate((evaluations.y, -evaluations.h), axis=-1)

    def values(self, evaluations: Evaluations) -> Floats:
        """All NaN for a result that is not complete."""
        layout, values = evaluations.layout, self.as_told(evaluations)
        if layout.ineq_tol:
            values[..., 1 : 1 + layout.n_ineq] -= layout.ineq_tol
        if self._added is not None:
            values[..., 0] += np.apply_along_axis(self._added.at, -1, evaluations.u)
        values[~evaluations.complete] = np.nan
        return values
