"""The limits that a pymoo termination sets, however deeply they are nested."""

import math
from collections.abc import Callable
from typing import Any

from pymoo.core.termination import TerminateIfAll


def evaluation_limit(termination: Any, generation_size: float, spent_elsewhere: int) -> float:
    """The evaluations after which the run ends; inf if only time or tolerances can end it."""

    def of_criterion(criterion: Any) -> float:
        return min(
            _number(criterion, "n_max_evals") - spent_elsewhere,
            _number(criterion, "n_max_gen") * generation_size,
        )

    return _limit(termination, of_criterion)


def time_limit(termination: Any) -> float:
    return _limit(termination, lambda criterion: _number(criterion, "max_time"))


def _limit(termination: Any, of_criterion: Callable[[Any], float]) -> float:
    parts = [*getattr(termination, "criteria", ()), *getattr(termination, "terminations", ())]
    if hasattr(termination, "termination"):
        parts.append(termination.termination)
    if not parts:
        return of_criterion(termination)
    combine = max if isinstance(termination, TerminateIfAll) else min
    return combine(_limit(part, of_criterion) for part in parts)


def _number(criterion: Any, name: str) -> float:
    value = getattr(criterion, name, None)
    return math.inf if value is None else float(value)
