"""Which outputs are not smooth, as far as their values show it."""

from collections import deque

import numpy as np

from optplugins._core.evaluations import Evaluations
from optplugins._numerics.arrays import Bools, Ints

_APART = 1e-3  # on every continuous axis; nearer points may tie by rounding alone
_RECENT = 200  # results among which a new one looks for a tie
_TIED_SHARE = 0.1  # of those; printed digits and symmetries give a few ties, too
_ZEROS = 3  # that show an inequality to be clipped; fewer can come from a corner of the box


class Readings:
    """`verdicts` marks the constraints that do not say by how much they hold.

    Those have one value for yes and one for no, or are clipped at 0, as max(g, 0) is. A tie is a
    value that was also given at a place which shares no coordinate.
    """

    def __init__(self, continuous: Ints) -> None:
        self.verdicts: Bools = np.zeros(1, dtype=bool)
        self._continuous = continuous
        self._has_ties: Bools = np.zeros(0, dtype=bool)  # by column
        self._tied_f: deque[float] = deque(maxlen=_RECENT)  # NaN for a result without a tie

    @property
    def is_stepped(self) -> bool:
        """Whether f has several plateaus. One may just be where it underflows or saturates."""
        tied = [f for f in self._tied_f if f == f]
        return len(tied) >= max(3, _TIED_SHARE * len(self._tied_f)) and len(set(tied)) > 1

    def update(self, known: Evaluations, n_new: int) -> None:
        """`known` are complete results, of which the last `n_new` have not been seen before."""
        y, layout = known.y, known.layout
        if not len(self._has_ties):
            self._has_ties = np.zeros(layout.width, dtype=bool)
            self._two_valued = np.arange(layout.width) >= layout.n_objectives
            self._never_negative = self._two_valued & np.isinf(layout.limits()[0])
            self._least, self._most = y[0], y[0]
        self._note_ties(known[-_RECENT:], min(n_new, _RECENT))
        self._least = least = np.minimum(self._least, y[-n_new:].min(axis=0))
        self._most = most = np.maximum(self._most, y[-n_new:].max(axis=0))
        self._never_negative &= least >= 0
        self.verdicts = np.zeros(layout.width, dtype=bool)
        if (self._two_valued | self._never_negative).any():
            self._two_valued &= ((y == least) | (y == most)).all(axis=0)
            broken = np.count_nonzero(layout.excess(y), axis=0)
            says_both = (broken > 0) & ((broken < len(y)) | (least == most))
            # A smooth output, too, has only two values while just one of its variables has moved.
            flags = np.isin(least, (-1, 0, 1)) & np.isin(most, (-1, 0, 1)) & (least < most)
            yes_no = self._two_valued & says_both & (self._has_ties | flags)
            zeros = np.count_nonzero(y == 0, axis=0) >= _ZEROS
            self.verdicts = yes_no | (self._never_negative & zeros & (most > 0))

    def says_no(self, results: Evaluations) -> Bools:
        """Whether a verdict of a row is that its constraint is broken."""
        if not self.verdicts.any():
            return np.zeros(results.valid.shape, dtype=bool)
        return np.asarray((results.layout.excess(results.y)[..., self.verdicts] > 0).any(axis=-1))

    def _note_ties(self, recent: Evaluations, n_new: int) -> None:
        watched = self._two_valued & ~self._has_ties
        watched[0] = True
        y, tied = recent.y[:, watched], np.zeros((n_new, np.count_nonzero(watched)), dtype=bool)
        equal = y[-n_new:, None] == y
        new, other = np.nonzero(equal.any(axis=2))
        if len(new) > n_new and len(self._continuous):  # each row is equal to itself
            u = recent.u[:, self._continuous]
            apart = np.abs(u[-n_new:][new] - u[other]).min(axis=1) > _APART
            np.logical_or.at(tied, new[apart], equal[new[apart], other[apart]])
            self._has_ties[watched] |= tied.any(axis=0)
        self._tied_f.extend(np.where(tied[:, 0], y[-n_new:, 0], np.nan).tolist())
