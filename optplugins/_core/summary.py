"""From the state of a run to its `Result`."""

import math
from typing import Any

import numpy as np

from optplugins._core.evaluations import Evaluation, Evaluations
from optplugins._core.findings import Findings
from optplugins._core.history import History, history_of
from optplugins._core.ranking import largest_excess
from optplugins._core.result import ON_BOUND, Minimum, Result, Status, explain
from optplugins._core.study import Study
from optplugins._numerics.arrays import Floats, Ints, row_keys
from optplugins._numerics.messages import some
from optplugins._numerics.pareto import balanced_row


def result_of(study: Study, status: Status, own_time: float) -> Result:
    findings, domain = study.findings, study.domain
    best, error, front, remarks = _answer(study, status)
    is_single = findings.front is None
    feasible = best is not None and bool(findings.folded(best).feasible)
    missed_by = None if best is None else float(largest_excess(best.g, best.h))
    minima = study.algorithm.minima()
    if minima is None:
        minima = [best] if best is not None and feasible and is_single else []
    elif best is not None and study.replication is not None:  # the answer's f is its estimate
        minima = [best if np.array_equal(m.x, best.x) else m for m in minima]
    if best is not None:
        about = _bounds_remark(study, best.x) if is_single else _front_remark(len(front))
        remarks += [study.region.remark(), about]
    fun = np.full(study.context.n_objectives, np.nan) if best is None else best.objectives.copy()
    n_valid = len(findings.archive.keys) + findings.archive.n_forgotten - findings.n_failed
    message = explain(status, missed_by, feasible, findings.n_failed, n_valid > 0)
    return Result(
        x=None if best is None else best.x.copy(),
        params=None if best is None else domain.params(best.x),
        fun=fun.item() if is_single else fun,
        g=np.empty(0) if best is None else best.g.copy(),
        h=np.empty(0) if best is None else best.h.copy(),
        max_violation=math.inf if missed_by is None else missed_by,
        feasible=feasible,
        success=feasible and not study.region.is_unbounded,
        status=status,
        message=" ".join(filter(None, (message, study.algorithm.remark(), *remarks))),
        n_evals=study.context.spent,
        n_failed=findings.n_failed,
        n_rejected=study.rejections.count,
        minima=sorted((Minimum(m.x.copy(), float(m.f)) for m in minima), key=lambda m: m.fun),
        history=findings.history(),
        fun_error=error if is_single else np.full(len(fun), error),
        own_time=own_time,
        front=front,
    )


def _answer(study: Study, status: Status) -> tuple[Evaluation | None, Any, History, list[str]]:
    """With its standard error, the front, and remarks on how the results were read."""
    findings, replication = study.findings, study.replication
    remarks = [findings.stand_ins.remark(), findings.opposites.remark()]
    if replication is None:
        if findings.best is None:
            return None, 0.0, _no_front(findings), remarks
        members = findings.leaders()
        results = findings.results_of(members)
        best = results[balanced_row(results.objectives)] if findings.front else findings.best
        return best, 0.0, _front(findings, members.ids, results), remarks
    estimate = replication.judged  # a target is reported as it was met
    if status is not Status.TARGET:
        estimate = replication.estimator.peek(final=status is not Status.RUNNING)
    if estimate is None:
        return None, math.nan, _no_front(findings), remarks
    best, pairs = estimate.best, findings.opposites.pairs
    results = estimate.front if estimate.front is not None else best[np.newaxis]
    if pairs is not None:
        best, results = pairs.unfolded(best), pairs.unfolded(results)
    ids = np.array([replication.estimator.id_of[key] for key in row_keys(results.x)], np.int64)
    return best, estimate.error, _front(findings, ids, results), [*remarks, estimate.remark()]


def _front(findings: Findings, ids: Ints, results: Evaluations) -> History:
    """The feasible ones among `results`, by their objectives."""
    rows = np.flatnonzero(findings.folded(results).feasible)
    if len(rows) > 1:
        rows = rows[np.lexsort(results.objectives[rows].T[::-1])]
    return history_of(ids[rows], results[rows], findings.domain, findings.opposites.pairs)


def _no_front(findings: Findings) -> History:
    nothing = findings.archive.last(0, findings.domain.width)
    return history_of(np.empty(0, np.int64), nothing, findings.domain, None)


def _front_remark(size: int) -> str:
    return f"The front has {size} design{'s' * (size > 1)}." if size else ""


def _bounds_remark(study: Study, x: Floats) -> str:
    """A variable with two values or without an order is always on a bound, so it is left out."""
    positions, space = study.domain.positions, study.context.space
    counts = ~positions.unordered & (positions.hi > positions.lo + positions.whole)
    is_bound = np.array(space.box) == (positions.lo, positions.hi)
    sides = dict(zip(("lower", "upper"), space.sides_at(x) & is_bound, strict=True))
    parts = [
        f"the {side} bound of {some((study.domain.names[i] for i in columns), 5)}"
        for side, is_on in sides.items()
        if len(columns := np.flatnonzero(is_on & counts))
    ]
    return f"{ON_BOUND} {' and on '.join(parts)}." if parts else ""
