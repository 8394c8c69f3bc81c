"""A box that follows the optimum of a local surrogate, and shrinks where that misleads."""

from dataclasses import dataclass

import numpy as np

from optplugins._arrays import Floats, Ints
from optplugins._parts.local.obstacles import separating_plane
from optplugins._parts.models.model_step import ModelProblem, Region
from optplugins._parts.models.surrogate import Surrogate
from optplugins._parts.rounds.landscape import Landscape
from optplugins._parts.tasks import Reading

_LARGEST_RADIUS = 0.5
_STRETCHES = (1.0, 2.5, 0.4, 6.0)
_NEARBY = 5.0  # in radii
_LEAST_COVER = 0.1  # with less, a bad step is blamed on the points, not on the radius


@dataclass
class _Forecast:
    """A step's model, kept to judge the result by the merit that the step was to lower."""

    model: Surrogate
    lower: Floats  # in the model's levels
    upper: Floats
    weights: Floats  # of f, then of each output's excess
    stretch: float  # of the box, for this step
    before: float = 0.0  # the merit of the centre at that time
    gain: float = 0.0

    def merit(self, levels: Floats) -> float:
        terms = np.maximum(np.maximum(levels - self.upper, self.lower - levels), 0.0)
        terms[0] = levels[0]
        return float(self.weights @ terms)

    def merit_of(self, reading: Reading) -> float:
        return self.merit(self.model.to_levels(reading.values[: len(self.weights)]))


class TrustBox:
    """Moves the continuous axes, and with `coarse` also ordered ones whose levels it spans."""

    def __init__(
        self, landscape: Landscape, centre: Reading, radius: float, margin: float, coarse: bool
    ) -> None:
        self.centre = self.best = centre
        self.radius = radius
        self.under_way: dict[int, _Forecast | None] = {}  # by ticket; None for a `cover` point
        self._landscape = landscape
        self._margin = margin
        self._missed = False
        space = landscape.context.space
        ordered = coarse & (space.levels > 1) & ~space.unordered
        width = 1 / np.maximum(space.levels, 1)
        self._grain = np.where(space.levels == 0, 0.0, np.where(ordered, width, np.inf))

    @property
    def stepping(self) -> bool:
        return any(forecast and forecast.stretch == 1 for forecast in self.under_way.values())

    @property
    def _free(self) -> Ints:
        return np.flatnonzero(self._grain <= self.radius)

    def propose(self, ticket: int) -> Floats | None:
        """The model's optimum in the box, or a point to improve the model; None if it shrank.

        While a step is under way, further workers get a longer and a shorter one.
        """
        if self._missed and not self.stepping:
            self._missed = False
            if len(self._free) and self._gaps()[0] < _LEAST_COVER:
                return self._cover(ticket)
            self.radius *= 0.5
        if not len(self._free):
            self.radius = 0.0
            return None
        z, y = self._neighbours()
        taken = {forecast.stretch for forecast in self.under_way.values() if forecast}
        stretch = next((stretch for stretch in _STRETCHES if stretch not in taken), None)
        if len(z) <= len(self._free) or stretch is None:
            return self._cover(ticket)
        if (found := self._optimum(z, y, stretch)) is None:
            if stretch != 1:
                return self._cover(ticket)
            self._missed = True
            self.radius *= 0.5
            return None
        u, forecast = found
        others = np.reshape(list(self._landscape.pending.values())[-50:], (-1, len(u)))
        crowded = np.abs(others - u).max(axis=1) < 0.1 * np.abs(u - self.centre.u).max()
        if stretch != 1 and crowded.any():
            return self._cover(ticket)
        self.under_way[ticket] = forecast
        return u

    def _cover(self, ticket: int) -> Floats:
        """A point along the direction in which the box has been explored least."""
        self.under_way[ticket] = None
        rng, direction = self._landscape.context.rng, self._gaps()[1]
        direction = (direction + 0.05 * rng.normal(size=len(direction))) * rng.choice([-1, 1])
        u = self.centre.u[self._free]
        sides = (np.clip(u + np.outer([1, -1], direction) * self.radius, 0, 1) - u) / self.radius
        return self._place(sides[np.abs(sides @ direction).round(3).argmax()])  # the less clipped

    def learn(self, ticket: int, reading: Reading) -> None:
        if reading.rank < self.best.rank:
            self.best = reading
        forecast = self.under_way.pop(ticket)
        if not reading.valid:
            self.radius *= 0.95 if reading.refusal else 0.8
        elif forecast is not None:
            self._judge(reading, forecast)
        elif (
            not self.stepping
            and reading.rank[0] <= self.centre.rank[0]
            and reading.f < self.centre.f
        ):
            self.centre = reading

    def _judge(self, reading: Reading, forecast: _Forecast) -> None:
        merit = forecast.merit_of(reading)
        ratio = (forecast.before - merit) / forecast.gain
        length = float(np.abs(reading.u - self.centre.u).max())
        if merit < forecast.merit_of(self.centre):
            self.centre = reading
        elif forecast.stretch != 1:
            return
        self._missed = ratio < 0.1
        if ratio > 0.4:
            self.radius = min(max(self.radius, 2 * length), _LARGEST_RADIUS)
        self.radius = max(min(self.radius, 4 * length), 0.25 * self.radius)

    def _place(self, z: Floats) -> Floats:
        u = self.centre.u.copy()
        u[self._free] = np.clip(u[self._free] + self.radius * z, 0.0, 1.0)
        snapped: Floats = self._landscape.context.space.snap(u[None])[0]
        return snapped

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

    def _optimum(self, z: Floats, y: Floats, stretch: float) -> tuple[Floats, _Forecast] | None:
        samples, origin = self._landscape.samples, np.zeros(len(self._free))
        model = Surrogate(z, y)
        # The model errs by about the square of the radius, and so does the margin shrink.
        slopes = np.linalg.norm(model.gradients(origin), axis=1)
        upper, lower = model.to_levels(samples.upper), model.to_levels(samples.lower)
        margin = np.minimum((self._margin * self.radius + 1e-6) * slopes, 0.25 * (upper - lower))
        lower, upper = lower + margin, upper - margin
        least, most = (np.where(np.isinf(x), x, model.to_outputs(x)) for x in (lower, upper))
        problem = ModelProblem(model, least, most, origin)
        region = self._region(z, stretch)
        step = problem.solve(region, origin)
        if (whole := self._grain[self._free] > 0).any():  # round, and let the rest adjust
            rounded = (self._place(step.z) - self.centre.u)[self._free] / self.radius
            region.lower[whole] = region.upper[whole] = rounded[whole]
            step = problem.solve(region, rounded)
        if step.shortfall > 1e-4:
            weights = np.append(0.0, 1 / problem.scales[1:])
        else:
            weights = 2 * problem.multipliers(region, step.z) + 0.01 / problem.scales
            weights[0] = 1 / problem.scales[0]
        forecast = _Forecast(model, lower, upper, weights, stretch)
        forecast.before = forecast.merit_of(self.centre)
        forecast.gain = forecast.merit(model.levels(origin)) - forecast.merit(model.levels(step.z))
        if not forecast.gain > 0 or np.abs(step.z).max() < (1e-2 if self.centre.feasible else 1e-6):
            return None
        return self._place(step.z), forecast

    def _region(self, valid: Floats, stretch: float) -> Region:
        u = self.centre.u[self._free]
        region = Region.box(
            -np.minimum(u / self.radius, stretch), np.minimum((1 - u) / self.radius, stretch)
        )
        barred = self._offsets(self._landscape.samples.barred)[0][: 4 * len(u) + 4]
        for reach in (30.0, 3.0):
            near = [z[np.abs(z).max(axis=1) <= reach] for z in (valid, barred)]
            if len(near[1]) and (plane := separating_plane(*near)) is not None:
                return Region(region.lower, region.upper, plane[None, :-1], plane[-1:])
        return region
