"""Gaussian bumps that fill the valleys of known minima."""

from typing import NamedTuple

import numpy as np

from optplugins._numerics.arrays import Floats


class Bumps(NamedTuple):
    """The sum over i of K_i exp(-(u - c_i)' Gamma_i (u - c_i) / 2): the paper's eq. (4)."""

    centres: Floats  # (k, n)
    heights: Floats  # K, (k,)
    shapes: Floats  # Gamma, (k, n, n)

    def at(self, u: Floats) -> float:
        apart = u - self.centres
        return float(
            self.heights @ np.exp(-0.5 * np.einsum("ki,kij,kj->k", apart, self.shapes, apart))
        )


def fitted_bump(hessian: Floats, radius: float) -> tuple[float, Floats]:
    """K and Gamma that turn a bowl of this curvature into a hill about `radius` wide.

    K is the bowl's rise over that distance along its flattest axis, and K Gamma = 2 H.
    """
    height = 0.5 * float(np.linalg.eigvalsh(hessian)[0]) * radius**2
    return height, 2 * hessian / height
