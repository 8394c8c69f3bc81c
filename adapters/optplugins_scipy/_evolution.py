"""`differential_evolution` with SciPy's signature, stopping rule and result."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from optplugins import DE, Batch, Minimum, Result, Status
from optplugins._hosts import (
    COMMON_DEFAULTS,
    LARGEST,
    ON_BOUND,
    Bools,
    Floats,
    Variable,
    Within,
    checked_number,
    largest_excess,
    population_of,
    unknown_name,
)
from optplugins_scipy._bounds import continuous, finite, variables_of, with_integers
from optplugins_scipy._callback import Callback, check_callback, stops_evolution
from optplugins_scipy._constraints import Constraints
from optplugins_scipy._de_arguments import (
    DEFAULT_MUTATION,
    DEFAULT_RECOMBINATION,
    DEFAULT_STRATEGY,
    first_population,
    generator,
    variation_options,
)
from optplugins_scipy._evaluator import Evaluator
from optplugins_scipy._objective import Objective
from optplugins_scipy._polish import Point, Polisher
from optplugins_scipy._report import Code, report
from optplugins_scipy._strategy import UserStrategy
from optplugins_scipy._warn import warn
from optplugins_scipy._workers import Mapper, mapper_of

_EQ_TOL = COMMON_DEFAULTS["eq_tol"]
_REMEMBERED = 50_000  # points; without a limit, a long run would fill the memory
_EPSILON = float(np.finfo(float).eps)
# The core works on arrays: an update after every single trial would cost far more time.
_UPDATES_PER_GENERATION = {"immediate": 3, "deferred": 1}
_REASONS = {
    Code.SUCCESS: "Optimization terminated successfully.",
    Code.ITERATION_LIMIT: "Maximum number of iterations has been exceeded.",
    Code.STOPPED: "callback function requested stop early",
}


def differential_evolution(
    func: Callable[..., Any],
    bounds: Any,
    args: Any = (),
    strategy: str | Callable[..., Any] = DEFAULT_STRATEGY,
    maxiter: int | None = 1000,
    popsize: int = 15,
    tol: float = 0.01,
    mutation: float | tuple[float, float] = DEFAULT_MUTATION,
    recombination: float = DEFAULT_RECOMBINATION,
    rng: Any = None,
    callback: Callback | None = None,
    disp: bool = False,
    polish: bool | Callable[..., Any] = True,
    init: str | ArrayLike = "latinhypercube",
    atol: float = 0,
    updating: str = "immediate",
    workers: int | Mapper = 1,
    constraints: Any = (),
    x0: ArrayLike | None = None,
    *,
    integrality: ArrayLike | None = None,
    vectorized: bool = False,
    seed: Any = None,
) -> OptimizeResult:
    """`scipy.optimize.differential_evolution`, run by `optplugins.DE`.

    The arguments and the result mean what they do in SciPy; one that cannot be honoured warns.
    With `strategy`, `mutation` and `recombination` all at their defaults, the tuned preset adapts
    them during the run. Constraints may also be dicts, and equalities hold within 1e-4.
    """
    check_callback(callback)
    if updating not in _UPDATES_PER_GENERATION:
        raise ValueError(unknown_name("updating", updating, _UPDATES_PER_GENERATION))
    if vectorized and workers != 1:
        warn("differential_evolution: the 'workers' keyword overrides the 'vectorized' keyword")
    elif vectorized and updating == "immediate":
        warn("differential_evolution: the 'vectorized' keyword implies updating='deferred'")
    updates = 1 if vectorized or workers != 1 else _UPDATES_PER_GENERATION[updating]
    generations = checked_number(
        "maxiter", 1000 if maxiter is None else maxiter, Within(0), whole=True
    )
    tol = checked_number("tol", tol, Within(), whole=False)
    atol = checked_number("atol", atol, Within(), whole=False)
    variables = with_integers(finite(variables_of(bounds)), integrality)
    random = generator(rng, seed)
    starts = first_population(variables, init, popsize, x0, random)
    opt = DE(
        variables,
        x0=starts,
        pop_size=len(starts),
        max_evals=(generations + 1) * len(starts),
        seed=random,
        handler="feasibility",
        restart=False,
        max_history=max(_REMEMBERED, 2 * len(starts)),
        updating="immediate" if updates > 1 else "deferred",
        **variation_options(strategy, mutation, recombination),
    )
    objective = Objective(func, () if args is None else tuple(args))
    parsed = Constraints(constraints, len(variables))
    with mapper_of(workers, objective) as mapper:
        evaluate = Evaluator(objective, parsed, mapper, vectorized and not mapper)
        own = UserStrategy(strategy, variables, random) if callable(strategy) else None
        evolution = _Evolution(opt, evaluate, variables, own, tol, atol)
        code = evolution.run(generations, math.ceil(len(starts) / updates), callback, disp)
        return evolution.finish(code, polish, disp)


class _Evolution:
    """A generation is as many evaluations as the population has members."""

    def __init__(
        self,
        opt: DE,
        evaluate: Evaluator,
        variables: list[Variable],
        strategy: UserStrategy | None,
        tol: float,
        atol: float,
    ) -> None:
        self._opt, self._evaluate, self._variables = opt, evaluate, variables
        self._strategy, self._tol, self._atol = strategy, tol, atol
        self._nit = 0

    def run(self, generations: int, step: int, callback: Callback | None, disp: bool) -> Code:
        opt = self._opt
        self._tell(opt.ask())
        size = len(self._members()[1])
        while self._nit < generations and not opt.done:
            self._nit += 1
            for start in range(0, size, step):
                self._tell(opt.ask(min(step, size - start)))
            spread, level = _spread_and_level(*self._members())
            if disp:
                print(f"differential_evolution step {self._nit}: f(x)= {_energy(opt.result())}")
            if callback is not None:
                progress = self._report(opt.result(), "in progress", Code.SUCCESS)
                progress["convergence"] = self._tol / (spread / (level + _EPSILON) + _EPSILON)
                if stops_evolution(callback, progress):
                    return Code.STOPPED
            if spread <= self._atol + self._tol * level:
                return Code.SUCCESS
        return Code.SUCCESS if opt.result().status is Status.EXHAUSTED else Code.ITERATION_LIMIT

    def finish(self, code: Code, polish: bool | Callable[..., Any], disp: bool) -> OptimizeResult:
        result = self._opt.result()
        if not polish or result.x is None or not continuous(self._variables).any():
            return self._report(result, _REASONS[code], code)
        if disp and not callable(polish):
            solver = "SLSQP" if self._evaluate.constraints else "L-BFGS-B"
            print(f"Polishing solution with {solver!r}")
        start = Point(result.x, result.fun, result.g, result.h)
        polisher = Polisher(self._evaluate, self._variables, start, _EQ_TOL)
        polisher.run(polish)
        final = self._report(_moved(result, polisher.best), _REASONS[code], code)
        if polisher.best is not start and polisher.jac is not None:
            final["jac"] = polisher.jac
        return final

    def _tell(self, batch: Batch) -> None:
        if batch and self._strategy is not None and self._nit:
            x = self._strategy.designs(self._opt, batch)
            self._opt.tell(batch, *self._evaluate(x, _feasible), x=x)
        elif batch:
            self._opt.tell(batch, *self._evaluate(batch.x, _feasible))

    def _members(self) -> tuple[Floats, Floats]:
        """The population in the unit cube, and its energies: infinite where infeasible."""
        members, _ = population_of(self._opt)
        return members.u, np.where(members.feasible, members.f, np.inf)

    def _report(self, result: Result, reason: str, code: Code) -> OptimizeResult:
        reported = report(result, len(self._variables), reason, code)
        u, energies = self._members()
        order = np.argsort(energies, kind="stable")
        population, energies = population_of(self._opt)[1].decode(u[order]), energies[order]
        population[0], energies[0] = reported.x, _energy(result)
        reported.update(
            message=reported.message.partition(f" {ON_BOUND}")[0],  # scripts compare SciPy's words
            fun=_energy(result),
            nit=self._nit,
            nfev=self._evaluate.nfev,
            population=population,
            population_energies=energies,
        )
        if self._evaluate.constraints and result.x is not None:
            reported["constr"] = self._evaluate.constraints.violations(result.g, result.h)
            if not result.feasible:
                reported["message"] += f" MAXCV = {reported.maxcv}"
        return reported


def _feasible(g: Floats, h: Floats) -> Bools:
    """Where the objective is called. Scripts rely on SciPy calling it nowhere else."""
    feasible: Bools = largest_excess(g, h, 0.0, _EQ_TOL) == 0
    return feasible


def _energy(result: Result) -> float:
    """SciPy gives a point whose objective is unknown the value infinity."""
    return math.inf if math.isnan(result.fun) else result.fun


def _spread_and_level(u: Floats, energies: Floats) -> tuple[float, float]:
    """Members that differ by rounding alone have no spread, even where the minimum is 0."""
    if not (np.abs(energies) < LARGEST).all():  # clipped values would look alike
        return math.inf, 0.0
    met = np.ptp(u, axis=0).max() <= 8 * _EPSILON
    return 0.0 if met else float(energies.std()), abs(float(energies.mean()))


def _moved(result: Result, point: Point) -> Result:
    feasible = point.excess(_EQ_TOL) == 0
    return replace(
        result,
        x=point.x,
        fun=point.f,
        g=point.g,
        h=point.h,
        max_violation=point.excess(0.0),
        feasible=feasible,
        minima=[Minimum(point.x, point.f)] if feasible else [],
    )
