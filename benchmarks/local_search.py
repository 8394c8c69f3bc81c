"""Evaluations of the shared local search against SciPy's SLSQP, from the same starts.

python -m benchmarks.local_search [--starts 10] [--digits 6] [--problems g7 rosenbrock2]
"""

import argparse
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.optimize

import optplugins as op
from benchmarks.arguments import positive
from benchmarks.peers import suites
from benchmarks.peers.problem import Array, Outputs, Problem
from benchmarks.peers.textbook import cec2006
from optplugins._core.evaluations import Evaluations, Layout
from optplugins._methods.rbf.model_search import run_to_end
from optplugins._search.sqp.search import LocalSearch

INEQ_TOL, EQ_TOL = 1e-6, 1e-4
ACCURACY = 1e-4  # relative, on the true f


class Run(NamedTuple):
    to_target: int | None
    in_all: int


class Simulator:
    """A problem on the unit cube that counts distinct points."""

    def __init__(self, problem: Problem, digits: int | None) -> None:
        self.problem, self.digits = problem, digits
        self.seen: dict[bytes, list[Array]] = {}
        self.to_target: int | None = None

    def __call__(self, u: Array) -> list[Array]:
        if (key := u.tobytes()) not in self.seen:
            problem = self.problem
            x = problem.lower + (problem.upper - problem.lower) * np.clip(u, 0, 1)
            f, g, h = outputs = [np.ravel(output) for output in problem.evaluate(x[None])]
            close = f[0] <= problem.optimum + ACCURACY * abs(problem.optimum)
            if close and (g <= INEQ_TOL).all() and (np.abs(h) <= EQ_TOL).all():
                self.to_target = self.to_target or len(self.seen) + 1
            if self.digits:
                outputs = [np.array([float(f"{v:.{self.digits}g}") for v in y]) for y in outputs]
            self.seen[key] = outputs
        return self.seen[key]


def local_search(simulate: Simulator, start: Array) -> None:
    def evaluate(rows: Array) -> Evaluations:
        outputs = [simulate(u) for u in rows]
        layout = Layout(n_ineq=len(outputs[0][1]), n_eq=len(outputs[0][2]), eq_tol=EQ_TOL)
        y = np.array([np.concatenate(row) for row in outputs])
        return Evaluations.of_outputs(layout, y, np.isfinite(y).all(axis=1), rows)

    run_to_end(LocalSearch(start, np.arange(len(start))), evaluate)


def slsqp(simulate: Simulator, start: Array) -> None:
    """With f scaled by its first value, and on printed outputs a difference step of 1e-3."""
    f, g, h = simulate(start)
    constraints = [{"type": "ineq", "fun": lambda u: -simulate(u)[1]}] if len(g) else []
    constraints += [{"type": "eq", "fun": lambda u: simulate(u)[2]}] if len(h) else []
    scipy.optimize.minimize(
        lambda u: simulate(u)[0][0] / (abs(f[0]) or 1.0),
        start,
        method="SLSQP",
        bounds=[(0, 1)] * len(start),
        constraints=constraints,
        options={"maxiter": 200, "ftol": 1e-10, **({"eps": 1e-3} if simulate.digits else {})},
    )


def unconstrained(name: str, n: int, f: Callable[[Array], float]) -> Problem:
    """Raised by 1, so that relative accuracy has a meaning. The minimum is at x = 1."""

    def evaluate(x: Array) -> Outputs:
        return np.array([1 + f(x[0])]), np.empty(0), np.empty(0)

    return Problem(name, np.full(n, -2.0), np.full(n, 3.0), evaluate, 1.0, np.ones(n), ())


def all_problems() -> list[Problem]:
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(8, 8)))[0]
    problems = [cec2006(name) for name in suites.find("cec2006").problems]
    problems += [
        unconstrained("sphere10", 10, lambda x: (x - 1) @ (x - 1)),
        unconstrained("ellipsoid8", 8, lambda x: np.logspace(0, 4, 8) @ (rotation @ (x - 1)) ** 2),
        unconstrained("rosenbrock2", 2, scipy.optimize.rosen),
        unconstrained("rosenbrock10", 10, scipy.optimize.rosen),
    ]
    for name in ("spring", "truss"):
        source = op.problems.get(name)
        lower, upper = np.array(source.bounds).T
        problems.append(
            Problem(name, lower, upper, source.evaluate, source.optimum, source.solution, ())
        )
    return problems


def measure(problem: Problem, seed: int, digits: int | None) -> list[Run]:
    runs = []
    for solver in (local_search, slsqp):
        simulate = Simulator(problem, digits)
        with warnings.catch_warnings(action="ignore"):  # some problems divide by zero at a bound
            solver(simulate, np.random.default_rng(seed).random(problem.n))
        runs.append(Run(simulate.to_target, len(simulate.seen)))
    return runs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--starts", type=positive, default=10)
    parser.add_argument("--digits", type=positive, help="round the outputs to this many")
    known = {problem.name: problem for problem in all_problems()}
    parser.add_argument("--problems", nargs="+", choices=known, default=known, metavar="NAME")
    arguments = parser.parse_args()
    print("| problem | starts solved | evaluations to the optimum | ratio | evaluations in all |")
    print("|---|---|---|---|---|")
    ratios, solved = [], np.zeros(2, dtype=int)
    for name in arguments.problems:
        pairs = [measure(known[name], s, arguments.digits) for s in range(1, arguments.starts + 1)]
        hits = np.array([[run.to_target or 0 for run in pair] for pair in pairs])
        in_all = np.mean([[run.in_all for run in pair] for pair in pairs], axis=0)
        counts, compared = (hits > 0).sum(axis=0), " | "
        solved += counts
        if len(both := hits[hits.all(axis=1)]):
            ours, theirs = both.mean(axis=0)
            ratios.append(ours / theirs)
            compared = f"{ours:.0f} / {theirs:.0f} | {ratios[-1]:.2f}"
        totals = f"{in_all[0]:.0f} / {in_all[1]:.0f}"
        print(f"| {name} | {counts[0]} / {counts[1]} | {compared} | {totals} |", flush=True)
    print(f"\nEach cell is the local search / SLSQP. Starts solved: {solved[0]} / {solved[1]}.")
    if ratios:
        mean = np.exp(np.log(ratios).mean())
        print(f"Ratio: geometric mean {mean:.2f}, largest {max(ratios):.2f}.")


if __name__ == "__main__":
    main()
