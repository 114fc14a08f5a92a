"""How the unit of each name was read or inferred, for `check`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from ...dsl import units
from ...dsl.ir.program import Program


@dataclass(frozen=True)
class UnitReading:
    """`line` is that of the declaration, or of the use that implies the unit. `words` gives the meaning of
    each word in it.
    """

    name: str
    unit: str | None
    source: Literal["declared", "inferred", "unknown"]
    line: int
    words: dict[str, str]

    def __str__(self) -> str:
        if self.unit is None:
            return "no unit, and its uses imply none"
        if self.source == "inferred":
            return f"{{{self.unit}}}, inferred from line {self.line}"
        said = [f"{word} is {own}" for word, own in self.words.items() if own not in (word, f"1 {word}")]
        return f"{{{self.unit}}}: {'; '.join(said)}" if said else f"{{{self.unit}}}"


def unit_readings(program: Program) -> tuple[UnitReading, ...]:
    """Every declared unit, and every parameter that lacks one. A model that declares none has no readings."""
    readings = []
    for name, definition in program.spec.definitions.items():
        span, named = definition.span, program.definitions.get(name)
        if definition.unit is not None:
            unit = units.read_unit(definition.unit, span)
            readings.append(UnitReading(name, definition.unit, "declared", span.line, _words(unit)))
        elif name in program.inferred_units:
            unit, use = program.inferred_units[name]
            readings.append(UnitReading(name, str(unit), "inferred", use.line, _words(unit)))
        elif named and name in dict(named.unit.hidden or ()):
            readings.append(UnitReading(name, None, "unknown", span.line, {}))
    return tuple(readings) if any(reading.source == "declared" for reading in readings) else ()


def _words(unit: units.Unit) -> dict[str, str]:
    return {word: units.meaning(word) for word, _ in unit.powers}
