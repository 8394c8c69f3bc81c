"""The box that is searched, where bounds are missing or huge: when it grows, moves or shrinks."""

from enum import Enum, auto

import numpy as np

from optplugins._core.evaluations import LARGEST, Evaluations
from optplugins._core.ranking import WORST_RANK, Rank, Ranks, as_pair, ranks
from optplugins._numerics.arrays import Bools, Floats
from optplugins._numerics.messages import some
from optplugins._space.domain import Domain
from optplugins._space.extent import Extent

MARGIN, _OUTER = 0.1, 0.25  # of the width: at a side; near enough to grow along with another axis
_LEADERS = 3  # must all be at a side, lest the box chase a variable without effect
_MOST_ELITE = 12
_GROWTH, _FASTEST = 4.0, 4  # the factor, and the power that it reaches while f keeps falling
_FALLING = 3  # moves in a row, each gaining half as much as the last or more
_WIDENING = 1e6  # for a look at the rest of finite bounds
_ZOOM = 100.0  # the least gain in resolution, and the room left around the best designs
_SETTLING = 15  # evaluations per n + 2
_SMALL = 1e-3  # of a range: a value so near to zero shows that the bounds are far too wide
_BLIND_GROWTH = 1e4  # while the box is too small to show any slope
_STILL_FALLING = 0.1  # of the fall in f over the first half of the way, in orders of magnitude
_GAIN = 1e-9  # relative; less does not end a stall


class Change(Enum):
    WIDENED = auto()  # there is new ground, on which the results say little
    NARROWED = auto()


class SearchRegion:
    """It follows the best designs to a side, and closes in on them for the last digits.

    During a stall it looks by turns farther out, and again near the best design.
    """

    def __init__(
        self, domain: Domain, x0: Floats, patience: int, scales: Floats | None = None
    ) -> None:
        """`patience` is the number of evaluations without a gain that make a stall."""
        self._domain, self._extent = domain, Extent(domain, x0, scales)
        self._centre, self._reach = self._extent.start, self._extent.reach
        self.space = self._extent.space(self._extent.box(self._centre, self._reach))
        self.can_change = bool((self._extent.is_narrow | self._extent.can_shrink).any())
        self._patience = float(patience)
        self._clock = self._looked_at = self._changed_at = self._widenings = 0
        self._return_to: Floats | None = None  # the reach that a stall leads back to
        self._is_zoomed = False
        self.forget()

    def forget(self) -> None:
        """Drop all that the results have shown, but keep the box."""
        self.is_unbounded = False
        self._elite = np.empty((0, self._domain.width))  # the best designs, best first
        self._ranks: Ranks = np.empty(0, dtype=np.complex128)
        self._mark, self._gained_at = WORST_RANK, self._clock
        self._before, self._before_at = self._centre, self._clock  # the best, some time ago
        self._streaks = np.zeros(self._domain.width)  # moves in one direction, with its sign
        self._last_move, self._last_gain, self._pace = WORST_RANK, 0.0, 0
        self._first_f = self._halfway_f = np.nan  # at the first move, and halfway to the farthest

    def observe(self, results: Evaluations, cost: int) -> None:
        """Those of allowed designs, as they are ranked."""
        self._clock += cost
        ranked, x = (
            np.concatenate((self._ranks, ranks(results))),
            np.vstack((self._elite, results.x)),
        )
        rows = ranked.argsort(kind="stable")[: min(self._domain.n_free + 2, _MOST_ELITE)]
        rows = rows[ranked[rows] < complex(*WORST_RANK)]
        self._elite, self._ranks = x[rows], ranked[rows]
        if len(rows):
            violation, f = as_pair(self._ranks[0].item())
            if (violation, f + _GAIN * abs(f)) < self._mark:
                self._mark, self._gained_at = (violation, f), self._clock

    def review(self, *, is_exhausted: bool, has_converged: bool, noisy: bool) -> Change | None:
        """Change the `space` if that is due."""
        extent, n = self._extent, self._domain.n_free
        is_stuck = is_exhausted or has_converged
        is_left = bool(len(self._elite)) and not self.space.contains(self._covered()).all()
        if self.is_unbounded or not (is_stuck or is_left or self._clock >= self._looked_at + n + 2):
            return None
        self._looked_at = self._clock
        if len(self._elite) and self._follow(alone=is_stuck or is_left, noisy=noisy):
            return Change.WIDENED
        if self.is_unbounded:
            return None
        stall = self._clock - max(self._gained_at, self._changed_at)
        if is_exhausted or (stall >= 3 * (n + 2) and self._is_blind()):
            self._return_to, most = None, np.maximum(self._reach, extent.unit)
            blind = np.minimum(_BLIND_GROWTH * self._reach, most)
            return self._resize(_GROWTH * self._reach if is_exhausted else blind, Change.WIDENED)
        patience = max(self._patience / 5, 10 * (n + 1)) if self._is_zoomed else self._patience
        if has_converged or (stall >= patience and not (noisy and self._mark[0] == 0)):
            return self._look_elsewhere(has_converged)
        return None if noisy or not extent.can_shrink.any() else self._zoom()

    def scales(self) -> Floats:
        """For each variable, the size of a first step in the present box."""
        lo, hi = self._domain.positions.values(np.array(self.space.box))
        scales: Floats = hi / 4 - lo / 4
        return scales

    def remark(self) -> str:
        """Says so if f keeps falling as the box grows."""
        is_recent = self._clock - self._changed_at <= 2 * self._pace
        if not (self.is_unbounded or (self._runs_off().any() and is_recent)):
            return ""
        extent = self._extent
        is_far = np.abs(extent.coordinates(self._elite[:1])[0] - extent.start) > extent.halfway
        axes = next(one for one in (self._runs_off() | is_far, extent.is_endless) if one.any())
        names = some(np.array(self._domain.names)[axes].tolist(), 4)
        return (
            f"The objective {'is' if self.is_unbounded else 'may be'} unbounded: it kept falling "
            f"without limit along {names}. Add bounds or a constraint, or check its sign."
        )

    def _covered(self) -> Floats:
        """The designs that the box must hold."""
        return self._elite[:1]

    def _gaps(self, t: Floats) -> tuple[Floats, Bools]:
        """By design, side and axis: the distance to a side that is no bound, in widths of the box.

        Also the sides that can move no farther.
        """
        extent = self._extent
        sides = extent.sides(self._centre, self._reach)
        is_farthest = sides == (extent.lo, extent.hi)
        width = np.maximum(sides[1] - sides[0], 1e-300)
        gaps = np.stack((t - sides[0], sides[1] - t), axis=1) / width
        return np.where(is_farthest & extent.is_bound, np.inf, gaps), is_farthest

    def _growth_factors(self) -> Floats:
        factors = _GROWTH ** np.minimum(np.abs(self._streaks), _FASTEST)
        return np.where(self._domain.positions.log, np.minimum(factors, 2.0), factors)

    def _follow(self, alone: bool, noisy: bool) -> bool:
        """Grow where the leaders are at a side; with `alone`, the best design decides."""
        extent, t = self._extent, self._extent.coordinates(self._elite[:_LEADERS])
        gaps, is_last = self._gaps(t)
        at_side = gaps[0] <= MARGIN
        if not alone:
            touches = (gaps[0] <= 1e-6) & (not noisy) & (self._ranks[0] < self._ranks[-1])
            at_side = ((gaps <= MARGIN).all(axis=0) & (len(t) == _LEADERS)) | touches
        rank = as_pair(self._ranks[0].item())
        is_farthest = at_side & is_last
        if rank[0] == 0 and extent.is_endless.any():
            self.is_unbounded = self._falls_without_limit(t[0], rank[1], bool(is_farthest.any()))
        if self.is_unbounded or not (at_side & ~is_farthest).any():
            return False
        heading = 1.0 * (gaps[0, 1] <= _OUTER) - (gaps[0, 0] <= _OUTER)
        goes_on = self._note_move(rank) & (heading * self._streaks > 0)
        self._streaks = np.where(goes_on, self._streaks + heading, heading)
        factors = self._growth_factors()
        beyond = np.abs(t[0] - self._centre) * (gaps[0] < 0).any(axis=0)  # an added result
        return self._resize(np.maximum(self._reach * factors, beyond), Change.WIDENED) is not None

    def _falls_without_limit(self, t: Floats, f: float, is_farthest: bool) -> bool:
        """As -log(x) does; but not 1 / x, nor an f that a stray variable has no effect on."""
        extent = self._extent
        self._first_f = f if np.isnan(self._first_f) else self._first_f
        if np.isnan(self._halfway_f) and (np.abs(t - extent.start) > extent.halfway).any():
            self._halfway_f = f
        late, early = self._halfway_f - f, self._first_f - self._halfway_f
        return f <= -LARGEST or bool(is_farthest and late > _STILL_FALLING * early)

    def _note_move(self, rank: Rank) -> bool:
        """Whether the gains keep up, so that the optimum is still far off."""
        (violation, f), self._last_move = self._last_move, rank
        gain = f - rank[1] if violation == rank[0] else violation - rank[0]
        keeps_up = gain > 0 and gain >= self._last_gain / 2
        self._last_gain = gain if np.isfinite(gain) else 0.0
        self._pace = max(self._clock - self._changed_at, self._pace * keeps_up)
        return keeps_up

    def _runs_off(self) -> Bools:
        endless = np.where(self._streaks < 0, *~self._extent.is_bound)
        runs_off: Bools = endless & (np.abs(self._streaks) >= _FALLING) & (self._mark[0] == 0)
        return runs_off

    def _is_blind(self) -> bool:
        """Whether all results are the same, as they are around an x0 like 1e-20."""
        is_small = self._extent.is_narrow & (self._reach < self._extent.unit)
        is_flat = len(self._ranks) >= _LEADERS and self._ranks[0] == self._ranks[-1]
        return bool(is_flat and self._gained_at <= self._domain.n_free + 2 and is_small.any())

    def _look_elsewhere(self, has_converged: bool) -> Change | None:
        extent, reach, was_zoomed = self._extent, self._return_to, self._is_zoomed
        self._return_to, self._is_zoomed, self._gained_at = None, False, self._clock
        self._streaks[:] = 0
        if reach is not None and (was_zoomed or not has_converged):
            is_wider = bool((reach > self._reach).any())
            return self._resize(reach, Change.WIDENED if is_wider else Change.NARROWED)
        if has_converged and self._widenings:
            return None
        self._widenings, self._patience = min(self._widenings + 1, 10), 1.5 * self._patience
        self._return_to = self._reach
        factors = np.where(extent.is_endless, _GROWTH, _WIDENING)
        return self._resize(self._reach * factors**self._widenings, Change.WIDENED)

    def _zoom(self) -> Change | None:
        """A search resolves about 1e-9 of its box. Close in where the best designs have settled."""
        extent, n = self._extent, self._domain.n_free
        if len(self._elite) < _LEADERS or self._clock < self._before_at + 3 * (n + 2):
            return None
        t = extent.coordinates(self._elite)
        spread = np.ptp(np.vstack((t, self._before)), axis=0)
        self._before, self._before_at = t[0], self._clock
        reach = np.maximum(np.maximum(_ZOOM * spread, extent.least_reach), 1e-7 * np.abs(t[0]))
        # In a box that has just grown too far, the best designs stand still without having settled.
        if self._clock < self._changed_at + _SETTLING * (n + 2):
            reach = np.maximum(reach, np.abs(t[0] - extent.start) * (self._streaks != 0))
        width = np.ptp(extent.sides(self._centre, self._reach), axis=0)
        axes = extent.can_shrink & (2 * _ZOOM * reach < width)
        axes &= extent.is_narrow | (np.abs(t[0]) < _SMALL * (extent.hi - extent.lo))
        if not axes.any() or self._gained_at <= self._changed_at:
            return None
        self._return_to = self._reach if self._return_to is None else self._return_to
        self._is_zoomed, self._streaks = True, 0 * self._streaks
        return self._resize(np.where(axes, reach, self._reach), Change.NARROWED)

    def _resize(self, reach: Floats, change: Change) -> Change | None:
        """Around the best designs. None if the box stays as it is."""
        extent, centre = self._extent, self._centre
        if len(self._elite):
            t = extent.coordinates(self._covered())
            half = t.max(axis=0) / 2 - t.min(axis=0) / 2
            centre, reach = t.min(axis=0) + half, np.maximum(reach, (1 + 3 * MARGIN) * half)
        reach = np.where(extent.is_endless, np.minimum(reach, extent.hi - extent.lo), reach)
        box = extent.box(centre, reach)
        if np.array_equal(box, self.space.box):
            return None
        try:
            self.space = extent.space(box)
        except ValueError:  # rounding hides the solutions of the linear constraints in such a box
            return None
        self._centre, self._reach, self._changed_at = centre, reach, self._clock
        return change
