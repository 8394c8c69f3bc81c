"""Smooth and exact problems: pymoo's CEC 2006 problems and ioh's BBOB functions."""

from functools import cache, partial
from typing import Any

import numpy as np

from .problem import Array, Outputs, Problem


@cache
def cec2006(name: str) -> Problem:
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


@cache
def bbob(name: str, dimension: int, instance: int) -> Problem:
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
