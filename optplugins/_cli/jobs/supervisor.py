"""A script that runs one trial's commands, and records in its folder how they ended.

So a result does not depend on `optplugins run` being there at that moment. It is started as
`python -I -S supervisor.py FOLDER KEY`, and needs only the standard library. On the run's machine
its input is a lifeline: a byte asks it to stop, and its end means that the run was killed.
"""

import json
import os
import signal
import subprocess
import sys
import time
from _thread import TIMEOUT_MAX, start_new_thread
from contextlib import ExitStack, suppress
from queue import Empty, SimpleQueue

TYPE_CHECKING = False  # importing typing would slow down each trial's start
if TYPE_CHECKING:
    from typing import Any

STDOUT, STDERR = "stdout.log", "stderr.log"
PLAN, STARTED, ENDED = ".plan.json", ".started", ".ended.json"

_HAS_GROUPS = os.name == "posix"
_GRACE_SECONDS = 2.0  # between SIGTERM and SIGKILL, to give back a licence
_SHUTDOWN_SECONDS = 1.0  # a shutdown or a queue may signal the solver just before it signals us
_SHUTDOWN_CODES = (-signal.SIGTERM, 128 + signal.SIGTERM, -signal.SIGINT)
_EXITED, _STOP, _KILLED, _TIMED_OUT = range(4)


class _Stopped(Exception):
    """Through no fault of the design, so nothing is recorded."""


def write_json(path: "str | os.PathLike[str]", content: object) -> None:
    """A reader sees all of it or no file."""
    with open(draft := f"{path}.part", "w", encoding="utf-8") as file:
        json.dump(content, file)
    os.replace(draft, path)


def lock(descriptor: int) -> bool:
    """Until the file is closed in all processes that share it. False if another holds it."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:  # some network disks have no locks
            return not isinstance(error, BlockingIOError)
    return True


class _Supervisor:
    def __init__(self, plan: "dict[str, Any]", marker: int) -> None:
        self._plan, self._marker = plan, marker
        self._news: SimpleQueue[int] = SimpleQueue()
        self._deadline = plan["timeout"] and time.monotonic() + plan["timeout"]
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: self._news.put(_STOP))
        if not plan["is_batch_job"]:
            start_new_thread(lambda: self._news.put(_STOP if os.read(0, 1) else _KILLED), ())

    def run(self) -> "dict[str, Any]":
        commands = self._plan["commands"]
        for number, command in enumerate(commands, 1):
            ending: dict[str, Any] = {"log_starts": _sizes([STDOUT, STDERR])}
            try:
                process = self._start(
                    command, self._plan["stdin"] if number == len(commands) else None
                )
            except OSError as error:
                return ending | {
                    "failure": f"cannot start {command[0]}: {error.strerror}"
                    + f" ({error.filename})" * (error.filename not in (None, command[0])),
                    "is_unstartable": number == 1,
                }
            if failure := self._follow(process):
                which = f" in command {number} ({os.path.basename(command[0])})"
                return ending | {"failure": failure + which * (len(commands) > 1)}
        return ending

    def _start(self, command: list[str], stdin: str | None) -> "subprocess.Popen[bytes]":
        if not self._news.empty():
            raise _Stopped
        env = {**os.environ, **self._plan["env"], "PWD": self._plan["folder"]}
        env["PATH"] = os.pathsep.join([*os.get_exec_path(env), *self._plan["more_path"]])
        if self._plan["is_batch_job"]:  # srun is then a step of this job, with this environment
            env.pop("SLURM_EXPORT_ENV", None)
        with ExitStack() as files:
            process = subprocess.Popen(
                command,
                env=env,
                stdin=files.enter_context(open(stdin or os.devnull, "rb")),
                stdout=files.enter_context(open(STDOUT, "ab")),
                stderr=files.enter_context(open(STDERR, "ab")),
                start_new_session=True,
            )
        with suppress(OSError):
            os.write(self._marker, b"%d\n" % process.pid)
        return process

    def _follow(self, process: "subprocess.Popen[bytes]") -> str | None:
        """Why the command failed, or None."""
        start_new_thread(self._await, (process,))
        news = self._next(self._deadline and max(0.0, self._deadline - time.monotonic()))
        code = process.returncode
        self._end(process, gently=news in (_STOP, _TIMED_OUT))
        if news == _TIMED_OUT:
            return f"timed out after {self._plan['timeout']:g} s"
        if code is None or (code and news != _EXITED):
            raise _Stopped
        if code and self._next(_SHUTDOWN_SECONDS * (code in _SHUTDOWN_CODES)) != _TIMED_OUT:
            raise _Stopped
        if code < 0:
            return f"ended by signal {-code} ({signal.strsignal(-code)})"
        return f"exit code {code}" if code else None

    def _await(self, process: "subprocess.Popen[bytes]") -> None:
        process.wait()
        self._news.put(_EXITED)

    def _next(self, seconds: float | None) -> int:
        try:
            return self._news.get(timeout=seconds and min(seconds, TIMEOUT_MAX))
        except Empty:
            return _TIMED_OUT

    def _end(self, process: "subprocess.Popen[bytes]", gently: bool) -> None:
        """End the group, and descendants that have left it, as those of mpirun do."""
        family = self._family(process.pid) if process.returncode is None else []
        if gently:
            _signal(process.pid, family, signal.SIGTERM)
            deadline = time.monotonic() + _GRACE_SECONDS
            while any(map(_is_alive, family)) and time.monotonic() < deadline:
                time.sleep(0.01)
        _signal(process.pid, family, getattr(signal, "SIGKILL", signal.SIGTERM))
        process.kill()
        process.wait()

    def _family(self, pid: int) -> "list[Any]":
        sys.path.append(self._plan["psutil"])
        with suppress(Exception):
            import psutil

            leader = psutil.Process(pid)
            return [leader, *leader.children(recursive=True)]
        return []


def _signal(group: int, family: "list[Any]", number: int) -> None:
    if _HAS_GROUPS:
        with suppress(OSError):
            os.killpg(group, number)
    for member in family:
        with suppress(Exception):  # it has ended meanwhile
            if not _HAS_GROUPS or os.getpgid(member.pid) != group:
                member.send_signal(number)


def _is_alive(member: "Any") -> bool:
    with suppress(Exception):
        return bool(member.status() != "zombie")
    return False


def _sizes(names: list[str]) -> dict[str, int]:
    return {name: os.path.getsize(name) for name in names if os.path.isfile(name)}


def _main(folder: str, key: str) -> int:
    os.chdir(folder)
    with open(PLAN, encoding="utf-8") as file:
        plan = json.load(file) | {"folder": folder}
    if plan["key"] != key:
        sys.exit("optplugins: the folder now belongs to another job")
    marker = os.open(STARTED, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)  # never twice
    lock(marker)
    try:
        ending = _Supervisor(plan, marker).run()
    except _Stopped:
        return 1
    write_json(ENDED, ending | {"sizes": _sizes([STDOUT, STDERR, *plan["output_files"]])})
    return 0


if __name__ == "__main__":
    os._exit(_main(*sys.argv[1:]))  # without waiting for the thread that reads the lifeline
