"""From text to a Spec: sorts the statements, then checks names and the shape of the life cycle."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from types import MappingProxyType

from .. import limits
from ..diagnostics import Findings, Source, Span, fault, suggest, too_large
from ..inputs import Inputs
from ..spec import DAYS_IN, PATCH, Axis, Spec, StepLength
from ..syntax import tree as s
from ..syntax.reader import read_statements
from ..syntax.slips import reserved_word
from ..syntax.tokens import RESERVED, Token, source_of, statements_of
from .axes import build_axis
from .lifecycle import check_life_cycle
from .names import check_names, warn_of_unused
from .salvage import further_faults

_ACTIONS = (s.Arrow, s.Assign, s.Remove, s.Round)


def resolve(text: str, name: str = "<model>", inputs: Inputs | None = None) -> Spec:
    findings = Findings()
    source = source_of(text, name)
    statements = read_statements(source, findings)
    unread = _names_on_unread_lines(source, findings)
    sorter = _Sorter(findings)
    spec = sorter.sort(statements, source, text, inputs or Inputs())
    check_names(spec, findings, unread | sorter.refused)
    check_life_cycle(spec, findings, unread | sorter.refused)
    if errors := [found for found in findings.in_order() if found.severity == "error"]:
        findings.extend(further_faults(spec, errors, unread | sorter.refused))
        findings.raise_errors()
    warn_of_unused(spec, findings)
    return replace(spec, warnings=findings.in_order())


def _names_on_unread_lines(source: Source, findings: Findings) -> set[str]:
    """A line that could not be read may have declared these, so their absence is no second fault."""
    broken = {found.span.line for found in findings.in_order() if found.span and found.severity == "error"}
    names: set[str] = set()
    indent = None
    for line in statements_of(source) if broken else ():
        tokens = [*line.tokens, *(token for row in line.rows for token in row)]
        if indent is not None and line.indent <= indent:
            indent = None
        if any(token.span.line in broken for token in tokens):
            indent = line.indent if indent is None else indent
        if indent is not None:
            names.update(token.text for token in tokens if token.kind == "NAME")
    return names


def run_length(setting: s.Setting) -> tuple[str, int]:
    """Whether `run 30 years` gives 'steps' or 'replicates', and how many."""
    name = "replicates" if setting.text.startswith(("replicate", "time")) else "steps"
    limit = limits.STEPS if name == "steps" else limits.REPLICATES
    if setting.count.denominator != 1 or setting.count < 1:
        raise fault(
            "E103", f"The number of {name} is a whole number from 1.", setting.span, "Write: run 30 steps"
        )
    if setting.count > limit:
        raise too_large(name, limit, setting.span, "Ask for fewer.")
    return name, int(setting.count)


def check_run_word(setting: s.Setting, step: StepLength) -> None:
    words = ["step", "replicate", *([step.word] if step.count == 1 else [])]
    if setting.text.removesuffix("s") not in words and setting.text not in words:
        message = f"The length of a run is counted in steps, not {setting.text}."
        days = DAYS_IN.get(setting.text.removesuffix("s"))
        steps = round(setting.count * days / DAYS_IN["year"] / step.years) if days and step.years else 30
        raise fault("E103", message, setting.span, f"Write: run {steps} steps")


class _Sorter:
    def __init__(self, findings: Findings) -> None:
        self.findings = findings
        self.refused: set[str] = set()
        self.places: dict[str, Span] = {}
        self.axes: dict[str, Axis] = {}
        self.definitions: dict[str, s.Definition] = {}
        self.homes: dict[str, int] = {}
        self.phases: list[s.Phase] = []
        self.loose: list[s.Statement] = []
        self.scenarios: dict[str, s.Scenario] = {}
        self.expectations: list[s.Expectation] = []
        self.settings: dict[str, s.Setting] = {}
        self.space: s.SpaceDeclaration | None = None
        self.fields: s.FieldsDeclaration | None = None

    def sort(
        self,
        statements: list[s.Statement],
        source: Source,
        text: str,
        inputs: Inputs,
    ) -> Spec:
        for statement in statements:
            included = [statement]
            if isinstance(statement, s.Include):
                from ..data.reader import included_statements

                included = included_statements(statement, inputs, self.findings, statements)
            for own in included:
                with self.findings.catching():
                    self._take(own)
        self._finish_phases()
        self._check_schedules()
        step, lengths = self._step(), dict[str, int]()
        for setting in self.settings.values():
            if setting.name == "run":
                with self.findings.catching():
                    check_run_word(setting, step)
                    lengths.update([run_length(setting)])
        return Spec(
            source=source,
            text=text,
            inputs=inputs,
            title=self.settings["title"].text if "title" in self.settings else None,
            step=step,
            steps=lengths.get("steps"),
            replicates=lengths.get("replicates"),
            axes=MappingProxyType(self.axes),
            definitions=MappingProxyType(self.definitions),
            homes=MappingProxyType(self.homes),
            phases=tuple(self.phases),
            space=self.space,
            fields=self.fields,
            scenarios=MappingProxyType(self.scenarios),
            expectations=tuple(self.expectations),
        )

    def _once(self, key: str, shown: str, span: Span) -> None:
        if key in self.places:
            message = f"{shown} is already declared, on line {self.places[key].line}."
            raise fault("E202", message, span, "Remove one of them, or choose another name.")
        self.places[key] = span

    def _declare(self, name: str, span: Span) -> None:
        if name in RESERVED:
            raise reserved_word(Token("NAME", name, span))
        self._once(name, f"'{name}'", span)

    def _take(self, statement: s.Statement) -> None:
        match statement:
            case s.Setting(name="caution"):
                self.findings.add("W602", statement.text, statement.span)
            case s.Setting():
                key = run_length(statement)[0] if statement.name == "run" else statement.name
                self._once(
                    f"the {key}", f"The {'number of ' * (statement.name == 'run')}{key}", statement.span
                )
                self.settings[key] = statement
            case s.AxisDeclaration():
                self._axis(statement)
            case s.Definition():
                self._define(statement)
            case s.Phase():
                self._phase(statement)
            case s.Scenario():
                self._once(f"scenario {statement.name}", f"The scenario '{statement.name}'", statement.span)
                self.scenarios[statement.name] = statement
            case s.Expectation():
                self.expectations.append(statement)
            case s.SpaceDeclaration():
                self._once("the space", "The space", statement.span)
                self.space = statement
                if statement.kind == "patches":
                    self._axis(s.AxisDeclaration(statement.span, "factor", PATCH, statement.size))
            case s.FieldsDeclaration():
                self._once("the fields", "The layout of fields", statement.span)
                self.fields = statement
            case _:
                self.loose.append(statement)

    def _axis(self, declaration: s.AxisDeclaration) -> None:
        self._declare(declaration.name, declaration.span)
        written = {declaration.name, *(name.name for name in s.names_in(declaration))}
        self.refused |= written
        self.axes[declaration.name] = build_axis(declaration)
        self.refused -= written

    def _define(self, definition: s.Definition) -> None:
        name = definition.name
        if definition.kind == "change":
            self.refused.add(name)
            mend = f"Write 'parameter {name} = …' or 'let {name} = …', or indent it under a scenario."
            if isinstance(definition.value, s.FromFile):
                mend = f"Write 'data {name} from …'."
            elif self.phases:
                mend += f" To change a state, write 'set {name} = …'."
            raise fault("E110", f"This line does not say what '{name}' is.", definition.span, mend)
        if definition.kind == "schedule":
            self._once(f"schedule {name}", f"The schedule of '{name}'", definition.span)
        else:
            self._declare(name, definition.span)
        if name in self.definitions:
            raise fault(
                "E202", f"'{name}' is already declared.", definition.span, "Only a factor has a schedule."
            )
        self.definitions[name] = definition
        if definition.value is None and definition.kind not in ("stage", "state"):
            sign = "~ normal(0, 1)" if definition.kind == "random" else "= …"
            raise fault(
                "E103", f"'{name}' has no value.", definition.span, f"Write: {definition.kind} {name} {sign}"
            )
        for clause, kind, word in (
            ("range", "parameter", "in"),
            ("by", "output", "by"),
            ("where", "coupling", "where"),
        ):
            if (given := getattr(definition, clause)) and definition.kind != kind:
                raise fault(
                    "E103",
                    f"'{word}' belongs to {'an' if kind == 'output' else 'a'} {kind} only.",
                    given.span,
                    "Remove it.",
                )

    def _phase(self, phase: s.Phase) -> None:
        with self.findings.catching():
            if not phase.name:
                raise fault("E103", "This phase has no name.", phase.span, "Write: phase spring:")
            if phase.each and phase.name == phase.each.name and f"phase {phase.name}" in self.places:
                # It has no name of its own, but its random draws and its results need one.
                phase = replace(phase, name=f"{phase.name}_{len(self.phases) + 1}")
            self._once(f"phase {phase.name}", f"The phase '{phase.name}'", phase.span)
        for statement in phase.body:
            with self.findings.catching():
                if isinstance(statement, s.Definition):
                    self._define(statement)
                    self.homes[statement.name] = len(self.phases)
                elif not isinstance(statement, _ACTIONS):
                    mend = "Start it at the left margin."
                    raise fault("E110", "This statement cannot stand inside a phase.", statement.span, mend)
        self._add_phase(phase)

    def _add_phase(self, phase: s.Phase) -> None:
        for statement in phase.body:
            if isinstance(statement, s.Remove) and statement.report:
                with self.findings.catching():
                    self._declare(statement.report.name, statement.report.span)
                    report = s.Definition(statement.report.span, "removed", statement.report.name)
                    self.definitions[report.name], self.homes[report.name] = report, len(self.phases)
        self.phases.append(phase)

    def _finish_phases(self) -> None:
        if self.loose and self.phases:
            for statement in self.loose:
                message = "This line is outside every phase, in a model that has phases."
                self.findings.add(
                    "E110", message, statement.span, "Indent it under the phase in which it happens."
                )
        if self.loose:
            self._add_phase(s.Phase(self.loose[0].span, "", body=tuple(self.loose)))

    def _check_schedules(self) -> None:
        factors = [name for name, axis in self.axes.items() if axis.kind == "factor"]
        for name, definition in self.definitions.items():
            if definition.kind == "schedule" and name not in factors and name not in self.refused:
                mend = suggest(name, factors, f"Declare its levels first: factor {name} = wheat, legume")
                self.findings.add(
                    "E204", f"'{name}' is not a factor, so it has no schedule.", definition.span, mend
                )

    def _step(self) -> StepLength:
        if (setting := self.settings.get("step")) is None:
            return StepLength()
        if setting.count <= 0:
            self.findings.add("E103", "A step is longer than nothing.", setting.span, "Write: step 2 weeks")
        singular = setting.text.removesuffix("s")
        known = singular in DAYS_IN or setting.count != 1
        return StepLength(setting.count or Fraction(1), singular if known else setting.text)
