"""Simulating in this process."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import repeat
from time import perf_counter
from typing import Any

import numpy as np

from optplugins._core.trials import Batch
from optplugins._running.session import Session, outputs_of

_GROUP_SECONDS = 0.01  # results that come faster are told together: a tell costs more than they do
_NUMBERS = (float, int, np.number)


def run_here(session: Session, simulate: Callable[[Any], Any]) -> None:
    loop = _SerialLoop(session, simulate)
    while not session.over:
        # The natural batch is empty if it waits for trials that another process holds.
        batch = session.next_trials(None) or session.next_trials(1)
        if not batch:
            return
        while batch and not session.over:
            batch = session.still_pending(batch)
            batch = batch[loop.advance(batch) :] if batch else batch
        session.give_back(batch)


class _SerialLoop:
    def __init__(self, session: Session, simulate: Callable[[Any], Any]) -> None:
        self._session = session
        self._simulate = simulate
        options, settings = session.store.read().options, session.settings
        self._target = options.get("target", -math.inf)
        self._one_by_one = (
            session.store.is_durable
            or settings.callback is not None
            or "patience" in options
            or session.n_objectives > 1
        )
        self._first = True  # a wrong kind of return value should show at once

    def advance(self, batch: Batch) -> int:
        """Simulate and tell the first trials of `batch`; return how many."""
        if self._session.settings.vectorized:
            count = self._run_job(batch)
        elif self._one_by_one or self._first or len(batch) == 1:
            count = self._run_job(batch[:1])
        else:
            count = self._run_group(batch)
        self._first = False
        self._session.report()
        return count

    def _run_job(self, job: Batch) -> int:
        session = self._session
        try:
            with session.interrupts:
                returned = self._simulate(session.argument(job))
        except Exception as error:
            session.fail(job, error)
        else:
            session.tell(job, returned)
        return len(job)

    def _run_group(self, batch: Batch) -> int:
        simulate, target, deadline = self._simulate, self._target, perf_counter() + _GROUP_SECONDS
        results: list[Any] = []
        raised = None
        try:
            with self._session.interrupts:
                for x in batch.x:
                    f = returned = simulate(x)
                    if not isinstance(returned, float):
                        f, returned = _detached(returned)
                    results.append(returned)
                    if f <= target or perf_counter() > deadline:
                        break
        except Exception as error:
            raised = error
        finally:
            self._tell_group(batch[: len(results)], results)
        if raised is not None:
            self._session.fail(batch[len(results) : len(results) + 1], raised)
        return len(results) + (raised is not None)

    def _tell_group(self, batch: Batch, results: list[Any]) -> None:
        with suppress(ValueError):  # failures or mistakes among them: sort it out one by one
            return self._session.opt.tell(batch, *_columns(results))
        mistakes = []
        for row, returned in enumerate(results):
            try:
                self._session.tell(batch[row : row + 1], returned)
            except ValueError as error:
                mistakes.append(error)
        if mistakes:
            raise mistakes[0]


def _detached(returned: Any) -> tuple[Any, Any]:
    """f, and a copy of what was returned, since a simulator may reuse its arrays.

    For anything unusual f is -inf, which ends the group before the next call can touch it.
    """
    if isinstance(returned, _NUMBERS):
        return returned.real, returned
    if not (isinstance(returned, tuple) and returned and isinstance(returned[0], _NUMBERS)):
        return -math.inf, returned
    parts = [returned[0]]
    for part in returned[1:]:
        if type(part) is np.ndarray or (type(part) in (list, tuple) and _all_numbers(part)):
            part = part.copy() if type(part) is np.ndarray else tuple(part)
        elif part is not None and not isinstance(part, _NUMBERS):
            return -math.inf, returned
        parts.append(part)
    return returned[0].real, tuple(parts)


def _all_numbers(values: Iterable[Any]) -> bool:
    return all(map(isinstance, values, repeat(_NUMBERS)))


def _columns(results: list[Any]) -> list[Any]:
    if _all_numbers(results):
        return [np.array(results)]
    if _detached(results[-1])[0] == -math.inf:
        raise ValueError("the last result is of an unusual kind")
    columns = zip(*map(outputs_of, results), strict=True)
    return [None if all(part is None for part in column) else column for column in columns]
