"""How a fit, or a model's predictions, lie among the observations."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...analysis.fitting.fit import Fit
from ...analysis.fitting.validation import Validation
from ...notation.numbers import figure_text, with_minus
from .canvas import COLOURS, GUIDE, Array, Key, Plot, line_style, number_axis, panel_letter, panels, sheet
from .captions import wrapped
from .look import Look

_GUIDE: dict[str, Any] = GUIDE
_MARKERS = "os^Dv<>PX"
_MOST_VECTOR_POINTS = 3000
_LARGEST_DOT = 70


def plot_residuals(result: Fit | Validation, look: Look) -> Plot:
    return _fit(result, look) if isinstance(result, Fit) else _validation(result, look)


def _points(axes: Axes, x: Array, y: Array, look: Look, number: int = 0) -> None:
    axes.plot(
        x,
        y,
        linestyle="none",
        marker=_MARKERS[number % len(_MARKERS)],
        markersize=3.5 if len(x) < 300 else 1.5,
        markerfacecolor="none",
        color="black" if look.is_grey else COLOURS[number % len(COLOURS)],
        rasterized=len(x) > _MOST_VECTOR_POINTS,
    )


def _finish(
    axes: Axes, position: int, x_label: str, y_label: str, title: str = "", whole: bool = False
) -> None:
    axes.set_xlabel(wrapped(x_label, 60))
    axes.set_ylabel(wrapped(y_label, 48))
    axes.set_title(f"{panel_letter(position)} {title}")
    number_axis(axes.xaxis, whole=whole, ticks=5)
    number_axis(axes.yaxis, axes.get_yscale() == "log")


def _centre_on_zero(axes: Axes, residuals: Array) -> None:
    axes.axhline(0, **_GUIDE)
    reach = 1.1 * float(np.abs(residuals).max()) or 1.0
    axes.set_ylim(-reach, reach)


def _fit(fit: Fit, look: Look) -> Plot:
    width, count = look.width_for(True), len(fit._traces)
    columns = 2 if width > 110 else 1
    key = Key([trace.label for trace in fit._traces] if count > 1 else [], width)
    with sheet(look, width, 65 * (3 - columns) + key.height) as plot:
        curves, residuals = panels(plot, 2, columns)
        handles = []
        for number, trace in enumerate(fit._traces):
            rows, style = list(trace.rows), line_style(look, number, 1)
            _points(curves, fit._x[rows], fit.observed[rows], look, number)
            _points(residuals, fit._x[rows], fit.residuals[rows], look, number)
            if trace.curve_x is None or trace.curve_y is None:
                curves.axline((fit._x[0], fit._x[0]), (fit._x[0] * 1.001 + 1e-9,) * 2, **_GUIDE)
            else:
                curves.plot(trace.curve_x, trace.curve_y, **style)
            marker = _MARKERS[number % len(_MARKERS)]
            handles.append(Line2D([], [], marker=marker, markerfacecolor="none", **style))
        if fit.scale == "log":
            curves.set_yscale("log")
        _centre_on_zero(residuals, fit.residuals)
        whole = bool((fit._x % 1 == 0).all())
        score = "" if fit.r_squared is None else with_minus(f"R² = {fit.r_squared:.3f}")
        _finish(curves, 0, fit._x_label, fit._y_label, score, whole)
        scale = "" if fit.scale == "linear" else f" ({fit.scale} scale)"
        _finish(residuals, 1, fit._x_label, f"Observed − fitted{scale}", "Residuals", whole)
        key.draw(plot, handles)
    return plot


def _validation(result: Validation, look: Look) -> Plot:
    width, places = look.width_for(True), result._places
    count = 2 if places is None else 3
    columns = 2 if width > 110 else 1
    shape = (
        0.0
        if places is None
        else float(np.clip(np.ptp(places[:, 1]) / (np.ptp(places[:, 0]) or 1), 0.25, 0.6))
    )
    heights = [68] * (3 - columns) + [(width - 45) * shape + 18] * (count - 2)
    with sheet(look, width, sum(heights)) as plot:
        grid = plot.add_gridspec(len(heights), columns, height_ratios=heights)
        pairs, residuals = (plot.add_subplot(grid[divmod(at, columns)]) for at in range(2))
        _points(pairs, result.predicted, result.observed, look)
        both = np.concatenate([result.predicted, result.observed])
        ends = np.array([both.min(), both.max()])
        pairs.plot(ends, ends, **_GUIDE, linestyle="dashed", label="1:1")
        if result.slope and result.intercept:
            x = np.array([result.predicted.min(), result.predicted.max()])
            line = result.intercept.estimate + result.slope.estimate * x
            pairs.plot(x, line, color="black" if look.is_grey else COLOURS[1], label="Regression")
        pairs.legend(loc="best")
        score = "" if result.r_squared is None else f"r² = {result.r_squared:.3f}, "
        _finish(pairs, 0, "Predicted", "Observed", f"{score}RMSD = {figure_text(result.rmsd, 3)}")
        _points(residuals, result.predicted, result.residuals, look)
        _centre_on_zero(residuals, result.residuals)
        _finish(residuals, 1, "Predicted", "Observed − predicted", "Residuals")
        if places is not None:
            _map(plot.add_subplot(grid[-1, :]), places, result.residuals, look)
    return plot


def _map(axes: Axes, places: Array, residuals: Array, look: Look) -> None:
    """A dot's area is the size of the residual and its fill the sign, so that it reads in black and white."""
    spots, group = np.unique(places, axis=0, return_inverse=True)
    means = np.bincount(group.ravel(), residuals) / np.bincount(group.ravel())
    largest = float(np.abs(means).max()) or 1.0
    area = _LARGEST_DOT * min(1, 300 / len(spots))
    above, below = ("black", "black") if look.is_grey else (COLOURS[1], COLOURS[0])
    paints: dict[int, dict[str, Any]] = {
        1: {"facecolors": above, "edgecolors": above},
        -1: {"facecolors": "none", "edgecolors": below},
    }
    for sign, chosen in ((1, means >= 0), (-1, means < 0)):
        sizes = np.maximum(area * np.abs(means[chosen]) / largest, 0.3)
        dense = len(spots) > _MOST_VECTOR_POINTS
        axes.scatter(
            spots[chosen, 0], spots[chosen, 1], s=sizes, linewidths=0.6, rasterized=dense, **paints[sign]
        )
    samples = [float(f"{largest * share:.1g}") for share in (0.9, 0.25, -0.25, -0.9)]
    handles = [
        Line2D(
            [],
            [],
            linestyle="none",
            marker="o",
            markersize=(area * abs(value) / largest) ** 0.5,
            markerfacecolor=above if value > 0 else "none",
            color=above if value > 0 else below,
        )
        for value in samples
    ]
    labels = [("+" if value > 0 else "") + figure_text(value, 3) for value in samples]
    axes.legend(
        handles, labels, loc="center left", bbox_to_anchor=(1, 0.5), handlelength=1.2, labelspacing=0.9
    )
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.06)
    pooled = ", mean at each point" if len(spots) < len(places) else ""
    _finish(axes, 2, "x", "y", f"Observed − predicted{pooled}")
