"""What each command does."""

import json
import sys
from argparse import Namespace
from typing import Any

from optplugins._cli import report
from optplugins._cli.csv_file import Row, read_rows
from optplugins._cli.inputs import Inputs
from optplugins._cli.ledger import Ledger, Outputs, Params
from optplugins._cli.run import run_study
from optplugins._cli.study_file import WORKERS, StudyFile
from optplugins._cli.text import listed, parse_number, say
from optplugins._core.history import ADDED
from optplugins._core.options import Within, checked_number
from optplugins._numerics.messages import brief, unknown_name

_ASK_AT_ONCE = Within(1, 100_000)


def run(file: StudyFile, arguments: Namespace) -> None:
    workers = file.workers if arguments.workers is None else arguments.workers
    workers = checked_number("--workers", workers, WORKERS, whole=True)
    run_study(file, workers, leave_asked=arguments.leave_asked)
    ledger = Ledger.view(file)
    print(*report.status_lines(ledger), sep="\n")
    if file.options.get("max_time") is not None and not ledger.opt.done:
        say("max_time counts for each run; run again to go on.")


def ask(file: StudyFile, arguments: Namespace) -> None:
    count = checked_number("-n", arguments.n, _ASK_AT_ONCE, whole=True)
    inputs = Inputs(file) if file.command or file.templates else None
    ledger = Ledger.start(file)
    batch = ledger.opt.ask(count)
    if not batch:
        waiting = f"{len(ledger.opt.pending)} pending trial(s) must be told first"
        say(f"Nothing to ask: {'the study is done' if ledger.opt.done else waiting}.")
        return
    try:
        ledger.note_handed_out(batch.ids.tolist())
        lines = [json.dumps(_job(trial.id, trial.params, inputs)) for trial in batch]
    except BaseException:
        ledger.opt.cancel(batch)  # nobody has seen them
        raise
    print(*lines, sep="\n")


def _job(trial_id: int, params: Params, inputs: Inputs | None) -> dict[str, Any]:
    job: dict[str, Any] = {"id": trial_id, "params": params}
    if inputs is not None:
        folder, command = inputs.prepare(trial_id, params)
        job |= {"folder": str(folder), "command": command}
    return job


def tell(file: StudyFile, arguments: Namespace) -> None:
    if bool(arguments.outputs) + arguments.failed + arguments.lost > 1:
        raise ValueError("give only one of name=value ..., --failed and --lost")
    has_result = not (arguments.failed or arguments.lost)
    outputs = _told_outputs(arguments.outputs, file.outputs) if has_result else {}
    ledger, trial_id = Ledger.open(file), arguments.id
    trial = ledger.pending_trial(trial_id)
    if arguments.lost:
        ledger.opt.cancel(trial)
        return
    reason = ledger.flaw(outputs) if has_result else "told as failed"
    ledger.opt.tell(trial, *ledger.note_outcome(trial, outputs, reason))
    if reason and has_result:
        say(f"Trial {trial_id} counts as failed: {reason}.")


def _told_outputs(pairs: list[str], names: list[str]) -> Outputs:
    outputs = {}
    for pair in pairs:
        written, equals, text = (part.strip() for part in pair.partition("="))
        if not equals:
            raise ValueError(f"expected name=value without spaces, got {brief(pair)}")
        alike = [name for name in names if name.lower() == written.lower()]
        name = alike[0] if len(alike) == 1 else written
        if name not in names:
            raise ValueError(unknown_name("output", written, names))
        if name in outputs:
            raise ValueError(f"output {name!r} is given twice")
        if (value := parse_number(text)) is None:
            raise ValueError(f"output {name!r} must be a number like -1.5e3, got {text!r:.60}")
        outputs[name] = value
    if missing := [name for name in names if name not in outputs]:
        raise ValueError(f"no value for {listed(missing)}: give name=value, --failed or --lost")
    return outputs


def retract(file: StudyFile, arguments: Namespace) -> None:
    ids, opt = list(dict.fromkeys(arguments.ids)), Ledger.open(file).opt
    had_result = set(opt.result().history.ids.tolist())
    opt.retract(ids)
    if earlier := [id_ for id_ in ids if id_ not in had_result]:
        say(f"Trial {listed(earlier)} had been retracted before.")
    print(f"Retracted {len(ids) - len(earlier)} result(s); the budget stays spent.")


def status(file: StudyFile, arguments: Namespace) -> None:
    ledger = Ledger.view(file)
    if arguments.json:
        print(json.dumps(report.status(ledger), allow_nan=False))
    else:
        print(*report.status_lines(ledger), sep="\n")


def add(file: StudyFile, arguments: Namespace) -> None:
    rows = read_rows(arguments.csv, file)
    ledger = Ledger.view(file)
    designs = ledger.tidied([row.params for row in rows])
    rows = [
        Row(row.line, params, ledger.kept(row.outputs))
        for row, params in zip(rows, designs, strict=True)
    ]
    new = _unknown_rows(ledger, rows)
    if new:
        new = _add_rows(Ledger.start(file), new)
    failed = [row.line for row in new if _has_failed(file, row)]
    print(
        f"Added {len(new)} row(s)"
        + (f", {len(failed)} as failed for want of an output (line {listed(failed)})" * any(failed))
        + (f"; {len(rows) - len(new)} already known." if len(new) < len(rows) else ".")
    )


def _unknown_rows(ledger: Ledger, rows: list[Row]) -> list[Row]:
    def key(params: Params, outputs: Outputs) -> frozenset[object]:
        return frozenset([*params.items(), *outputs.items()])

    known = {key(record.params, record.outputs) for record in ledger.records()}
    unique = {key(row.params, row.outputs): row for row in rows}
    # A failure is also known if the study holds it without any output.
    known |= {
        content
        for content, row in unique.items()
        if _has_failed(ledger.file, row) and key(row.params, {}) in known
    }
    return [row for content, row in unique.items() if content not in known]


def _has_failed(file: StudyFile, row: Row) -> bool:
    return len(row.outputs) < len(file.outputs)


def _add_rows(ledger: Ledger, rows: list[Row]) -> list[Row]:
    """In one call, so that all are added or none. Returns those that were not retracted before."""
    f, g, h = zip(*(ledger.told(row.params, row.outputs) for row in rows), strict=True)
    ledger.note_results([(ADDED, row.params, row.outputs) for row in rows])
    ledger.opt.add([row.params for row in rows], f, g, h)
    missing = {row.line for row in _unknown_rows(ledger, rows)}
    return [row for row in rows if row.line not in missing]


def export(file: StudyFile, _: Namespace) -> None:
    report.write_csv(Ledger.view(file), sys.stdout)


def plot(file: StudyFile, arguments: Namespace) -> None:
    from optplugins import plots

    target = arguments.output or file.path.with_suffix(".png")
    target = target if target.suffix else target.with_suffix(".png")
    opt, senses = Ledger.view(file).opt, file.goal.senses
    negate = [sense == "maximize" for sense in senses.values()]
    plots.save(opt, target, arguments.variables, objective=list(senses), negate=negate)
    print(target)
