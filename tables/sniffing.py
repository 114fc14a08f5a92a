"""Whether a file holds a table or a model. Its content decides, and its ending only where that cannot."""

import os
import re

from .encoding import decode
from .files import FilePath, is_table_file

_START_BYTES = 100_000
_ARROW = re.compile(r"[-–−]>|=>|[→⇒]")
_STAGE = re.compile(r"^[ \t]*stage +(?!fate\b)\w+(\[.*\])? *(=|\{|\"|#|$)", re.M)
_STATEMENT = re.compile(
    r"^[ \t]*(stage|parameter|let|output|dimension|data|model|phase) +(\w+(\[.*\])? *([=:]|from )|\")", re.M
)
_SETTING = re.compile(r"^[ \t]*(run \d+ |space \w+ \d|expect |(parameters|scenarios) from )", re.M)
_NUMBER_CELL = re.compile(r"(^|[\s,;|\[\"])-?[.,]?\d[\d.]*(e[-+]?\d+)?($|[\s,;|\]\"])", re.I)


def holds_table(path: FilePath, data: bytes | None = None) -> bool:
    """`data` is the file's content, if it is at hand."""
    start = _start_of(path) if data is None else data[:_START_BYTES]
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        # A word processor's file starts like a spreadsheet's, but names other members.
        marks = (b"xl/", b"opendocument.spreadsheet", "Workbook".encode("utf-16-le"))
        return is_table_file(path) or any(mark in start for mark in marks)
    text = decode(start)
    if is_table_file(path):
        return not (_ARROW.search(text) and _STAGE.search(text))
    lines = [
        line for line in text.split("\n")[:200] if line.strip() and not line.lstrip().startswith(("#", "%"))
    ]
    if any(form.search(text) for form in (_ARROW, _STAGE, _STATEMENT, _SETTING)) or "\0" in text or not lines:
        return False
    with_numbers = sum(bool(_NUMBER_CELL.search(line[:1000])) for line in lines)
    if len(lines) == 1:
        return with_numbers == 1 and "[" in text
    # Census records may hold no number at all.
    return 2 * with_numbers >= len(lines) or any(all(mark in line for line in lines[:-1]) for mark in ",;\t")


def _start_of(path: FilePath) -> bytes:
    """Nothing if it cannot be read, which its reader will then say."""
    try:
        if not os.path.isfile(path):
            return b""
        with open(path, "rb") as file:
            return file.read(_START_BYTES)
    except (OSError, ValueError):
        return b""
