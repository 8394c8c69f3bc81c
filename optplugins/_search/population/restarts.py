"""How long a population plans for, and when it should make way for a new one."""

import numpy as np

from optplugins._core.algorithm import Context
from optplugins._numerics.arrays import Ints
from optplugins._search.population.roster import Roster

# Times n + 1. Slower schedules gain little, so a larger budget goes into more restarts.
_LONGEST_PLAN = 4000
_OUTGROWN = 4  # times the planned budget, for which a population would be twice as large
_CHECK_EVERY = 10  # generations; a check costs about as much as a generation's moves
_STALLED_AFTER = 40  # generations in which no member improves
# Members this close, in place or in relative value, differ by little more than rounding.
_COLLAPSED_WIDTH, _COLLAPSED_VALUES = 1e-13, 1e-14


class Lifespan:
    """The evaluations over which one population's schedules run."""

    def __init__(self, context: Context, restart: bool) -> None:
        self._context, self._restart = context, restart
        self._began = context.spent
        self._planned = self.horizon

    @property
    def horizon(self) -> int:
        """It follows the budget, which may be raised."""
        left = max(1, self._context.budget - self._began)
        longest = _LONGEST_PLAN * (self._context.n + 1)
        # A rest of less than half a plan would be too short for another population.
        return longest if left > 1.5 * longest and self._restart else left

    @property
    def progress(self) -> float:
        return min(1.0, (self._context.spent - self._began) / self.horizon)

    @property
    def outgrown(self) -> bool:
        return self.horizon >= _OUTGROWN * self._planned


class CollapseDetector:
    def __init__(self) -> None:
        self.trials_since_check = 0
        self._trials_without_gain = 0
        self._last_ranks = b""

    def has_collapsed(self, roster: Roster, alive: Ints) -> bool:
        """Whether the living members have met, or ceased to improve."""
        if self.trials_since_check < _CHECK_EVERY * len(alive):
            return False
        ranks, trials = roster.ranks.take(alive), self.trials_since_check
        same = ranks.tobytes() == self._last_ranks
        self._trials_without_gain = self._trials_without_gain + trials if same else 0
        self.trials_since_check, self._last_ranks = 0, ranks.tobytes()
        best, worst = ranks.min(), ranks.max()
        lo, hi = (best.imag, worst.imag) if best.real == worst.real else (best.real, worst.real)
        u = roster.u.take(alive, axis=0)
        return bool(
            self._trials_without_gain >= _STALLED_AFTER * len(roster.u)
            or hi - lo <= _COLLAPSED_VALUES * abs(lo)
            or np.abs(u - u[0]).max() <= _COLLAPSED_WIDTH
        )
