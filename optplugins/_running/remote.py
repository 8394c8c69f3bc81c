"""What runs in a worker.

It is sent by value and imports nothing from optplugins, so that a worker starts without SciPy.
"""

import contextvars
import multiprocessing
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

import cloudpickle
import psutil

Outcome: TypeAlias = tuple[Any, Exception | None]

_WATCH_SECONDS = 0.2

cloudpickle.register_pickle_by_value(sys.modules[__name__])


class StillHere:
    """True until it has been pickled. Equal pids would prove less, as containers repeat them."""

    def __reduce__(self) -> tuple[type[bool], tuple[()]]:
        return bool, ()


def attempt(simulate: Callable[[Any], Any], argument: Any, is_here: object) -> Outcome:
    """What `simulate` returns or raises. An exception of the job itself is then the executor's."""
    try:
        return simulate(argument), None
    except BaseException as raised:
        error = _ordinary(raised)
        return None, error if is_here else _portable(error)


def attempt_within(seconds: float, state_of_thread: Callable[[], Any], *job: Any) -> Outcome | None:
    """Like `attempt`, but None after `seconds`, which frees a worker that is not ours to end.

    `state_of_thread` gives a thread-local object, whose attributes the simulation gets too.
    """
    future: Future[Outcome] = Future()
    state, context = dict(vars(state_of_thread())), contextvars.copy_context()

    def attempt_in_context() -> Outcome:
        vars(state_of_thread()).update(state)
        return context.run(attempt, *job)

    thread = fulfil_in_thread(future, attempt_in_context)
    if wait([future], min(seconds, threading.TIMEOUT_MAX)).done:
        return future.result()
    with suppress(OSError):  # only Linux tells which programs one thread has started
        for pid in Path(f"/proc/self/task/{thread.native_id}/children").read_text().split():
            kill_family(int(pid))
    return None


def state_of_dask_thread() -> Any:
    """Where `get_worker` and `get_client` look."""
    from distributed.worker import thread_state  # type: ignore[attr-defined]

    return thread_state


def fulfil_in_thread(future: Future[Any], function: Callable[[], Any]) -> threading.Thread:
    """Unlike an executor's threads, this one does not keep Python from exiting if it hangs."""

    def work() -> None:
        try:
            future.set_result(function())
        except BaseException as error:
            future.set_exception(error)

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    return thread


def kill_family(pid: int) -> None:
    """Kill a process with its descendants, and the process group that it leads or led."""
    family = []
    with suppress(psutil.Error):
        head = psutil.Process(pid)
        family = [head, *head.children(recursive=True)]
    for process in family:
        if process.pid != os.getpid():
            with suppress(psutil.Error):
                process.kill()
    if hasattr(os, "killpg"):
        with suppress(OSError):
            os.killpg(pid, signal.SIGKILL)


def set_up_worker(pickled_simulate: bytes, caller: int) -> None:
    if hasattr(os, "setsid"):
        # Keeps Ctrl-C for the caller to handle, and lets a dead worker's children be found.
        os.setsid()
    else:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_die_with, args=(caller,), daemon=True).start()
    _belongings()["pickled_simulate"] = pickled_simulate


def get_ready() -> int:
    """Unpickle `simulate`, whose imports must not count towards a time-out. Returns the pid."""
    kept = _belongings()
    if "pickled_simulate" in kept:
        kept["simulate"] = cloudpickle.loads(kept.pop("pickled_simulate"))
    return os.getpid()


def attempt_in_worker(argument: Any) -> Outcome:
    get_ready()
    outcome = attempt(_belongings()["simulate"], argument, is_here=False)
    for stream in (sys.stdout, sys.stderr):  # the worker may be killed later
        with suppress(OSError, ValueError, AttributeError):
            stream.flush()
    return outcome


def _belongings() -> dict[str, Any]:
    # Functions that arrive by value share no globals from one job to the next.
    return vars(multiprocessing.current_process())


def _die_with(caller: int) -> None:
    with suppress(psutil.Error):
        process = psutil.Process(caller)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_WATCH_SECONDS)
    kill_family(os.getpid())
    os._exit(1)


def _ordinary(raised: BaseException) -> Exception:
    """Raised again as it is, a SystemExit would end the caller's script without a word."""
    if isinstance(raised, Exception):
        return raised
    cause = f"called sys.exit({raised.code!r})" if isinstance(raised, SystemExit) else ""
    error = RuntimeError(f"simulate {cause or f'raised {raised!r}'} in a worker")
    error.__cause__ = raised
    return error


def _portable(error: Exception) -> Exception:
    """An exception that cannot be unpickled would break the pool, and look like a dead worker."""
    where = "".join(traceback.format_exception(error))
    try:
        cloudpickle.loads(cloudpickle.dumps(error))
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    error.add_note(f"In the worker:\n{where}")
    return error
