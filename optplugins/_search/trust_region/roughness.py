"""Noticing noise and kinks from a trust region's own errors.

As steps shrink, a model's error over the step's length falls on a smooth output. At a kink it
stays the same, and under noise it grows.
"""

from collections import deque

import numpy as np

from optplugins._numerics.arrays import Floats
from optplugins._search.samples import Samples

_REMEMBERED, _JUDGED = 200, 4  # steps; so many of the latest are compared with as many longer ones
_NOISE_SPAN, _NOISE_GROWTH = 20.0, 2.0  # how much longer those were; how much the ratio has grown
_KINK_SPANS, _KINK_BAND = (15.0, 200.0), 5.0  # the same, twice; the factor within which it stays
# Shares of an output's spread. A smaller error is one of printed digits; a gentler kink does no
# harm.
_ROUNDING, _GENTLE = 1e-4, 0.05


class RoughnessMonitor:
    def __init__(self, samples: Samples, n: int) -> None:
        self._samples, self._n = samples, n
        self._steps: deque[tuple[float, Floats, bool]] = deque(maxlen=_REMEMBERED)

    def note(self, length: float, miss: Floats, gained: bool) -> None:
        """A step of this length in the cube, whose prediction of each output was off by `miss`."""
        self._steps.append((length + 1e-300, miss, gained))

    def finds_noise(self) -> bool:
        recent = list(self._steps)[-_JUDGED:]
        if recent[-1][2] or sum(gained for *_, gained in recent) > 1:
            return False
        if (ratios := self._ratios(_NOISE_SPAN)) is None:
            return False
        matters = np.median([miss for _, miss, _ in recent], axis=0) > _ROUNDING * self._spread()
        return bool((matters & (ratios[0] > _NOISE_GROWTH * ratios[1])).any())

    def finds_kink(self) -> bool:
        ratios: list[Floats] = []
        for span in _KINK_SPANS:
            if self._steps[-1][2] or (pair := self._ratios(span)) is None:
                return False
            ratios += pair
        least, most = np.min(ratios, axis=0), np.max(ratios, axis=0)
        return bool(((least > _GENTLE * self._spread()) & (most < _KINK_BAND * least)).any())

    def _ratios(self, span: float) -> tuple[Floats, Floats] | None:
        """Of error to length: for the latest steps, and for the last ones `span` times as long."""
        if self._samples.layout.n_eq:  # only a trust region can meet one, so it must not give way
            return None
        recent = list(self._steps)[-_JUDGED:]
        shortest = span * max((length for length, *_ in recent), default=0.0)
        longer = [step for step in self._steps if step[0] > shortest][-_JUDGED:]
        if len(longer) < _JUDGED:
            return None
        now, before = ([miss / length for length, miss, _ in steps] for steps in (recent, longer))
        return np.median(now, axis=0), np.median(before, axis=0)

    def _spread(self) -> Floats:
        """Of each output over the first samples, which lie far apart."""
        first = self._samples.usable.y[: 3 * (self._n + 1)]
        least, low, high, most = np.quantile(first, [0.0, 0.25, 0.75, 1.0], axis=0)
        return np.asarray(np.where(high > low, high - low, most - least))
