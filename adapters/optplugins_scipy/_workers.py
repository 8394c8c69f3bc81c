"""A number as `workers`: a map over processes."""

import multiprocessing
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeAlias

import cloudpickle

from optplugins._hosts import Within, checked_number

Mapper: TypeAlias = Callable[[Any, Any], Iterable[Any]]

_CHUNKS_PER_WORKER = 4
_ENVIRONMENT = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}  # a large model is no leak


@contextmanager
def mapper_of(workers: int | Mapper, function: object) -> Iterator[Mapper | None]:
    """A map that can take `function`. None stands for a plain loop."""
    if callable(workers):
        yield workers
    elif workers == 1:
        yield None
    else:
        count = os.cpu_count() or 1
        if workers != -1:
            count = checked_number("workers", workers, Within(1), whole=True)
        with _executor(count, function) as executor:
            yield lambda function, rows: executor.map(
                function, rows, chunksize=-(-len(rows) // (_CHUNKS_PER_WORKER * count))
            )


def _executor(count: int, function: object) -> Executor:
    """A fork copies the locks that other threads hold, so workers are fresh processes."""
    try:
        cloudpickle.dumps(function)
    except Exception:  # its globals hold a lock or a file, so the workers must get it by its name
        methods = multiprocessing.get_all_start_methods()
        safe = ("fork",) * (threading.active_count() == 1) + ("forkserver", "spawn")
        method = next(method for method in safe if method in methods)
        return ProcessPoolExecutor(count, multiprocessing.get_context(method))
    import loky

    executor: Executor = loky.ProcessPoolExecutor(count, env=_ENVIRONMENT)
    return executor
