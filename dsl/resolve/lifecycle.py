"""Checks on the shape of the life cycle that need no numbers: the ends of arrows, fates and reach."""

from __future__ import annotations

from collections.abc import Collection

from ..diagnostics import Findings, Span
from ..spec import Spec
from ..syntax import tree as s


def check_life_cycle(spec: Spec, findings: Findings, excused: Collection[str]) -> None:
    stages = spec.of_kind("stage")
    had_faults = any(found.severity == "error" for found in findings.in_order())
    if not stages and not had_faults:
        mend = "Declare one, and give it a fate: 'stage seeds = 100', then 'seeds -> seeds : 0.5'."
        findings.add("E207", "This model has no stages.", Span(spec.source, 1, 1, 2), mend)
    arrows = [arrow for phase in spec.phases for arrow in phase.arrows]
    for phase in spec.phases:
        for statement in phase.body:
            _check_statement(spec, statement, findings)
    with_fate = {arrow.source.name for arrow in arrows if not arrow.is_reproduction}
    misspelt_source = any(arrow.source.name not in (*spec.definitions, s.OUTSIDE) for arrow in arrows[:2000])
    for stage in stages:
        if stage.name not in with_fate and stage.name not in excused and not misspelt_source:
            findings.add(
                "E301", f"Nothing says what becomes of '{stage.name}'.", stage.span, fate_mend(stage.name)
            )
    if not had_faults:
        _warn_of_unreached(spec, arrows, findings)


def fate_mend(label: str) -> str:
    return f"Write '{label} -> dead' if it dies, or '{label} -> {label} : survival' if some of it stays."


def _check_statement(spec: Spec, statement: s.Statement, findings: Findings) -> None:
    def require(name: s.Name, kind: str, mend: str) -> None:
        found = spec.kind_of(name.name)
        if found not in (kind, None) or name.name in (s.DEAD, s.OUTSIDE, s.REST):
            findings.add("E204", f"'{name.name}' is not a {kind}.", name.span, mend)

    match statement:
        case s.Arrow(source=source, target=target):
            for end, word in ((source, s.OUTSIDE), (target, s.DEAD)):
                if end.name != word and not (end is target and end.name == s.OUTSIDE):
                    require(end, "stage", "An arrow runs from a stage or 'outside', to a stage or 'dead'.")
            if statement.via:
                require(statement.via, "coupling", "Declare one: coupling wind = gaussian(3)")
            if problem := _arrow_problem(statement):
                findings.add("E305", problem[0], statement.span, problem[1])
        case s.Assign():
            require(statement.target, "state", "'set' changes a state. A stage changes through arrows.")
        case s.Remove():
            require(statement.source, "stage", "Only a stage can be removed from.")
        case s.Round():
            require(statement.target, "stage", "To round a formula, write round_at_random(…).")


def _arrow_problem(arrow: s.Arrow) -> tuple[str, str] | None:
    source, target = arrow.source.name, arrow.target.name
    is_loss = target in (s.DEAD, s.OUTSIDE)
    if source == s.OUTSIDE and (is_loss or not arrow.is_reproduction):
        return "What comes from outside is a number, not a share.", "Write: outside => seeds : 50"
    if is_loss and arrow.is_reproduction:
        return "Reproduction cannot lead out of the life cycle.", f"For deaths, write '{source} -> dead'."
    if arrow.rate is None and target != s.DEAD:
        sign = "=>" if arrow.is_reproduction else "->"
        return "This arrow has no rate.", f"Write '{source} {sign} {target} : 1' or another rate."
    if is_loss and (arrow.via or arrow.target.items):
        return (
            f"'{target}' has no classes and no places.",
            f"Write '{source} -> {target}' and its rate alone.",
        )
    if arrow.inheriting and (not arrow.is_reproduction or source == s.OUTSIDE):
        return "Only offspring of a stage inherit.", "Use 'inheriting' on an arrow of reproduction, =>."
    return None


def _starts_empty(stage: s.Definition) -> bool:
    return stage.value is None or (isinstance(stage.value, s.Number) and stage.value.value == 0)


def _warn_of_unreached(spec: Spec, arrows: list[s.Arrow], findings: Findings) -> None:
    stages = spec.of_kind("stage")
    changed = {getattr(line, "name", "") for scenario in spec.scenarios.values() for line in scenario.body}
    waiting = [stage.name for stage in stages if not _starts_empty(stage) or stage.name in changed]
    leads_to: dict[str, list[str]] = {}
    for arrow in arrows:
        leads_to.setdefault(arrow.source.name, []).append(arrow.target.name)
    if not waiting and s.OUTSIDE not in leads_to:
        # A model that is only to be analysed needs no start, so judge by the arrows alone.
        waiting = [
            arrow.target.name
            for arrow in arrows
            if arrow.source.name != arrow.target.name or len(stages) == 1
        ]
    reached = set()
    waiting.append(s.OUTSIDE)
    while waiting:
        if (name := waiting.pop()) not in reached:
            reached.add(name)
            waiting += leads_to.get(name, [])
    for stage in stages:
        if stage.name not in reached:
            message = f"The stage '{stage.name}' is never reached: it starts empty and nothing leads to it."
            findings.add("W303", message, stage.span, "Add an arrow into it, or give it a start value.")


def emptied_by(spec: Spec, phase: s.Phase) -> set[str]:
    """Stages whose every class has a fate in this phase. A turn does not empty the classes of other turns."""
    sources = {
        arrow.source.name for arrow in phase.arrows if not arrow.is_reproduction and not arrow.source.items
    }
    if phase.each is not None:
        turning = [
            stage
            for stage in spec.of_kind("stage")
            if phase.each.name in {name.name for name in s.names_in(*stage.items)}
        ]
        sources -= {stage.name for stage in turning}
    return sources if phase.when is None else set()


def empty_between_steps(spec: Spec) -> set[str]:
    """Stages that start empty and are emptied in every step, such as the plants of an annual."""
    empty = {stage.name for stage in spec.of_kind("stage") if _starts_empty(stage) and not stage.only}
    emptied: set[str] = set()
    for phase in spec.phases:
        emptied |= emptied_by(spec, phase)
        emptied -= {arrow.target.name for arrow in phase.arrows}
    return empty & emptied if len(spec.phases) > 1 else set()
