"""How many times fewer rounds `auto` needs with 8 workers than with one, on `cec2006`."""

import argparse
import itertools
import math
import statistics
from concurrent.futures import ProcessPoolExecutor

from threadpoolctl import threadpool_limits

from .arguments import positive
from .peers.runner import Conditions, Job, execute
from .peers.suites import find

WORKERS = 8
BUDGET = 60  # evaluations per (n + 1)
TARGET = 3  # the fourth: within 1e-4 of the optimum


def rounds(job: Job, workers: int) -> int | None:
    """A round is the time of one simulation. None if the target was missed."""
    with threadpool_limits(1):
        run = execute(job, Conditions(pending=workers if workers > 1 else None))
    hit = run.hits(job.budget)[TARGET]
    return hit and math.ceil(hit / workers)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.workers", description=__doc__)
    parser.add_argument("--seeds", nargs="+", type=positive, default=[21, 22, 23])
    cases = itertools.product(find("cec2006").problems, parser.parse_args().seeds)
    jobs = [Job("auto", "cec2006", name, seed, BUDGET) for name, seed in cases]
    with ProcessPoolExecutor(2) as pool:
        alone, together = (list(pool.map(rounds, jobs, [k] * len(jobs))) for k in (1, WORKERS))
    pairs = [(a, b) for a, b in zip(alone, together, strict=True) if a and b]
    print(f"| Runs | Their number, of {len(jobs)} | Times fewer rounds |\n|---|---|---|")
    long = [(a, b) for a, b in pairs if a >= 50]
    for label, chosen in (("Both reach the target", pairs), ("One worker needs 50 or more", long)):
        ratio = statistics.geometric_mean(a / b for a, b in chosen)
        print(f"| {label} | {len(chosen)} | {ratio:.1f} |")


if __name__ == "__main__":
    main()
