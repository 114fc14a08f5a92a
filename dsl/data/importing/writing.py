"""What the text of every imported model is made with."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Sequence

from ...diagnostics import printable
from ..spelling import string_of

START = 10
_WIDTH = 110

# Lines that stand together, with an empty line after them.
Section = list[str]


def model_text(title: str, origin: str, cautions: Sequence[str], body: Sequence[Section]) -> str:
    warnings = [f"caution {string_of(caution)}" for caution in cautions]
    if warnings:
        warnings.insert(0, "# These are repeated with every result. Delete each once you have checked it.")
    sections = [comment(origin), [f"model {string_of(title)}"], warnings, *body]
    return "\n\n".join("\n".join(section) for section in sections if section) + "\n"


def comment(text: str) -> Section:
    return [f"# {line}" for line in textwrap.wrap(printable(text), _WIDTH)]


def aligned(rows: Iterable[Sequence[str]], between: str = " ") -> Section:
    cells = list(rows)
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [between.join(map(str.ljust, row, widths)).rstrip() for row in cells]


def stage_lines(names: Sequence[str], labels: Sequence[str], source: str) -> Section:
    """A label that only repeats the name, or is empty, is left out."""
    rows = (
        [f"stage {name}", f"= {START}", "" if label in (name, "") else string_of(label)]
        for name, label in zip(names, labels, strict=True)
    )
    return [f"# {source} gives no start, so each stage starts with {START}.", *aligned(rows)]


def arrow_lines(stages: Sequence[str], rates: dict[tuple[str, str, str], str]) -> list[Section]:
    """`rates` is by source, sign and target."""
    surviving = {source for source, sign, _ in rates if sign == "->"}
    sections = []
    for wanted, heading in (("->", "# Survival and growth"), ("=>", "# Reproduction")):
        rows = [[*arrow, f": {rate}"] for arrow, rate in rates.items() if arrow[1] == wanted]
        if wanted == "->":
            rows += [[stage, "->", "dead", ""] for stage in stages if stage not in surviving]
        sections.append([heading, *aligned(rows)] if rows else [])
    return sections


def rate_name(source: str, sign: str, target: str) -> str:
    if sign == "=>":
        return f"{target}_per_{source}"
    return f"{source}_stay" if source == target else f"{source}_to_{target}"
