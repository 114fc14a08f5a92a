"""Text for the editor from the library, from a table, or from a file that the browser sends."""

from __future__ import annotations

import base64
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

from .. import load, models
from ..dsl.data.importing.importer import ImportOptions, import_tables
from ..dsl.loading import file_faults
from ..tables.files import is_table_file, write_whole
from ..tables.sniffing import holds_table
from .folder import ENDING, Folder, model_text
from .request import Reply, Request, faults_of

_READINGS = ("transpose", "blanks_are_zero", "sets", "sheet")
_library = cache(models)


def library(_: Request, reply: Reply) -> None:
    reply.send(library=_library())


def text_of_table(path: Path, **options: Any) -> str:
    """The editor holds one text, so even a large matrix is written as arrows."""
    with file_faults():
        return import_tables([path], (), (), ImportOptions(one_file=True, **options)).text


def open_text(request: Request, reply: Reply) -> None:
    name, options = Path(request.name), request.options
    sent = base64.b64decode(options.get("base64", ""))
    if options.get("library") in _library():
        name = Path(options["library"])
        text = load(name.name).text
    elif not (holds_table(name, sent) if "base64" in options else is_table_file(name)):
        text = model_text(request.name, sent)
    else:
        with tempfile.TemporaryDirectory(dir=request.scratch) as scratch:
            if "base64" in options:
                write_whole(path := Path(scratch) / name.name, sent)
            else:
                path = Folder(Path(request.root)).path(request.name)
            try:
                text = text_of_table(path, **{key: options[key] for key in _READINGS if key in options})
            except Exception as error:
                faults = [
                    {**fault, "message": fault["message"].replace(str(path), name.name)}
                    for fault in faults_of(error)
                ]
                return reply.send(faults=faults)
    reply.send(opened={"name": name.with_suffix(ENDING).as_posix(), "text": text})
