"""The digits with which designs are written down for a program."""

import itertools

import numpy as np

from optplugins._numerics.arrays import Floats
from optplugins._space.domain import Domain
from optplugins._space.space import Space

FIELD_WIDTH = 20  # CalculiX reads no more of a number, so 3.081387720167494e-05 acts as 3.08
_MOST_FLIPPED = 12  # variables that may be rounded the other way, in all combinations


def shortened(value: float) -> float:
    """The nearest number whose `repr` fits a field. It keeps at least 13 digits."""
    short, digits = value, 17
    while len(repr(short)) > FIELD_WIDTH:
        digits -= 1
        short = float(f"{value:.{digits}g}")
    return short


class Notation:
    """For each variable, its formats such as ".4f", of which the finest counts. "" is plain."""

    def __init__(self, formats: list[list[str]]) -> None:
        self.formats = formats
        self.has_few_digits = not all("" in own for own in formats)

    def rounded(self, x: Floats) -> Floats:
        """The values that a program reads."""
        rows = [list(map(_as_written, row, self.formats)) for row in x.tolist()]
        return np.array(rows, dtype=float).reshape(x.shape)

    def writable(self, x: Floats, domain: Domain, space: Space) -> Floats:
        """Designs that can be written exactly, in place of those that `space` contains."""
        written = self.rounded(x)
        if (written == x).all():
            return x
        for row in np.flatnonzero(~space.contains(written)):
            is_inside = space.contains(x[[row]])[0]
            written[row] = (
                self._inside(x[row], written[row], domain, space) if is_inside else x[row]
            )
        return written

    def _inside(self, x: Floats, written: Floats, domain: Domain, space: Space) -> Floats:
        """Rounds some variables the other way, to stay within the bounds and linear constraints."""
        ways = np.array(
            [written, list(map(_other_way, x.tolist(), written.tolist(), self.formats))]
        )
        fits = domain.positions.nearest(ways, space.box) == ways
        first = np.where(fits[0], ways[0], np.where(fits[1], ways[1], x))
        first = np.where(fits.any(axis=0), first, self._alike(x, written, space))
        if domain.linear is None:
            return first
        free = np.flatnonzero(fits.all(axis=0) & (written != x) & domain.linear.A.any(axis=0))
        free = free[np.argsort(np.abs(ways[1] - x)[free], kind="stable")][:_MOST_FLIPPED]
        flips = np.array(list(itertools.product((0, 1), repeat=len(free))), dtype=np.int64)
        candidates = np.tile(first, (len(flips), 1))
        candidates[:, free] = ways[flips, free]
        candidates = candidates[domain.linear.holds(candidates)]
        if not len(candidates):
            return self._alike(x, written, space)
        nearest: Floats = candidates[np.abs(candidates - x).sum(axis=1).argmin()]
        return nearest

    def _alike(self, x: Floats, written: Floats, space: Space) -> Floats:
        """No allowed design has these digits, so one stands for all that are written alike."""
        nearest = space.nearest(written[None])
        return nearest[0] if (self.rounded(nearest) == written).all() else x


def _as_written(value: float, formats: list[str]) -> float:
    forms = (shortened(float(format(value, one)) if one else value) for one in formats)
    return min(forms, key=lambda form: abs(form - value)) + 0.0


def _other_way(value: float, written: float, formats: list[str]) -> float:
    """The next number that can be written, on the other side of `value`."""
    step = value - written
    while step and (other := _as_written(value + step, formats)) == written:
        step *= 2
    return other if step else written
