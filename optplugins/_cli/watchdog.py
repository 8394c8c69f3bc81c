"""A script that kills the solvers of a run that was itself killed.

It reads a process group's id when the group starts, and the negated id when it has ended. Its
input closes however the run ends.
"""

import os
import signal
import sys
from contextlib import suppress


def watch() -> None:
    groups: set[int] = set()
    for group in map(int, sys.stdin):
        if group > 0:
            groups.add(group)
        else:
            groups.discard(-group)
    for group in groups:
        with suppress(OSError):
            os.killpg(group, signal.SIGKILL)


if __name__ == "__main__":
    watch()
