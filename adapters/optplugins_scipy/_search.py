"""The ask/tell loop behind `minimize`, counted in SciPy's iterations."""

import math

from scipy.optimize import OptimizeResult

from optplugins import Optimizer, Result, Trial
from optplugins_scipy._callback import Callback, stops_minimize
from optplugins_scipy._constraints import Constraints
from optplugins_scipy._objective import Objective
from optplugins_scipy._report import Code, report

_ITERATIONS_PER_DIGIT = 10


class Search:
    """An iteration is as many of the method's batches as hold n + 1 points, a gradient's cost."""

    def __init__(
        self, opt: Optimizer, objective: Objective, constraints: Constraints, n: int
    ) -> None:
        self._opt, self._objective, self._constraints, self._n = opt, objective, constraints, n
        self._budget, self._spent_before = opt.max_evals, opt.n_evals
        self._nfev = self._nit = 0

    def run(
        self, maxiter: int | None, tol: float | None, callback: Callback | None
    ) -> OptimizeResult:
        stall = _Stall(tol) if tol else None
        while self._nit != maxiter and self._iterate():
            self._nit += 1
            if maxiter is not None:
                self._fit_budget(maxiter)
            if callback is not None and stops_minimize(callback, self._report("In progress.")):
                return self._report("`callback` raised `StopIteration`.", Code.STOPPED)
            if stall and stall.reached(self._opt.result(), self._nit):
                return self._report(f"The best value has stopped improving by more than {tol=}.")
        if maxiter == 0:  # SciPy's solvers still evaluate the starting point
            for trial in self._opt.ask(1):
                self._evaluate(trial)
        if self._nit == maxiter:
            return self._report("The maximum number of iterations (maxiter) was reached.")
        return self._report()

    def _iterate(self) -> bool:
        """Whether there was anything left to evaluate."""
        opt, start = self._opt, self._opt.n_evals
        while opt.n_evals - start <= self._n and not opt.done:
            # One tell per point, so that a journal loses nothing and a target stops at once.
            for trial in opt.pending or opt.ask():  # a resumed journal may have some pending
                self._evaluate(trial)
                if opt.done:
                    break
        return opt.n_evals > start

    def _evaluate(self, trial: Trial) -> None:
        g, h = self._constraints.at(trial.x)
        f = None
        if not self._constraints or self._opt.needs_objective(trial, g, h):
            self._nfev += 1
            f = self._objective(trial.x)
        self._opt.tell(trial, f, g, h)

    def _fit_budget(self, maxiter: int) -> None:
        """Schedules follow the budget, so make it what `maxiter` iterations will take."""
        opt = self._opt
        expected = math.ceil((opt.n_evals - self._spent_before) * maxiter / self._nit)
        budget = min(self._budget, self._spent_before + expected)
        if budget != opt.max_evals and self._nit < maxiter and not opt.pending:
            opt.max_evals = budget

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
