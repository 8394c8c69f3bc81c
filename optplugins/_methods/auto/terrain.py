"""What kind of problem a run faces, as far as its variables and its results so far show."""

from enum import Enum

import numpy as np

from optplugins._core.algorithm import Context
from optplugins._search.samples import Samples

MOST_MODELLED = 200  # variables; a model of more needs too many points, and too much time
THINKS_UNTIL = 100  # evaluations per n + 1; a Bayesian step takes many times as long as any other


class Terrain(Enum):
    PLAIN = "smooth, with bounds only"
    CONSTRAINED = "smooth, with constraints or a few discrete variables"
    DISCRETE = "mostly discrete"
    AWKWARD = "noisy, stepped, yes/no, or failing in some places"
    LARGE = "too many variables for a model"

    @property
    def is_uneven(self) -> bool:
        """Whether a local search is likely to end far from the optimum."""
        return self in (Terrain.DISCRETE, Terrain.AWKWARD)


def terrain_of(context: Context, samples: Samples, is_rough: bool) -> Terrain:
    """`is_rough` says that a trust region has met noise or kinks."""
    if context.n > MOST_MODELLED:
        return Terrain.LARGE
    readings, discrete = samples.readings, context.space.grid.discrete
    if context.noisy or _fails_by_place(samples):
        return Terrain.AWKWARD
    if 2 * np.count_nonzero(discrete) > context.n:
        return Terrain.DISCRETE
    # A rugged f looks like noise at first. If that is all, the populations deal with it later.
    is_early = context.spent < THINKS_UNTIL * (context.n + 1)
    if readings.verdicts.any() or (is_early and (is_rough or readings.is_stepped)):
        return Terrain.AWKWARD
    return Terrain.CONSTRAINED if samples.layout.n_constraints or discrete.any() else Terrain.PLAIN


def _fails_by_place(samples: Samples) -> bool:
    """Rejections do not count: they are free, so the quicker searches can afford them."""
    failed = samples.unusable[samples.unusable.refusal == 0]
    if not len(failed):
        return False
    return not (samples.retries.failures_look_random and samples.is_unexplained(failed).all())
