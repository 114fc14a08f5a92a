"""`plot`: figures of a model itself. Runs and studies are drawn by their own commands' --plot."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from .. import load
from ..figures.plots.look import KINDS
from . import common as c
from . import drawing


def _known_kind(kind: str) -> str:
    if kind not in KINDS:
        raise typer.BadParameter(f"choose from {', '.join(KINDS)}")
    return kind


def plot(
    model: c.ModelName,
    kind: Annotated[str, typer.Argument(metavar="KIND", callback=_known_kind, help=f"{', '.join(KINDS)}.")],
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="FILE", help="Save as .svg, .pdf, .png or .tif.")
    ],
    scenario: c.Scenarios = None,
    sets: c.Sets = None,
    show: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="For scenarios: plot only this. Repeatable.")
    ] = None,
    steps: c.Steps = None,
    replicates: c.Replicates = None,
    seed: Annotated[
        int, typer.Option(min=0, metavar="S", help="For the scenarios of a model with chance.")
    ] = 1,
    log: drawing.Log = False,
    style: drawing.Style = "colour",
    width: drawing.Width = None,
    dpi: drawing.Dpi = 300,
    title: drawing.Title = None,
    allow: c.Allow = None,
    as_json: c.AsJson = False,
) -> None:
    """Plot scenarios side by side, elasticities, the stable structure or a cobweb."""
    with c.progress_bar("Running") as progress:
        drawn = load(model, allow or ()).plot(
            kind,
            out,
            scenarios=scenario or (),
            set=c.changes(sets),
            names=show or (),
            steps=steps,
            replicates=replicates,
            seed=seed,
            log=log,
            style=style,
            width=width,
            dpi=dpi,
            title=title,
            progress=progress,
        )
    c.tell(*drawn.notes)
    if as_json:
        size = [round(25.4 * float(inches), 1) for inches in drawn.get_size_inches()]
        c.print_json({"file": str(out), "width": size[0], "height": size[1], "notes": list(drawn.notes)})
