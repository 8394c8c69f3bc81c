"""Rejections cost no budget, so without a limit a check that nothing passes would never end."""

import math

_IN_A_ROW = 5000
_PER_EVALUATION = 100  # in all, on top of those
_NEARER = 0.99  # of the least violation so far: a rejection that gets below this is progress


class Rejections:
    """Before the first evaluation, those that led to progress are excused."""

    def __init__(self) -> None:
        self.count = self.in_a_row = self._excused = 0
        self._least = math.inf

    def note(self, violations: list[float], spent: int) -> None:
        self.count += len(violations)
        self.in_a_row += len(violations)
        if not spent and min(violations) < _NEARER * self._least:
            self._least = min(violations)
            self.excuse()

    def excuse(self) -> None:
        self.in_a_row, self._excused = 0, self.count

    def are_too_many(self, spent: int) -> bool:
        in_all = self.count - self._excused
        return self.in_a_row >= _IN_A_ROW or in_all >= _IN_A_ROW + _PER_EVALUATION * spent
