"""Horizontal bars: tornado charts, ranked scenarios, sensitivity indices and stage structures."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from ...analysis.studies.result import counted
from ...notation.numbers import figure_text
from .canvas import Array, Key, Plot, fills, number_axis, panel_letter, panels, sheet
from .captions import text_width, wrapped
from .look import Look

_TORNADO_ROWS = 25


@dataclass(frozen=True)
class Bars:
    """One value for each label. `low` and `high` are the ends of its error bar; `level` gets a line."""

    x_label: str
    values: ArrayLike
    low: ArrayLike | None = None
    high: ArrayLike | None = None
    level: float | None = None


class _Rows:
    """The labels down the side, and the room in mm that they take."""

    def __init__(self, labels: Sequence[str], width: float) -> None:
        self.labels = [wrapped(label, min(0.42 * width, 62), 7) for label in labels]
        self.width = max((text_width(label, 7) for label in self.labels), default=0)
        lines = max((label.count("\n") + 1 for label in self.labels), default=1)
        self.height = len(labels) * max(2.8 * lines + 1.2, 6 if len(labels) < 8 else 4.2)

    def mark(self, axes: Axes, with_labels: bool = True) -> None:
        axes.set_yticks(range(len(self.labels)), self.labels)
        axes.set_ylim(len(self.labels) - 0.4, -0.6)
        axes.tick_params(axis="y", length=0, labelleft=with_labels)
        axes.spines["left"].set_visible(False)


def tornado(
    labels: Sequence[str],
    at_low: ArrayLike,
    at_high: ArrayLike,
    baseline: float,
    x_label: str,
    look: Look | None = None,
    log: bool = False,
    ends: tuple[str, str] = ("Parameter low", "Parameter high"),
) -> Plot:
    """The output with each parameter at its low and high value, widest first."""
    look = look or Look()
    both = np.array([at_low, at_high], dtype=float)
    reach = np.vstack([both, np.full(len(labels), baseline)])
    swings = np.fmax.reduce(reach) - np.fmin.reduce(reach)
    is_idle = (both == baseline).all(axis=0) & bool(swings.any())
    order = [at for at in np.argsort(-swings, kind="stable") if not is_idle[at]][:_TORNADO_ROWS]
    left_out, both = len(labels) - len(order), both[:, order]
    width = look.width or 120.0
    rows = _Rows([labels[at] for at in order], width)
    effect = "no" if left_out == is_idle.sum() else "less"
    note = f"Not shown: {counted(left_out, 'parameter')} with {effect} effect." if left_out else ""
    key = Key([*ends, f"Baseline, {figure_text(baseline, 4)}"], width, note)
    log = log and bool(np.nanmin(reach) > 0)
    with sheet(look, width, rows.height + 16 + key.height) as plot:
        axes = plot.add_subplot()
        axes.use_sticky_edges = False
        # Two bars on one side of the baseline share the row, so that neither hides the other.
        shared = np.prod(np.sign(both - baseline), axis=0) > 0
        for side, values, fill in zip((-1, 1), both, fills(look), strict=True):
            places = np.arange(len(order)) + 0.17 * side * shared
            axes.barh(places, values - baseline, np.where(shared, 0.34, 0.68), left=baseline, **fill)
        _mark_undefined(axes, np.isnan(both).any(axis=0), "undefined at an end")
        axes.axvline(baseline, color="black", linewidth=0.8)
        axes.set_xscale("log" if log else "linear")
        rows.mark(axes)
        _label_values(axes, x_label, width - rows.width - 6, log)
        line = Line2D([], [], color="black", marker="|", markersize=7, linestyle="")
        key.draw(plot, [*(Patch(**fill) for fill in fills(look)), line])
    return plot


def bar_panels(
    labels: Sequence[str],
    drawn: Sequence[Bars],
    look: Look | None = None,
    log: bool = False,
    interval_label: str = "95% of replicates",
) -> Plot:
    """On a log scale, where a bar has no foot, each value is a dot."""
    look = look or Look()
    width = look.width_for(len(drawn) > 1 or max(map(len, labels), default=0) > 44)
    width = max(width, 120.0) if not look.width and max(map(len, labels), default=0) > 18 else width
    rows = _Rows(labels, width)
    columns = min(len(drawn), max(1, int((width - rows.width) // 36)))
    columns = math.ceil(len(drawn) / math.ceil(len(drawn) / columns))
    has_intervals = any(bars.low is not None for bars in drawn)
    key = Key([interval_label] if has_intervals else [], width)
    height = (rows.height + 16 + 5 * (len(drawn) > 1)) * math.ceil(len(drawn) / columns)
    with sheet(look, width, height + key.height) as plot:
        for at, (axes, bars) in enumerate(zip(panels(plot, len(drawn), columns), drawn, strict=True)):
            values = np.asarray(bars.values, dtype=float)
            is_log = log and bool((values > 0).any() and not (values < 0).any())
            _draw(axes, bars, values, look, is_log, (width - rows.width) / columns - 5)
            rows.mark(axes, at % columns == 0)
            _label_values(axes, bars.x_label, (width - rows.width) / columns - 5, is_log)
            if len(drawn) > 1:
                axes.set_title(panel_letter(at), fontweight="bold")
        key.draw(plot, [Line2D([], [], color="black", linewidth=0.8)] if has_intervals else [])
    return plot


def _draw(axes: Axes, bars: Bars, values: Array, look: Look, log: bool, width: float) -> None:
    places, fill = np.arange(len(values)), fills(look)[look.is_grey]
    if log:
        dots = np.where(values > 0, values, np.nan)
        axes.plot(dots, places, "o", markersize=4, color=fills(look)[0]["facecolor"], zorder=3)
        axes.set_xscale("log")
        axes.grid(axis="y", color="0.88", linewidth=0.5)
        _mark_undefined(axes, values == 0, "0")
    else:
        drawn = axes.barh(places, values, 0.68, **fill)
        if bars.low is None:
            texts = ["" if np.isnan(value) else figure_text(value) for value in values]
            axes.bar_label(drawn, texts, padding=2, fontsize=6.5)
            room = 1.25 * max(map(len, texts)) / max(width - 2.5 * max(map(len, texts)), 12)
            axes.margins(x=room + 0.04)
        axes.axvline(0, color="black", linewidth=0.6, clip_on=False)
    if bars.level:
        axes.axvline(bars.level, color="black", linewidth=0.6, linestyle=(0, (4, 2)))
    if bars.low is not None and bars.high is not None:
        axes.hlines(places, bars.low, bars.high, color="black", linewidth=0.8)
    _mark_undefined(axes, np.isnan(values), "undefined")


def _mark_undefined(axes: Axes, rows: ArrayLike, words: str) -> None:
    for row in np.flatnonzero(rows):
        place = axes.get_yaxis_transform()
        axes.text(0.02, float(row), words, transform=place, va="center", fontsize=6.5, color="0.35")


def _label_values(axes: Axes, label: str, width: float, log: bool) -> None:
    axes.set_xlabel(wrapped(label, width))
    longest = max(len(figure_text(end, 2)) for end in axes.get_xlim())
    number_axis(axes.xaxis, log, ticks=int(np.clip(width // (1.6 * longest + 4), 2, 7)))
