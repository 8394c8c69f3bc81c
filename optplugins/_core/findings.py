"""All results of a run, how they are read, and which of them are the best."""

import math
from dataclasses import replace

import numpy as np

from optplugins._core.archive import Archive
from optplugins._core.evaluations import Evaluation, Evaluations, Layout, concatenated
from optplugins._core.front import Front, Members
from optplugins._core.history import ADDED, History
from optplugins._core.opposites import Opposites
from optplugins._core.ranking import WORST_RANK, best_row
from optplugins._core.stand_ins import StandIns
from optplugins._numerics.arrays import Floats, key_rows, row_keys
from optplugins._numerics.messages import brief
from optplugins._space.domain import Domain

_SCREENED = 1000  # the last results, among which a stand-in must repeat
_COMPARED = 64  # the last results, on which two inequalities must be opposite


class Findings:
    """`barred` holds the keys of known designs that the domain does not allow.

    With several objectives, `best` goes by the first, and matters only while `front` is empty.
    """

    def __init__(self, domain: Domain, layout: Layout, limit: int | None) -> None:
        self.domain = domain
        self.archive = Archive(layout, limit)
        self.stand_ins = StandIns()
        self.opposites = Opposites()
        self.barred: set[bytes] = set()
        self.best: Evaluation | None = None  # as told
        self.best_rank = WORST_RANK
        self.front = Front(layout.n_objectives) if layout.n_objectives > 1 else None
        self.n_failed = 0
        self._best_id, self._best_number = ADDED, 0  # its number counts forgotten rows too

    def seen(self, results: Evaluations) -> Evaluations:
        """As they are ranked: stand-ins are failures, and opposite inequalities an equality."""
        return self.folded(self.stand_ins.masked(results))

    def folded(self, results: Evaluations) -> Evaluations:
        pairs = self.opposites.pairs
        return results if pairs is None else pairs.folded(results)

    def bar(self, x: Floats) -> None:
        """Note those of the designs that cannot be the answer."""
        self.barred.update(row_keys(x[~self.domain.allows(x)]))

    def checked(self, told: Evaluations) -> Evaluations:
        """`told`, fit to be recorded. Changes nothing."""
        told = self.archive.conformed(told)
        has_nan = math.isnan(told.y.item(told.y.argmin()))  # much quicker than isnan and any
        if has_nan and (told.feasible & ~told.complete).any():
            raise ValueError(
                "f is None for a feasible point; skip f only where needs_objective allows"
            )
        return told

    def record(self, ids: list[int], keys: list[bytes], told: Evaluations) -> bool:
        """Returns whether results are from now on folded in another way."""
        self.n_failed += self.archive.append(ids, keys, told)
        has_stand_in = self.stand_ins.screen(told, self._recent)
        is_refolded = self.opposites.is_watching and self.opposites.review(told, self._newest)
        # The best result may hold the stand-in. It stays the answer if nothing else is valid.
        if is_refolded or (has_stand_in and (self.front or not self._best_holds())):
            self._rank_all(*self.remembered(), otherwise=self.best)
        else:
            self._consider(ids, keys, told, len(self.archive.keys) - len(keys))
        return is_refolded

    def remembered(self) -> tuple[list[int], Evaluations]:
        """The ids, and the results as told and with their designs. The best outlast the archive."""
        archive = self.archive
        ids, results = archive.ids.tolist(), archive.last(len(archive.keys), self.domain.width)
        if not archive.n_forgotten or self.best is None:
            return ids, results
        kept = self.leaders()
        kept = kept.rows(kept.numbers < archive.n_forgotten)
        return kept.ids.tolist() + ids, concatenated((self.results_of(kept), results))

    def leaders(self) -> Members:
        """The front, or else the best result, of which there must be one."""
        if self.front:
            return self.front.members()
        assert self.best is not None
        ids, numbers = np.array([[self._best_id], [self._best_number]])
        return Members(ids, numbers, self.best.x[None], self.best.y[None])

    def results_of(self, members: Members) -> Evaluations:
        valid = np.ones(len(members.y), dtype=bool)
        return replace(Evaluations.of_outputs(self.archive.layout, members.y, valid), x=members.x)

    def retract(self, ids: list[int], x: Floats) -> None:
        """Remove the results of these trials, and all results of these designs."""
        archive, keys, (known_ids, results) = self.archive, row_keys(x), self.remembered()
        known_keys = row_keys(self.domain.positions.tidied(results.x))  # as `x` has been
        forgets = ", or max_history has dropped it" * bool(archive.n_forgotten)
        for id_ in sorted(set(ids).difference(known_ids)):
            raise ValueError(
                f"trial {id_} has no result: it was cancelled, rejected or retracted{forgets}"
            )
        for row in sorted(map(keys.index, set(keys).difference(known_keys))):
            raise ValueError(
                f"{f'row {row} of x' if len(x) > 1 else 'x'} has no result to retract{forgets}: "
                f"{brief(self.domain.params(x[row]))}. Give it with all digits, as history.x has it"
            )
        wanted_keys = set(keys)
        goes = np.isin(known_ids, ids) | [key in wanted_keys for key in known_keys]
        self.n_failed -= archive.remove(goes[len(goes) - len(archive.keys) :])
        self.opposites = Opposites()  # the wrong result may have hidden a pair
        if len(results := results[~goes]):
            self.opposites.review(results, self._newest)
        self._rank_all(np.array(known_ids)[~goes].tolist(), results, otherwise=None)

    def restate(self, domain: Domain) -> None:
        """Judge every result under other bounds."""
        ids, results = self.remembered()
        results.x, self.domain = domain.recoded(results.x, self.domain), domain
        self.archive.rekey(row_keys(results.x[len(ids) - len(self.archive.keys) :]))
        self.barred = set()
        self.bar(results.x)
        self._rank_all(ids, results, otherwise=None)

    def with_outputs(self, told: Evaluations | None) -> "Findings":
        """The same trials with other outputs, a row for each. None stands for no rows."""
        archive = self.archive
        if (count := 0 if told is None else len(told)) != len(archive.keys) + archive.n_forgotten:
            raise ValueError(f"{count} rows of outputs were given for {len(archive.keys)} results")
        findings = Findings(self.domain, archive.layout._replace(n_ineq=0, n_eq=0), archive.limit)
        findings.barred = self.barred
        if told is not None:
            findings.record(archive.ids.tolist(), archive.keys, findings.checked(told))
        return findings

    def history(self) -> History:
        return self.archive.history(self.domain, self.opposites.pairs, bool(self.barred))

    def _consider(self, ids: list[int], keys: list[bytes], told: Evaluations, first: int) -> None:
        """`told` are the archive's rows from `first` on."""
        seen = self.stand_ins.masked(told)
        if self.opposites.pairs is not None:
            seen = self.opposites.pairs.folded(seen)
        if self.barred:
            seen = replace(seen, valid=seen.valid & [key not in self.barred for key in keys])
        row, rank = best_row(seen)
        if rank < self.best_rank:
            self.best, self.best_rank = told[row], rank
            self.best.x = key_rows([keys[row]], self.domain.width)[0]
            self._best_id, self._best_number = ids[row], self.archive.n_forgotten + first + row
        if self.front is not None and len(rows := np.flatnonzero(seen.feasible)):
            x, numbers = key_rows(keys, self.domain.width), self.archive.n_forgotten + first + rows
            self.front.offer(Members(np.array(ids)[rows], numbers, x[rows], told.y[rows]))

    def _rank_all(self, ids: list[int], results: Evaluations, otherwise: Evaluation | None) -> None:
        self.best, self.best_rank = otherwise, WORST_RANK
        if self.front is not None:
            self.front = Front(self.archive.layout.n_objectives)
        if len(results):
            self._consider(ids, row_keys(results.x), results, len(self.archive.keys) - len(ids))

    def _best_holds(self) -> bool:
        return self.best is None or bool(self.seen(self.best).valid)

    def _recent(self) -> Evaluations:
        return self.archive.last(_SCREENED, self.domain.width)

    def _newest(self) -> Evaluations:
        return self.stand_ins.masked(self.archive.last(_COMPARED, self.domain.width))
