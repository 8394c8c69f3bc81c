"""The log's first event: which problem is solved, and how."""

import json
import os
from collections.abc import Collection
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from optplugins._core.algorithm import Algorithm
from optplugins._core.options import COMMON_DEFAULTS
from optplugins._core.study import Study
from optplugins._space.space import Space
from optplugins._space.variables import Choice, Integer, Real, Variable

STOPPING_RULES = ("target", "patience", "max_time")


@dataclass(frozen=True)
class DescribedPath:
    """A value for `journal=` that adds JSON facts about the problem, which must stay the same."""

    path: str | os.PathLike[str]
    description: dict[str, Any]

    def __fspath__(self) -> str:
        return os.fspath(self.path)


@dataclass(frozen=True)
class Header:
    method: str
    space: Space
    options: dict[str, Any]
    description: dict[str, Any] | None

    def to_json(self) -> str:
        options = {**self.options, "x0": self.options["x0"].tolist()}
        return json.dumps(
            {
                "method": self.method,
                "variables": [_variable_to_json(*item) for item in self.space.variables.items()],
                "options": {name: _to_json(name, value) for name, value in options.items()},
                "description": self.description,
            }
        )

    @classmethod
    def from_json(cls, text: str) -> "Header":
        data = json.loads(text)
        space = Space({fields["name"]: _variable_from_json(fields) for fields in data["variables"]})
        options = {name: _from_json(value) for name, value in data["options"].items()}
        options["x0"] = space.designs("x0", options["x0"])
        return cls(data["method"], space, options, data["description"])

    def new_study(self, method: type[Algorithm[Any]], **overrides: Any) -> Study:
        return Study(method, self.space, {**self._options_for(method), **overrides})

    def conflict(
        self, wanted: "Header", given: Collection[str], method: type[Algorithm[Any]]
    ) -> str | None:
        """What keeps this study from being resumed as `wanted`, whose `given` options count."""
        old, new = self.space.variables, wanted.space.variables
        pairs: list[tuple[str, Any, Any]] = [
            ("the method", self.method, wanted.method),
            ("the list of variables", list(old), list(new)),
            *((f"variable {name!r}", old[name], new.get(name)) for name in old),
        ]
        if wanted.description is not None:
            stored = self.description or {}
            names = {**stored, **wanted.description}
            pairs += [(name, stored.get(name), wanted.description.get(name)) for name in names]
        options = self._options_for(method)
        pairs += [
            (name, _listed(options.get(name)), _listed(wanted.options[name]))
            for name in given
            if name not in ("max_evals", *STOPPING_RULES)
        ]
        for label, there, here in pairs:
            if there != here:
                return f"{label} is {there!r:.300} there, but {here!r:.300} here"
        return None

    def _options_for(self, method: type[Algorithm[Any]]) -> dict[str, Any]:
        # An option that is younger than the journal takes its default.
        return {**COMMON_DEFAULTS, **method.presets[self.options["preset"]], **self.options}


def _listed(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) else value


def _variable_to_json(name: str, variable: Variable) -> dict[str, Any]:
    if isinstance(variable, Choice):
        values = _to_json(f"variable {name!r}", list(variable.values))
        return {"name": name, "type": "choice", "values": values}
    kind = "integer" if isinstance(variable, Integer) else "real"
    return {"name": name, "type": kind, **asdict(variable), "log": bool(variable.log)}


def _variable_from_json(fields: dict[str, Any]) -> Variable:
    if fields["type"] == "choice":
        return Choice(_from_json(fields["values"]))
    kind = Integer if fields["type"] == "integer" else Real
    return kind(fields["lo"], fields["hi"], fields["log"])


def _to_json(owner: str, value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or type(value) in (bool, int, float, str):
        return value
    if type(value) is list:
        return [_to_json(owner, item) for item in value]
    if type(value) is tuple:
        return {"tuple": _to_json(owner, list(value))}
    if type(value) is dict:
        return {"dict": [_to_json(owner, list(item)) for item in value.items()]}
    raise ValueError(
        f"a journal cannot store the value {value!r:.200} of {owner}: it keeps numbers, text, "
        "True, False and None, and lists, tuples and dicts of these. Use a name in its place"
    )


def _from_json(value: Any) -> Any:
    if isinstance(value, list):
        return [_from_json(item) for item in value]
    if isinstance(value, dict):
        ((kind, items),) = value.items()
        return {"tuple": tuple, "dict": dict}[kind](_from_json(items))
    return value
