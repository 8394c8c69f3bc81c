"""Starting solvers, and ending them with everything that they have started."""

import math
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil

from optplugins._cli import watchdog

STDOUT, STDERR = "stdout.log", "stderr.log"

_HAS_GROUPS = os.name == "posix"
_POLL_SECONDS = 0.05
_GRACE_SECONDS = 2.0  # between SIGTERM and SIGKILL, to give back a licence
_SHUTDOWN_SECONDS = 1.0  # a shutdown or a queue may signal the solver just before it signals us
_SHUTDOWN_CODES = (-signal.SIGTERM, 128 + signal.SIGTERM, -signal.SIGINT)


class Stopped(Exception):
    """The run is ending, so the trial stays pending."""


class Launcher:
    """Runs commands for any number of threads, each in a process group of its own."""

    def __init__(self, environment: dict[str, str], timeout: float | None) -> None:
        self._environment = environment
        self._timeout = timeout or math.inf
        self._stop = threading.Event()
        self._watchdog = None
        if _HAS_GROUPS:
            self._watchdog = subprocess.Popen(
                [sys.executable, "-I", "-S", watchdog.__file__],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                bufsize=0,
                start_new_session=True,
            )

    def run(self, command: list[str], folder: Path) -> str | None:
        """Why the command failed, or None."""
        process = self._start(command, folder)
        try:
            self._tell_watchdog(process.pid)
            code = self._wait(process)
        finally:
            _end(process)
            self._tell_watchdog(-process.pid)
        if code != 0 and self._stop.wait(_SHUTDOWN_SECONDS if code in _SHUTDOWN_CODES else 0):
            raise Stopped
        if code is None:
            return f"timed out after {self._timeout:g} s"
        if code < 0:
            return f"ended by signal {-code} ({signal.strsignal(-code)})"
        return f"exit code {code}" if code else None

    def stop(self) -> None:
        """Make each call of `run` end its command and raise Stopped."""
        self._stop.set()

    def close(self) -> None:
        if self._watchdog is not None:
            self._watchdog.communicate()

    def _start(self, command: list[str], folder: Path) -> subprocess.Popen[bytes]:
        if self._stop.is_set():
            raise Stopped
        with (folder / STDOUT).open("wb") as stdout, (folder / STDERR).open("wb") as stderr:
            try:
                return subprocess.Popen(
                    command,
                    cwd=folder,
                    env={**self._environment, "PWD": str(folder)},
                    stdin=subprocess.DEVNULL,
                    stdout=stdout,
                    stderr=stderr,
                    start_new_session=True,
                )
            except OSError as error:
                raise ValueError(
                    f"cannot start {command[0]}: {error.strerror}. A script must be executable "
                    "and have a valid #! line, or follow its interpreter in command"
                ) from None

    def _wait(self, process: subprocess.Popen[bytes]) -> int | None:
        deadline = time.monotonic() + self._timeout
        while not self._stop.is_set() and time.monotonic() < deadline:
            with suppress(subprocess.TimeoutExpired):
                return process.wait(_POLL_SECONDS)
        return process.poll()

    def _tell_watchdog(self, group: int) -> None:
        if self._watchdog is not None and self._watchdog.stdin is not None:
            with suppress(BrokenPipeError):
                self._watchdog.stdin.write(b"%d\n" % group)


def _end(process: subprocess.Popen[bytes]) -> None:
    """End the group, and descendants that have left it, as those of mpirun do."""
    family = []
    if process.poll() is None:
        with suppress(psutil.Error):
            leader = psutil.Process(process.pid)
            family = [leader, *leader.children(recursive=True)]
        _signal(process.pid, family, signal.SIGTERM)
        deadline = time.monotonic() + _GRACE_SECONDS
        while any(map(_is_alive, family)) and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS / 5)
    _signal(process.pid, family, getattr(signal, "SIGKILL", signal.SIGTERM))
    process.wait()


def _signal(group: int, family: list[psutil.Process], number: int) -> None:
    if _HAS_GROUPS:
        with suppress(OSError):
            os.killpg(group, number)
    for member in family:
        with suppress(psutil.Error, OSError):
            if not _HAS_GROUPS or os.getpgid(member.pid) != group:
                member.send_signal(number)


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False
