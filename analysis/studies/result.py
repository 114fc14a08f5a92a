"""What the results of all studies share: a record of what made them, notes, JSON, tables and text."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from os import PathLike, fspath
from typing import Any, NamedTuple

from ...dsl.diagnostics import Diagnostic, printable
from ...dsl.spec import Spec
from ...engine.provenance import provenance, save_json, save_table
from ...notation.numbers import number_text
from ...notation.tables import html_table, text_table
from ..core import tolerances as tol
from ..findings import plain

Table = tuple[list[str], list[list[object]]]
Interval = tuple[float, float]
_WIDTH = 100


class Section(NamedTuple):
    """A sentence or heading, and perhaps a table under it."""

    heading: str
    columns: Sequence[str] = ()
    rows: Sequence[Sequence[object]] = ()


@dataclass(frozen=True)
class Figure:
    """Text that a table aligns as it does numbers."""

    text: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True, eq=False)
class Record:
    """How a study was made. `steps` is None when nothing was simulated, and `seed` when nothing was drawn."""

    spec: Spec
    steps: int | None
    replicates: int
    seed: int | None
    backend: str
    demographic: bool
    units: Mapping[str, str | None]
    notes: tuple[str, ...]
    warnings: tuple[Diagnostic, ...]

    def to_dict(self) -> dict[str, Any]:
        own = ("steps", "replicates", "seed", "backend", "demographic", "units", "notes")
        return provenance(self.spec) | {name: plain(getattr(self, name)) for name in own}

    def titled(self, output: str) -> str:
        unit = self.units.get(output)
        return f"{output} {{{unit}}}" if unit else output

    @property
    def runs(self) -> str:
        """A clause for a heading: ' (15 steps, 100 replicates)'."""
        counts = [] if self.steps is None else [counted(self.steps, "step")]
        if self.replicates > 1:
            counts.append(f"{self.replicates} replicates")
        return f" ({', '.join(counts)})" if counts else ""


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    _record: Record

    @property
    def _spec(self) -> Spec:
        return self._record.spec

    @property
    def notes(self) -> tuple[str, ...]:
        return self._record.notes

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        return self._record.warnings

    @property
    def seed(self) -> int | None:
        return self._record.seed

    def table(self) -> Table:
        """Tidy columns and rows."""
        raise NotImplementedError

    def _sections(self) -> list[Section]:
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        warnings = [warning.to_dict() for warning in self.warnings]
        own = {item.name.rstrip("_"): plain(getattr(self, item.name)) for item in fields(self)[1:]}
        return {**self._record.to_dict(), **own, "warnings": warnings}

    def save(self, path: str | PathLike[str]) -> None:
        """As tidy CSV, TSV or xlsx, or as JSON, by the ending, with a record of what made it."""
        if fspath(path).lower().endswith(".json"):
            save_json(self._record.spec, path, self.to_dict())
        else:
            save_table(self._record.spec, path, *self.table(), self._record.to_dict())

    def __repr__(self) -> str:
        blocks = [
            printable(heading) + (f"\n\n{text_table(columns, rows)}" if columns else "")
            for heading, columns, rows in self._sections()
        ]
        notes = [
            textwrap.fill(printable(note), _WIDTH, initial_indent="- ", subsequent_indent="  ")
            for note in self.notes
        ]
        if notes:
            blocks.append("\n".join(["Notes", *notes]))
        return "\n\n".join(blocks)

    def _repr_html_(self) -> str:
        blocks = [
            html_table(columns, rows, heading) if columns else f"<p>{html.escape(heading)}</p>"
            for heading, columns, rows in self._sections()
        ]
        notes = "".join(f"<li>{html.escape(note)}</li>" for note in self.notes)
        return "".join(blocks) + (f"<ul>{notes}</ul>" if notes else "")


def with_margin(value: float | None, interval: Sequence[float] | None) -> str:
    """'12.3 ± 0.4', where the interval is known and has some width. A lopsided one is given by its ends."""
    half = (interval[1] - interval[0]) / 2 if interval is not None else 0.0
    if value is not None and interval is not None and half > 0:
        low, high = interval
        if abs((low + high) / 2 - value) > 0.05 * half + tol.NEGLIGIBLE * abs(value):
            return f"{number_text(value)} ({number_text(low, 2)} to {number_text(high, 2)})"
    return f"{number_text(value)} ± {number_text(float(f'{half:.2g}'))}" if half > 0 else number_text(value)


def counted(count: int, noun: str) -> str:
    """'1 step' or '15 steps'."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def distinct_columns(names: Sequence[str], fixed: Sequence[str]) -> list[str]:
    """Users' names as headings, beside those that a table always has."""
    return [f"{name}_parameter" if name in fixed else name for name in names]
