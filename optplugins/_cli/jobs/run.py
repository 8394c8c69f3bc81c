"""The `run` command."""

import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager

import numpy as np

from optplugins._cli.file.study import StudyFile
from optplugins._cli.jobs.attempts import Attempt, Ending, Launcher
from optplugins._cli.jobs.inputs import Inputs
from optplugins._cli.jobs.local import LocalLauncher
from optplugins._cli.jobs.outcomes import Outcomes
from optplugins._cli.jobs.slurm import SlurmLauncher
from optplugins._cli.jobs.supervisor import STARTED
from optplugins._cli.study.ledger import Ledger
from optplugins._cli.study.opening import check_fit, start_ledger
from optplugins._cli.text import listed, say
from optplugins._core.trials import Batch
from optplugins._running.parallel import run_on
from optplugins._running.session import Session, Settings
from optplugins._running.workers import Job

_DYING_SECONDS = 10.0  # for the supervisors of a run that has just been killed


def run_study(file: StudyFile, workers: int, *, leave_asked: bool) -> None:
    inputs, slurm = Inputs(file), file.solver.slurm
    inputs.check_programs(here=slurm is None)
    launcher = LocalLauncher() if slurm is None else SlurmLauncher(slurm, file.path.stem)
    with closing(launcher):
        check_fit(file)  # before any file is made
        with _only_run(file):
            ledger = start_ledger(file, inputs)
            if inputs.unused:
                say(f"Warning: no argument or template holds {{{inputs.unused[0]}}}.")
            solvers = _Solvers(ledger, inputs, launcher, workers)
            elsewhere = solvers.recover()
            solvers.run(leave=[*elsewhere, *ledger.handed_out()])
            untold = [id_ for id_ in ledger.handed_out() if id_ not in elsewhere]
            if untold and not leave_asked and not ledger.opt.done:
                say(f"Running the trials that ask handed out and nobody told: {listed(untold)}.")
                solvers.run(leave=elsewhere)
            solvers.outcomes.check_any_result()


@contextmanager
def _only_run(file: StudyFile) -> Iterator[None]:
    """SQLite's lock is portable, and is released however the process ends."""
    lock = file.journal.with_name(f".{file.journal.name}.lock")
    lock.touch()
    with closing(sqlite3.connect(lock, timeout=0, isolation_level=None)) as database:
        try:
            database.execute("PRAGMA journal_mode = OFF")
            database.execute("BEGIN IMMEDIATE")
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY:
                raise ValueError(f"{lock} cannot be locked: {error}") from None
            raise ValueError(
                f"another run of {file.path} is already going on ({lock}: {error}). "
                "For more trials at once, use --workers"
            ) from None
        yield


class _Solvers:
    """The workers of the parallel loop. What a job returns is the `Ending` of its attempt."""

    def __init__(self, ledger: Ledger, inputs: Inputs, launcher: Launcher, size: int) -> None:
        self._ledger, self._inputs, self._launcher, self.size = ledger, inputs, launcher, size
        self._jobs: dict[Attempt, Job] = {}
        self.outcomes = Outcomes(ledger, size)
        if not ledger.notes.on("token"):
            ledger.notes.write(token=[secrets.token_hex(8)])
        self._token: str = ledger.notes.latest("token")

    def recover(self) -> list[int]:
        """Take over what earlier runs have left. Returns the trials that a cluster still has."""
        pending, queued = self._ledger.opt.pending, {}
        for row, trial in enumerate(pending):
            attempt = Attempt.found_in(self._ledger.file.trial_folder(trial.id))
            if attempt is None or not attempt.is_of(self._token, trial.params):
                continue
            if not attempt.is_batch_job:
                attempt.wait_for_writer(STARTED, _DYING_SECONDS)
            ending = attempt.ending()
            if attempt.is_batch_job and (
                ending is None or isinstance(self._launcher, SlurmLauncher)
            ):
                queued[attempt] = Job(pending[row : row + 1], None)
            elif ending is not None and not ending.is_unstartable:
                self.outcomes.settle(trial, ending)
        if isinstance(self._launcher, SlurmLauncher):
            self._jobs = {attempt: queued[attempt] for attempt in self._launcher.adopt([*queued])}
            return []
        if ids := [job.trials[0].id for job in queued.values()]:
            say(
                f"Warning: trial {listed(ids)} went to Slurm, and is left pending. Put [slurm] "
                "back to collect it, or give it up with tell --lost."
            )
        return ids

    def run(self, leave: list[int]) -> None:
        ledger, leave = self._ledger, [*leave, *(job.trials[0].id for job in self._jobs.values())]
        self._cancel_outdated(leave)
        settings = Settings(
            cheap=ledger.violations if ledger.file.goal.checks else None,
            leave=leave,
            sign=ledger.file.goal.objectives[0].sign,
        )
        with _Session(ledger, settings, self.outcomes) as session:
            run_on(self, session, under_way=len(self._jobs))

    @property
    def free(self) -> int:
        return max(0, self.size - len(self._jobs))

    def start(self, job: Job) -> None:
        file, trial = self._ledger.file, job.trials[0]
        attempt = self._inputs.attempt(
            file.trial_folder(trial.id),
            trial.id,
            trial.params,
            self._token,
            is_batch_job=file.solver.slurm is not None,
        )
        self.outcomes.started.append(trial.id)
        self._launcher.start(attempt)
        self._jobs[attempt] = job

    def collect(self, seconds: float) -> list[Job]:
        jobs = []
        for attempt, ending in self._launcher.ended(seconds):
            jobs.append(self._jobs.pop(attempt))
            jobs[-1].outcome = ending, None
        return jobs

    def close(self) -> None:
        """The launcher outlasts one loop."""

    def _cancel_outdated(self, leave: list[int]) -> None:
        """Designs that were asked for under other formats or requirements return in a new form."""
        opt = self._ledger.opt
        study, pending = opt._store.read(), opt.pending
        assert study.notation is not None
        x = study.notation.writable(pending.x, study.domain, study.context.space)
        is_outdated = (x != pending.x).any(axis=1) | ~study.domain.allows(pending.x)
        if len(rows := np.flatnonzero(is_outdated & ~np.isin(pending.ids, leave))):
            opt.cancel(pending[rows])


class _Session(Session):
    def __init__(self, ledger: Ledger, settings: Settings, outcomes: Outcomes) -> None:
        super().__init__(ledger.opt, settings)
        self._ledger, self._outcomes = ledger, outcomes

    def next_trials(self, count: int | None) -> Batch:
        if self.settings.cheap is None:
            return super().next_trials(count)
        with self._ledger.transaction():  # one wait for the disk, however many are rejected
            return super().next_trials(count)

    def tell(self, job: Batch, returned: Ending) -> None:
        try:
            self._outcomes.settle(job[0], returned)
        except ValueError:
            if self.still_pending(job):  # else someone has told it meanwhile
                raise
        self._outcomes.check_progress()

    def salvage(self, job: Batch, returned: Ending) -> None:
        if not returned.failure:
            self._outcomes.settle(job[0], returned)
