"""A study's journal, in the user's terms."""

import copy
import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

from optplugins._cli.goal import Told
from optplugins._cli.study_file import StudyFile
from optplugins._cli.text import Value
from optplugins._core.history import ADDED
from optplugins._core.optimizer import Optimizer
from optplugins._core.trials import Trial
from optplugins._methods.load import load
from optplugins._methods.registry import create
from optplugins._space.designs import parse_designs
from optplugins._storage.journal.events import set_stopping
from optplugins._storage.journal.file import JournalError
from optplugins._storage.journal.header import DescribedPath, Header
from optplugins._storage.journal.store import Journal, read_header

Params: TypeAlias = dict[str, Value]
Outputs: TypeAlias = dict[str, float]


@dataclass(frozen=True)
class Record:
    """One evaluation. `id` is None if it was added, and a failed one lacks some `outputs`."""

    id: int | None
    params: Params
    outputs: Outputs
    status: str
    reason: str


class Ledger:
    """An optimizer, and notes in its journal on what it does not keep.

    These are the outputs themselves, where last digits are lost in g = output - limit, why a trial
    failed, and which trials `ask` has handed out.
    """

    def __init__(self, file: StudyFile, opt: Optimizer) -> None:
        self.file = file
        self.opt = opt
        self.own_time = opt._store.own_time  # as logged, without the changes that `view` makes
        self._journal = opt._store if isinstance(opt._store, Journal) else None

    @classmethod
    def start(cls, file: StudyFile) -> Self:
        """Create the journal, or bring its bounds, budget and stopping rules up to date."""
        if _has_journal(file):
            cls.open(file).opt.set_bounds(file.variables)
        return cls(file, _create(file, DescribedPath(file.journal, file.goal.description())))

    @classmethod
    def open(cls, file: StudyFile) -> Self:
        """Open the journal unchanged. Without one, the study is empty and in memory."""
        fresh = _create(file, None)
        if not _has_journal(file):
            return cls(file, fresh)
        study = fresh._store.read()
        wanted = Header(file.method, study.domain, study.options, file.goal.description())
        _, header = read_header(file.journal)
        any_bounds = [header.domain.variables | file.variables]
        if conflict := header.conflict(wanted, file.options, fresh._method, any_bounds):
            raise JournalError(
                f"journal {file.journal} holds a different problem than {file.path}: {conflict}. "
                "Undo the change, or move the journal away to start afresh"
            )
        return cls(file, load(file.journal))

    @classmethod
    def view(cls, file: StudyFile) -> Self:
        """The study as of one moment, under the file's bounds, budget and stopping rules."""
        ledger = cls.open(file)
        opt = ledger.opt = copy.deepcopy(ledger.opt)
        opt.set_bounds(file.variables)
        budget = file.options.get("max_evals", opt.max_evals)
        opt.max_evals = max(budget, opt.n_evals + len(opt.pending))
        opt._store.apply(set_stopping, file.options)
        return ledger

    @property
    def is_noisy(self) -> bool:
        return self.opt._store.read().context.noisy

    def pending_trial(self, trial_id: int) -> Trial:
        for trial in self.opt.pending:
            if trial.id == trial_id:
                return trial
        if 0 <= trial_id < self.opt._store.read().next_id:
            raise ValueError(f"trial {trial_id} is not pending: it was already told or lost")
        raise ValueError(f"unknown trial id {trial_id}: it was never asked for")

    def tidied(self, designs: list[Params]) -> list[Params]:
        """As the study will hold them: a value that is listed but for rounding is that value."""
        domain = self.opt._store.domain
        return list(map(domain.params, parse_designs(domain, "the CSV", designs, anywhere=True)))

    def told(self, params: Params, outputs: Outputs) -> Told:
        """An output that is left out is NaN."""
        missing = dict.fromkeys(self.file.outputs, math.nan)
        return self.file.goal.told({**missing, **params, **outputs})

    def kept(self, outputs: Outputs) -> Outputs:
        """Without those that make a trial fail: a NaN, or an infinite objective."""
        objectives = self.file.goal.senses
        return {
            name: value
            for name, value in outputs.items()
            if (math.isfinite(value) if name in objectives else not math.isnan(value))
        }

    def note_outcome(self, trial: Trial, outputs: Outputs, failure: str | None) -> Told:
        """Note what the optimizer does not keep of a trial, and return what to tell it."""
        if failure:
            self._note({"failures": [(trial.id, failure)]})
        outputs = self.kept(outputs)
        self.note_results([(trial.id, trial.params, outputs)])
        told = self.told(trial.params, outputs)
        # Where the goal names only variables, no missing output marks the failure.
        if failure and not self.file.outputs:
            return told._replace(f=(math.nan,) * len(told.f))
        return told

    def flaw(self, outputs: Outputs) -> str | None:
        """Why the optimizer would take these outputs for a failure, if it would."""
        if len(self.kept(outputs)) == len(outputs):
            return None
        flawed = {name: value for name, value in outputs.items() if not math.isfinite(value)}
        return ", ".join(f"output {name!r} is {value}" for name, value in flawed.items())

    def note_results(self, results: list[tuple[int, Params, Outputs]]) -> None:
        """Call it before telling: a note without its tell does no harm."""
        lossy = [
            (id_, params, outputs)
            for id_, params, outputs in results
            if self._recovered(self.told(params, outputs)) != outputs
        ]
        if lossy:  # each note is one more wait for the disk
            self._note({"results": lossy})

    def note_handed_out(self, ids: list[int]) -> None:
        self._note({"handed_out": ids})

    def handed_out(self) -> list[int]:
        """The pending trials that came from `ask`."""
        return sorted(set(self._noted("handed_out")).intersection(self.opt.pending.ids.tolist()))

    def records(self) -> list[Record]:
        history, domain = self.opt.result().history, self.opt._store.domain
        exact = {
            (
                id_,
                *(params[name] for name in domain.variables),
                self.told(params, outputs).key,
            ): outputs
            for id_, params, outputs in self._noted("results")
        }
        reasons = dict(self._noted("failures"))
        every_f = history.f.reshape(len(history), len(self.file.goal.objectives))
        columns = (history.ids, every_f, history.g, history.h, history.failed, history.feasible)
        records = []
        for x, outside, id_, f, g, h, failed, feasible in zip(
            history.x, history.outside, *(column.tolist() for column in columns), strict=True
        ):
            params, told = domain.params(x), Told(tuple(f), tuple(g), tuple(h))
            known_id = None if id_ == ADDED else id_
            values = exact.get((id_, *params.values(), told.key)) or self._recovered(told)
            outputs = {name: values[name] for name in self.file.outputs if name in values}
            status = "feasible" if feasible else "outside" if outside else "infeasible"
            status = "failed" if failed else status
            reason = reasons.get(id_, "") if failed else ""
            records.append(Record(known_id, params, outputs, status, reason))
        return records

    def estimated(self, record: Record, estimate: Told) -> Record:
        """A run of a noisy study, with the outputs that are estimated for its design."""
        values = self.file.goal.values(estimate)
        outputs = {name: values.get(name, value) for name, value in record.outputs.items()}
        return replace(record, outputs=outputs)

    def _recovered(self, told: Told) -> Outputs:
        values = self.file.goal.values(told)
        return self.kept({name: values.get(name, math.nan) for name in self.file.outputs})

    def _note(self, note: dict[str, Any]) -> None:
        assert self._journal is not None
        self._journal.note(note)

    def _noted(self, topic: str) -> list[Any]:
        notes = self._journal.notes() if self._journal else []
        return [item for note in notes for item in note.get(topic, ())]


def _has_journal(file: StudyFile) -> bool:
    return file.journal.exists() and file.journal.stat().st_size > 0


def _create(file: StudyFile, journal: DescribedPath | None) -> Optimizer:
    variables = file.variables
    with suppress(JournalError):  # moving a line in the file does not make a different problem
        known = read_header(file.journal)[1].domain.variables
        variables = {name: variables[name] for name in known if name in variables} | variables
    try:
        return create(file.method, variables, **file.options, journal=journal)
    except JournalError:
        raise
    except (ValueError, TypeError) as error:
        raise ValueError(f"{file.path}: {error}") from None
