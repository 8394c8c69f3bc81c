"""The registry: a class here puts a method into `create`, every host and the contract tests."""

from typing import Any, Unpack

from optplugins._core.optimizer import Optimizer
from optplugins._methods.alpha_pso import AlphaPSOOptions, AlphaSwarm
from optplugins._methods.arpso import AdaptiveRangeSwarm, ARPSOOptions
from optplugins._methods.auto.front.method import FrontPortfolio
from optplugins._methods.auto.method import AutoOptions, Portfolio
from optplugins._methods.de.front import FrontEvolution
from optplugins._methods.de.method import DEOptions, DifferentialEvolution
from optplugins._methods.grta.method import GRTAOptions, RandomTunneling
from optplugins._methods.pso import PSOOptions, Swarm
from optplugins._methods.rbf.method import RBFOptions, SurrogateSearch
from optplugins._methods.valley_fill.method import ValleyFilling, ValleyFillOptions
from optplugins._numerics.messages import unknown_name
from optplugins._space.variables import Bounds


class Auto(Optimizer, method=Portfolio, front_method=FrontPortfolio):
    """The default: local, Bayesian and population searches, chosen by what the results show."""

    def __init__(self, bounds: Bounds, **options: Unpack[AutoOptions]) -> None:
        super().__init__(bounds, **options)


class PSO(Optimizer, method=Swarm):
    """Particle swarm optimization."""

    def __init__(self, bounds: Bounds, **options: Unpack[PSOOptions]) -> None:
        super().__init__(bounds, **options)


class ARPSO(Optimizer, method=AdaptiveRangeSwarm):
    """Adaptive range particle swarm optimization (Kitayama and others)."""

    def __init__(self, bounds: Bounds, **options: Unpack[ARPSOOptions]) -> None:
        super().__init__(bounds, **options)


class DE(Optimizer, method=DifferentialEvolution, front_method=FrontEvolution):
    """Differential evolution."""

    def __init__(self, bounds: Bounds, **options: Unpack[DEOptions]) -> None:
        super().__init__(bounds, **options)


class AlphaPSO(Optimizer, method=AlphaSwarm):
    """Alpha-constrained particle swarm optimization (Takahama and Sakai)."""

    def __init__(self, bounds: Bounds, **options: Unpack[AlphaPSOOptions]) -> None:
        super().__init__(bounds, **options)


class GRTA(Optimizer, method=RandomTunneling):
    """Generalized random tunneling (Kitayama and Yamazaki)."""

    def __init__(self, bounds: Bounds, **options: Unpack[GRTAOptions]) -> None:
        super().__init__(bounds, **options)


class RBF(Optimizer, method=SurrogateSearch):
    """A radial basis function surrogate, searched by tunneling (Kitayama and others)."""

    def __init__(self, bounds: Bounds, **options: Unpack[RBFOptions]) -> None:
        super().__init__(bounds, **options)


class ValleyFill(Optimizer, method=ValleyFilling):
    """Gaussian valley filling: lists all local minima in `result().minima`."""

    def __init__(self, bounds: Bounds, **options: Unpack[ValleyFillOptions]) -> None:
        super().__init__(bounds, **options)


REGISTRY: dict[str, type[Optimizer]] = {cls._method.name: cls for cls in Optimizer.__subclasses__()}
METHODS = tuple(REGISTRY)


def method_class(method: str) -> type[Optimizer]:
    if not isinstance(method, str) or method not in REGISTRY:
        raise ValueError(unknown_name("method", method, METHODS))
    return REGISTRY[method]


def create(method: str = "auto", bounds: Bounds = (), **options: Any) -> Optimizer:
    """An optimizer for one of `METHODS`; the method's class lists its options."""
    return method_class(method)(bounds, **options)
