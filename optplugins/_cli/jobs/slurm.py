"""Solvers as Slurm jobs. They outlive the run, and the next run finds them again."""

import re
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from optplugins._cli.jobs.attempts import Attempt, Ending
from optplugins._cli.jobs.slurm_commands import (
    JOB_ID,
    LOG,
    Listing,
    SlurmCommands,
    Unavailable,
    job_id,
    script_name,
)
from optplugins._cli.jobs.supervisor import ENDED
from optplugins._cli.reading.logs import last_lines
from optplugins._cli.text import one_line, say

SHORTEST_PAUSE, LONGEST_PAUSE = 2.0, 60.0  # seconds between two calls of squeue
_GLANCE_SECONDS = 0.5  # between two looks at the folders
_DISK_LAG = 90.0  # NFS may hide a new file for a minute
_SBATCH_PATIENCE = 600.0

_FAILURES = {
    "TIMEOUT": "over Slurm's time limit",
    "OUT_OF_MEMORY": "over Slurm's memory limit",
}
_LOSSES = ("CANCELLED", "NODE_FAIL", "PREEMPTED", "BOOT_FAIL", "DEADLINE")
_OVER = ("COMPLETED", "FAILED", *_FAILURES, *_LOSSES)
_LOGGED_STATES = {
    "DUE TO TIME LIMIT": "TIMEOUT",
    "oom.kill": "OUT_OF_MEMORY",
    "CANCELLED AT": "CANCELLED",
}
_HOPELESS = re.compile("Partition|[Hh]eld|Bad|Invalid|Never|PerJob")  # reasons for waiting


class SlurmLauncher:
    """Asks Slurm soon after something has happened, and ever more rarely while nothing does."""

    def __init__(self, options: dict[str, str | None], name: str) -> None:
        self._slurm = SlurmCommands({"job-name": f"optplugins-{name}", **options})
        self._signs: dict[Attempt, object] = {}  # of each job, as last seen in its folder
        self._unsubmitted: set[Attempt] = set()
        self._awaited: dict[Attempt, float] = {}  # over for Slurm since then, but not on disk
        self._stirred = self._asked = self._glanced = time.monotonic()
        self._said: set[str] = set()

    def adopt(self, attempts: list[Attempt]) -> list[Attempt]:
        """Those of an earlier run's attempts that did become jobs."""
        for attempt in attempts:
            if not attempt.wait_for_writer(JOB_ID, _SBATCH_PATIENCE):
                raise ValueError(f"an earlier sbatch for {attempt.folder} still hangs; run again")
        unsure = [one for one in attempts if job_id(one) is None]
        queue = self._slurm.queue() if unsure else []
        jobs = [one for one in attempts if one not in unsure or _was_submitted(one, queue)]
        self._signs |= dict.fromkeys(jobs)
        if jobs and not unsure:
            self._asked -= SHORTEST_PAUSE
        return jobs

    def start(self, attempt: Attempt) -> None:
        self._signs[attempt], self._stirred = None, time.monotonic()
        if self._unsubmitted:
            self._unsubmitted.add(attempt)
        else:
            self._submit(attempt)

    def ended(self, seconds: float) -> Iterator[tuple[Attempt, Ending]]:
        time.sleep(seconds)
        if not seconds or not self._is_time_to_ask():
            return
        try:
            queue = self._slurm.queue()
        except Unavailable as error:
            self._say_once(f"Warning: {error}. The jobs are waited for.")
            return
        finally:
            self._asked = time.monotonic()
        for attempt in [one for one in self._signs if one in self._unsubmitted]:
            # An sbatch that timed out may have submitted the job all the same.
            if not _was_submitted(attempt, queue) and not self._submit(attempt):
                break
            self._unsubmitted.remove(attempt)
            queue.append(Listing("", "PENDING", "", script_name(attempt)))
        for attempt in [one for one in self._signs if one not in self._unsubmitted]:
            if ending := self._ending(attempt, _listing(attempt, queue)):
                del self._signs[attempt]
                self._stirred = self._asked
                yield attempt, ending

    def close(self) -> None:
        if count := len(self._signs) - len(self._unsubmitted):
            with suppress(OSError):  # after a hang-up there is no terminal
                say(f"{count} Slurm job(s) go on; the next run collects them.")

    def _submit(self, attempt: Attempt) -> bool:
        try:
            self._slurm.submit(attempt)
        except Unavailable as error:
            self._unsubmitted.add(attempt)
            self._say_once(f"Warning: {error}. It will be tried again.")
            return False
        except ValueError:
            del self._signs[attempt]
            raise
        return True

    def _is_time_to_ask(self) -> bool:
        now = time.monotonic()
        if now - self._glanced > _GLANCE_SECONDS * (1 + len(self._signs) / 20):
            signs, self._glanced = {one: _signs_of(one) for one in self._signs}, now
            if signs != self._signs:
                self._signs, self._stirred = signs, now
        pause = min(max((self._asked - self._stirred) / 2, SHORTEST_PAUSE), LONGEST_PAUSE)
        return now - self._asked >= pause

    def _ending(self, attempt: Attempt, listing: Listing | None) -> Ending | None:
        id_, recorded = listing.id if listing else job_id(attempt), attempt.ending()
        if listing is not None and listing.state not in _OVER:
            if _HOPELESS.search(listing.reason):
                self._say_once(f"Warning: Slurm holds a job back, for {listing.reason}.")
            return None
        log = last_lines(attempt.folder / LOG)
        state = listing.state if listing else _logged_state(log)
        if state is None and recorded is None and id_ is not None:
            state = self._slurm.accounted_state(id_)
        # A solver may answer Slurm's signal by exiting with 0, so Slurm's word counts first.
        if state in _FAILURES:
            return Ending(f"{_FAILURES[state]} (job {id_})")
        if recorded is not None and state not in _LOSSES:
            return recorded
        if state == "COMPLETED":
            since = self._awaited.setdefault(attempt, time.monotonic())
            if time.monotonic() - since < _DISK_LAG:
                return None
        words = f": {one_line(log[-1])}" if log else ""
        lost = Ending(f"Slurm job {id_} is {state or 'gone'} without a result{words}", is_lost=True)
        if state == "FAILED" and not attempt.has_started:
            advice = f"The nodes must see {attempt.folder} and {attempt.command[0]}"
            return replace(lost, failure=f"{lost.failure}. {advice}", is_unstartable=True)
        return lost

    def _say_once(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            say(message)


def _listing(attempt: Attempt, queue: list[Listing]) -> Listing | None:
    """An id alone proves little, as Slurm uses it again in time."""
    own = [one for one in queue if script_name(attempt) in one.script]
    if not own and (id_ := job_id(attempt)):
        own = [one for one in queue if one.id == id_ and ".job-" not in one.script]
    return min(own, key=lambda one: (one.state in _OVER, one.state != "COMPLETED"), default=None)


def _was_submitted(attempt: Attempt, queue: list[Listing]) -> bool:
    return _listing(attempt, queue) is not None or attempt.has_started


def _signs_of(attempt: Attempt) -> object:
    log = attempt.folder / LOG
    return (attempt.folder / ENDED).exists(), log.exists() and log.stat().st_size


def _logged_state(log: list[str]) -> str | None:
    """For a job that Slurm has forgotten, which it does after a few minutes."""
    text = "\n".join(log)
    return next((state for sign, state in _LOGGED_STATES.items() if re.search(sign, text)), None)
