"""A box that follows the optimum of a local surrogate, and shrinks where that misleads."""

from dataclasses import dataclass

import numpy as np

from optplugins._arrays import Floats, Ints
from optplugins._parts import qp
from optplugins._parts.landscape import Landscape
from optplugins._parts.model_step import ModelProblem, Region
from optplugins._parts.surrogate import Surrogate
from optplugins._parts.tasks import Reading

_LARGEST_RADIUS = 0.5
_NEARBY = 5.0  # in radii
_LEAST_COVER = 0.1  # with less, a bad step is blamed on the points, not on the radius


@dataclass
class _Forecast:
    """A step's model, kept to judge the result by the merit that the step was to lower."""

    model: Surrogate
    lower: Floats  # in the model's levels
    upper: Floats
    weights: Floats  # of f, then of each output's excess
    gain: float = 0.0

    def merit(self, levels: Floats) -> float:
        terms = np.maximum(np.maximum(levels - self.upper, self.lower - levels), 0.0)
        terms[0] = levels[0]
        return float(self.weights @ terms)


class TrustBox:
    """Moves the continuous axes only. One step is under way at a time; `cover` points may join."""

    def __init__(self, landscape: Landscape, centre: Reading, radius: float, margin: float) -> None:
        self.centre = self.best = centre
        self._landscape = landscape
        self._free = np.flatnonzero(landscape.context.space.levels == 0)
        self.radius = radius if len(self._free) else 0.0
        self._margin = margin
        self._forecast: _Forecast | None = None
        self._missed = False

    @property
    def busy(self) -> bool:
        return self._forecast is not None

    def propose(self) -> Floats | None:
        """The model's optimum in the box, or a point to improve the model; None if it shrank."""
        if self._missed:
            self._missed = False
            if self._gaps()[0] < _LEAST_COVER:
                return self.cover()
            self.radius *= 0.5
        z, y = self._neighbours()
        if len(z) <= len(self._free):
            return self.cover()
        step = self._optimum(z, y)
        if step is None:
            self._missed = True
            self.radius *= 0.5
            return None
        return self._place(step)

    def cover(self) -> Floats:
        """A point along the direction in which the box has been explored least."""
        rng, direction = self._landscape.context.rng, self._gaps()[1]
        direction = (direction + 0.05 * rng.normal(size=len(direction))) * rng.choice([-1, 1])
        u = self.centre.u[self._free]
        sides = (np.clip(u + np.outer([1, -1], direction) * self.radius, 0, 1) - u) / self.radius
        return self._place(sides[np.abs(sides @ direction).round(3).argmax()])  # the less clipped

    def learn(self, reading: Reading, is_step: bool) -> None:
        if reading.rank < self.best.rank:
            self.best = reading
        forecast = self._forecast if is_step else None
        if is_step:
            self._forecast = None
        if not reading.valid:
            self.radius *= 0.95 if reading.refusal else 0.8
        elif forecast is not None:
            self._judge(reading, forecast)
        elif not self.busy and reading.rank[0] <= self.centre.rank[0] and reading.f < self.centre.f:
            self.centre = reading

    def _judge(self, reading: Reading, forecast: _Forecast) -> None:
        before, after = (
            forecast.merit(forecast.model.to_levels(r.values[: len(forecast.weights)]))
            for r in (self.centre, reading)
        )
        ratio = (before - after) / forecast.gain
        length = float(np.abs(reading.u - self.centre.u).max())
        if ratio > 0:
            self.centre = reading
        if ratio < 0.1:
            self._missed = True
        elif ratio > 0.4:
            self.radius = min(max(self.radius, 2 * length), _LARGEST_RADIUS)
        self.radius = max(min(self.radius, 4 * length), 0.25 * self.radius)

    def _place(self, z: Floats) -> Floats:
        u = self.centre.u.copy()
        u[self._free] = np.clip(u[self._free] + self.radius * z, 0.0, 1.0)
        return u

    def _offsets(self, places: Floats) -> tuple[Floats, Ints]:
        """Of the places that share the centre's discrete values, in radii, nearest first."""
        apart = places - self.centre.u
        rows = np.flatnonzero(~np.delete(apart, self._free, axis=1).any(axis=1))
        z = apart[rows][:, self._free] / self.radius
        order = np.einsum("ij,ij->i", z, z).argsort()
        return z[order], rows[order]

    def _neighbours(self) -> tuple[Floats, Floats]:
        samples, n = self._landscape.samples, len(self._free)
        z, rows = self._offsets(samples.u)
        count = max(min(int(0.65 * (n + 1) * (n + 2)), 130), 2 * n + 2)
        return z[:count], samples.y[rows[:count]]

    def _gaps(self) -> tuple[float, Floats]:
        """How far nearby points reach along the direction they cover least, and that direction."""
        z, n = self._offsets(self._landscape.taken())[0], len(self._free)
        z = z[np.abs(z).max(axis=1) <= _NEARBY]
        spreads, directions = np.linalg.eigh(z.T @ z + 1e-9 * np.eye(n))
        return float(np.sqrt(abs(spreads[0]))), directions[:, 0]

    def _optimum(self, z: Floats, y: Floats) -> Floats | None:
        samples, origin = self._landscape.samples, np.zeros(len(self._free))
        model = Surrogate(z, y)
        # The model errs by about the square of the radius, and so does the margin shrink.
        slopes = np.linalg.norm(model.gradients(origin), axis=1)
        upper, lower = model.to_levels(samples.upper), model.to_levels(samples.lower)
        margin = np.minimum((self._margin * self.radius + 1e-6) * slopes, 0.25 * (upper - lower))
        lower, upper = lower + margin, upper - margin
        least, most = (np.where(np.isinf(x), x, model.to_outputs(x)) for x in (lower, upper))
        problem = ModelProblem(model, least, most, origin)
        region = self._region(z)
        step = problem.solve(region, origin)
        if step.shortfall > 1e-4:
            weights = np.append(0.0, 1 / problem.scales[1:])
        else:
            weights = 2 * problem.multipliers(region, step.z) + 0.01 / problem.scales
            weights[0] = 1 / problem.scales[0]
        forecast = _Forecast(model, lower, upper, weights)
        forecast.gain = forecast.merit(model.levels(origin)) - forecast.merit(model.levels(step.z))
        if not forecast.gain > 0 or np.abs(step.z).max() < (1e-2 if self.centre.feasible else 1e-6):
            return None
        self._forecast = forecast
        return step.z

    def _region(self, valid: Floats) -> Region:
        u = self.centre.u[self._free]
        region = Region.box(np.maximum(-u / self.radius, -1), np.minimum((1 - u) / self.radius, 1))
        barred = self._offsets(self._landscape.samples.barred)[0][: 4 * len(u) + 4]
        for reach in (30.0, 3.0):
            near = [z[np.abs(z).max(axis=1) <= reach] for z in (valid, barred)]
            if len(near[1]) and (plane := _separating_plane(*near)) is not None:
                return Region(region.lower, region.upper, plane[None, :-1], plane[-1:])
        return region


def _separating_plane(inside: Floats, outside: Floats) -> Floats | None:
    """(a, b) with a . z <= b inside and not outside, by the widest margin, if there is one."""
    sides = np.repeat([1.0, -1.0], [len(inside), len(outside)])[:, None]
    normals = sides * np.hstack((np.vstack((inside, outside)), -np.ones_like(sides)))
    size = normals.shape[1]
    bound = np.full(size, 1e5)
    region = qp.Region(normals, -np.ones(len(sides)), -bound, bound)
    solution = qp.solve_qp(np.diag(np.append(np.ones(size - 1), 1e-3)), np.zeros(size), region)
    return None if solution is None else solution[0] / np.linalg.norm(solution[0][:-1])
