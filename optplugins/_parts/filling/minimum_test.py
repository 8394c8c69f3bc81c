"""Is the end of a local search a minimum? A gradient cannot tell one from a saddle."""

from itertools import combinations

import numpy as np
import scipy

from optplugins._arrays import Floats
from optplugins._parts.local.search import LocalSearch
from optplugins._parts.sampling import neighbours
from optplugins._parts.tasks import Reading
from optplugins._space import Space

_WIDEST = 0.05


class MinimumTest:
    """A task: probes around the point, along the constraints that hold it in place.

    It ends with a `lower` point to go on from, or with None for a minimum. Along the constraints
    the Lagrangian stands in for f, which allows for their curvature.
    """

    request: Floats

    def __init__(self, search: LocalSearch, space: Space, spacing: float) -> None:
        self.point = point = search.point
        self.lower: Reading | None = None
        self.flat = False  # f is the same all around
        self.error = 0.0  # differences up to this are noise
        self.rise = 0.0  # the largest change at any probe
        self.hessian = np.zeros((0, 0))  # along `tangents`, if every probe succeeded
        self.tangents = np.zeros((0, len(point.u)))
        self.slope = 0.0
        self._multipliers = np.zeros(len(point.limits))
        self._spacing = spacing
        self._last_round = False
        if len(search.free):
            self._read_model(search)
        self._neighbours = neighbours(space, point.u)
        self._ask_probes()

    def _read_model(self, search: LocalSearch) -> None:
        model, u = search.model, self.point.u[search.free]
        self._multipliers = model.multipliers
        self.error = 4 * float(model.errors[0] + model.multipliers @ model.errors[1:])
        self.slope = float(np.linalg.norm(model.jacobian[0]))
        curvature = np.diag(model.hessian).mean()
        self._spacing = min(max(self._spacing, np.sqrt(30 * self.error / curvature)), _WIDEST)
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
        pairs = [a + b for a, b in combinations(self.tangents, 2)]
        self._ask(np.vstack((self.tangents, -self.tangents, *pairs)))
        self.request = np.vstack((self.request, self._neighbours))

    def _ask(self, directions: Floats) -> None:
        self.request = np.clip(self.point.u + self._spacing * directions, 0.0, 1.0)

    def tell(self, batch: list[Reading]) -> None:
        self.request = self.request[:0]
        count = len(batch) - len(self._neighbours)
        probes, others, self._neighbours = batch[:count], batch[count:], self.request
        better = [r for r in others if r.feasible and r.f < self.point.f]
        changes = np.array([self._change(probe) for probe in probes])
        if better:
            self.lower = min(better, key=lambda reading: reading.f)
        elif (changes < -self.error).any():
            self.lower = probes[int(np.nanargmin(changes))]
        elif count and not self._last_round:
            self._look_closer(changes)
        elif not count:
            self.flat = bool(others) and all(r.f == self.point.f for r in others)

    def _change(self, probe: Reading) -> float:
        if not probe.valid or probe.excess[self._multipliers == 0].any():
            return np.nan
        return float(np.append(1.0, self._multipliers) @ (probe.values - self.point.values))

    def _look_closer(self, changes: Floats) -> None:
        k = len(self.tangents)
        self.rise = float(np.nan_to_num(changes).max())
        ahead, behind = changes[:k], changes[k : 2 * k]
        level = np.abs(changes[: 2 * k]) <= self.error
        if (level[:k] & level[k:]).any() and self._spacing < _WIDEST:
            self._spacing = min(10 * self._spacing, _WIDEST)
            self._ask_probes()
            return
        held = self._multipliers.any() or self.slope > 0
        self.flat = self.rise <= self.error and not held
        hessian = np.diag(ahead + behind)
        first, second = np.triu_indices(k, 1)
        hessian[first, second] = changes[2 * k :] - ahead[first] - ahead[second]
        hessian[second, first] = hessian[first, second]
        if np.isfinite(hessian).all():
            self.hessian = hessian / self._spacing**2
        if k > 1:  # the way down from a saddle may lie between the probes
            curvatures, axes = np.linalg.eigh(np.nan_to_num(hessian))
            if curvatures[0] < 1e-3 * curvatures[-1]:
                self._last_round = True
                self._ask(np.outer([1, -1], axes[:, 0] @ self.tangents))
