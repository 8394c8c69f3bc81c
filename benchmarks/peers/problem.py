"""A benchmark problem, and the starting point that every solver gets."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Outputs = tuple[Array, Array, Array]


@dataclass(frozen=True)
class Problem:
    name: str
    lower: Array
    upper: Array
    evaluate: Callable[[Array], Outputs]  # rows of x -> f (k,), g (k, m), h (k, p)
    optimum: float
    solution: Array | None
    targets: tuple[float, ...]  # values of f - optimum, easiest first; none to score f / optimum
    n_ineq: int = 0
    n_eq: int = 0
    digits: int | None = None  # significant digits that the optimizer sees
    noise: float = 0.0  # the deviation of normal noise on the f that the optimizer sees
    integers: tuple[int, ...] = ()  # the variables that take whole numbers
    x0: Array | None = None  # where the problem prescribes one

    @property
    def n(self) -> int:
        return len(self.lower)

    def rounded(self, x: Array) -> Array:
        return np.where(np.isin(np.arange(self.n), self.integers), np.rint(x), x)

    def start(self, seed: int) -> Array:
        """`x0`, or else a random point."""
        if self.x0 is not None:
            return self.x0
        return self.rounded(stream(self.name, seed, "start").uniform(self.lower, self.upper))


def stream(name: str, seed: int, purpose: str = "") -> np.random.Generator:
    """Random numbers apart from those that a solver gets from the same seed."""
    return np.random.default_rng([seed, *name.encode(), *purpose.encode()])
