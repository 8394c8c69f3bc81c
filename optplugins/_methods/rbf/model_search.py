"""Minimizing a model over the whole cube, by local searches and tunneling."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from optplugins._core.algorithm import Context
from optplugins._core.evaluations import Evaluation, Evaluations
from optplugins._core.ranking import best_of, rank
from optplugins._core.search import Search
from optplugins._numerics.arrays import Floats
from optplugins._search.sqp.search import LocalSearch
from optplugins._search.tunneling import Schedule, jumps

_MOST_DESCENTS = 8  # bounds the cost of a proposal on a model with many minima
_TOLERANCE = 1e-4  # finer than the model itself can be trusted
_SAME_MINIMUM = 1e-3  # a better jump this short has only gained what the tolerance left


class Model(Protocol):
    """A cheap function on the unit cube, with inequality constraints at most."""

    def evaluate(self, rows: Floats) -> Evaluations: ...

    def jacobian(self, u: Floats) -> Floats:
        """Of f and g, at one point."""


def minimize_model(context: Context, model: Model, start: Floats, schedule: Schedule) -> Evaluation:
    """Alternate local searches and tunnels, until a tunnel finds nothing better."""
    temperatures, space = schedule.temperatures(), context.space
    for _ in range(_MOST_DESCENTS):
        start = space.snap(start[None])[0] if space.has_linear else start
        search = LocalSearch(
            start,
            space.continuous,
            space=space,
            radius=0.1,
            tolerance=_TOLERANCE,
            jacobian=model.jacobian,
        )
        run_to_end(search, model.evaluate)
        least = search.point
        jump = best_of(model.evaluate(jumps(context, least.u, temperatures, schedule.subsets)))
        if rank(jump) >= rank(least) or np.abs(jump.u - least.u).max() < _SAME_MINIMUM:
            break
        start = jump.u
    return least


def run_to_end(search: Search, evaluate: Callable[[Floats], Evaluations]) -> None:
    while not search.finished:
        u, tickets = search.propose(0)
        search.learn(tickets, evaluate(u))
