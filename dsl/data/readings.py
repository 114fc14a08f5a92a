"""What was made of a model's tables. It is kept, since a study or a report reads one model many times."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from ...tables.errors import Place
from ..inputs import Inputs
from ..ir.program import Program
from ..spec import Spec
from ..syntax import tree as s
from .calendar import Calendar, Timing
from .source import DataFile
from .values import Array


@dataclass(frozen=True)
class Reading:
    """`values` has an axis of steps, then one for each key. What the file lacks is NaN."""

    place: Place
    values: Array
    timing: Timing | None


@dataclass(frozen=True)
class _Kept:
    name: str
    reading: Reading
    options_used: frozenset[str]
    notes: list[list[str]]


_KEPT = WeakKeyDictionary[Inputs, dict[tuple[s.FromFile, Hashable], _Kept]]()


def read_once(spec: Spec, name: str, file: DataFile, terms: Hashable, read: Callable[[], Reading]) -> Reading:
    """`terms` is all else that `read` depends on. The file is left as if it had been read again."""
    known = _KEPT.setdefault(spec.inputs, {})
    if (key := (file.expr, terms)) not in known:
        known[key] = _Kept(name, read(), frozenset(file.used), [list(sheet.notes) for sheet in file.sheets])
    kept = known[key]
    file.used |= kept.options_used
    for sheet, notes in zip(file.sheets, kept.notes, strict=True):
        sheet.notes[:] = notes
    return kept.reading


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
    for (file, _), kept in list(_KEPT.get(program.spec.inputs, {}).items()):
        if file in files and (timing := kept.reading.timing) and timing.calendar:
            found.setdefault(timing.calendar, kept.name)
    return found
