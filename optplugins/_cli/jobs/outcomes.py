"""Telling how each attempt ended, and stopping a run in which nothing works."""

from pathlib import Path

from optplugins._cli.jobs.attempts import Ending
from optplugins._cli.jobs.supervisor import STDERR, STDOUT
from optplugins._cli.reading.folder import read_folder
from optplugins._cli.reading.logs import last_lines
from optplugins._cli.study.ledger import Ledger
from optplugins._cli.text import say
from optplugins._core.trials import Trial

_FIRST_FAILURES = 5  # a run stops if this many of its first trials all fail,
_FIRST_FAILURES_ON_RESUMING = 10  # or this many, if the command has worked before
_LOSSES_IN_A_ROW = 10  # beyond one for each worker
_TAIL_LINES = 10


class Outcomes:
    def __init__(self, ledger: Ledger, workers: int) -> None:
        self._ledger, self._file = ledger, ledger.file
        has_worked = ledger.opt.result().x is not None
        self._patience = _FIRST_FAILURES_ON_RESUMING if has_worked else _FIRST_FAILURES
        self._most_losses = _LOSSES_IN_A_ROW + workers
        self.started: list[int] = []
        self._failures: dict[int, str] = {}
        self._losses: list[str] = []
        self._succeeded = False
        self._fatal: str | None = None
        self._unread: set[str] = set()

    def settle(self, trial: Trial, ending: Ending) -> None:
        if ending.is_unstartable and trial.id in self.started:
            self._fatal = ending.explained
        elif ending.is_lost or ending.is_unstartable:
            self._ledger.opt.cancel(trial)
            self._losses.append(f"{ending.failure}")
            say(f"Trial {trial.id} is lost and refunded: {ending.failure}.")
        else:
            self._tell(trial, ending)

    def check_progress(self) -> None:
        if self._fatal:
            raise ValueError(self._fatal)
        if len(self._losses) >= self._most_losses:
            raise ValueError(
                f"stopped, as {len(self._losses)} jobs in a row were lost; run again to go on"
            )
        # In the order started: with several workers, failures tend to finish first.
        failed = sum(trial_id in self._failures for trial_id in self.started[: self._patience])
        if failed == self._patience and not self._succeeded:
            raise ValueError(self._diagnosis(f"stopped, as the first {failed} trials all failed"))

    def check_any_result(self) -> None:
        if self._failures and not self._succeeded and self._ledger.opt.result().x is None:
            raise ValueError(self._diagnosis("all trials failed"))

    def _tell(self, trial: Trial, ending: Ending) -> None:
        verdict = read_folder(self._file, self._file.trial_folder(trial.id), trial.params, ending)
        self._ledger.tell(trial, verdict)
        self._losses = []
        if verdict.failure:
            self._failures[trial.id] = verdict.failure
            return
        self._succeeded = True
        for name in verdict.flaws.keys() - self._unread:
            self._unread.add(name)
            say(f"Warning: trial {trial.id} counts without {name!r}: {verdict.flaws[name]}.")

    def _diagnosis(self, verdict: str) -> str:
        failures = sorted(self._failures.items())[: self._patience]
        folder = self._file.trial_folder(failures[0][0])
        logs = dict.fromkeys([STDOUT, *self._file.outputs.files, STDERR])
        # Deleting the journal is no advice for a study that holds results.
        forget = f"; to forget these failures, first delete {self._file.journal.name}"
        advice = "" if self._ledger.opt.result().x is not None else forget
        return "\n".join(
            [
                verdict,
                *(f"  trial {trial_id}: {reason}" for trial_id, reason in failures),
                *filter(None, (tail(folder / name) for name in logs)),
                f"The logs are in {self._file.trials}. Run again to go on{advice}.",
            ]
        )


def tail(log: Path) -> str:
    lines = last_lines(log)[-_TAIL_LINES:]
    return "\n  ".join([f"End of {log}:", *lines]) if lines else ""
