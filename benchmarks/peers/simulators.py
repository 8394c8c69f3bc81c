"""Problems that behave as simulators do: they crash, answer yes or no, are noisy or discrete."""

import re
import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from scipy import optimize

from .problem import Array, Outputs, Problem, stream
from .textbook import bbob, cec2006

_SOLAR1_BEST = -902_503.69  # the best value that SOLAR's authors know of
_SOLAR1_MOST_HELIOSTATS = 5000.0  # the simulator states no upper bound


def walls(name: str, seed: int, first_hidden: int) -> Problem:
    """Breaking every second constraint makes all outputs NaN; the others say only 0 or 1."""
    exact = cec2006(name)
    hidden = np.arange(exact.n_ineq) % 2 == first_hidden

    def evaluate(x: Array) -> Outputs:
        f, g, h = exact.evaluate(x)
        crashed = np.where((g[:, hidden] > 0).any(axis=1), np.nan, 0.0)
        return f + crashed, (g[:, ~hidden] > 0) + crashed[:, None], h

    x0 = _feasible_start(exact, stream(name, seed, "start"))
    gap = float(exact.evaluate(x0[None])[0][0]) - exact.optimum
    targets = tuple(share * gap for share in (0.3, 0.1, 0.03, 0.01, 0.001))
    return replace(exact, evaluate=evaluate, n_ineq=int((~hidden).sum()), x0=x0, targets=targets)


def _feasible_start(problem: Problem, rng: np.random.Generator) -> Array:
    """The feasible point nearest to a random one, with 1% of each constraint's size in hand."""
    lower, width, n = problem.lower, problem.upper - problem.lower, problem.n
    sizes = np.median(np.abs(problem.evaluate(lower + width * rng.random((500, n)))[1]), axis=0)

    def slack(u: Array) -> Array:
        return -problem.evaluate((lower + width * u)[None])[1][0] / sizes

    while True:
        wish = rng.random(n)
        for margin in 10.0 ** -np.arange(2, 7):  # less, where the feasible set is too thin
            found = optimize.minimize(
                lambda u, wish=wish: (u - wish) @ (u - wish),
                wish,
                method="SLSQP",
                bounds=optimize.Bounds(0.0, 1.0),
                constraints={"type": "ineq", "fun": lambda u, margin=margin: slack(u) - margin},
                options={"maxiter": 300, "ftol": 1e-12},
            )
            if slack(u := np.clip(found.x, 0.0, 1.0)).min() > margin / 2:
                return np.minimum(lower + width * u, problem.upper)


def noise(name: str, seed: int, instance: int) -> Problem:
    x0 = stream(name, seed, "start").uniform(-1.0, 1.0, 4)
    targets = (10.0, 3.0, 1.0, 0.3, 0.1, 0.03)
    return replace(bbob(name, 4, instance), noise=1.0, x0=x0, targets=targets)


@cache
def mixint(name: str, instance: int) -> Problem:
    import cocoex

    cocoex.log_level("warning")
    chosen = f"dimensions:10 function_indices:{name[1:]}"
    suite = cocoex.Suite("bbob-mixint", f"instances:{instance}", chosen)
    with tempfile.TemporaryDirectory() as folder:  # COCO gives the optimum only in its logs
        observer = cocoex.Observer("bbob", f"outer_folder: {folder} result_folder: log")
        observed = suite.get_problem(0, observer)
        observed(observed.initial_solution)
        observed.free()
        log = next(Path(folder).rglob("*.dat")).read_text()
    source = suite.get_problem(0)

    def evaluate(x: Array) -> Outputs:
        none = np.empty((len(x), 0))
        return np.array([source(row) for row in x]), none, none

    return Problem(
        name=name,
        lower=np.array(source.lower_bounds),
        upper=np.array(source.upper_bounds),
        evaluate=evaluate,
        optimum=float(re.findall(r"Fopt \((\S+)\)", log)[0]),
        solution=None,
        targets=tuple(10.0**k for k in range(1, -5, -1)),
        integers=tuple(range(source.number_of_integer_variables)),
    )


@cache
def solar1() -> Problem:
    """Problem 1 of the solar-plant simulator SOLAR. It prints 1e20 for what it cannot compute."""
    from optiprofiler.problem_libs.solar import solar_load

    source = solar_load("SOLAR1_MAXNRG_H1")

    def evaluate(x: Array) -> Outputs:
        y = np.array([[source.fun(row), *source.cub(row)] for row in x])  # one run gives both
        return y[:, 0], y[:, 1:], y[:, :0]

    return Problem(
        name="solar1",
        lower=source.xl,
        upper=np.minimum(source.xu, _SOLAR1_MOST_HELIOSTATS),
        evaluate=evaluate,
        optimum=_SOLAR1_BEST,
        solution=None,
        targets=(),
        n_ineq=5,
        integers=(5,),
        x0=source.x0,
    )
