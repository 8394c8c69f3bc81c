"""Traffic between an algorithm and the history: no point is handed out twice."""

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from operator import itemgetter
from typing import Any, TypeAlias

import numpy as np
from threadpoolctl import ThreadpoolController

from optplugins._algorithm import FOREIGN, LARGEST, Algorithm, Outcomes
from optplugins._arrays import Floats, key_rows, row_keys
from optplugins._history import Archive

Entry: TypeAlias = tuple[bytes, int]  # a design's key, and the algorithm's ticket for it
key_of = itemgetter(0)

_STALE_ROUNDS = 8  # proposals in a row with nothing new, before points nearby are taken instead
_NEARBY_RADII = np.concatenate((np.geomspace(0.01, 1.0, 6), np.ones(14)))


class _News:
    """Results that the algorithm has yet to learn. Columns are far quicker to fill than rows."""

    def __init__(self) -> None:
        self.order: list[int] = []
        self.keys: list[bytes] = []
        self.tickets: list[int] = []

    def extend(self, order: Iterable[int], keys: Iterable[bytes], tickets: Iterable[int]) -> None:
        self.order += order
        self.keys += keys
        self.tickets += tickets

    def sort(self) -> None:
        first = self.order[0]
        if self.order != list(range(first, first + len(self.order))):
            rows = sorted(zip(self.order, self.keys, self.tickets, strict=True))
            self.order, self.keys, self.tickets = map(list, zip(*rows, strict=True))


class Dispatcher:
    """Draws new points from an algorithm, and answers repeated ones from the archive."""

    def __init__(
        self, algorithm: Algorithm[Any], archive: Archive, x0: Floats, ineq_tol: float
    ) -> None:
        self.algorithm = algorithm
        self.archive = archive
        self.ineq_tol = ineq_tol
        self.queue: list[Entry] = []  # proposed, not yet handed out
        self.flying: set[bytes] = set()  # handed out, not yet answered
        self.refusals: dict[bytes, float] = {}
        self.dry = False  # no untried point can be found
        self._space = algorithm.context.space
        # Decoding x0's place in the cube could be off by a rounding error.
        self._exact = dict(
            zip(row_keys(self._space.decode(algorithm.context.starts)), row_keys(x0), strict=True)
        )
        self._followers: dict[bytes, list[int]] = {}  # tickets for a point that is flying
        self._unlearnt = _News()
        self._cursor = 0

    def draw(self, wanted: int, room: int) -> list[Entry]:
        """`wanted` untried points, or the natural batch for 0; never more than `room`."""
        drawn: list[Entry] = []
        stale_rounds = 0
        while len(drawn) < min(max(wanted, 1), room) and not self.dry:
            missing = min(wanted, room) - len(drawn) if wanted else 0
            if not self.queue and not self._refill(missing):
                break
            count = missing or room
            entries = self.queue[:count]
            del self.queue[:count]
            fresh = self._claim(entries)
            stale_rounds = 0 if fresh else stale_rounds + (not self.queue)
            if stale_rounds >= _STALE_ROUNDS:
                fresh, stale_rounds = self._claim_nearby(entries), 0
            drawn += fresh
        return drawn

    def answer(
        self,
        order: list[int],
        asked: Sequence[bytes],
        tickets: Sequence[int],
        keys: Sequence[bytes],
    ) -> None:
        """Note that the points `asked` are settled by what is recorded (or not) under `keys`."""
        self.flying.difference_update(asked)
        self._unlearnt.extend(order, keys, tickets)
        if self._followers:
            for place, asked_key, key in zip(order, asked, keys, strict=True):
                for ticket in self._followers.pop(asked_key, ()):
                    self._unlearnt.extend([place], [key], [ticket])

    def offer(self, keys: list[bytes]) -> None:
        """Pass on recorded results that nobody asked for."""
        self._unlearnt.extend([-1] * len(keys), keys, [FOREIGN] * len(keys))

    def put_back(self, entries: list[Entry]) -> None:
        for key, _ in entries:
            self.flying.discard(key)
            self.queue += [(key, ticket) for ticket in self._followers.pop(key, ())]
        self.queue[:0] = entries
        self.dry = False

    def teach(self) -> None:
        """Give the algorithm all news at once, sorted, so the order of tells cannot matter."""
        if self._unlearnt.keys:
            news, self._unlearnt = self._unlearnt, _News()
            news.sort()
            with np.errstate(all="ignore"), self._one_thread():
                self.algorithm.learn(self._outcomes(news.keys, news.tickets))
            self.archive.trim()

    def _outcomes(self, keys: list[bytes], tickets: list[int]) -> Outcomes:
        outputs = self.archive.find(keys)
        f, g, h, valid = outputs.f, outputs.g, outputs.h, ~outputs.failed
        refusal = np.zeros(len(keys))
        if len(f) < len(keys):
            recorded = np.array([key in self.archive.row_of for key in keys])
            f, g, h = (_spread(column, recorded) for column in (f, g, h))
            valid = _spread(valid.astype(float), recorded) == 1
            refusal = np.where(recorded, 0.0, [self.refusals.get(key, 0.0) for key in keys])
        f, g, h = _clipped(f), _clipped(g - self.ineq_tol if self.ineq_tol else g), _clipped(h)
        u = self._space.encode(key_rows(keys, self._space.width))
        return Outcomes(np.fromiter(tickets, np.int64), u, f, g, h, valid, refusal, keys)

    def _refill(self, wanted: int) -> bool:
        self.teach()
        if self.algorithm.finished and not self.flying:
            return False
        with np.errstate(all="ignore"), self._one_thread():
            u, tickets = self.algorithm.propose(wanted)
            if not len(u) and not self.flying:  # an interrupt cost it the points it waits for
                u, tickets = self.algorithm.propose(1)
            keys = row_keys(self._space.decode(u))
        if self._exact:
            keys = [self._exact.pop(key, key) for key in keys]
        self.queue += zip(keys, tickets.tolist(), strict=True)
        return bool(self.queue)

    def _claim(self, entries: list[Entry]) -> list[Entry]:
        """Mark the untried entries as flying and return them; settle the others."""
        keys = set(map(key_of, entries))
        if (
            len(keys) == len(entries)
            and self.flying.isdisjoint(keys)
            and self.archive.row_of.keys().isdisjoint(keys)
            and self.refusals.keys().isdisjoint(keys)
        ):
            self.flying |= keys
            return entries
        fresh = []
        for key, ticket in entries:
            if key in self.flying:
                self._followers.setdefault(key, []).append(ticket)
            elif self._tried(key):
                self._unlearnt.extend([-1], [key], [ticket])
            else:
                self.flying.add(key)
                fresh.append((key, ticket))
        return fresh

    def _tried(self, key: bytes) -> bool:
        return key in self.archive.row_of or key in self.flying or key in self.refusals

    def _claim_nearby(self, stale: list[Entry]) -> list[Entry]:
        """Untried points near the stale ones, or failing that anywhere."""
        space, rng = self._space, self.algorithm.context.rng
        centres = space.encode(key_rows([key for key, _ in stale], space.width))
        one_level = np.where(space.levels > 0, 1.0 / np.maximum(space.levels, 1), 0.0)
        for radius in _NEARBY_RADII:
            reach = np.maximum(radius, one_level)
            u = rng.uniform(np.maximum(centres - reach, 0.0), np.minimum(centres + reach, 1.0))
            keys = [key for key in dict.fromkeys(row_keys(space.decode(u))) if not self._tried(key)]
            if keys:
                return self._claim([(key, FOREIGN) for key in keys])
        while self._cursor < (space.size or 0):
            (key,) = row_keys(space.nth(self._cursor))
            self._cursor += 1
            if not self._tried(key):
                return self._claim([(key, FOREIGN)])
        self.dry = True
        return []

    def _one_thread(self) -> AbstractContextManager[Any]:
        # Threads slow down matrices this small, and make the rounding depend on their number.
        if not self.algorithm.uses_linear_algebra:
            return nullcontext()
        limit: AbstractContextManager[Any] = _blas().limit(limits=1)
        return limit


@cache
def _blas() -> Any:
    return ThreadpoolController().select(user_api="blas")


def _clipped(values: Floats) -> Floats:
    return np.minimum(np.maximum(values, -LARGEST), LARGEST) if values.size else values


def _spread(values: Floats, mask: Any) -> Floats:
    full = np.full((len(mask), *values.shape[1:]), np.nan)
    full[mask] = values
    return full
