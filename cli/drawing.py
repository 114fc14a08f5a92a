"""The options of every command that draws."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from ..figures.plots.look import DPI_RANGE, STYLES, WIDTH_RANGE, picture_format


def _known_style(name: str) -> str:
    if name not in STYLES:
        raise typer.BadParameter("choose colour or journal")
    return name


def _known_ending(path: Path | None) -> Path | None:
    if path is not None:
        picture_format(path)
    return path


PlotFile = Annotated[
    Path | None,
    typer.Option(
        "--plot", metavar="FILE", callback=_known_ending, help="Draw it as .svg, .pdf, .png or .tif."
    ),
]
Log = Annotated[bool, typer.Option("--log", help="Plot on a log scale.")]
Style = Annotated[
    str,
    typer.Option(
        "--style",
        metavar="STYLE",
        callback=_known_style,
        help="colour (safe for colour-blind readers) or journal (black and white).",
    ),
]
Width = Annotated[
    float | None,
    typer.Option("--width", metavar="MM", min=WIDTH_RANGE[0], max=WIDTH_RANGE[1], help="The width in mm."),
]
Dpi = Annotated[
    int,
    typer.Option(
        "--dpi", metavar="N", min=DPI_RANGE[0], max=DPI_RANGE[1], help="Dots per inch of a picture."
    ),
]
Title = Annotated[str | None, typer.Option("--title", metavar="TEXT", help="A title above the figure.")]
