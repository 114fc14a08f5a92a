"""The options of the commands that read tables."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from ..tables.write import table_ending


def one_of(*choices: str) -> Callable[[str | None], str | None]:
    def checked(value: str | None) -> str | None:
        if value is not None and value not in choices:
            raise typer.BadParameter(f"choose {', '.join(choices[:-1])} or {choices[-1]}")
        return value

    return checked


def known_ending(path: Path | None) -> Path | None:
    if path is not None:
        table_ending(path)
    return path


Sheet = Annotated[
    str | None, typer.Option("--sheet", metavar="NAME", help="The sheet of a workbook to read.")
]
SkipMissing = Annotated[bool, typer.Option("--skip-missing", help="Leave out blank and NA observations.")]
FirstStep = Annotated[
    int | None, typer.Option("--first-step", min=0, metavar="N", help="The step of the earliest observation.")
]
Observed = Annotated[
    list[str] | None,
    typer.Option("--observed", metavar="NAME[=COLUMN]", help="What was observed, and in which column."),
]
Out = Annotated[
    Path | None,
    typer.Option(
        "--out", "-o", metavar="FILE", callback=known_ending, help="Save residuals as .csv or .xlsx."
    ),
]


def observed_columns(options: list[str] | None) -> dict[str, str]:
    pairs = (option.partition("=") for option in options or ())
    return {name.strip(): column.strip() or name.strip() for name, _, column in pairs}


def protect(data: str | Path, out: Path | None, option: str = "--out") -> None:
    if out and os.path.exists(out) and os.path.exists(data) and os.path.samefile(out, data):
        raise typer.BadParameter("this would write over the data; choose another name", param_hint=option)


def refuse(reason: str, **options: object) -> None:
    """An option that would be ignored is a mistake."""
    for name, value in options.items():
        if value is not None:
            raise typer.BadParameter(reason, param_hint=f"--{name.replace('_', '-')}")
