"""`check`: the faults of every scenario, what the algebra finds, and each stage's fate in words."""

from __future__ import annotations

import html
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from ...dsl.diagnostics import Diagnostic, Findings, ModelError, listed, printable
from ...dsl.elaborate.passes import elaborate
from ...dsl.ir.evaluator import evaluate
from ...dsl.ir.program import ROUNDING, Flow, Options, PhaseStep, Program
from ...dsl.resolve.scenarios import configure
from ...dsl.scalar.range_checks import range_warnings
from ...dsl.spec import Spec
from ...dsl.syntax import tree as s
from ...engine.job import plan
from ...engine.stepping import check_setup
from ...notation.numbers import number_text
from ..symbolic.budget import Budget, OutOfTime

_ALGEBRA_SECONDS = 3.0
_CLASSES_SHOWN = 30


@dataclass(frozen=True, repr=False)
class Checkup:
    """`fates` has, for each class of each stage, the phases in which something happens to it."""

    name: str
    diagnostics: tuple[Diagnostic, ...]
    fates: dict[str, list[dict[str, str]]]
    notes: tuple[str, ...]

    @property
    def ok(self) -> bool:
        return not any(found.severity == "error" for found in self.diagnostics)

    def to_dict(self) -> dict[str, Any]:
        diagnostics = [found.to_dict() for found in self.diagnostics]
        return {"ok": self.ok, "diagnostics": diagnostics, "fates": self.fates, "notes": list(self.notes)}

    def __repr__(self) -> str:
        errors = sum(found.severity == "error" for found in self.diagnostics)
        counts = [(errors, "error"), (len(self.diagnostics) - errors, "warning")]
        found = [f"{count} {word}{'s' * (count > 1)}" for count, word in counts if count]
        lines = [f"{self.name}: {listed(found) or 'no faults found'}.", *self.notes, ""]
        for label, fates in list(self.fates.items())[:_CLASSES_SHOWN]:
            width = max(len(fate["phase"]) for fate in fates)
            lines += [
                label,
                *(f"  {fate['phase']:<{width}}{'  ' * bool(width)}{fate['fate']}" for fate in fates),
            ]
        if len(self.fates) > _CLASSES_SHOWN:
            lines.append(f"... and {len(self.fates) - _CLASSES_SHOWN} more, which --json lists.")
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
    doubted = {
        found.span.line for found in findings.in_order() if found.span and found.code in ("W301", "W302")
    }
    algebra: list[Diagnostic] = []

    def check_ranges() -> None:
        for name, variant in variants.items():
            try:
                algebra.extend(
                    _in_scenario(name, range_warnings(elaborate(variant, Options(chance=False, space=False))))
                )
            except ModelError:
                continue

    try:
        Budget(_ALGEBRA_SECONDS).run(check_ranges)
    except OutOfTime:
        notes.append(
            "The model is large, so not every rate was checked over its ranges. Runs check them all."
        )
    findings.extend(found for found in list(algebra) if found.span and found.span.line not in doubted)
    return Checkup(spec.source.name, findings.in_order(), _fates(program), tuple(notes))


def _changes_space(spec: Spec, variant: Spec) -> bool:
    return (variant.space, variant.fields, variant.of_kind("coupling")) != (
        spec.space,
        spec.fields,
        spec.of_kind("coupling"),
    )


def _in_scenario(name: str, diagnostics: Iterable[Diagnostic]) -> Iterator[Diagnostic]:
    for found in diagnostics:
        yield replace(found, message=f"{found.message} This is in the scenario '{name}'.") if name else found


def _fates(program: Program) -> dict[str, list[dict[str, str]]]:
    fates: dict[str, list[dict[str, str]]] = {
        stock.label: [] for stock in program.stocks if not stock.is_memory
    }
    fixed = [flow for phase in program.phases for flow in phase.flows if flow.share.is_fixed]
    values = dict(
        zip(
            (flow.share for flow in fixed),
            evaluate([flow.share for flow in fixed], program.values),
            strict=True,
        )
    )
    for phase in program.phases:
        leaving: dict[str, list[Flow]] = {label: [] for label in phase.with_fate}
        for flow in phase.flows:
            leaving.setdefault(flow.source, []).append(flow)
        for label, flows in leaving.items():
            if label in fates:
                fates[label].append({"phase": phase.name, "fate": _fate(phase, label, flows, values)})
    return fates


def _fate(phase: PhaseStep, label: str, flows: list[Flow], values: dict[Any, float]) -> str:
    def amount(flow: Flow, scale: int = 1, sign: str = "") -> str:
        assert flow.arrow.rate is not None
        return (
            f"{number_text(scale * values[flow.share], 4)}{sign}"
            if flow.share in values
            else f"[{flow.arrow.rate.span.text}]"
        )

    real = [flow for flow in flows if not flow.share.equals(0)]
    births = {
        flow.arrow if flow.arrow.inheriting else id(flow): flow for flow in real if flow.arrow.is_reproduction
    }
    parts = [
        f"each makes {amount(flow)} {flow.arrow.target.name if flow.arrow.inheriting else flow.target}"
        for flow in births.values()
    ]
    moves = [flow for flow in real if not flow.arrow.is_reproduction]
    for flow in moves:
        verb = {label: "stay", s.DEAD: "die", s.OUTSIDE: "leave"}.get(flow.target, f"become {flow.target}")
        parts.append(
            f"{amount(flow, 100, '%')} {verb}" + (f" (via {flow.arrow.via.name})" if flow.arrow.via else "")
        )
    if label not in phase.with_fate:
        parts.append("all wait")
    elif not moves:
        parts.append("all die")
    elif all(flow.share in values for flow in moves):
        dying = 1 - sum(values[flow.share] for flow in moves)
        parts += [f"{number_text(100 * dying, 4)}% die"] if dying > ROUNDING else []
    elif not any(
        flow.target == s.DEAD or (flow.arrow.rate and flow.arrow.rate.span.text == s.REST) for flow in moves
    ):
        parts.append("any others die")
    return "; ".join(parts) + (f" (when {phase.phase.when.span.text})" if phase.phase.when else "")
