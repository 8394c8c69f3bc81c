"""A trial's result, from the files in its folder."""

from collections.abc import Collection
from pathlib import Path

from optplugins._cli.file.outputs import Source
from optplugins._cli.file.study import StudyFile
from optplugins._cli.jobs.attempts import Ending
from optplugins._cli.jobs.supervisor import STDERR, STDOUT
from optplugins._cli.reading import logs
from optplugins._cli.reading.by_name import read_by_name
from optplugins._cli.reading.by_regex import read_by_regex
from optplugins._cli.reading.in_table import read_cell
from optplugins._cli.reading.numbers import Missing, Reading
from optplugins._cli.text import Params
from optplugins._cli.verdict import Verdict, judged


def read_folder(file: StudyFile, folder: Path, params: Params, ending: Ending) -> Verdict:
    """What a solver prints before it fails is not to be trusted, so none of it is kept."""
    if ending.failure:
        words = logs.last_words(folder, ending.log_starts)
        return Verdict({}, ending.failure + f": {words}" * bool(words))
    if file.solver.fail_on and (alarm := _alarm(file, folder)):
        return Verdict({}, alarm)
    readings, flaws, is_silent = {}, {}, False
    for name, source in file.outputs.sources.items():
        try:
            readings[name] = _read(folder, name, source, file.outputs.sources)
        except (OSError, ValueError) as error:
            is_silent |= isinstance(error, OSError | Missing)
            cause = error.strerror if isinstance(error, OSError) else f"output {name!r} {error}"
            flaws[name] = f"{source.file}: {cause}"
    values = {name: one.value for name, one in readings.items()}
    lines = {name: one.line for name, one in readings.items()}
    verdict = judged(file, params, values, flaws, lines)
    if verdict.failure and is_silent and (words := logs.last_words(folder, ending.log_starts)):
        verdict.failure += f"; last words: {words}"
    return verdict


def _read(folder: Path, name: str, source: Source, names: Collection[str]) -> Reading:
    data = logs.contents(folder / source.file)
    if source.regex is not None:
        return read_by_regex(data, source.regex, source.occurrence or -1)
    if source.is_cell:
        place = (source.occurrence or 1, source.row or 1, source.column or 1)
        return read_cell(data, source.after, *place)
    return read_by_name(data, name, names)


def _alarm(file: StudyFile, folder: Path) -> str | None:
    """The first line with a text of `fail_on`."""
    own_logs = sorted({log.name for log in folder.glob("*.log")}.difference(file.solver.templates))
    for name in dict.fromkeys([STDOUT, STDERR, *file.outputs.files, *own_logs]):
        try:
            data = logs.contents(folder / name)
        except (FileNotFoundError, ValueError):
            continue
        for text in file.solver.fail_on:
            if match := logs.phrase(text).search(data):
                return f'{name} has the fail_on text "{text}": {logs.line_at(data, match.start())}'
    return None
