"""Heat maps: the entries of a matrix, and a response to two parameters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from ...notation.numbers import figure_text, number_text, share_text
from .canvas import Array, Key, Plot, number_axis, panel_letter, panels, shades, sheet
from .captions import text_width, wrapped
from .look import ONE_COLUMN, TWO_COLUMNS, Look

_SMALLEST_NUMBERED_CELL = 7
_SMALLEST_LABELLED_CELL = 2.9
_MOST_VECTOR_CELLS = 1600
_DECADES_SHOWN = 12
SHORTEST_BAR = 24.0


def colour_scale(values: Array, log: bool, from_zero: bool = True) -> Normalize:
    """A log scale needs values above zero and none below; otherwise the scale is linear."""
    known = values[np.isfinite(values)]
    if log and (known > 0).any() and not (known < 0).any():
        high = float(known.max())
        low = max(float(known[known > 0].min()), high / 10**_DECADES_SHOWN)
        return LogNorm(low if low < high else high / 10, high)
    low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
    low = min(low, 0.0) if from_zero or high - low <= 1e-9 * abs(high) else low
    return Normalize(low, high if high > low else low + 1)


def colour_bar(
    plot: Plot, drawn: ScalarMappable, beside: Axes, label: str, size: tuple[float, float], cut: bool = False
) -> None:
    """`size` is that of the axes in mm. `cut` says that some values lie below the scale."""
    width, length = size
    stretch = max(1, SHORTEST_BAR / length)
    place = beside.inset_axes((1 + 2.5 / width, (1 - stretch) / 2, 3 / width, stretch))
    bar = plot.colorbar(drawn, cax=place, extend="min" if cut else "neither")
    bar.set_label(wrapped(label, max(length + 4, 30)))
    number_axis(bar.ax.yaxis, isinstance(drawn.norm, LogNorm), ticks=5)


def matrix_map(
    matrix: ArrayLike, labels: Sequence[str], value_label: str, look: Look | None = None, log: bool = False
) -> Plot:
    """Entry [i][j] is from stage j to stage i. NaN is a transition that does not exist, and stays blank."""
    look, values, count = look or Look(), np.asarray(matrix, dtype=float), len(labels)
    width = look.width or float(np.clip(62 + 10 * count, ONE_COLUMN, TWO_COLUMNS))
    names = [wrapped(label, 0.24 * width if count < 20 else 60, 7) for label in labels]
    margin = max(text_width(name, 7) for name in names)
    side = max(width - margin - 30, 15)
    cell = side / count
    heads = [wrapped(label, cell, 7) for label in labels]
    is_slanted = any(
        text_width(head, 7) > cell - 1 or head.split() != label.split()
        for head, label in zip(heads, labels, strict=True)
    )
    heads = list(labels) if is_slanted else heads
    rise = (
        0.75 * max(text_width(head, 7) for head in heads)
        if is_slanted
        else 3 * max(head.count("\n") + 1 for head in heads)
    )
    with sheet(look, width, side + 12 + rise) as plot:
        axes = plot.add_subplot(aspect="equal")
        scale, edges = colour_scale(values, log), np.arange(count + 1) - 0.5
        is_large = values.size > _MOST_VECTOR_CELLS
        mesh = axes.pcolormesh(edges, edges, values, norm=scale, cmap=shades(look), rasterized=is_large)
        if cell >= _SMALLEST_LABELLED_CELL:
            for rule in (axes.hlines, axes.vlines):
                rule(edges, edges[0], edges[-1], color="0.8", linewidth=0.4)
        if cell >= _SMALLEST_NUMBERED_CELL:
            _number_cells(axes, values, scale, min(8.0, 0.72 * cell))
        every = int(np.ceil(_SMALLEST_LABELLED_CELL / cell))
        slant: dict[str, Any] = {
            "rotation": 45 if cell > 5 else 90,
            "ha": "left",
            "va": "center",
            "rotation_mode": "anchor",
        }
        axes.xaxis.tick_top()
        axes.xaxis.set_label_position("top")
        axes.set_xticks(range(0, count, every), heads[::every], **(slant if is_slanted else {}))
        axes.set_yticks(range(0, count, every), names[::every])
        axes.set(xlabel="From", ylabel="To", ylim=(count - 0.5, -0.5))
        axes.tick_params(length=0)
        axes.spines[:].set_visible(True)
        colour_bar(plot, mesh, axes, value_label, (side, side))
    return plot


def _number_cells(axes: Axes, values: Array, scale: Normalize, points: float) -> None:
    are_shares = np.nanmax(np.abs(values), initial=0) <= 1 and not isinstance(scale, LogNorm)
    for row, column in np.argwhere(np.isfinite(values)):
        value = float(values[row, column])
        text = figure_text(value, 2)
        if are_shares and value > 0:
            text = share_text(value)
        colour = "white" if np.ma.filled(scale(value), 0) > 0.55 else "black"
        size = points * min(1, 5.5 / len(text))
        axes.text(column, row, text, ha="center", va="center", color=colour, fontsize=size)


def surfaces(
    x: ArrayLike,
    y: ArrayLike,
    drawn: Sequence[tuple[str, ArrayLike, float | None]],
    axis_labels: tuple[str, str],
    look: Look | None = None,
    log: bool = False,
) -> Plot:
    """Each of `drawn` is a label, values as [y][x], and perhaps a level to trace, such as λ = 1."""
    look = look or Look()
    width = look.width_for(len(drawn) > 1)
    columns = min(len(drawn), max(1, int(width // 80)))
    side = width / columns - 38
    traced = [f"{label} = {number_text(level)}" for label, values, level in drawn if _crosses(values, level)]
    key = Key(traced, width)
    height = (side + 14 + 5 * (len(drawn) > 1)) * -(-len(drawn) // columns)
    with sheet(look, width, height + key.height) as plot:
        for at, axes in enumerate(panels(plot, len(drawn), columns)):
            label, values, level = drawn[at][0], np.asarray(drawn[at][1], dtype=float), drawn[at][2]
            scale = colour_scale(values, log, from_zero=False)
            edges = [_edges(axes, side_name, ticks) for side_name, ticks in (("x", x), ("y", y))]
            mesh = axes.pcolormesh(*edges, values, norm=scale, cmap=shades(look), rasterized=True)
            if _crosses(values, level):
                for colour, thickness in (("white", 2.2), ("black", 1.0)):
                    axes.contour(x, y, values, [level], colors=colour, linewidths=thickness)
            axes.set(xlabel=wrapped(axis_labels[0], side + 8), ylabel=wrapped(axis_labels[1], side + 4))
            axes.spines[:].set_visible(True)
            number_axis(axes.xaxis, axes.get_xscale() == "log", ticks=5)
            number_axis(axes.yaxis, axes.get_yscale() == "log", ticks=5)
            colour_bar(plot, mesh, axes, label, (side, side))
            if len(drawn) > 1:
                axes.set_title(panel_letter(at), fontweight="bold")
        key.draw(plot, [Line2D([], [], color="black", linewidth=1)] * len(traced))
    return plot


def _crosses(values: ArrayLike, level: float | None) -> bool:
    known = np.asarray(values, dtype=float)
    return (
        level is not None and min(known.shape) > 1 and bool((known < level).any() and (known > level).any())
    )


def is_geometric(values: ArrayLike) -> bool:
    """Whether they rise by a steady factor, and so belong on a log axis."""
    points = np.asarray(values, dtype=float)
    if len(points) < 3 or points.min() <= 0 or points.max() < 10 * points.min():
        return False
    ratios = np.diff(np.log(points))
    return bool(ratios.max() < 1.4 * ratios.min())


def _edges(axes: Axes, side: str, centres: ArrayLike) -> Array:
    points = np.asarray(centres, dtype=float)
    if log := is_geometric(points):
        axes.set(**{f"{side}scale": "log"})
        points = np.log(points)
    padded = (
        np.pad(points, 1, "reflect", reflect_type="odd") if len(points) > 1 else points + np.arange(-1, 2)
    )
    edges: Array = (padded[1:] + padded[:-1]) / 2
    return np.exp(edges) if log else edges
