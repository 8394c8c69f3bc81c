"""A Gaussian process of one output near a place of interest: its rows, coordinates and scale.

There are two views of the data. The plain one keeps the variables' own axes, and may compress the
output with a signed logarithm. The valley view is for an objective: it turns the axes to those of
the lowest rows, and fits high rows loosely. The one that predicts left-out rows better is used.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import scipy

from optplugins._numerics.arrays import Bools, Floats, Ints
from optplugins._numerics.gaussian_process import (
    GaussianProcess,
    TrainingData,
    first_parameters,
    fitted_parameters,
)

_FIRST_STEPS, _LATER_STEPS = 25, 6  # of the likelihood's optimizer; it goes on from the last fit
_LOWEST_SHARE = 0.3  # of the rows: those that shape the valley, and on which the views compete
_LOW_GAP = 0.15  # the quantile of distances from the anchor at which the tighter logarithm sets in
_NEAR = 20  # rows whose left-out errors check the deviation at a place
_OTHER_CHOICE = 0.1  # the distance that each differing unordered choice adds
_OTHER_CENTRES = 5  # rows near the first centre, for each one near another
_LARGEST_LEVEL = 200.0  # the sinh of a greater one could overflow


class Observations(NamedTuple):
    """One row for each distinct place."""

    u: Floats
    y: Floats  # the mean of its runs
    counts: Floats
    scatter: Floats  # the sum of the runs' squared deviations from that mean

    @classmethod
    def pooled(cls, u: Floats, place: Ints, y: Floats) -> "Observations":
        """Run i was made at `u[place[i]]`. Runs whose `y` is NaN are left out."""
        place, y = place[~np.isnan(y)], y[~np.isnan(y)]
        rows, first, place, counts = np.unique(place, True, True, True)
        # Summing offsets from one run keeps the mean of equal runs exact.
        means = y[first] + np.bincount(place, y - y[first][place], len(rows)) / counts
        scatter = np.bincount(place, (y - means[place]) ** 2, len(rows))
        return cls(u[rows], means, counts.astype(float), scatter.astype(float))

    def rows(self, rows: Ints) -> "Observations":
        return Observations(*(column[rows] for column in self))


class OutputModel:
    """Predictions are levels: an increasing function of the output, with normal errors."""

    def __init__(self, view: "_View", parameters: Floats) -> None:
        self._view = view
        self._process = GaussianProcess(view.data, parameters)
        self._scale = view.scales[self._process.column]
        self._offset = view.offsets[self._process.column]
        self.noise = self._process.noise  # of one run, in levels
        self.places = view.seen.u

    def predict(self, u: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of the level, without noise."""
        return self._process.predict(self._view.coordinates(u))

    def level(self, y: Floats | float) -> Floats:
        return np.asarray(self._view.levels(y, self._scale) - self._offset)

    def output(self, level: Floats) -> Floats:
        level = level + self._offset
        if np.isinf(self._scale):
            return np.asarray(self._view.anchor + self._view.unit * level)
        bounded = np.clip(level, -_LARGEST_LEVEL, _LARGEST_LEVEL)
        return np.asarray(self._view.anchor + self._scale * np.sinh(bounded))

    def noise_at(self, y: float) -> float:
        """The deviation of one run, in the output's own units, where the output is `y`."""
        return float(np.ptp(self.output(self.level(y) + self.noise * np.array([-0.5, 0.5]))))

    def misfit(self, u: Floats) -> float:
        """The size of the left-out errors near the place `u`, in their own deviations."""
        error, deviation = self._process.left_out()
        z = self._view.coordinates(u[None])
        nearest = np.argsort(np.linalg.norm(self._view.data.z - z, axis=1), kind="stable")[:_NEAR]
        return float(np.sqrt(np.mean((error / deviation)[nearest] ** 2)))

    def surprise(self, places: Floats) -> float:
        """The mean negative log density of the rows at `places`, each predicted from the others."""
        seen, (error, deviation) = self._view.seen, self._process.left_out()
        rows = scipy.spatial.distance.cdist(places, seen.u, "sqeuclidean").argmin(axis=1)
        width = deviation / self._view.slopes(self._scale)
        # Student's tails, so that one bad row does not decide.
        return float(np.mean((np.log(width) + 2.5 * np.log1p((error / deviation) ** 2 / 4))[rows]))


@dataclass
class ModelFitter:
    """What carries over from one model of an output to the next."""

    unordered: Bools
    most_rows: int
    has_valley: bool
    _parameters: dict[bool, Floats] = field(default_factory=dict)  # by whether it is the valley's
    _in_valley: bool = False

    def model(self, seen: Observations, centres: Floats, anchor: float, tune: bool) -> OutputModel:
        """From the rows near `centres`, most exact at the first and near the value `anchor`.

        Without `tune` the parameters stay as they are, and nothing changes once there are some.
        """
        if self._parameters and not tune:
            view = self._view(self._in_valley, seen, centres, anchor)
            return OutputModel(view, self._parameters[self._in_valley])
        models = {}
        enough = len(seen.y) > 3 * len(self.unordered) + 3
        for in_valley in (False, True) if self.has_valley and enough else (False,):
            view = self._view(in_valley, seen, centres, anchor)
            start = self._parameters.get(in_valley, first_parameters(len(self.unordered)))
            steps = _LATER_STEPS if in_valley in self._parameters else _FIRST_STEPS
            self._parameters[in_valley] = fitted_parameters(view.data, start, steps)
            models[in_valley] = OutputModel(view, self._parameters[in_valley])
        self._in_valley = False
        if len(models) == 2:
            near = self._view(False, seen, centres, anchor).seen
            lowest = near.u[np.argsort(near.y, kind="stable")[: len(near.y) // 2]]
            shared = scipy.spatial.distance.cdist(lowest, models[True].places).min(axis=1) == 0
            if shared.any():
                plain, valley = (model.surprise(lowest[shared]) for model in models.values())
                self._in_valley = valley < plain
        return models[self._in_valley]

    def _view(self, in_valley: bool, seen: Observations, centres: Floats, anchor: float) -> "_View":
        ordered = ~self.unordered
        axes = np.eye(int(ordered.sum()))
        if in_valley:
            axes = valley_axes(seen.u[:, ordered], seen.y, centres[0, ordered], inverse=True)
        if len(seen.y) > self.most_rows:
            distances = scipy.spatial.distance.cdist(
                centres[:, ordered] @ axes, seen.u[:, ordered] @ axes
            )
            distances += _OTHER_CHOICE * (seen.u != centres[:, None])[..., self.unordered].sum(
                axis=2
            )
            turns = distances.argsort(axis=1, kind="stable").argsort(axis=1)
            turns[1:] *= _OTHER_CENTRES
            seen = seen.rows(np.argsort(turns.min(axis=0), kind="stable")[: self.most_rows])
        if not in_valley:  # half way from the cube's scale to each variable's own spread
            squares = np.mean((seen.u - centres[0])[:, ordered] ** 2, axis=0) + 1e-24
            axes = np.diag((squares * squares.sum() / max(1, len(squares)) + 1e-48) ** -0.25)
            axes *= np.diag(squares > 1e-24)  # a variable that has never moved is left out
        return _View(seen, centres[0], self.unordered, axes, anchor, in_valley)


def valley_axes(u: Floats, y: Floats, centre: Floats, inverse: bool = False) -> Floats:
    """Columns along the principal axes of the lowest rows, as long as their spread, or 1 / that."""
    count = min(max(2 * len(centre) + 2, int(_LOWEST_SHARE * min(len(y), 200))), len(y))
    offsets = u[np.argsort(y, kind="stable")[:count]] - centre
    variances, axes = np.linalg.eigh(offsets.T @ offsets / count)
    spreads = np.sqrt(np.maximum(variances, 1e-8 * variances.max(initial=0.0)) + 1e-24)
    return np.asarray(axes / spreads if inverse else axes * spreads)


class _View:
    """The training data in one view's coordinates, with each scale of the output that it allows."""

    def __init__(
        self,
        seen: Observations,
        centre: Floats,
        unordered: Bools,
        axes: Floats,
        anchor: float,
        in_valley: bool,
    ) -> None:
        self.seen, self.anchor = seen, anchor
        self._centre, self._ordered, self._axes = centre, np.flatnonzero(~unordered), axes
        # An unordered choice has a column for each value that was seen, but one length.
        choices = [(axis, np.unique(seen.u[:, axis])) for axis in np.flatnonzero(unordered)]
        self._choice_axes = np.array([axis for axis, values in choices for _ in values], dtype=int)
        self._choice_values = np.array([value for _, values in choices for value in values])
        sizes = [1] * len(self._ordered) + [len(values) for _, values in choices]

        gaps = np.abs(seen.y - anchor)
        ranked = np.sort(gaps[gaps > 0]) if gaps.any() else np.ones(1)
        shares = np.array([_LOW_GAP, _LOWEST_SHARE, 0.5])
        low, lowest_share, middle = ranked[(shares * len(ranked)).astype(int)]
        self.unit = max(float(lowest_share if in_valley else middle), 1e-30 * float(ranked[-1]))
        self.scales = [np.inf] if in_valley else [np.inf, self.unit, max(low, 1e-6 * self.unit)]
        levels = np.column_stack([self.levels(seen.y, scale) for scale in self.scales])
        slopes = np.column_stack([self.slopes(scale) for scale in self.scales])
        self.offsets = np.ones(1) if in_valley else levels.mean(axis=0)
        self.data = TrainingData(
            z=self.coordinates(seen.u),
            y=levels - self.offsets,
            log_slopes=seen.counts @ np.log(slopes),
            variable=np.repeat(np.arange(len(sizes)), sizes),
            counts=seen.counts,
            scatter=seen.scatter @ slopes**2,
            heights=np.maximum(levels[:, 0] - 1, 0.0) * in_valley,
        )

    def coordinates(self, u: Floats) -> Floats:
        z: Floats = (u - self._centre)[:, self._ordered] @ self._axes
        if len(self._choice_axes):
            return np.hstack((z, u[:, self._choice_axes] == self._choice_values))
        return z

    def levels(self, y: Floats | float, scale: float) -> Floats:
        gap = np.subtract(y, self.anchor)
        return np.asarray(gap / self.unit if np.isinf(scale) else np.arcsinh(gap / scale))

    def slopes(self, scale: float) -> Floats:
        """Of the level, at each row."""
        if np.isinf(scale):
            return np.full(len(self.seen.y), 1 / self.unit)
        return np.asarray(1 / np.hypot(scale, self.seen.y - self.anchor))
