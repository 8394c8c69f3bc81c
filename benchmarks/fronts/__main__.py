"""Score our methods, NSGA-II and Optuna by the hypervolume that they reach within a budget."""

import argparse
import itertools
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ..arguments import option, positive
from ..peers.problem import Array
from .problems import SUITES, load, outputs, reference_front, score
from .solvers import PEERS, ours


def measure(per_variable: int, options: dict[str, Any], job: tuple[str, str, int]) -> list[float]:
    """The score, and the solver's own milliseconds per evaluation."""
    solver, name, seed = job
    problem, told, simulating = load(name), [], 0.0
    budget = per_variable * (problem.n_var + 1)

    def simulate(x: Array) -> tuple[Array, Array]:
        nonlocal simulating
        started = time.process_time()
        told.append(outputs(problem, x))
        simulating += time.process_time() - started
        return told[-1]

    solve = PEERS.get(solver) or partial(ours, method=solver, **options)
    with threadpool_limits(1), np.errstate(all="ignore"):
        started = time.process_time()
        solve(problem, simulate, budget, seed)
        seconds = time.process_time() - started - simulating
    f, g = (np.vstack(column)[:budget] for column in zip(*told, strict=True))
    return [score(f, g, reference_front(name)), 1e3 * seconds / budget]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.fronts", description=__doc__)
    add = parser.add_argument
    add("--solvers", nargs="+", choices=["auto", "de", *PEERS])
    add("--suites", nargs="+", choices=SUITES, default=["main", "unseen"])
    add("--budget", type=positive, default=20, help="evaluations per n + 1 (default: 20)")
    add("--seeds", nargs="+", type=positive, default=[11, 12, 13, 14, 15])
    add("--pending", type=positive, help="our methods keep this many points pending")
    add("--option", type=option, action="append", default=[], metavar="KEY=VALUE")
    add("--jobs", type=positive, default=2, help="processes (default: 2)")
    args = parser.parse_args()
    solvers = args.solvers or ["auto", "de", "nsga2-20", "optuna"]
    run = partial(measure, args.budget, {"pending": args.pending, **dict(args.option)})
    with ProcessPoolExecutor(args.jobs) as pool:
        for suite in args.suites:
            names = list(SUITES[suite])
            list(pool.map(reference_front, names))
            print(f"\n| `{suite}` | Mean | {' | '.join(names)} | ms per evaluation |")
            print("|---" * (len(names) + 3) + "|")
            for solver in solvers:
                runs = list(pool.map(run, itertools.product([solver], names, args.seeds)))
                scores, times = np.reshape(runs, (len(names), -1, 2)).mean(axis=1).T
                cells = [f"**{scores.mean():.3f}**", *(f"{one:.2f}" for one in scores)]
                print(f"| {solver} | {' | '.join(cells)} | {times.mean():.2g} |", flush=True)


if __name__ == "__main__":
    main()
