"""A script that is run again repeats its calls. What the journal holds is not done twice."""

import hashlib
import json
from collections import Counter
from contextlib import suppress
from typing import Any

import numpy as np

from optplugins._core.evaluations import Evaluations
from optplugins._core.study import Study
from optplugins._numerics.arrays import Floats, row_keys
from optplugins._space.domain import Domain
from optplugins._space.variables import Variable
from optplugins._storage.journal import events
from optplugins._storage.journal.file import Event, JournalFile
from optplugins._storage.journal.header import Header
from optplugins._storage.journal.values import variables_from_json


class Reruns:
    """Counts each added row and each retraction, in the log and in this process's own calls.

    One is new when the process has given it more often than the log has it. So a script may add
    equal rows, as repeats of a noisy run can be, and adds just as many however often it is run.
    """

    def __init__(self, first: Event, domain: Domain) -> None:
        self._own: Counter[bytes] = Counter()
        self.rewind(first, domain)

    def rewind(self, first: Event, domain: Domain) -> None:
        self._read_to, self._domain = first, domain
        self._logged: Counter[bytes] = Counter()

    def news(
        self, file: JournalFile, study: Study, kind: str, arguments: tuple[Any, ...]
    ) -> tuple[tuple[Any, ...] | None, list[bytes]]:
        """The arguments without what is not new, or None if nothing is; and what to `confirm`."""
        if kind not in ("add", "retract"):
            return arguments, []
        self._catch_up(file)
        marks, counts, is_new = self._marks(kind, *arguments), Counter[bytes](), []
        for mark in marks:
            counts[mark] += 1
            is_new.append(self._own[mark] + counts[mark] > self._logged[mark])
        if kind == "add":
            rows = np.flatnonzero(is_new)
            return (tuple(part[rows] for part in arguments) if len(rows) else None), marks
        ids, x = arguments
        has_result = [key in study.findings.archive.known for key in row_keys(x)]  # a later one
        x = x[np.logical_or(is_new[len(ids) :], has_result)]
        ids = [id_ for id_, new in zip(ids, is_new, strict=False) if new]
        return ((ids, x) if ids or len(x) else None), marks

    def confirm(self, marks: list[bytes]) -> None:
        self._own.update(marks)

    def _catch_up(self, file: JournalFile) -> None:
        for event in file.events_after(self._read_to):
            if event.kind == "set_bounds":
                self._domain = self._domain.with_bounds(events.parse(event)["variables"])
            elif event.kind == "add":
                data = events.parse(event)
                self._logged.update(self._marks("add", data["x"], data["told"]))
            elif event.kind == "retract":
                data = events.parse(event)
                self._logged.update(self._marks("retract", data["ids"], data["x"]))
            self._read_to = event

    def _marks(self, kind: str, first: Any, second: Any) -> list[bytes]:
        items = self._rows(first, second) if kind == "add" else [*first, *self._designs(second)]
        return [hashlib.blake2b(repr(item).encode(), digest_size=16).digest() for item in items]

    def _rows(self, x: Floats, told: Evaluations) -> list[Any]:
        outputs = (told.y + 0.0).tolist()
        return list(zip(self._designs(x), outputs, told.valid.tolist(), strict=True))

    def _designs(self, x: Floats) -> list[list[Any]]:
        """An index into a list of values changes with the list, so the value stands for it."""
        designs: list[list[Any]] = (x + 0.0).tolist()
        for design in designs:
            for column, codes in self._domain.codes.items():
                design[column] = codes[int(design[column])]
        return designs


def stages_of(file: JournalFile, header: Header) -> list[dict[str, Variable]]:
    """The variables at first, and after each change of bounds."""
    stages = [header.domain.variables]
    with suppress(ValueError, TypeError, LookupError):  # opening the journal reports the damage
        stages += [
            variables_from_json(json.loads(data)["variables"])
            for data in file.data_of("set_bounds")
        ]
    return stages
