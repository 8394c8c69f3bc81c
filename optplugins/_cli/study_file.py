"""What a study's TOML file says, checked."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any, TypeVar

from optplugins._cli.goal import LIMIT_KINDS, SENSES, Goal, Limit, Objective
from optplugins._cli.requirements import linear_requirements
from optplugins._cli.text import spelled
from optplugins._cli.toml_file import flag, number, read_toml, string, table
from optplugins._core.options import MOST_OBJECTIVES, Within, checked_number, declared
from optplugins._methods.registry import method_class
from optplugins._numerics.messages import brief
from optplugins._space.variables import Choice, Integer, Real, Variable, is_number, is_numeric

T = TypeVar("T")

WORKERS = Within(1, 1000)

_COMMON_OPTIONS = (
    *("max_evals", "seed", "x0", "preset", "target", "max_time", "patience"),
    *("ineq_tol", "eq_tol", "noisy"),
)
_KEYS = (
    *("method", "minimize", "maximize", "variables", "constraints", "require", "options"),
    *("command", "template", "output", "timeout", "workers", *_COMMON_OPTIONS),
)
# The journal's place is fixed, export needs all rows, and other keys stand for the rest.
_NOT_OPTIONS = ("journal", "max_history", "linear", "n_objectives")
_RANGE_KEYS = ("low", "high", "integer", "log", "step", "scale")


@dataclass(frozen=True)
class StudyFile:
    path: Path
    method: str
    options: dict[str, Any]
    variables: dict[str, Variable]
    goal: Goal
    command: list[str]
    templates: dict[str, str]  # the name in a trial's folder, and the file it is made from
    output: str | None
    timeout: float | None
    workers: int

    @property
    def folder(self) -> Path:
        return self.path.absolute().parent

    @property
    def journal(self) -> Path:
        return self.path.absolute().with_suffix(".journal")

    @property
    def trials(self) -> Path:
        return self.path.absolute().with_suffix(".trials")

    @property
    def outputs(self) -> list[str]:
        """What the simulator must report. A variable's value is known without it."""
        return [name for name in self.goal.names if name not in self.variables]

    def trial_folder(self, trial_id: int) -> Path:
        return self.trials / f"{trial_id:04d}"


def read_study_file(path: Path) -> StudyFile:
    document = read_toml(path)
    try:
        return _study_file(path, table("the top level", document, _KEYS))
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{path}: {error}") from None


def _study_file(path: Path, top: dict[str, Any]) -> StudyFile:
    variables = _section("variables", top, _variable)
    if not variables:
        raise ValueError("[variables] is missing or empty; add lines like d = {low = 0, high = 1}")
    goal = _goal(top)
    for name in variables.keys() & goal.names:
        if isinstance(choice := variables[name], Choice) and not is_numeric(choice):
            raise ValueError(f"variable {name!r} is no number, so it cannot be an output")
    method = string("method", top.get("method", "auto")).strip().lower()
    timeout = number("timeout", top["timeout"]) if "timeout" in top else None
    if timeout is not None and timeout <= 0:
        raise ValueError(f"timeout must be a positive number of seconds, got {timeout:g}")
    options = _options(top, method, goal)
    options["linear"] = linear_requirements(top.get("require", []), variables)
    if "x0" not in options and not options["linear"]:
        _check_open_sides(variables)
    return StudyFile(
        path=path,
        method=method,
        options=options,
        variables=variables,
        goal=goal,
        command=_command(top.get("command", [])),
        templates=_templates(top.get("template", {})),
        output=_inside_trial("output", top["output"]) if "output" in top else None,
        timeout=timeout,
        workers=checked_number("workers", top.get("workers", 1), WORKERS, whole=True),
    )


def _section(section: str, top: dict[str, Any], parse: Callable[[str, Any], T]) -> dict[str, T]:
    entries = top.get(section, {})
    if not isinstance(entries, dict):
        raise ValueError(f"{section} must be a table under [{section}], got {entries!r:.100}")
    for name, entry in entries.items():
        if name.lower() in _KEYS and not isinstance(entry, dict):
            raise ValueError(f"{name} stands under [{section}]; move it above the first [table]")
        _name(f"a name under [{section}]", name)
    return {name: parse(f"{section}.{name}", entry) for name, entry in entries.items()}


def _name(where: str, given: Any) -> str:
    name = string(where, given)
    if re.search("[={}]", name) or not name.isprintable() or name != name.strip():
        raise ValueError(f"{where} cannot hold =, braces or outer spaces, got {name!r}")
    return name


def _variable(where: str, given: Any) -> Variable:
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


def _check_open_sides(variables: dict[str, Variable]) -> None:
    for name, variable in variables.items():
        if not isinstance(variable, Choice) and variable.scale is None:
            for key, bound in {"low": variable.lo, "high": variable.hi}.items():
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


def _goal(top: dict[str, Any]) -> Goal:
    constraints = _section("constraints", top, _bounds)
    objectives = [
        Objective(_name(sense, name), sense)
        for sense in SENSES
        if sense in top
        for name in (top[sense] if isinstance(top[sense], list) else [top[sense]])
    ]
    names = [objective.name for objective in objectives]
    if not 1 <= len(names) <= MOST_OBJECTIVES:
        raise ValueError(
            f'give minimize = "NAME" or maximize = "NAME", or lists of up to {MOST_OBJECTIVES} '
            f"names in all; got {len(names)}"
        )
    for name in (name for name in names if names.count(name) > 1):
        raise ValueError(f"{name!r} stands twice under minimize and maximize")
    limits = [Limit(name, *item) for name, entry in constraints.items() for item in entry.items()]
    return Goal(tuple(objectives), tuple(limits))


def _bounds(where: str, given: Any) -> dict[str, float]:
    fields = table(where, given, LIMIT_KINDS)
    bounds = {kind: number(f"{where}.{kind}", bound) for kind, bound in fields.items()}
    if not bounds or ("equals" in bounds and len(bounds) > 1):
        raise ValueError(f"{where} must have min, max or both, or else equals alone")
    if len(bounds) == 2 and bounds["min"] >= bounds["max"]:
        raise ValueError(f"{where}: min must be below max; for a single value use equals")
    return bounds


def _options(top: dict[str, Any], method: str, goal: Goal) -> dict[str, Any]:
    declared_options = declared(method_class(method)._method.options_type)
    known = [name for name in declared_options if name not in _NOT_OPTIONS]
    options = table("[options]", top.get("options", {}), known)
    for name in top.keys() & _COMMON_OPTIONS:
        if name in options:
            raise ValueError(f"{name} is given both at the top and under [options]")
        options[name] = top[name]
    if "target" in options:
        options["target"] = goal.objectives[0].sign * number("target", options["target"])
    if len(goal.objectives) > 1:
        options["n_objectives"] = len(goal.objectives)
    return options


def _command(given: Any) -> list[str]:
    if not isinstance(given, list) or not all(isinstance(a, str) or is_number(a) for a in given):
        raise ValueError(
            'command must be a list like ["python", "solver.py", "{d}"], as it runs without a '
            f"shell; got {given!r:.100}"
        )
    return [spelled(argument) for argument in given]


def _templates(given: Any) -> dict[str, str]:
    if isinstance(given, dict):
        pairs = [(name, string(f"template.{name}", source)) for name, source in given.items()]
    else:
        sources = [string("template", s) for s in (given if isinstance(given, list) else [given])]
        pairs = [(PurePath(source).name, source) for source in sources]
    templates = {_inside_trial("template", name): source for name, source in pairs}
    if len(templates) < len(pairs):
        raise ValueError("two templates would get the same name in a trial's folder")
    return templates


def _inside_trial(where: str, given: Any) -> str:
    path = PurePath(string(where, given))
    if path.anchor or ".." in path.parts or not path.parts:
        raise ValueError(f"{where} must name a file inside the trial's folder, got {brief(given)}")
    return path.as_posix()
