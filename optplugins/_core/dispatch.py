"""Traffic between an algorithm and the history: no point is handed out twice by mistake."""

import math
from collections.abc import Callable
from operator import itemgetter
from typing import Any, TypeVar

import numpy as np

from optplugins._core.algorithm import Algorithm
from optplugins._core.evaluations import Evaluations
from optplugins._core.findings import Findings
from optplugins._core.guide import Guide
from optplugins._core.outsiders import Outsiders
from optplugins._core.pending import Entries
from optplugins._core.ranking import order as best_first
from optplugins._core.search import FOREIGN, NOTHING
from optplugins._numerics.arrays import Bools, Floats, Ints, key_rows, row_keys
from optplugins._numerics.threads import one_thread
from optplugins._space.notation import Notation

T = TypeVar("T")

_STALE_ROUNDS = 8  # proposals in a row with nothing new, before points nearby are taken instead
# Near the repeated points first; the last tries draw from the whole cube.
_NEARBY_RADII = np.concatenate((np.geomspace(0.01, 1.0, 6), np.ones(14)))
# With few digits, tries keep meeting the same designs: so many say that none is left.
_TRIES_WITH_FEW_DIGITS, _MOST_WALKED = 100, 20_000


class Dispatcher:
    """Draws new points from an algorithm, and answers repeated ones from the archive."""

    def __init__(self, algorithm: Algorithm[Any], findings: Findings, x0: Floats) -> None:
        """The algorithm's starts are the nearest designs to `x0`."""
        self.algorithm = algorithm
        self.archive, self._findings = findings.archive, findings
        self.queue = Entries([], [])  # proposed, not yet handed out
        self.in_flight: set[bytes] = set()  # handed out, not yet answered
        self.refusals: dict[bytes, float] = {}
        self.exhausted = False  # no untried point can be found
        self.outsiders = Outsiders(algorithm.context, findings)
        self.notation: Notation | None = None
        self._guide: Guide | None = None  # from the first rejection on
        self._space = space = algorithm.context.space
        self._repeats = algorithm.context.noisy and algorithm.averages_noise
        self._exact: dict[bytes, bytes] = {}  # a start's place could decode a little off
        self._has_starts = bool(len(x0))  # that the algorithm has yet to propose
        if len(x0):
            starts, exact = algorithm.context.starts, row_keys(space.nearest(x0))
            self._exact = dict(zip(row_keys(space.decode(starts)), exact, strict=True))
            for key in self.outsiders.mark(x0):
                self.queue.append(key, FOREIGN)
        self._followers: dict[bytes, list[int]] = {}  # tickets for a point that is in flight
        self._unlearnt: tuple[list[int], list[bytes], list[int]] = [], [], []  # order, key, ticket
        self._cursor = 0

    def succeed(self, earlier: "Dispatcher", results: Evaluations, widened: bool) -> None:
        """Take over what is in flight or refused, and give the algorithm the `results`."""
        self.in_flight, self.refusals = earlier.in_flight, earlier.refusals
        self.notation = earlier.notation
        self.outsiders.mark(key_rows([*self.in_flight, *self.refusals], self._space.width))
        self.outsiders.mark(results.x)
        keys, results = row_keys(results.x), self._findings.seen(results).clipped()
        results.u = self._space.encode(results.x)
        tickets, results = self.outsiders.screen(keys, np.full(len(keys), FOREIGN), results)
        rows = np.arange(len(results))
        if widened and self.algorithm.survivors:
            rows = best_first(results)[: self.algorithm.survivors]
        if len(rows):
            self._consult(self.algorithm.learn, tickets[rows], results[rows])

    def rekey(self, recoded: Callable[[list[bytes]], list[bytes]]) -> None:
        """For a successor whose designs are written in other numbers."""
        self.in_flight = set(recoded(list(self.in_flight)))
        self.refusals = dict(zip(recoded(list(self.refusals)), self.refusals.values(), strict=True))

    def untried(self, x: Floats) -> Bools:
        return np.array([not self._tried(key) for key in row_keys(x)], dtype=bool)

    def has_tried_all(self) -> bool:
        size, evaluated, outside = self._space.size, self.archive.known, self.outsiders.keys
        if size is None or len(evaluated) + len(self.refusals) - len(outside) < size:
            return self.exhausted
        return self.exhausted or len((evaluated | self.refusals.keys()) - outside) >= size

    def draw(self, wanted: int, room: int) -> Entries:
        """`wanted` untried points, or the natural batch for 0; never more than `room`."""
        drawn = Entries([], [])
        stale_rounds = 0
        while len(drawn.keys) < min(max(wanted, 1), room) and not self.exhausted:
            missing = min(wanted, room) - len(drawn.keys) if wanted else 0
            if not self.queue.keys and not self._refill(missing):
                break
            entries = self.queue.pop_first(missing or room)
            if self.notation is not None:
                entries = Entries(self._writable(entries.keys), entries.tickets)
            fresh = self._claim(entries)
            stale_rounds = 0 if fresh.keys else stale_rounds + (not self.queue.keys)
            if stale_rounds >= _STALE_ROUNDS:
                fresh, stale_rounds = self._claim_nearby(entries), 0
            drawn += fresh
        return drawn

    def again(self, keys: list[bytes]) -> Entries:
        """Hands out evaluated designs once more; the algorithm learns the results as foreign."""
        self.in_flight.update(keys)
        return Entries(keys, [FOREIGN] * len(keys))

    def answer(self, order: list[int], asked: Entries, keys: list[bytes]) -> None:
        """Note that `asked` are settled by what is now recorded (or not) under `keys`."""
        if len(keys) == len(self.in_flight):
            self.in_flight = set()
        else:
            self.in_flight.difference_update(asked.keys)
        self._note(order, keys, asked.tickets)
        if self._followers:
            for place, asked_key, key in zip(order, asked.keys, keys, strict=True):
                for ticket in self._followers.pop(asked_key, ()):
                    self._note([place], [key], [ticket])

    def refuse(self, keys: list[bytes], violations: list[float]) -> None:
        self.refusals.update(zip(keys, violations, strict=True))
        if self._guide is None:
            known = self._findings.seen(self.archive.last(Guide.MEMORY, self._space.width))
            known = known[self._space.contains(known.x)]
            known.u = self._space.encode(known.x)
            self._guide = Guide(self.algorithm.context, known)

    def offer(self, keys: list[bytes]) -> None:
        """Pass on recorded results that nobody asked for."""
        self._note([-1] * len(keys), keys, [FOREIGN] * len(keys))

    def put_back(self, key: bytes, ticket: int) -> None:
        self.in_flight.discard(key)
        if key in self.outsiders.keys:
            return
        self.queue.keys.insert(0, key)
        self.queue.tickets.insert(0, ticket)
        for follower in self._followers.pop(key, ()):
            self.queue.append(key, follower)
        self.exhausted = False

    def teach(self) -> None:
        """Give the algorithm all news at once, sorted, so the order of tells cannot matter."""
        order, keys, tickets = self._unlearnt
        if not order:
            return
        self._unlearnt = [], [], []
        if order[0] < 0 or order != sorted(order):
            rows = sorted(zip(order, keys, tickets, strict=True), key=itemgetter(0, 1))
            order, keys, tickets = map(list, zip(*rows, strict=True))
        owners, results = np.fromiter(tickets, np.int64), self._look_up(keys)
        if self._guide is not None or self.outsiders.keys:
            owners, results = self._screened(order, keys, owners, results)
        if len(owners):
            self._consult(self.algorithm.learn, owners, results)
        self.archive.trim()

    def _screened(
        self, order: list[int], keys: list[bytes], tickets: Ints, results: Evaluations
    ) -> tuple[Ints, Evaluations]:
        """Without what is not for the algorithm to learn."""
        if self._guide is not None:
            inside = np.array([key not in self.outsiders.keys for key in keys])
            is_new = np.array(order) >= 0
            kept = self._consult(self._guide.screen, tickets, results, inside, is_new)
            keys, results = [keys[row] for row in kept.tolist()], results[kept]
            tickets = np.maximum(tickets[kept], FOREIGN)
        return self.outsiders.screen(keys, tickets, results)

    def _note(self, order: list[int], keys: list[bytes], tickets: list[int]) -> None:
        self._unlearnt[0].extend(order)
        self._unlearnt[1].extend(keys)
        self._unlearnt[2].extend(tickets)

    def _look_up(self, keys: list[bytes]) -> Evaluations:
        """A design without a recorded result was rejected, or else given up as failed."""
        x = key_rows(keys, self._space.width)
        u, found = self._space.encode(x), self.archive.find(keys)
        found = self._findings.seen(found).clipped()
        if len(found) < len(keys):
            recorded = np.array([key in self.archive.known for key in keys])
            simulated, found = found, Evaluations.failures(found.layout, u)
            found.y[recorded], found.valid[recorded] = simulated.y, simulated.valid
            found.refusal = np.where(recorded, 0.0, [self.refusals.get(key, 0.0) for key in keys])
        found.x, found.u = x, u
        return found

    def _refill(self, wanted: int) -> bool:
        self.teach()
        if self.algorithm.finished:
            return False
        self.queue = self._consult(self._proposal, wanted)
        return bool(self.queue.keys)

    def _proposal(self, wanted: int) -> Entries:
        if self.outsiders.lead is not None and not self._has_starts:
            lead, self.outsiders.lead = self.outsiders.lead, None
            return Entries([lead], [FOREIGN])
        u, tickets = NOTHING if self._guide is None else self._guide.next_points(wanted)
        if not len(u):
            u, tickets = self.algorithm.propose(wanted)
            self._has_starts = False
        if not len(u) and not self.in_flight:  # an interrupt cost it the points it waits for
            u, tickets = self.algorithm.propose(1)
        keys = row_keys(self._space.decode(u)) if len(u) else []
        if self._exact:
            keys = [self._exact.pop(key, key) for key in keys]
        return Entries(keys, tickets.tolist())

    def _claim(self, entries: Entries) -> Entries:
        """Mark the untried entries as in flight and return them; settle the others."""
        keys = set(entries.keys)
        if (
            len(keys) == len(entries.keys)
            and self.in_flight.isdisjoint(keys)
            and self.archive.known.isdisjoint(keys)
            and self.refusals.keys().isdisjoint(keys)
        ):
            if self.in_flight:
                self.in_flight |= keys
            else:
                self.in_flight = keys
            return entries
        fresh = Entries([], [])
        for key, ticket in entries:
            if self._repeats and key not in self.refusals:
                self.in_flight.add(key)
                fresh.append(key, ticket)
            elif key in self.in_flight:
                self._followers.setdefault(key, []).append(ticket)
            elif self._tried(key):
                self._note([-1], [key], [ticket])
            else:
                self.in_flight.add(key)
                fresh.append(key, ticket)
        return fresh

    def _writable(self, keys: list[bytes]) -> list[bytes]:
        if self.notation is None:
            return keys
        x, domain = key_rows(keys, self._space.width), self._findings.domain
        return row_keys(self.notation.writable(x, domain, self._space))

    def _tried(self, key: bytes) -> bool:
        return key in self.archive.known or key in self.in_flight or key in self.refusals

    def _claim_nearby(self, stale: Entries) -> Entries:
        """Untried points near the stale ones, or failing that anywhere."""
        space, rng = self._space, self.algorithm.context.rng
        centres = space.encode(key_rows(stale.keys, space.width))
        one_level = space.grid.spacing(centres)
        radii, last = _NEARBY_RADII, math.inf
        if self.notation is not None and self.notation.has_few_digits:
            radii = np.append(radii, np.ones(_TRIES_WITH_FEW_DIGITS))
            last = self._cursor + _MOST_WALKED
        for radius in radii:
            reach = np.maximum(radius, one_level)
            u = rng.uniform(np.maximum(centres - reach, 0.0), np.minimum(centres + reach, 1.0))
            keys = self._writable(row_keys(space.decode(u)))
            if keys := [key for key in dict.fromkeys(keys) if not self._tried(key)]:
                return self._claim(Entries(keys, [FOREIGN] * len(keys)))
        while self._cursor < last and (found := space.first_from(self._cursor)) is not None:
            self._cursor, (key,) = found[0] + 1, self._writable(row_keys(found[1]))
            if not self._tried(key):
                return self._claim(Entries([key], [FOREIGN]))
        self.exhausted = True
        return Entries([], [])

    @np.errstate(all="ignore")
    def _consult(self, step: Callable[..., T], *arguments: Any) -> T:
        if not self.algorithm.uses_linear_algebra:
            return step(*arguments)
        with one_thread():
            return step(*arguments)
