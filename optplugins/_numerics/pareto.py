"""Sets of objective vectors, one per row, all minimized and finite. Nothing depends on their units.

moocore is imported on first use, as a run with one objective never needs it.
"""

import numpy as np

from optplugins._numerics.arrays import Bools, Floats, Ints

_STEEPEST = 500.0  # a loss of this many times the gain is no trade-off that anyone would make
_ROUNDING = 1e-9
_FARTHEST = 1e50  # in units of a front; keeps squares finite
_MOST_EXACT, _DIRECTIONS = 4, 4096  # of a hypervolume
_MOST_COMPARED = 1000  # rows that are thinned by all their distances


def is_nondominated(f: Floats) -> Bools:
    """Equal rows do not dominate each other."""
    import moocore

    return np.asarray(moocore.is_nondominated(f, keep_weakly=True), dtype=bool)


def layers(f: Floats) -> Ints:
    """0 for the rows that none dominates, 1 for those that only these dominate, and so on."""
    import moocore

    return np.asarray(moocore.pareto_rank(f), dtype=np.int64)


def hypervolume(f: Floats, reference: Floats) -> float:
    """An estimate beyond four objectives, where the exact value can take hours."""
    import moocore

    if not len(f := f[(f < reference).all(axis=1)]):
        return 0.0
    if len(reference) <= _MOST_EXACT:
        return float(moocore.hypervolume(f, ref=reference))
    return float(moocore.hv_approx(f, ref=reference, nsamples=_DIRECTIONS, seed=0))


class Scale:
    """Maps a front to about the unit cube. `proper` marks the rows that set its size.

    The others gain next to nothing in one objective for a great loss in another, and would squeeze
    all the rest into a corner (Ikeda and others, 2001).
    """

    def __init__(self, front: Floats, others: Floats | None = None) -> None:
        """An objective in which the `front` does not vary takes its unit from the `others`."""
        self.origin: Floats = front.min(axis=0) / 2  # halves, whose differences cannot overflow
        heights = np.sort(front / 2 - self.origin, axis=0)
        spare = 0.0 if others is None else np.median(np.abs(others / 2 - self.origin), axis=0)
        # Where most of a front is best in an objective, it differs there by rounding alone.
        least = _ROUNDING * np.maximum(heights[int(0.9 * (len(front) - 1))], spare)
        middle = (len(front) - 1 + np.count_nonzero(heights <= least, axis=0)) // 2
        self._unit = _first_positive(heights[middle, np.arange(len(middle))], heights[-1], 1.0)
        z = self(front)
        self.proper = is_nondominated(z + z.sum(axis=1, keepdims=True) / _STEEPEST)
        width = (front[self.proper] / 2 - self.origin).max(axis=0)
        self.varies: Bools = width > 0
        self._unit = _first_positive(width, spare, self._unit)

    @np.errstate(over="ignore")
    def __call__(self, f: Floats) -> Floats:
        z: Floats = np.minimum((f / 2 - self.origin) / self._unit, _FARTHEST)
        return np.maximum(z, -_FARTHEST)


def balanced_row(front: Floats) -> int:
    """The one whose worst objective, measured from the best to the worst on the front, is least."""
    z = Scale(front)(front)
    return int(np.lexsort((z.sum(axis=1), z.max(axis=1).round(12)))[0])


def end_rows(z: Floats, proper: Bools) -> Ints:
    """For each objective, the row that is best in it."""
    ends: Ints = np.where(proper[:, None], z + 1e-6 * z.sum(axis=1)[:, None], np.inf).argmin(axis=0)
    return ends


def advantages(z: Floats, others: Floats) -> Floats:
    """By row and other row: the most by which the first is better in any one objective."""
    most = others[:, 0] - z[:, :1]
    for column in range(1, z.shape[1]):
        np.maximum(most, others[:, column] - z[:, column, None], out=most)
    return most


def spread_rows(front: Floats, count: int) -> Ints:
    """In their order, up to `count` rows that keep the ends and cover the front evenly.

    One by one, the row goes that another comes nearest to dominating (Li, Yang and Liu, 2014).
    """
    if len(front) <= count:
        return np.arange(len(front))
    scale = Scale(front)
    z = scale(front)
    ends = np.unique(end_rows(z, scale.proper))[:count]
    if len(z) > _MOST_COMPARED:
        return _least_crowded(z, ends, count)
    gaps, lead = np.zeros((2, len(z), len(z)))
    for column in z.T.copy():
        np.maximum(np.subtract(column, column[:, None], out=lead), 0.0, out=lead)
        gaps += np.square(lead, out=lead)
    np.fill_diagonal(gaps, np.inf)
    nearest = gaps.argmin(axis=1)
    room = gaps[np.arange(len(z)), nearest]
    room[ends] = np.inf
    is_kept = np.ones(len(z), dtype=bool)
    n_kept = len(z)
    while n_kept > count:
        row = int(room.argmin())
        if is_kept[nearest[row]]:
            is_kept[row], room[row], gaps[:, row], n_kept = False, np.inf, np.inf, n_kept - 1
        else:  # its neighbour has gone, which can only have given it more room
            nearest[row] = other = gaps[row].argmin()
            room[row] = gaps[row, other]
    return np.flatnonzero(is_kept)


def roughly_spread_rows(front: Floats, count: int) -> Ints:
    """Quicker than `spread_rows`, but less even, and an outlier can mislead it."""
    z = front / 2 - front.min(axis=0) / 2
    return _least_crowded(z / _first_positive(z.max(axis=0), 1.0, 1.0), z.argmin(axis=0), count)


def _least_crowded(z: Floats, ends: Ints, count: int) -> Ints:
    """By Deb's crowding distance, in rounds, so that no cluster goes as a whole."""
    rows = np.arange(len(z))
    is_end = np.zeros(len(z), dtype=bool)
    is_end[ends] = True
    while len(rows) > count:
        room = np.where(is_end[rows], np.inf, 0.0)
        for column in np.minimum(z[rows].T, 2.0):
            order = column.argsort(kind="stable")
            room[order[1:-1]] += column[order[2:]] - column[order[:-2]]
        most = max(count, int(0.8 * len(rows)))
        rows = rows[np.sort(np.argsort(-room, kind="stable")[:most])]
    return rows


def _first_positive(first: Floats, second: Floats | float, third: Floats | float) -> Floats:
    return np.where(first > 0, first, np.where(np.greater(second, 0), second, third))
