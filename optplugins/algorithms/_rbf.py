"""A radial basis function surrogate, searched by tunneling (Kitayama and others)."""

from typing import Annotated, ClassVar, Literal

import numpy as np

from optplugins._algorithm import Algorithm, Context, Outcomes, Proposal
from optplugins._arrays import Floats
from optplugins._options import CommonOptions, Within
from optplugins._parts.rounds.box_rounds import BoxRounds
from optplugins._parts.rounds.landscape import Landscape, Network
from optplugins._parts.rounds.model_rounds import ModelRounds
from optplugins._parts.sampling import latin_hypercube
from optplugins._parts.tasks import Reading, readings
from optplugins._parts.tunneling import jumps


class RBFOptions(CommonOptions, total=False):
    model: Literal["per-output", "gaussian"]
    radius: Literal["per-sample", "nakayama"]
    regularization: Annotated[float, Within(1e-10, 1e10)]
    initial: Literal["latin", "random"]
    initial_points: Annotated[int | None, Within(1)]
    sampling: Literal["model", "boxes"]
    sparse: Literal["minimum", "sum"]


_PAPER = RBFOptions(model="gaussian", initial="random", sampling="boxes", sparse="sum")
_TUNED = RBFOptions(initial="latin", sampling="model", sparse="minimum")


class SurrogateSearch(Algorithm[RBFOptions]):
    """An initial design, then the points that the sampling rule picks from a model."""

    name = "rbf"
    options_type = RBFOptions
    presets: ClassVar = {"paper": _PAPER, "tuned": _TUNED}
    evals_per_variable = 50
    max_variables = 50

    def __init__(self, options: RBFOptions, context: Context) -> None:
        super().__init__(options, context)
        self._landscape = Landscape(context, _network(options), options["sparse"])
        self._rounds: BoxRounds | ModelRounds = (
            BoxRounds(self._landscape)
            if options["sampling"] == "boxes"
            else ModelRounds(self._landscape)
        )
        self._next_ticket = 0
        self._nearest: Reading | None = None  # to passing the cheap check

    def propose(self, wanted: int) -> Proposal:
        landscape = self._landscape
        u = np.zeros((0, self.context.n)) if self._next_ticket else self._initial_design()
        if not len(u) and (wanted or not landscape.pending):
            if len(landscape.samples):
                u = self._rounds.propose(self._next_ticket)
            else:
                u = self._blind_points(min(wanted or self.context.n + 1, 50))
        tickets = self._next_ticket + np.arange(len(u))
        self._next_ticket += len(u)
        landscape.pending.update(zip(tickets.tolist(), self.context.space.snap(u), strict=True))
        return Proposal(u, tickets)

    def learn(self, outcomes: Outcomes) -> None:
        self._landscape.samples.add(outcomes)
        self._rounds.learn(outcomes)
        batch = readings(outcomes, self.context.eq_tol)
        for ticket, reading in zip(outcomes.tickets.tolist(), batch, strict=True):
            self._landscape.pending.pop(ticket, None)
            if reading.refusal and (self._nearest is None or reading.rank < self._nearest.rank):
                self._nearest = reading

    def _blind_points(self, count: int) -> Floats:
        """With nothing valid to model: sparse places, and jumps from the least rejected point."""
        u = self._landscape.sparse(self._landscape.candidates(), count)
        if self._nearest is not None:
            temperatures = 0.3 * 0.01 ** self.context.rng.random(count)
            u = np.vstack((jumps(self.context, self._nearest.u, temperatures, subsets=False), u))
        return u

    def _initial_design(self) -> Floats:
        """x0, and as many more points as added results leave to be wanted."""
        context, n = self.context, self.context.n
        size = self.options.get("initial_points") or max(n + 1, min(2 * n + 2, context.budget // 4))
        count = max(size - len(context.starts) - len(self._landscape.samples), 0)
        if self.options["initial"] == "latin":
            return np.vstack((context.starts, latin_hypercube(context.rng, count, n)))
        return np.vstack((context.starts, context.rng.random((count, n))))


def _network(options: RBFOptions) -> Network | None:
    """The network's own options imply it."""
    given = [name for name in ("radius", "regularization") if name in options]
    if options.get("model", "gaussian" if given else "per-output") == "gaussian":
        return Network(options.get("radius", "per-sample"), options.get("regularization", 1e-3))
    if given:
        raise ValueError(f"{given[0]} belongs to model='gaussian', but model is 'per-output'")
    return None
