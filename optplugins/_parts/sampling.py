"""Ways to spread points over the unit cube."""

from typing import Literal

import numpy as np
from scipy.spatial.distance import cdist

from optplugins._arrays import Floats


def latin_hypercube(rng: np.random.Generator, count: int, n: int) -> Floats:
    """One point in each of `count` equal slices of every axis."""
    return (rng.random((count, n)).argsort(axis=0) + rng.random((count, n))) / max(count, 1)


def sparsest(
    candidates: Floats, taken: Floats, count: int, rule: Literal["minimum", "sum"] = "minimum"
) -> Floats:
    """`count` candidates, each the farthest from `taken` and from those chosen before it."""
    combine = np.minimum if rule == "minimum" else np.add
    start = np.inf if rule == "minimum" else 0.0
    distance = combine.reduce(cdist(candidates, taken), axis=1, initial=start)
    chosen = []
    for _ in range(count):
        chosen.append(int(distance.argmax()))
        distance = combine(distance, np.linalg.norm(candidates - candidates[chosen[-1]], axis=1))
        distance[chosen] = -np.inf
    return candidates[chosen]
