"""The list of local minima, each with its bump."""

from dataclasses import dataclass

import numpy as np

from optplugins._core.evaluations import Evaluation
from optplugins._methods.valley_fill.bumps import Bumps, fitted_bump
from optplugins._methods.valley_fill.minimum_test import MinimumTest
from optplugins._numerics.arrays import Floats
from optplugins._space.space import Space

_NEAREST_BUMPS = 50  # in one descent, which keeps its cost bounded however many minima are known
_BUMP_RADIUS = 0.1  # at most; a wider bump would bury the minima beside its own


@dataclass(frozen=True)
class FillOptions:
    max_step: float
    separation: float
    fit_bumps: bool
    end_early: bool


@dataclass(eq=False)
class Valley:
    bottom: Evaluation
    height: float
    shape: Floats
    flat: bool


class Valleys:
    """Minima closer than `separation` along every axis are the same one."""

    def __init__(self, space: Space, options: FillOptions) -> None:
        self.space = space
        self.options = options
        self.found: list[Valley] = []
        self.centres: Floats = np.zeros((0, len(space.levels)))

    def distances(self, u: Floats) -> Floats:
        """To each minimum, along the farthest axis; infinite if a discrete value differs."""
        apart = np.abs(self.centres - u)
        return np.where(apart[:, self.space.grid.discrete].any(axis=1), np.inf, apart.max(axis=1))

    def near(self, u: Floats, within: float) -> Valley | None:
        distances = self.distances(u)
        return self.found[distances.argmin()] if (distances <= within).any() else None

    def refine(self, point: Evaluation) -> bool:
        """Whether a feasible point lies at a known minimum; it stands for it if it is lower."""
        valley = self.near(point.u, self.options.separation)
        if valley is not None and point.f < valley.bottom.f:
            valley.bottom = point
        return valley is not None

    def bumps(self, around: Floats) -> Bumps:
        nearest = np.linalg.norm(self.centres - around, axis=1).argsort()[:_NEAREST_BUMPS]
        heights, shapes = zip(
            *((self.found[i].height, self.found[i].shape) for i in nearest), strict=True
        )
        return Bumps(self.centres[nearest], np.array(heights), np.array(shapes))

    def add(self, test: MinimumTest) -> None:
        bump = (
            self._fitted(test) if self.options.fit_bumps else (1.0, self._identity())
        )  # section 3.2
        self.found.append(Valley(test.point, *bump, flat=test.flat))
        self.centres = np.vstack((self.centres, test.point.u))

    def adopt(self, minimum: Evaluation) -> None:
        """One from an earlier search, of whose valley nothing is known; it gets no bump."""
        self.found.append(Valley(minimum, 0.0, np.eye(len(minimum.u)), flat=False))
        self.centres = np.vstack((self.centres, minimum.u))

    def _fitted(self, test: MinimumTest) -> tuple[float, Floats]:
        radius = min(_BUMP_RADIUS, 0.5 * self.distances(test.point.u).min(initial=np.inf))
        n, tangents = len(test.point.u), test.tangents
        # Across a constraint f rises linearly, so its slope sets the curvature there.
        curvature = max(test.slope / radius, np.abs(test.hessian).max(initial=0.0), 1e-300)
        hessian = curvature * np.eye(n)
        if test.hessian.size:
            values, axes = np.linalg.eigh(test.hessian)
            along = axes.T @ tangents
            hessian += (along.T * (np.maximum(values, 0.01 * curvature) - curvature)) @ along
        return fitted_bump(hessian, radius)

    def _identity(self) -> Floats:
        """Gamma = I in the user's units."""
        n = len(self.space.levels)
        widths = np.abs(self.space.decode(np.eye(n)) - self.space.decode(np.zeros((1, n))))
        return np.diag(widths.max(axis=1) ** 2)
