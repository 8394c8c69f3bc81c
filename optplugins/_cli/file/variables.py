"""The table [variables]."""

import math
import re
from collections.abc import Iterable
from typing import Any

from optplugins._cli.file.toml import flag, number, table
from optplugins._cli.text import spelled
from optplugins._space.variables import Choice, Integer, Real, Variable

_RANGE_KEYS = ("low", "high", "integer", "log", "step", "scale")


def variable(where: str, given: Any) -> Variable:
    fields = table(where, given, (*_RANGE_KEYS, "values"))
    if "values" in fields:
        if len(fields) > 1:
            raise ValueError(f"{where}: values cannot be combined with {', '.join(_RANGE_KEYS)}")
        return _choice(f"{where}.values", fields["values"])
    low, high = (_side(where, fields, *side) for side in (("low", -math.inf), ("high", math.inf)))
    integer, log = (flag(f"{where}.{key}", fields.get(key, False)) for key in ("integer", "log"))
    sizes = {
        key: number(f"{where}.{key}", fields[key]) for key in fields.keys() & {"step", "scale"}
    }
    if low > high:
        raise ValueError(f"{where}: low = {low:g} is above high = {high:g}")
    if log and low <= 0:
        raise ValueError(f"{where}: log = true needs low above 0, got {low:g}")
    if integer and "step" in sizes:
        raise ValueError(f"{where}: give step or integer = true, not both")
    try:
        return (Integer if integer else Real)(low, high, log, **sizes)
    except ValueError as error:
        raise ValueError(f"{where}: {error}") from None


def _side(where: str, fields: dict[str, Any], key: str, missing: float) -> float:
    bound: float = fields.get(key, missing)
    if bound != missing:
        number(f"{where}.{key}", bound)
    return bound  # as written: a float could not hold every whole number


def check_open_sides(variables: dict[str, Variable]) -> None:
    for name, one in variables.items():
        if not isinstance(one, Choice) and one.scale is None:
            for key, bound in {"low": one.lo, "high": one.hi}.items():
                if math.isinf(bound):
                    raise ValueError(
                        f"variables.{name} lacks {key}: give low and high, or values. To do "
                        "without a bound, give x0, or scale as the size of a first step"
                    )


def _choice(where: str, values: Any) -> Choice:
    if not isinstance(values, list) or not values:
        raise ValueError(f"{where} must be a list like [1, 2.5] or ['a', 'b'], got {values!r:.100}")
    for value in values:
        if not isinstance(value, str | bool):
            number(f"each of {where} that is not text", value)
        elif re.search("[\0\r]", spelled(value)):
            raise ValueError(f"{where} cannot hold a zero byte or a carriage return")
    if min(len(set(values)), len(set(map(spelled, values)))) < len(values):
        raise ValueError(f"{where} must differ from each other, got {values!r:.100}")
    return Choice(values)


def check_numeric(names: Iterable[str], variables: dict[str, Variable]) -> None:
    """A switch counts as 0 or 1."""
    for name in names:
        one = variables.get(name)
        if isinstance(one, Choice) and any(isinstance(value, str) for value in one.values):
            raise ValueError(f"the values of variable {name!r} are not numbers")
