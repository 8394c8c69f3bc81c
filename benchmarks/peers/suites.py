"""The test suites: pymoo's CEC 2006 problems and ioh's BBOB functions."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Outputs = tuple[Array, Array, Array]

BUDGETS = {"small": 30, "medium": 300, "large": 3000}  # evaluations per (n + 1)
SUITES = ("cec2006", "cec2006-printed", "bbob5")


@dataclass(frozen=True)
class Problem:
    name: str
    lower: Array
    upper: Array
    evaluate: Callable[[Array], Outputs]  # rows of x -> f (k,), g (k, m), h (k, p)
    optimum: float
    solution: Array
    targets: tuple[float, ...]  # values of f - optimum, easiest first
    n_ineq: int = 0
    n_eq: int = 0
    digits: int | None = None  # significant digits that the optimizer sees

    @property
    def n(self) -> int:
        return len(self.lower)


def problem_names(suite: str) -> list[str]:
    if suite in ("cec2006", "cec2006-printed"):
        return [f"g{i}" for i in range(1, 25) if i not in (20, 22)]
    _bbob_dimension_and_instance(suite)
    return [f"f{i}" for i in range(1, 25)]


@cache
def load(suite: str, name: str) -> Problem:
    if suite == "cec2006":
        return _cec2006(name)
    if suite == "cec2006-printed":
        exact = _cec2006(name)
        return replace(exact, targets=exact.targets[:4], digits=6)
    return _bbob(name, *_bbob_dimension_and_instance(suite))


def _bbob_dimension_and_instance(suite: str) -> tuple[int, int]:
    match = re.fullmatch(r"bbob([2-9]|[1-9]\d+)(?:-i([1-9]\d*))?", suite)
    if match is None:
        raise ValueError(
            f"unknown suite {suite!r}: use cec2006, cec2006-printed, or bbobN[-iK] "
            "for N >= 2 variables and instance K, such as bbob5 or bbob10-i2"
        )
    return int(match[1]), int(match[2] or 1)


def _cec2006(name: str) -> Problem:
    from pymoo.problems import get_problem

    source = get_problem(name)
    optimum = float(np.min(source.pareto_front()))
    return Problem(
        name=name,
        lower=source.xl.astype(float),
        upper=source.xu.astype(float),
        evaluate=_g12 if name == "g12" else partial(_evaluate_pymoo, source),
        optimum=optimum,
        solution=np.atleast_2d(source.pareto_set())[0],
        targets=tuple(abs(optimum) * 10.0**-k for k in range(1, 7)),
        n_ineq=source.n_ieq_constr,
        n_eq=source.n_eq_constr,
    )


def _evaluate_pymoo(source: Any, x: Array) -> Outputs:
    f, g, h = source.evaluate(x, return_values_of=["F", "G", "H"])
    return f[:, 0], g, h


def _g12(x: Array) -> Outputs:
    """pymoo's g12, by rounding to the nearest of its 729 balls: its loop over them takes 6 ms."""
    f = -1 + 0.01 * ((x - 5) ** 2).sum(axis=1)
    g = ((x - np.clip(np.round(x), 1, 9)) ** 2).sum(axis=1, keepdims=True) - 0.0625
    return f, g, np.empty((len(x), 0))


def _bbob(name: str, dimension: int, instance: int) -> Problem:
    import ioh

    source = ioh.get_problem(int(name[1:]), instance, dimension, ioh.ProblemClass.BBOB)

    def evaluate(x: Array) -> Outputs:
        none = np.empty((len(x), 0))
        return np.array(source(x.tolist())), none, none

    return Problem(
        name=name,
        lower=np.array(source.bounds.lb),
        upper=np.array(source.bounds.ub),
        evaluate=evaluate,
        optimum=source.optimum.y,
        solution=np.array(source.optimum.x),
        targets=tuple(10.0**k for k in range(1, -5, -1)),
    )
