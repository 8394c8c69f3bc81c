"""All results of a run, how they are read, and which of them is the best."""

import math
from dataclasses import replace

import numpy as np

from optplugins._core.archive import Archive
from optplugins._core.evaluations import Evaluation, Evaluations, Layout, concatenated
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
    """`barred` holds the keys of known designs that the domain does not allow."""

    def __init__(self, domain: Domain, layout: Layout, limit: int | None) -> None:
        self.domain = domain
        self.archive = Archive(layout, limit)
        self.stand_ins = StandIns()
        self.opposites = Opposites()
        self.barred: set[bytes] = set()
        self.best: Evaluation | None = None  # as told
        self.best_rank = WORST_RANK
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
        if is_refolded or (has_stand_in and not self._best_holds()):
            self._rank_all(otherwise=self.best)
        else:
            self._consider(ids, keys, told, len(self.archive.keys) - len(keys))
        return is_refolded

    def results(self) -> Evaluations:
        """All that are remembered, as told and with their designs."""
        results = self.archive.last(len(self.archive.keys), self.domain.width)
        forgotten = self._forgotten_best()
        return results if forgotten is None else concatenated((forgotten, results))

    def retract(self, ids: list[int], x: Floats) -> None:
        """Remove the results of these trials, and all results of these designs."""
        archive, keys, forgotten = self.archive, row_keys(x), self._forgotten_best()
        known_ids = [self._best_id] * (forgotten is not None) + archive.ids.tolist()
        known_keys = row_keys(self.domain.positions.tidied(self.results().x))  # as `x` has been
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
        if forgotten is None or goes[0]:
            self.best = None
        self.n_failed -= archive.remove(goes[forgotten is not None :])
        self.opposites = Opposites()  # the wrong result may have hidden a pair
        if len(results := self.results()):
            self.opposites.review(results, self._newest)
        self._rank_all(otherwise=None)

    def restate(self, domain: Domain) -> None:
        """Judge every result under other bounds."""
        earlier, self.domain = self.domain, domain
        x = domain.recoded(key_rows(self.archive.keys, domain.width), earlier)
        self.archive.rekey(row_keys(x))
        if self.best is not None:
            self.best = replace(self.best, x=domain.recoded(self.best.x[None], earlier)[0])
        self.barred = set()
        self.bar(self.results().x)
        self._rank_all(otherwise=None)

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

    def _rank_all(self, otherwise: Evaluation | None) -> None:
        results, ids = self.results(), self.archive.ids.tolist()
        ids = [self._best_id, *ids] if len(results) > len(ids) else ids
        self.best, self.best_rank = otherwise, WORST_RANK
        if len(results):
            self._consider(ids, row_keys(results.x), results, len(self.archive.keys) - len(ids))

    def _best_holds(self) -> bool:
        return self.best is None or bool(self.seen(self.best).valid)

    def _forgotten_best(self) -> Evaluations | None:
        best = self.best
        if best is None or self._best_number >= self.archive.n_forgotten:
            return None
        row = Evaluations.of_outputs(best.layout, best.y[None], np.ones(1, dtype=bool))
        return replace(row, x=best.x[None])

    def _recent(self) -> Evaluations:
        return self.archive.last(_SCREENED, self.domain.width)

    def _newest(self) -> Evaluations:
        return self.stand_ins.masked(self.archive.last(_COMPARED, self.domain.width))
