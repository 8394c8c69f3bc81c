"""Score `auto` with one of its kinds of search left out, on the problems that the kind is for."""

import argparse
import contextlib
import statistics
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple
from unittest import mock

from threadpoolctl import threadpool_limits

from optplugins._methods.auto.effort import RULES, Kind

from .arguments import positive
from .peers.runner import Conditions, Job, execute
from .peers.suites import find


class Row(NamedTuple):
    kind: Kind
    suite: str
    budget: str
    problems: str  # all of the suite, if empty
    n_seeds: int
    cheap_check: bool = False  # the constraints are one, and the simulator gives only f


ROWS = [
    Row(Kind.TRUST_REGION, "cec2006", "small", "", 3),
    Row(Kind.BAYESIAN, "walls-swapped", "small", "g4 g6 g8 g9 g24", 6),
    Row(Kind.BAYESIAN, "noise-i5", "small", "", 3),
    Row(Kind.DESCENT, "bbob20-i3", "medium", "f8 f9 f10 f12", 3),
    Row(Kind.DESCENT, "cec2006", "small", "g4 g6 g24", 12, cheap_check=True),
    Row(Kind.AXES, "bbob5-i3", "medium", "f3 f4 f20", 10),
    Row(Kind.COVARIANCE, "bbob5-i3", "medium", "f6 f13 f17 f18", 8),
    Row(Kind.EVOLUTION, "mixint-i5", "medium", "f4 f17 f18", 12),
]


def share_without(kind: Kind | None, conditions: Conditions, job: Job) -> float:
    with contextlib.ExitStack() as stack:
        for rules in RULES.values():
            stack.enter_context(mock.patch.dict(rules))
            rules.pop(kind, None)
        stack.enter_context(threadpool_limits(1))
        return execute(job, conditions).share(job.budget)


def main() -> None:
    kinds = {kind.name.lower(): kind for kind in Kind}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.ablation", description=__doc__)
    parser.add_argument("--without", nargs="+", choices=kinds, default=list(kinds))
    parser.add_argument("--first-seed", type=positive, default=31)
    parser.add_argument("--jobs", type=positive, default=2)
    args = parser.parse_args()
    print("| Left out | Problems | Runs | With it | Without | Gain and its standard error |")
    print("|---|---|---|---|---|---|")
    with ProcessPoolExecutor(args.jobs) as pool:
        for row in (row for row in ROWS if row.kind.name.lower() in args.without):
            suite, seeds = find(row.suite), range(args.first_seed, args.first_seed + row.n_seeds)
            names, budget = row.problems.split() or suite.problems, suite.budgets[row.budget]
            jobs = [Job("auto", row.suite, name, seed, budget) for name in names for seed in seeds]
            conditions = Conditions(cheap_check=row.cheap_check)
            whole, less = (
                list(pool.map(partial(share_without, kind, conditions), jobs))
                for kind in (None, row.kind)
            )
            gains = [a - b for a, b in zip(whole, less, strict=True)]
            error = statistics.stdev(gains) / len(gains) ** 0.5
            print(
                f"| {row.kind.value} | `{row.suite}` {row.problems or 'all'}, {row.budget} budget"
                f"{', constraints as a cheap check' * row.cheap_check} "
                f"| {len(jobs)} | {statistics.fmean(whole):.2f} | {statistics.fmean(less):.2f} "
                f"| {statistics.fmean(gains):.2f} ± {error:.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
