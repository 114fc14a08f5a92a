"""How a file was read, as `check` shows it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from .rows import Integers

Topic = Literal["heading", "time", "values", "unit", "missing"]
_MOST_LISTED = 12


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def some_of(words: Iterable[str], most: int = _MOST_LISTED) -> str:
    """The words with commas between, cut short when they are many."""
    items = list(words)
    if len(items) > most:
        return f"{', '.join(items[: most - 1])} and {len(items) - most + 1:,} more"
    return ", ".join(items)


@dataclass
class Account:
    """Each row that holds anything is the heading, is left out for a reason, or is used."""

    facts: dict[Topic, str] = field(default_factory=dict)
    heading_rows: list[int] = field(default_factory=list)
    rows_used: int = 0
    rows_left_out: dict[str, Integers] = field(default_factory=dict)
    # Columns, and whatever else is not a whole row.
    parts_left_out: list[str] = field(default_factory=list)

    def leave_out(self, numbers: ArrayLike, reason: str) -> None:
        """`reason` completes '3 rows …'."""
        if len(given := np.atleast_1d(np.asarray(numbers, int))):
            self.rows_left_out[reason] = np.union1d(self.rows_left_out.get(reason, given[:0]), given)

    def set_heading(self, number: int | None) -> None:
        self.heading_rows = [] if number is None else [number]
        self.facts["heading"] = "none" if number is None else f"row {number}"

    @property
    def left_out(self) -> list[str]:
        rows = [
            f"{counted(len(numbers), 'row')} {reason} ({_ranges(numbers)})"
            for reason, numbers in self.rows_left_out.items()
        ]
        return [*rows, *self.parts_left_out]

    def lines(self) -> list[str]:
        pairs = [(topic.capitalize(), self.facts[topic]) for topic in get_args(Topic) if topic in self.facts]
        pairs.append(("Left out", "; ".join(self.left_out) or "nothing"))
        return [f"{title + ':':<10}{text}" for title, text in pairs]

    def to_dict(self) -> dict[str, Any]:
        return {topic: self.facts.get(topic) for topic in get_args(Topic)} | {
            "left_out": self.left_out,
            "heading_rows": self.heading_rows,
            "rows_used": self.rows_used,
            "rows_left_out": sum(map(len, self.rows_left_out.values())),
        }


def _ranges(numbers: Integers) -> str:
    breaks = np.flatnonzero(np.diff(numbers) > 1)
    firsts, lasts = numbers[[0, *(breaks[:3] + 1)]], numbers[[*breaks[:3], -1]]
    runs = [str(a) if a == b else f"{a}–{b}" for a, b in zip(firsts[:3], lasts[:3], strict=True)]
    more = ", …" if len(breaks) > 2 else ""
    return f"{'row' if len(numbers) == 1 else 'rows'} {', '.join(runs)}{more}"
