"""Results from beyond the searched space: no search may go there, but each can learn from them."""

from dataclasses import replace

import numpy as np

from optplugins._core.algorithm import Context
from optplugins._core.evaluations import Evaluations, concatenated
from optplugins._core.findings import Findings
from optplugins._core.ranking import best_row
from optplugins._core.search import FOREIGN
from optplugins._numerics.arrays import Floats, Ints, row_keys

_MOST = 300  # the nearest are kept for the models
_FARTHEST = 10.0  # widths of the cube; results from beyond would only spoil them


class Outsiders:
    """They go into `context.outsiders` for the searches that fit models.

    Where one beats the best result, the nearest design inside is the `lead`, to be tried next.
    """

    def __init__(self, context: Context, findings: Findings) -> None:
        self._context, self._findings = context, findings
        self.keys: set[bytes] = set()
        self.lead: bytes | None = None
        self._lead_rank = findings.best_rank

    def mark(self, x: Floats) -> list[bytes]:
        """Note which of the designs lie outside, and return their keys."""
        keys = row_keys(x[~self._context.space.contains(x)])
        self.keys.update(keys)
        return keys

    def screen(
        self, keys: list[bytes], tickets: Ints, results: Evaluations
    ) -> tuple[Ints, Evaluations]:
        """What is left for the algorithm. A ticket that was answered from outside has failed."""
        outside = np.array([key in self.keys for key in keys], dtype=bool)
        if not outside.any():
            return tickets, results
        if len(complete := results[outside & results.complete]):
            self._take_in(complete)
        results = replace(
            results,
            y=np.where(outside[:, None], np.nan, results.y),
            valid=results.valid & ~outside,
            u=np.clip(np.nan_to_num(results.u), 0.0, 1.0),
        )
        kept = ~outside | (tickets != FOREIGN)
        return tickets[kept], results[kept]

    def _take_in(self, results: Evaluations) -> None:
        context, (row, rank) = self._context, best_row(results)
        if rank < min(self._lead_rank, self._findings.best_rank):
            (self.lead,), self._lead_rank = row_keys(context.space.nearest(results.x[[row]])), rank
        results.u = context.space.places(results.x)
        if context.outsiders is not None:
            results = concatenated((context.outsiders, results))
        distances = np.abs(results.u - 0.5).max(axis=1)
        rows = np.argsort(distances, kind="stable")[:_MOST]
        rows = np.sort(rows[distances[rows] <= _FARTHEST])
        context.outsiders = results[rows] if len(rows) else None
