"""Adaptive range particle swarm optimization (Kitayama and others)."""

import math
from typing import Annotated, ClassVar

import numpy as np

from optplugins._arrays import Floats
from optplugins._options import Within
from optplugins._parts.swarm import PAPER, TUNED, ParticleSwarm, SwarmOptions, reflected

_A_MIN = 1e-5


class ARPSOOptions(SwarmOptions, total=False):
    min_deviation: Annotated[float, Within(0, 1)]  # eps1
    final_width: Annotated[float, Within(0.01, 9)]  # eps2 / eps1


class AdaptiveRangeSwarm(ParticleSwarm[ARPSOOptions]):
    name = "arpso"
    options_type = ARPSOOptions
    presets: ClassVar = {
        "paper": dict(
            PAPER,
            pop_size=30,
            handler="penalty",
            min_deviation=0.01,
            final_width=1.0,
        ),
        "tuned": dict(TUNED, min_deviation=0.01, final_width=1.0),
    }

    def prepare(self) -> None:
        super().prepare()
        self._moves = 0

    def confine(self, x: Floats, v: Floats) -> tuple[Floats, Floats]:
        x, v = reflected(x, v)
        self._moves += len(x)
        if self._moves <= self.size:  # the first iteration is plain PSO
            return x, v
        lo, hi = active_range(
            self.x,
            self.best.u[self.ranking()[0]],
            self.progress,
            self.options["min_deviation"],
            self.options["final_width"],
        )
        return np.minimum(np.maximum(x, lo), hi), v


def active_range(
    swarm: Floats, best: Floats, progress: float, min_deviation: float, final_width: float
) -> tuple[Floats, Floats]:
    """Where a Gaussian fitted to the swarm exceeds `a`, stretched to hold the best point."""
    mean = swarm.sum(axis=0) / len(swarm)
    centred = swarm - mean
    deviation = np.sqrt(np.einsum("ij,ij->j", centred, centred) / len(swarm))
    a = _A_MIN + (math.exp(-(final_width**2) / 8) - _A_MIN) * progress
    reach = np.maximum(deviation, min_deviation) * math.sqrt(-2 * math.log(a))
    lo, hi = np.minimum(mean - reach, best), np.maximum(mean + reach, best)
    return np.maximum(lo, 0.0), np.minimum(hi, 1.0)
