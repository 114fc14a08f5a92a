"""Panels of curves with bands: trajectories, scenarios side by side, and responses to a parameter."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from .canvas import COLOURS, GUIDE, Array, Key, Plot, line_style, number_axis, panel_letter, panels, sheet
from .captions import wrapped
from .look import Look

_MOST_DOTS = 31
_MOST_BANDS = 4
_MARKS_ON_A_CURVE = 8


@dataclass(frozen=True)
class Curve:
    """`low` and `high` bound a band. Curves with the same label look the same in every panel."""

    label: str
    x: ArrayLike
    y: ArrayLike
    low: ArrayLike | None = None
    high: ArrayLike | None = None


@dataclass(frozen=True)
class Panel:
    """One set of axes. An `x_label` takes the place of the one that all the panels share.

    `level` is a value to mark with a line across, such as λ = 1. `marks` are places on it, with words.
    """

    y_label: str
    curves: Sequence[Curve]
    level: float | None = None
    marks: Sequence[tuple[float, str]] = ()
    x_label: str = ""


def line_panels(
    drawn: Sequence[Panel],
    x_label: str,
    log: bool = False,
    look: Look | None = None,
    band_label: str = "95% of replicates",
    log_x: bool = False,
) -> Plot:
    """A panel with negative values, or none above zero, keeps a linear scale."""
    look = look or Look()
    labels = list(dict.fromkeys(curve.label for panel in drawn for curve in panel.curves))
    named = [label for label in labels if label]
    width = look.width_for(len(drawn) > 1 or len(named) > 6)
    columns = min(len(drawn), max(1, int(width // (55 if len(drawn) in (3, 5, 6) or len(drawn) > 8 else 75))))
    height = min(max(0.66 * width / columns, 46), 85)
    bands = [_has_bands(panel) for panel in drawn]
    logs = [log and _can_be_log(panel) for panel in drawn]
    has_gaps = any(
        is_log and (_values(panel, "y") == 0).any() for is_log, panel in zip(logs, drawn, strict=True)
    )
    marks = ["; ".join(words for _, words in panel.marks) for panel in drawn if panel.marks]
    key = Key(
        [*named, *marks, band_label] if any(bands) else [*named, *marks],
        width,
        "Zeros are not shown on the log scale." if has_gaps else "",
    )
    styles = {label: line_style(look, at, len(named)) for at, label in enumerate(named)}
    styles[""] = {"color": "black" if look.is_grey or named else COLOURS[0]}
    with sheet(look, width, height * math.ceil(len(drawn) / columns) + key.height) as plot:
        for at, (axes, panel) in enumerate(zip(panels(plot, len(drawn), columns), drawn, strict=True)):
            if panel.level is not None:
                axes.axhline(panel.level, **GUIDE)  # type: ignore[arg-type]
                for x, _ in panel.marks:
                    axes.plot(x, panel.level, "o", color="black", markersize=4, zorder=4, clip_on=False)
            for curve in panel.curves:
                _draw(
                    axes, curve, styles[curve.label], labels.index(curve.label), len(panel.curves), logs[at]
                )
                if bands[at] and curve.low is not None and curve.high is not None:
                    band = {"color": styles[curve.label]["color"], "alpha": 0.13 if look.is_grey else 0.2}
                    axes.fill_between(curve.x, curve.low, curve.high, linewidth=0, **band)
            _scale(axes, panel, logs[at], log_x, 6 if width / columns > 70 else 4)
            axes.set_ylabel(wrapped(panel.y_label, height - 13))
            if panel.x_label or at + columns >= len(drawn):
                axes.set_xlabel(wrapped(panel.x_label or x_label, width / columns - 18))
            if len(drawn) > 1:
                axes.set_title(panel_letter(at), fontweight="bold")
        plot.align_ylabels()
        handles: list[Artist] = [Line2D([], [], **styles[label]) for label in named]
        handles += [Line2D([], [], color="black", marker="o", markersize=4, linestyle="")] * len(marks)
        if any(bands):
            handles.append(Patch(color="black" if named else styles[""]["color"], alpha=0.17, linewidth=0))
        key.draw(plot, handles)
    return plot


def _values(panel: Panel, *fields: str) -> Array:
    found = [getattr(curve, field) for curve in panel.curves for field in fields]
    values: Array = np.concatenate(
        [[], *(np.asarray(part, dtype=float) for part in found if part is not None)]
    )
    return np.asarray(values[np.isfinite(values)])


def _has_bands(panel: Panel) -> bool:
    """More than a few bands would hide one another."""
    return len(panel.curves) <= _MOST_BANDS and bool(_values(panel, "low").size)


def _can_be_log(panel: Panel) -> bool:
    values = _values(panel, "y")
    return bool((values > 0).any() and (values >= 0).all())


def _draw(axes: Axes, curve: Curve, style: dict[str, object], position: int, count: int, log: bool) -> None:
    y = np.asarray(curve.y, dtype=float)
    y = np.where(np.isfinite(y) & (y > 0 if log else True), y, np.nan)
    shown = np.pad(~np.isnan(y), 1)
    alone = shown[1:-1] & ~shown[:-2] & ~shown[2:]
    every = max(1, round(len(y) / _MARKS_ON_A_CURVE))
    if "marker" in style:
        marked = alone | (np.arange(len(y)) % every == position % every)
    else:
        marked = alone | (count == 1 and len(y) <= _MOST_DOTS)
    options = {"marker": "o" if marked.any() else "", "markevery": list(marked), **style}
    axes.plot(curve.x, y, clip_on=False, zorder=3, **options)[0].set_in_layout(False)  # type: ignore[arg-type]


def _scale(axes: Axes, panel: Panel, log: bool, log_x: bool, ticks: int) -> None:
    x, y = _values(panel, "x"), _values(panel, "y", *(("low", "high") if _has_bands(panel) else ()))
    if log_x:
        axes.set_xscale("log")
    if x.size and x.min() < x.max():
        axes.set_xlim(x.min(), x.max())
    if log:
        y = np.append(y[y > 0], [panel.level] if panel.level else [])
        low, high = math.log10(y.min()), math.log10(y.max())
        margin = min(max((high - low) / 25, 0.02), 1)
        axes.set_ylim(10 ** max(low - margin, -323), 10 ** min(high + margin, 308))
        axes.set_yscale("log")
    elif not y.size:
        axes.text(0.5, 0.5, "undefined", transform=axes.transAxes, ha="center", color="0.4")
    elif y.min() >= 0:
        axes.set_ylim(0, 1.05 * max(y.max(), panel.level or 0) or 1)
    elif y.max() > 0 and panel.level is None:
        axes.axhline(0, **GUIDE)  # type: ignore[arg-type]
    axes.spines[["left", "bottom"]].set_position(("outward", 3))
    number_axis(axes.xaxis, log_x, whole=bool(np.all(x == np.round(x))), ticks=ticks)
    number_axis(axes.yaxis, log)
