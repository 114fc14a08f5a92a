"""What the parts of a report are made of, and each as HTML."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape

from ...notation.numbers import figure_text
from ..equations import document
from ..equations.document import Block, Prose, Table, in_html


@dataclass(frozen=True)
class Picture:
    svg: str
    caption: str


@dataclass(frozen=True)
class Remarks:
    sentences: Sequence[str]


@dataclass(frozen=True)
class Missing:
    """Something that could not be worked out, and why."""

    what: str
    reason: str

    def __str__(self) -> str:
        return f"{self.what} could not be worked out.\n{self.reason}"


Piece = Block | Picture | Remarks | Missing


@dataclass
class Part:
    """`findings` go to the head of the page. `shortcuts` say where less was done than the model asks."""

    anchor: str
    title: str
    pieces: list[Piece] = field(default_factory=list)
    findings: list[tuple[str, str, str]] = field(default_factory=list)
    shortcuts: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def shown(value: object, digits: int = 5) -> str:
    if value is None:
        return "–"
    return figure_text(value, digits) if isinstance(value, float) else str(value)


def table(caption: str, columns: Sequence[str], rows: Sequence[Sequence[object]]) -> Table:
    """Cells are numbers, text or prose. A column with nothing in it is left out."""

    def cell(value: object) -> Prose:
        return value if isinstance(value, list) else [shown(value)]

    kept = [at for at in range(len(columns)) if any(row[at] not in (None, "") for row in rows)]
    return Table([caption], [[columns[at]] for at in kept], [[cell(row[at]) for at in kept] for row in rows])


def piece_html(piece: Piece) -> str:
    match piece:
        case Picture():
            return f"<figure>{piece.svg}<figcaption>{in_html([piece.caption])}</figcaption></figure>"
        case Remarks():
            items = "".join(f"<li>{in_html([sentence])}</li>" for sentence in dict.fromkeys(piece.sentences))
            return f'<ul class="remarks">{items}</ul>' if items else ""
        case Missing():
            what, reason = escape(piece.what), escape(piece.reason)
            return f'<div class="missing"><p>{what} could not be worked out.</p><pre>{reason}</pre></div>'
    return "" if isinstance(piece, Table) and not piece.rows else document.html([piece])
