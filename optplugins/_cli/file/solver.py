"""The keys that say how the solver is run."""

import datetime
import re
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Any

from optplugins._cli.file.toml import inside_trial, number, string
from optplugins._cli.text import spelled
from optplugins._space.variables import is_number

SOLVER_KEYS = ("command", "template", "stdin", "env", "fail_on", "timeout", "slurm")

# With these, a trial would not be one job that runs once, in its folder.
_OWN_SBATCH_OPTIONS = (
    *("array", "chdir", "error", "input", "output", "parsable", "quiet", "requeue"),
    *("test-only", "wait", "wrap", "help", "usage", "version"),
)


@dataclass(frozen=True)
class Solver:
    commands: list[list[str]] = field(default_factory=list)
    templates: dict[str, str] = field(default_factory=dict)  # by name in a trial's folder
    stdin: str | None = None
    env: dict[str, str] = field(default_factory=dict)
    fail_on: list[str] = field(default_factory=list)
    timeout: float | None = None
    slurm: dict[str, str | None] | None = None  # sbatch's options; None for one without a value


def solver_of(top: dict[str, Any], folder: Path) -> Solver:
    timeout = number("timeout", top["timeout"]) if "timeout" in top else None
    if timeout is not None and timeout <= 0:
        raise ValueError(f"timeout must be a positive number of seconds, got {timeout:g}")
    commands, templates = _commands(top.get("command", [])), _templates(top.get("template", {}))
    stdin = inside_trial("stdin", top["stdin"]) if "stdin" in top else None
    if stdin is not None and stdin not in templates:
        if (folder / stdin).is_file():
            templates[stdin] = stdin
        elif len(commands) < 2:  # an earlier command could write it
            raise ValueError(f"stdin: {stdin!r} is neither a template nor beside the study file")
    fail_on = [string("each entry of fail_on", text) for text in _several(top.get("fail_on", []))]
    slurm = _sbatch_options(top["slurm"]) if "slurm" in top else None
    return Solver(commands, templates, stdin, _env(top.get("env", {})), fail_on, timeout, slurm)


def _several(given: Any) -> list[Any]:
    return given if isinstance(given, list) else [given]


def _is_word(given: Any) -> bool:
    return "\0" not in given if isinstance(given, str) else is_number(given)


def _commands(given: Any) -> list[list[str]]:
    is_nested = isinstance(given, list) and all(isinstance(one, list) for one in given)
    commands = given if is_nested else [given]
    if not all(isinstance(one, list) and one and all(map(_is_word, one)) for one in commands):
        raise ValueError(
            'command must be a list like ["python", "solver.py", "{d}"], as it runs without a '
            f"shell, or a list of such lists; got {given!r:.100}"
        )
    return [list(map(spelled, command)) for command in commands]


def _templates(given: Any) -> dict[str, str]:
    if isinstance(given, dict):
        pairs = [(name, string(f"template.{name}", source)) for name, source in given.items()]
    else:
        sources = [string("template", s) for s in _several(given)]
        pairs = [(PurePath(source).name, source) for source in sources]
    templates = {inside_trial("template", name): source for name, source in pairs}
    if len(templates) < len(pairs):
        raise ValueError("two templates would get the same name in a trial's folder")
    return templates


def _env(given: Any) -> dict[str, str]:
    if not isinstance(given, dict):
        raise ValueError(f'env must be a table like {{ NAME = "value" }}, got {given!r:.100}')
    for name, value in given.items():
        if not re.fullmatch("[^=\0]+", name):
            raise ValueError(f"env: {name!r} cannot be the name of an environment variable")
        if not (_is_word(value) or isinstance(value, bool)):
            raise ValueError(f"env.{name} must be a text or a number, got {value!r:.100}")
    return {name: spelled(value) for name, value in given.items()}


def _sbatch_options(given: Any) -> dict[str, str | None]:
    if not isinstance(given, dict):
        raise ValueError(f"slurm must be a table under [slurm], got {given!r:.100}")
    options: dict[str, str | None] = {}
    for written, value in given.items():
        key, parts = written.lower().replace("_", "-").removeprefix("--"), _several(value)
        if not re.fullmatch("[a-z][a-z0-9-]+", key):
            raise ValueError(f"[slurm]: {written!r} is not a long option of sbatch, such as time")
        if key in _OWN_SBATCH_OPTIONS:
            raise ValueError(f"[slurm]: {key} cannot be set, as each trial is one job of its own")
        if key in options:
            raise ValueError(f"[slurm]: {key} is given twice")
        if value is True:
            options[key] = None
        elif parts and all(_is_word(part) or isinstance(part, datetime.time) for part in parts):
            options[key] = ",".join(map(str, parts))
        elif value is not False:
            raise ValueError(f"slurm.{key} must be a text, a number or true, got {value!r:.100}")
    return options
