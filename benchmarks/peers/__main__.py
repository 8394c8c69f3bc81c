"""Score our methods and their peers by the share of targets reached within a budget."""

import argparse
import itertools
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from ..arguments import option, positive
from . import report
from .counter import FAILURES
from .runner import CACHE, Conditions, Job, execute
from .score import Run
from .solvers import PEERS
from .suites import BUDGETS, SUITES, find


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.peers", description=__doc__)
    add = parser.add_argument
    add(
        "--solvers",
        nargs="+",
        default=["auto", "de", *PEERS],
        help=f"our methods, and the peers {', '.join(PEERS)} (default: auto, de and all peers)",
    )
    add(
        "--suites",
        nargs="+",
        default=list(SUITES),
        help="cec2006, cec2006-printed, walls, walls-swapped, solar1, noise[-iK], mixint[-iK] or "
        "bbobN[-iK], for N variables and instance K",
    )
    add("--budgets", nargs="+", choices=BUDGETS, default=list(BUDGETS))
    add("--seeds", nargs="+", type=positive, default=[1, 2, 3])
    add("--problems", nargs="+", help="only these, such as g6 f15")
    add("--jobs", type=positive, default=2, help="processes (default: 2)")
    add("--per-problem", action="store_true", help="print each run's hits, error and CPU time")
    add("--output", type=Path, default=CACHE, help="folder for peers.md and peers.png")
    add = parser.add_argument_group("our methods only").add_argument
    add("--option", type=option, action="append", default=[], metavar="KEY=VALUE")
    add("--pending", type=positive, help="keep this many points pending, telling the oldest")
    add("--failures", choices=FAILURES, help="fail a fifth of calls, or beside the optimum")
    add("--own-start", action="store_true", help="give no x0, unless the problem prescribes one")
    return parser


def _check(args: argparse.Namespace) -> None:
    known = {name for suite in args.suites for name in find(suite).problems}
    if unknown := [name for name in args.problems or () if name not in known]:
        raise ValueError(f"no problem {unknown[0]!r} in {', '.join(args.suites)}")
    peers = [solver for solver in args.solvers if solver in PEERS]
    if peers and (args.pending or args.failures):
        raise ValueError("--pending and --failures are for our methods: name them with --solvers")
    if ours := [solver for solver in args.solvers if solver not in PEERS]:
        import optplugins as op

        for solver in ours:
            if solver not in op.METHODS:
                raise ValueError(f"no solver {solver!r}: use {', '.join([*op.METHODS, *PEERS])}")


def _budgets_to_run(solver: str, suite: str, wanted: list[str]) -> dict[str, int]:
    """For each budget scored, the budget of the run that gives the score."""
    budgets = {name: size for name, size in find(suite).budgets.items() if name in wanted}
    if solver not in PEERS:  # our schedules depend on the budget, so each needs its own run
        return budgets
    largest = PEERS[solver].largest.get(find(suite).family)
    names = [name for name in budgets if largest and BUDGETS[name] <= BUDGETS[largest]]
    return {name: max(budgets[other] for other in names) for name in names}


def _plan(args: argparse.Namespace) -> dict[tuple[str, str, str], list[Job]]:
    cells = {}
    for solver, suite in itertools.product(args.solvers, args.suites):
        names = [name for name in find(suite).problems if name in (args.problems or [name])]
        for label, budget in _budgets_to_run(solver, suite, args.budgets).items():
            pairs = itertools.product(names, args.seeds)
            if jobs := [Job(solver, suite, name, seed, budget) for name, seed in pairs]:
                cells[solver, suite, label] = jobs
    return cells


def _execute(job: Job, conditions: Conditions) -> Run:
    try:
        return execute(job, conditions)
    except Exception as error:
        error.add_note(f"while running {job}")
        raise


def _execute_all(jobs: list[Job], conditions: Conditions, processes: int) -> Iterator[Run]:
    work = partial(_execute, conditions=conditions)
    if processes == 1:
        _use_one_thread()
        yield from map(work, jobs)
    else:
        with ProcessPoolExecutor(processes, initializer=_use_one_thread) as pool:
            yield from pool.map(work, jobs)


def _use_one_thread() -> None:
    threadpool_limits(1)


def main() -> None:
    parser = _parser()
    args = parser.parse_args()
    try:
        _check(args)
    except ValueError as error:
        parser.error(str(error))
    args.output.mkdir(parents=True, exist_ok=True)

    cells = _plan(args)
    jobs = list(dict.fromkeys(itertools.chain(*cells.values())))
    conditions = Conditions(
        dict(args.option), args.pending, args.failures, own_start=args.own_start
    )
    finished = tqdm(_execute_all(jobs, conditions, args.jobs), total=len(jobs), disable=None)
    runs = dict(zip(jobs, finished, strict=True))
    results = {cell: [runs[job] for job in cell_jobs] for cell, cell_jobs in cells.items()}

    if args.per_problem:
        print(report.per_problem(results))
    table = report.table(results, args.solvers, args.suites, args.budgets)
    print(table)
    (args.output / "peers.md").write_text(table + "\n")
    report.plot(results, args.solvers, args.suites, args.output / "peers.png")


if __name__ == "__main__":
    main()
