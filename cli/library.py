"""`models` and `new`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from .. import api
from ..dsl.diagnostics import fault
from ..dsl.loading import LIBRARY, read_text
from ..notation.tables import text_table
from ..tables.files import write_whole
from . import common as c


def models(as_json: c.AsJson = False) -> None:
    """List the library of models."""
    titles = api.models()
    if as_json:
        c.print_json({"models": [{"name": name, "title": title} for name, title in titles.items()]})
    else:
        print(text_table(["name", "title"], list(titles.items())))


def new(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The file to start, such as weed.life.")],
    source: Annotated[
        str | None, typer.Option("--from", metavar="NAME", help="Copy a library model.")
    ] = None,
) -> None:
    """Start a model from a commented template, or from a library model."""
    path = file if file.suffix else Path(f"{file}.life")
    text = api.load(source).text if source else read_text(LIBRARY / "_template.life")
    if path.exists():
        raise fault("E604", f"'{path}' already exists, and is left as it is.", None, "Choose another name.")
    write_whole(path, text)
    print(f"Wrote {path}. Open it in a text editor, or try: lifestage serve {path}")
