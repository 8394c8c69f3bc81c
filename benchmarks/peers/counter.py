"""The outside counter, through which every solver evaluates."""

import math
import time
from collections.abc import Callable

import numpy as np

from .problem import Array, Outputs, Problem, stream

INEQ_TOL = 1e-6
EQ_TOL = 1e-4
FAILURE_RATE = 0.2
REGION_GAP = 0.01  # from the optimum to the failing half-space, in the unit cube


class Finished(BaseException):
    """The budget is spent or the last target is hit. No solver's `except Exception` stops it."""


class Counter:
    """Counts distinct points in order and records each improvement of the best feasible f.

    A failed call costs an evaluation and returns NaN outputs; trying it again costs another. So
    does each repeat of a noisy problem, on which only the solver's `answer` is recorded.
    """

    def __init__(
        self,
        problem: Problem,
        budget: int,
        fails: Callable[[Array], bool] | None = None,
        *,
        whole_budget: bool = False,
        seed: int = 0,
    ) -> None:
        self.problem = problem
        self.budget = budget
        self.n_evals = 0
        self.trace: list[tuple[int, float]] = []  # (evaluation, f - optimum)
        self.cpu_seconds = 0.0  # spent in here, and so not by the solver
        self._fails = fails
        self._enough = problem.targets[-1] if problem.targets and not whole_budget else -math.inf
        self._noise = stream(problem.name, seed, "noise")
        self._best = math.inf
        self._seen: dict[bytes, tuple[float, Array, Array]] = {}

    def point(self, x: Array) -> tuple[float, Array, Array]:
        """The outputs at one point."""
        key = _key(x)
        if key in self._seen:
            return self._seen[key]
        f, g, h = self.rows(x[None])
        return float(f[0]), g[0], h[0]

    def rows(self, x: Array) -> Outputs:
        """The outputs at each row, computed at once and counted one by one."""
        start = time.process_time()
        try:
            return self._count(x)
        finally:
            self.cpu_seconds += time.process_time() - start

    def answer(self, x: Array) -> None:
        """The point that the solver would return now. Under noise it is judged on its true f."""
        if self.problem.noise:
            true = float(self.problem.evaluate(x[None])[0][0])
            self.trace = [(self.n_evals, true - self.problem.optimum)]

    def _count(self, x: Array) -> Outputs:
        problem = self.problem
        if not ((x >= problem.lower) & (x <= problem.upper)).all():
            raise ValueError(f"a point outside the bounds of {problem.name} was asked for")
        with np.errstate(all="ignore"):
            f, g, h = problem.evaluate(x)
        if problem.noise:
            if self.n_evals + len(x) > self.budget:
                raise Finished
            self.n_evals += len(x)
            return f + self._noise.normal(0.0, problem.noise, len(x)), g, h
        feasible = (g <= INEQ_TOL).all(axis=1) & (np.abs(h) <= EQ_TOL).all(axis=1)
        errors = np.where(feasible & np.isfinite(f), f - problem.optimum, math.inf)
        if problem.digits is not None:
            f, g, h = (_printed(values, problem.digits) for values in (f, g, h))
        for i, error in enumerate(errors.tolist()):
            key = _key(x[i])
            if key in self._seen:
                continue
            if self._fails is not None and self._fails(x[i]):
                f[i] = g[i] = h[i] = math.nan
                self._record(math.inf)
            else:
                self._seen[key] = float(f[i]), g[i], h[i]
                self._record(error)
        return f, g, h

    def _record(self, error: float) -> None:
        self.n_evals += 1
        if error < self._best:
            self._best = error
            self.trace.append((self.n_evals, error))
        if self.n_evals >= self.budget or self._best <= self._enough:
            raise Finished


def _key(x: Array) -> bytes:
    return (x + 0.0).tobytes()  # adding zero turns -0.0 into 0.0


def _printed(values: Array, digits: int) -> Array:
    rounded = [float(f"{value:.{digits}g}") for value in values.ravel().tolist()]
    return np.array(rounded).reshape(values.shape)


def random_failures(problem: Problem, seed: int) -> Callable[[Array], bool]:
    """Each call fails with the same chance, wherever it is."""
    rng = stream(problem.name, seed)
    return lambda x: rng.random() < FAILURE_RATE


def region_failures(problem: Problem, seed: int) -> Callable[[Array], bool]:
    """Every call fails in a half-space that begins just beside the optimum.

    Its edge is random but parallel to the line from the optimum to the middle of the box, so
    nearly half of the box fails even when the optimum lies in a corner.
    """
    if problem.solution is None:
        raise ValueError(f"--failures region needs the place of the optimum of {problem.name}")
    width = problem.upper - problem.lower
    inward = 0.5 - (problem.solution - problem.lower) / width
    normal = stream(problem.name, seed).standard_normal(problem.n)
    if inward.any():
        normal -= inward * (normal @ inward) / (inward @ inward)
    normal /= np.linalg.norm(normal)
    return lambda x: bool((x - problem.solution) / width @ normal > REGION_GAP)


FAILURES = {"random": random_failures, "region": region_failures}
