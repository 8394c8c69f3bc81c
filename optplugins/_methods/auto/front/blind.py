"""Steps without a model, for as long as one would have nothing to go on."""

from optplugins._core.algorithm import Context
from optplugins._numerics.arrays import Floats
from optplugins._numerics.sampling import sparsest
from optplugins._search.samples import Samples

_CANDIDATES = 20  # for each step
_HALVINGS = 1.0, 5.0  # of the cube, for a step near a success


class BlindSteps:
    def __init__(self, context: Context, samples: Samples) -> None:
        self._context, self._samples = context, samples
        self._is_its_turn = False

    def are_due(self) -> bool:
        """Always while the results show no way to a feasible design; by turns while it is vague."""
        samples = self._samples
        if self._has_few_successes() or samples.has_feasible:
            return self._has_few_successes()
        recent = samples.usable[-(self._context.n + 2) :]
        excess = recent.layout.excess(recent.y)
        if ((excess > 0) & (excess == excess[0])).all(axis=0).any():
            return True
        has_stalled = not (recent.u == samples.best.u).all(axis=1).any()
        self._is_its_turn = not self._is_its_turn
        return self._is_its_turn and bool(has_stalled or samples.readings.verdicts.any())

    def places(self, count: int, taken: Floats) -> Floats:
        """Far from all that are `taken`; but around a success while those are few."""
        context, successes = self._context, self._samples.usable.u
        u = context.rng.random((_CANDIDATES * count, context.n))
        if len(successes) and self._has_few_successes():
            centre = successes[context.rng.integers(len(successes))]
            u = centre + (u - centre) * 0.5 ** context.rng.uniform(*_HALVINGS)
        return sparsest(context.space.snap(u), taken, count)

    def _has_few_successes(self) -> bool:
        return len(self._samples) < max(2, min(self._context.n + 1, len(self._samples.unusable)))
