"""Time and memory of an optimizer whose front has 10,000 points."""

import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import psutil
from threadpoolctl import threadpool_limits

import optplugins as op

from ..peers.problem import Array

SIZE, N, FURTHER = 10_000, 10, 1000


def on_a_sphere(x: Array, count: int) -> Array:
    """No result dominates another."""
    f = x[:, :count] + 0.01
    return f / np.linalg.norm(f, axis=1, keepdims=True)


def milliseconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return 1e3 * (time.process_time() - started)


def measure(method: str, count: int) -> list[float]:
    def create(budget: int) -> op.Optimizer:
        return op.create(method, [(0, 1)] * N, n_objectives=count, max_evals=budget, seed=1)

    def run(opt: op.Optimizer) -> None:
        op.run(opt, lambda x: on_a_sphere(x, count), vectorized=True, progress=False)

    with threadpool_limits(1):
        run(create(20))  # loads what the method imports
        x, before = np.random.default_rng(1).random((SIZE, N)), psutil.Process().memory_info().rss
        opt = create(FURTHER)
        adding = milliseconds(lambda: opt.add(x, on_a_sphere(x, count)))
        looking = milliseconds(opt.result)
        assert len(opt.result().front) == SIZE
        running = milliseconds(lambda: run(opt)) / FURTHER
    return [adding, looking, running, (psutil.Process().memory_info().rss - before) / 1e6]


def main() -> None:
    print("| method | objectives | `add`, ms | `result()`, ms | ms per further evaluation | MB |")
    print("|---" * 6 + "|")
    for method in "auto", "de":
        for count in 2, 3, 5, 10:
            with ProcessPoolExecutor(1) as fresh:
                figures = fresh.submit(measure, method, count).result()
            cells = (f"{figure:.2f}" if figure < 10 else f"{figure:.0f}" for figure in figures)
            print(f"| `{method}` | {count} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
