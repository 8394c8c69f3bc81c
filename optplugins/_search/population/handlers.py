"""Constraint handlers: the papers' own rules by which a population method compares two results."""

from abc import ABC, abstractmethod

import numpy as np

from optplugins._core.evaluations import Evaluation, Evaluations
from optplugins._core.ranking import Ranks, ranks_by
from optplugins._numerics.arrays import Bools, Floats
from optplugins._search.population.options import PopulationOptions

_PRINTED_WIDTH = 1e4  # b of the alpha-PSO paper's eq. (3), as in its experiments
_PENALTY_POWER = 2  # q of the ARPSO paper's eq. (26)
_LARGEST_EXPONENT = 700.0  # exp of a little more would overflow
_SMALLEST_SCALE = 1e-100  # keeps scaled violations finite


class Handler(ABC):
    """Ranks results. If `scaled`, each constraint is measured by its typical size."""

    def __init__(self, sample_size: int, *, scaled: bool) -> None:
        self.scaled = scaled
        self.scales: Floats | float = 1.0
        self.level = 0.0  # the violation that passes for feasible at present
        self._sample_size = sample_size
        self._sample = np.empty((0, 0))

    @property
    def calibrated(self) -> bool:
        return len(self._sample) >= self._sample_size

    @property
    def setting(self) -> tuple[float, int]:
        """Ranks stay valid for as long as this is the same."""
        return self.level, len(self._sample)

    def observe(self, evaluations: Evaluations) -> None:
        """Calibrate on the first valid results, a population's worth."""
        if self.calibrated or not evaluations.layout.n_constraints:
            return
        if len(new := evaluations.residuals[evaluations.valid]):
            self._sample = np.vstack((self._sample.reshape(-1, new.shape[1]), new))
            self._calibrate(self._sample, equalities=evaluations.layout.n_eq > 0)

    def advance(self, progress: float) -> None:  # noqa: B027
        """Follow the run, whose schedules go from 0 to 1."""

    def ranks(self, evaluations: Evaluations) -> Ranks:
        # Before the first valid result, even the number of constraints may be wrong.
        if not (evaluations.layout.n_constraints and np.count_nonzero(evaluations.valid)):
            return ranks_by(0.0, evaluations.f, evaluations)
        return ranks_by(*self._criteria(evaluations.f, evaluations.residuals), evaluations)

    def objectives(self, evaluations: Evaluations) -> Floats:
        """Each objective, as it counts among the valid rows whose ranks begin with 0."""
        if not evaluations.layout.n_constraints:
            return evaluations.objectives
        residuals = evaluations.residuals
        return np.column_stack([self._criteria(f, residuals)[1] for f in evaluations.objectives.T])

    def is_broken(self, evaluations: Evaluations) -> Bools:
        """Valid, but violating more than passes at present."""
        broken: Bools = evaluations.valid & (self.violation(evaluations.residuals) > self.level)
        return broken

    def violation(self, residuals: Floats) -> Floats:
        """The sum over the constraints, as in the RBF and ARPSO papers; 0 where all hold."""
        total: Floats = (np.maximum(residuals, 0.0) / self.scales).sum(axis=-1)
        return total

    @abstractmethod
    def needs_objective(self, point: Evaluation, rival: Evaluation) -> bool:
        """Whether the f of an infeasible point can matter against its member's best point."""

    @abstractmethod
    def _criteria(self, f: Floats, residuals: Floats) -> tuple[Floats, Floats]:
        """What decides first, and what decides where that is equal. A skipped f is NaN."""

    def _calibrate(self, sample: Floats, equalities: bool) -> None:
        if self.scaled:
            sizes = np.abs(sample)
            typical = np.median(sizes, axis=0)
            typical = np.where(typical > 0, typical, sizes.mean(axis=0))
            self.scales = np.where(typical > _SMALLEST_SCALE, typical, 1.0)


class Alpha(Handler):
    """Takahama and Sakai's comparison, eq. (3) to (5) of the alpha-PSO paper.

    The violation is 1 - mu and the level 1 - alpha. Stored that way round, a violation of 1e-13
    does not round to perfect satisfaction.
    """

    def __init__(self, sample_size: int, *, scaled: bool, power: float) -> None:
        super().__init__(sample_size, scaled=scaled)
        self.scales = _PRINTED_WIDTH
        self._power = power
        self._first_level = 0.0
        self._remaining = 1.0  # share of the first level; it stays down if the budget is raised

    def advance(self, progress: float) -> None:
        self._remaining = min(self._remaining, max(0.0, 1 - 2 * progress) ** self._power)
        self.level = self._first_level * self._remaining  # eq. (12)

    def violation(self, residuals: Floats) -> Floats:
        worst: Floats = (residuals / self.scales).max(axis=-1, initial=0.0)  # eq. (4)
        return worst if self.scaled else np.minimum(worst, 1.0)

    def needs_objective(self, point: Evaluation, rival: Evaluation) -> bool:
        if point.layout.n_eq and not self.calibrated:  # the level is not known yet
            return True
        violation = self.violation(point.residuals)
        tied = rival.valid and violation == self.violation(rival.residuals)
        return bool(violation <= self.level or tied or (violation == 1 and not self.scaled))

    def _criteria(self, f: Floats, residuals: Floats) -> tuple[Floats, Floats]:
        violation = self.violation(residuals)
        return violation * (violation > self.level), f  # eq. (5)

    def _calibrate(self, sample: Floats, equalities: bool) -> None:
        super()._calibrate(sample, equalities)
        if equalities:  # eq. (12): alpha(0) = (max mu + mean mu) / 2
            violation = self.violation(sample)
            typical = np.median(violation) if self.scaled else violation.mean()
            self._first_level = float(violation.min() + typical) / 2
            self.level = self._first_level * self._remaining


class Penalty(Handler):
    """F = f + (1 + |f|)^q * sum of exp(1 + g) over the violated constraints.

    Eq. (24), (26) and (27) of the ARPSO paper.
    """

    def needs_objective(self, point: Evaluation, rival: Evaluation) -> bool:
        return True

    def _criteria(self, f: Floats, residuals: Floats) -> tuple[Floats, Floats]:
        exponents = np.where(residuals > 0, 1 + residuals / self.scales, -np.inf)
        size = np.log1p(np.fmin(np.abs(f), 1e300))  # a skipped f counts as huge
        log_penalty = np.logaddexp.reduce(exponents, axis=1) + _PENALTY_POWER * size
        # A penalty too large for a float is compared by its logarithm.
        excess = np.maximum(log_penalty - _LARGEST_EXPONENT, 0.0)
        return excess, f + np.exp(np.minimum(log_penalty, _LARGEST_EXPONENT))


class Feasibility(Handler):
    """F = f where feasible, else f_max + the sum of violations: section 3.6 of the RBF paper.

    Ranking by the sum first gives the same order, and loses no digits to f_max.
    """

    def needs_objective(self, point: Evaluation, rival: Evaluation) -> bool:
        return False

    def _criteria(self, f: Floats, residuals: Floats) -> tuple[Floats, Floats]:
        violation = self.violation(residuals)
        return violation, np.where(violation > 0, 0.0, f)


def handler_for(options: PopulationOptions, size: int) -> Handler:
    scaled = options["scale_constraints"]
    if options["handler"] == "alpha":
        return Alpha(size, scaled=scaled, power=options["alpha_power"])
    return {"penalty": Penalty, "feasibility": Feasibility}[options["handler"]](size, scaled=scaled)
