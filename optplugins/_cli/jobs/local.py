"""Solvers on this machine. They end when the run does, however it ends."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress

from optplugins._cli.jobs.attempts import Attempt, Ending
from optplugins._cli.jobs.supervisor import STARTED

_POLL_SECONDS = 0.002  # for each solver, up to the wait that is asked for


class LocalLauncher:
    """All supervisors share one lifeline, as a pipe for each would use up the open files."""

    def __init__(self) -> None:
        self._lifeline, self._our_end = os.pipe()
        self._running: dict[Attempt, subprocess.Popen[bytes]] = {}

    def start(self, attempt: Attempt) -> None:
        self._running[attempt] = subprocess.Popen(
            attempt.command, stdin=self._lifeline, stdout=subprocess.DEVNULL, start_new_session=True
        )

    def ended(self, seconds: float) -> Iterator[tuple[Attempt, Ending]]:
        deadline = time.monotonic() + seconds
        while not (
            done := [a for a, process in self._running.items() if process.poll() is not None]
        ):
            if (left := deadline - time.monotonic()) <= 0:
                return
            time.sleep(min(left, _POLL_SECONDS * max(1, len(self._running))))
        for attempt in done:
            code = self._running.pop(attempt).returncode
            if (ending := attempt.ending(whole=False)) is None:
                _kill_orphan(attempt)
                cause = f"the process that watched the solver ended with code {code}"
                ending = Ending(cause, is_lost=True)
            yield attempt, ending

    def close(self) -> None:
        try:
            os.write(self._our_end, bytes(len(self._running)))
            for process in self._running.values():
                process.wait()
        finally:
            os.close(self._our_end)
            os.close(self._lifeline)


def _kill_orphan(attempt: Attempt) -> None:
    if sys.platform != "win32":
        with suppress(OSError, ValueError, IndexError):
            os.killpg(int((attempt.folder / STARTED).read_text().split()[-1]), signal.SIGKILL)
