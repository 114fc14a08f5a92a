"""The presentation tree: words and mathematics as they are set out, before they have a size or a format.

Brackets, symbols and signs are settled here, so a writer only spells each kind of node in its own format.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Literal

from .escaping import printable


@dataclass(frozen=True)
class Run:
    """Characters in one style. A `letter` is a one-letter symbol, and a `name` is an upright one."""

    text: str
    italic: bool = False
    bold: bool = False
    ink: str = "text"
    role: Literal["prose", "letter", "name", "number"] = "prose"


@dataclass(frozen=True)
class Gap:
    """Space, in ems. A long line may be broken at one that `breaks`, and then ends with its `sign`."""

    width: float
    breaks: bool = False
    sign: str = ""


@dataclass(frozen=True)
class Sign:
    """An operator or a mark of punctuation. The space around it, in ems, is for formats that add none."""

    text: str
    before: float = 0
    after: float = 0


@dataclass(frozen=True)
class Row:
    items: tuple[Math, ...]


@dataclass(frozen=True)
class Indexed:
    """A base with a subscript, a superscript or both."""

    base: Math
    below: Math | None = None
    above: Math | None = None


@dataclass(frozen=True)
class Frac:
    top: Math
    bottom: Math


@dataclass(frozen=True)
class Root:
    inner: Math


@dataclass(frozen=True)
class Fenced:
    inner: Math
    fences: Literal["()", "[]", "{}", "||", "⌊⌋"] = "()"


@dataclass(frozen=True)
class Applied:
    """A function and its arguments."""

    head: Math
    arguments: Fenced


@dataclass(frozen=True)
class BigOperator:
    """`sign` is 'Σ' or a word such as 'max'. `below` holds the lines of its lower limit."""

    sign: str
    body: Math
    below: tuple[Math, ...] = ()
    above: Math | None = None


@dataclass(frozen=True)
class Cases:
    """Pairs of a value and when it applies."""

    rows: tuple[tuple[Math, Math], ...]


@dataclass(frozen=True)
class Matrix:
    rows: tuple[tuple[Math, ...], ...]


@dataclass(frozen=True)
class Icon:
    """A small picture in a diagram's label: one of its named icons, or the number of a phase."""

    name: str


Math = Run | Gap | Sign | Row | Indexed | Frac | Root | Fenced | Applied | BigOperator | Cases | Matrix | Icon

SPACE, THIN, WIDE = Gap(0.25, True), Gap(0.14), Gap(1)
COMMA, INDEX_COMMA = Sign(",", after=0.25), Sign(",", after=0.08)
EQUALS = Sign("=", 0.22, 0.22)
DOTS = Run("…", role="letter")


def row(*items: Math) -> Math:
    """The items side by side. Rows among them are opened out."""
    flat = tuple(part for item in items for part in items_of(item))
    return flat[0] if len(flat) == 1 else Row(flat)


def items_of(math: Math) -> tuple[Math, ...]:
    return math.items if isinstance(math, Row) else (math,)


def joined(items: Iterable[Math], between: Math = COMMA) -> Math:
    return row(*[part for item in items for part in (between, item)][1:])


def infix(sign: str, space: float = 0.22) -> Sign:
    return Sign(sign, space, space)


def added(items: Iterable[Math]) -> Math:
    return joined(items, infix("+", 0.24))


def letter(text: str, bold: bool = False) -> Run:
    return Run(text, italic=not bold, bold=bold, role="letter")


def upright(name: str) -> Run:
    return Run(name, role="name")


def digits(text: str, bold: bool = False) -> Run:
    return Run(text, bold=bold, role="number")


def words(text: str, italic: bool = False, bold: bool = False, ink: str = "text") -> Math:
    """Text as typed, which may be broken between words. Spaces at its ends are dropped."""
    return joined((Run(word, italic, bold, ink) for word in printable(text).split(" ") if word), SPACE)


def between_spaces(text: str) -> Math:
    return row(SPACE, words(text), SPACE)


def edge(math: Math, end: Literal[0, -1]) -> Math:
    """The first or last thing on the baseline."""
    match math:
        case Row(items) if items:
            return edge(items[end], end)
        case Indexed(base):
            return edge(base, end)
        case Applied(head, arguments):
            return arguments if end else edge(head, end)
        case BigOperator(body=body) if end:
            return edge(body, end)
    return math


def spelled_out(math: Math) -> Iterator[Math]:
    """A row's items with signs, functions and big operators as runs and gaps, for formats that lack them."""
    for item in items_of(math):
        match item:
            case Sign(text, before, after):
                if before:
                    yield Gap(before)
                yield Run(text)
                if after:
                    yield Gap(after, breaks=True)
            case Applied(head, arguments):
                yield from spelled_out(row(head, arguments))
            case BigOperator(sign, body, below, above):
                limit = joined(below) if below else None
                yield Indexed(Run(sign), limit, above) if limit or above else Run(sign)
                yield THIN
                yield from spelled_out(body)
            case _:
                yield item


def with_prose_joined(items: Iterable[Math]) -> Iterator[Math]:
    """The items with each stretch of words and spaces as one run, for formats that break no lines."""

    def is_prose(item: Math) -> bool:
        return item == SPACE or (isinstance(item, Run) and item.role == "prose")

    for is_text, stretch in groupby(items, is_prose):
        if is_text:
            yield Run("".join(item.text if isinstance(item, Run) else " " for item in stretch))
        else:
            yield from stretch
