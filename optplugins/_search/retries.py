"""Telling failures by chance from failures by place, by running a failed design again."""

import math

from optplugins._numerics.arrays import Floats

_ON_TRUST = 3  # retries before any has to succeed
_SHIFT = 1e-4  # of the way to a valid design, since the very same one would not be simulated again
_LEAST_CHANCE = 2e-3  # so that no single failure has to be explained at any cost


class Retries:
    """A retry that succeeds is a rescue. `outcome_of` is by the bytes of the first try's place."""

    def __init__(self) -> None:
        self.count = self.rescues = 0
        self.outcome_of: dict[bytes, bool] = {}

    @property
    def failures_look_random(self) -> bool:
        """At least a third of the retries succeed."""
        return _ON_TRUST * (self.rescues + 1) > self.count

    def is_due(self, n_failures: int) -> bool:
        """A few are spent even after none succeeded, in case rare chance failures are mixed in."""
        return self.failures_look_random or self.count < math.log2(max(n_failures, 1))

    @staticmethod
    def place_for(failed: Floats, valid: Floats) -> Floats:
        return failed + _SHIFT * (valid - failed)

    def settle(self, failed: Floats, rescued: bool) -> None:
        self.count += 1
        self.rescues += rescued
        self.outcome_of[failed.tobytes()] = rescued

    def chance(self, failed_share: float) -> float:
        """That of a failure where runs usually succeed, given the share of all runs that failed."""
        by_chance = min(1.0, self.rescues / max(self.count, 1) / max(1 - failed_share, 0.1))
        return min(0.5, max(_LEAST_CHANCE, failed_share * by_chance))
