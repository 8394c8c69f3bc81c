"""Looks into an optimizer, for hosts that keep a best point or a population of their own."""

import numpy as np

from optplugins._core.evaluations import Evaluations
from optplugins._core.optimizer import Optimizer
from optplugins._core.trials import Batch
from optplugins._methods.de.method import DifferentialEvolution
from optplugins._methods.registry import DE
from optplugins._numerics.arrays import Floats, Ints
from optplugins._space.domain import Domain
from optplugins._space.extent import Extent
from optplugins._space.space import Space


def population_of(opt: DE) -> tuple[Evaluations, Space]:
    """Each member's best result, with its outputs clipped, and the space of their places."""
    with opt._store.lock:
        algorithm = opt._store.read().algorithm
        assert isinstance(algorithm, DifferentialEvolution)
        return algorithm.members(), algorithm.context.space


def members_behind(opt: DE, batch: Batch) -> tuple[Ints, Ints]:
    """All members, best first, and the place among them of the one that each trial challenges."""
    with opt._store.lock:
        study = opt._store.read()
        algorithm = study.algorithm
        assert isinstance(algorithm, DifferentialEvolution)
        tickets = np.array(study.pending.find(batch.ids.tolist()).tickets)
        ranking = algorithm.ranking()
        return ranking, ranking.argsort()[algorithm.member_of(tickets)]


def domain_of(opt: Optimizer) -> Domain:
    return opt._store.domain


def has_opposites(opt: Optimizer) -> bool:
    """Whether two inequalities count as an equality, which the host would not know."""
    return opt._store.read().findings.opposites.pairs is not None


def nearest_allowed(domain: Domain, x: Floats) -> Floats:
    """Designs within the bounds, moved as little as the linear constraints demand."""
    extent = Extent(domain, x)
    return extent.space(extent.box(extent.start, extent.reach)).nearest(x)


def pending_inside(opt: Optimizer) -> Batch:
    """Pending trials that other bounds have left behind are cancelled."""
    return opt._take_over_pending()
