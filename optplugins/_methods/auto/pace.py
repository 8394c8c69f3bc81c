"""How far the Bayesian search looks, and when it leaves off polishing for a bold step."""

import numpy as np

from optplugins._core.algorithm import Context
from optplugins._methods.auto.worth import Aim
from optplugins._numerics.arrays import Floats

_FIRST_RADIUS, _LARGEST_RADIUS, _SMALLEST_RADIUS = 0.25, 0.5, 0.002  # below the last it reopens
_FEWEST_MISSES = 4  # after these, or n if that is more, the radius is halved
_FINE = 0.02  # a shorter step only polishes
# Bold steps for each fine one: at first, more for each n + 1 steps spent in one spot, and at most.
_BOLD_SHARE, _BOLD_GROWTH, _MOST_BOLD = 0.5, 0.3, 3.5
_BOLD_RADII = 0.04, 0.5
_SAFE_EVERY = 6  # turns; under noise, a likely answer should be among the runs at any time
_ENDGAME = 0.1  # the last share of the budget: too little to follow up a discovery
# The width within which samples count as one: for a bold step, and at most for another.
_WIDE_CELL, _NARROW_CELL = 0.04, 0.003
_CELL_PER_STEP = 0.03


class Pace:
    def __init__(self, context: Context, centre: Floats) -> None:
        self._context = context
        self.radius = _FIRST_RADIUS
        self._answered: list[tuple[Aim, Floats, Floats]] = []  # since the radius was last adapted
        self._milestone = centre  # where the centre came to rest
        self._turns = self._misses = self._steps_in_one_spot = 0
        self._bold_credit = 0.0
        self._last_length = _FIRST_RADIUS

    def next_aim(self) -> Aim:
        context = self._context
        self._turns += 1
        is_ending = context.budget - context.spent <= max(3, _ENDGAME * context.budget)
        if self._bold_credit >= 1 and not is_ending:
            self._bold_credit -= 1
            return Aim.BOLD
        is_due = self._turns % (2 if is_ending else _SAFE_EVERY) == 0
        return Aim.SAFE if is_due and (context.noisy or is_ending) else Aim.GAIN

    def cell(self, aim: Aim) -> float:
        if aim is Aim.BOLD:
            return _WIDE_CELL
        # Under noise every sample counts, and averaging across a narrow valley would blur it.
        return 0.0 if self._context.noisy else min(_NARROW_CELL, _CELL_PER_STEP * self._last_length)

    def radius_for(self, aim: Aim, centre: Floats, n_pending: int) -> float:
        if aim is Aim.BOLD:
            return float(np.exp(self._context.rng.uniform(*np.log(_BOLD_RADII))))
        for earlier_aim, origin, u in self._answered:
            length = float(np.abs(u - origin).max())
            if length and np.abs(u - centre).max() < 1e-12:  # it became the centre
                self._misses = 0
                self.radius = min(_LARGEST_RADIUS, max(self.radius, 2 * length))
            elif earlier_aim is Aim.GAIN:
                self._misses += 1
        self._steps_in_one_spot += len(self._answered)
        self._answered.clear()
        if np.abs(centre - self._milestone).max() > _FINE:
            self._milestone, self._steps_in_one_spot = centre, 0
        if self._misses >= max(_FEWEST_MISSES, self._context.n) + n_pending:
            self._misses, self.radius = 0, self.radius / 2
            self.radius = _FIRST_RADIUS if self.radius < _SMALLEST_RADIUS else self.radius
        return self.radius

    def note_step(self, aim: Aim, length: float) -> None:
        if aim is Aim.GAIN:
            self._last_length = length
        if aim is not Aim.BOLD and length < _FINE:
            stay = self._steps_in_one_spot / (self._context.n + 1)
            self._bold_credit += min(_BOLD_SHARE + _BOLD_GROWTH * stay, _MOST_BOLD)

    def note_answer(self, aim: Aim, origin: Floats, u: Floats) -> None:
        self._answered.append((aim, origin, u))
