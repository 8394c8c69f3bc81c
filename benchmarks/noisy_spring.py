"""The spring under noise: 1% on f and 0.01 on each g. Are the answers truly feasible and good?"""

import argparse
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import optplugins as op

from .arguments import positive

SPRING = op.problems.get("spring")
BUDGET, GOOD = 200, 0.014


def solve(seed: int) -> tuple[float, bool, float]:
    """The answer's true f, whether it is truly feasible, and its miss in standard errors."""
    rng = np.random.default_rng([seed, 1])

    def simulate(x: np.ndarray) -> tuple[float, np.ndarray]:
        f, g = SPRING.evaluate(x)[:2]
        return f * rng.normal(1.0, 0.01), rng.normal(g, 0.01)

    result = op.run(op.Auto(SPRING.bounds, max_evals=BUDGET, seed=seed, noisy=True), simulate)
    f, g = SPRING.evaluate(result.x)[:2]
    return f, max(g) <= 0, (result.fun - f) / result.fun_error


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.noisy_spring", description=__doc__)
    parser.add_argument("--first-seed", type=positive, default=21)
    first = parser.parse_args().first_seed
    with ProcessPoolExecutor(2) as pool:
        f, feasible, miss = map(
            np.array, zip(*pool.map(solve, range(first, first + 20)), strict=True)
        )
    print(f"truly feasible and under {GOOD}: {np.count_nonzero(feasible & (f < GOOD))} of {len(f)}")
    print(f"median true f: {np.median(f):.5f}")
    print(f"true f within two standard errors of the estimate: {np.count_nonzero(abs(miss) <= 2)}")


if __name__ == "__main__":
    main()
