"""A trial's folder and command line."""

import os
import re
import shutil
import sys
from pathlib import Path, PurePath

from optplugins._cli.study_file import StudyFile
from optplugins._cli.templates import Placeholders, Template
from optplugins._cli.text import Value
from optplugins._numerics.messages import brief, unknown_name
from optplugins._space.variables import Choice

EARLIER = "earlier-attempt"


class Inputs:
    """Checks on creation all that can be checked before a trial is asked for."""

    def __init__(self, file: StudyFile) -> None:
        self._file = file
        self._templates = {
            name: Template(file.folder / source) for name, source in file.templates.items()
        }
        self._names = list(self._values(0, dict.fromkeys(file.variables, 0)))
        self._placeholders = Placeholders(self._names)
        texts = [*file.command, *(template.text for template in self._templates.values())]
        named = set[str]().union(*map(self._placeholders.named_in, texts))
        self.unused = [name for name in file.variables if name not in named]
        self._check_names(named)
        self._check_formats(texts)

    @property
    def search_path(self) -> str:
        """PATH, then the study's folder, then this Python's, so that `python` is always found."""
        extra = [str(self._file.folder), os.path.dirname(sys.executable)]
        return os.pathsep.join([*os.get_exec_path(), *extra])

    def check_program(self) -> None:
        if not self._file.command:
            raise ValueError(
                f'{self._file.path}: run needs command = ["program", "argument", ...]; '
                "without one, use ask and tell"
            )
        program = self._file.command[0]
        if self._is_made_per_trial(program) or self._beside_file(program):
            return
        if not shutil.which(program, path=self.search_path):
            hint = "; give each argument as an item of its own" if " " in program else ""
            raise ValueError(
                f"program {brief(program)} is neither beside {self._file.path} "
                f"nor on the PATH{hint}"
            )

    def prepare(self, trial_id: int, params: dict[str, Value]) -> tuple[Path, list[str]]:
        """Make the trial's folder with its input files; return it with the command."""
        folder, values = self._file.trial_folder(trial_id), self._values(trial_id, params)
        _make_fresh(folder)
        for name, template in self._templates.items():
            template.write(folder / name, self._placeholders.fill(template.text, values))
        command = [
            self._beside_file(argument) or self._placeholders.fill(argument, values)
            for argument in self._file.command
        ]
        if command and command[0] in self._templates:
            command[0] = str(folder / command[0])
        return folder, command

    def _values(self, trial_id: int, params: dict[str, Value]) -> dict[str, Value]:
        return {"trial_id": trial_id, "study_dir": str(self._file.folder), **params}

    def _is_made_per_trial(self, argument: str) -> bool:
        in_folder = PurePath(argument).as_posix() in (*self._templates, self._file.output)
        return in_folder or bool(self._placeholders.named_in(argument))

    def _beside_file(self, argument: str) -> str | None:
        path = os.path.join(self._file.folder, argument)
        return path if os.path.isfile(path) and not self._is_made_per_trial(argument) else None

    def _check_names(self, named: set[str]) -> None:
        """An unknown name is a slip if it is a whole value, or if a variable goes unused."""
        for name in sorted(named.difference(self._names)):
            alone = re.compile(rf"([\w-]+=)?\{{{name}(:.*)?\}}")
            if self.unused or any(map(alone.fullmatch, self._file.command)):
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


def _make_fresh(folder: Path) -> None:
    """An earlier attempt's files are kept, but where they cannot be taken for results."""
    aside = folder.with_suffix(".moving")
    if folder.exists() and not aside.exists():
        folder.rename(aside)
    folder.mkdir(parents=True, exist_ok=True)
    if aside.exists():
        aside.rename(folder / EARLIER)
