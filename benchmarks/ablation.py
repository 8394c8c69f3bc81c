"""Score `auto` with each of its kinds of search left out in turn."""

import argparse
import math
from concurrent.futures import ProcessPoolExecutor
from unittest import mock

from threadpoolctl import threadpool_limits

from optplugins._methods.auto.effort import RULES, Kind

from .arguments import positive
from .peers.runner import Conditions, Job, execute
from .peers.score import Run, score
from .peers.suites import BUDGETS, find


def run_without(kind: Kind | None, job: Job) -> Run:
    never = {kind: RULES[kind]._replace(joins_after=math.inf)} if kind else {}
    with mock.patch.dict(RULES, never), threadpool_limits(1):
        return execute(job, Conditions())


def main() -> None:
    optional = {kind.name.lower(): kind for kind in Kind if kind is not Kind.TRUST_REGION}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.ablation", description=__doc__)
    parser.add_argument("--without", nargs="+", choices=optional, default=list(optional))
    parser.add_argument("--suite", default="bbob5")
    parser.add_argument("--problems", nargs="+")
    parser.add_argument("--budget", choices=BUDGETS, default="medium")
    parser.add_argument("--seeds", nargs="+", type=positive, default=[1, 2, 3])
    parser.add_argument("--jobs", type=positive, default=2)
    args = parser.parse_args()
    budget, names = (
        find(args.suite).budgets[args.budget],
        args.problems or find(args.suite).problems,
    )
    jobs = [Job("auto", args.suite, name, seed, budget) for name in names for seed in args.seeds]
    with ProcessPoolExecutor(args.jobs) as pool:
        for label in ["nothing", *args.without]:
            runs = pool.map(run_without, [optional.get(label)] * len(jobs), jobs)
            print(f"without {label}: {score(runs, budget):.3f}", flush=True)


if __name__ == "__main__":
    main()
