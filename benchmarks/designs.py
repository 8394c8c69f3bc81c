"""`auto` on two engineering designs, and from 1 to 100 variables and with 100 constraints."""

import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import optplugins as op


def evaluations(
    bounds: Any, simulate: Callable[..., Any], target: float, budget: int, seed: int
) -> tuple[int, bool]:
    """The calls until a feasible f <= target, counted here, and whether one came."""
    opt, calls = op.Auto(bounds, max_evals=budget, seed=seed), 0
    while not opt.done:
        for trial in opt.ask():
            f, g = simulate(trial.x)[:2]
            calls += 1
            if f <= target and np.all(np.less_equal(g, 0)):
                return calls, True
            opt.tell(trial, f, g)
    return calls, False


def report(
    label: str, bounds: Any, simulate: Callable[..., Any], target: float, budget: int, seeds: int
) -> None:
    start = time.process_time()
    runs = [evaluations(bounds, simulate, target, budget, seed) for seed in range(1, seeds + 1)]
    counts, reached = zip(*runs, strict=True)
    milliseconds = 1e3 * (time.process_time() - start) / sum(counts)
    cells = (budget, f"{sum(reached)} of {seeds}", f"{statistics.median(counts):g}", max(counts))
    print(f"| {label} | {' | '.join(map(str, cells))} | {milliseconds:.0f} |", flush=True)


def main() -> None:
    print("| Problem and target | Budget | Reached | Median evaluations | Most | ms each |")
    print("|---|---|---|---|---|---|")
    for name, share, budget in (("spring", 1e-4, 150), ("pressure-vessel", 1e-3, 500)):
        problem = op.problems.get(name)
        target = problem.optimum * (1 + share)
        report(f"`{name}` within {share:.2%}", problem.bounds, problem.evaluate, target, budget, 20)
    for n in (1, 3, 10, 30, 100):
        # Weighted distance to a point outside a sphere; the optimum is x = 1 by construction.
        weights = np.linspace(1, 10, n)
        centre = 1 + 2 / weights

        def simulate(x: Any, weights: Any = weights, centre: Any = centre) -> Any:
            return weights @ (x - centre) ** 2, [x @ x - len(x)]

        target = 1.001 * simulate(np.ones(n))[0]
        report(
            f"Ellipsoid in a ball, n = {n}, 0.1%", [(-5, 5)] * n, simulate, target, 30 * (n + 1), 3
        )

    # 100 balls whose common point furthest along the first axis is the origin; 20 touch it.
    centres = np.random.default_rng(0).normal(size=(100, 10))
    centres[:, 0] = -np.abs(centres[:, 0])
    centres[10:20] = centres[:10] * np.append(1, -np.ones(9))
    squares = (centres**2).sum(axis=1) + np.repeat([0, 0.5], [20, 80])

    def balls(x: Any) -> Any:
        return -x[0], ((x - centres) ** 2).sum(axis=1) - squares

    report("100 constraints, n = 10, within 1e-6", [(-5, 3)] * 10, balls, 1e-6, 330, 3)


if __name__ == "__main__":
    main()
