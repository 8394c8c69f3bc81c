"""Is the end of a local search a minimum? A gradient cannot tell one from a saddle."""

import numpy as np
import scipy

from optplugins._core.evaluations import Evaluation, Evaluations
from optplugins._core.ranking import best_of
from optplugins._numerics.arrays import Floats
from optplugins._numerics.differences import hessian_stencil, second_differences
from optplugins._search.sqp.search import LocalSearch
from optplugins._search.stages import BatchSearch
from optplugins._space.space import Space

_WIDEST = 0.05  # spacing; wider probes could land in the next valley
_NOISE_MARGIN = 4  # a second difference adds up the errors of four values
_SIGNAL_TO_NOISE = 30  # the spacing is widened until the curvature shows this clearly
_NEARLY_FLAT = 1e-3  # least over greatest curvature, below which its sign is in doubt


class MinimumTest(BatchSearch):
    """Probes around the point, along the constraints that hold it in place.

    It ends with a `lower` point to go on from, or with None for a minimum. Along the constraints
    the Lagrangian stands in for f, which allows for their curvature.
    """

    def __init__(self, search: LocalSearch, space: Space, spacing: float) -> None:
        self.point = point = search.point
        self.lower: Evaluation | None = None
        self.flat = False  # f is the same all around
        self.error = 0.0  # differences up to this are noise
        self.rise = 0.0  # the largest change at any probe
        self.hessian = np.zeros((0, 0))  # along `tangents`, if every probe succeeded
        self.tangents = np.zeros((0, len(point.u)))
        self.slope = 0.0
        self._form = search.form
        self._multipliers = np.zeros(len(search.form.limits))
        self._spacing = spacing
        self._last_round = False
        if len(search.free):
            self._read_model(search)
        self._neighbours = space.neighbours(point.u)
        self._ask_probes()

    def _read_model(self, search: LocalSearch) -> None:
        model, u = search.model, self.point.u[search.free]
        self.error = _NOISE_MARGIN * float(model.errors[0] + model.multipliers @ model.errors[1:])
        self.slope = float(np.linalg.norm(model.jacobian[0]))
        curvature = np.diag(model.hessian).mean()
        visible = np.sqrt(_SIGNAL_TO_NOISE * self.error / curvature)
        self._spacing = min(max(self._spacing, visible), _WIDEST)
        # A constraint or bound holds the point if it pushes harder than the curvature could.
        weak = 0.1 * self._spacing * min(curvature, 1e3 * self.slope)
        holding = model.multipliers * model.slopes > weak
        push = np.append(1.0, model.multipliers) @ model.jacobian
        pinned = ((u < 1e-9) & (push > weak)) | ((u > 1 - 1e-9) & (push < -weak))
        normals = (model.jacobian[1:][holding] / model.slopes[holding, None])[:, ~pinned]
        basis = np.eye(normals.shape[1])
        if normals.size:
            basis = scipy.linalg.null_space(normals, rcond=1e-6).T
        self._multipliers = np.where(holding, model.multipliers, 0.0)
        self.tangents = np.zeros((len(basis), len(self.point.u)))
        self.tangents[:, search.free[~pinned]] = basis
        self.tangents *= np.where(self.tangents @ (0.5 - self.point.u) < 0, -1.0, 1.0)[:, None]

    def _ask_probes(self) -> None:
        self.ask_for(np.vstack((self._probes(hessian_stencil(self.tangents)), self._neighbours)))

    def _probes(self, directions: Floats) -> Floats:
        return np.clip(self.point.u + self._spacing * directions, 0.0, 1.0)

    def take(self, batch: Evaluations) -> None:
        count = len(batch) - len(self._neighbours)
        probes, others, self._neighbours = batch[:count], batch[count:], self._neighbours[:0]
        better = others[others.feasible & (others.f < self.point.f)]
        changes = self._changes(probes) if count else np.zeros(0)
        if len(better):
            self.lower = best_of(better)
        elif (changes < -self.error).any():
            self.lower = probes[np.nanargmin(changes)]
        elif count and not self._last_round:
            self._look_closer(changes)
        elif not count:
            self.flat = bool((others.valid & (others.f == self.point.f)).all())

    def _changes(self, probes: Evaluations) -> Floats:
        """Of the Lagrangian; NaN where a probe failed, or broke a constraint that was not held."""
        form, weights = self._form, np.append(1.0, self._multipliers)
        values = form.values(probes)
        strays = (values[:, 1:] > form.limits)[:, self._multipliers == 0].any(axis=1)
        changes = np.array([weights @ change for change in values - form.values(self.point)])
        return np.where(strays, np.nan, changes)

    def _look_closer(self, changes: Floats) -> None:
        k = len(self.tangents)
        self.rise = float(np.nan_to_num(changes).max())
        level = np.abs(changes[: 2 * k]) <= self.error
        if (level[:k] & level[k:]).any() and self._spacing < _WIDEST:
            self._spacing = min(10 * self._spacing, _WIDEST)
            self._ask_probes()
            return
        held = self._multipliers.any() or self.slope > 0
        self.flat = self.rise <= self.error and not held
        hessian = second_differences(changes, k)
        if np.isfinite(hessian).all():
            self.hessian = hessian / self._spacing**2
        if k > 1:  # the way down from a saddle may lie between the probes
            curvatures, axes = np.linalg.eigh(np.nan_to_num(hessian))
            if curvatures[0] < _NEARLY_FLAT * curvatures[-1]:
                self._last_round = True
                self.ask_for(self._probes(np.outer([1, -1], axes[:, 0] @ self.tangents)))
