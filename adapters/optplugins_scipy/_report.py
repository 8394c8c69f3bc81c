"""The core's result in SciPy's fields and words."""

from enum import IntEnum

import numpy as np
from scipy.optimize import OptimizeResult

from optplugins import Result, Status
from optplugins._hosts import remarks_of


class Code(IntEnum):
    """The values of `status`. SciPy's own solvers use 99 for a stop by the callback."""

    SUCCESS = 0
    INFEASIBLE = 1
    NO_VALID_RESULT = 2
    ITERATION_LIMIT = 3
    UNBOUNDED = 4
    STOPPED = 99


def report(
    result: Result, n: int, reason: str | None = None, code: Code = Code.SUCCESS
) -> OptimizeResult:
    """`reason` and `code` describe a stop that the adapter decided on, not the core."""
    x = result.x
    if x is None:
        x = result.history.x[0] if len(result.history) else np.full(n, np.nan)
    if not result.feasible and code is not Code.STOPPED:
        code = Code.NO_VALID_RESULT if result.x is None else Code.INFEASIBLE
    elif result.status is Status.UNBOUNDED:
        code = Code.UNBOUNDED
    violation = abs(result.max_violation)  # never -0.0
    reported = OptimizeResult()
    reported.update(
        message=f"{_message(result, reason)} {remarks_of(result)}".rstrip(),
        success=code is Code.SUCCESS,
        status=int(code),
        fun=result.fun,
        fun_error=result.fun_error,
        x=x.copy(),
        maxcv=violation,
        constr_violation=violation,
        xl=np.array([minimum.x for minimum in result.minima]).reshape(-1, n),
        funl=np.array([minimum.fun for minimum in result.minima]),
        n_evals=result.n_evals,
        own_time=result.own_time,
    )
    return reported


def _message(result: Result, reason: str | None) -> str:
    if result.feasible:
        return reason or result.message.removesuffix(remarks_of(result)).rstrip()
    # The core's advice speaks of its own signs and options, which are not SciPy's.
    if result.x is None:
        problem = (
            f"There is no valid result: {result.n_failed} of {result.n_evals} evaluations failed "
            "(NaN, or an infinite objective). Check the functions and the bounds, or give a "
            "working design as x0."
        )
    else:
        problem = (
            f"No feasible point was found: the least violating one misses the constraints by "
            f"{result.max_violation:.3g}. Check their signs (type 'ineq' means fun(x) >= 0), "
            "allow more evaluations, or widen the bounds."
        )
    return f"{reason} {problem}" if reason else problem
