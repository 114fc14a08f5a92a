"""What was made of a model's files. It is kept, since a study or a report reads one model many times."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from ...tables.account import Account
from ...tables.errors import Place
from ..inputs import Inputs
from ..ir.program import Program
from ..syntax import tree as s
from .calendar import Calendar, Timing
from .source import DataFile, opened

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Reading(Generic[T]):
    """What one line of a model took from one file. A table that is itself the model has no `expr`."""

    name: str
    place: Place
    account: Account
    result: T
    expr: s.FromFile | None = None
    notes: tuple[str, ...] = ()
    timing: Timing | None = None

    @property
    def states_first_year(self) -> bool:
        return self.expr is not None and bool(
            re.search("[0-9]{4}", dict(self.expr.options).get("starting", ""))
        )

    def lines(self) -> list[str]:
        purpose = f", for {self.name}" if self.name else ""
        return [f"{self.place}{purpose}", *(f"  {line}" for line in self.account.lines())]

    def to_dict(self) -> dict[str, Any]:
        return {
            "file": self.place.file,
            "sheet": self.place.sheet,
            "name": self.name or None,
            **self.account.to_dict(),
        }


def read_once(
    inputs: Inputs,
    name: str,
    expr: s.FromFile,
    words: Collection[str],
    terms: Hashable,
    read: Callable[[DataFile], tuple[T, Timing | None]],
) -> Reading[T]:
    """`words` are the options that apply, and `terms` all else that `read` depends on."""
    if (expr, terms) not in inputs.readings:
        with opened(expr, inputs, words) as file:
            result, timing = read(file)
        sheet = max(file.sheets, key=lambda each: each.account.rows_used)
        if others := [each.place.sheet or "" for each in file.sheets if each is not sheet]:
            sheet.account.parts_left_out.append(f"the other sheets ({', '.join(others)})")
        notes = tuple(note for each in file.sheets for note in each.notes)
        inputs.readings[expr, terms] = Reading(name, sheet.place, sheet.account, result, expr, notes, timing)
    found: Reading[T] = inputs.readings[expr, terms]
    return found


def readings_of(inputs: Inputs) -> list[Reading[Any]]:
    """Each distinct reading so far, in any scenario."""
    return list({tuple(own.lines()): own for own in list(inputs.readings.values())}.values())


def calendars_of(program: Program) -> dict[Calendar, str]:
    """When step 1 is by each of the model's dated or yearly data, with the first name that says so."""
    files: set[s.Syntax] = set()
    for latest in program.spec.of_kind("data", "schedule"):
        layer: s.Definition | None = latest
        while layer:
            files.update(s.walk(layer.value))
            is_partial = layer.only or any(own.name == layer.name for own in s.names_in(layer.value))
            layer = layer.previous if is_partial else None
    found: dict[Calendar, str] = {}
    for reading in list(program.spec.inputs.readings.values()):
        if reading.expr in files and reading.timing and reading.timing.calendar:
            found.setdefault(reading.timing.calendar, reading.name)
    return found
