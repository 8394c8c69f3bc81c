"""`minimize`, and a callable for SciPy's `method=` for each entry of the registry."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from optplugins import Optimizer
from optplugins._hosts import (
    MOST_LINEAR_VARIABLES,
    REGISTRY,
    as_floats,
    brief,
    method_class,
    method_name,
    options_type,
)
from optplugins_scipy._bounds import checked_start, made_valid, variables_of
from optplugins_scipy._callback import Callback, check_callback
from optplugins_scipy._constraints import Constraints
from optplugins_scipy._loop import MinimizeLoop
from optplugins_scipy._objective import Objective
from optplugins_scipy._options import settings_of
from optplugins_scipy._warn import warn

# The result is an OptimizeResult, but for `method=` SciPy's stubs demand a private subclass of it.
Method: TypeAlias = Callable[..., Any]

_METHOD_DOC = """{summary}

Pass it as `method=` to `scipy.optimize.minimize`. `options` takes `maxfev`, `maxiter`,
`ftol`, `seed` or `rng`, `disp`, and every option of `optplugins.{cls}`.
"""


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike | None = None,
    args: Any = (),
    method: str | Method | None = "auto",
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callback | None = None,
    options: Mapping[str, Any] | None = None,
) -> OptimizeResult:
    """`scipy.optimize.minimize` with the methods of optplugins; it needs `x0` or finite `bounds`.

    `method` is one of `optplugins.METHODS` or its callable from this package. `options` takes
    `maxfev` (a hard limit), `maxiter`, `ftol`, `seed` or `rng`, `disp`, and every option of the
    method. The result is the best feasible point evaluated, else the least violating one.
    """
    if method is None or isinstance(method, str):
        name = "auto" if method is None else method.lower().replace("_", "-")
        method = METHODS[_attribute(method_class(name))]
    if not callable(method):
        raise TypeError(f"method must be a name or a callable, got {brief(method)}")
    result: OptimizeResult = method(
        (lambda x, *extra: fun(x, *extra)[0]) if jac is True else fun,
        x0,
        args=args,
        jac=jac if jac is True or callable(jac) else None,
        hess=hess,
        hessp=hessp,
        bounds=bounds,
        constraints=constraints,
        callback=callback,
        **{"tol": tol, **(options or {})},
    )
    return result


def _attribute(cls: type[Optimizer]) -> str:
    return method_name(cls).replace("-", "_")


def _scipy_method(cls: type[Optimizer]) -> Method:
    def method(
        fun: Callable[..., Any],
        x0: ArrayLike | None = None,
        args: Any = (),
        *,
        jac: Any = None,
        hess: Any = None,
        hessp: Any = None,
        bounds: Any = None,
        constraints: Any = (),
        callback: Callback | None = None,
        **options: Any,
    ) -> OptimizeResult:
        for name, derivative in {"jac": jac, "hess": hess, "hessp": hessp}.items():
            if derivative is not None:
                warn(
                    f"Method {method_name(cls)} does not use derivatives ({name}).", RuntimeWarning
                )
        objective = Objective(fun, args if isinstance(args, tuple) else (args,))
        return _solve(cls, objective, x0, bounds, constraints, callback, options)

    # Pickle finds a function by its module and name.
    method.__module__ = "optplugins_scipy"
    method.__name__ = method.__qualname__ = _attribute(cls)
    method.__doc__ = _METHOD_DOC.format(summary=cls.__doc__, cls=cls.__name__)
    return method


def _solve(
    cls: type[Optimizer],
    objective: Objective,
    x0: ArrayLike | None,
    bounds: Any,
    constraints: Any,
    callback: Callback | None,
    options: Mapping[str, Any],
) -> OptimizeResult:
    check_callback(callback)
    settings = settings_of(options_type(cls), options)
    variables = variables_of(bounds, None if x0 is None else as_floats("x0", x0).size)
    n = len(variables)
    parsed = Constraints(constraints, n, keeps_linear=n <= MOST_LINEAR_VARIABLES)
    own = settings.core.get("linear", [])
    linear = [*parsed.linear, *(own if isinstance(own, list | tuple) else [own])] or None
    start = None if x0 is None else made_valid(checked_start(x0, variables), variables, linear)
    opt = cls(variables, **{**settings.core, "x0": start, "linear": linear})
    result = MinimizeLoop(opt, objective, parsed, n).run(settings.maxiter, settings.tol, callback)
    if settings.disp:
        print(result.message)
        print(f"    Current function value: {result.fun}")
        print(f"    Constraint violation: {result.maxcv}")
        print(f"    Iterations: {result.nit}")
        print(f"    Function evaluations: {result.nfev}")
    return result


METHODS: dict[str, Method] = {_attribute(cls): _scipy_method(cls) for cls in REGISTRY.values()}
