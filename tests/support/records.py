"""Builds what the core would hand to a search, so that searches can be tested on their own."""

import numpy as np

from optplugins._core.algorithm import Context
from optplugins._core.parsing import parse_outputs
from optplugins._space.domain import Domain
from optplugins._space.space import Space


def context_for(bounds, *, budget=100, spent=0, seed=1):
    space = Space(Domain(bounds))
    no_starts = np.empty((0, len(space.levels)))
    return Context(space, np.random.default_rng(seed), no_starts, budget, spent)


def evaluated(u, f, g=None, h=None, *, refusal=0.0):
    """Results at the rows of `u`, under the default tolerances."""
    u = np.atleast_2d(np.asarray(u, dtype=float))
    results = parse_outputs(len(u), f, g, h)
    results.layout = results.layout._replace(eq_tol=1e-4)
    results.x = results.u = u
    results.refusal[:] = refusal
    return results


def on_cube(simulate):
    """Evaluates rows with a function of one point, which returns f, (f, g) or (f, g, h)."""

    def evaluate(rows):
        returned = [simulate(u) for u in rows]
        outputs = [one if isinstance(one, tuple) else (one,) for one in returned]
        return evaluated(rows, *zip(*outputs, strict=True))

    return evaluate


def drive(search, evaluate, most=10_000, samples=None):
    """Runs a search by natural batches, to its end or to `most` points; returns the points."""
    asked = []
    while not search.finished and len(asked) < most:
        u, tickets = search.propose(0)
        if len(u):
            results = evaluate(u)
            if samples is not None:
                samples.add(results)
            search.learn(tickets, results)
            asked += list(u)
        else:
            assert search.finished
    return np.array(asked)
