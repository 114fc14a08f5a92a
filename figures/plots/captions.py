"""The words on a plot: names with their units."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Sequence

from ...dsl.data.readings import calendars_of
from ...dsl.diagnostics import Source, Span
from ...dsl.ir.classes import Class
from ...dsl.ir.program import Program
from ...dsl.queries.declarations import dimensions_of
from ...dsl.spec import Spec, StepLength
from ...dsl.units import read_unit
from ...notation.numbers import SUPERSCRIPTS, number_text

_SIGNS = {"degC": "°C", "degF": "°F"}
# The mean width of a letter, in mm for each point of type size.
_LETTER_WIDTH = 0.195


def unit_powers(unit: str | None) -> list[tuple[str, str]]:
    """Each symbol with its power, those above the line first. A power of 1 is ''."""
    if not unit:
        return []
    powers = read_unit(unit, Span(Source("a unit", (unit,)), 1, 1, len(unit) + 1)).powers
    return [
        (_SIGNS.get(symbol, symbol), "" if power == 1 else str(power))
        for symbol, power in sorted(powers, key=lambda p: p[1] < 0)
    ]


def unit_text(unit: str | None) -> str:
    """'kg/m^2' as 'kg m⁻²'."""
    return "\u00a0".join(symbol + power.translate(SUPERSCRIPTS) for symbol, power in unit_powers(unit))


def with_unit(words: str, unit: str | None) -> str:
    shown = unit_text(unit)
    return f"{words} ({shown})" if shown else words


def spoken(name: str) -> str:
    """'net_return' as 'Net return'. A symbol such as 'f0' or 'pH' stays as it is."""
    words = name.replace("_", " ")
    is_word = len(first := words.split(" ")[0]) > 2 and first.isalpha() and first.islower()
    return words[0].upper() + words[1:] if is_word else name


def name_of(spec: Spec, one: Class) -> str:
    """What a model calls a stage, class, output or parameter, in words where it has them."""
    definition = spec.definitions.get(one.name)
    if definition is None:
        return one.label
    axes, levels = dimensions_of(spec, one.name), list(one.levels)
    if len(axes) == len(levels):
        levels = [
            level if level[0].isalpha() else f"{axis} {level}".strip()
            for axis, level in zip(axes, levels, strict=True)
        ]
    return ", ".join([definition.label or spoken(one.name), *levels])


def declared_unit(spec: Spec, one: Class) -> str | None:
    definition = spec.definitions.get(one.name)
    return definition.unit if definition else None


def quantity_of(spec: Spec, one: Class) -> str:
    """Its name in words, with its unit."""
    return with_unit(name_of(spec, one), declared_unit(spec, one))


def parameter_of(spec: Spec, one: Class) -> str:
    """'Emergence, g': the words and the symbol, unless the symbol only repeats some of the words."""
    definition = spec.definitions.get(one.name)
    if not (definition and definition.label):
        return one.label
    said = set(re.findall(r"\w{3,}", definition.label.casefold()))
    is_echo = said.issuperset(definition.name.casefold().split("_"))
    return name_of(spec, one) if is_echo else f"{definition.label}, {one.label}"


def scenario_of(spec: Spec, names: Sequence[str]) -> str:
    known = spec.scenarios
    return " + ".join((known[name].label if name in known else None) or name for name in names) or "Baseline"


def time_label(step: StepLength) -> str:
    """For an axis on which each step counts as `step.count`."""
    return "Step" if step.word == "step" else f"Time ({step.word}s)"


def year_before(program: Program) -> int:
    """The calendar year of step 0, where the model's own data make each step one such year; otherwise 0."""
    years = {calendar.step_of_year(0) for calendar in calendars_of(program)}
    is_yearly = program.spec.step in (StepLength(), StepLength(word="year"))
    return -(years.pop() or 0) if is_yearly and len(years) == 1 else 0


def timeline(programs: Sequence[Program]) -> tuple[int, str]:
    """The time of step 0 on an axis that these share, and its label."""
    first, *others = {year_before(program) for program in programs}
    return (first, "Year") if first and not others else (0, time_label(programs[0].spec.step))


def moment_of(program: Program, number: int) -> str:
    return f"Year {year + number}" if (year := year_before(program)) else moment(program.spec.step, number)


def moment(step: StepLength, number: int) -> str:
    return f"{step.word.capitalize()} {number_text(float(number * step.count))}"


def text_width(text: str, points: float = 8) -> float:
    """Roughly, in mm."""
    return max(map(len, text.split("\n"))) * points * _LETTER_WIDTH


def wrapped(text: str, width: float, points: float = 8) -> str:
    """Broken into lines of about equal length that fit `width` mm."""
    most = max(8, int(width / (points * _LETTER_WIDTH)))
    lines = textwrap.wrap(text, most)
    for letters in range(len(text) // max(len(lines), 1), most):
        even = textwrap.wrap(text, max(letters, 1), break_long_words=False)
        if len(even) == len(lines) and all(len(line) <= most for line in even):
            return "\n".join(even)
    return "\n".join(lines)
