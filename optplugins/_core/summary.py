"""From the state of a run to its `Result`."""

import math

import numpy as np

from optplugins._core.evaluations import Evaluation
from optplugins._core.ranking import largest_excess
from optplugins._core.result import ON_BOUND, Minimum, Result, Status, explain
from optplugins._core.study import Study
from optplugins._numerics.arrays import Floats
from optplugins._numerics.messages import some


def result_of(study: Study, status: Status, own_time: float) -> Result:
    findings, domain = study.findings, study.domain
    best, error, remarks = _answer(study, status)
    feasible = best is not None and bool(findings.folded(best).feasible)
    missed_by = None if best is None else float(largest_excess(best.g, best.h))
    minima = study.algorithm.minima()
    if minima is None:
        minima = [best] if best is not None and feasible else []
    elif best is not None and study.replication is not None:  # the answer's f is its estimate
        minima = [best if np.array_equal(m.x, best.x) else m for m in minima]
    if best is not None:
        remarks += [study.region.remark(), _bounds_remark(study, best.x)]
    n_valid = len(findings.archive.keys) + findings.archive.n_forgotten - findings.n_failed
    message = explain(status, missed_by, feasible, findings.n_failed, n_valid > 0)
    return Result(
        x=None if best is None else best.x.copy(),
        params=None if best is None else domain.params(best.x),
        fun=math.nan if best is None else float(best.f),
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
        fun_error=error,
        own_time=own_time,
    )


def _answer(study: Study, status: Status) -> tuple[Evaluation | None, float, list[str]]:
    """With its standard error, and remarks on how the results were read."""
    findings, replication = study.findings, study.replication
    remarks = [findings.stand_ins.remark(), findings.opposites.remark()]
    if replication is None:
        return findings.best, 0.0, remarks
    estimate = replication.judged  # a target is reported as it was met
    if status is not Status.TARGET:
        estimate = replication.estimator.peek(final=status is not Status.RUNNING)
    if estimate is None:
        return None, math.nan, remarks
    pairs = findings.opposites.pairs
    best = estimate.best if pairs is None else pairs.unfolded(estimate.best)
    return best, estimate.error, [*remarks, estimate.remark()]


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
