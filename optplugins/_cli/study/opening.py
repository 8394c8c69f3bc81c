"""Opening the journal that belongs to a study file, to change it or only to look."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from optplugins._cli.file.outputs import RECORDED, Source, output_table
from optplugins._cli.file.solver import Solver
from optplugins._cli.file.study import StudyFile, journal_of, read_study_file
from optplugins._cli.goal import OBJECTIVE, Goal
from optplugins._cli.jobs.inputs import Inputs
from optplugins._cli.jobs.supervisor import STDOUT
from optplugins._cli.study.amendments import amend_model, amend_problem, amend_stopping
from optplugins._cli.study.ledger import Ledger
from optplugins._cli.study.notes import Notes
from optplugins._cli.text import say
from optplugins._core.optimizer import Optimizer
from optplugins._methods.load import load
from optplugins._methods.registry import create
from optplugins._space.designs import parse_designs
from optplugins._storage.journal.file import JournalError
from optplugins._storage.journal.header import DescribedPath, Header
from optplugins._storage.journal.store import Journal, read_header

_AMENDABLE = ("x0", "linear")


def check_fit(file: StudyFile) -> None:
    """Refuses a bad option, and a journal of another problem, without opening the study."""
    if not _has_journal(file.path):
        new_optimizer(file)
    elif conflict := _conflict(file, read_header(file.journal)[1]):
        raise ValueError(
            f"journal {file.journal} holds a different problem than {file.path}: {conflict}. "
            "Undo the change; or save the results with export, move the journal away, and add them"
        )


def open_ledger(file: StudyFile) -> Ledger:
    """The journal, unchanged. Without one, the study is empty and in memory."""
    if not _has_journal(file.path):
        return Ledger(file, new_optimizer(file))
    check_fit(file)
    return Ledger(file, load(file.journal))


def start_ledger(file: StudyFile, inputs: Inputs | None = None) -> Ledger:
    """Create the journal, or bring it up to date with the file."""
    if _has_journal(file.path):
        ledger = open_ledger(file)
        _note_another_x0(file)
    else:
        _warn_of_orphans(file)
        ledger = Ledger(file, new_optimizer(file, DescribedPath(file.journal, file.description)))
    with ledger.transaction():
        amend_problem(ledger)
        amend_stopping(ledger)
        if inputs is not None:
            amend_model(ledger, inputs)
    return ledger


def view_ledger(file: StudyFile) -> Ledger:
    """The study as it would be under the file, with nothing written."""
    ledger = open_ledger(file).in_memory()
    amend_problem(ledger)
    amend_stopping(ledger, at_least_spent=True)
    return ledger


def any_view(path: Path) -> Ledger:
    """Whatever has become of the file, the journal's own study can be shown."""
    try:
        file = read_study_file(path)
        if not _has_journal(path):
            _warn_of_orphans(file)
        return view_ledger(file)
    except JournalError:
        raise
    except (ValueError, OSError) as error:
        if not path.name or not _has_journal(path):
            raise
        opt = load(journal_of(path))
        assert isinstance(opt._store, Journal)
        description = Notes(opt._store).latest("description", opt._store.header.description)
        if description is None:
            raise
        say(f"Warning: this is the study as its journal holds it, since {error}.")
    goal, variables = Goal.described_by(description), opt._store.domain.variables
    entries: dict[str, Source | str] = dict.fromkeys(description.get(RECORDED, ()), Source())
    outputs = output_table(entries, goal.names, variables, STDOUT)
    file = StudyFile(path, opt._store.header.method, {}, variables, goal, outputs, Solver(), 1)
    return Ledger(file, opt).in_memory()


def new_optimizer(file: StudyFile, journal: DescribedPath | None = None, **other: Any) -> Optimizer:
    try:
        arguments = {"bounds": file.variables, **file.options, **other}
        return create(file.method, **arguments, journal=journal)
    except JournalError:
        raise
    except (ValueError, TypeError) as error:
        raise ValueError(f"{file.path}: {error}") from None


def _conflict(file: StudyFile, header: Header) -> str | None:
    """Moving a line in the file does not make a different problem."""
    there, here = header.domain.names, list(file.variables)
    if set(there) != set(here):
        return f"the list of variables is {there!r:.200} there, but {here!r:.200} here"
    domain, x0 = header.domain, header.options["x0"]
    fresh = new_optimizer(file, bounds=domain.variables, linear=domain.linear, x0=x0)
    objective = {OBJECTIVE: file.description[OBJECTIVE]}
    wanted = Header(file.method, header.domain, fresh._store.read().options, objective)
    stored = {OBJECTIVE: (header.description or {}).get(OBJECTIVE)}
    given = [name for name in file.options if name not in _AMENDABLE]
    return replace(header, description=stored).conflict(
        wanted, given, fresh._method, [header.domain.variables]
    )


def _note_another_x0(file: StudyFile) -> None:
    if "x0" not in file.options:
        return
    header = read_header(file.journal)[1]
    with suppress(ValueError):
        x0 = parse_designs(header.domain, "x0", file.options["x0"], anywhere=True)
        if np.array_equal(x0, header.options["x0"]):
            return
    say("Warning: x0 has changed, but only a new study tries it. To try a design, use check.")


def _has_journal(path: Path) -> bool:
    journal = journal_of(path)
    if journal.exists() and not journal.stat().st_size and _has_trials(path):
        if journal.stat().st_size:  # another process has just begun the study
            return True
        raise JournalError(
            f"journal {journal} is empty, although trials have run. Restore it from a backup; or "
            f"save what the folders hold with: optplugins salvage {path} > results.csv; or delete "
            "it to start afresh"
        )
    return journal.exists() and journal.stat().st_size > 0


def _has_trials(path: Path) -> bool:
    return any(path.with_suffix(".trials").glob("[0-9]*"))


def _warn_of_orphans(file: StudyFile) -> None:
    if _has_trials(file.path) and not file.journal.exists():
        say(
            f"Warning: {file.trials.name} holds trials, but {file.journal.name} is missing, so "
            "this is a new study. The command salvage saves what those folders hold."
        )
