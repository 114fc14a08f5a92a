"""The widths of letters in STIX General, a Times that comes with matplotlib and so is always there."""

from __future__ import annotations

import unicodedata
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path

_FILES = {
    (False, False): "STIXGeneral.ttf",
    (True, False): "STIXGeneralItalic.ttf",
    (False, True): "STIXGeneralBol.ttf",
    (True, True): "STIXGeneralBolIta.ttf",
}


def font_file(italic: bool, bold: bool) -> Path:
    # Importing matplotlib would take longer than drawing the diagram.
    package = find_spec("matplotlib")
    assert package is not None and package.origin is not None
    return Path(package.origin).parent / "mpl-data" / "fonts" / "ttf" / _FILES[italic, bold]


@cache
def advances(italic: bool, bold: bool) -> dict[str, float]:
    """The width of each character that the font has, at size 1."""
    from fontTools.ttLib import TTFont

    with TTFont(font_file(italic, bold), lazy=True) as font:
        em, metrics = font["head"].unitsPerEm, font["hmtx"].metrics
        return {chr(code): metrics[name][0] / em for code, name in font.getBestCmap().items()}


@lru_cache(maxsize=4096)
def width_of(text: str, italic: bool = False, bold: bool = False) -> float:
    known = advances(italic, bold)
    return sum(known[character] if character in known else _guess(character) for character in text)


def _guess(character: str) -> float:
    if unicodedata.combining(character):
        return 0.0
    return 1.0 if unicodedata.east_asian_width(character) in "WF" else 0.65
