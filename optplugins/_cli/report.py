"""What `status` and `export` print."""

import csv
import math
from collections.abc import Iterator
from typing import Any, TextIO

from optplugins._cli.csv_cells import exported
from optplugins._cli.goal import Limit, Told
from optplugins._cli.ledger import Ledger, Record
from optplugins._cli.text import listed, spelled
from optplugins._core.result import Result, remarks_of
from optplugins._numerics.messages import unlike


def status(ledger: Ledger) -> dict[str, Any]:
    """How the study stands, as strict JSON in the user's names and signs."""
    opt, goal = ledger.opt, ledger.file.goal
    result, records = opt.result(), ledger.records()
    noisy = opt._store.read().context.noisy
    best = _best(result, records, noisy)
    outputs = dict(best.outputs) if best else {}
    if best and noisy:
        estimates = goal.values(
            Told(result.fun, tuple(result.g.tolist()), tuple(result.h.tolist()))
        )
        outputs = {name: estimates.get(name, value) for name, value in outputs.items()}
    values: dict[str, Any] = {**best.params, **outputs} if best else {}
    return {
        "method": ledger.file.method,
        "status": result.status.value,
        "done": opt.done,
        "message": _message(result),
        "n_evals": result.n_evals,
        "max_evals": opt.max_evals,
        "n_failed": result.n_failed,
        "n_added": sum(record.id is None for record in records),
        "own_time": ledger.own_time,
        "pending": opt.pending.ids.tolist(),
        goal.sense: goal.objective,
        "feasible": result.feasible,
        "best": best
        and {
            "id": best.id,
            "params": {name: best.params[name] for name in ledger.file.variables},
            "outputs": {name: _finite(value) for name, value in outputs.items()},
            "objective": _finite(values[goal.objective]),
            **({"objective_error": _finite(result.fun_error)} if noisy else {}),
            "max_violation": _finite(result.max_violation),
            "violated": _violated(ledger, values),
        },
    }


def status_lines(ledger: Ledger) -> Iterator[str]:
    facts, goal = status(ledger), ledger.file.goal
    pending, best = facts["pending"], facts["best"]
    counts = {"failed": facts["n_failed"], "added": facts["n_added"], "pending": len(pending)}
    yield (
        f"{facts['method']}: {facts['n_evals']} of {facts['max_evals']} evaluations"
        + "".join(f", {count} {label}" for label, count in counts.items() if count)
        + (f" (id {listed(pending)})" if pending else "")
    )
    yield facts["message"]
    if best is None:
        return
    origin = "an added row" if best["id"] is None else f"trial {best['id']}"
    origin += ", with estimated outputs" * ("objective_error" in best)
    yield f"{'Best' if facts['feasible'] else 'Least violating'}: {origin}"
    for name, value in {**best["params"], **best["outputs"]}.items():
        remarks = [goal.sense] * (name == goal.objective)
        if remarks and isinstance(best.get("objective_error"), float):
            remarks.append(f"standard error {best['objective_error']:.2g}")
        remarks += [_described(limit) for limit in goal.limits if limit.output == name]
        remarks += ["VIOLATED"] * (name in best["violated"])
        yield f"  {name} = {spelled(value)}" + (f"  ({', '.join(remarks)})" if remarks else "")


def write_csv(ledger: Ledger, stream: TextIO) -> None:
    names = [*ledger.file.variables, *ledger.file.outputs]
    first, second, last = (unlike(label, names) for label in ("id", "status", "reason"))
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(exported, [first, second, *names, last]))
    for record in ledger.records():
        values = {**record.params, **record.outputs}
        trial_id = "" if record.id is None else record.id
        cells = [trial_id, record.status, *(values.get(name, "") for name in names), record.reason]
        writer.writerow(map(exported, cells))


def _best(result: Result, records: list[Record], noisy: bool) -> Record | None:
    """Under noise, the design's first valid run."""
    history = result.history
    if result.x is None:
        return None
    same = (history.x == result.x).all(axis=1) & ~history.failed
    if not noisy:
        same &= (history.g == result.g).all(axis=1) & (history.h == result.h).all(axis=1)
        same &= (history.f == result.fun) | math.isnan(result.fun)
    return records[int(same.argmax())]


def _message(result: Result) -> str:
    if result.feasible:
        return result.message
    if result.x is not None:
        finding = "No feasible point was found: raise max_evals, or widen the bounds or the limits"
    elif result.history.outside.any():
        finding = "There is no valid result within the bounds"
    elif result.n_failed:
        finding = "There is no valid result: all evaluations failed, and export gives the reasons"
    else:
        finding = "Nothing has been evaluated"
    reason = result.message.partition(". ")[0]  # the rest speaks of g and h
    return f"{reason}. {finding}. {remarks_of(result)}".rstrip()


def _violated(ledger: Ledger, values: dict[str, Any]) -> list[str]:
    layout = ledger.opt._store.read().findings.archive.layout
    ineq_tol, eq_tol = layout.ineq_tol, layout.eq_tol
    residuals = {limit: limit.residual(values[limit.output]) for limit in ledger.file.goal.limits}
    return [
        limit.output
        for limit, residual in residuals.items()
        if (abs(residual) > eq_tol if limit.kind == "equals" else residual > ineq_tol)
    ]


def _described(limit: Limit) -> str:
    return f"{limit.kind} {spelled(limit.bound).removesuffix('.0')}"


def _finite(value: float) -> float | str:
    return value if math.isfinite(value) else spelled(value)
