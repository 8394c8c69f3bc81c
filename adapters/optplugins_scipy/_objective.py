"""The user's objective, with its arguments and SciPy's rules for what it may return."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from optplugins._hosts import Floats, as_floats


class WrongShapeError(ValueError, RuntimeError):
    """SciPy's `minimize` raises the first for this, and its `differential_evolution` the second."""


@dataclass(frozen=True)
class Objective:
    """Can be pickled, and so sent to workers, whenever `fun` and `args` can."""

    fun: Callable[..., Any]
    args: tuple[Any, ...]

    def __call__(self, x: Floats) -> float:
        value = self.fun(x.copy(), *self.args)
        return value if isinstance(value, float) else float(objective_values(value, 1)[0])

    def at_rows(self, x: Floats) -> Floats:
        """One call of a vectorized objective, which takes the points as columns."""
        return objective_values(self.fun(x.T.copy(), *self.args), len(x), is_vectorized=True)


def objective_values(returned: Any, count: int, is_vectorized: bool = False) -> Floats:
    values = as_floats("the objective's value", returned)
    if values.size != count or values.squeeze().ndim > 1:
        rule = "func(x, *args) must return a scalar value"  # SciPy's words, which scripts match
        if is_vectorized:
            rule = f"The vectorized function must return one scalar for each of {count} point(s)"
        raise WrongShapeError(
            f"{rule}, but the objective returned shape {values.shape}; "
            "several objectives are not supported"
        )
    return values.ravel()
