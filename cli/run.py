"""`run` and `compile`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from .. import load, plot, plot_maps
from ..figures.plots.look import picture_format
from ..tables.write import table_ending
from . import common as c
from . import drawing

_TABLES = (".csv", ".tsv", ".xlsx")


def _map_steps(text: str | None, files: list[Path]) -> list[int] | str:
    if text is None:
        if not files:
            return []
        return "all" if any(file.suffix.lower() == ".gif" for file in files) else "last"
    if text in ("all", "last"):
        return text
    if not all(part.strip().isdecimal() for part in text.split(",")):
        raise typer.BadParameter("list steps, as in 0,5,10, or write last or all", param_hint="--maps")
    return [int(part) for part in text.split(",")]


@c.grouped
def run(
    model: c.ModelName,
    *,
    scenario: c.Scenarios = None,
    sets: c.Sets = None,
    options: c.Running,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="FILE", help="Save as .csv, .tsv, .xlsx or .json.")
    ] = None,
    each_replicate: Annotated[
        bool, typer.Option("--each-replicate", help="Save every replicate, not their mean.")
    ] = False,
    plot_file: drawing.PlotFile = None,
    log: drawing.Log = False,
    style: drawing.Style = "colour",
    width: drawing.Width = None,
    dpi: drawing.Dpi = 300,
    show: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Plot or map only this. Repeatable.")
    ] = None,
    maps: Annotated[
        str | None, typer.Option(metavar="STEPS", help="Steps to map: 0,5,10, last or all.")
    ] = None,
    map_files: Annotated[
        list[Path] | None,
        typer.Option(
            "--map",
            metavar="FILE",
            help="Save maps as .png, .svg, .pdf or .gif, or their numbers as .csv or .xlsx.",
        ),
    ] = None,
    allow: c.Allow = None,
    as_json: c.AsJson = False,
) -> None:
    """Simulate a model."""
    map_files = map_files or []
    for path in map_files:
        if path.suffix.lower() not in (*_TABLES, ".gif"):
            picture_format(path)
    if maps and not map_files:
        raise typer.BadParameter("say where they go, as in --map seeds.png", param_hint="--maps")
    if out and out.suffix.lower() != ".json":
        table_ending(out)
    mapped = _map_steps(maps, map_files)
    with options.running("Running") as runs:
        result = load(model, allow or ()).run(
            scenarios=scenario or (), set=c.changes(sets), maps=mapped, **runs
        )
    c.show(result, as_json, result.warnings)
    options.tell_seed(result.seed)
    if result.replicates < (options.replicates or 1):
        c.tell(
            "This model has no chance in it, so it was run once. For chance among individuals, add "
            "--demographic."
        )
    if out:
        result.save(out, each_replicate)
    if plot_file:
        plot(result, plot_file, names=show, log=log, style=style, width=width, dpi=dpi)
    for path in map_files:
        if path.suffix.lower() in _TABLES:
            result.save_maps(path)
        else:
            plot_maps(result, path, names=show, log=log, style=style, width=width, dpi=dpi)


def compile_model(
    model: c.ModelName,
    output: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="FILE", help="Write it to a file.")
    ] = None,
    scenario: c.Scenarios = None,
    sets: c.Sets = None,
    demographic: c.Demographic = False,
    no_chance: c.NoChance = False,
    one_cell: c.OneCell = False,
    allow: c.Allow = None,
    as_json: c.AsJson = False,
) -> None:
    """Show the step function, as a Python module that needs only NumPy."""
    source = load(model, allow or ()).compile(
        output,
        scenarios=scenario or (),
        set=c.changes(sets),
        demographic=demographic,
        chance=not no_chance,
        one_cell=one_cell,
    )
    if as_json:
        c.print_json({"source": source})
    elif output is None:
        print(source, end="")
