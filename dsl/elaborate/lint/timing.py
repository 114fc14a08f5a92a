"""Values that are taken at another point in the step, or in other steps, than they seem to be."""

from __future__ import annotations

from collections.abc import Iterator

from ...ir.nodes import STATE, Node
from ...ir.program import PhaseStep
from ...resolve.reading import is_stock, names_read, parts_read
from ...syntax import tree as s
from ..context import Context
from ..scope import Moment


def warn_of_rule(ctx: Context, schedule: s.Definition, decided: int, now: int) -> None:
    """A rule that looked at one brood is being applied to the next."""
    if now <= decided:
        return
    read = {name.name for name in s.names_in(schedule.value)}
    refilled = {
        a.target.name
        for phase in ctx.begun[decided:now]
        for a in phase.arrows
        if a.target.name != a.source.name
    }
    if again := sorted(read & refilled & {arrow.source.name for arrow in ctx.begun[now].arrows}):
        message = (
            f"'{schedule.name}' is decided once a step, and is used again after '{again[0]}' has been "
            "refilled."
        )
        mend = "To decide each time, put this line in a repeated phase, or write the 'if' in the rate."
        ctx.findings.add("W311", message, schedule.span, mend)


def warn_of_emptied(ctx: Context, formula: s.Expr | None, node: Node, end: Moment, mend: str) -> None:
    """For a formula that is read at the end of each step. An empty stage may be one term of a total."""
    # A stage also looks empty when the arrow into it has a fault.
    arrows = [] if ctx.findings.has_errors else [own for phase in ctx.spec.phases for own in phase.arrows]
    filled = {arrow.target.name for arrow in arrows}
    empty = end.empty | {name for name, stock in end.stocks.items() if stock.equals(0) and name in filled}
    if formula is None or not empty:
        return

    def is_read_at_the_end(definition: s.Definition) -> bool:
        return definition.kind in ("let", "output", "function") and definition.name not in ctx.spec.homes

    parts, in_totals = list(parts_read(ctx.spec, formula, is_read_at_the_end)), set[s.Syntax]()
    for part in parts if node.depends & STATE else ():
        is_sum = isinstance(part, s.Binary) and part.op == "+" and part not in in_totals
        if is_sum and any(is_stock(ctx.spec, name) for name in names_read(ctx.spec, part) - empty):
            in_totals.update(parts_read(ctx.spec, part, is_read_at_the_end))
    emptied = {own.name for own in parts if isinstance(own, s.Name) and own not in in_totals} & empty
    if emptied:
        message = f"'{min(emptied)}' is always empty at the end of a step, when this is read."
        ctx.findings.add("W307", message, formula.span, mend)


def warn_of_skipped(ctx: Context, phase: s.Phase, step: PhaseStep) -> None:
    """A phase's formulas are worked out even when it does not act, which shows wherever else they go."""
    if phase.when is None or step.when is None or (step.when.is_fixed and ctx.known(step.when).all()):
        return
    tested = names_read(ctx.spec, phase.when)
    for definition in phase.body:
        if not isinstance(definition, s.Definition) or definition.kind not in ("let", "output"):
            continue
        name, formula = definition.name, ctx.spec.definitions[definition.name].value
        if formula is None or name in tested or _is_census(ctx, formula) or _follows(ctx, formula, tested):
            continue
        readers = _readers_elsewhere(ctx, name, phase, tested)
        if definition.kind == "output" or any(not _follows(ctx, reader, tested) for reader in readers):
            message = f"'{name}' has this value in every step, even when '{phase.name}' does not act."
            mend = f"If it should then be 0, write: if {phase.when.span.text} then {formula.span.text} else 0"
            ctx.findings.add("W316", message, definition.span, mend)


def _is_census(ctx: Context, formula: s.Expr) -> bool:
    """Whether it holds stocks and no number or parameter, so that it is as true if nothing happens."""
    parts = list(parts_read(ctx.spec, formula))
    kinds = {ctx.spec.kind_of(part.name) for part in parts if isinstance(part, s.Name)}
    in_brackets = set(s.walk(*(item for part in parts if isinstance(part, s.Name) for item in part.items)))
    has_number = any(isinstance(part, s.Number) and part not in in_brackets for part in parts)
    return not has_number and not kinds & {"parameter", "random", "data"}


def _follows(ctx: Context, formula: s.Syntax, tested: set[str]) -> bool:
    """Whether a formula takes account of a condition, by a like one or by reading what decides it."""
    for part in parts_read(ctx.spec, formula):
        if isinstance(part, s.Name) and part.name in tested and not is_stock(ctx.spec, part.name):
            return True
        is_comparison = isinstance(part, s.Binary) and part.op[0] in "<>=!"
        if is_comparison and tested & names_read(ctx.spec, part):
            return True
    return False


def _readers_elsewhere(ctx: Context, name: str, home: s.Phase, tested: set[str]) -> Iterator[s.Syntax]:
    """The statements that read a name, outside its phase and others that test the same things."""
    spec = ctx.spec
    statements: list[s.Syntax] = [
        own for own in spec.of_kind("output", "summary") if own.name not in spec.homes
    ]
    for phase in spec.phases:
        if phase is not home and not tested & names_read(spec, phase.when):
            statements += phase.body
    return (
        own for own in statements if name in names_read(spec, own, lambda own: own.name not in spec.homes)
    )
