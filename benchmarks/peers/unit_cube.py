"""The counted problem as the peers see it."""

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize

from .counter import EQ_TOL, Counter
from .problem import Array


class Attempt(NamedTuple):
    """One run of a peer. The first starts where every solver does, and later ones anywhere."""

    start: Array  # in the unit cube
    rng: np.random.Generator
    restarts: int

    def seed(self) -> int:
        return int(self.rng.integers(1, 2**31))


class UnitCube:
    """Every variable is in [0, 1]. Integer variables are rounded."""

    def __init__(self, counter: Counter) -> None:
        self.counter = counter
        self.problem = counter.problem
        self.n = self.problem.n
        self.bounds = optimize.Bounds(np.zeros(self.n), np.ones(self.n))
        self.n_constraints = self.problem.n_ineq + 2 * self.problem.n_eq
        self._last: tuple[bytes, tuple[float, Array, Array]] | None = None
        self._range = math.inf, -math.inf  # of f at feasible points

    def design(self, u: Array) -> Array:
        lower, upper = self.problem.lower, self.problem.upper
        x = np.fmin(np.fmax(lower + u * (upper - lower), lower), upper)
        return self.problem.rounded(x) if self.problem.integers else x

    def place(self, x: Array) -> Array:
        return (x - self.problem.lower) / (self.problem.upper - self.problem.lower)

    def outputs(self, u: Array) -> tuple[float, Array, Array]:
        key = u.tobytes()
        if self._last is None or self._last[0] != key or self.problem.noise:
            self._last = key, self.counter.point(self.design(u))
        return self._last[1]

    def barrier(self, u: Array) -> float:
        """f where the run succeeds and is feasible, else more than any such value so far."""
        f, g, h = self.outputs(u)
        if math.isfinite(f) and (g <= 0).all() and (np.abs(h) <= EQ_TOL).all():
            self._range = min(self._range[0], f), max(self._range[1], f)
            return f
        least, most = self._range
        return most + (most - least or abs(most) or 1.0) if least <= most else 1e10

    def f(self, u: Array) -> float:
        return self.outputs(u)[0]

    def inequalities(self, u: Array) -> Array:
        """All constraints as values <= 0, with each equality as a band."""
        _, g, h = self.outputs(u)
        return np.concatenate([g, h - EQ_TOL, -h - EQ_TOL])
