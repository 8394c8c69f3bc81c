"""Which members of a population have points pending, and the tickets that say whose they are."""

import numpy as np

from optplugins._core.search import NOTHING, Proposal, joined
from optplugins._numerics.arrays import Floats, Ints


class Workload:
    """A ticket is `first_ticket + member + size * kind`; an ordinary trial is of kind 0."""

    def __init__(self, size: int, first_ticket: int, n_kinds: int) -> None:
        self.first_ticket = first_ticket
        self.first_unused_ticket = first_ticket + size * n_kinds
        self.pending = 0
        self._counts = np.zeros(size, dtype=np.int64)  # of pending points, by member
        self._turn = 0
        self._held = NOTHING
        # A whole generation that is out alone mostly comes back whole, and then needs no counting.
        self._generation = self._counts[:0]
        self._generation_tickets = b""

    def issue_generation(self, u: Floats, members: Ints) -> Proposal:
        """Tickets for one trial of each member, while nothing else is pending."""
        tickets = members + self.first_ticket
        self._generation, self._generation_tickets = members, tickets.tobytes()
        self.pending = len(members)
        return Proposal(u, tickets)

    def is_generation(self, tickets: Ints) -> bool:
        return tickets.tobytes() == self._generation_tickets

    def settle_generation(self) -> Ints:
        """The members whose generation is back."""
        self.pending, self._generation_tickets = 0, b""
        return self._generation

    def issue(self, u: Floats, members: Ints, kinds: Ints | int = 0) -> Proposal:
        self._count(members, 1)
        return Proposal(u, members + (self.first_ticket + len(self._counts) * kinds))

    def settle(self, tickets: Ints) -> tuple[Ints, Ints]:
        """The kind and the member of each ticket."""
        kinds, members = np.divmod(tickets - self.first_ticket, len(self._counts))
        self._count(members, -1)
        return kinds, members

    def hold(self, u: Floats, members: Ints, kinds: Ints) -> None:
        """Issue points that are to go out, ahead of new trials, as there is room in a batch."""
        self._held = joined([self._held, self.issue(u, members, kinds)])

    def release(self, count: int) -> Proposal:
        u, tickets = self._held
        self._held = Proposal(u[count:], tickets[count:])
        return Proposal(u[:count], tickets[:count])

    def next_members(self, alive: Ints, least: int, most: int) -> Ints:
        """Idle members in turn, up to `most`; the least busy ones make the number up to `least`."""
        self._count_generation()
        idle = len(alive) - np.count_nonzero(self._counts[alive])
        count = min(max(least, idle), most)
        first = alive.searchsorted(self._turn)
        queue = np.concatenate((alive[first:], alive[:first]))
        members: Ints = queue[self._counts[queue].argsort(kind="stable")[:count]]
        self._turn = int(members[-1]) + 1 if len(members) else self._turn
        return members

    def _count(self, members: Ints, sign: int) -> None:
        self._count_generation()
        self._counts += sign * np.bincount(members, minlength=len(self._counts))
        self.pending += sign * len(members)

    def _count_generation(self) -> None:
        if self._generation_tickets:
            self._counts[self._generation] = 1
            self._generation_tickets = b""
