"""The `run` command."""

import sqlite3
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from os import environ
from pathlib import Path

from optplugins._cli.inputs import Inputs
from optplugins._cli.ledger import Ledger, Outputs
from optplugins._cli.processes import STDERR, STDOUT, Launcher
from optplugins._cli.solver_output import read_outputs
from optplugins._cli.study_file import StudyFile
from optplugins._cli.text import listed, say
from optplugins._core.result import Result
from optplugins._core.trials import Trial
from optplugins._running.run import run_trials

_FIRST_FAILURES = 5  # a run stops if this many of its first trials all fail,
_FIRST_FAILURES_ON_RESUMING = 10  # or this many, if the command has worked before
_TAIL_BYTES, _TAIL_LINES = 2000, 10


def run_study(file: StudyFile, workers: int, *, leave_asked: bool) -> None:
    inputs = Inputs(file)
    inputs.check_program()
    Ledger.open(file)  # a bad option or a changed problem is refused before any file is made
    with _only_run(file):
        ledger = Ledger.start(file)
        if inputs.unused:
            say(f"Warning: no argument or template holds {{{inputs.unused[0]}}}.")
        with closing(_Runner(ledger, inputs, workers)) as runner:
            runner.run(leave=ledger.handed_out())
            if not leave_asked and not ledger.opt.done and (untold := ledger.handed_out()):
                say(f"Running the trials that ask handed out and nobody told: {listed(untold)}.")
                runner.run(leave=[])
            runner.check_any_result()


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
            raise ValueError(
                f"another run of {file.path} is already going on ({lock}: {error}). "
                "For more trials at once, use --workers"
            ) from None
        yield


class _Runner:
    """Each worker is a thread that waits for one solver."""

    def __init__(self, ledger: Ledger, inputs: Inputs, workers: int) -> None:
        self._ledger, self._file, self._inputs = ledger, ledger.file, inputs
        has_worked = ledger.opt.result().x is not None
        self._patience = _FIRST_FAILURES_ON_RESUMING if has_worked else _FIRST_FAILURES
        self._started: list[int] = []
        self._failures: dict[int, str] = {}
        self._succeeded = False
        self._launcher = Launcher({**environ, "PATH": inputs.search_path}, self._file.timeout)
        self._threads = ThreadPoolExecutor(workers)

    def run(self, leave: list[int]) -> None:
        run_trials(
            self._ledger.opt,
            self._simulate,
            workers=self._threads,
            callback=self._check_start,
            leave=leave,
            sign=self._file.goal.objectives[0].sign,
        )

    def check_any_result(self) -> None:
        if self._failures and self._ledger.opt.result().x is None:
            raise ValueError(self._diagnosis("all trials failed"))

    def close(self) -> None:
        self._launcher.stop()
        self._threads.shutdown(cancel_futures=True)
        self._launcher.close()

    def _simulate(self, trial: Trial) -> tuple[object, ...]:
        self._started.append(trial.id)
        outputs, failure = self._solve(trial)
        if failure:
            self._failures[trial.id] = failure
        else:
            self._succeeded = True
        return self._ledger.note_outcome(trial, outputs, failure)

    def _solve(self, trial: Trial) -> tuple[Outputs, str | None]:
        """The outputs that could be read, and why the trial failed if it did."""
        folder, command = self._inputs.prepare(trial.id, trial.params)
        if failure := self._launcher.run(command, folder):
            return {}, failure
        source = self._file.output or STDOUT
        try:
            outputs = read_outputs(folder / source, self._file.outputs)
        except OSError as error:
            return {}, f"{source}: {error.strerror}"
        except ValueError as error:
            return {}, f"{source}: {error}"
        return outputs, self._ledger.flaw(outputs)

    def _check_start(self, _: Result) -> None:
        # In the order started: with several workers, failures tend to finish first.
        first = self._started[: self._patience]
        failed = sum(trial_id in self._failures for trial_id in first)
        if failed == self._patience and not self._succeeded:
            raise ValueError(self._diagnosis(f"stopped, as the first {failed} trials all failed"))

    def _diagnosis(self, verdict: str) -> str:
        failures = sorted(self._failures.copy().items())[: self._patience]
        folder = self._file.trial_folder(failures[0][0])
        logs = dict.fromkeys([STDOUT, self._file.output or STDOUT, STDERR])
        # Deleting the journal is no advice for a study that holds results.
        forget = f"; to forget these failures, first delete {self._file.journal.name}"
        advice = "" if self._ledger.opt.result().x is not None else forget
        return "\n".join(
            [
                verdict,
                *(f"  trial {trial_id}: {reason}" for trial_id, reason in failures),
                *filter(None, (_tail(folder / name) for name in logs)),
                f"The logs are in {self._file.trials}. Run again to go on{advice}.",
            ]
        )


def _tail(log: Path) -> str:
    if not log.is_file():
        return ""
    with log.open("rb") as file:
        file.seek(max(0, log.stat().st_size - _TAIL_BYTES))
        lines = file.read().decode(errors="replace").strip().splitlines()[-_TAIL_LINES:]
    return "\n  ".join([f"End of {log}:", *lines]) if lines else ""
