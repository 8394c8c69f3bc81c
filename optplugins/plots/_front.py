"""Pictures of a run with several objectives."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from optplugins._core.result import Result
from optplugins._numerics.arrays import Floats
from optplugins._numerics.pareto import Scale, hypervolume, is_nondominated, spread_rows
from optplugins.plots._marks import (
    BEST,
    INFEASIBLE,
    add_colour_bar,
    literal,
    mark_the_rest,
    scatter,
)
from optplugins.plots._scale import clipped

_BEHIND, _AHEAD = 0.4, 0.06  # what is shown around the front, as shares of its extent
_CHECKPOINTS = 60
_MOST_LINES = 300
_CORNER = 1.1  # the reference point, in units of the final front
_DOMINATED: dict[str, Any] = {"label": "dominated", "color": "0.7", "linewidths": 0}
_MEMBERS: dict[str, Any] = {"label": "front", "linewidths": 0, "zorder": 3}


class Objectives(NamedTuple):
    """How to label each, and -1 for one that is shown negated."""

    names: list[str]
    signs: Floats

    @classmethod
    def of(
        cls, result: Result, objective: str | Sequence[str], negate: bool | Sequence[bool]
    ) -> "Objectives":
        count = np.size(result.fun)
        if isinstance(objective, str):
            objective = [objective] if count == 1 else [f"{objective}{i}" for i in range(count)]
        flags = np.full(count, negate) if np.ndim(negate) == 0 else np.array(negate)
        for keyword, given in (("objective", objective), ("negate", flags)):
            if len(given) != count:
                raise ValueError(
                    f"{keyword} needs an entry for each of {count} objective(s), got {len(given)}"
                )
        return cls(list(objective), np.where(flags, -1.0, 1.0))


def trade_off(ax: Axes, result: Result, objectives: Objectives, columns: list[int]) -> None:
    """Two objectives against each other. A third of three colours the front."""
    history, signs = result.history, objectives.signs
    across, up = (signs * clipped(history.f))[:, columns].T
    scatter(ax, across, up, history.feasible, **_DOMINATED)
    scatter(ax, across, up, ~history.feasible & ~history.failed, **INFEASIBLE)
    ax.set_xlabel(literal(objectives.names[columns[0]]))
    ax.set_ylabel(literal(objectives.names[columns[1]]))
    if not len(result.front):
        return
    f = clipped(result.front.f)
    third = {*range(len(signs))}.difference(columns) if len(signs) == 3 else set()
    _mark_members(ax, (signs * f)[:, columns], f, objectives, min(third, default=None))
    ax.scatter(*(signs * result.fun)[columns], **{**BEST, "label": "balanced"})
    proper = f[Scale(f).proper]  # the others would squeeze it into a corner
    for column, limits in zip(columns, ("xlim", "ylim"), strict=True):
        best, extent = proper[:, column].min(), np.ptp(proper[:, column])
        if extent > 1e-9 * abs(best):
            ends = signs[column] * (best + extent * np.array([-_AHEAD, 1 + _BEHIND]))
            ax.set(**{limits: (ends.min(), ends.max())})


def parallel_axes(ax: Axes, result: Result, objectives: Objectives) -> None:
    """A line for each member, across an axis for each objective, with its best at the bottom."""
    if not len(result.front):
        raise ValueError("there is no front to plot: no feasible point has been found")
    f, places = clipped(result.front.f), np.arange(len(objectives.names))
    best, worst = f.min(axis=0), f.max(axis=0)
    extent = np.where(worst > best, worst - best, 1.0)
    heights = (f[spread_rows(f, _MOST_LINES)] - best) / extent
    lines = [np.column_stack((places, row)) for row in heights]
    ax.add_collection(LineCollection(lines, colors="tab:blue", alpha=0.35, label="front"))
    ax.plot(places, (result.fun - best) / extent, color="magenta", linewidth=2.5, label="balanced")
    ax.vlines(places, 0, 1, color="black", linewidth=0.8)
    for place, sign in zip(places.tolist(), objectives.signs, strict=True):
        for value, height, side in ((best[place], -0.02, "top"), (worst[place], 1.02, "bottom")):
            ax.text(place, height, f"{sign * value:.4g}", ha="center", va=side, fontsize="small")
    ax.set_xticks(places, list(map(literal, objectives.names)))
    ax.set_yticks([0, 1], ["best", "worst"])
    ax.set(xlim=(-0.4, places[-1] + 0.4), ylim=(-0.1, 1.1))


def hypervolume_curve(ax: Axes, result: Result, spent: Floats) -> None:
    """As a share of that of the final front, and so whatever the units are."""
    history = result.history
    ax.set(ylabel="share of the final hypervolume", ylim=(-0.03, 1.05))
    mark_the_rest(ax, spent, np.zeros(len(spent)), history)
    if not len(feasible := np.flatnonzero(history.feasible)):
        return
    f = history.f[feasible]
    z = Scale(f[is_nondominated(f)])(f)
    counts = np.unique(np.linspace(1, len(z), _CHECKPOINTS).astype(int))
    volumes = np.maximum.accumulate([_volume(z[:count]) for count in counts])
    places = [*spent[feasible[counts - 1]], spent[-1]]
    shares = np.append(volumes, volumes[-1]) / (volumes[-1] or 1.0)
    ax.step(places, shares, where="post", color="black", label="feasible results")


def front_designs(ax: Axes, result: Result, objectives: Objectives, columns: list[int]) -> None:
    """Over two variables. The first objective colours the front."""
    history, front = result.history, result.front
    across, up = history.x[:, columns].T
    scatter(ax, across, up, history.feasible, **_DOMINATED)
    mark_the_rest(ax, across, up, history)
    if len(front) and result.x is not None:
        _mark_members(ax, front.x[:, columns], clipped(front.f), objectives, 0)
        ax.scatter(*result.x[columns], **{**BEST, "label": "balanced"})


def _mark_members(
    ax: Axes, places: Floats, f: Floats, objectives: Objectives, coloured: int | None
) -> None:
    across, up = places.T
    everywhere = np.ones(len(f), dtype=bool)
    if coloured is None:
        scatter(ax, across, up, everywhere, color="tab:blue", **_MEMBERS)
        return
    sign = objectives.signs[coloured]
    colours = {"c": sign * f[:, coloured], "cmap": "viridis" + "_r" * bool(sign < 0)}
    scatter(ax, across, up, everywhere, **colours, **_MEMBERS)
    add_colour_bar(ax, ax.collections[-1], objectives.names[coloured])


def _volume(z: Floats) -> float:
    return hypervolume(z[is_nondominated(z)], np.full(z.shape[1], _CORNER))
