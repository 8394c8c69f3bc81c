"""The time limit of a run."""

import time


class Clock:
    """Runs from the first ask. A pickled clock stands still until the next one."""

    def __init__(self, seconds: float | None) -> None:
        self._left = seconds
        self._deadline: float | None = None

    def start(self) -> None:
        if self._deadline is None and self._left is not None:
            self._deadline = time.monotonic() + self._left

    def expired(self) -> bool:
        left = self._seconds_left()
        return left is not None and left <= 0

    def __reduce__(self) -> tuple[type["Clock"], tuple[float | None]]:
        return Clock, (self._seconds_left(),)

    def _seconds_left(self) -> float | None:
        return self._left if self._deadline is None else self._deadline - time.monotonic()
