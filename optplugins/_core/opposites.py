"""Pairs of inequalities, c <= 0 and -c <= 0, that together are an equality."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optplugins._core.evaluations import Evaluations
from optplugins._numerics.arrays import Floats, Ints

_FIRST_LOOK, _LAST_LOOK = 4, 1024  # valid results; it doubles while some g has hardly varied
_FEWEST_VALUES = 3  # sizes of one g; with fewer, two yes/no outputs could be opposite by chance
_SAME, _DIFFERENT = 1e-12, 1e-9  # of the largest value seen: to find a pair, and to give it up
_HELD = -1.0  # what the searches see in place of each of the two
_HUGE = 999_999.0  # the same value in both is a mark of a failed run


class Pairs(NamedTuple):
    """Column `second` of the outputs is -`ratio` times column `first`, and no larger."""

    first: Ints
    second: Ints
    ratio: Floats

    def folded(self, results: Evaluations) -> Evaluations:
        """With one more h for each pair. All other columns keep their place."""
        y = np.concatenate((results.y, results.y[..., self.first]), axis=-1)
        y[..., self.first] = y[..., self.second] = _HELD + 0 * np.sign(y[..., self.first])
        layout = results.layout._replace(n_eq=results.layout.n_eq + len(self.first))
        return Evaluations(layout, y, results.valid, results.refusal, results.x, results.u)

    def unfolded(self, results: Evaluations) -> Evaluations:
        y, h = np.split(results.y.copy(), [-len(self.first)], axis=-1)
        y[..., self.first], y[..., self.second] = h, -self.ratio * h
        layout = results.layout._replace(n_eq=results.layout.n_eq - len(self.first))
        return Evaluations(layout, y, results.valid, results.refusal, results.x, results.u)


class Opposites:
    """Finds the `pairs` from the results, and drops one as soon as a result contradicts it."""

    def __init__(self) -> None:
        self.pairs: Pairs | None = None
        self.is_watching = True
        self._n_valid, self._next_look = 0, _FIRST_LOOK
        self._sizes: Floats = np.zeros(0)
        self._refuted: set[tuple[int, int]] = set()

    def review(self, told: Evaluations, recent: Callable[[], Evaluations]) -> bool:
        """Whether `told` changes the pairs. `recent` gives the last results, these among them."""
        layout, before = told.layout, self._names()
        self._n_valid += int(np.count_nonzero(told.valid))
        if self._n_valid and (layout.n_ineq < 2 or layout.ineq_tol > layout.eq_tol):
            self.is_watching = False
            return False
        if self.pairs is not None:
            self._check(self.pairs, told.y[told.valid])
        if self._next_look <= self._n_valid and self._next_look <= _LAST_LOOK:
            results = recent()
            is_settled = self._find(results[results.valid])
            self._next_look = 2 * (_LAST_LOOK if is_settled else self._n_valid)
        self.is_watching = self.pairs is not None or self._next_look <= _LAST_LOOK
        return self._names() != before

    def remark(self) -> str:
        if self.pairs is None:
            return ""
        return (
            f"{len(self.pairs.first)} pair(s) of opposite inequalities were treated as "
            "equalities, which hold within eq_tol."
        )

    def _names(self) -> list[tuple[int, int]]:
        pairs = self.pairs
        return [] if pairs is None else [*zip(*(side.tolist() for side in pairs[:2]), strict=True)]

    @np.errstate(all="ignore")
    def _check(self, pairs: Pairs, y: Floats) -> None:
        first, second = y[:, pairs.first], y[:, pairs.second]
        misses = np.abs(second + pairs.ratio * first) / np.maximum(self._sizes, np.abs(first))
        is_mark = (first == second) & (first >= _HUGE)
        if not (holds := ~((misses > _DIFFERENT) & ~is_mark).any(axis=0)).all():
            names = zip(self._names(), holds, strict=True)
            self._refuted.update(name for name, is_kept in names if not is_kept)
            self.pairs = Pairs(*(part[holds] for part in pairs)) if holds.any() else None
            self._sizes = self._sizes[holds]

    @np.errstate(all="ignore")
    def _find(self, results: Evaluations) -> bool:
        """Whether every g has varied enough to tell."""
        g = results.g[np.isfinite(results.g).all(axis=1)]
        g = g[~(g >= _HUGE).all(axis=1)]  # opposites are never both positive
        if len(g) < _FEWEST_VALUES:
            return False
        sizes, ordered = np.abs(g).max(axis=0), np.sort(np.abs(g), axis=0)
        has_varied = np.count_nonzero(np.diff(ordered, axis=0), axis=0) >= _FEWEST_VALUES - 1
        # Opposite columns have opposite weighted sums, so sorting finds them among many.
        shapes, columns = g / sizes, np.flatnonzero(has_varied)
        sums = np.einsum("i,ij->j", 1.5 + np.sin(np.arange(len(g))), shapes[:, columns])
        order = np.argsort(np.abs(sums), kind="stable")
        found, taken, offset = [], set[int](), results.layout.n_objectives
        for one, other in zip(columns[order].tolist(), columns[order[1:]].tolist(), strict=False):
            first, second = (one, other) if sizes[one] >= sizes[other] else (other, one)
            is_refuted = {(a + offset, b + offset) for a, b in ((one, other), (other, one))}
            if taken & {one, other} or is_refuted & self._refuted:
                continue
            if np.abs(shapes[:, one] + shapes[:, other]).max() <= _SAME:
                taken |= {one, other}
                found.append((first, second))
        if len(found) > len(self._names()):
            firsts, seconds = np.array(sorted(found)).T
            self.pairs = Pairs(firsts + offset, seconds + offset, sizes[seconds] / sizes[firsts])
            self._sizes = sizes[firsts]
        return bool(has_varied.all())
