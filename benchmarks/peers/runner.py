"""Runs one solver on one problem with one seed, and keeps the peers' runs on disk."""

import contextlib
import hashlib
import itertools
import json
import os
import time
import warnings
from collections import deque
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from . import suites
from .counter import FAILURES, Counter, Finished
from .problem import Array
from .score import Run
from .solvers import PEERS, Peer
from .unit_cube import Attempt, UnitCube

CACHE = Path(__file__).parent.parent / ".cache"


@dataclass(frozen=True)
class Conditions:
    """How our methods are run. The peers always run serially and without failures."""

    options: dict[str, Any] = field(default_factory=dict)
    pending: int | None = None
    failures: str | None = None
    whole_budget: bool = False  # go on after the last target, to time a run
    cheap_check: bool = False  # reject a design that breaks an inequality, at no cost
    own_start: bool = False  # give no x0, unless the problem prescribes one


@dataclass(frozen=True)
class Job:
    solver: str
    suite: str
    problem: str
    seed: int
    budget: int  # evaluations per (n + 1)


def execute(job: Job, conditions: Conditions) -> Run:
    if job.solver not in PEERS:
        return measure(job, conditions)
    path = _cache_path(job)
    if path.exists():
        run = Run(**json.loads(path.read_text()))
        if run.budget >= job.budget:
            return run
    run = measure(job, Conditions())
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.getpid()}")
    draft.write_text(json.dumps(asdict(run)))
    draft.replace(path)
    return run


def _cache_path(job: Job) -> Path:
    peer = PEERS[job.solver]
    settings = hashlib.sha256(json.dumps(peer.settings, sort_keys=True).encode()).hexdigest()
    folder = f"{job.solver}-{version(peer.package)}-{settings[:8]}"
    return CACHE / folder / job.suite / f"{job.problem}-{job.seed}.json"


def measure(job: Job, conditions: Conditions) -> Run:
    problem = suites.find(job.suite).load(job.problem, job.seed)
    fails = FAILURES[conditions.failures](problem, job.seed) if conditions.failures else None
    budget = job.budget * (problem.n + 1)
    counter = Counter(problem, budget, fails, whole_budget=conditions.whole_budget, seed=job.seed)
    x0 = problem.x0 if conditions.own_start else problem.start(job.seed)
    start = time.process_time()
    with contextlib.suppress(Finished):
        if job.solver in PEERS:
            _restart(PEERS[job.solver], counter, job.seed)
        else:
            _ask_and_tell(job, counter, conditions, x0)
    seconds = time.process_time() - start - counter.cpu_seconds
    outcome = counter.trace, counter.n_evals, seconds, problem.optimum
    return Run(job.problem, problem.n, job.budget, problem.targets, *outcome)


def _restart(peer: Peer, counter: Counter, seed: int) -> None:
    cube, rng = UnitCube(counter), np.random.default_rng(seed)
    start = cube.place(counter.problem.start(seed))
    if counter.problem.x0 is not None and not counter.problem.noise:
        cube.outputs(start)  # not every peer evaluates its start, which is known to be feasible
    with warnings.catch_warnings(action="ignore"):
        for restarts in itertools.count():
            peer.run(cube, Attempt(start, rng, restarts), peer.settings)
            if counter.problem.noise:  # it could not tell which of two answers is the better
                return
            start = rng.random(cube.n)


def _ask_and_tell(job: Job, counter: Counter, conditions: Conditions, x0: Array | None) -> None:
    import optplugins as op

    problem = counter.problem
    bounds = [
        op.Integer(int(lo), int(hi)) if axis in problem.integers else op.Real(lo, hi)
        for axis, (lo, hi) in enumerate(np.column_stack((problem.lower, problem.upper)).tolist())
    ]
    options = ({"noisy": True} if problem.noise else {}) | conditions.options
    optimizer = op.create(
        job.solver, bounds, max_evals=counter.budget, seed=job.seed, x0=x0, **options
    )
    if conditions.cheap_check:
        while not optimizer.done:
            for trial in optimizer.ask():
                if (excess := np.maximum(problem.evaluate(trial.x[None])[1], 0).sum()) > 0:
                    optimizer.reject(trial, excess)
                else:
                    optimizer.tell(trial, counter.point(trial.x)[0])
    elif conditions.pending is None:
        while not optimizer.done and len(batch := optimizer.ask()):
            optimizer.tell(batch, *counter.rows(batch.x))
    else:
        queue = deque(optimizer.ask(conditions.pending))
        while queue:
            trial = queue.popleft()
            optimizer.tell(trial, *counter.point(trial.x))
            queue.extend(optimizer.ask(conditions.pending - len(queue)))
    if not optimizer.done:
        raise RuntimeError(f"{job.solver} is not done, but asks for nothing with nothing pending")
    counter.answer(optimizer.result().x)
