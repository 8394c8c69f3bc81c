"""Points on their way to a result, kept as columns so that a batch costs little per point."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain

from optplugins._core.search import FOREIGN
from optplugins._numerics.arrays import Floats, key_rows


@dataclass(slots=True)
class Entries:
    """The key of each design, and the algorithm's ticket for it."""

    keys: list[bytes]
    tickets: list[int]

    def __iter__(self) -> Iterator[tuple[bytes, int]]:
        return zip(self.keys, self.tickets, strict=True)

    def append(self, key: bytes, ticket: int) -> None:
        self.keys.append(key)
        self.tickets.append(ticket)

    def __add__(self, other: "Entries") -> "Entries":
        return Entries(self.keys + other.keys, self.tickets + other.tickets) if self.keys else other

    def pop_first(self, count: int) -> "Entries":
        if count >= len(self.keys):
            first = Entries(self.keys, self.tickets)
            self.keys, self.tickets = [], []
            return first
        first = Entries(self.keys[:count], self.tickets[:count])
        del self.keys[:count], self.tickets[:count]
        return first


class Pending(Mapping[int, tuple[bytes, int]]):
    """Key and ticket by trial id. The last batch stays whole, since it mostly returns whole."""

    def __init__(self) -> None:
        self._singles: dict[int, tuple[bytes, int]] = {}
        self._ids: list[int] = []
        self._batch = Entries([], [])

    def __len__(self) -> int:
        return len(self._singles) + len(self._ids)

    def __iter__(self) -> Iterator[int]:
        return chain(self._singles, self._ids)

    def __getitem__(self, id_: int) -> tuple[bytes, int]:
        row = id_ - self._ids[0] if self._ids else -1
        if 0 <= row < len(self._ids):
            return self._batch.keys[row], self._batch.tickets[row]
        return self._singles[id_]

    def add(self, ids: list[int], entries: Entries) -> None:
        """The ids of a batch are consecutive."""
        if self._ids:
            self._split()
        self._ids, self._batch = ids, entries

    def find(self, ids: list[int]) -> Entries:
        """Raises KeyError for an id that is not pending, and ValueError for a repeated one."""
        if ids and ids == self._ids:
            return self._batch
        found = Entries([], [])
        for id_ in ids:
            found.append(*self[id_])
        if len(ids) > 1 and len(set(ids)) < len(ids):
            raise ValueError(f"trial {max(ids, key=ids.count)} is given more than once")
        return found

    def remove(self, ids: list[int]) -> None:
        if ids == self._ids:
            self._ids = []
            return
        self._split()
        for id_ in ids:
            del self._singles[id_]

    def designs(self, width: int) -> Floats:
        return key_rows([key for key, _ in self.values()], width)

    def disown(self) -> None:
        """The algorithm that gave the tickets is gone."""
        self._split()
        self._singles = {id_: (key, FOREIGN) for id_, (key, _) in self._singles.items()}

    def rekey(self, recoded: Callable[[list[bytes]], list[bytes]]) -> None:
        self._split()
        keys = recoded([key for key, _ in self._singles.values()])
        self._singles = {id_: (key, FOREIGN) for id_, key in zip(self._singles, keys, strict=True)}

    def _split(self) -> None:
        self._singles.update(zip(self._ids, self._batch, strict=False))
        self._ids = []
