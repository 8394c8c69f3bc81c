"""SciPy's styles of callback, told apart by their signatures."""

import inspect
from collections.abc import Callable
from typing import Any, TypeAlias

from scipy.optimize import OptimizeResult

from optplugins._hosts import brief

Callback: TypeAlias = Callable[..., Any]


def stops_minimize(callback: Callback, result: OptimizeResult) -> bool:
    """Call it as `minimize` would. Only in trust-constr's style does a returned True count."""
    try:
        if _takes_result(callback):
            callback(intermediate_result=result)
        elif _needs_two_arguments(callback):
            return bool(callback(result.x.copy(), result))
        else:
            callback(result.x.copy())
    except StopIteration:
        return True
    return False


def stops_evolution(callback: Callback, result: OptimizeResult) -> bool:
    """Call it as `differential_evolution` would."""
    try:
        if _takes_result(callback):
            return bool(callback(intermediate_result=result))
        return bool(callback(result.x.copy(), result.convergence))
    except StopIteration:
        return True


def check_callback(callback: object) -> None:
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, got {brief(callback)}")


def _parameters(callback: Callback) -> list[inspect.Parameter]:
    try:
        return list(inspect.signature(callback).parameters.values())
    except ValueError:  # some built-ins have no signature
        return []


def _takes_result(callback: Callback) -> bool:
    return [p.name for p in _parameters(callback)] == ["intermediate_result"]


def _needs_two_arguments(callback: Callback) -> bool:
    positional = [p for p in _parameters(callback) if p.kind <= p.POSITIONAL_OR_KEYWORD]
    return sum(p.default is p.empty for p in positional) == 2
