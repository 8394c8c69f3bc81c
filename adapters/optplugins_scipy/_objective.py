"""The user's objective, with its arguments and SciPy's rules for what it may return."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from optplugins._hosts import Floats, as_floats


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
        return objective_values(self.fun(x.T.copy(), *self.args), len(x))


def objective_values(returned: Any, count: int) -> Floats:
    values = as_floats("the objective's value", returned)
    if values.size != count or values.squeeze().ndim > 1:
        raise ValueError(
            f"the objective must return one scalar for each of {count} point(s), got shape "
            f"{values.shape}; several objectives are not supported"
        )
    return values.ravel()
