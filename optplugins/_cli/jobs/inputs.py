"""A trial's folder and command lines."""

import hashlib
import json
import os
import re
import secrets
import shutil
import sys
from dataclasses import astuple
from pathlib import Path, PurePath
from typing import Any

import psutil

from optplugins._cli.file.study import StudyFile
from optplugins._cli.jobs.attempts import Attempt
from optplugins._cli.jobs.supervisor import PLAN, write_json
from optplugins._cli.jobs.templates import MAX_BYTES, Placeholders, Template
from optplugins._cli.text import Params
from optplugins._numerics.messages import brief, unknown_name
from optplugins._space.variables import Choice, is_numeric

EARLIER = "earlier-attempt"


class Inputs:
    """Checks on creation all that can be checked before a trial is asked for."""

    def __init__(self, file: StudyFile) -> None:
        self._file, self._solver = file, file.solver
        self._templates = {
            name: Template(file.folder / source) for name, source in file.solver.templates.items()
        }
        self._names = list(self._values(0, dict.fromkeys(file.variables, 0)))
        self._placeholders = Placeholders(self._names)
        self._arguments = [argument for command in file.solver.commands for argument in command]
        texts = [*self._arguments, *file.solver.env.values()]
        texts += [template.text for template in self._templates.values()]
        self._precisions = set[tuple[str, str]]().union(
            *map(self._placeholders.precisions_in, texts)
        )
        named = {name for name, _ in self._precisions}
        self.unused = [name for name in file.variables if name not in named]
        self._check_names(named)
        self._check_formats(texts)

    def formats(self, name: str) -> list[str]:
        """Those in which the solver gets a variable, for `Notation`."""
        variable = self._file.variables[name]
        if isinstance(variable, Choice) and not is_numeric(variable):
            return [""]
        return sorted(form for named, form in self._precisions if named == name) or [""]

    def fingerprints(self) -> dict[str, str]:
        """Of all that makes up the model, by what users call it."""
        solver, sources = self._solver, self._file.outputs.sources
        parts: dict[str, object] = {
            "the command": solver.commands,
            "the list of templates": sorted(solver.templates.items()),
            "stdin": solver.stdin,
            "env": sorted(solver.env.items()),
            "fail_on": sorted(solver.fail_on),
            **{f"the template {solver.templates[n]}": t.text for n, t in self._templates.items()},
            **{f"the source of output {name!r}": astuple(one) for name, one in sources.items()},
        }
        prints = {label: _digest(json.dumps(part).encode()) for label, part in parts.items()}
        for argument in self._arguments:
            inside = argument.replace("{study_dir}/", "", 1)
            if not os.path.isabs(inside) and (path := self._beside_file(inside)):
                with open(path, "rb") as file:
                    prints[f"the file {inside}"] = _digest(file.read(MAX_BYTES))
        return prints

    def check_programs(self, *, here: bool) -> None:
        """A cluster's nodes may have programs that this machine lacks."""
        if not self._solver.commands:
            raise ValueError(
                f'{self._file.path}: run needs command = ["program", "argument", ...]; '
                "without one, use ask and tell"
            )
        env = {**os.environ, **self._env(self._values(0, {}))}
        path = os.pathsep.join([*os.get_exec_path(env), *self._more_path])
        for number, (program, *_) in enumerate(self._solver.commands if here else ()):
            may_be_built = number > 0 and os.path.dirname(program) and not os.path.isabs(program)
            if may_be_built or self._is_made_per_trial(program) or self._beside_file(program):
                continue
            if not shutil.which(program, path=path):
                hint = "; give each argument as an item of its own" if " " in program else ""
                raise ValueError(
                    f"program {brief(program)} is neither beside {self._file.path} "
                    f"nor on the PATH{hint}"
                )

    def filled(self, trial_id: int, params: Params) -> dict[str, tuple[str, str]]:
        """The text of each template, and what it becomes."""
        values = self._values(trial_id, params)
        return {
            name: (template.text, self._placeholders.fill(template.text, values))
            for name, template in self._templates.items()
        }

    def prepare(self, folder: Path, trial_id: int, params: Params) -> dict[str, Any]:
        """Make the folder with its input files, and return how the solver is run there."""
        values = self._values(trial_id, params)
        _make_fresh(folder)
        for name, (_, filled) in self.filled(trial_id, params).items():
            self._templates[name].write(folder / name, filled)
        commands = [
            [self._beside_file(one) or self._placeholders.fill(one, values) for one in command]
            for command in self._solver.commands
        ]
        for command in commands:
            if command[0] in self._templates:
                command[0] = str(folder / command[0])
        return {"commands": commands, "stdin": self._solver.stdin, "env": self._env(values)}

    def attempt(
        self, folder: Path, trial_id: int, params: Params, study: str, *, is_batch_job: bool
    ) -> Attempt:
        """A prepared folder, with the plan that the supervisor follows."""
        plan = self.prepare(folder, trial_id, params) | {
            "study": study,
            "key": secrets.token_hex(8),
            "params": params,
            "is_batch_job": is_batch_job,
            "timeout": self._solver.timeout,
            "more_path": self._more_path,
            "output_files": self._file.outputs.files,
            "psutil": str(Path(psutil.__file__).parents[1]),
        }
        write_json(folder / PLAN, plan)
        return Attempt(folder, plan)

    @property
    def _more_path(self) -> list[str]:
        """After PATH: the study's folder, then this Python's, so that `python` is always found."""
        return [str(self._file.folder), os.path.dirname(sys.executable)]

    def _env(self, values: Params) -> dict[str, str]:
        return {name: self._placeholders.fill(t, values) for name, t in self._solver.env.items()}

    def _values(self, trial_id: int, params: Params) -> Params:
        return {"trial_id": trial_id, "study_dir": str(self._file.folder), **params}

    def _is_made_per_trial(self, argument: str) -> bool:
        in_folder = PurePath(argument).as_posix() in (*self._templates, *self._file.outputs.files)
        return in_folder or bool(self._placeholders.named_in(argument))

    def _beside_file(self, argument: str) -> str | None:
        path = os.path.join(self._file.folder, argument)
        return path if os.path.isfile(path) and not self._is_made_per_trial(argument) else None

    def _check_names(self, named: set[str]) -> None:
        """An unknown name is a slip if it is a whole value, or if a variable goes unused."""
        for name in sorted(named.difference(self._names)):
            alone = re.compile(rf"([\w-]+=)?\{{{name}(:.*)?\}}")
            if self.unused or any(
                map(alone.fullmatch, [*self._arguments, *self._solver.env.values()])
            ):
                raise ValueError(
                    f"{self._file.path}: {unknown_name('placeholder', name, self._names)}. "
                    f"For the text {{{name}}} itself, write {{{{{name}}}}}"
                )

    def _check_formats(self, texts: list[str]) -> None:
        for name, variable in self._file.variables.items():
            samples = variable.values if isinstance(variable, Choice) else [variable.lo]
            one_of_each_type = {type(sample): sample for sample in samples}.values()
            for text in texts:
                for sample in one_of_each_type if f"{{{name}:" in text else ():
                    self._placeholders.fill(text, {name: sample})


def _digest(content: bytes) -> str:
    return hashlib.blake2b(content, digest_size=8).hexdigest()


def _make_fresh(folder: Path) -> None:
    """An earlier attempt's files are kept, but where they cannot be taken for results."""
    aside = folder.with_suffix(".moving")
    if folder.exists() and not aside.exists():
        folder.rename(aside)
    folder.mkdir(parents=True, exist_ok=True)
    if aside.exists():
        aside.rename(folder / EARLIER)
