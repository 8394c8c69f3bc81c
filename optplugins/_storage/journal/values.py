"""Variables and users' own values as JSON."""

from typing import Any

import numpy as np

from optplugins._numerics.messages import brief
from optplugins._space.linear import LinearSystem
from optplugins._space.variables import Choice, Integer, Real, Variable


def linear_to_json(linear: LinearSystem | None) -> dict[str, Any] | None:
    return linear and {name: part.tolist() for name, part in linear._asdict().items()}


def linear_from_json(data: dict[str, Any] | None) -> LinearSystem | None:
    return LinearSystem(*map(np.array, data.values())) if data else None


def variables_to_json(variables: dict[str, Variable]) -> list[dict[str, Any]]:
    return [{"name": name, **_fields(name, variable)} for name, variable in variables.items()]


def variables_from_json(entries: list[dict[str, Any]]) -> dict[str, Variable]:
    return {fields["name"]: _variable(fields) for fields in entries}


def _fields(name: str, variable: Variable) -> dict[str, Any]:
    if isinstance(variable, Choice):
        values = to_json(f"variable {brief(name)}", list(variable.values))
        return {"type": "choice", "values": values}
    given = {field: value for field, value in vars(variable).items() if value is not None}
    kind = "integer" if isinstance(variable, Integer) else "real"
    return {"type": kind, **given, "log": bool(variable.log)}


def _variable(fields: dict[str, Any]) -> Variable:
    if fields["type"] == "choice":
        return Choice(from_json(fields["values"]))
    kind = Integer if fields["type"] == "integer" else Real
    return kind(**{name: value for name, value in fields.items() if name not in ("name", "type")})


def to_json(owner: str, value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or type(value) in (bool, int, float, str):
        return value
    if type(value) is list:
        return [to_json(owner, item) for item in value]
    if type(value) is tuple:
        return {"tuple": to_json(owner, list(value))}
    if type(value) is dict:
        return {"dict": [to_json(owner, list(item)) for item in value.items()]}
    raise ValueError(
        f"a journal cannot store the value {brief(value)} of {owner}: it keeps numbers, text, "
        "True, False and None, and lists, tuples and dicts of these. Use a name in its place"
    )


def from_json(value: Any) -> Any:
    if isinstance(value, list):
        return [from_json(item) for item in value]
    if isinstance(value, dict):
        ((kind, items),) = value.items()
        return {"tuple": tuple, "dict": dict}[kind](from_json(items))
    return value
