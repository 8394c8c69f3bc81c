"""A Jacobian by finite differences, asked for as one batch inside the unit cube."""

from typing import Protocol

import numpy as np

from optplugins._core.evaluations import Evaluation, Evaluations
from optplugins._numerics.arrays import Bools, Floats, Ints
from optplugins._numerics.differences import (
    difference_quotients,
    forward_offsets,
    parabola_slopes,
    probe_points,
)
from optplugins._search.stages import BatchSearch

# Multiples of its step for an axis whose probe failed: the other side, then another length.
_RETRIES = (-1.0, 2.3, -2.3)


class Function(Protocol):
    """What is differentiated: the values that it gives for results, or NaN where it has none."""

    def values(self, evaluations: Evaluations) -> Floats: ...


class JacobianEstimate(BatchSearch):
    """An axis that no probe succeeds on stays `unknown`, with slope 0.

    Given a `base`, a point very near to the centre, it takes the differences from there.
    """

    probes: Evaluations  # the last batch

    def __init__(
        self,
        function: Function,
        centre: Evaluation,
        free: Ints,
        steps: Floats,
        central: bool,
        base: Floats | None = None,
    ) -> None:
        self.centre = centre
        self._function = function
        self._base, self._base_values = centre.u if base is None else base, function.values(centre)
        self._awaits_base = base is not None
        self.jacobian = np.zeros((len(self._base_values), len(free)))
        self.unknown = np.ones(len(free), dtype=bool)
        self._free = free
        self._retries = 0
        self._forward = forward_offsets(self._base[free], steps)
        columns, offsets = np.arange(len(free)), self._forward
        if central:  # at a face, two probes on one side give the same order of accuracy
            back = np.where(self._inside(columns, -offsets), -offsets, 2 * offsets)
            columns, offsets = np.tile(columns, 2), np.concatenate((offsets, back))
        self._probe(columns, offsets)

    def take(self, batch: Evaluations) -> None:
        self.probes = batch
        if self._awaits_base:
            self._awaits_base, base, batch = False, batch[0], batch[1:]
            self._base, self._base_values = base.u, self._function.values(base)
            if np.isnan(self._base_values[0]) or not len(batch):
                return
        values = self._function.values(batch)
        offsets, slopes = difference_quotients(
            self._base, self._base_values, batch.u, values, self._free[self._columns]
        )
        first_offsets: dict[int, float] = {}
        for row in np.flatnonzero(~np.isnan(values[:, 0])).tolist():
            column, offset, slope = int(self._columns[row]), offsets[row], slopes[row]
            first = first_offsets.setdefault(column, offset)
            if self.unknown[column]:
                self.jacobian[:, column], self.unknown[column] = slope, False
            elif offset != first:
                slope = parabola_slopes(first, self.jacobian[:, column], offset, slope)
                self.jacobian[:, column] = slope
        while self.unknown.any() and self._retries < len(_RETRIES) and self.finished:
            columns = np.flatnonzero(self.unknown)
            self._probe(columns, _RETRIES[self._retries] * self._forward[columns])
            self._retries += 1

    def _inside(self, columns: Ints, offsets: Floats) -> Bools:
        places = self._base[self._free[columns]] + offsets
        return (places >= 0) & (places <= 1)

    def _probe(self, columns: Ints, offsets: Floats) -> None:
        inside = self._inside(columns, offsets)
        self._columns = columns[inside]
        probes = probe_points(self._base, self._free[self._columns], offsets[inside])
        self.ask_for(np.vstack((self._base, probes)) if self._awaits_base else probes)
