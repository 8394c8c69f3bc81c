"""The list of local minima, each with its bump."""

from dataclasses import dataclass

import numpy as np

from optplugins._arrays import Floats, Ints
from optplugins._parts.filling.bumps import Bumps, fitted_bump
from optplugins._parts.filling.minimum_test import MinimumTest
from optplugins._parts.tasks import Reading
from optplugins._space import Space

_NEAREST_BUMPS = 50
_BUMP_RADIUS = 0.1


@dataclass(frozen=True)
class Settings:
    max_step: float
    separation: float
    fit_bumps: bool
    end_early: bool


@dataclass(eq=False)
class Valley:
    bottom: Reading
    height: float
    shape: Floats
    flat: bool


class Valleys:
    """Minima closer than `separation` along every axis are the same one."""

    def __init__(self, space: Space, settings: Settings) -> None:
        self.space = space
        self.settings = settings
        self.found: list[Valley] = []
        self.free: Ints = np.flatnonzero(space.levels == 0)
        self.centres: Floats = np.zeros((0, len(space.levels)))

    def distances(self, u: Floats) -> Floats:
        """To each minimum, along the farthest axis; infinite if a discrete value differs."""
        apart = np.abs(self.centres - u)
        return np.where(apart[:, self.space.levels > 0].any(axis=1), np.inf, apart.max(axis=1))

    def near(self, u: Floats, within: float) -> Valley | None:
        distances = self.distances(u)
        return self.found[distances.argmin()] if (distances <= within).any() else None

    def refine(self, reading: Reading) -> bool:
        """Whether a feasible point lies at a known minimum; it stands for it if it is lower."""
        valley = self.near(reading.u, self.settings.separation)
        if valley is not None and reading.f < valley.bottom.f:
            valley.bottom = reading
        return valley is not None

    def bumps(self, around: Floats) -> Bumps:
        nearest = np.linalg.norm(self.centres - around, axis=1).argsort()[:_NEAREST_BUMPS]
        heights, shapes = zip(
            *((self.found[i].height, self.found[i].shape) for i in nearest), strict=True
        )
        return Bumps(self.centres[nearest], np.array(heights), np.array(shapes))

    def add(self, test: MinimumTest) -> None:
        bump = self._fitted(test) if self.settings.fit_bumps else (1.0, self._identity())
        self.found.append(Valley(test.point, *bump, flat=test.flat))
        self.centres = np.vstack((self.centres, test.point.u))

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
