"""Tables, as text for a terminal and as HTML."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from html import escape
from typing import Any

from .numbers import number_text

Rows = Sequence[Sequence[object]]


def cell_text(value: object) -> str:
    """A number in the usual format, or text with nothing in it that would steer a terminal."""
    if value is None or isinstance(value, float):
        return number_text(value)
    return "".join(letter if letter.isprintable() else " " for letter in str(value))


def text_table(columns: Sequence[str], rows: Rows, labels: int | None = None) -> str:
    """Columns of text go to the left and others to the right; or, if given, the first `labels` go left."""
    cells = [[cell_text(cell) for cell in row] for row in (columns, *rows)]
    formats = []
    for at in range(len(columns)):
        is_text = all(isinstance(row[at], str) for row in rows) if labels is None else at < labels
        formats.append(f"{'<' if is_text else '>'}{max(len(row[at]) for row in cells)}")
    return "\n".join("  ".join(map(format, row, formats)).rstrip() for row in cells)


def _escaped(value: object) -> str:
    return escape(cell_text(value))


def html_table(
    columns: Sequence[object], rows: Rows, caption: object = "", markup: Callable[[Any], str] = _escaped
) -> str:
    """A <table>. `markup` gives the HTML of a cell, a heading or the caption."""

    def line(tag: str, cells: Sequence[object]) -> str:
        return f"<tr>{''.join(f'<{tag}>{markup(cell)}</{tag}>' for cell in cells)}</tr>"

    heading = f"<caption>{markup(caption)}</caption>" if caption else ""
    body = "".join(line("td", row) for row in rows)
    return f"<table>{heading}<thead>{line('th', columns)}</thead><tbody>{body}</tbody></table>"
