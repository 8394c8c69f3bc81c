"""The `salvage` command: the results that a damaged journal and the trial folders still hold."""

import math
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

from optplugins._cli.file.study import StudyFile, read_study_file
from optplugins._cli.goal import Goal, Told
from optplugins._cli.jobs.attempts import Attempt
from optplugins._cli.reading.folder import read_folder
from optplugins._cli.study.ledger import Record, recovered
from optplugins._cli.text import Outputs, Params, say
from optplugins._core.history import ADDED
from optplugins._numerics.arrays import Floats
from optplugins._space.domain import Domain
from optplugins._storage.journal import events
from optplugins._storage.journal.file import Event
from optplugins._storage.journal.header import Header
from optplugins._storage.journal.remains import surviving_events


def salvaged(path: Path) -> list[Record]:
    """`path` is a study file, or any journal. Nothing is changed."""
    file = read_study_file(path) if path.suffix.lower() == ".toml" else None
    journal = file.journal if file else path
    remains = _Remains(file)
    for event in surviving_events(journal) if journal.exists() or not file else ():
        with suppress(LookupError):  # it rests on an event that is gone
            remains.follow(event)
    in_journal = len(remains.records())
    if file is not None:
        remains.read_folders(file)
    if not (records := remains.records()):
        raise ValueError(f"no result can be read from {journal}" + " or the folders" * bool(file))
    say(
        f"Salvaged {in_journal} result(s) from the journal"
        + f", and {len(records) - in_journal} more from the trial folders" * bool(file)
        + ". To go on, move the journal away and add them. Retract again what was retracted in a "
        "part that is lost."
    )
    return records


class _Remains:
    def __init__(self, file: StudyFile | None) -> None:
        self._file = file
        self._domain: Domain | None = None
        self._description: dict[str, Any] | None = None
        self._seq, self._has_gaps = -1, False
        self._asked: dict[int, Floats] = {}
        self._results: dict[object, tuple[int, Params, Outputs]] = {}
        self._reasons: dict[int, str] = {}
        self._withdrawn: set[object] = set()
        self._token: str | None = None

    def follow(self, event: Event) -> None:
        self._has_gaps |= event.seq != self._seq + 1
        self._seq = event.seq
        if event.kind == "create":
            header = Header.from_json(event.data)
            self._domain, self._description = header.domain, header.description
            return
        data = events.parse(event)
        if event.kind == "note":
            self._take_note(data["note"])
        elif event.kind == "ask":
            self._asked |= dict(zip(data["ids"], data["x"], strict=True))
        elif event.kind == "cancel":
            self._withdrawn.update(data["ids"])
        elif event.kind == "retract":
            self._withdrawn.update(data["ids"])
            designs = list(map(self._domain.params, data["x"])) if self._domain else []
            self._results = {k: one for k, one in self._results.items() if one[1] not in designs}
        elif event.kind == "set_bounds" and self._domain is not None:
            self._domain = self._domain.with_linear(None).with_bounds(data["variables"])
        elif event.kind in ("tell", "add") and self._can_decode():
            self._take_results(data)

    def read_folders(self, file: StudyFile) -> None:
        folders = sorted(one for one in file.trials.glob("[0-9]*") if one.name.isdecimal())
        attempts = {int(one.name): found for one in folders if (found := Attempt.found_in(one))}
        # A new study overwrites the folders from the first on.
        token = self._token or next((one.plan["study"] for one in attempts.values()), None)
        for id_, attempt in attempts.items():
            ending, params = attempt.ending(), attempt.plan["params"]
            is_result = ending and not ending.is_unstartable and attempt.plan["study"] == token
            if ending and is_result and id_ not in self._results:
                verdict = read_folder(file, attempt.folder, params, ending)
                self._results[id_] = id_, params, verdict.outputs
                self._reasons.setdefault(id_, verdict.failure or "")

    def records(self) -> list[Record]:
        return [
            Record(None if id_ == ADDED else id_, params, outputs, "", self._reasons.get(id_, ""))
            for id_, params, outputs in sorted(self._results.values(), key=lambda one: one[0])
            if id_ not in self._withdrawn
        ]

    def _can_decode(self) -> bool:
        """A change of limits or of listed values may be among the lost events."""
        if self._domain is None or not self._has_gaps or self._file is None:
            return self._domain is not None
        is_same = self._description == self._file.description
        return is_same and self._domain.variables == self._file.variables

    def _take_note(self, note: dict[str, Any]) -> None:
        self._description = note.get("description", [self._description])[-1]
        self._token = note.get("token", [self._token])[-1]
        self._reasons |= dict(note.get("failures", ()))
        self._keep(note.get("results", ()), are_exact=True)

    def _take_results(self, data: dict[str, Any]) -> None:
        assert self._domain is not None
        ids, results = data.get("ids", [ADDED] * len(data["f"])), []
        for row, id_ in enumerate(ids):
            if "x" in data or id_ in self._asked:
                params = self._domain.params(data["x"][row] if "x" in data else self._asked[id_])
                told = Told.of(*(data[part][row] for part in "fgh"))
                results.append((id_, params, self._outputs(told, params)))
        self._keep(results, are_exact=False)

    def _outputs(self, told: Told, params: Params) -> Outputs:
        if self._description is not None:
            return recovered(Goal.described_by(self._description), told, params)
        return {
            part + str(number) * (part != "f" or len(values) > 1): value
            for part, values in told._asdict().items()
            for number, value in enumerate(values)
            if not math.isnan(value)
        }

    def _keep(self, results: Any, *, are_exact: bool) -> None:
        """A note and an event may give the same result. Added ones are known by their designs."""
        repeats = Counter[object]()
        for id_, params, outputs in results:
            repeats[design := frozenset(params.items())] += 1
            key = (design, repeats[design]) if id_ == ADDED else id_
            if are_exact or key not in self._results:
                self._results[key] = id_, params, outputs
