"""Pictures of a run, drawn with matplotlib.

They can be made at any time. Without `ax`, a function draws on a new pyplot figure. Variables are
given by name or position. `objective` labels the values of f, and `negate` shows -f, for a
quantity that is maximized.
"""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from optplugins._algorithm import LARGEST
from optplugins._arrays import Bools, Floats
from optplugins._history import ADDED, History
from optplugins._optimizer import Optimizer
from optplugins._options import unknown_name
from optplugins._result import Result
from optplugins._variables import Choice, Integer, Variable, is_numeric
from optplugins.algorithms._arpso import AdaptiveRangeSwarm

try:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.collections import PathCollection
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator
except ImportError as error:
    raise ImportError(
        'plots need matplotlib: pip install matplotlib, or in a clone pip install ".[plots]"'
    ) from error

__all__ = ["active_range", "convergence", "samples", "save"]

_FEASIBLE: dict[str, Any] = {"label": "feasible", "marker": "o", "linewidths": 0}
_INFEASIBLE: dict[str, Any] = {
    "label": "infeasible",
    "marker": "^",
    "facecolors": "none",
    "edgecolors": "tab:orange",
    "linewidths": 0.7,
}
_FAILED: dict[str, Any] = {"label": "failed", "marker": "x", "color": "tab:red", "linewidths": 1}
_RASTER_FROM = 5000  # points; more would bloat a PDF or SVG
_MOST_TICKS = 20
_LOG_FROM = 100.0  # the ratio of the first best value to the last that calls for a log scale
_BULK = 75  # percent of the values that an axis or a colour scale covers; outliers would flatten it
_BAND = 0.06  # the height of a band for points beyond the scale, as a share of the scale


def convergence(
    run: Optimizer | Result, *, objective: str = "f", negate: bool = False, ax: Axes | None = None
) -> Axes:
    """The best feasible value against evaluations, with infeasible and failed points marked.

    Failures, and values beyond the scale, lie in grey bands at the edges.
    """
    result = _result(run)
    history, sign, ax = result.history, -1.0 if negate else 1.0, ax or _new_axes()
    spent, values = _spent(result), sign * history.f
    best = sign * np.fmin.accumulate(np.where(history.feasible, history.f, np.nan))
    shown = _fit_scale(ax, values, best, history)
    _scatter(ax, spent, shown, history.feasible, color="tab:blue", alpha=0.5, **_FEASIBLE)
    _mark_the_rest(ax, spent, shown, history)
    if history.feasible.any():
        label = f"best feasible: {best[-1]:.6g}"
        ax.step(spent, _clipped(best), where="post", color="black", label=label)
    ax.set(xlabel="evaluations", ylabel=_literal(objective))
    _whole_ticks(ax.xaxis)
    _legend(ax)
    return ax


def samples(
    run: Optimizer | Result,
    x: str | int = 0,
    y: str | int = 1,
    *,
    objective: str = "f",
    negate: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Every evaluated point over two variables, coloured by value, with the minima found.

    Given the optimizer rather than its result, the axes follow the variables' bounds and kinds.
    """
    result = _result(run)
    history, variables = result.history, _variables(run)
    columns = [_column(variables, x), _column(variables, y)]
    ax = ax or _new_axes()
    across, up = history.x[:, columns].T
    _mark_the_rest(ax, across, up, history)
    if history.feasible.any():
        _colour_feasible(ax, across, up, history, objective, negate)
    if result.minima:
        across, up = np.transpose([minimum.x[columns] for minimum in result.minima])
        star: dict[str, Any] = {"marker": "*", "edgecolors": "black", "zorder": 3}
        if len(result.minima) > 1:
            label = "other maxima" if negate else "other minima"
            ax.scatter(across[1:], up[1:], s=130, color="white", label=label, **star)
        ax.scatter(across[0], up[0], s=230, color="magenta", label="best", **star)
    for axis, column in zip((ax.xaxis, ax.yaxis), columns, strict=True):
        _label_variable(ax, axis, *list(variables.items())[column])
    _legend(ax)
    return ax


def active_range(opt: Optimizer, variable: str | int = 0, *, ax: Axes | None = None) -> Axes:
    """How ARPSO's search range for one variable shrinks as evaluations are spent."""
    if not (isinstance(opt, Optimizer) and opt._method is AdaptiveRangeSwarm):
        raise ValueError(f"active_range needs an optimizer of the method 'arpso', got {opt!r:.60}")
    column = _column(_variables(opt), variable)
    with opt._store.lock:
        swarm = opt._store.read().algorithm
        assert isinstance(swarm, AdaptiveRangeSwarm)
        recorded_at, *corners = swarm.range_history()
    low, high = (opt._store.space.decode(corner)[:, column] for corner in corners)
    result, ax = _result(opt), ax or _new_axes()
    values = result.history.x[:, column]
    ax.fill_between(recorded_at, low, high, step="post", alpha=0.4, label="active range")
    everywhere = np.ones(len(values), dtype=bool)
    _scatter(ax, _spent(result), values, everywhere, color="0.25", linewidths=0, label="samples")
    if result.feasible and result.x is not None:
        ax.axhline(result.x[column], color="magenta", linewidth=1, label="best")
    ax.set_xlabel("evaluations")
    _whole_ticks(ax.xaxis)
    _label_variable(ax, ax.yaxis, *list(_variables(opt).items())[column])
    _legend(ax)
    return ax


def save(
    run: Optimizer | Result,
    path: str | os.PathLike[str],
    variables: tuple[str | int, str | int] | None = None,
    *,
    objective: str = "f",
    negate: bool = False,
) -> None:
    """Write all the pictures that apply into one image file, without opening a window.

    `variables` are by default the first two that vary.
    """
    x = _result(run).history.x
    shown = variables or np.argsort(np.ptp(x, axis=0) == 0, kind="stable")[:2].tolist()
    rows = 2 if isinstance(run, Optimizer) and run._method is AdaptiveRangeSwarm else 1
    figure = Figure(figsize=(6.4 * len(shown), 4.8 * rows), dpi=120, layout="constrained")
    axes = figure.subplots(rows, len(shown), squeeze=False)
    convergence(run, objective=objective, negate=negate, ax=axes[0, 0])
    if len(shown) > 1:
        samples(run, *shown, objective=objective, negate=negate, ax=axes[0, 1])
    if isinstance(run, Optimizer) and rows > 1:
        for variable, ax in zip(shown, axes[1], strict=True):
            active_range(run, variable, ax=ax)
    figure.savefig(path)


def _result(run: Optimizer | Result) -> Result:
    if not isinstance(run, Optimizer | Result):
        raise TypeError(f"expected an optimizer or its result, got {run!r:.60}")
    result = run.result() if isinstance(run, Optimizer) else run
    if not len(result.history):
        raise ValueError("there is nothing to plot: nothing has been evaluated")
    return result


def _spent(result: Result) -> Floats:
    """The evaluations spent at each row. Added rows are free; max_history drops the first rows."""
    counts = np.cumsum(result.history.ids != ADDED, dtype=float)
    spent: Floats = counts + (result.n_evals - counts[-1])
    return spent


def _variables(run: Optimizer | Result) -> Mapping[str, Variable | None]:
    if isinstance(run, Optimizer):
        return run._store.space.variables
    return dict.fromkeys(run.params or (f"x{i}" for i in range(run.history.x.shape[1])))


def _column(variables: Mapping[str, object], variable: str | int) -> int:
    if isinstance(variable, str):
        if variable not in variables:
            raise ValueError(unknown_name("variable", variable, variables))
        return list(variables).index(variable)
    if not 0 <= variable < len(variables):
        raise ValueError(f"there is no variable {variable}: the problem has {len(variables)}")
    return variable


def _new_axes() -> Axes:
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained").add_subplot()


def _fit_scale(ax: Axes, values: Floats, best: Floats, history: History) -> Floats:
    """Scale the y axis to the best values and the bulk of the others; say where each is drawn."""
    values, best = _clipped(values), _clipped(best[np.isfinite(best)])
    is_log = len(best) > 0 and best.max() > _LOG_FROM * best.min() > 1 / LARGEST
    if is_log:
        ax.set_yscale("log")
        values, best = np.log10(np.maximum(values, 1 / LARGEST)), np.log10(best)
    low, high = _covered(values[history.feasible] if len(best) else values, best)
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


def _clipped(values: Floats) -> Floats:
    return np.clip(values, -LARGEST, LARGEST)  # matplotlib overflows on a stand-in like 1e308


def _covered(values: Floats, best: Floats) -> tuple[float, float]:
    finite = values[np.isfinite(values)]
    bulk = np.percentile(finite, [100 - _BULK, _BULK]) if len(finite) else np.zeros(1)
    low, high = min(bulk.min(), *best, np.inf), max(bulk.max(), *best, -np.inf)
    near = finite[np.abs(finite - (low + high) / 2) <= high - low]
    low, high = near.min(initial=low), near.max(initial=high)
    margin = 0.0 if high - low > 1e-9 * abs(high) else 0.1 * abs(high) or 1.0
    return float(low - margin), float(high + margin)


def _colour_feasible(
    ax: Axes, across: Floats, up: Floats, history: History, objective: str, negate: bool
) -> None:
    rows = np.flatnonzero(history.feasible)
    rows = rows[np.argsort(-history.f[rows])]  # the best on top
    f = _clipped(history.f[rows])
    sign = -1.0 if negate else 1.0
    low, high = sorted([sign * f.min(), sign * np.percentile(f, _BULK)])
    colours: dict[str, Any] = {
        "c": sign * f,
        "vmin": low,
        "vmax": high,
        "cmap": "viridis" + "_r" * negate,
    }
    points = ax.scatter(across[rows], up[rows], **_marks(len(across)), **colours, **_FEASIBLE)
    extend = "min" if negate else "max"
    ax.figure.colorbar(points, ax=ax, label=_literal(objective), extend=extend)


def _mark_the_rest(ax: Axes, x: Floats, y: Floats, history: History) -> None:
    _scatter(ax, x, y, ~history.feasible & ~history.failed, **_INFEASIBLE)
    _scatter(ax, x, y, history.failed, zorder=2, **_FAILED)


def _scatter(ax: Axes, x: Floats, y: Floats, chosen: Bools, **style: Any) -> None:
    if chosen.any():
        ax.scatter(x[chosen], y[chosen], **_marks(len(x)), **style)


def _marks(count: int) -> dict[str, Any]:
    return {"s": np.clip(8000 / count, 3, 26), "rasterized": count >= _RASTER_FROM}


def _label_variable(ax: Axes, axis: Axis, name: str, variable: Variable | None) -> None:
    axis.set_label_text(_literal(name))
    if variable is None:
        return
    if isinstance(variable, Choice):
        ends = variable.values if is_numeric(variable) else range(len(variable.values))
        if len(ends) <= _MOST_TICKS:
            axis.set_ticks(list(ends), [_literal(str(value)) for value in variable.values])
    else:
        ends = variable.lo, variable.hi
        if variable.log:
            ax.set(**{"xscale" if axis is ax.xaxis else "yscale": "log"})
        elif isinstance(variable, Integer):
            _whole_ticks(axis)
    ax.update_datalim([(end, end) for end in ends], axis is ax.xaxis, axis is ax.yaxis)
    ax.autoscale_view()


def _whole_ticks(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))


def _legend(ax: Axes) -> None:
    """Above the frame, where it hides no point."""
    legend = ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=5,
        frameon=False,
        fontsize="small",
        borderaxespad=0.2,
        columnspacing=1.0,
        handletextpad=0.3,
    )
    for handle in legend.legend_handles:
        if isinstance(handle, PathCollection):
            handle.set_sizes(np.maximum(handle.get_sizes() / 2, 26))


def _literal(text: str) -> str:
    return text.replace("$", r"\$")  # not mathematics
