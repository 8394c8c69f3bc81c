"""Constraint handlers: the rules by which a population method compares two results.

A result is kept as a row of scores: its standing, its f, then one column for each constraint,
which is positive where the constraint is violated.
"""

from abc import ABC, abstractmethod
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from optplugins._algorithm import Outcomes
from optplugins._arrays import Floats, Ints

# Standings. Every valid result outranks a rejected one, whose refusal takes the place of f.
VALID, REJECTED, FAILED, UNKNOWN = 0.0, 1e300, 2e300, 3e300
STANDING, VALUE, CONSTRAINTS = 0, 1, slice(2, None)

_COMPLEX = np.dtype(np.complex128)
_PRINTED_WIDTH = 1e4  # b: the violation at which Takahama and Sakai's satisfaction reaches 0
_PENALTY_POWER = 2  # q
_LARGEST_EXPONENT = 700.0
_SMALLEST_SCALE = 1e-100  # keeps scaled violations below the standings


# Smaller is better. NumPy orders complex numbers by the real part, then the imaginary part, so
# one comparison or sort settles "by violation first, and by f where that is equal".
Ranks: TypeAlias = NDArray[np.complex128]


def order_of(ranks: Ranks) -> Ints:
    """The rows, best first, and equal ones in their order."""
    return ranks.argsort(kind="stable")


def scores_of(outcomes: Outcomes, eq_tol: float) -> Floats:
    """One row of scores for each outcome; an f that was skipped counts as infinite."""
    split = 2 + outcomes.g.shape[1]
    scores = np.zeros((len(outcomes), split + outcomes.h.shape[1]))
    scores[:, VALUE] = outcomes.f
    if scores.shape[1] > 2:
        scores[np.isnan(outcomes.f), VALUE] = np.inf
        scores[:, 2:split] = outcomes.g
        scores[:, split:] = np.abs(outcomes.h) - eq_tol
    if np.count_nonzero(outcomes.valid) < len(scores):
        invalid = ~outcomes.valid
        refusal = outcomes.refusal[invalid]
        scores[invalid] = 0.0
        scores[invalid, STANDING] = np.where(refusal > 0, REJECTED, FAILED)
        scores[invalid, VALUE] = refusal
    return scores


class Handler(ABC):
    """Ranks rows of scores. If `scaled`, each constraint is measured by its typical size."""

    def __init__(self, sample_size: int, *, scaled: bool) -> None:
        self.scaled = scaled
        self.scales: Floats | float = 1.0
        self.level = 0.0  # the violation that passes for feasible at present
        self._sample_size = sample_size
        self._sample = np.empty((0, 0))

    @property
    def calibrated(self) -> bool:
        return len(self._sample) >= self._sample_size

    def observe(self, scores: Floats, *, equalities: bool) -> None:
        """Calibrate on the first valid results, a population's worth."""
        if self.calibrated or scores.shape[1] == 2:
            return
        new = scores[scores[:, STANDING] == VALID, CONSTRAINTS]
        if len(new):
            self._sample = np.vstack((self._sample.reshape(-1, new.shape[1]), new))
            self._calibrate(self._sample, equalities)

    def advance(self, progress: float) -> None:  # noqa: B027
        """Follow the run, whose schedules go from 0 to 1."""

    def ranks(self, scores: Floats) -> Ranks:
        if scores.shape[1] > 2:
            first, second = self._rank(scores[:, VALUE], scores[:, CONSTRAINTS])
            scores = np.array((scores[:, STANDING] + first, second)).T.copy()
        return scores.view(_COMPLEX).ravel()

    def violation(self, constraints: Floats) -> Floats:
        """One number for each row, 0 where it is feasible."""
        total: Floats = (np.maximum(constraints, 0.0) / self.scales).sum(axis=1)
        return total

    @abstractmethod
    def needs_objective(self, constraints: Floats, rival: Floats, *, equalities: bool) -> bool:
        """Whether f can matter for an infeasible point; both arguments are single rows."""

    @abstractmethod
    def _rank(self, f: Floats, constraints: Floats) -> tuple[Floats, Floats]:
        """What decides first, and what decides where that is equal."""

    def _calibrate(self, sample: Floats, equalities: bool) -> None:
        if self.scaled:
            sizes = np.abs(sample)
            typical = np.median(sizes, axis=0)
            typical = np.where(typical > 0, typical, sizes.mean(axis=0))
            self.scales = np.where(typical > _SMALLEST_SCALE, typical, 1.0)


class Alpha(Handler):
    """Takahama and Sakai's comparison, with 1 - mu as the violation and 1 - alpha as the level.

    Stored that way round, a violation of 1e-13 does not round to perfect satisfaction.
    """

    def __init__(self, sample_size: int, *, scaled: bool, power: float) -> None:
        super().__init__(sample_size, scaled=scaled)
        self.scales = _PRINTED_WIDTH
        self._power = power
        self._first_level = 0.0
        self._remaining = 1.0  # share of the first level; it stays down if the budget is raised

    def advance(self, progress: float) -> None:
        self._remaining = min(self._remaining, max(0.0, 1 - 2 * progress) ** self._power)
        self.level = self._first_level * self._remaining

    def violation(self, constraints: Floats) -> Floats:
        worst: Floats = (constraints / self.scales).max(axis=1, initial=0.0)
        return worst if self.scaled else np.minimum(worst, 1.0)

    def needs_objective(self, constraints: Floats, rival: Floats, *, equalities: bool) -> bool:
        if equalities and not self.calibrated:  # the level is not known yet
            return True
        violation = self.violation(constraints)[0]
        tied = bool(rival.size) and violation == self.violation(rival)[0]
        return bool(violation <= self.level or tied or (violation == 1 and not self.scaled))

    def _rank(self, f: Floats, constraints: Floats) -> tuple[Floats, Floats]:
        violation = self.violation(constraints)
        return violation * (violation > self.level), f

    def _calibrate(self, sample: Floats, equalities: bool) -> None:
        super()._calibrate(sample, equalities)
        if equalities:  # alpha(0) = (max mu + mean mu) / 2
            violation = self.violation(sample)
            typical = np.median(violation) if self.scaled else violation.mean()
            self._first_level = float(violation.min() + typical) / 2
            self.level = self._first_level * self._remaining


class Penalty(Handler):
    """F = f + (1 + |f|)^q * sum of exp(1 + g) over the violated constraints."""

    def needs_objective(self, constraints: Floats, rival: Floats, *, equalities: bool) -> bool:
        return True

    def _rank(self, f: Floats, constraints: Floats) -> tuple[Floats, Floats]:
        exponents = np.where(constraints > 0, 1 + constraints / self.scales, -np.inf)
        size = np.log1p(np.minimum(np.abs(f), REJECTED))
        log_penalty = np.logaddexp.reduce(exponents, axis=1) + _PENALTY_POWER * size
        # A penalty too large for a float is compared by its logarithm.
        excess = np.maximum(log_penalty - _LARGEST_EXPONENT, 0.0)
        return excess, f + np.exp(np.minimum(log_penalty, _LARGEST_EXPONENT))


class Feasibility(Handler):
    """F = f where feasible, else f_max + the sum of violations.

    Ranking by the sum first gives the same order, and loses no digits to f_max.
    """

    def needs_objective(self, constraints: Floats, rival: Floats, *, equalities: bool) -> bool:
        return False

    def _rank(self, f: Floats, constraints: Floats) -> tuple[Floats, Floats]:
        violation = self.violation(constraints)
        return violation, np.where(violation > 0, 0.0, f)
