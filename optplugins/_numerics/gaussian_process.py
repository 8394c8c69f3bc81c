"""Gaussian-process regression, after Rasmussen and Williams (2006); equation numbers are theirs.

    k(z, v) = s^2 [(1 + r + r^2 / 3 + rough) exp(-r) + 1 + linear (1 + G) + quadratic G^2]

Here r is the distance of z and v with a length for each variable, and G = z . v / n. The first term
is Matern's kernel of order 5/2; `rough` adds that of order 1/2, for kinks and steps. Row i has the
noise variance s^2 (noise / count_i + remote height_i^2). The scale s is solved for, and the others
maximize the marginal likelihood. Scale z to a spread of about 1 around the place of interest.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy

from optplugins._numerics.arrays import Floats, Ints

# Logarithms of: rough, linear, quadratic, noise, remote. Their priors are normal, and wide.
_PRIOR_MEAN = np.array([-6.0, -1.0, -1.0, -6.0, -6.0])
_PRIOR_SPREAD = np.array([5.0, 4.0, 4.0, 7.0, 7.0])
_LEAST, _MOST = np.array([-20.0, -12.0, -12.0, -22.0, -30.0]), np.full(5, 14.0)
_NOISE = 3
_LENGTH_SPREAD = 1.2  # of a length's logarithm
_LENGTH_RANGE = 4.5  # the same: how far it may lie from the prior's mean
_JITTER = 1e-11  # of each diagonal entry; keeps repeated rows from breaking the factorization


@dataclass
class TrainingData:
    """`y` has a column for each way of transforming the output; the likeliest is used."""

    z: Floats
    y: Floats
    log_slopes: Floats  # of each transformation, summed over the rows
    variable: Ints  # for each column of z; the columns of an unordered choice share one length
    counts: Floats  # the runs that were averaged into each row
    scatter: Floats  # for each column of y: the squared deviations of those runs from their means
    heights: Floats  # rows far above the region of interest may be fitted less closely
    products: Floats = field(init=False)

    def __post_init__(self) -> None:
        self.products = self.z @ self.z.T / (self.variable[-1] + 1)


def first_parameters(n_variables: int) -> Floats:
    """The means of the priors. Typical distances grow as the root of the number of variables."""
    return np.append(_PRIOR_MEAN, np.full(n_variables, 0.5 * math.log(n_variables)))


def fitted_parameters(data: TrainingData, start: Floats, steps: int) -> Floats:
    """Likelier parameters, after at most `steps` of L-BFGS-B."""
    prior = first_parameters(len(start) - len(_PRIOR_MEAN))
    lengths = prior[len(_PRIOR_MEAN) :]
    spread = np.append(_PRIOR_SPREAD, np.full(len(lengths), _LENGTH_SPREAD))
    best, lowest = start, math.inf

    def cost(parameters: Floats) -> tuple[float, Floats]:
        nonlocal best, lowest
        value, gradient = GaussianProcess(data, parameters).cost_and_gradient()
        off = (parameters - prior) / spread
        value += 0.5 * float(off @ off)
        if value < lowest:
            best, lowest = parameters.copy(), value
        return value, gradient + off / spread

    bounds = scipy.optimize.Bounds(
        np.append(_LEAST, lengths - _LENGTH_RANGE), np.append(_MOST, lengths + _LENGTH_RANGE)
    )
    options: Any = {"maxiter": steps, "maxfun": steps + 2, "maxls": 4, "ftol": 1e-4}
    scipy.optimize.minimize(
        cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    return best


class GaussianProcess:
    """The posterior for fixed `parameters`, on the likeliest `column` of the data's y."""

    def __init__(self, data: TrainingData, parameters: Floats) -> None:
        self._data = data
        self._weights = np.exp(parameters[: len(_PRIOR_MEAN)])
        self._lengths = np.exp(parameters[len(_PRIOR_MEAN) :])[data.variable]
        self._scaled = data.z / self._lengths
        self._r = scipy.spatial.distance.cdist(self._scaled, self._scaled)
        self._decay = np.exp(-self._r)
        noise, remote = self._weights[_NOISE:]
        kernel = self._kernel(self._r, self._decay, data.products)
        self._whitening = _inverse_factor(kernel, noise / data.counts + remote * data.heights**2)
        white = self._whitening @ data.y
        self._runs = float(data.counts.sum())
        squares = np.einsum("ij,ij->j", white, white) + data.scatter / noise + 1e-300
        costs = 0.5 * self._runs * np.log(squares) - data.log_slopes
        self.column = int(costs.argmin())
        self._cost = float(costs[self.column])
        self._variance = float(squares[self.column]) / self._runs  # s^2
        self._white = white[:, self.column]

    @property
    def noise(self) -> float:
        """The standard deviation of one run."""
        return math.sqrt(self._variance * self._weights[_NOISE])

    def predict(self, z: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation at each row, without noise: eq. (2.25), (2.26)."""
        white, n = self._between(z, self._data.z) @ self._whitening.T, self._data.variable[-1] + 1
        prior = self._kernel(np.zeros(1), np.ones(1), np.einsum("ij,ij->i", z, z) / n)
        left = np.maximum(prior - np.einsum("ij,ij->i", white, white), _JITTER * prior)
        return white @ self._white, np.sqrt(self._variance * left)

    def left_out(self) -> tuple[Floats, Floats]:
        """For each row, the error and the deviation of its prediction from the others: (5.12)."""
        precision = np.einsum("ij,ij->j", self._whitening, self._whitening)
        return self._white @ self._whitening / precision, np.sqrt(self._variance / precision)

    def cost_and_gradient(self) -> tuple[float, Floats]:
        """The negative log marginal likelihood up to a constant, and its gradient: eq. (5.9)."""
        data, r, decay, noise = self._data, self._r, self._decay, self._weights[_NOISE]
        repeats, alpha = self._runs - len(r), self._white @ self._whitening
        value = (
            self._cost - np.log(self._whitening.diagonal()).sum() + 0.5 * repeats * np.log(noise)
        )
        slope = self._whitening.T @ self._whitening - np.outer(alpha, alpha / self._variance)
        on_decay, on_products, own = slope * decay, slope * data.products, slope.diagonal()
        by_weight = self._weights * [
            on_decay.sum(),
            slope.sum() + on_products.sum(),
            np.vdot(on_products, data.products),
            own @ (1 / data.counts),
            own @ data.heights**2,
        ]
        by_weight[_NOISE] += repeats - data.scatter[self.column] / noise / self._variance
        # -k'(r) / r, which times a column's squared differences is the change with its log length.
        on_decay *= (1 + r) / 3 + self._weights[0] * (r > 1e-6) / np.maximum(r, 1e-6)
        by_column = on_decay.sum(axis=1) @ self._scaled**2
        by_column -= np.einsum("ij,ij->j", self._scaled, on_decay @ self._scaled)
        return float(value), np.append(0.5 * by_weight, np.bincount(data.variable, by_column))

    def _between(self, z: Floats, v: Floats) -> Floats:
        r = scipy.spatial.distance.cdist(z / self._lengths, v / self._lengths)
        return self._kernel(r, np.exp(-r), z @ v.T / (self._data.variable[-1] + 1))

    def _kernel(self, r: Floats, decay: Floats, products: Floats) -> Floats:
        rough, linear, quadratic = self._weights[:_NOISE]
        kernel: Floats = (products * quadratic + linear) * products
        kernel += ((r * (1 / 3) + 1) * r + (1 + rough)) * decay
        kernel += 1 + linear
        return kernel


def _inverse_factor(kernel: Floats, noise: Floats) -> Floats:
    """The inverse of the Cholesky factor of the kernel with `noise` on its diagonal."""
    diagonal = kernel.diagonal() + noise
    for jitter in (_JITTER, 1e-7, 1e-3):
        np.fill_diagonal(kernel, diagonal * (1 + jitter))
        factor, failed = scipy.linalg.lapack.dpotrf(kernel, lower=True, clean=True)
        if not failed:
            return np.asarray(scipy.linalg.lapack.dtrtri(factor, lower=True, overwrite_c=True)[0])
    return np.diag(diagonal**-0.5)
