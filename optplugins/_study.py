"""The whole state of a run, as plain data: ids, pending trials, budget, best point, stopping."""

import math
from typing import Any, NamedTuple

import numpy as np

from optplugins._algorithm import FOREIGN, LARGEST, Algorithm, Context
from optplugins._arrays import Floats, key_rows, row_keys
from optplugins._dispatch import Dispatcher
from optplugins._history import ADDED, Archive
from optplugins._outputs import Outputs, largest_excess
from optplugins._pending import Entries, Pending
from optplugins._result import Minimum, Result, Status, explain
from optplugins._space import Space

_REISSUES = 3  # a point that is cancelled more often than this is given up
_REJECTIONS_IN_A_ROW = 5000
_REJECTIONS_PER_EVALUATION = 100


class _Best(NamedTuple):
    rank: tuple[float, float]  # excess over the tolerances, then f
    key: bytes
    f: float
    g: Floats
    h: Floats


class Study:
    """The same calls in the same order always lead to the same state. A refused call changes none.

    `options` are complete and checked: the preset is filled in, `seed` is an integer and `x0` rows.
    """

    def __init__(self, method: type[Algorithm[Any]], space: Space, options: dict[str, Any]) -> None:
        self.space = space
        self.options = options
        self.tolerances: tuple[float, float] = (options["ineq_tol"], options["eq_tol"])
        self.context = Context(
            space,
            rng=np.random.default_rng(options["seed"]),
            starts=space.encode(options["x0"]),
            eq_tol=options["eq_tol"],
            budget=options["max_evals"],
        )
        self.algorithm = method(options, self.context)
        self.archive = Archive(options.get("max_history"))
        self.pending = Pending()
        self.next_id = 0
        self.n_failed = 0
        self.n_rejected = 0
        self._dispatcher = Dispatcher(
            self.algorithm, self.archive, options["x0"], options["ineq_tol"]
        )
        self._best: _Best | None = None
        self._improved_at = 0
        self._rejected_in_a_row = 0
        self._cancellations: dict[bytes, int] = {}

    def ask(self, count: int) -> tuple[list[int], Floats]:
        """Ids and designs of `count` new trials, or of the natural batch for 0."""
        room = self.context.budget - self.context.spent - len(self.pending)
        entries = self._dispatcher.draw(count, room if self.status is Status.RUNNING else 0)
        ids = list(range(self.next_id, self.next_id + len(entries.keys)))
        self.next_id += len(ids)
        self.pending.add(ids, entries)
        return ids, key_rows(entries.keys, self.space.width)

    def adopt(self, ids: list[int], x: Floats) -> None:
        """Make pending the trials that another version of the algorithm asked for."""
        keys = row_keys(x)
        self.pending.add(ids, Entries(keys, [FOREIGN] * len(keys)))
        self._dispatcher.flying.update(keys)
        self.next_id = max([self.next_id, *(id_ + 1 for id_ in ids)])

    def tell(self, ids: list[int], outputs: Outputs, x: Floats | None = None) -> None:
        """Record results; `x` gives the designs evaluated, where they differ from those asked."""
        asked = self._entries(ids)
        keys = asked.keys if x is None else row_keys(x)
        self._record(ids, keys, outputs, cost=len(ids))
        if x is not None:  # asking again would lead to the same design
            self.archive.alias(asked.keys)
        self._rejected_in_a_row = 0
        self._settle(ids, asked, keys)

    def add(self, x: Floats, outputs: Outputs) -> None:
        keys = row_keys(x)
        self._record([ADDED] * len(keys), keys, outputs, cost=0)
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

    def needs_objective(self, ids: list[int], outputs: Outputs) -> list[bool]:
        """A point that could become the result always needs its f."""
        entries = self._entries(ids)
        self.archive.check_widths(outputs)
        excess = largest_excess(outputs.g, outputs.h, *self.tolerances)
        least = self._best.rank[0] if self._best else math.inf
        g = np.clip(outputs.g - self.tolerances[0], -LARGEST, LARGEST)
        h = np.clip(outputs.h, -LARGEST, LARGEST)
        with np.errstate(all="ignore"):
            return [
                not outputs.failed[i]
                and bool(excess[i] <= least or self.algorithm.needs_objective(ticket, g[i], h[i]))
                for i, ticket in enumerate(entries.tickets)
            ]

    @property
    def status(self) -> Status:
        options, spent = self.options, self.context.spent
        if self._best and self._best.rank <= (0.0, options.get("target", -math.inf)):
            return Status.TARGET
        if spent >= self.context.budget:
            return Status.MAX_EVALS
        if self._best and spent - self._improved_at >= options.get("patience", math.inf):
            return Status.PATIENCE
        if self.n_rejected and (
            self._rejected_in_a_row >= _REJECTIONS_IN_A_ROW
            or self.n_rejected >= _REJECTIONS_IN_A_ROW + _REJECTIONS_PER_EVALUATION * spent
        ):
            return Status.REJECTED
        if not self.pending and (self._dispatcher.dry or self._all_tried()):
            return Status.EXHAUSTED
        return Status.CONVERGED if self.algorithm.finished else Status.RUNNING

    def result(self, status: Status) -> Result:
        best, width = self._best, self.space.width
        x = key_rows([best.key], width)[0] if best else None
        violation = float(largest_excess(best.g[None], best.h[None])[0]) if best else None
        feasible = best is not None and best.rank[0] == 0
        minima = self.algorithm.minima()
        if minima is None:
            minima = [(best.key, best.f)] if best and feasible else []
        message = explain(status, violation, feasible, self.n_failed)
        return Result(
            x=x,
            params=None if x is None else self.space.params(x),
            fun=best.f if best else math.nan,
            g=best.g.copy() if best else np.empty(0),
            h=best.h.copy() if best else np.empty(0),
            max_violation=math.inf if violation is None else violation,
            feasible=feasible,
            success=feasible,
            status=status,
            message=f"{message} {self.algorithm.remark()}".rstrip(),
            n_evals=self.context.spent,
            n_failed=self.n_failed,
            n_rejected=self.n_rejected,
            minima=[
                Minimum(key_rows([key], width)[0], f)
                for key, f in sorted(minima, key=lambda m: m[1])
            ],
            history=self.archive.history(width, *self.tolerances),
        )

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

    def _record(self, ids: list[int], keys: list[bytes], outputs: Outputs, cost: int) -> None:
        self.archive.check_widths(outputs)
        failures = int(np.count_nonzero(outputs.failed))
        row, excess = _leading_row(outputs, failures, self.tolerances)
        self.archive.append(ids, keys, outputs)
        self.context.spent += cost
        self.n_failed += failures
        if row is not None:
            f = float(outputs.f[row])
            rank = (excess, math.inf if math.isnan(f) else f)
            if self._best is None or rank < self._best.rank:
                self._best = _Best(rank, keys[row], f, outputs.g[row].copy(), outputs.h[row].copy())
                self._improved_at = self.context.spent

    def _settle(self, ids: list[int], asked: Entries, keys: list[bytes]) -> None:
        self.pending.remove(ids)
        self._dispatcher.answer(ids, asked, keys)
        # Learning can wait for the next ask, unless `status` or `result` depend on it now.
        if not self.pending and (
            not self._dispatcher.queue.keys or self.status is not Status.RUNNING
        ):
            self._dispatcher.teach()


def _leading_row(
    outputs: Outputs, failures: int, tolerances: tuple[float, float]
) -> tuple[int | None, float]:
    """The best row that has not failed, if there is one, and its excess over the tolerances."""
    f = outputs.f
    if failures == len(f):
        return None, math.inf
    if failures or outputs.g.size or outputs.h.size:
        excess = largest_excess(outputs.g, outputs.h, *tolerances)
        if failures:
            excess[outputs.failed] = np.nan  # sorts last
        row = int(np.lexsort((f, excess))[0])
        least, skipped = float(excess[row]), bool(np.isnan(f[excess == 0]).any())
    else:
        row = int(f.argmin())  # that of a NaN, if there is one
        least, skipped = 0.0, math.isnan(f[row])
    if skipped:
        raise ValueError("f is None for a feasible point; skip f only where needs_objective allows")
    return row, least
