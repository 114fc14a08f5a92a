"""Finds a model by path or by its name in the library, and reads it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ..tables.encoding import decode
from ..tables.errors import TableError
from ..tables.files import is_table_file, read_whole
from . import limits
from .diagnostics import fault, suggest, too_large
from .inputs import Inputs
from .resolve.declarations import resolve
from .spec import Spec

LIBRARY = Path(__file__).parents[1] / "models"
_OTHER_FORMATS = {
    b"PK\x03\x04": "a word processor's or spreadsheet's",
    b"{\\rtf": "a rich text",
    b"%PDF": "a PDF",
    b"\xd0\xcf\x11\xe0": "a word processor's",
}


def library() -> dict[str, Path]:
    return {path.stem: path for path in sorted(LIBRARY.glob("[!_]*.life"))}


@contextmanager
def file_faults(code: str = "E603") -> Iterator[None]:
    """Turns a fault in a user's file into a ModelError."""
    try:
        yield
    except TableError as error:
        raise fault(
            code, f"{error.place}: {error.message}" if error.place else error.message, None, error.mend
        ) from None


def locate(name: str) -> Path:
    path = Path(name).expanduser() if name.startswith("~/") else Path(name)
    try:
        for candidate in (path, library().get(name), Path(f"{path}.life"), Path(f"{path}.txt")):
            if candidate and candidate.is_file():
                return candidate
        nearby = [str(path.parent / found.name) for found in path.parent.glob("*.life")]
    except (OSError, ValueError):
        nearby = []
    mend = suggest(
        name, [*nearby, *library()], "Check the name and folder. 'lifestage models' lists the library."
    )
    raise fault("E101", f"There is no model file or library model '{name}'.", None, mend)


def read_text(path: Path) -> str:
    with file_faults("E101"):
        if path.is_file() and path.stat().st_size > 2 * limits.FILE_BYTES:
            raise too_large(
                "characters in a model", limits.FILE_BYTES, None, "Keep long tables in data files."
            )
        data = read_whole(path, 2 * limits.FILE_BYTES)
    text = decode(data)
    kind = next(
        (kind for start, kind in _OTHER_FORMATS.items() if data.startswith(start)),
        "\0" in text and "a binary",
    )
    if kind:
        raise fault(
            "E101", f"'{path}' is {kind} file, not plain text.", None, "Save the model as plain text."
        )
    return text


def load_spec(name: str, allowed: Sequence[Path] = ()) -> Spec:
    path = locate(name)
    shown = path.name if path.parent == LIBRARY else str(path)
    inputs = Inputs(path.absolute().parent, tuple(allowed), path.absolute())
    if is_table_file(path):
        from .data.matrix_text import import_matrices

        with file_faults():
            return resolve(import_matrices([path], unseen=True), f"{shown} (as a model)", inputs)
    return resolve(read_text(path), shown, inputs)
