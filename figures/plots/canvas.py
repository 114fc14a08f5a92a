"""The sheet that every plot is drawn on: type, colours, axes, and files that are the same each time."""

from __future__ import annotations

import hashlib
import io
import math
import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib
import numpy as np
from matplotlib import font_manager, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.colors import Colormap, ListedColormap
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ...dsl.loading import file_faults
from ...notation.numbers import figure_text, power_of_ten
from ...tables.files import write_whole
from .captions import text_width, wrapped
from .look import File, Look, picture_format

Array = NDArray[np.float64]

MM = 1 / 25.4
# Okabe and Ito's palette, without the yellow that is lost on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GUIDE = {"color": "0.45", "linewidth": 0.6, "zorder": 1}
_MOST_DECADES_WITH_TICKS = 8
_PANEL_GAP = 6.0
_DASHES = ("solid", (0, (4, 1.6)), (0, (1, 1.3)), (0, (6, 1.4, 1, 1.4)))
_MARKERS = ("o", "s", "^", "D", "v", "P", "X")
# DejaVu Sans comes with matplotlib, so a plot is the same on every machine. These supply what it lacks.
_OTHER_SCRIPTS = ("Noto Sans CJK JP", "Microsoft YaHei", "Hiragino Sans", "Nirmala UI", "Arial Unicode MS")
_METADATA: dict[str, dict[str, None]] = {
    "svg": dict.fromkeys(["Date", "Creator", "Format", "Type"]),
    "pdf": dict.fromkeys(["CreationDate", "Creator", "Producer"]),
    "png": {"Software": None},
}
# matplotlib's settings are global.
_DRAWING = threading.RLock()


@cache
def _settings() -> dict[Any, Any]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    defaults = {key: value for key, value in matplotlib.rcParamsDefault.items() if "backend" not in key}
    sizes = dict.fromkeys(["xtick.labelsize", "ytick.labelsize", "legend.fontsize"], 7)
    strokes = dict.fromkeys(
        ["axes.linewidth", "xtick.major.width", "ytick.major.width", "patch.linewidth"], 0.6
    )
    return {
        **defaults,
        **sizes,
        **strokes,
        "font.family": ["DejaVu Sans", *(name for name in _OTHER_SCRIPTS if name in installed)],
        "font.size": 8,
        "text.parse_math": False,
        # So that a label is as wide at any resolution as it was when the plot was laid out.
        "text.hinting": "no_hinting",
        "axes.titlesize": 8,
        "axes.titlelocation": "left",
        "axes.titlepad": 4,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "xtick.major.size": 2.5,
        "ytick.major.size": 2.5,
        "xtick.minor.size": 1.4,
        "ytick.minor.size": 1.4,
        "xtick.minor.width": 0.4,
        "ytick.minor.width": 0.4,
        "lines.linewidth": 1.2,
        "lines.markersize": 3,
        "lines.markeredgewidth": 0.7,
        "legend.frameon": False,
        "legend.handlelength": 2.8,
        "legend.columnspacing": 1.4,
        "figure.constrained_layout.w_pad": 1.4 * MM,
        "figure.constrained_layout.h_pad": 1.4 * MM,
        "pdf.fonttype": 42,
        "svg.fonttype": "none",
        "svg.hashsalt": "lifestage",
    }


@contextmanager
def own_settings() -> Iterator[None]:
    with _DRAWING, matplotlib.rc_context(_settings()):
        yield


class Plot(Figure):
    """A matplotlib figure that saves to the same bytes each time, and shows itself in a notebook."""

    look = Look()
    # What the reader should be told: what was held at its mean, and any warnings.
    notes: tuple[str, ...] = ()

    def save(self, path: File) -> None:
        """As SVG, PDF, PNG or TIFF, by the ending."""
        kind = picture_format(path)
        with file_faults("E604"):
            write_whole(path, self.svg() if kind == "svg" else self._rendered(kind))

    def png(self) -> bytes:
        return self._rendered("png")

    def svg(self) -> str:
        """One <svg> element. Its ids are its own, so that several can stand in one page."""
        text = self._rendered("svg").decode()
        text = re.sub(r"<defs>\s*<style.*?</defs>", "", text[text.index("<svg") :], count=1, flags=re.DOTALL)
        text = text.replace("<svg", '<svg stroke-linejoin="round"', 1)
        own = hashlib.sha256(text.encode()).hexdigest()[:6]

        def tidied(tag: re.Match[str]) -> str:
            named = re.sub(r'( id="|href="#|url\(#)', rf"\1f{own}", re.sub(r'^<g id="[^"]*"', "<g", tag[0]))
            short = re.sub(r' d="[^"]*"', lambda path: _shortened(path[0]), named)
            return short.replace("'DejaVu Sans'", "'DejaVu Sans', Arial, Helvetica, sans-serif")

        return re.sub(r"(?m)^ +<", "<", re.sub(r"<[^>]*>", tidied, text))

    def _rendered(self, kind: str) -> bytes:
        buffer = io.BytesIO()
        extra: dict[str, Any] = (
            {"pil_kwargs": {"compression": "tiff_lzw"}} if kind == "tiff" else {"metadata": _METADATA[kind]}
        )
        with own_settings():
            self.savefig(buffer, format=kind, dpi=self.look.dpi, **extra)
        return buffer.getvalue()

    def _repr_svg_(self) -> str:
        return self.svg()


def _shortened(path: str) -> str:
    return re.sub(r"\s+", " ", re.sub(r"(\.\d\d)\d+", r"\1", path))


@contextmanager
def sheet(look: Look, width: float, height: float) -> Iterator[Plot]:
    """A blank plot of that size in mm, made taller for any title. Its layout is fixed on leaving."""
    title = wrapped(look.title, width - 6, 9.5) if look.title else ""
    height += 2 + 4 * len(title.splitlines()) if title else 0
    with own_settings():
        plot = Plot(figsize=(width * MM, height * MM), layout="constrained")
        plot.look = look
        if title:
            plot.suptitle(title, fontsize=9)
        yield plot
        settle(plot)


def settle(plot: Plot) -> None:
    """Lays it out for good. Panels of a fixed shape take several goes, as their labels move with them."""
    has_shapes = any(axes.get_aspect() != "auto" for axes in plot.axes)
    plot.set_layout_engine("compressed" if has_shapes else "constrained")
    for _ in range(1 + 2 * has_shapes):
        plot.draw_without_rendering()
    plot.set_layout_engine("none")


def panels(plot: Plot, count: int, columns: int) -> list[Axes]:
    # A label must stand clearly nearer to its own panel than to the one before.
    grid = plot.add_gridspec(
        math.ceil(count / columns), columns, wspace=_PANEL_GAP * columns / (plot.get_figwidth() / MM)
    )
    return [plot.add_subplot(grid[divmod(at, columns)]) for at in range(count)]


def panel_letter(position: int) -> str:
    return f"({chr(ord('a') + position % 26) * (position // 26 + 1)})"


def line_style(look: Look, position: int, count: int) -> dict[str, Any]:
    """Tells one of `count` curves from the others by more than its hue."""
    style: dict[str, Any] = {"color": "black" if look.is_grey else COLOURS[position % len(COLOURS)]}
    style["linestyle"] = _DASHES[position % len(_DASHES)]
    if count > len(_DASHES):
        is_open = position // len(_MARKERS) % 2
        style |= {"marker": _MARKERS[position % len(_MARKERS)], "linewidth": 0.9}
        style["markerfacecolor"] = "white" if is_open else style["color"]
    return style


def fills(look: Look) -> tuple[dict[str, Any], dict[str, Any]]:
    """A dark and a light fill for bars."""
    dark, light = ("0.3", "0.88") if look.is_grey else (COLOURS[0], COLOURS[4])
    edge = "black" if look.is_grey else "none"
    return {"facecolor": dark, "edgecolor": edge}, {"facecolor": light, "edgecolor": edge}


def shades(look: Look) -> Colormap:
    """From light to dark, evenly."""
    if look.is_grey:
        return ListedColormap(matplotlib.colormaps["gray_r"](np.linspace(0.04, 0.92, 256)))
    return ListedColormap(matplotlib.colormaps["YlGnBu"](np.linspace(0.02, 1, 256)))


class _Numbers(ticker.Formatter):
    """Every tick is a whole number in itself, with no offset or factor in a corner."""

    def __init__(self, log: bool) -> None:
        self._log = log

    def __call__(self, x: float, pos: int | None = None) -> str:
        return figure_text(x, 10)

    def format_ticks(self, values: list[float]) -> list[str]:
        assert self.axis is not None
        low, high = sorted(self.axis.get_view_interval())
        if self._log:
            is_wide = high >= 1e5 or low < 1e-3
            return [self._decade(value) if is_wide else self(value) for value in values]
        gap = min(np.abs(np.diff(values)), default=1.0) or 1.0
        clean = [0.0 if abs(value) < 1e-6 * gap else float(value) for value in values]
        largest = float(max(abs(low), abs(high)))
        if largest and not 1e-3 <= largest < 1e6:
            exponent = math.floor(math.log10(largest))
            return [f"{self(v / 10.0**exponent)}×{power_of_ten(exponent)}" if v else "0" for v in clean]
        decimals = next((n for n in range(12) if all(abs(round(v, n) - v) < 1e-4 * gap for v in clean)), 12)
        grouping = "," if largest >= 1e4 else ""
        return [f"{v:{grouping}.{decimals}f}".replace("-", "−") if v else "0" for v in clean]

    def _decade(self, value: float) -> str:
        exponent = math.log10(value) if 0 < value < math.inf else 0.0
        return power_of_ten(round(exponent)) if abs(exponent - round(exponent)) < 1e-9 else self(value)


def number_axis(axis: Axis, log: bool = False, whole: bool = False, ticks: int = 6) -> None:
    """Call it once the limits are set."""
    axis.set_major_formatter(_Numbers(log))
    if not log:
        axis.set_major_locator(
            ticker.MaxNLocator(ticks, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=min(ticks, 3 - whole))
        )
        return
    low, high = sorted(axis.get_view_interval())
    axis.set_minor_formatter(ticker.NullFormatter())
    if math.log10(high) - math.log10(low) > _MOST_DECADES_WITH_TICKS:
        ends = math.log10(low), math.log10(high)
        powers = ticker.MaxNLocator(ticks, steps=[1, 2, 5, 10], integer=True).tick_values(*ends)
        axis.set_major_locator(ticker.FixedLocator([10.0**n for n in powers if ends[0] <= n <= ends[1]]))
        axis.set_minor_locator(ticker.NullLocator())
    elif high < 8 * low:
        axis.set_major_locator(ticker.MaxNLocator(ticks, steps=[1, 2, 5, 10]))
        axis.set_minor_locator(ticker.NullLocator())
    else:
        axis.set_major_locator(
            ticker.LogLocator(subs=(1, 2, 5) if high < 150 * low else (1,), numticks=ticks + 2)
        )


def thin_ticks(axis: Axis, length: float) -> None:
    """Keeps as many ticks as have room for their numbers on a linear axis of `length` mm."""
    low, high = sorted(axis.get_view_interval())
    ticks = [float(tick) for tick in axis.get_majorticklocs() if low <= tick <= high]
    if len(ticks) > 1:
        widest = max(text_width(text, 7) for text in axis.get_major_formatter().format_ticks(ticks))
        needed = widest + 1.5 if isinstance(axis, XAxis) else 3.2
        every = math.ceil(needed / (length * (ticks[1] - ticks[0]) / (high - low)))
        axis.set_major_locator(ticker.FixedLocator(ticks[::every]))


class Key:
    """A legend under the panels, in as many columns as fit. `height` is the room that it needs, in mm."""

    def __init__(self, labels: Sequence[str], width: float, note: str = "") -> None:
        self._labels = [wrapped(label, width - 18, 7) for label in labels]
        self._note = wrapped(note, width - 8, 7)
        count = len(labels)
        rows = next((rows for rows in range(1, count) if self._width(rows) <= width - 3), count)
        self._columns = math.ceil(count / rows) if count else 1
        lines = rows + sum(label.count("\n") for label in self._labels) / self._columns
        self.height = 3.8 * (lines + len(self._note.splitlines())) + 2 * bool(labels or note)

    def _width(self, rows: int) -> float:
        columns = np.array_split(
            [text_width(label, 7) for label in self._labels], math.ceil(len(self._labels) / rows)
        )
        return float(sum(max(column) + 12.5 for column in columns))

    def draw(self, plot: Plot, handles: Sequence[Artist]) -> None:
        if not self._labels:
            if self._note:
                plot.supxlabel(self._note, fontsize=7)
            return
        legend = plot.legend(
            handles,
            ["."] * len(handles),
            loc="outside lower center",
            ncols=self._columns,
            title=self._note,
            title_fontsize=7,
            borderpad=0.1,
        )
        # Set afterwards, since matplotlib leaves out a label that starts with an underscore.
        for text, label in zip(legend.get_texts(), self._labels, strict=True):
            text.set_text(label)
