"""Maps of a run: panels by step, and an animation. A line is drawn against time, and patches are bars."""

from __future__ import annotations

import io
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm, Normalize
from PIL import Image

from ...compiler.runtime.lattice import Lattice
from ...dsl.diagnostics import fault
from ...dsl.ir.program import Program, Space
from ...dsl.loading import file_faults
from ...engine.results import RunResult
from ...tables.files import write_whole
from .bars import Bars, bar_panels
from .canvas import (
    Array,
    Key,
    Plot,
    number_axis,
    own_settings,
    panel_letter,
    panels,
    settle,
    shades,
    sheet,
    thin_ticks,
)
from .captions import moment_of, text_width, timeline, with_unit
from .heat import SHORTEST_BAR, colour_bar, colour_scale
from .lines import Curve, Panel, line_panels
from .look import File, Look
from .trajectories import axis_label, worth_showing

_MOST_NAMES = 4
_MOST_PANELS = 48
_MOST_PROFILES = 8
_MOST_FRAMES = 300
_MOST_VECTOR_CELLS = 1000
_SCREEN_DPI = 130
_TALLEST_PANEL = 85.0
_FRAME_MS, _LAST_FRAME_MS, _LONGEST_MS = 350, 1500, 15_000


@dataclass(frozen=True)
class Layer:
    """One quantity, with `values` as (step, row, column)."""

    label: str
    values: Array


def plot_maps(
    result: RunResult,
    path: File | None = None,
    names: Sequence[str] | None = None,
    log: bool = False,
    **look: Any,
) -> Plot:
    """A path that ends in .gif gets an animation, and the plot returned is its last frame."""
    program, steps = result._job.program, sorted(result._recorded.maps)
    if program.space is None or not steps:
        raise fault("E605", "This run kept no maps.", None, "Ask for some steps: maps=[5, 10]")
    layers, titles = layers_of(result, names, steps), [moment_of(program, step) for step in steps]
    if path is not None and Path(path).suffix.lower() == ".gif":
        plot, content = animation(program.space, layers, titles, log, Look(**look))
        with file_faults("E604"):
            write_whole(path, content)
        return plot
    if program.space.kind == "line" and len(steps) > _MOST_PROFILES:
        plot = distance_and_time(program, layers, steps, log, Look(**look))
    else:
        plot = map_panels(program.space, layers, titles, log, Look(**look))
    if path is not None:
        plot.save(path)
    return plot


def layers_of(result: RunResult, names: Sequence[str] | None, steps: Sequence[int]) -> list[Layer]:
    chosen = [names] if isinstance(names, str) else list(names or worth_showing(result._job.program))
    layers = [
        Layer(axis_label(result, name), np.array([result.map(name, at) for at in steps])) for name in chosen
    ]
    return layers if names else ([layer for layer in layers if _varies(layer)] or layers)[:_MOST_NAMES]


def _varies(layer: Layer) -> bool:
    cells = layer.values.reshape(len(layer.values), -1)
    return bool((np.fmax.reduce(cells, axis=1) > np.fmin.reduce(cells, axis=1)).any())


def map_panels(
    space: Space, layers: Sequence[Layer], titles: Sequence[str], log: bool = False, look: Look | None = None
) -> Plot:
    """A panel for each layer and step. The steps of a layer share one scale of colour."""
    look = look or Look()
    if len(layers) * len(titles) > _MOST_PANELS:
        message = f"{len(layers) * len(titles)} maps are too many for one figure, which holds {_MOST_PANELS}."
        raise fault("E605", message, None, "Choose fewer steps or names, or save an animation as .gif.")
    if space.patches:
        bars = [
            Bars(f"{layer.label}, {title.lower()}", values[0])
            for layer in layers
            for title, values in zip(titles, layer.values, strict=True)
        ]
        return bar_panels(space.patches, bars, look, log)
    if space.kind == "line":
        return _profiles(space, layers, titles, log, look)
    return _grid(space, layers, titles, log, look)[0]


def _profiles(space: Space, layers: Sequence[Layer], titles: Sequence[str], log: bool, look: Look) -> Plot:
    x = np.arange(space.columns) * space.spacing
    drawn = [
        Panel(
            layer.label,
            [Curve(title, x, values[0]) for title, values in zip(titles, layer.values, strict=True)],
        )
        for layer in layers
    ]
    return line_panels(drawn, with_unit("Position", space.unit), log, look)


def distance_and_time(
    program: Program, layers: Sequence[Layer], steps: Sequence[int], log: bool, look: Look
) -> Plot:
    """A line of cells at each step, one above another, so that the slope of a front is its speed."""
    space, (origin, y_label) = program.space, timeline([program])
    assert space is not None
    x = (np.arange(space.columns + 1) - 0.5) * space.spacing
    times = origin + np.array(steps) * float(program.spec.step.count)
    padded = np.pad(times, 1, "reflect", reflect_type="odd")
    width = look.width_for(len(layers) > 1)
    columns = min(len(layers), max(1, int(width // 80)))
    size = (width / columns - 38, 46.0)
    scales = [colour_scale(layer.values, log, from_zero=False) for layer in layers]
    key = _blanks(layers, scales, width)
    with sheet(look, width, (size[1] + 17) * math.ceil(len(layers) / columns) + key.height) as plot:
        for at, axes in enumerate(panels(plot, len(layers), columns)):
            layer, y = layers[at], (padded[1:] + padded[:-1]) / 2
            mesh = axes.pcolormesh(
                x, y, layer.values[:, 0], cmap=shades(look), norm=scales[at], rasterized=True
            )
            axes.set(xlabel=with_unit("Position", space.unit), ylabel=y_label)
            axes.spines[:].set_visible(True)
            number_axis(axes.xaxis, whole=space.spacing >= 1, ticks=5)
            number_axis(axes.yaxis, whole=bool(np.all(times == np.round(times))))
            thin_ticks(axes.xaxis, size[0])
            colour_bar(plot, mesh, axes, layer.label, size, _is_cut(layer, scales[at]))
            if len(layers) > 1:
                axes.set_title(panel_letter(at), fontweight="bold")
        key.draw(plot, [])
    return plot


def _blanks(layers: Sequence[Layer], scales: Sequence[Normalize], width: float) -> Key:
    has_blanks = any(
        isinstance(scale, LogNorm) and (layer.values == 0).any()
        for scale, layer in zip(scales, layers, strict=True)
    )
    is_undefined = any(np.isnan(layer.values).any() for layer in layers)
    blank = " or ".join(
        word for word, applies in (("zero", has_blanks), ("undefined", is_undefined)) if applies
    )
    return Key([], width, f"White cells are {blank}." if blank else "")


def _is_cut(layer: Layer, scale: Normalize) -> bool:
    return bool(((layer.values > 0) & (layer.values < (scale.vmin or 0))).any())


def _grid(
    space: Space, layers: Sequence[Layer], titles: Sequence[str], log: bool, look: Look, frames: bool = False
) -> tuple[Plot, list[ScalarMappable]]:
    """With `frames`, one panel for each layer, on a scale that suits every step."""
    lattice = Lattice(space.kind, space.columns, space.rows, space.spacing, space.edges)
    shape = space.rows * lattice.row_spacing / (space.columns * space.spacing)
    steps = 1 if frames else len(titles)
    width = look.width_for(len(layers) * steps > 1)
    # With one step, layers stand side by side, each with its own colour bar.
    fitting = 1 if shape < 0.3 else max(1, int(width // 80 if steps == 1 else (width - 34) // 30))
    count = len(layers) if steps == 1 else steps
    columns = math.ceil(count / math.ceil(count / fitting))
    rows = math.ceil(count / columns) * (1 if steps == 1 else len(layers))
    side = width / columns - 36 if steps == 1 else (width - 34) / columns - 2
    side = min(side, max(side, _TALLEST_PANEL) / shape)
    row_height = max(side * shape, SHORTEST_BAR + 6 * (shape < 0.6)) + (17 if steps == 1 else 8)
    scales = [colour_scale(layer.values, log, from_zero=False) for layer in layers]
    key = _blanks(layers, scales, width)
    with sheet(look, width, rows * row_height + 9 * (steps > 1) + key.height) as plot:
        grid, drawn = plot.add_gridspec(rows, columns), []
        for number, (layer, scale) in enumerate(zip(layers, scales, strict=True)):
            first = number if steps == 1 else number * columns * math.ceil(steps / columns)
            for at in range(steps):
                row, column = divmod(first + at, columns)
                axes = plot.add_subplot(grid[row, column])
                drawn.append(_cells(axes, lattice, layer.values[at], scale, look))
                is_lowest = steps == 1 or (number == len(layers) - 1 and at + columns >= steps)
                _frame(axes, space, is_lowest, steps == 1 or column == 0, (side, side * shape))
                letter = "" if frames or len(layers) * steps == 1 else panel_letter(len(drawn) - 1) + " "
                if frames or text_width(letter + titles[at]) <= side:
                    axes.set_title(letter + titles[at], y=1)
                else:
                    # The layout makes room for the width of a note, but not for that of a title.
                    axes.annotate(letter + titles[at], (0, 1), (0, 4), "axes fraction", "offset points")
                if at == min(columns, steps) - 1:
                    colour_bar(
                        plot, drawn[-1], axes, layer.label, (side, side * shape), _is_cut(layer, scale)
                    )
        key.draw(plot, [])
    return plot, drawn


def hexagon_corners(lattice: Lattice) -> Array:
    """(cell, corner, x and y). They point up and down, so that neighbours in a row share an upright side."""
    angles = np.radians(30 + 60 * np.arange(6))
    corners = lattice.spacing / math.sqrt(3) * np.column_stack([np.cos(angles), np.sin(angles)])
    return np.asarray(np.column_stack([lattice.x, lattice.y])[:, None] + corners)


def _cells(axes: Axes, lattice: Lattice, values: Array, scale: Normalize, look: Look) -> ScalarMappable:
    is_large = lattice.cells > _MOST_VECTOR_CELLS
    paint: dict[str, Any] = {"cmap": shades(look), "norm": scale, "rasterized": is_large}
    if not lattice.staggered:
        x, y = ((np.arange(count + 1) - 0.5) * lattice.spacing for count in (lattice.columns, lattice.rows))
        axes.spines[:].set_visible(True)
        return axes.pcolormesh(x, y, values, **paint)
    corners = hexagon_corners(lattice)
    outline: dict[str, Any] = {"linewidths": 0, "antialiaseds": False}
    hexagons = PolyCollection(
        list(corners),
        array=values.ravel(),
        **paint,
        **(outline if is_large else {"edgecolors": "0.6", "linewidths": 0.15}),
    )
    axes.add_collection(hexagons, autolim=False)
    low, high = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    axes.spines[:].set_position(("outward", 2))
    return hexagons


def _frame(axes: Axes, space: Space, is_lowest: bool, is_leftmost: bool, size: tuple[float, float]) -> None:
    axes.set_aspect("equal")
    unit = space.unit or ("cells" if space.spacing == 1 else None)
    for axis, name, is_shown, length in zip(
        (axes.xaxis, axes.yaxis), "xy", (is_lowest, is_leftmost), size, strict=True
    ):
        number_axis(axis, whole=space.spacing >= 1, ticks=_tick_count(length))
        thin_ticks(axis, length)
        axis.set_label_text(with_unit(name, unit) if is_shown else "")
    axes.tick_params(labelbottom=is_lowest, labelleft=is_leftmost)


def animation(
    space: Space, layers: Sequence[Layer], titles: Sequence[str], log: bool = False, look: Look | None = None
) -> tuple[Plot, bytes]:
    """The last frame, and a GIF with a frame for each step."""
    if space.patches:
        raise fault("E605", "Patches have no map to animate.", None, "Plot the run, which shows each patch.")
    if not 2 <= len(titles) <= _MOST_FRAMES:
        message = f"An animation takes from 2 to {_MOST_FRAMES} steps, and this run kept {len(titles)}."
        raise fault("E605", message, None, "List the steps with --maps, or write --maps all.")
    look = look or Look()
    look = replace(look, width=look.width or (120 if len(layers) == 1 else 200))
    plot, show = (_moving_profiles if space.kind == "line" else _moving_grid)(
        space, layers, titles, log, look
    )
    frames = []
    with own_settings():
        plot.set_dpi(min(look.dpi, _SCREEN_DPI))
        canvas = FigureCanvasAgg(plot)
        for at, title in enumerate(titles):
            show(at)
            for axes in plot.axes:
                axes.set_title(title, y=1)
            canvas.draw()
            frame = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
            frames.append(frame.quantize(255, Image.Quantize.MEDIANCUT, dither=Image.Dither.NONE))
    pace = min(_FRAME_MS, _LONGEST_MS // len(frames))
    buffer = io.BytesIO()
    durations = [*[pace] * (len(frames) - 1), _LAST_FRAME_MS]
    frames[0].save(buffer, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0)
    return plot, buffer.getvalue()


def _moving_grid(
    space: Space, layers: Sequence[Layer], titles: Sequence[str], log: bool, look: Look
) -> tuple[Plot, Callable[[int], None]]:
    plot, drawn = _grid(space, layers, titles, log, look, frames=True)

    def show(at: int) -> None:
        for cells, layer in zip(drawn, layers, strict=True):
            cells.set_array(layer.values[at].ravel())

    return plot, show


def _moving_profiles(
    space: Space, layers: Sequence[Layer], titles: Sequence[str], log: bool, look: Look
) -> tuple[Plot, Callable[[int], None]]:
    # Drawing every step at first gives axes that hold them all.
    plot = _profiles(space, layers, [""] * len(titles), log, look)
    with own_settings():
        for axes in plot.axes:
            axes.set_title(titles[-1])
        settle(plot)

    def show(at: int) -> None:
        for axes in plot.axes:
            for step, line in enumerate(axes.lines[: len(titles)]):
                line.set_visible(step == at)

    return plot, show


def _tick_count(length: float) -> int:
    """How many ticks fit on an axis of this many mm."""
    if length > 45:
        return 5
    return 3 if length > 22 else 2
