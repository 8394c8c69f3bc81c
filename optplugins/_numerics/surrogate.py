"""One interpolating model per output, all from a single linear solve.

    s(z) = sum_i w_i (|z - z_i|^3 + Q q(z, z_i)) + a + b . z
    q(z, v) = (z . v)^2 + n/2 (z^2 . v^2) + |z|^2 |v|^2

It is linear with n + 1 points, and becomes a quadratic with a cubic correction as more arrive.
The last two terms of q make it learn a round bowl first, then each axis's curvature, and the cross
terms last; with many variables there are never points enough for those.
"""

import numpy as np
import scipy

from optplugins._numerics.arrays import Floats, Ints

FLAT = 1e-14  # a slope of the levels below this is rounding noise
_QUADRATIC = 1000.0  # Q: so large that the cubic term only fits what a quadratic cannot
_RIDGE = 1e-13  # relative to each point's own kernel size; absorbs repeated points
_TAIL_RIDGE = 1e-14  # makes the slope zero along directions that no point explores
_LARGEST_LEVEL = 230.0  # sinh of this is near the largest output


class Surrogate:
    """Models of the columns of `y` at the rows of `z`, most accurate near the origin of `z`.

    The models work in levels: an output minus its value nearest the origin, divided by its
    spread, and passed through a signed logarithm where that predicts left-out points better.
    """

    def __init__(self, z: Floats, y: Floats) -> None:
        count, n = z.shape
        lengths = np.sqrt(np.einsum("ij,ij->i", z, z))
        order = np.argsort(lengths, kind="stable")
        self._reach = float(lengths.max()) or 1.0
        self._points = z[order] / self._reach
        self._offset = y[order[0]]
        change = y[order] - self._offset
        sizes = np.sort(np.abs(change), axis=0)
        # The lower quartile: a few huge values far away must not flatten the nearby changes.
        typical = sizes[min(count - 1, max(1, int(count * 0.25)))]
        self._scale = np.where(typical > 0, typical, np.where(sizes[-1] > 0, sizes[-1], 1.0))
        self._scale = np.maximum(self._scale, 1e-100 * sizes[-1])
        plain = change / self._scale

        # Leaving point i out misses it by w_i / inverse_ii (Rippa's formula).
        checked = min(count, n + 2) if count > n + 2 else 0
        targets = np.hstack((plain, np.arcsinh(plain), np.eye(count, checked)))
        solution = self._solve(targets, lengths[order] / self._reach)
        on_plain, on_log, inverse = np.split(solution, [y.shape[1], 2 * y.shape[1]], axis=1)
        pivots = np.abs(inverse.diagonal())[:, None] + 1e-300
        plain_miss = np.abs(on_plain[:checked]) / pivots
        log_miss = np.abs(on_log[:checked]) / pivots * np.hypot(1.0, plain[:checked])
        gain = np.log(plain_miss + 1e-12) - np.log(log_miss + 1e-12)
        self._logged = gain.sum(axis=0) > 0
        coefficients = np.where(self._logged, on_log, on_plain)
        self._weights = coefficients[:count]
        self._constant = coefficients[count]
        self._slope = coefficients[count + 1 :]
        self._bowl = self._bowl_features().T @ self._weights

    def levels(self, z: Floats) -> Floats:
        """The predicted level of each output, at one point (n,) or at rows (k, n)."""
        z = z / self._reach
        if z.ndim == 1:
            apart = z - self._points
            distance = np.sqrt(np.einsum("ij,ij->i", apart, apart))
        else:
            distance = scipy.spatial.distance.cdist(z, self._points)
        kernel = distance**3 + _QUADRATIC * (z @ self._points.T) ** 2
        levels: Floats = (
            kernel @ self._weights + z @ self._slope + (z * z) @ self._bowl + self._constant
        )
        return levels

    def gradients(self, z: Floats) -> Floats:
        """The gradient of each output's level at one point: (outputs, n)."""
        z = z / self._reach
        apart = z - self._points
        distance = np.sqrt(np.einsum("ij,ij->i", apart, apart))
        along = 2 * _QUADRATIC * (self._points @ z)
        kernel = 3 * distance[:, None] * apart + along[:, None] * self._points
        gradients: Floats = (
            self._weights.T @ kernel + self._slope.T + 2 * z * self._bowl.T
        ) / self._reach
        return gradients

    def hessians(self, outputs: Ints) -> Floats:
        """The Hessian at the origin of these outputs' levels: (outputs, n, n)."""
        weights, points = self._weights[:, outputs].T, self._points
        lengths = np.linalg.norm(points, axis=1)
        outer = weights * (2 * _QUADRATIC + 3 / np.maximum(lengths, 1e-100))
        even = (3 * (weights @ lengths)[:, None] + 2 * self._bowl.T[outputs])[:, None] * np.eye(
            points.shape[1]
        )
        hessians: Floats = ((points.T * outer[:, None, :]) @ points + even) / self._reach**2
        return hessians

    def output_slopes(self, z: Floats) -> Floats:
        """The length of each output's gradient at one point, in its own units; never zero."""
        levels = np.clip(self.levels(z), -_LARGEST_LEVEL, _LARGEST_LEVEL)
        slopes = np.linalg.norm(self.gradients(z), axis=1)
        slopes = np.where(slopes > FLAT, slopes, 1.0) * self._scale
        return np.where(self._logged, slopes * np.cosh(levels), slopes)

    def to_levels(self, y: Floats) -> Floats:
        plain = (y - self._offset) / self._scale
        levels: Floats = np.where(self._logged, np.arcsinh(plain), plain)
        return levels

    def to_outputs(self, levels: Floats) -> Floats:
        steep = np.sinh(np.clip(levels, -_LARGEST_LEVEL, _LARGEST_LEVEL))
        outputs: Floats = self._offset + self._scale * np.where(self._logged, steep, levels)
        return outputs

    def _bowl_features(self) -> Floats:
        """The last two terms of Q q(z, z_i) are row i of this, times z^2."""
        squares = self._points * self._points
        features: Floats = squares.shape[1] / 2 * squares + squares.sum(axis=1, keepdims=True)
        return _QUADRATIC * features

    def _solve(self, targets: Floats, lengths: Floats) -> Floats:
        points = self._points
        count, n = points.shape
        system = np.zeros((count + n + 1, count + n + 1))
        distance, inner = scipy.spatial.distance.cdist(points, points), points @ points.T
        system[:count, :count] = distance * distance * distance + _QUADRATIC * inner * inner
        system[:count, :count] += self._bowl_features() @ (points * points).T
        system[:count, count] = system[count, :count] = 1.0
        system[:count, count + 1 :], system[count + 1 :, :count] = points, points.T
        own_size = lengths**3 + _QUADRATIC * lengths**4
        ridge = np.concatenate((_RIDGE * own_size + 1e-30, [0.0], np.full(n, -_TAIL_RIDGE)))
        system[np.diag_indices_from(system)] += ridge
        right = np.vstack((targets, np.zeros((n + 1, targets.shape[1]))))
        try:
            return np.asarray(np.linalg.solve(system, right))
        except np.linalg.LinAlgError:
            return np.asarray(np.linalg.lstsq(system, right)[0])
