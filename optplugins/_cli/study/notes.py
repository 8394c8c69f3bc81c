"""What the command line keeps in a journal, beside the optimizer's own events.

Each note maps topics to lists:
    results      [id, params, outputs], as g = output - limit loses digits and other outputs
    failures     [id, reason]
    handed_out   the ids that `ask` has printed
    description  how outputs become f, g and h, from then on
    model        digests of the command and the templates
    token        a random name, which tells this study's folders from an earlier one's
"""

from collections import defaultdict
from typing import Any

from optplugins._storage.journal.store import Journal


class Notes:
    """Without a journal, they are kept in memory."""

    def __init__(self, journal: Journal | None) -> None:
        self._journal = journal
        self._source: list[dict[str, Any]] = []
        self._topics: defaultdict[str, list[Any]] = defaultdict(list)
        self._count = 0

    def write(self, **topics: list[Any]) -> None:
        if not (note := {topic: items for topic, items in topics.items() if items}):
            return
        if self._journal is None:
            self._source.append(note)
        else:
            self._journal.note(note)

    def on(self, topic: str) -> list[Any]:
        if self._journal is not None and (source := self._journal.notes()) is not self._source:
            self._source, self._topics, self._count = source, defaultdict(list), 0  # rolled back
        for note in self._source[self._count :]:
            for name, items in note.items():
                self._topics[name] += items
        self._count = len(self._source)
        return self._topics[topic]

    def latest(self, topic: str, otherwise: Any = None) -> Any:
        return items[-1] if (items := self.on(topic)) else otherwise

    def in_memory(self) -> "Notes":
        notes = Notes(None)
        notes._source = list(self._source if self._journal is None else self._journal.notes())
        return notes
