"""`check`: the faults of every scenario, what the algebra finds, and each stage's fate in words."""

from __future__ import annotations

import html
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any

from ...dsl.data.readings import Reading, readings_of
from ...dsl.diagnostics import Diagnostic, Findings, ModelError, listed, printable, unsilenced
from ...dsl.elaborate.passes import elaborate
from ...dsl.ir.program import Options
from ...dsl.resolve.scenarios import configure
from ...dsl.scalar.expand import can_expand, expand
from ...dsl.scalar.range_checks import range_warnings
from ...dsl.spec import Spec
from ...engine.job import plan
from ...engine.stepping import check_setup
from ..symbolic.budget import Budget, OutOfTime
from .fates import fates_of
from .unit_readings import UnitReading, unit_readings

_ALGEBRA_SECONDS = 3.0
_CLASSES_SHOWN = 30
# A line that has one of these gets no second warning about its ranges.
_OVER_ONE = ("W301", "W302")
_MOST_NODES_FOR_RANGES = 50_000


@dataclass(frozen=True, repr=False)
class Checkup:
    """`fates` has, for each class of each stage, the phases in which something happens to it."""

    name: str
    diagnostics: tuple[Diagnostic, ...]
    fates: dict[str, list[dict[str, str]]]
    notes: tuple[str, ...]
    files: tuple[Reading[Any], ...] = ()
    units: tuple[UnitReading, ...] = ()

    @property
    def ok(self) -> bool:
        return not any(found.severity == "error" for found in self.diagnostics)

    def to_dict(self) -> dict[str, Any]:
        diagnostics = [found.to_dict() for found in self.diagnostics]
        found = {"ok": self.ok, "diagnostics": diagnostics, "fates": self.fates, "notes": list(self.notes)}
        files = [reading.to_dict() for reading in self.files]
        return found | {"files": files, "units": [asdict(reading) for reading in self.units]}

    def __repr__(self) -> str:
        errors = sum(found.severity == "error" for found in self.diagnostics)
        counts = [(errors, "error"), (len(self.diagnostics) - errors, "warning")]
        found = [f"{count} {word}{'s' * (count > 1)}" for count, word in counts if count]
        lines = [f"{self.name}: {listed(found) or 'no faults found'}.", *self.notes, ""]
        for reading in self.files:
            lines += [*reading.lines(), ""]
        for label, fates in list(self.fates.items())[:_CLASSES_SHOWN]:
            width = max(len(fate["phase"]) for fate in fates)
            lines += [
                label,
                *(f"  {fate['phase']:<{width}}{'  ' * bool(width)}{fate['fate']}" for fate in fates),
            ]
        if len(self.fates) > _CLASSES_SHOWN:
            lines.append(f"... and {len(self.fates) - _CLASSES_SHOWN} more, which --json lists.")
        if self.units:
            width = max(len(reading.name) for reading in self.units)
            lines += ["", "Units", *(f"  {reading.name:<{width}}  {reading}" for reading in self.units)]
        return "\n".join(map(printable, lines))

    def _repr_html_(self) -> str:
        text = "\n\n".join([*map(str, self.diagnostics), repr(self)])
        return f"<pre>{html.escape(text)}</pre>"


def check_up(spec: Spec) -> Checkup:
    program, findings, notes = elaborate(spec), Findings(), list[str]()
    variants: dict[str, Spec] = {}
    for name in ["", *(() if spec.applied or spec.changes else spec.scenarios)]:
        try:
            variant = configure(spec, [name] if name else [])
            findings.extend(_in_scenario(name, elaborate(variant).warnings))
            if variant.space is not None and (not name or _changes_space(spec, variant)):
                check_setup(plan(elaborate(variant), steps=0, replicates=1, seed=0))
            variants[name] = variant
        except ModelError as error:
            findings.extend(_in_scenario(name, error.diagnostics))
    doubted = {found.span.line for found in findings.in_order() if found.span and found.code in _OVER_ONE}
    algebra: list[Diagnostic] = []

    def check_ranges() -> bool:
        """Whether every scenario was small enough."""
        is_whole = True
        for name, variant in variants.items():
            with suppress(ModelError):
                held = elaborate(variant, Options(chance=False, space=False))
                if can_expand(held, _MOST_NODES_FOR_RANGES):
                    algebra.extend(_in_scenario(name, range_warnings(expand(held))))
                else:
                    is_whole = False
        return is_whole

    is_checked = False
    with suppress(OutOfTime):
        is_checked = Budget(_ALGEBRA_SECONDS).run(check_ranges)
    if not is_checked:
        notes.append(
            "The model is large, so not every rate was checked over its ranges. Runs check them all."
        )
    findings.extend(
        found
        for found in unsilenced(list(algebra))
        if found.span and found.span.line not in doubted and not any(map(found.span.allows, _OVER_ONE))
    )
    return Checkup(
        spec.source.name,
        findings.in_order(),
        fates_of(program),
        tuple(notes),
        tuple(readings_of(spec.inputs)),
        unit_readings(program),
    )


def _changes_space(spec: Spec, variant: Spec) -> bool:
    return (variant.space, variant.fields, variant.of_kind("coupling")) != (
        spec.space,
        spec.fields,
        spec.of_kind("coupling"),
    )


def _in_scenario(name: str, diagnostics: Iterable[Diagnostic]) -> Iterator[Diagnostic]:
    for found in diagnostics:
        yield replace(found, message=f"{found.message} This is in the scenario '{name}'.") if name else found
