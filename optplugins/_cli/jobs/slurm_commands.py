"""Slurm's own programs: sbatch, squeue and sacct."""

import os
import re
import shlex
import shutil
import subprocess
from contextlib import suppress
from typing import NamedTuple

from optplugins._cli.jobs.attempts import Attempt
from optplugins._cli.jobs.supervisor import lock
from optplugins._cli.text import one_line

LOG, JOB_ID = "slurm.log", ".slurm-job"

_PATIENCE = 120.0  # seconds, for one question
_PASSING = re.compile(
    r"timed out|unable to contact|temporarily|try again|transport endpoint|zero bytes"
    r"|MaxSubmit|GrpSubmit|standby mode",
    re.I,
)
_LISTED = re.compile(r"^@job\|(\d+)\|(\w+)\|([^|]*)\|(.*?)(?=^@job\||\Z)", re.M | re.S)


class Unavailable(ValueError):
    """Slurm does not answer, or takes no job, for now."""


class Listing(NamedTuple):
    id: str
    state: str
    reason: str
    script: str


class SlurmCommands:
    def __init__(self, options: dict[str, str | None]) -> None:
        for program in ("sbatch", "squeue"):
            if not shutil.which(program):
                raise ValueError(f"[slurm] needs {program}, which is not on the PATH")
        self._options = [
            f"--{key}" + f"={value}" * (value is not None) for key, value in options.items()
        ]
        self._clusters = [one for one in self._options if re.match("--clusters?=", one)]
        # Users' defaults for these would hide jobs, or make sbatch wait or submit many.
        unwanted = ("SQUEUE_", "SACCT_", "SBATCH_WAIT", "SBATCH_ARRAY_INX", "SBATCH_REQUEUE")
        self._env = {
            name: text for name, text in os.environ.items() if not name.startswith(unwanted)
        }

    def submit(self, attempt: Attempt) -> None:
        """sbatch itself writes the job's id into the folder, even if we are killed meanwhile."""
        script = attempt.folder / script_name(attempt)
        script.write_bytes(os.fsencode(f"#!/bin/sh\nexec {shlex.join(attempt.command)}\n"))
        log = str(attempt.folder / LOG)  # Slurm expands % in it, unless it has a backslash
        log = log.replace("\\", "\\\\") if "\\" in log else log.replace("%", "%%")
        own = ["--parsable", "--no-requeue", f"--chdir={attempt.folder}", f"--output={log}"]
        with (
            (attempt.folder / JOB_ID).open("wb") as answer,
            open(attempt.folder / ".sbatch-errors", "w+b") as errors,
        ):
            lock(answer.fileno())
            code = subprocess.Popen(
                ["sbatch", *self._options, *own, script],
                stdin=subprocess.DEVNULL,
                stdout=answer,
                stderr=errors,
                env=self._env,
                start_new_session=True,
            ).wait()
            errors.seek(0)
            words = one_line(errors.read().decode(errors="replace"), 600)
        if code and job_id(attempt) is None:
            kind = Unavailable if code < 0 or _PASSING.search(words) else ValueError
            raise kind(f"sbatch took no job: {words or f'exit code {code}'}")

    def queue(self) -> list[Listing]:
        """All of this user's jobs that Slurm remembers, in one question."""
        selection = ["--all", "--states=all", f"--user={os.getuid()}", *self._clusters]
        answer = self._ask("squeue", "--noheader", "--format=@job|%i|%T|%r|%o", *selection)
        return [Listing(*match.groups()) for match in _LISTED.finditer(answer)]

    def accounted_state(self, id_: str) -> str | None:
        """Not every cluster keeps accounts."""
        with suppress(Unavailable, IndexError):
            query = ["--noheader", "--allocations", "--parsable2", "--format=State"]
            return self._ask("sacct", *query, f"--jobs={id_}", *self._clusters).split()[0]
        return None

    def _ask(self, *command: str) -> str:
        try:
            done = subprocess.run(
                command,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                errors="replace",
                env=self._env,
                timeout=_PATIENCE,
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            raise Unavailable(f"{command[0]} gave no answer: {error}") from None
        if done.returncode:
            raise Unavailable(f"{command[0]} gave no answer: {one_line(done.stderr)}")
        return done.stdout


def script_name(attempt: Attempt) -> str:
    """squeue shows it, so a job is found even if its id never reached us."""
    return f".job-{attempt.plan['key']}.sh"


def job_id(attempt: Attempt) -> str | None:
    with suppress(FileNotFoundError):
        answer = (attempt.folder / JOB_ID).read_text(errors="replace")
        if match := re.search(r"^(\d+)(;.*)?\n", answer, re.M):
            return match[1]
    return None
