"""The RBF network of Kitayama and others: one Gaussian per sample, fitted by ridge regression."""

from typing import Literal, TypeAlias

import numpy as np
import scipy

from optplugins._arrays import Floats
from optplugins._parts.samples import Samples
from optplugins._parts.tasks import Reading

RadiusRule: TypeAlias = Literal["per-sample", "nakayama"]


def radii(u: Floats, rule: RadiusRule) -> Floats:
    """r_j = d_j,max / (sqrt(n) (m - 1)^(1/n)), or Nakayama's r = d_max / (n m)^(1/n)."""
    m, n = u.shape
    farthest = scipy.spatial.distance.cdist(u, u).max(axis=1)
    if rule == "nakayama":
        r = np.full(m, farthest.max() / (n * m) ** (1 / n))
    else:
        r = farthest / (np.sqrt(n) * max(m - 1, 1) ** (1 / n))
    return np.where(r > 1e-12, r, 1.0)  # all samples coincide


def network_targets(samples: Samples) -> tuple[Floats, Floats]:
    """Places and targets by the feasibility rule. A failure gets the worst target."""
    f, violation = samples.y[:, 0], samples.excess(samples.y).sum(axis=1)
    feasible = violation == 0
    targets = np.where(feasible, f, (f[feasible].max() if feasible.any() else 0.0) + violation)
    barred = samples.barred[-len(samples) :]
    return np.vstack((samples.u, barred)), np.append(targets, np.full(len(barred), targets.max()))


class GaussianNetwork:
    """sum_j w_j exp(-|u - u_j|^2 / r_j^2), with w = (H'H + lambda I)^-1 H'y."""

    def __init__(self, u: Floats, y: Floats, rule: RadiusRule, regularization: float) -> None:
        self._centres = u
        self._sharpness = radii(u, rule) ** -2
        h = self._gaussians(u)
        self._weights = np.linalg.solve(h.T @ h + regularization * np.eye(len(u)), h.T @ y)

    def read(self, u: Floats) -> Reading:
        terms = self._weights * self._gaussians(u[None])[0]
        gradient = -2 * (terms * self._sharpness) @ (u - self._centres)
        return Reading(u, terms.sum(keepdims=True), jacobian=gradient[None])

    def ranks(self, rows: Floats) -> tuple[Floats, Floats]:
        return np.zeros(len(rows)), self._gaussians(rows) @ self._weights

    def _gaussians(self, rows: Floats) -> Floats:
        exponents = (
            scipy.spatial.distance.cdist(rows, self._centres, "sqeuclidean") * self._sharpness
        )
        gaussians: Floats = np.exp(-np.minimum(exponents, 300.0))  # subnormal numbers are slow
        return gaussians
