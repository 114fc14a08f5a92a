"""Matrices written in square brackets, as in MATLAB, Julia and Python: `A = [0 3; 0.5 0.8]`."""

import re

from .errors import Place, TableError
from .rows import Cell, Row

_COMMENT = re.compile(r"(?m)(?:#|(?<![0-9])%).*")
_OPENING = re.compile(
    r"(?m)^[ \t]*(?:([^\W\d][^=\n]{0,60}?)\s*=\s*)?((?:\w+\.)?(?:array|matrix)\(\s*)?\[(?=[\s\[]*[-+.0-9])"
)
_CLOSING = re.compile(r"\](?![\s,]*[\[\]])")
_ONLY_MATRICES = re.compile(r"\s*\[[-+0-9.eE/\s,;\[\]]*\][\s;']*")
# R prints '[1,]' before a row and '[[1]]' above an item of a list.
_R_INDEX = re.compile(r"\[[0-9]+,\]|\[\[[0-9]+\]\]|\[1\] ")


def bracketed_rows(text: str, place: Place) -> list[Row] | None:
    """Each matrix below its name, with an empty row after it. None if the text holds no such matrix."""
    if "[" not in text[:5000] or _R_INDEX.search(text[:5000]):
        return None
    text = re.sub(r"\.\.\..*\n", " ", _COMMENT.sub("", text))
    # A cell of a table may start with a bracket too, as the size class [0,5) does.
    first = _OPENING.search(text[:5000])
    if not first or not (first[1] or first[2] or _ONLY_MATRICES.fullmatch(text)):
        return None
    lines: list[list[Cell]] = []
    end = 0
    while opening := _OPENING.search(text, end):
        _check_between(text[end : opening.start()], place)
        if not (closing := _CLOSING.search(text, opening.end())):
            raise TableError("A matrix opens with [ but is not closed.", place, "End it with ].")
        body, end = text[opening.end() : closing.start()], closing.end()
        is_nested = body.lstrip().startswith("[")
        rows = body.split("]") if is_nested else re.split(r"[;\n]", body)
        lines.append([opening[1]] if opening[1] else [])
        lines += filter(None, (re.findall(r"[^\s,;\[\]]+", row) for row in rows))
        lines.append([])
    _check_between(text[end:], place)
    return [Row(number, cells) for number, cells in enumerate(lines, start=1 if lines[0] else 0) if cells]


def _check_between(code: str, place: Place) -> None:
    """Code that could change a matrix is not run, so it must not be passed over."""
    for line in code.split("\n"):
        if not re.fullmatch(r"[\s;)]*|\s*(import|from|clear|clc|format|close)\b[^=]*", line):
            raise TableError(
                f"This file holds code as well as matrices: {line.strip()[:60]}",
                place,
                "Keep only matrices of plain numbers, as in A = [0 3; 0.5 0.8], or save the result as CSV.",
            )
