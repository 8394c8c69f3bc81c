"""The coordinates of a trust region: u = centre + radius * basis @ z, with z in [-1, 1]^n."""

import copy

import numpy as np

from optplugins._arrays import Bools, Floats
from optplugins._parts.model_step import Region
from optplugins._space import Space


class Frame:
    """The basis learns the shape of the valley. Discrete axes stay out of it."""

    def __init__(self, space: Space, centre: Floats, radius: float) -> None:
        self.space = space
        self.centre = centre
        self.radius = radius
        self.discrete = space.levels > 0
        self.basis = np.eye(len(centre))
        self._inverse = np.eye(len(centre))
        self._level = self.discrete / np.maximum(space.levels, 1)  # its width; 0 if continuous

    @property
    def movable(self) -> Bools:
        """A discrete axis is left alone once the radius is far below one of its levels."""
        ordered = (self.space.levels > 1) & ~self.space.unordered
        return ~self.discrete | (ordered & (self.radius >= 0.1 * self._level))

    def moved(self, centre: Floats, scale: float) -> "Frame":
        other = copy.copy(self)
        other.centre, other.radius = centre, self.radius * scale
        return other

    def pitch(self) -> Floats:
        """One level of each discrete axis, in z."""
        return self._level / self._lengths()

    def to_cube(self, z: Floats) -> Floats:
        u = self.centre + (z @ self.basis.T) * self._lengths()
        # Land exactly on a face that was missed only by the subproblem's tolerance.
        near = 1e-9 * self.radius
        return np.where(u < near, 0.0, np.where(u > 1 - near, 1.0, u))

    def to_frame(self, u: Floats) -> Floats:
        return (u - self.centre) @ (self._inverse / self._lengths()).T

    def region(self) -> Region:
        """The part of the box that lies in the cube."""
        reach = np.abs(self.basis).sum(axis=1)
        below = np.minimum(self._level / 2 - self.centre, 0.0) / (self._lengths() * reach)
        above = np.maximum(1 - self._level / 2 - self.centre, 0.0) / (self._lengths() * reach)
        aligned = reach == np.abs(self.basis.diagonal())
        edge = self.movable.astype(float)
        rows = self.basis / reach[:, None]
        low_face, high_face = ~aligned & (below > -1), ~aligned & (above < 1)
        return Region(
            np.where(aligned, np.maximum(-edge, below), -edge),
            np.where(aligned, np.minimum(edge, above), edge),
            np.vstack((-rows[low_face], rows[high_face])),
            np.concatenate((-below[low_face], above[high_face])),
        )

    def coverage(self, u: Floats) -> tuple[Floats, Floats]:
        """How far the nearby points reach along some directions (rows), least covered first."""
        z, movable = self.to_frame(u), self.movable
        sizes = np.abs(z).max(axis=1, initial=0.0)
        near = sizes <= 3.0
        rows = z[near][:, movable] / np.maximum(sizes[near], 1.0)[:, None]
        squares, axes = np.linalg.eigh(rows.T @ rows)
        directions = np.zeros((len(squares), len(movable)))
        directions[:, movable] = axes.T
        return np.sqrt(np.abs(squares)), directions

    def probes(self, directions: Floats, rng: np.random.Generator) -> Floats:
        """For each direction, a point of the region that reaches far along it."""
        points = np.zeros_like(directions)
        for row, direction in enumerate(directions):
            axis = np.eye(len(direction))[np.abs(direction).argmax()]
            ways = np.array([direction, axis]) * rng.choice([-1.0, 1.0]) * 1.0
            z = self.to_frame(self.space.snap(self.to_cube(np.vstack((ways, -ways)))))
            z /= np.maximum(np.abs(z).max(axis=1, keepdims=True), 1.0)
            points[row] = z[np.round(np.abs(z @ direction), 2).argmax()]
        return self.to_cube(points)

    def reshape(self, curvature: Floats, constrained: bool) -> None:
        """Move the basis part of the way to one in which `curvature` is the same all round."""
        smooth = np.ix_(~self.discrete, ~self.discrete)
        if np.count_nonzero(~self.discrete) < 2:
            return
        values, axes = np.linalg.eigh(curvature[smooth])
        logs = np.log(np.abs(values) + (0.1 if constrained else 0.01))
        cap = 3.0
        logs = np.clip(logs - logs.mean(), -cap, cap)
        left, sizes, _ = np.linalg.svd(self.basis[smooth] @ axes * np.exp(-0.5 * 0.2 * logs))
        sizes = np.maximum(sizes, sizes[0] / (300.0 if constrained else 1e5))
        sizes /= np.exp(np.log(sizes).mean())
        self.basis[smooth] = (left * sizes) @ left.T
        self._inverse[smooth] = (left / sizes) @ left.T

    def _lengths(self) -> Floats:
        """The radius along each axis: at least one level on a discrete one."""
        return np.maximum(self.radius, self._level)
