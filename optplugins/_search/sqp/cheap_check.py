"""Following the violation of a cheap check, whose rejections cost no budget."""

import numpy as np

from optplugins._core.evaluations import Evaluation, Evaluations
from optplugins._numerics.arrays import Floats, Ints
from optplugins._search.sqp.jacobian import JacobianEstimate
from optplugins._search.stages import FixedPoints, SearchSequence, Stage

_STEP = 1e-8  # near the square root of the machine precision: a cheap check has no noise
_NEWTON_STEPS = 15  # a check that is still not passed is too far from linear for them
_OVERSHOOT = 1.2  # an exact Newton step would end on the edge, or just short of a curved one


class _Refusal:
    def values(self, evaluations: Evaluations) -> Floats:
        return np.where(evaluations.refusal > 0, evaluations.refusal, np.nan)[..., None]


class RefusalSlope(JacobianEstimate):
    """The gradient of the check's violation at the point that it refused."""

    def __init__(self, refused: Evaluation, free: Ints) -> None:
        super().__init__(_Refusal(), refused, free, np.full(len(free), _STEP), central=False)

    @property
    def slope(self) -> Floats:
        """Zero if the check only says yes or no."""
        slope: Floats = self.jacobian[0]
        return slope


class EntrySearch(SearchSequence):
    """Evaluates a start and, while it is refused, takes Newton steps towards where it passes."""

    point: Evaluation  # the latest

    def __init__(self, start: Floats | Evaluation, free: Ints) -> None:
        self._free = free
        self._steps = 0
        self.run(self._examine(start) if isinstance(start, Evaluations) else FixedPoints(start))

    def after(self, ended: Stage) -> "Stage | None":
        if isinstance(ended, FixedPoints):
            return self._examine(ended.results[0])
        assert isinstance(ended, RefusalSlope)
        slope, u = ended.slope, self.point.u.copy()
        if not slope.any():
            return None
        self._steps += 1
        newton = -self.point.refusal * slope / (slope @ slope)
        u[self._free] = np.clip(u[self._free] + _OVERSHOOT * newton, 0.0, 1.0)
        return FixedPoints(u)

    def _examine(self, point: Evaluation) -> RefusalSlope | None:
        self.point = point
        if point.refusal and len(self._free) and self._steps < _NEWTON_STEPS:
            return RefusalSlope(point, self._free)
        return None
