"""Several searches at once: gives their points tickets, and routes each result back."""

from typing import Generic, NamedTuple, TypeVar

import numpy as np

from optplugins._core.evaluations import Evaluations
from optplugins._core.search import FOREIGN, Proposal, Search, joined
from optplugins._numerics.arrays import Floats, Ints

SearchT = TypeVar("SearchT", bound=Search)


class _Route(NamedTuple, Generic[SearchT]):
    owner: SearchT | None
    own_ticket: int
    u: Floats


class Delivery(NamedTuple, Generic[SearchT]):
    """The results of one search under its own tickets. `owner` is None for all that have none."""

    owner: SearchT | None
    tickets: Ints
    evaluations: Evaluations

    def deliver(self) -> bool:
        """Let the owner learn, and say whether that finished it."""
        if self.owner is None or self.owner.finished:
            return False
        self.owner.learn(self.tickets, self.evaluations)
        return self.owner.finished


class SearchPool(Generic[SearchT]):
    """A search may finish while some of its points are pending; it then learns no more."""

    def __init__(self) -> None:
        self._searches: list[SearchT] = []
        self._routes: dict[int, _Route[SearchT]] = {}
        self._next_ticket = 0

    @property
    def running(self) -> list[SearchT]:
        """The searches that were added and have not finished, oldest first."""
        return [search for search in self._searches if not search.finished]

    @property
    def n_pending(self) -> int:
        return len(self._routes)

    def pending_points(self) -> list[Floats]:
        """Oldest first."""
        return [route.u for route in self._routes.values()]

    def add(self, search: SearchT) -> None:
        self._searches = [*self.running, search]

    def propose(self, wanted: int) -> Proposal:
        """From the running searches, oldest first, until `wanted` is met; from all for 0."""
        proposals, missing = [], wanted
        for search in self.running:
            proposals.append(self.ask(search, missing))
            if wanted and (missing := missing - len(proposals[-1].u)) <= 0:
                break
        return joined(proposals)

    def ask(self, search: SearchT, wanted: int) -> Proposal:
        return self._routed(search, *search.propose(wanted))

    def issue(self, u: Floats) -> Proposal:
        """Tickets for points that belong to no search, so that they count as pending."""
        return self._routed(None, u, np.full(len(u), FOREIGN))

    def settle(self, tickets: Ints, evaluations: Evaluations) -> list[Delivery[SearchT]]:
        """Sort results by the search that asked for them, for the caller to `deliver`.

        The searches come in the order in which their last results do.
        """
        groups: dict[SearchT | None, tuple[list[int], list[int]]] = {}
        for row, ticket in enumerate(tickets.tolist()):
            owner, own_ticket, _ = self._routes.pop(ticket, (None, FOREIGN, None))
            rows, own_tickets = groups[owner] = groups.pop(owner, ([], []))
            rows.append(row)
            own_tickets.append(own_ticket)
        whole = len(groups) == 1
        return [
            Delivery(owner, np.array(own), evaluations if whole else evaluations[np.array(rows)])
            for owner, (rows, own) in groups.items()
        ]

    def learn(self, tickets: Ints, evaluations: Evaluations) -> list[SearchT]:
        """Deliver all results. Returns the searches that finished on them."""
        shares = self.settle(tickets, evaluations)
        return [share.owner for share in shares if share.deliver() and share.owner is not None]

    def _routed(self, owner: SearchT | None, u: Floats, own_tickets: Ints) -> Proposal:
        first = self._next_ticket
        self._next_ticket += len(u)
        for ticket, (own, point) in enumerate(zip(own_tickets.tolist(), u, strict=True), first):
            self._routes[ticket] = _Route(owner, own, point)
        return Proposal(u, np.arange(first, self._next_ticket))
