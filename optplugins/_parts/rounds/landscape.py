"""What `rbf` knows of the whole box: the samples, a model of them, and where they are sparse."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy

from optplugins._algorithm import Context
from optplugins._arrays import Bools, Floats
from optplugins._parts.models.gaussian_network import GaussianNetwork, RadiusRule, network_targets
from optplugins._parts.models.surrogate import Surrogate
from optplugins._parts.samples import Samples
from optplugins._parts.sampling import sparsest
from optplugins._parts.tasks import Reading
from optplugins._parts.tunneling import Model

_CAPACITY = 600
_MODEL_POINTS = 160
_CELL = 0.02  # one sample per cell this wide is enough for the large picture
_CANDIDATES = 200


@dataclass(frozen=True)
class Network:
    radius: RadiusRule
    regularization: float


class OutputModels:
    """The per-output surrogate over the whole cube, with its constraints as `Reading` has them."""

    def __init__(self, samples: Samples) -> None:
        ranking = samples.ranking()
        cells = np.round(samples.u[ranking] / _CELL)
        rows = ranking[np.sort(np.unique(cells, axis=0, return_index=True)[1])]
        half = max(_MODEL_POINTS // 2, samples.u.shape[1] + 1)
        rows = np.append(rows[:half], np.sort(rows[half:])[-half:])  # the best and the newest
        self._origin = samples.u[rows[0]]
        self._surrogate = Surrogate(samples.u[rows] - self._origin, samples.y[rows])
        above = np.flatnonzero(samples.upper < np.inf)
        below = np.flatnonzero(samples.lower > -np.inf)
        upper, lower = map(self._surrogate.to_levels, (samples.upper, samples.lower))
        self._outputs = np.concatenate(([0], above, below))
        self._signs = np.repeat([1.0, -1.0], [1 + len(above), len(below)])
        self._shifts = np.concatenate(([0.0], upper[above], lower[below]))

    def read(self, u: Floats) -> Reading:
        gradients = self._surrogate.gradients(u - self._origin)[self._outputs]
        limits = np.zeros(len(self._outputs) - 1)
        return Reading(u, self._values(u), limits, jacobian=self._signs[:, None] * gradients)

    def ranks(self, rows: Floats) -> tuple[Floats, Floats]:
        values = self._values(rows)
        return np.maximum(values[:, 1:], 0.0).sum(axis=1), values[:, 0]

    def _values(self, u: Floats) -> Floats:
        levels = self._surrogate.levels(u - self._origin)
        values: Floats = self._signs * (levels[..., self._outputs] - self._shifts)
        return values


class Landscape:
    """Without a `network`, each output has its own model."""

    def __init__(
        self, context: Context, network: Network | None, sparse: Literal["minimum", "sum"]
    ) -> None:
        self.context = context
        self.samples = Samples(context.n, context.eq_tol, _CAPACITY)
        self.pending: dict[int, Floats] = {}  # by ticket
        self._network = network
        self._sparse = sparse

    def model(self) -> Model:
        if (network := self._network) is None:
            return OutputModels(self.samples)
        u, targets = network_targets(self.samples)
        return GaussianNetwork(u, targets, network.radius, network.regularization)

    def best(self) -> Floats:
        u: Floats = self.samples.u[self.samples.ranking()[0]]
        return u

    def taken(self) -> Floats:
        newest = list(self.pending.values())[-_CAPACITY:]
        return np.vstack((self.samples.u, self.samples.barred, *newest))

    def candidates(self, count: int = _CANDIDATES) -> Floats:
        return self.context.space.snap(self.context.rng.random((count, self.context.n)))

    def sparse(self, candidates: Floats, count: int = 1) -> Floats:
        return sparsest(candidates, self.taken(), count, self._sparse)

    def doomed(self, rows: Floats) -> Bools:
        """Whether each point is nearer to a failed or rejected one than to any valid one."""
        barred, valid = (
            scipy.spatial.distance.cdist(rows, places).min(axis=1, initial=np.inf)
            for places in (self.samples.barred, self.samples.u)
        )
        nearer: Bools = barred < valid
        return nearer
