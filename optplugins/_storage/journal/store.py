"""A store that logs each change before the call returns, and follows other processes' changes."""

import json
import math
import os
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from optplugins._core.algorithm import Algorithm
from optplugins._core.study import Study
from optplugins._numerics.messages import brief
from optplugins._storage.journal import events, snapshot
from optplugins._storage.journal.file import Event, JournalError, JournalFile, connect, damaged
from optplugins._storage.journal.header import DescribedPath, Header
from optplugins._storage.journal.reruns import Reruns, stages_of
from optplugins._storage.memory import Store

T = TypeVar("T")

_REPLAY_SECONDS = 0.25  # a snapshot is due when replaying the events after it would take this long,
_REPLAY_PER_SNAPSHOT = 4  # and this many times as long as taking it, which grows with the history
_MALFORMED = (ValueError, TypeError, LookupError, AttributeError, RecursionError)


class Journal(Store):
    """The log is the truth; the study in memory and the snapshot only save replaying it."""

    is_durable = True

    def __init__(
        self, path: Path, first: Event, header: Header, method: type[Algorithm[Any]]
    ) -> None:
        self.path = path
        self.header = header
        self._first = first
        self._method = method
        self._fingerprint = snapshot.fingerprint()
        self._last: Event | None = None  # what memory reflects; None while that is in doubt
        self._replay_seconds = 0.0
        self._snapshot_seconds = 0.0
        self._unlogged_time = 0.0  # a commit can only be timed once it is over
        self._reruns = Reruns(first, header.domain)
        self._held: JournalFile | None = None  # during a transaction
        self._notes: list[dict[str, Any]] = []
        self._noted_to = first
        with connect(path) as file:
            self._restore(file)
        super().__init__(self._study)

    @property
    def own_time(self) -> float:
        return self._study.own_time + self._unlogged_time

    def read(self) -> Study:
        with self.lock, self._file() as file:
            self._catch_up(file)
            return self._study

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """No other process changes the study meanwhile, and all changes are kept or none."""
        with self.lock:
            if self._held is not None:
                yield
                return
            try:
                with connect(self.path) as self._held, self._held.writing():
                    yield
            except BaseException:  # memory may be ahead of the file
                self._last, self._notes, self._noted_to = None, [], self._first
                self._reruns.rewind(self._first, self.header.domain)
                raise
            finally:
                self._held = None
            self._snapshot_if_due()

    def apply(self, change: Callable[..., T], *arguments: Any, since: float | None = None) -> T:
        with self.lock:
            with self._file() as file, nullcontext() if self._held else file.writing():
                last, kind = self._catch_up(file), change.__name__
                news, marks = self._reruns.news(file, self._study, kind, arguments)
                self._last, logged_until = None, since
                returned: Any = None
                if news is not None:
                    returned, last, logged_until = self._log(file, last, change, news, since)
            self._last = last
            self._reruns.confirm(marks)
            if self._held is None:
                self._snapshot_if_due()
            if logged_until is not None:
                self._unlogged_time += time.perf_counter() - logged_until
            return cast(T, returned)

    def note(self, note: dict[str, Any]) -> None:
        """Keep JSON data that the study itself has no place for."""
        self.apply(events.note, note)

    def notes(self) -> list[dict[str, Any]]:
        with self.lock, self._file() as file:
            for event in file.events_after(self._noted_to):
                if event.kind == "note":
                    self._notes.append(json.loads(event.data)["note"])
                self._noted_to = event
            return self._notes

    def _file(self) -> AbstractContextManager[JournalFile]:
        return connect(self.path) if self._held is None else nullcontext(self._held)

    def _log(
        self,
        file: JournalFile,
        last: Event,
        change: Callable[..., Any],
        arguments: tuple[Any, ...],
        since: float | None,
    ) -> tuple[Any, Event, float | None]:
        """Returns what the change does, its event, and the moment up to which time is logged."""
        kind = change.__name__
        nothing: Any = [], np.empty((0, self.domain.width))
        poll = events.describe(kind, arguments, nothing, None) if kind == "ask" else None
        if kind == last.kind and last.data == poll:
            return nothing, last, since  # polling for work must not grow the log
        started, seconds = time.perf_counter(), None
        returned = change(self._study, *arguments)
        if since is not None and not (poll and not returned[0]):
            now = time.perf_counter()
            seconds, since = round(self._unlogged_time + self._looking_time + now - since, 6), now
            self._study.own_time += seconds
            self._unlogged_time = self._looking_time = 0.0
        event = last.followed_by(kind, events.describe(kind, arguments, returned, seconds))
        self._replay_seconds += time.perf_counter() - started
        file.append(event)
        return returned, event, since

    def _catch_up(self, file: JournalFile) -> Event:
        if self._last is not None and (news := file.events_after(self._last)):
            self._last = None
            if self._replay(self._study, news):
                self._last = news[-1]
        return self._last or self._restore(file)

    def _restore(self, file: JournalFile) -> Event:
        log = [self._first, *file.events_after(self._first)]
        self._replay_seconds = 0.0
        try:
            study, seq = self._starting_point(file.snapshot(self._fingerprint, log))
            if not self._replay(study, log[seq + 1 :]):
                study = events.rebuild(self.header, self._method, log[1:])
                self._replay_seconds = math.inf  # only a snapshot can bring this state back
        except _MALFORMED as error:
            raise damaged(self.path, f"its log cannot be followed: {brief(error, 200)}") from error
        self._study, self._last = study, log[-1]
        return log[-1]

    def _starting_point(self, saved: tuple[int, bytes] | None) -> tuple[Study, int]:
        if saved is not None:
            with suppress(*_MALFORMED):
                if isinstance(study := snapshot.loads(saved[1]), Study):
                    return study, saved[0]
        return self.header.new_study(self._method), 0

    def _replay(self, study: Study, news: list[Event]) -> bool:
        started = time.perf_counter()
        reproduced = events.replay(study, news)
        self._replay_seconds += time.perf_counter() - started
        return reproduced

    def _snapshot_if_due(self) -> None:
        due = max(_REPLAY_SECONDS, _REPLAY_PER_SNAPSHOT * self._snapshot_seconds)
        if self._last is not None and self._replay_seconds > due:
            self._take_snapshot(self._last)

    def _take_snapshot(self, last: Event) -> None:
        started = time.perf_counter()
        # The change is in the log by now, so a full disk must not make its call look failed.
        with suppress(JournalError, TypeError), connect(self.path) as file:
            state = snapshot.dumps(self._study)
            self._snapshot_seconds = time.perf_counter() - started
            file.replace_snapshot(self._fingerprint, last, state)
        self._replay_seconds = 0.0


def journal_path(name: str, given: Any) -> Path:
    """An absolute path, so that a simulator may change the working directory."""
    if not isinstance(given, str | os.PathLike) or not os.fspath(given):
        raise ValueError(f"{name} must be the path of a file, got {brief(given)}")
    return Path(given).expanduser().absolute()


def read_header(path: Path) -> tuple[Event, Header]:
    with connect(path) as file:
        first = file.header()
    try:
        return first, Header.from_json(first.data)
    except _MALFORMED as error:
        raise damaged(path, f"its first event cannot be read: {brief(error, 200)}") from error


def start_or_resume(where: Any, study: Study, given: Collection[str]) -> Journal:
    """The journal for a new `study`. One that exists must agree with the `given` options."""
    path, method = journal_path("journal", where), type(study.algorithm)
    description = where.description if isinstance(where, DescribedPath) else None
    text = Header(method.name, study.domain, study.options, description).to_json()
    with connect(path, create=True) as file:
        file.start(text)
    first, header = read_header(path)
    with connect(path) as file:
        stages = stages_of(file, header)
    if conflict := header.conflict(Header.from_json(text), given, method, stages):
        raise JournalError(
            f"journal {path} holds a different problem: {conflict}. "
            "It was left as it is; undo the change, or start a new journal"
        )
    journal = Journal(path, first, header, method)
    if "max_evals" in given and study.context.budget != journal.read().context.budget:
        journal.apply(Study.set_budget, study.context.budget)
    rules = events.stopping_rules(study.options)
    if rules != events.stopping_rules(journal.read().options):
        journal.apply(events.set_stopping, rules)
    return journal
