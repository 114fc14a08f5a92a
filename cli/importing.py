"""`import`."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import typer

from .. import Model, __version__
from ..dsl.data.importing.importer import MATRICES, Imported, ImportOptions, import_tables
from ..dsl.diagnostics import listed
from ..dsl.loading import file_faults, imported_spec
from ..engine.job import new_seed
from ..tables.cells import MAX_BYTES
from ..tables.errors import Place, TableError
from ..tables.files import read_whole, write_whole
from ..tables.write import write_table
from . import common as c
from .data_options import Sheet, known_ending, one_of, protect, refuse

USUAL_DRAWS = 1000
MOST_DRAWS = 100_000


def import_table(
    tables: Annotated[
        list[Path] | None,
        typer.Argument(metavar="TABLE...", help="Matrices, census records or a life table."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            "--out", "-o", metavar="FILE", help="The model to write; - prints it. By default, TABLE.life."
        ),
    ] = None,
    survival: Annotated[
        list[Path] | None, typer.Option(metavar="TABLE", help="A survival matrix (U). Repeatable.")
    ] = None,
    reproduction: Annotated[
        list[Path] | None, typer.Option(metavar="TABLE", help="A reproduction matrix (F). Repeatable.")
    ] = None,
    sets: Annotated[
        str | None,
        typer.Option(
            metavar="KIND", callback=one_of("years", "seasons"), help="Several matrices are years or seasons."
        ),
    ] = None,
    where: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN=VALUE", help="Keep only this site, year or species. Repeatable."),
    ] = None,
    transpose: Annotated[bool, typer.Option("--transpose", help="The rows are the source stages.")] = False,
    blanks_are_zero: Annotated[
        bool, typer.Option("--blanks-are-zero", help="Read blanks and dashes as 0.")
    ] = False,
    lost: Annotated[
        str | None,
        typer.Option(
            metavar="FATE",
            callback=one_of("dead", "omit"),
            help="Individuals that went missing: dead or omit.",
        ),
    ] = None,
    dead: Annotated[
        list[str] | None,
        typer.Option(metavar="WORD", help="What census records write for death. Repeatable."),
    ] = None,
    offspring: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN[=STAGE]", help="A column of offspring, and the stage they enter. Repeatable."
        ),
    ] = None,
    bootstrap: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", callback=known_ending, help="Write bootstrap draws of a census's rates."
        ),
    ] = None,
    draws: Annotated[
        int | None,
        typer.Option(min=1, max=MOST_DRAWS, metavar="N", help=f"How many draws; {USUAL_DRAWS} by default."),
    ] = None,
    seed: c.Seed = None,
    census: Annotated[
        str | None,
        typer.Option(
            metavar="WHEN",
            callback=one_of("after", "before"),
            help="A life table's census is after or before breeding.",
        ),
    ] = None,
    births: Annotated[
        str | None,
        typer.Option(
            metavar="KIND",
            callback=one_of("each", "total"),
            help="A row's births are of each individual, or the total.",
        ),
    ] = None,
    sheet: Sheet = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the model if it exists.")] = False,
    as_json: c.AsJson = False,
) -> None:
    """Turn projection matrices, census records or a life table into a model."""
    files = [*(tables or ()), *(survival or ()), *(reproduction or ())]
    if not files:
        raise typer.BadParameter("name the file that holds the table", param_hint="TABLE")
    if bootstrap is None:
        refuse("this goes with --bootstrap", draws=draws, seed=seed)
    path = None if str(out) == "-" else out or files[0].with_suffix(".life")
    options = ImportOptions(
        sets=sets,
        sheet=sheet,
        transpose=transpose,
        blanks_are_zero=blanks_are_zero,
        where=_values_by_column(where or []),
        lost=lost,
        dead=dead or (),
        offspring={
            name.strip(): stage.strip() for name, _, stage in (own.partition("=") for own in offspring or ())
        },
        census=census,
        births=births,
        one_file=path is None,
    )
    with file_faults():
        imported = import_tables(tables or (), survival or (), reproduction or (), options)
    model = Model(imported_spec(imported))
    if imported.draws is None:
        refuse("only the pooled rates of census records have a bootstrap", bootstrap=bootstrap)
    for file in files:
        protect(file, bootstrap, "--bootstrap")
    written = [] if path is None else _write(path, model.text, imported.attached, force)
    if bootstrap is not None:
        seed = _write_draws(bootstrap, imported, draws or USUAL_DRAWS, seed, files[0])
    cautions = [found.message for found in model._spec.warnings if found.code == "W602"]
    c.tell(*(f"caution: {caution}\n" for caution in cautions))
    if as_json:
        found = {"file": path and str(path), "stages": model.stages, "cautions": cautions, "text": model.text}
        readings = [reading.to_dict() for reading in imported.readings]
        c.print_json(
            found
            | {
                "kind": imported.kind,
                "files": readings,
                "bootstrap": bootstrap and str(bootstrap),
                "seed": seed,
            }
        )
    elif path is None:
        print(model.text, end="")
    elif imported.kind == MATRICES:
        print(
            f"Wrote {listed(map(str, written))}, with each {'row' if transpose else 'column'} of the table "
            "as a source stage."
        )
    else:
        print(*imported.readings[0].lines(), f"Wrote {path}, from {imported.kind}.", sep="\n")


def _values_by_column(options: list[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for text in options:
        column, sign, value = text.partition("=")
        if not (sign and column.strip()):
            raise typer.BadParameter(
                f"write column=value, as in site=north, not '{text}'", param_hint="--where"
            )
        found.setdefault(column.strip(), []).append(value.strip())
    return found


def _write(path: Path, text: str, attached: Mapping[str, bytes], force: bool) -> list[Path]:
    """The model goes last, so that it is never there without the tables that it reads."""
    if path.suffix.lower() != ".life":
        raise TableError("A model's name ends with .life.", Place(str(path)), "Choose another name.")
    contents = {path.with_name(name): data for name, data in attached.items()} | {path: text.encode()}
    for file, data in contents.items():
        if not force and os.path.isfile(file) and read_whole(file, MAX_BYTES) != data:
            mend = "Choose another name with -o, or replace it with --force."
            if file != path:
                mend = "Choose another folder with -o, or replace it with --force."
            raise TableError("This file already exists, and is left as it is.", Place(str(file)), mend)
    for file, data in contents.items():
        write_whole(file, data)
    return list(reversed(contents))


def _write_draws(path: Path, imported: Imported, count: int, seed: int | None, source: Path) -> int:
    """Gives the seed that was used."""
    assert imported.draws is not None
    seed = new_seed() if seed is None else seed
    record = {
        "version": __version__,
        "data": source.name,
        "draws": count,
        "seed": seed,
        "text": imported.text,
    }
    write_table(path, *imported.draws(count, seed), record)
    c.tell(f"Wrote {count:,} bootstrap draws to {path}, with --seed {seed}.")
    return seed
