"""Keeping clear of crashes and of "no" answers, which do not say how far off a design was.

With few successes, the objectives' models promise so much from afar that no model of the failures
can outweigh them. Plain distances can.
"""

import math

import numpy as np
import scipy

from optplugins._core.evaluations import Evaluations
from optplugins._numerics.arrays import Floats
from optplugins._search.samples import Samples

_SHARPNESS = 4  # the odds against a place are this power of its ratio of distances
_SHRINKING, _FASTEST_SHRINKING, _GROWTH, _LEAST_REACH = 0.6, 0.4, 1.6, 0.01
_WALL = 20.0  # the fall of the log odds at twice the reach


class Caution:
    """`reach` is how far from a feasible design the search may go. Crashes shorten it."""

    def __init__(self, samples: Samples) -> None:
        self._samples = samples
        self.reach = math.inf
        self.minds_rejections = True  # unless a model of their violations tells where they lie

    def learn(self, own: Evaluations) -> None:
        """From results that the search asked for, once they are among the samples."""
        if not self._samples.has_feasible:
            return
        diagonal, has_crashed = math.sqrt(own.u.shape[1]), self._samples.is_unexplained(own)
        for u, crashed, feasible in zip(own.u, has_crashed, own.feasible, strict=True):
            if crashed:
                reach = min(self.reach, diagonal)
                length = min(reach, _distances(u[None], self._feasible_places()).item())
                self.reach = max(_SHRINKING * length, _FASTEST_SHRINKING * reach, _LEAST_REACH)
            elif feasible:
                self.reach = _GROWTH * self.reach if self.reach < diagonal else math.inf

    def log_chance(self, u: Floats) -> Floats:
        """That a run at each place is feasible: even, half way between a success and a failure."""
        samples = self._samples
        bad = samples.usable.u[samples.readings.says_no(samples.usable)]
        is_minded = (samples.unusable.refusal == 0) | self.minds_rejections
        bad = np.vstack((samples.unusable.u[is_minded], bad))
        if not (len(bad) and samples.has_feasible):
            return np.zeros(len(u))
        away = _distances(u, self._feasible_places())
        odds = (away / (_distances(u, bad) + 1e-12)) ** _SHARPNESS
        return np.asarray(-np.log1p(odds) - _WALL * np.maximum(away / self.reach - 1, 0.0) ** 2)

    def _feasible_places(self) -> Floats:
        places: Floats = self._samples.usable.u[self._samples.usable.feasible]
        return places


def _distances(u: Floats, others: Floats) -> Floats:
    return np.asarray(scipy.spatial.distance.cdist(u, others).min(axis=1))
