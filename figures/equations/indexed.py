"""A model as equations with an index for each dimension, printed from its indexed form."""

from __future__ import annotations

from collections.abc import Hashable

from ...dsl.ir import written
from ...dsl.ir.program import Stock
from ...notation import terms as t
from ..formulas.place import Place
from ..formulas.printer import keys_of
from .moment import Moment
from .names import Names
from .phases import write_turn
from .system import Symbol, System, variables


def write_indexed(system: System) -> None:
    program = system.program
    names = Names(system)
    for turns in names.stocks.turns.values():
        helpers: dict[Hashable, Symbol] = {}
        for step in turns:
            write_turn(Moment(names, step, helpers))
    names.stocks.end_step()
    for report in program.reports:
        if report.reference and report.reference.named.kind != "removed":
            names.define(report.reference.named, *report.reference.later)
    converted = [symbol for stock in program.carried if (symbol := _write_start(names, stock))]
    for name in program.summaries:
        names.define(program.definitions[name])
    for name, named in system.parameters.named.items():
        if name not in system.parameters.tabulated and not named.turns:
            names.define(named)
    _write_couplings(names)
    names.mark_versions()
    for symbol in converted:
        symbol.mark = "as given"
    for section in system.sections:
        section.settle()


def _write_start(names: Names, stock: Stock) -> Symbol | None:
    """Returns the symbol for the start as it was given, if that is not in the stock's own unit."""
    over, place = names.ranging(stock.indices, Place())
    left = Symbol(stock.name, keys_of(stock.indices), "", "start", True)(*variables(over))
    start = names.program.starts.get(stock.name)
    right = t.ZERO if start is None else names(start, place)
    if start is not None and isinstance(start.data, written.Reference):
        # The start value is the stock's own name, which is now defined. It may have an index for a factor.
        if right.args != left.args:
            names.system.starts.define(left, right, over)
        return None
    names.system.starts.define(left, right, over)
    return None if start is None else names.define(names.program.definitions[stock.name])


def _write_couplings(names: Names) -> None:
    turns = {
        step.turn[0].name: t.variable(turn.index)
        for step in names.program.phases
        if step.turn and (turn := names.system.phases[step.position].turn)
    }
    for name, coupling in names.program.couplings.items():
        if coupling.kind == "matrix" and coupling.changes:
            names.define(names.program.definitions[name])
        elif coupling.kind != "matrix" and name in names.program.spec.definitions:
            for node in filter(None, [*coupling.nodes, coupling.visited]):
                names.system.settings[node] = names(node, Place(turns=turns))
