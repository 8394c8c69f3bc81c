"""A look at `de`'s members, for a host whose stopping rule and result include them."""

from optplugins._core.evaluations import Evaluations
from optplugins._methods.de import DifferentialEvolution
from optplugins._methods.registry import DE


def population_of(opt: DE) -> Evaluations:
    """Each member's best result, with its outputs clipped as the search sees them."""
    with opt._store.lock:
        algorithm = opt._store.read().algorithm
        assert isinstance(algorithm, DifferentialEvolution)
        return algorithm.members()
