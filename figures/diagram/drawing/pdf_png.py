"""Writes a page as PDF or PNG, with matplotlib."""

from __future__ import annotations

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from itertools import groupby
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, Transform

from ....notation.escaping import printable
from .fonts import advances, font_file, width_of
from .marks import Mark, Shape, Text
from .scene import Page
from .styles import STYLES

# Journals ask for embedded TrueType. Hinting would change the widths that were measured.
_SETTINGS: Any = {"pdf.fonttype": 42, "text.hinting": "no_hinting", "text.usetex": False, "path.snap": False}


def printed(page: Page, kind: str, dpi: int) -> bytes:
    inks, frame = STYLES[page.style], page.frame
    with _own_settings():
        figure = Figure((page.size.real / 72, page.size.imag / 72), facecolor=inks["paper"])
        to_inches = Affine2D().translate(-frame.left, -frame.bottom).scale(page.scale / 72, -page.scale / 72)
        onto = to_inches + figure.dpi_scale_trans
        for order, mark in enumerate(_marks(page)):
            if isinstance(mark, Text):
                _write(figure, mark, onto, page, order)
            else:
                figure.add_artist(_patch(mark, onto, page, order))
        title = {"Title": printable(page.title)}
        about = {"Software": "Lifestage"} if kind == "png" else {"Creator": "Lifestage", "CreationDate": None}
        content = io.BytesIO()
        figure.savefig(content, format=kind, dpi=dpi, metadata={**title, **about})
    return content.getvalue()


def unprintable(page: Page) -> list[str]:
    """The characters that no font on this computer has."""
    texts = [mark for mark in _marks(page) if isinstance(mark, Text)]
    return sorted({c for text in texts for c in text.text if _file_for(c, text.italic, text.bold) is None})


def _marks(page: Page) -> list[Mark]:
    return [*page.scene.lines(), *(mark for item in page.scene.items for mark in item.marks)]


@contextmanager
def _own_settings() -> Iterator[None]:
    """The user's matplotlibrc must not change the figure, and `unprintable` reports what is missing."""
    log = logging.getLogger("fontTools")
    level = log.level
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_SETTINGS)
        warnings.filterwarnings("ignore", "Glyph .* missing")
        log.setLevel(logging.ERROR)
        try:
            yield
        finally:
            log.setLevel(level)


def _patch(shape: Shape, onto: Transform, page: Page, order: int) -> PathPatch:
    inks, points = STYLES[page.style], [(point.real, point.imag) for point in shape.path]
    codes = [Path.MOVETO] + [Path.CURVE4] * (len(points) - 1)
    if points[0] == points[-1]:
        points, codes = [*points, points[0]], [*codes, Path.CLOSEPOLY]
    return PathPatch(
        Path(points, codes),
        transform=onto,
        facecolor=inks[shape.fill] if shape.fill else "none",
        edgecolor=inks[shape.stroke] if shape.stroke else "none",
        linewidth=shape.thickness * page.scale,
        linestyle=(0, [dash / shape.thickness for dash in shape.dashes]) if shape.dashes else "solid",
        capstyle="round" if shape.is_round else "butt",
        joinstyle="round",
        zorder=order,
    )


def _write(figure: Figure, text: Text, onto: Transform, page: Page, order: int) -> None:
    at = text.at
    for file, letters in groupby(text.text, lambda letter: _file_for(letter, text.italic, text.bold)):
        part = "".join(letters)
        font = font_manager.FontProperties(
            fname=file or font_file(text.italic, text.bold), size=text.size * page.scale
        )
        ink = STYLES[page.style][text.ink]
        figure.text(
            at.real,
            at.imag,
            part,
            transform=onto,
            fontproperties=font,
            color=ink,
            parse_math=False,
            zorder=order,
        )
        at += width_of(part, text.italic, text.bold) * text.size


@cache
def _file_for(character: str, italic: bool, bold: bool) -> str | None:
    for face in ((italic, bold), (False, False)):
        if character in advances(*face):
            return str(font_file(*face))
    upright = {font.fname for font in font_manager.fontManager.ttflist if font.style == "normal"}
    for file in sorted(upright, key=lambda name: (len(name), name)):
        try:
            if "LastResort" not in file and font_manager.get_font(file).get_char_index(ord(character)):
                return file
        except (OSError, RuntimeError):
            continue
    return None
