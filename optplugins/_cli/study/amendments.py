"""Bringing a study up to date with its edited file."""

from optplugins._cli.file.study import StudyFile
from optplugins._cli.jobs.attempts import Attempt, Ending
from optplugins._cli.jobs.inputs import Inputs
from optplugins._cli.reading.folder import read_folder
from optplugins._cli.study.ledger import Ledger, Record
from optplugins._cli.text import listed, say
from optplugins._cli.verdict import Verdict, judged
from optplugins._core.history import ADDED
from optplugins._core.parsing import parse_outputs
from optplugins._core.study import Study
from optplugins._space.domain import Domain
from optplugins._storage.journal.events import set_stopping, stopping_rules
from optplugins._storage.journal.values import linear_to_json


def amend_problem(ledger: Ledger) -> None:
    """The bounds, `require`, the limits and the formulas."""
    file, store = ledger.file, ledger.opt._store
    old = store.read().domain
    try:
        new = Domain({name: file.variables[name] for name in old.names}, file.options["linear"])
        is_same = linear_to_json(new.linear) == linear_to_json(old.linear)
        if not is_same and old.linear is not None and new.variables != old.variables:
            store.apply(Study.set_linear, None)  # the old rows may leave no room in the new bounds
        ledger.opt.set_bounds(new.variables)
        if not is_same:
            store.apply(Study.set_linear, new.linear)
    except ValueError as error:
        raise ValueError(f"{file.path}: {error}") from None
    if ledger.description != file.description:
        _judge_anew(ledger)


def amend_stopping(ledger: Ledger, *, at_least_spent: bool = False) -> None:
    opt, options = ledger.opt, ledger.file.options
    budget = options.get("max_evals", opt.max_evals)
    opt.max_evals = max(budget, opt.n_evals + len(opt.pending)) if at_least_spent else budget
    rules = stopping_rules(options)
    if rules != stopping_rules(opt._store.read().options):
        opt._store.apply(set_stopping, rules)
        opt._attach(opt._store)  # its clock has read max_time


def amend_model(ledger: Ledger, inputs: Inputs) -> None:
    """The digits of the designs; and a word if the results so far came from another model."""
    study, file = ledger.opt._store.read(), ledger.file
    formats = [inputs.formats(name) for name in study.domain.names]
    if study.notation is None or study.notation.formats != formats:
        ledger.opt._store.apply(Study.set_notation, formats)
    old, new = ledger.notes.latest("model", {}), inputs.fingerprints()
    if new == old:
        return
    ledger.notes.write(model=[new])
    changed = [label for label in new if old.get(label, new[label]) != new[label]]
    if changed and study.next_id:
        say(
            f"Warning: {listed(changed)} changed. Trials before {study.next_id} that have run came "
            "from the earlier model, and still count. If their results no longer hold, retract "
            f"them, or move {file.journal.name} away to start afresh."
        )


def _judge_anew(ledger: Ledger) -> None:
    file, records = ledger.file, ledger.records()
    token = ledger.notes.latest("token")
    verdicts = [_verdict(file, record, token) for record in records]
    spoilt = [
        verdict.failure
        for record, verdict in zip(records, verdicts, strict=True)
        if verdict.failure and record.status != "failed"
    ]
    if spoilt and all(verdict.failure for verdict in verdicts):
        raise ValueError(
            f"{file.path}: no earlier result can be judged under the edited file, as {spoilt[0]}. "
            "Undo the change, or move the journal away to start afresh"
        )
    if spoilt:
        say(f"Warning: {len(spoilt)} result(s) count as failed under the edited file: {spoilt[0]}.")
    ids = [ADDED if record.id is None else record.id for record in records]
    rows = list(zip(ids, records, verdicts, strict=True))
    told = [verdict.told(file.goal, record.params) for _, record, verdict in rows]
    f, g, h = zip(*told, strict=True) if told else ((), (), ())
    table = parse_outputs(len(f), f, g, h, len(file.goal.objectives)) if told else None
    ledger.opt._store.apply(Study.restate, table)
    ledger.notes.write(
        description=[file.description],
        results=[(id_, record.params, verdict.outputs) for id_, record, verdict in rows],
        failures=[
            (id_, verdict.failure)
            for id_, record, verdict in rows
            if verdict.failure and id_ != ADDED and not record.reason
        ],
    )


def _verdict(file: StudyFile, record: Record, token: str | None) -> Verdict:
    if record.status == "failed" and not record.outputs:
        return Verdict({}, record.reason or "told as failed")
    verdict = judged(file, record.params, record.outputs)
    if record.id is None or verdict.flaws.keys().isdisjoint(file.outputs.sources):
        return verdict
    # An output that is new in the file may stand in the trial's folder.
    folder = file.trial_folder(record.id)
    attempt = Attempt.found_in(folder)
    if not folder.is_dir() or (attempt is not None and attempt.plan["study"] != token):
        return verdict
    reread = read_folder(file, folder, record.params, Ending())
    return judged(file, record.params, reread.outputs | record.outputs, reread.flaws)
