"""Asking, telling and listing results, by the names and limits of the study file."""

import copy
import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from optplugins._cli.file.study import StudyFile
from optplugins._cli.goal import Goal, Told
from optplugins._cli.study.notes import Notes
from optplugins._cli.text import Outputs, Params
from optplugins._cli.verdict import Verdict
from optplugins._core.history import ADDED
from optplugins._core.optimizer import Optimizer
from optplugins._core.trials import Trial
from optplugins._numerics.arrays import Floats
from optplugins._space.designs import parse_designs
from optplugins._storage.journal.store import Journal


@dataclass(frozen=True)
class Record:
    """One evaluation. `id` is None if it was added, and a failed one lacks some `outputs`."""

    id: int | None
    params: Params
    outputs: Outputs
    status: str
    reason: str


class Ledger:
    """An optimizer, and notes in its journal on what it does not keep."""

    def __init__(self, file: StudyFile, opt: Optimizer) -> None:
        self.file = file
        self.opt = opt
        self.own_time = opt._store.own_time  # as logged, without changes made in memory
        self._journal = opt._store if isinstance(opt._store, Journal) else None
        self._first_description = self._journal.header.description if self._journal else None
        self.notes = Notes(self._journal)

    def in_memory(self) -> "Ledger":
        """The study as of one moment. Changes to it do not reach the journal."""
        while True:
            description, ledger = self.description, copy.copy(self)
            ledger.opt, ledger.notes = copy.deepcopy(self.opt), self.notes.in_memory()
            ledger._journal = None
            if ledger.description == description:
                return ledger

    @property
    def description(self) -> dict[str, Any]:
        """That under which the optimizer holds its results."""
        first = self._first_description or self.file.description
        description: dict[str, Any] = self.notes.latest("description", first)
        return description

    @property
    def is_noisy(self) -> bool:
        return self.opt._store.read().context.noisy

    def transaction(self) -> AbstractContextManager[None]:
        return self._journal.transaction() if self._journal else nullcontext()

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

    def violations(self, x: Floats) -> list[float]:
        """Of the cheap checks."""
        store = self.opt._store
        params, eq_tol = store.domain.params(x), store._study.options["eq_tol"]
        return [check.violation(params, eq_tol) for check in self.file.goal.checks]

    def ask(self, count: int) -> list[Trial]:
        """Trials that pass the cheap checks."""
        trials: list[Trial] = []
        while len(trials) < count and (batch := self.opt.ask(count - len(trials))):
            violations = np.array([sum(self.violations(x)) for x in batch.x])
            self.opt.reject(batch[np.flatnonzero(violations)], violations[violations > 0])
            trials += batch[np.flatnonzero(violations == 0)]
        return trials

    def handed_out(self) -> list[int]:
        """The pending trials that came from `ask`."""
        return sorted(set(self.notes.on("handed_out")).intersection(self.opt.pending.ids.tolist()))

    def tell(self, trial: Trial, verdict: Verdict) -> None:
        with self._recording():
            self.opt.tell(trial, *verdict.told(self.file.goal, trial.params))
            self.notes.write(
                results=[(trial.id, trial.params, verdict.outputs)],
                failures=[(trial.id, verdict.failure)] if verdict.failure else [],
            )

    def add(self, results: list[tuple[Params, Outputs]]) -> None:
        told = [self.file.goal.told({**params, **outputs}) for params, outputs in results]
        with self._recording():
            self.opt.add([params for params, _ in results], *zip(*told, strict=True))
            self.notes.write(results=[(ADDED, *result) for result in results])

    def records(self) -> list[Record]:
        history, domain = self.opt.result().history, self.opt._store.domain
        goal = Goal.described_by(self.description)

        def key(id_: int, params: Params, told: Told) -> tuple[object, ...]:
            return id_, frozenset(params.items() if id_ == ADDED else ()), goal.key(told)

        exact = {
            key(id_, params, goal.told({**params, **outputs})): outputs
            for id_, params, outputs in self.notes.on("results")
        }
        reasons = dict(self.notes.on("failures"))
        every_f = history.f.reshape(len(history), len(goal.objectives))
        columns = (history.ids, every_f, history.g, history.h, history.failed, history.feasible)
        records = []
        for x, outside, id_, f, g, h, failed, feasible in zip(
            history.x, history.outside, *(column.tolist() for column in columns), strict=True
        ):
            params, told = domain.params(x), Told(tuple(f), tuple(g), tuple(h))
            outputs = exact.get(key(id_, params, told)) or recovered(goal, told, params)
            status = "feasible" if feasible else "outside" if outside else "infeasible"
            status = "failed" if failed else status
            reason = reasons.get(id_, "") if failed else ""
            known_id = None if id_ == ADDED else id_
            records.append(Record(known_id, params, outputs, status, reason))
        return records

    def estimated(self, record: Record, estimate: Told) -> Record:
        """A run of a noisy study, with the outputs that are estimated for its design."""
        values = self.file.goal.values(estimate)
        outputs = {name: values.get(name, value) for name, value in record.outputs.items()}
        return replace(record, outputs=outputs)

    @contextmanager
    def _recording(self) -> Iterator[None]:
        with self.transaction():
            if self.description != self.file.description:
                raise ValueError(
                    f"{self.file.path} was edited, and another command has given the study its "
                    "new limits. Nothing is lost; repeat this command to go on under them"
                )
            yield


def recovered(goal: Goal, told: Told, params: Params) -> Outputs:
    """The outputs of a result without a note, as one told from Python is, up to rounding."""
    return {
        name: value
        for name, value in goal.values(told).items()
        if name not in params
        and (math.isfinite(value) if name in goal.senses else not math.isnan(value))
    }
