"""Finite differences in a box: where to put the probes, and the derivatives that they give."""

from itertools import combinations

import numpy as np

from optplugins._numerics.arrays import Floats, Ints


def forward_offsets(places: Floats, steps: Floats | float, upper: Floats | float = 1.0) -> Floats:
    """Each step forward, or backward where that would pass `upper`."""
    return np.where(places + steps <= upper, steps, -steps)


def probe_points(centres: Floats, axes: Ints, offsets: Floats) -> Floats:
    """Row i is the centre, or row i of `centres`, moved by `offsets[i]` along `axes[i]`."""
    probes = np.broadcast_to(centres, (len(axes), centres.shape[-1])).copy()
    probes[np.arange(len(axes)), axes] += offsets
    return probes


def difference_quotients(
    centres: Floats, centre_values: Floats, probes: Floats, values: Floats, axes: Ints
) -> tuple[Floats, Floats]:
    """For each probe, its offset and the slope of each value; NaN where a value is.

    The offset is taken from where the probe was evaluated, which rounding may have moved.
    """
    offsets = (probes - centres)[np.arange(len(axes)), axes]
    return offsets, (values - centre_values) / np.where(offsets == 0, 1.0, offsets)[:, None]


def parabola_slopes(offset: float, slopes: Floats, other_offset: float, others: Floats) -> Floats:
    """The slopes at the centre to second order, from two quotients along one axis."""
    return (slopes * other_offset - others * offset) / (other_offset - offset)


def hessian_stencil(directions: Floats) -> Floats:
    """The steps for `second_differences`: along each direction, against each, along each pair."""
    pairs = [a + b for a, b in combinations(directions, 2)]
    return np.vstack((directions, -directions, *pairs))


def second_differences(changes: Floats, count: int) -> Floats:
    """The Hessian in units of the `count` directions, from the changes of f over the stencil."""
    ahead, behind, paired = np.split(changes, [count, 2 * count])
    hessian = np.diag(ahead + behind)
    first, second = np.triu_indices(count, 1)
    hessian[first, second] = hessian[second, first] = paired - ahead[first] - ahead[second]
    return hessian
