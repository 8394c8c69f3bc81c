"""The ask/tell loop behind `minimize`, counted in SciPy's iterations."""

import math
from collections.abc import Iterator
from itertools import islice

from scipy.optimize import OptimizeResult

from optplugins import Optimizer, Result, Trial
from optplugins._hosts import pending_inside
from optplugins_scipy._callback import Callback, stops_minimize
from optplugins_scipy._constraints import Constraints
from optplugins_scipy._objective import Objective
from optplugins_scipy._report import Code, report

_ITERATIONS_PER_DIGIT = 10


class MinimizeLoop:
    """An iteration has as many points as the method's first batch, and at least a gradient's n + 1.

    Later batches are no measure: they can be single points, such as the steps of a repair.
    """

    def __init__(
        self, opt: Optimizer, objective: Objective, constraints: Constraints, n: int
    ) -> None:
        self._opt, self._objective, self._constraints, self._n = opt, objective, constraints, n
        self._nfev = self._nit = 0

    def run(
        self, maxiter: int | None, tol: float | None, callback: Callback | None
    ) -> OptimizeResult:
        opt, trials = self._opt, self._trials()
        size = max(self._n + 1, len(pending_inside(opt) or opt.ask()))
        if maxiter == 0:  # SciPy's solvers still evaluate the starting point
            self._iterate(trials, 1)
        elif maxiter is not None:  # schedules follow the budget, so they must know of this limit
            opt.max_evals = min(opt.max_evals, opt.n_evals + maxiter * size)
        stall = _Stall(tol) if tol else None
        while self._nit != maxiter and self._iterate(trials, size):
            self._nit += 1
            if callback is not None and stops_minimize(callback, self._report("In progress.")):
                return self._report("`callback` raised `StopIteration`.", Code.STOPPED)
            if stall and stall.reached(opt.result(), self._nit):
                return self._report(f"The best value has stopped improving by more than {tol=}.")
        if self._nit == maxiter:
            return self._report("The maximum number of iterations (maxiter) was reached.")
        return self._report()

    def _trials(self) -> Iterator[Trial]:
        opt = self._opt
        while not opt.done:
            for trial in opt.pending or opt.ask():  # a resumed journal may have some pending
                yield trial
                if opt.done:
                    return

    def _iterate(self, trials: Iterator[Trial], size: int) -> bool:
        """Whether there was anything left to evaluate."""
        before = self._opt.n_evals
        # One tell per point, so that a journal loses nothing and a target stops at once.
        for trial in islice(trials, size):
            self._evaluate(trial)
        return self._opt.n_evals > before

    def _evaluate(self, trial: Trial) -> None:
        g, h = self._constraints.at(trial.x)
        f = None
        if not self._constraints or self._opt.needs_objective(trial, g, h):
            self._nfev += 1
            f = self._objective(trial.x)
        self._opt.tell(trial, f, g, h)

    def _report(self, reason: str | None = None, code: Code = Code.SUCCESS) -> OptimizeResult:
        result = report(self._opt.result(), self._n, reason, code)
        result.update(nit=self._nit, nfev=self._nfev, njev=0)
        return result


class _Stall:
    """The meaning of `tol`. A global search pauses between gains, so a stall must be long."""

    def __init__(self, tol: float) -> None:
        self._tol = tol
        self._shortest = _ITERATIONS_PER_DIGIT * max(1.0, -math.log10(tol))
        self._value, self._since = math.inf, 0

    def reached(self, result: Result, nit: int) -> bool:
        if not result.feasible:
            return False
        if result.fun < self._value - self._tol:
            self._value, self._since = result.fun, nit
        return nit - self._since >= max(self._shortest, self._since)
