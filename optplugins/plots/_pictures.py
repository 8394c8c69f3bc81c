"""What each picture shows."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from optplugins._core.history import ADDED
from optplugins._core.optimizer import Optimizer
from optplugins._core.result import Result
from optplugins._methods.arpso import AdaptiveRangeSwarm
from optplugins._numerics.arrays import Floats
from optplugins._numerics.messages import brief, unknown_name
from optplugins._space.variables import Variable
from optplugins.plots._marks import (
    FEASIBLE,
    add_legend,
    colour_feasible,
    label_variable,
    literal,
    mark_the_rest,
    scatter,
    whole_ticks,
)
from optplugins.plots._scale import clipped, fit_scale


def convergence(
    run: Optimizer | Result, *, objective: str = "f", negate: bool = False, ax: Axes | None = None
) -> Axes:
    """The best feasible value against evaluations, with infeasible and failed points marked.

    Failures, and values beyond the scale, lie in grey bands at the edges. A noisy run shows the
    estimate at its answer in place of the best value so far.
    """
    result = _result(run)
    history, sign, ax = result.history, -1.0 if negate else 1.0, ax or new_axes()
    spent, values = _spent(result), sign * np.where(history.failed, np.nan, history.f)
    best = sign * np.fmin.accumulate(np.where(history.feasible, history.f, np.nan))
    shown = fit_scale(ax, values, best, history)
    scatter(ax, spent, shown, history.feasible, color="tab:blue", alpha=0.5, **FEASIBLE)
    mark_the_rest(ax, spent, shown, history)
    if result.fun_error and result.x is not None:  # the lowest draw so far would only show luck
        label = f"estimate at the answer: {sign * result.fun:.6g} ± {result.fun_error:.2g}"
        ax.axhline(sign * result.fun, color="black", label=label)
    elif history.feasible.any():
        label = f"best feasible: {best[-1]:.6g}"
        ax.step(spent, clipped(best), where="post", color="black", label=label)
    ax.set(xlabel="evaluations", ylabel=literal(objective))
    whole_ticks(ax.xaxis)
    add_legend(ax)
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
    ax = ax or new_axes()
    across, up = history.x[:, columns].T
    mark_the_rest(ax, across, up, history)
    if history.feasible.any():
        colour_feasible(ax, across, up, history, objective, negate)
    if result.minima:
        across, up = np.transpose([minimum.x[columns] for minimum in result.minima])
        star: dict[str, Any] = {"marker": "*", "edgecolors": "black", "zorder": 3}
        if len(result.minima) > 1:
            label = "other maxima" if negate else "other minima"
            ax.scatter(across[1:], up[1:], s=130, color="white", label=label, **star)
        ax.scatter(across[0], up[0], s=230, color="magenta", label="best", **star)
    for axis, column in zip((ax.xaxis, ax.yaxis), columns, strict=True):
        label_variable(ax, axis, *list(variables.items())[column])
    add_legend(ax)
    return ax


def active_range(opt: Optimizer, variable: str | int = 0, *, ax: Axes | None = None) -> Axes:
    """How ARPSO's search range for one variable shrinks as evaluations are spent."""
    if not (isinstance(opt, Optimizer) and opt._method is AdaptiveRangeSwarm):
        raise ValueError(f"active_range needs an optimizer of the method 'arpso', got {brief(opt)}")
    column = _column(_variables(opt), variable)
    with opt._store.lock:
        swarm = opt._store.read().algorithm
        assert isinstance(swarm, AdaptiveRangeSwarm)
        recorded_at, *corners = swarm.range_history()
    low, high = (swarm.context.space.decode(corner)[:, column] for corner in corners)
    result, ax = _result(opt), ax or new_axes()
    values = result.history.x[:, column]
    ax.fill_between(recorded_at, low, high, step="post", alpha=0.4, label="active range")
    everywhere = np.ones(len(values), dtype=bool)
    scatter(ax, _spent(result), values, everywhere, color="0.25", linewidths=0, label="samples")
    if result.feasible and result.x is not None:
        ax.axhline(result.x[column], color="magenta", linewidth=1, label="best")
    ax.set_xlabel("evaluations")
    whole_ticks(ax.xaxis)
    label_variable(ax, ax.yaxis, *list(_variables(opt).items())[column])
    add_legend(ax)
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
        raise TypeError(f"expected an optimizer or its result, got {brief(run)}")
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
        return run._store.domain.variables
    return dict.fromkeys(run.params or (f"x{i}" for i in range(run.history.x.shape[1])))


def _column(variables: Mapping[str, object], variable: str | int) -> int:
    if isinstance(variable, str):
        if variable not in variables:
            raise ValueError(unknown_name("variable", variable, variables))
        return list(variables).index(variable)
    if not 0 <= variable < len(variables):
        raise ValueError(f"there is no variable {variable}: the problem has {len(variables)}")
    return variable


def new_axes() -> Axes:
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained").add_subplot()
