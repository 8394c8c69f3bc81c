"""A vertical scale that outliers cannot flatten."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import ScalarFormatter

from optplugins._core.evaluations import LARGEST
from optplugins._core.history import History
from optplugins._numerics.arrays import Floats

_LOG_FROM = 100.0  # the ratio of the first best value to the last that calls for a log scale
BULK = 75  # percent of the values that an axis or a colour scale covers; outliers would flatten it
_FEW_FEASIBLE = 8
_BAND = 0.06  # the height of a band for points beyond the scale, as a share of the scale


def fit_scale(ax: Axes, values: Floats, best: Floats, history: History) -> Floats:
    """Scale the y axis to the best values and the bulk of the others; say where each is drawn."""
    values, best = clipped(values), clipped(best[np.isfinite(best)])
    is_log = len(best) > 0 and best.max() > _LOG_FROM * best.min() > 1 / LARGEST
    if is_log:
        ax.set_yscale("log")
        values, best = np.log10(np.maximum(values, 1 / LARGEST)), np.log10(best)
    # A few feasible values say little about the range that matters.
    has_spread = len(best) and len(np.unique(values[history.feasible])) >= _FEW_FEASIBLE
    low, high = _covered(values[history.feasible] if has_spread else values, best)
    band = _BAND * (high - low)
    low, high = low - band / 2, high + band / 2
    shown = np.where(
        values < low, low - band / 2, np.where(values <= high, values, high + band / 2)
    )
    shown[history.failed & np.any(shown[~history.failed] > high)] += band  # a row of their own
    bottom, top = min(low, shown.min() - band / 2), max(high, shown.max() + band / 2)
    edges = np.array([bottom, low, high, top])
    if is_log:
        shown, edges = 10.0**shown, 10.0**edges
    bands = [(start, stop) for start, stop in edges.reshape(2, 2) if start < stop]
    for (start, stop), label in zip(bands, ("off the scale", None), strict=False):
        ax.axhspan(start, stop, color="0.9", linewidth=0, zorder=0, label=label)
    ax.set_ylim(edges[0], edges[-1])
    ax.set_yticks([tick for tick in ax.get_yticks() if edges[1] <= tick <= edges[2]])
    return shown


def without_offset(axis: Axis) -> None:
    """Each tick shows its whole value: an offset in the corner is easily overlooked."""
    if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter):
        formatter.set_useOffset(False)


def clipped(values: Floats) -> Floats:
    return np.clip(values, -LARGEST, LARGEST)  # matplotlib overflows on a stand-in like 1e308


def _covered(values: Floats, best: Floats) -> tuple[float, float]:
    finite = values[np.isfinite(values)]
    bulk = np.percentile(finite, [100 - BULK, BULK]) if len(finite) else np.zeros(1)
    low, high = min(bulk.min(), *best, np.inf), max(bulk.max(), *best, -np.inf)
    near = finite[np.abs(finite - (low + high) / 2) <= high - low]
    low, high = near.min(initial=low), near.max(initial=high)
    margin = 0.0 if high - low > 1e-9 * abs(high) else 0.1 * abs(high) or 1.0
    return float(low - margin), float(high + margin)
