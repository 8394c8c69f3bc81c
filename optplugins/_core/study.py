"""The whole state of a run, as plain data: ids, pending trials, budget, best point, stopping."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from optplugins._core.algorithm import Algorithm, Context
from optplugins._core.archive import Archive
from optplugins._core.dispatch import Dispatcher
from optplugins._core.evaluations import LARGEST, Evaluation, Evaluations, Layout
from optplugins._core.history import ADDED
from optplugins._core.pending import Entries, Pending
from optplugins._core.ranking import WORST_RANK, best_row, largest_excess, violation
from optplugins._core.replication import Replication
from optplugins._core.result import Minimum, Result, Status, explain
from optplugins._core.search import FOREIGN
from optplugins._numerics.arrays import Floats, key_rows, row_keys
from optplugins._space.space import Space

_REISSUES = 3  # a point that is cancelled more often than this is given up
# Rejections cost no budget, so without these limits a check that nothing passes would never end.
_REJECTIONS_IN_A_ROW = 5000
_REJECTIONS_PER_EVALUATION = 100
_SCREENED = 1000  # the last results, among which a stand-in must repeat


class Study:
    """The same calls in the same order always lead to the same state. A refused call changes none.

    `options` are complete and checked: the preset is filled in, `seed` is an integer and `x0` rows.
    """

    def __init__(self, method: type[Algorithm[Any]], space: Space, options: dict[str, Any]) -> None:
        self.space = space
        self.options = options
        self.context = Context(
            space,
            rng=np.random.default_rng(options["seed"]),
            starts=space.encode(options["x0"]),
            budget=options["max_evals"],
            noisy=options["noisy"],
        )
        self.algorithm = method(options, self.context)
        layout = Layout(ineq_tol=options["ineq_tol"], eq_tol=options["eq_tol"])
        self.archive = Archive(layout, options.get("max_history"))
        self.pending = Pending()
        self.next_id = 0
        self.n_failed = 0
        self.n_rejected = 0
        self._dispatcher = Dispatcher(self.algorithm, self.archive, options["x0"])
        watched = "target" in options or "patience" in options
        self._replication = Replication(self.context, watched) if self.context.noisy else None
        self._best: Evaluation | None = None  # as told
        self._best_rank = WORST_RANK
        self._improved_at = 0
        self._rejected_in_a_row = 0
        self._cancellations: dict[bytes, int] = {}

    def ask(self, count: int) -> tuple[list[int], Floats]:
        """Ids and designs of `count` new trials, or of the natural batch for 0."""
        room = self.context.budget - self.context.spent - len(self.pending)
        room = room if self.status is Status.RUNNING else 0
        if self._replication is None:
            entries = self._dispatcher.draw(count, room)
        else:
            reason, is_waiting = self._reason_to_stop(), bool(self.pending)
            entries = self._replication.draw(self._dispatcher, count, room, reason, is_waiting)
        ids = list(range(self.next_id, self.next_id + len(entries.keys)))
        self.next_id += len(ids)
        self.pending.add(ids, entries)
        return ids, key_rows(entries.keys, self.space.width)

    def adopt(self, ids: list[int], x: Floats) -> None:
        """Make pending the trials that another version of the algorithm asked for."""
        keys = row_keys(x)
        self.pending.add(ids, Entries(keys, [FOREIGN] * len(keys)))
        self._dispatcher.in_flight.update(keys)
        self.next_id = max([self.next_id, *(id_ + 1 for id_ in ids)])

    def tell(self, ids: list[int], told: Evaluations, x: Floats | None = None) -> None:
        """Record results; `x` gives the designs evaluated, where they differ from those asked."""
        asked = self._entries(ids)
        keys = asked.keys if x is None else row_keys(x)
        self._record(ids, keys, told, cost=len(ids))
        if x is not None:  # asking again would lead to the same design
            self.archive.alias(asked.keys)
        self._rejected_in_a_row = 0
        self._settle(ids, asked, keys)

    def add(self, x: Floats, told: Evaluations) -> None:
        keys = row_keys(x)
        self._record([ADDED] * len(keys), keys, told, cost=0)
        self._dispatcher.offer(keys)
        if self.algorithm.finished:  # a better point may set it going again
            self._dispatcher.teach()

    def reject(self, ids: list[int], violations: Floats) -> None:
        asked = self._entries(ids)
        clipped = np.minimum(violations, LARGEST).tolist()
        self._dispatcher.refusals.update(zip(asked.keys, clipped, strict=True))
        self.n_rejected += len(ids)
        self._rejected_in_a_row += len(ids)
        self._settle(ids, asked, asked.keys)

    def cancel(self, ids: list[int]) -> None:
        for id_, (key, ticket) in zip(ids, self._entries(ids), strict=True):
            self._cancellations[key] = self._cancellations.get(key, 0) + 1
            if self._cancellations[key] > _REISSUES and self.space.size is None:
                self._settle([id_], Entries([key], [ticket]), [key])
            else:
                self.pending.remove([id_])
                self._dispatcher.put_back(key, ticket)

    def set_budget(self, max_evals: int) -> None:
        committed = self.context.spent + len(self.pending)
        if max_evals < committed:
            raise ValueError(
                f"max_evals={max_evals} is below the {committed} evaluations spent or pending"
            )
        self.context.budget = self.options["max_evals"] = max_evals

    def needs_objective(self, ids: list[int], told: Evaluations) -> list[bool]:
        """A point that could become the result always needs its f."""
        tickets, told = self._entries(ids).tickets, self.archive.conformed(told)
        could_lead = self.context.noisy | (violation(told) <= self._best_rank[0])
        seen = told.clipped()
        with np.errstate(all="ignore"):
            return [
                bool(told.valid[row])
                and bool(could_lead[row] or self.algorithm.needs_objective(ticket, seen[row]))
                for row, ticket in enumerate(tickets)
            ]

    @property
    def status(self) -> Status:
        reason = self._reason_to_stop()
        return reason if self._replication is None else self._replication.status(reason)

    def result(self, status: Status) -> Result:
        best, error, remarks = self._best, 0.0, [self.context.stand_ins.remark()]
        if self._replication is not None:
            estimate = self._replication.judged  # a target is reported as it was met
            if status is not Status.TARGET:
                estimate = self._replication.estimator.peek(final=status is not Status.RUNNING)
            best, error = (None, math.nan) if estimate is None else estimate[:2]
            remarks.append("" if estimate is None else estimate.remark())
        feasible = best is not None and bool(best.feasible)
        missed_by = None if best is None else float(largest_excess(best.g, best.h))
        minima = self.algorithm.minima()
        if minima is None:
            minima = [best] if best is not None and feasible else []
        elif best is not None and self._replication is not None:  # the answer's f is its estimate
            minima = [best if np.array_equal(m.x, best.x) else m for m in minima]
        message = explain(status, missed_by, feasible, self.n_failed)
        return Result(
            x=None if best is None else best.x.copy(),
            params=None if best is None else self.space.params(best.x),
            fun=math.nan if best is None else float(best.f),
            g=np.empty(0) if best is None else best.g.copy(),
            h=np.empty(0) if best is None else best.h.copy(),
            max_violation=math.inf if missed_by is None else missed_by,
            feasible=feasible,
            success=feasible,
            status=status,
            message=" ".join(filter(None, (message, self.algorithm.remark(), *remarks))),
            n_evals=self.context.spent,
            n_failed=self.n_failed,
            n_rejected=self.n_rejected,
            minima=sorted((Minimum(m.x.copy(), float(m.f)) for m in minima), key=lambda m: m.fun),
            history=self.archive.history(self.space.width),
            fun_error=error,
        )

    def _reason_to_stop(self) -> Status:
        options, spent = self.options, self.context.spent
        standing, improved_at = self._best_rank, self._improved_at
        if self._replication is not None:
            standing, improved_at = self._replication.standing, self._replication.improved_at
        if standing <= (0.0, options.get("target", -math.inf)):
            return Status.TARGET
        if spent >= self.context.budget:
            return Status.MAX_EVALS
        if self._best is not None and spent - improved_at >= options.get("patience", math.inf):
            return Status.PATIENCE
        if self.n_rejected and (
            self._rejected_in_a_row >= _REJECTIONS_IN_A_ROW
            or self.n_rejected >= _REJECTIONS_IN_A_ROW + _REJECTIONS_PER_EVALUATION * spent
        ):
            return Status.REJECTED
        if not self.pending and (self._dispatcher.exhausted or self._all_tried()):
            return Status.EXHAUSTED
        return Status.CONVERGED if self.algorithm.finished else Status.RUNNING

    def _all_tried(self) -> bool:
        size, evaluated, refused = self.space.size, self.archive.known, self._dispatcher.refusals
        if size is None or len(evaluated) + len(refused) < size:
            return False
        return len(evaluated | refused.keys()) >= size

    def _entries(self, ids: list[int]) -> Entries:
        try:
            return self.pending.find(ids)
        except KeyError as error:
            id_ = error.args[0]
            if 0 <= id_ < self.next_id:
                message = f"trial {id_} is not pending: it was already told, cancelled or rejected"
            else:
                message = f"unknown trial id {id_}: it was never asked for"
            raise ValueError(message) from None

    def _record(self, ids: list[int], keys: list[bytes], told: Evaluations, cost: int) -> None:
        told = self.archive.conformed(told)
        has_nan = math.isnan(told.y.item(told.y.argmin()))  # much quicker than isnan and any
        if has_nan and (told.feasible & ~told.complete).any():
            raise ValueError(
                "f is None for a feasible point; skip f only where needs_objective allows"
            )
        self.n_failed += self.archive.append(ids, keys, told)
        self.context.spent += cost
        if self.context.stand_ins.screen(told, self._recent_results):
            self._reconsider()
        self._consider(keys, told)
        if self._replication is not None:
            self._replication.record(replace(told, x=key_rows(keys, self.space.width)))

    def _consider(self, keys: list[bytes], results: Evaluations) -> None:
        row, rank = best_row(self.context.stand_ins.masked(results))
        if rank < self._best_rank:
            self._best = results[row]
            self._best.x = key_rows([keys[row]], self.space.width)[0]
            self._best_rank, self._improved_at = rank, self.context.spent

    def _reconsider(self) -> None:
        """The best result may hold the stand-in that was just recognized."""
        if self._best is not None and not self.context.stand_ins.masked(self._best).valid:
            self._best_rank = WORST_RANK  # it stays the answer only if nothing else is valid
            self._consider(self.archive.keys, self.archive.find(self.archive.keys))

    def _recent_results(self) -> Evaluations:
        return self.archive.last(_SCREENED, self.space.width)

    def _settle(self, ids: list[int], asked: Entries, keys: list[bytes]) -> None:
        self.pending.remove(ids)
        self._dispatcher.answer(ids, asked, keys)
        # Learning can wait for the next ask, unless `status` or `result` depend on it now.
        if not self.pending and (
            not self._dispatcher.queue.keys or self.status is not Status.RUNNING
        ):
            self._dispatcher.teach()
