"""What a run leaves behind, and the score of a set of runs."""

import math
import statistics
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Run:
    """Budgets here are in evaluations per (n + 1)."""

    problem: str
    n: int
    budget: int
    targets: tuple[float, ...]
    trace: list[tuple[int, float]]  # (evaluation, f - optimum) at each feasible improvement
    n_evals: int
    cpu_seconds: float  # the solver's own, without the evaluations
    optimum: float = 0.0

    def share(self, budget: int) -> float:
        """Of the targets, that was reached; without targets, of the (negative) optimum."""
        if not self.targets:
            return max(0.0, 1 + self.error(budget) / self.optimum)
        return sum(hit is not None for hit in self.hits(budget)) / len(self.targets)

    def hits(self, budget: int) -> list[int | None]:
        """The evaluation that first reached each target within the budget, or None."""
        trace = self._within(budget)
        return [
            next((count for count, error in trace if error <= target), None)
            for target in self.targets
        ]

    def error(self, budget: int) -> float:
        """The best feasible f - optimum within the budget; infinite if nothing was feasible."""
        return min((error for _, error in self._within(budget)), default=math.inf)

    def _within(self, budget: int) -> list[tuple[int, float]]:
        return [step for step in self.trace if step[0] <= budget * (self.n + 1)]


def score(runs: Iterable[Run], budget: int) -> float:
    """The share of (problem, seed, target) triples reached within the budget."""
    return statistics.fmean(run.share(budget) for run in runs)
