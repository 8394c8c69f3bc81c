"""The search, on the models alone, for the place where a run is worth most."""

from collections.abc import Callable

import numpy as np
import scipy

from optplugins._core.algorithm import Context
from optplugins._numerics.arrays import Floats

_BATCH = 50  # candidates of each sort
_ROUNDS, _PARENTS = 2, 10
_POLISH_STEPS = 10  # of SLSQP: random candidates miss a corner where several constraints meet
_DIFFERENCE = 1e-5  # of the step's length
_MOVED_AXES = 3.0  # on average, in a move along few; most gains with many variables are such


class Neighbourhood:
    """The places within `radius` of `centre`, or within one level on a discrete axis."""

    def __init__(self, context: Context, centre: Floats, radius: float, valley: Floats) -> None:
        """`valley` has the directions, as columns, along which good designs are spread."""
        self._rng, self._space, self._centre = context.rng, context.space, centre
        self._radius, self._valley = radius, valley
        reach = np.maximum(radius, self._space.grid.spacing(centre))
        reach = np.where(self._space.unordered, 1.0, reach)
        self._lo, self._hi = np.maximum(centre - reach, 0.0), np.minimum(centre + reach, 1.0)

    def ranked(self, worth: Callable[[Floats], Floats], hints: Floats) -> Floats:
        """Places, the one worth most first: `hints` and random ones, bred and then polished."""
        places = np.vstack((self._space.snap(hints), self._inside(self._random())))
        values = worth(places)
        for _ in range(_ROUNDS):
            children = self._inside(self._bred(places[np.argsort(-values)[:_PARENTS]]))
            places, values = np.vstack((places, children)), np.append(values, worth(children))
        best = self._polished(worth, places[values.argmax()])[None]
        places, values = np.vstack((places, best)), np.append(values, worth(best))
        return places[np.argsort(-values, kind="stable")]

    def _inside(self, places: Floats) -> Floats:
        return self._space.snap(np.clip(places, self._lo, self._hi))

    def _random(self) -> Floats:
        rng, n, count = self._rng, len(self._centre), _BATCH
        sizes = self._radius * 10 ** rng.uniform(-2.0, 0.0, (count, 1))
        near = self._centre + sizes * rng.standard_normal((count, n))
        along = rng.standard_normal((count, n)) @ self._valley.T
        along = self._centre + along * 10 ** rng.uniform(-1.0, 0.5, (count, 1))
        wide = rng.uniform(self._lo, self._hi, (count, n))
        few = self._few_axes(np.tile(self._centre, (count, 1)), self._radius)
        return np.vstack((near, along, wide, few))

    def _few_axes(self, origins: Floats, size: float) -> Floats:
        """Moves along few axes: by a level at least where they are discrete."""
        rng, space, n = self._rng, self._space, len(self._centre)
        moved = rng.random(origins.shape) < rng.uniform(0, _MOVED_AXES / n, (len(origins), 1))
        moved[np.arange(len(origins)), rng.integers(n, size=len(origins))] = True
        places = origins + size * rng.uniform(-1.0, 1.0, origins.shape)
        if space.grid.discrete.any():
            steps = rng.choice([-1.0, 1.0], origins.shape)
            stepped = space.grid.shifted(origins, steps)
            stepped = np.where(stepped == origins, space.grid.shifted(origins, -steps), stepped)
            too_short = np.abs(places - origins) < np.abs(stepped - origins)
            places = np.where(too_short, stepped, places)
            places = np.where(space.unordered, rng.random(origins.shape), places)
        return np.where(moved, places, origins)

    def _bred(self, parents: Floats) -> Floats:
        """Differences of parents keep to the shape of the ground that they cover."""
        rng, count = self._rng, _BATCH
        base, head, tail = parents[rng.integers(len(parents), size=(3, count))]
        mixed = base + rng.uniform(0.2, 1.0, (count, 1)) * (head - tail)
        size = 0.5 * float(np.abs(parents[0] - self._centre).max())
        return np.vstack((mixed, self._few_axes(np.tile(parents[0], (count, 1)), size)))

    def _polished(self, worth: Callable[[Floats], Floats], start: Floats) -> Floats:
        free = self._space.continuous
        if not len(free):
            return start
        unit = max(float(np.abs(start - self._centre)[free].max()), 1e-7)
        offsets = _DIFFERENCE * np.eye(len(free) + 1, len(free), -1)

        def cost(z: Floats) -> tuple[float, Floats]:
            places = np.tile(start, (len(offsets), 1))
            places[:, free] += unit * (z + offsets)
            values = worth(places)
            return -values[0], (values[0] - values[1:]) / _DIFFERENCE

        room = [(end - start)[free] / unit for end in (self._lo, self._hi)]
        found = scipy.optimize.minimize(
            cost,
            np.zeros(len(free)),
            jac=True,
            method="SLSQP",
            bounds=scipy.optimize.Bounds(np.minimum(room[0], 0.0), np.maximum(room[1], 0.0)),
            options={"maxiter": _POLISH_STEPS, "ftol": 1e-2},
        )
        polished = start.copy()
        polished[free] = np.clip(start[free] + unit * np.nan_to_num(found.x), 0.0, 1.0)
        return polished
