"""The coordinates of a trust region: u = centre + radius * basis @ z, with z in [-1, 1]^n."""

import copy

import numpy as np

from optplugins._numerics.arrays import Bools, Floats
from optplugins._numerics.qp import Region
from optplugins._space.space import Space

_NEAR = 3.0  # radii within which a point helps to cover the region
_LEARNING_RATE = 0.2  # low, as one step's curvature is a rough estimate
_MOST_LOG_CHANGE = 3.0  # of a curvature, that one step may act on
# With constraints the curvature is a rougher guide, so the basis stays rounder.
_FLATTEST = {False: 0.01, True: 0.1}
_LONGEST = {False: 1e5, True: 300.0}
_LEAST_REACH = 0.1  # of a level: a smaller radius would not step to another one


class Frame:
    """The basis learns the shape of the valley. Discrete axes stay out of it."""

    def __init__(self, space: Space, centre: Floats, radius: float) -> None:
        self.space = space
        self.move_to(centre)
        self.radius = radius
        # The share of the way to a face that a step may go: outputs often blow up at a bound.
        self.approach = 1.0
        self.discrete: Bools = space.grid.discrete
        self.basis = np.eye(len(centre))
        self._inverse = np.eye(len(centre))
        self._first, self._last = space.grid.ends()

    def move_to(self, centre: Floats) -> None:
        self.centre = centre
        self._spacing = self.space.grid.spacing(centre)

    @property
    def movable(self) -> Bools:
        """A discrete axis is left alone once the radius is far below one of its levels."""
        ordered: Bools = (self.space.levels > 1) & ~self.space.unordered
        return ~self.discrete | (ordered & (self.radius >= _LEAST_REACH * self._spacing))

    def moved(self, centre: Floats, scale: float) -> "Frame":
        other = copy.copy(self)
        other.move_to(centre)
        other.radius *= scale
        return other

    def reachable(self, u: Floats) -> Bools:
        """The rows that share the centre's level on every axis that a step cannot move."""
        held = ~self.movable
        same: Bools = (u[:, held] == self.centre[held]).all(axis=1)
        return same

    def comparable(self, u: Floats) -> Bools:
        """The reachable rows if they fix a model, else all with the centre's unordered choices."""
        reachable, unordered = self.reachable(u), self.space.unordered
        if np.count_nonzero(reachable) > np.count_nonzero(self.movable):
            return reachable
        same: Bools = (u[:, unordered] == self.centre[unordered]).all(axis=1)
        return same

    def meets_new_face(self, u: Floats) -> bool:
        return bool((((u <= 0) | (u >= 1)) & (u != self.centre)).any())

    def pitch(self) -> Floats:
        """One level of each discrete axis, in z."""
        return self._spacing / self._lengths()

    def to_cube(self, z: Floats) -> Floats:
        u: Floats = self.centre + (z @ self.basis.T) * self._lengths()
        # Land exactly on a face that was missed only by the subproblem's tolerance.
        near = 1e-9 * self.radius
        return np.where(u < near, 0.0, np.where(u > 1 - near, 1.0, u))

    def to_frame(self, u: Floats) -> Floats:
        z: Floats = (u - self.centre) @ (self._inverse / self._lengths()).T
        return z

    def region(self) -> Region:
        """The part of the box that lies in the cube, and meets the linear constraints."""
        reach = np.abs(self.basis).sum(axis=1)
        scale = np.where(self.discrete, 1.0, self.approach) / (self._lengths() * reach)
        below = np.minimum(self._first - self.centre, 0.0) * scale
        above = np.maximum(self._last - self.centre, 0.0) * scale
        aligned = reach == np.abs(self.basis.diagonal())
        edge = self.movable.astype(float)
        rows = self.basis / reach[:, None]
        low_face, high_face = ~aligned & (below > -1), ~aligned & (above < 1)
        region = Region(
            np.vstack((-rows[low_face], rows[high_face])),
            np.concatenate((-below[low_face], above[high_face])),
            np.where(aligned, np.maximum(-edge, below), -edge),
            np.where(aligned, np.minimum(edge, above), edge),
        )
        if self.space.has_linear:
            for normal, room in zip(*self.space.steps_from(self.centre)[:2], strict=True):
                normal, room = self.plane(normal, room)
                if room < np.abs(normal).sum():  # else it is out of reach
                    region = region.cut(normal, room)
        return region

    def plane(self, normal: Floats, room: float) -> tuple[Floats, float]:
        """The limit normal @ (u - centre) <= room on z, moved out to the centre if it is short."""
        turned = (normal * self._lengths()) @ self.basis
        size = float(np.linalg.norm(turned)) or 1.0
        return turned / size, max(room, 0.0) / size

    def coverage(self, u: Floats) -> tuple[Floats, Floats]:
        """How far the nearby points reach along some directions (rows), least covered first."""
        z, movable = self.to_frame(u[self.reachable(u)]), self.movable
        sizes = np.abs(z).max(axis=1, initial=0.0)
        near = sizes <= _NEAR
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
            ways = np.array([direction, axis]) * rng.choice([-1.0, 1.0])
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
        logs = np.log(np.abs(values) + _FLATTEST[constrained])
        logs = np.clip(logs - logs.mean(), -_MOST_LOG_CHANGE, _MOST_LOG_CHANGE)
        stretch = np.exp(-0.5 * _LEARNING_RATE * logs)
        left, sizes, _ = np.linalg.svd(self.basis[smooth] @ axes * stretch)
        sizes = np.maximum(sizes, sizes[0] / _LONGEST[constrained])
        sizes /= np.exp(np.log(sizes).mean())
        self.basis[smooth] = (left * sizes) @ left.T
        self._inverse[smooth] = (left / sizes) @ left.T

    def _lengths(self) -> Floats:
        """The radius along each axis: at least one level on a discrete one."""
        return np.maximum(self.radius, self._spacing)
