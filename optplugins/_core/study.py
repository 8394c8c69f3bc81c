"""The whole state of a run, as plain data: ids, pending trials, the budget, and stopping."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from optplugins._core.algorithm import Algorithm, Context
from optplugins._core.dispatch import Dispatcher
from optplugins._core.evaluations import LARGEST, Evaluation, Evaluations, Layout
from optplugins._core.findings import Findings
from optplugins._core.front import FrontProgress
from optplugins._core.front_region import FrontRegion
from optplugins._core.handover import new_algorithm, standing_minima
from optplugins._core.history import ADDED
from optplugins._core.pending import Entries, Pending
from optplugins._core.ranking import violation
from optplugins._core.region import Change, SearchRegion
from optplugins._core.rejections import Rejections
from optplugins._core.replication import Replication
from optplugins._core.result import Status
from optplugins._core.search import FOREIGN
from optplugins._numerics.arrays import Floats, key_rows, row_keys
from optplugins._space.domain import Domain
from optplugins._space.linear import LinearSystem
from optplugins._space.notation import Notation
from optplugins._space.variables import Variable

_REISSUES = 3  # a point that is cancelled more often than this is given up


class Study:
    """The same calls in the same order always lead to the same state. A refused call changes none.

    `options` are complete and checked: the preset is filled in, `seed` is an integer and `x0` rows.
    An algorithm knows one box and never unlearns, so it is replaced by a new one, which is given
    the results, when the box changes or a result is withdrawn.
    """

    def __init__(
        self, method: type[Algorithm[Any]], domain: Domain, options: dict[str, Any]
    ) -> None:
        self.options = options
        self._x0: Floats = options["x0"]
        layout = Layout(options["n_objectives"], 0, 0, options["ineq_tol"], options["eq_tol"])
        self.findings = Findings(domain, layout, options.get("max_history"))
        self.findings.bar(self._x0)
        self.region = self._new_region(method, domain, self._x0)
        self.context = Context(
            self.region.space,
            rng=np.random.default_rng(options["seed"]),
            starts=np.empty((0, 0)),
            budget=options["max_evals"],
            noisy=options["noisy"],
            n_objectives=layout.n_objectives,
            stand_ins=self.findings.stand_ins,
        )
        self.algorithm = new_algorithm(method, options, self.context, self._x0)
        self._dispatcher = Dispatcher(self.algorithm, self.findings, self._x0)
        watched = "target" in options or "patience" in options
        self.replication = Replication(self.context, watched) if self.context.noisy else None
        self.pending = Pending()
        self.next_id = 0
        self.rejections = Rejections()
        self.own_time = 0.0
        self._improved_at = 0
        self._progress = FrontProgress()
        self._cancellations: dict[bytes, int] = {}
        self._is_region_final = False  # it was offered a change since the last result, and declined

    @property
    def domain(self) -> Domain:
        return self.findings.domain

    def ask(self, count: int) -> tuple[list[int], Floats]:
        """Ids and designs of `count` new trials, or of the natural batch for 0."""
        if not self.region.can_change:
            return self._hand_out(count)
        self._review_region()
        ids, x = self._hand_out(count)
        while len(ids) < max(count, 1) and self._is_stuck() and self._review_region():
            more_ids, more = self._hand_out(count and count - len(ids))
            ids, x = ids + more_ids, np.vstack((x, more))
        return ids, x

    def adopt(self, ids: list[int], x: Floats) -> None:
        """Make pending the trials that another version of the algorithm asked for."""
        keys = row_keys(x)
        self._locate(x)
        self.pending.add(ids, Entries(keys, [FOREIGN] * len(keys)))
        self._dispatcher.in_flight.update(keys)
        self.next_id = max([self.next_id, *(id_ + 1 for id_ in ids)])

    def tell(self, ids: list[int], told: Evaluations, x: Floats | None = None) -> None:
        """Record results; `x` gives the designs evaluated, where they differ from those asked."""
        asked, told = self._entries(ids), self.findings.checked(told)
        keys = asked.keys if x is None else row_keys(x)
        if x is not None:
            self._locate(x)
        is_refolded = self._record(ids, keys, told, cost=len(ids))
        if x is not None:  # asking again would lead to the same design
            self.findings.archive.alias(asked.keys)
        self.rejections.in_a_row = 0
        self._settle(ids, asked, keys, is_refolded)

    def add(self, x: Floats, told: Evaluations) -> None:
        keys, told = row_keys(x), self.findings.checked(told)
        self._locate(x)
        if self._record([ADDED] * len(keys), keys, told, cost=0):
            self.restart()
        else:
            self._dispatcher.offer(keys)
        if self.algorithm.finished:  # a better point may set it going again
            self._dispatcher.teach()

    def reject(self, ids: list[int], violations: Floats) -> None:
        asked, clipped = self._entries(ids), np.minimum(violations, LARGEST)
        self._dispatcher.refuse(asked.keys, clipped.tolist())
        self.rejections.note(clipped.tolist(), self.context.spent)
        if self.region.can_change and self.findings.best is None:
            x = key_rows(asked.keys, self.domain.width)
            refused = replace(Evaluations.failures(Layout(), x), x=x, refusal=clipped)
            self._show_region(self._allowed(ids, refused)[0], len(ids))
        self._settle(ids, asked, asked.keys)

    def cancel(self, ids: list[int]) -> None:
        self._entries(ids)
        for id_ in ids:
            key, ticket = self.pending[id_]
            self._cancellations[key] = self._cancellations.get(key, 0) + 1
            if self._cancellations[key] > _REISSUES and self.context.space.size is None:
                self._settle([id_], Entries([key], [ticket]), [key])
            else:
                self.pending.remove([id_])
                self._dispatcher.put_back(key, ticket)

    def retract(self, ids: list[int], x: Floats) -> None:
        """Withdraw the results of these trials, and all results of these designs."""
        for id_ in ids:
            if id_ in self.pending:
                raise ValueError(f"trial {id_} is pending, so it has no result yet; cancel it")
            if not 0 <= id_ < self.next_id:
                hint = "; retract an added result by its design, with x=" * (id_ == ADDED)
                raise ValueError(f"unknown trial id {id_}: it was never asked for{hint}")
        self.findings.retract(ids, x)
        self.region.forget()
        self._judge_anew(self.algorithm.minima() or [], widened=False)

    def restate(self, told: Evaluations | None) -> None:
        """Give every result other outputs, as after a change of limits, and forget rejections."""
        self.findings = self.findings.with_outputs(told)
        self.context.stand_ins, self._dispatcher.refusals = self.findings.stand_ins, {}
        self.region.forget()
        self._judge_anew([], widened=False)

    @property
    def notation(self) -> Notation | None:
        return self._dispatcher.notation

    def set_notation(self, formats: list[list[str]]) -> None:
        """From now on, only designs that these formats write exactly are asked for."""
        self._dispatcher.notation, self._dispatcher.exhausted = Notation(formats), False

    def set_bounds(self, variables: dict[str, Variable]) -> None:
        self._set_domain(self.domain.with_bounds(variables))

    def set_linear(self, linear: LinearSystem | None) -> None:
        self._set_domain(self.domain.with_linear(linear))

    def _set_domain(self, domain: Domain) -> None:
        earlier, space, best = self.domain, self.context.space, self.findings.best
        method = type(self.algorithm)
        start = space.decode(np.full((1, self.context.n), 0.5)) if best is None else best.x[None]
        region = self._new_region(
            method, domain, domain.recoded(start, earlier), self.region.scales()
        )
        rehearsal = replace(self.context, space=region.space, rng=np.random.default_rng(0))
        new_algorithm(method, self.options, rehearsal, start[:0])  # it may refuse so many variables

        def recoded(keys: list[bytes]) -> list[bytes]:
            return row_keys(domain.recoded(key_rows(keys, domain.width), earlier))

        minima = self.algorithm.minima() or []
        minima = [replace(one, x=domain.recoded(one.x[None], earlier)[0]) for one in minima]
        self.findings.restate(domain)
        self.pending.rekey(recoded)
        self._dispatcher.rekey(recoded)
        x0 = domain.recoded(self._x0, earlier)
        self.region, self._x0, self._cancellations = region, x0[domain.within_bounds(x0)], {}
        self.findings.bar(np.vstack((self._x0, self.pending.designs(domain.width))))
        self._judge_anew(minima, widened=bool(region.space.reaches_beyond(space).any()))

    def set_budget(self, max_evals: int) -> None:
        committed = self.context.spent + len(self.pending)
        if max_evals < committed:
            raise ValueError(
                f"max_evals={max_evals} is below the {committed} evaluations spent or pending"
            )
        self.context.budget = self.options["max_evals"] = max_evals

    def restart(self, minima: list[Evaluation] | None = None, widened: bool = False) -> None:
        """A new algorithm in the region's box, with the old one's `minima` that still stand."""
        context, findings, earlier = self.context, self.findings, self._dispatcher
        minima = self.algorithm.minima() or [] if minima is None else minima
        minima = standing_minima(minima, context.space, self.region.space, findings)
        context.space, context.outsiders = self.region.space, None
        x0, (ids, results) = self._x0[earlier.untried(self._x0)], findings.remembered()
        self.algorithm = new_algorithm(type(self.algorithm), self.options, context, x0)
        self.algorithm.take_over(minima)
        self.pending.disown()
        self._dispatcher = Dispatcher(self.algorithm, findings, x0)
        self._dispatcher.succeed(earlier, results, widened)
        if self.replication is not None:
            self.replication.restart(*self._allowed(ids, results))
        self._is_region_final = False

    def needs_objective(self, ids: list[int], told: Evaluations) -> list[bool]:
        """A point that could become the result always needs its f."""
        findings, tickets = self.findings, self._entries(ids).tickets
        told = findings.folded(findings.archive.conformed(told))
        could_lead = self.context.noisy | (violation(told) <= findings.best_rank[0])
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
        return reason if self.replication is None else self.replication.status(reason)

    def _reason_to_stop(self) -> Status:
        options, spent, region = self.options, self.context.spent, self.region
        standing, improved_at = self.findings.best_rank, self._improved_at
        if self.replication is not None:
            standing, improved_at = self.replication.standing, self.replication.improved_at
        if standing <= (0.0, options.get("target", -math.inf)):
            return Status.TARGET
        if region.is_unbounded:
            return Status.UNBOUNDED
        if spent >= self.context.budget:
            return Status.MAX_EVALS
        has_best = self.findings.best is not None
        if has_best and spent - improved_at >= options.get("patience", math.inf):
            return Status.PATIENCE
        if self.rejections.count and self.rejections.are_too_many(spent):
            return Status.REJECTED
        if region.can_change and not self._is_region_final:
            return Status.RUNNING
        if self._dispatcher.has_tried_all() and not self.pending:
            return Status.EXHAUSTED
        return Status.CONVERGED if self.algorithm.finished else Status.RUNNING

    def _hand_out(self, count: int) -> tuple[list[int], Floats]:
        room = self.context.budget - self.context.spent - len(self.pending)
        room = room if self.status is Status.RUNNING else 0
        if self.replication is None:
            entries = self._dispatcher.draw(count, room)
        else:
            reason, is_waiting = self._reason_to_stop(), bool(self.pending)
            entries = self.replication.draw(self._dispatcher, count, room, reason, is_waiting)
        ids = list(range(self.next_id, self.next_id + len(entries.keys)))
        self.next_id += len(ids)
        self.pending.add(ids, entries)
        return ids, key_rows(entries.keys, self.context.space.width)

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

    def _locate(self, x: Floats) -> None:
        """Designs that no algorithm proposed may lie anywhere."""
        self.findings.bar(x)
        self._dispatcher.outsiders.mark(x)

    def _record(self, ids: list[int], keys: list[bytes], told: Evaluations, cost: int) -> bool:
        """Returns whether the algorithm must start anew, as results are now read otherwise."""
        findings = self.findings
        before = findings.best
        is_refolded = findings.record(ids, keys, told)
        self.context.spent += cost
        if findings.best is not before and not findings.front:
            self._improved_at = self.context.spent
        # Judging a front's progress takes time, so it waits until a stopping rule asks for it.
        is_watched = findings.front and "patience" in self.options
        if findings.front and not is_watched:
            self._improved_at = self.context.spent
        if is_watched or self.replication is not None or self.region.can_change:
            results, ids = self._allowed(ids, replace(told, x=key_rows(keys, self.domain.width)))
            self._show_region(results, cost)
            if self.replication is not None and not is_refolded:
                self.replication.record(results, ids)
            if is_watched:
                self._note_progress(results)
        return is_refolded

    def _note_progress(self, results: Evaluations) -> None:
        results = self.findings.stand_ins.masked(results)
        if self._progress.has_gained(results.objectives[results.feasible]):
            self._improved_at = self.context.spent

    def _allowed(self, ids: list[int], results: Evaluations) -> tuple[Evaluations, list[int]]:
        """Those that could be the answer, as they are ranked, and their ids."""
        barred, results = self.findings.barred, self.findings.folded(results)
        if not barred:
            return results, ids
        rows = np.flatnonzero([key not in barred for key in row_keys(results.x)])
        return results[rows], [ids[row] for row in rows.tolist()]

    def _show_region(self, results: Evaluations, cost: int) -> None:
        if self.region.can_change:
            self.region.observe(self.findings.stand_ins.masked(results), cost)
            self._is_region_final = False

    def _settle(
        self, ids: list[int], asked: Entries, keys: list[bytes], restart: bool = False
    ) -> None:
        self.pending.remove(ids)
        self._dispatcher.answer(ids, asked, keys)
        if restart:
            self.restart()
        if self.pending:
            return
        # Learning can wait for the next ask, unless `status` or `result` depend on it now.
        if not self._dispatcher.queue.keys or self.status is not Status.RUNNING:
            self._dispatcher.teach()
        if self.region.can_change:
            self._review_region()

    def _is_stuck(self) -> bool:
        return self.algorithm.finished or self._dispatcher.has_tried_all()

    def _review_region(self) -> bool:
        """Returns whether the box has changed."""
        change = self.region.review(
            is_exhausted=self._dispatcher.has_tried_all(),
            has_converged=self.algorithm.finished,
            noisy=self.context.noisy,
        )
        if change is None:
            self._is_region_final = self._is_stuck()
        else:
            self.restart(widened=change is Change.WIDENED)
        return change is not None

    def _judge_anew(self, minima: list[Evaluation], widened: bool) -> None:
        self._improved_at = self.context.spent
        self.rejections.excuse()
        results, self._progress = self._allowed(*self.findings.remembered())[0], FrontProgress()
        self._show_region(results, cost=0)
        if self.findings.front:
            self._note_progress(results)
        self.restart(minima, widened)

    def _new_region(
        self, method: type[Algorithm[Any]], domain: Domain, x0: Floats, scales: Floats | None = None
    ) -> SearchRegion:
        budget, n = self.options["max_evals"], domain.n_free
        usual = min(method.evals_per_variable * (n + 1) // 4, budget // 3)
        kind = SearchRegion if self.options["n_objectives"] == 1 else FrontRegion
        return kind(domain, x0, int(max(usual, budget // 10, 5 * (n + 1))), scales)
