"""Leads any method to designs that pass a cheap check, where its own points are all rejected."""

from collections import deque
from typing import ClassVar

import numpy as np

from optplugins._core.algorithm import Context
from optplugins._core.entry import Entry
from optplugins._core.evaluations import Evaluations
from optplugins._core.ranking import WORST_RANK, best_row
from optplugins._core.search import FOREIGN, NOTHING, Proposal, ticketed
from optplugins._numerics.arrays import Bools, Floats, Ints

_STEP, _FIRST_PROBE = FOREIGN - 1, FOREIGN - 2  # tickets; those of the entry count downwards
# Rejections in a row before it steps in. They are free, and a local search needs many to feel its
# way along the check. So the wait grows with each of the method's own points that passes, unless it
# is in debt: far behind one such point per `_FAIR_PRICE` rejections. Each step in halves the wait.
_FIRST_WAIT, _SHORTEST_WAIT, _LONGEST_WAIT = 40, 5, 400
_FAIR_PRICE, _MOST_DEBT = 30, 600
_SWAPS = 0.3  # the share of steps that exchange two levels, which keeps counts and permutations
_MOST_TRIES = 60  # in a row, before the method has another turn
_ENTRY_POINTS_PER_TURN = 20  # times the points that the method last proposed


class Guide:
    """Until some design has passed, it follows the violation downhill.

    After that, it steps from designs that passed towards those that the method wants, as far as
    will pass. The method learns those results as foreign, and never sees the guide's rejections.
    """

    MEMORY: ClassVar = 50  # designs of each kind

    def __init__(self, context: Context, known: Evaluations) -> None:
        self._context = context
        self._passed: deque[Floats] = deque(maxlen=self.MEMORY)
        self._wanted: deque[Floats] = deque(maxlen=self.MEMORY)
        self._best, self._best_rank = known.u[:0], WORST_RANK
        self._entry = Entry(context)
        self._in_a_row = self._tries = self._entry_credit = self._debt = 0
        self._wait = _FIRST_WAIT
        self._reach = 0.5  # the share of the way that a step goes, and of the axes that it moves
        self._remember(known)

    def next_points(self, wanted: int) -> Proposal:
        """Nothing while it is the method's turn."""
        if self._passed:
            return ticketed(self._step(), _STEP) if self._in_a_row >= self._wait else NOTHING
        if self._in_a_row < self._context.n + 10 or self._entry_credit <= 0:
            return NOTHING
        u, tickets = self._entry.propose(wanted)
        self._entry_credit -= len(u)
        return Proposal(u, _FIRST_PROBE - tickets)

    def screen(self, tickets: Ints, results: Evaluations, inside: Bools, is_new: Bools) -> Ints:
        """Learns from all results, and returns the rows that are the method's to learn too."""
        is_refused, is_own = results.refusal > 0, tickets < FOREIGN
        has_passed = ~is_refused & inside
        self._remember(results[has_passed & (is_new | (tickets == FOREIGN))])
        if not self._passed:
            self._debt = 0
            self._entry.note(results[is_refused & inside])
            if (probes := tickets <= _FIRST_PROBE).any():
                self._entry.learn(_FIRST_PROBE - tickets[probes], results[probes])
        for row in np.flatnonzero(inside).tolist():
            is_gain = bool(has_passed[row] and is_new[row])
            if tickets[row] == _STEP:
                self._judge_step(is_gain, bool(is_refused[row]))
            elif is_gain:
                self._in_a_row, self._debt = 0, max(self._debt - _FAIR_PRICE, 0)
                self._wait = min(2 * self._wait, _LONGEST_WAIT)
            elif is_refused[row] and not is_own[row]:
                self._in_a_row, self._debt = self._in_a_row + 1, self._debt + 1
                if self._debt >= _MOST_DEBT:
                    self._wait = min(self._wait, _FIRST_WAIT)
                self._wanted.append(results.u[row])
                self._entry_credit = min(self._entry_credit + _ENTRY_POINTS_PER_TURN, 1000)
        return np.flatnonzero(~is_own | (has_passed & is_new))

    def _remember(self, passed: Evaluations) -> None:
        if len(passed):
            self._passed.extend(passed.u[-self.MEMORY :])
            row, rank = best_row(passed)
            if rank < self._best_rank:
                self._best, self._best_rank = passed.u[[row]], rank

    def _step(self) -> Floats:
        rng, space = self._context.rng, self._context.space
        origins = self._best if len(self._best) and rng.random() < 0.5 else self._passed
        origin = origins[rng.integers(len(origins))]
        if space.grid.discrete.any() and rng.random() < _SWAPS:
            return _swapped(origin, space.levels, rng)
        way = self._wanted[rng.integers(len(self._wanted))] - origin
        share = min(1.0, self._reach * rng.lognormal())
        moves = rng.random(len(way)) < share
        moves[np.argmax((way != 0) + rng.random(len(way)))] = True
        u = origin + np.where(space.unordered, 1.0, share) * way * moves
        level = np.rint(space.grid.level(u)) == np.rint(space.grid.level(origin))
        is_held = space.grid.discrete & level & moves  # a short step must still reach a level
        return np.where(is_held, space.grid.shifted(origin, np.sign(way)), u)

    def _judge_step(self, has_passed: bool, is_refused: bool) -> None:
        """About one step in five should pass."""
        self._reach = min(1.0, max(1e-4, self._reach * (0.85 if is_refused else 1.9)))
        self._tries += 1
        if has_passed or self._tries >= _MOST_TRIES:
            self._wait = max(self._wait // 2, _SHORTEST_WAIT) if has_passed else _FIRST_WAIT
            self._in_a_row = self._tries = 0


def _swapped(u: Floats, levels: Ints, rng: np.random.Generator) -> Floats:
    first = rng.choice(np.flatnonzero(levels))
    is_partner = (levels == levels[first]) & (u != u[first])
    second, swapped = np.argmax(is_partner + rng.random(len(u))), u.copy()
    swapped[[first, second]] = u[[second, first]]
    return swapped
