"""Pictures of what a map does in the long run: cobwebs and bifurcation diagrams."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .canvas import COLOURS, GUIDE, Array, Key, Plot, number_axis, sheet
from .captions import wrapped
from .heat import is_geometric
from .look import Look

_MOST_VECTOR_DOTS = 2000
_SHORT_CYCLE = 8
_STABILITY = {True: "Stable equilibrium", False: "Unstable equilibrium"}


def cobweb(
    x: ArrayLike,
    following: ArrayLike,
    orbit: ArrayLike,
    equilibria: Sequence[tuple[float, bool]],
    axis_labels: tuple[str, str],
    look: Look | None = None,
    log: bool = False,
) -> Plot:
    """The curve of `following` against `x`, the path of an `orbit`, and equilibria with their stability."""
    look, points = look or Look(), np.asarray(x, dtype=float)
    width = look.width_for(False)
    corners = np.repeat(np.asarray(orbit, dtype=float), 2)
    groups = {
        stable: [value for value, is_stable in equilibria if is_stable == stable and (value > 0 or not log)]
        for stable in _STABILITY
    }
    groups = {stable: values for stable, values in groups.items() if values}
    labels = ["Model", "No change"]
    if len(corners) > 2:
        labels.append("Path from the start")
    key = Key([*labels, *(_STABILITY[stable] for stable in groups)], width)
    with sheet(look, width, width - 7 + key.height) as plot:
        axes = plot.add_subplot()
        curve, path = ("black", "0.35") if look.is_grey else COLOURS[:2]
        handles: list[Artist] = [*axes.plot(points, following, color=curve, linewidth=1.5, zorder=3)]
        ends = (points.min(), points.max())
        handles += axes.plot(ends, ends, linestyle=(0, (4, 2)), **GUIDE)  # type: ignore[arg-type]
        if len(corners) > 2:
            handles += axes.plot(corners[:-1], [ends[0], *corners[2:]], color=path, linewidth=0.6)
        for stable, values in groups.items():
            face = "black" if stable else "white"
            dots: dict[str, Any] = {"markersize": 5, "color": "black", "markerfacecolor": face, "zorder": 4}
            handles += axes.plot(values, values, "o", clip_on=False, **dots)
        scale = "log" if log else "linear"
        axes.set(xlim=ends, ylim=ends, xscale=scale, yscale=scale)
        _label(axes, axis_labels, width - 20, width - 22, (log, log))
        key.draw(plot, handles)
    return plot


def bifurcation(
    values: ArrayLike,
    states: Sequence[Sequence[float]],
    equilibria: Sequence[Sequence[tuple[float, bool]]],
    axis_labels: tuple[str, str],
    look: Look | None = None,
    log: bool = False,
) -> Plot:
    """For each of a parameter's `values`: the `states` visited in the long run, and each equilibrium."""
    look, x = look or Look(), np.asarray(values, dtype=float)
    width = look.width or 120.0
    order = np.argsort(x, kind="stable")
    ink, other = ("black", "0.45") if look.is_grey else COLOURS[:2]
    lines: dict[str, tuple[bool, dict[str, Any]]] = {
        _STABILITY[True]: (True, {"color": ink}),
        _STABILITY[False]: (False, {"color": other, "linestyle": (0, (4, 2)), "linewidth": 0.9}),
    }
    branches = {
        name: _branches(x[order], [[y for y, kind in equilibria[at] if kind == stable] for at in order], log)
        for name, (stable, _) in (lines.items() if equilibria else ())
    }
    branches = {name: found for name, found in branches.items() if found}
    dots = np.array(
        [(x[at], y, len(visited)) for at, visited in enumerate(states) for y in visited], dtype=float
    )
    dots = dots[dots[:, 1] > 0] if log and len(dots) else dots
    labels = ["Long-run states", *branches] if len(dots) else list(branches)
    key = Key(labels if branches else [], width)
    with sheet(look, width, 0.66 * width + key.height) as plot:
        axes, handles = plot.add_subplot(), list[Artist]()
        if len(dots):
            size = np.clip(1.8 * width / len(x), 0.6, 3) * np.where(dots[:, 2] > _SHORT_CYCLE, 1, 1.5)
            axes.scatter(
                dots[:, 0],
                dots[:, 1],
                s=size**2,
                color=ink,
                linewidths=0,
                rasterized=len(dots) > _MOST_VECTOR_DOTS,
            )
            handles += axes.plot([], [], "o", color=ink, markersize=1.5)
        for name, found in branches.items():
            for branch in found:
                axes.plot(*branch.T, marker="." if len(branch) == 1 else "", **lines[name][1])
            handles += axes.plot([], [], **lines[name][1])
        log_x, log = is_geometric(x[order]), log and bool(handles)
        axes.set(xscale="log" if log_x else "linear", yscale="log" if log else "linear")
        axes.margins(0.01, 0.03)
        _label(axes, axis_labels, width - 20, 0.66 * width - 14, (log_x, log))
        key.draw(plot, handles)
    return plot


def _branches(x: Array, heights: Sequence[Sequence[float]], log: bool) -> list[Array]:
    """Joins each point to its nearest at the value before, unless a branch may have ended between them."""
    every = [y for column in heights for y in column]
    widest_jump = 0.25 * (max(every, default=0) - min(every, default=0))
    branches: list[list[tuple[float, float]]] = []
    growing: list[list[tuple[float, float]]] = []
    for value, column in zip(x, heights, strict=True):
        column = [y for y in column if y > 0 or not log]
        continued = []
        for y in column:
            nearest = min(growing, key=lambda branch: abs(branch[-1][1] - y), default=None)
            gap = abs(nearest[-1][1] - y) if nearest else np.inf
            if not nearest or gap > widest_jump or any(abs(nearest[-1][1] - rival) < gap for rival in column):
                branches.append(nearest := [])
            continued.append(nearest)
        for branch, y in zip(continued, column, strict=True):
            branch.append((value, y))
        growing = continued
    return [np.array(branch) for branch in branches]


def _label(axes: Axes, labels: tuple[str, str], width: float, height: float, logs: tuple[bool, bool]) -> None:
    axes.set(xlabel=wrapped(labels[0], width), ylabel=wrapped(labels[1], height))
    number_axis(axes.xaxis, logs[0], ticks=7 if width > 80 else 5)
    number_axis(axes.yaxis, logs[1], ticks=5)
