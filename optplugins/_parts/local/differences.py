"""A Jacobian by finite differences, asked for as one batch inside the unit cube."""

import numpy as np

from optplugins._arrays import Bools, Floats, Ints
from optplugins._parts.tasks import Reading

_RETRIES = (-1.0, 2.3, -2.3)  # multiples of its step for an axis whose probe failed


class Differences:
    """A task. An axis that no probe succeeds on stays `unknown`, with slope 0."""

    def __init__(self, centre: Reading, free: Ints, steps: Floats, central: bool = False) -> None:
        self.jacobian = np.zeros((len(centre.values), len(free)))
        self.unknown = np.ones(len(free), dtype=bool)
        self._centre = centre
        self._free = free
        self._retries = 0
        self._forward = np.where(centre.u[free] + steps <= 1, steps, -steps)
        axes, offsets = np.arange(len(free)), self._forward
        if central:
            back = np.where(self._inside(axes, -offsets), -offsets, 2 * offsets)
            axes, offsets = np.tile(axes, 2), np.concatenate((offsets, back))
        self._ask(axes, offsets)

    def tell(self, batch: list[Reading]) -> None:
        first_offsets: dict[int, float] = {}
        for axis, probe in zip(self._axes.tolist(), batch, strict=True):
            offset = probe.u[self._free[axis]] - self._centre.u[self._free[axis]]
            if not probe.valid or offset == first_offsets.get(axis):
                continue
            slope = (probe.values - self._centre.values) / (offset or 1.0)
            if (first := first_offsets.get(axis)) is not None:  # the slope of a parabola
                slope = (self.jacobian[:, axis] * offset - slope * first) / (offset - first)
            first_offsets[axis] = offset
            self.jacobian[:, axis] = slope
            self.unknown[axis] = False
        self.request: Floats = self.request[:0]
        while self.unknown.any() and self._retries < len(_RETRIES) and not len(self.request):
            axes = np.flatnonzero(self.unknown)
            self._ask(axes, _RETRIES[self._retries] * self._forward[axes])
            self._retries += 1

    def _inside(self, axes: Ints, offsets: Floats) -> Bools:
        places = self._centre.u[self._free[axes]] + offsets
        return (places >= 0) & (places <= 1)

    def _ask(self, axes: Ints, offsets: Floats) -> None:
        inside = self._inside(axes, offsets)
        self._axes = axes[inside]
        self.request = np.tile(self._centre.u, (len(self._axes), 1))
        self.request[np.arange(len(self._axes)), self._free[self._axes]] += offsets[inside]
