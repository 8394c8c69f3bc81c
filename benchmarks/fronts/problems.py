"""pymoo's problems with several objectives, their reference fronts, and the score."""

import os
from functools import cache

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from ..peers.problem import Array
from ..peers.runner import CACHE

# The methods were tuned on the first two suites, and never on the third.
SUITES: dict[str, dict[str, dict[str, int]]] = {
    "main": {
        "bnh": {},
        "osy": {},
        "tnk": {},
        "truss2d": {},
        "welded_beam": {},
        "zdt1": {"n_var": 8},
        "zdt3": {"n_var": 8},
        "dtlz2": {"n_var": 6, "n_obj": 3},
    },
    "tuning": {
        "srn": {},
        "kursawe": {},
        "ctp1": {"n_var": 4},
        "zdt2": {"n_var": 12},
        "dtlz7": {"n_var": 6, "n_obj": 3},
        "wfg4": {"n_var": 6, "n_obj": 2},
        "c3dtlz4": {"n_var": 6, "n_obj": 3},
        "convex_dtlz2": {"n_var": 8, "n_obj": 5},
        "dtlz2-5": {"n_var": 9, "n_obj": 5},
    },
    "unseen": {
        "carside": {},
        "ctp2": {"n_var": 4},
        "mw3": {"n_var": 6},
        "zdt6": {"n_var": 6},
        "dtlz5": {"n_var": 8, "n_obj": 3},
        "wfg7": {"n_var": 8, "n_obj": 2},
        "c2dtlz2": {"n_var": 6, "n_obj": 3},
        "wfg6": {"n_var": 10, "n_obj": 4},
    },
}
_SIZES = {name: sizes for suite in SUITES.values() for name, sizes in suite.items()}
_REFERENCE = 1.1


def load(name: str) -> Problem:
    return get_problem(name.partition("-")[0], **_SIZES[name])


def outputs(problem: Problem, x: Array) -> tuple[Array, Array]:
    f, g = problem.evaluate(x, return_values_of=["F", "G"])
    return f, g


@cache
def reference_front(name: str) -> Array:
    """That of NSGA-II with 300 members after 300 generations."""
    path = CACHE / "fronts" / f"{name}.npy"
    if not path.exists():
        front = minimize(load(name), NSGA2(pop_size=300), ("n_gen", 300), seed=0).F
        path.parent.mkdir(parents=True, exist_ok=True)
        np.save(draft := path.with_suffix(f".{os.getpid()}.npy"), front)
        draft.replace(path)
    return np.load(path)


def score(f: Array, g: Array, best: Array) -> float:
    """The hypervolume of the feasible rows over that of `best`, whose range is the unit."""
    feasible = f[(g <= 0).all(axis=1) & np.isfinite(f).all(axis=1)]
    lo, width = best.min(axis=0), np.ptp(best, axis=0)
    found, most = (
        moocore.hypervolume((rows - lo) / width, ref=np.full(len(lo), _REFERENCE))
        if len(rows)
        else 0.0
        for rows in (feasible, best)
    )
    return found / most
