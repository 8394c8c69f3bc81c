"""The log's first event: which problem is solved, and how."""

import json
import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from optplugins._core.algorithm import Algorithm
from optplugins._core.options import COMMON_DEFAULTS
from optplugins._core.study import Study
from optplugins._numerics.messages import brief
from optplugins._space.designs import parse_designs
from optplugins._space.domain import Domain
from optplugins._space.variables import Variable
from optplugins._storage.journal.values import (
    from_json,
    linear_from_json,
    linear_to_json,
    to_json,
    variables_from_json,
    variables_to_json,
)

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
    domain: Domain
    options: dict[str, Any]
    description: dict[str, Any] | None

    def to_json(self) -> str:
        options = {**self.options, "x0": self.options["x0"].tolist()}
        return json.dumps(
            {
                "method": self.method,
                "variables": variables_to_json(self.domain.variables),
                "linear": linear_to_json(self.domain.linear),
                "options": {name: to_json(name, value) for name, value in options.items()},
                "description": self.description,
            }
        )

    @classmethod
    def from_json(cls, text: str) -> "Header":
        data = json.loads(text)
        linear = linear_from_json(data.get("linear"))
        domain = Domain(variables_from_json(data["variables"]), linear)
        options = {name: from_json(value) for name, value in data["options"].items()}
        options["x0"] = parse_designs(domain, "x0", options["x0"])
        return cls(data["method"], domain, options, data["description"])

    def new_study(self, method: type[Algorithm[Any]], **overrides: Any) -> Study:
        return Study(method, self.domain, {**self._options_for(method), **overrides})

    def conflict(
        self,
        wanted: "Header",
        given: Collection[str],
        method: type[Algorithm[Any]],
        stages: Sequence[dict[str, Variable]],
    ) -> str | None:
        """What keeps this study from being resumed as `wanted`, whose `given` options count.

        Its variables must be as at one of the `stages`, the last of which is the present one.
        """
        new = wanted.domain.variables
        old = new if new in stages else stages[-1]
        pairs: list[tuple[str, Any, Any]] = [
            ("the method", self.method, wanted.method),
            ("the list of variables", self.domain.names, list(new)),
            *((f"variable {brief(name)}", old[name], new.get(name)) for name in old),
        ]
        if wanted.description is not None:
            stored = self.description or {}
            names = {**stored, **wanted.description}
            pairs += [(name, stored.get(name), wanted.description.get(name)) for name in names]
        pairs += [
            ("n_objectives", self.options.get("n_objectives", 1), wanted.options["n_objectives"])
        ]
        options, others = (
            self._compared(self._options_for(method)),
            wanted._compared(wanted.options),
        )
        pairs += [
            (name, options.get(name), others[name])
            for name in given
            if name not in ("max_evals", *STOPPING_RULES)
        ]
        for label, there, here in pairs:
            if there != here:
                hint = "; load and set_bounds change that" * label.startswith("variable ")
                return f"{label} is {brief(there)} there, but {brief(here)} here{hint}"
        return None

    def _compared(self, options: dict[str, Any]) -> dict[str, Any]:
        x0 = [list(self.domain.params(row).values()) for row in options["x0"]]
        return {**options, "x0": x0, "linear": linear_to_json(self.domain.linear)}

    def _options_for(self, method: type[Algorithm[Any]]) -> dict[str, Any]:
        # An option that is younger than the journal takes its default.
        return {**COMMON_DEFAULTS, **method.presets[self.options["preset"]], **self.options}
