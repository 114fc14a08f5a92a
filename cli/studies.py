"""The options and output that compare, sweep, threshold and sensitivity share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Protocol

import typer

from .. import plot
from ..tables.errors import Place, TableError
from ..tables.write import table_ending
from . import common as c
from . import drawing

Outputs = Annotated[
    list[str] | None,
    typer.Option(
        "--output",
        metavar="WHAT",
        help="A stage, output, summary or formula, or lambda, equilibrium(seeds) and the like. Repeatable.",
    ),
]


def _known_ending(path: Path | None) -> Path | None:
    if path is not None and path.suffix.lower() != ".json":
        table_ending(path)
    if path is not None and not path.parent.is_dir():
        message = "This file cannot be written: its folder does not exist."
        raise TableError(message, Place(str(path)), "Make the folder first, or choose another.")
    return path


OutFile = Annotated[
    Path | None,
    typer.Option(
        "--out", "-o", metavar="FILE", callback=_known_ending, help="Save as .csv, .tsv, .xlsx or .json."
    ),
]


class Study(Protocol):
    @property
    def seed(self) -> int | None: ...
    @property
    def warnings(self) -> Sequence[object]: ...
    def to_dict(self) -> dict[str, Any]: ...
    def save(self, path: Path) -> None: ...


@dataclass(frozen=True)
class Shared(c.Running):
    """How to run a study, and where its result goes."""

    out: OutFile = None
    plot: drawing.PlotFile = None
    log: drawing.Log = False
    style: drawing.Style = "colour"
    width: drawing.Width = None
    dpi: drawing.Dpi = 300
    title: drawing.Title = None

    def deliver(self, result: Study, as_json: bool) -> None:
        c.show(result, as_json, result.warnings)
        self.keep(result)

    def keep(self, result: Study) -> None:
        """Saves and draws the result, as the options ask."""
        self.tell_seed(result.seed)
        if self.out:
            result.save(self.out)
        if self.plot:
            plot(
                result,
                self.plot,
                log=self.log,
                style=self.style,
                width=self.width,
                dpi=self.dpi,
                title=self.title,
            )
