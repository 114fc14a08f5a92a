"""Equations with every class written out, read from the model's expansion into single numbers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import count
from string import ascii_lowercase

from ...dsl.diagnostics import too_large
from ...dsl.ir.classes import Class
from ...dsl.ir.nodes import SERIES, STATE, TIME, Node, NoRule, in_order
from ...dsl.ir.operations import ARITHMETIC, DRAWS
from ...dsl.ir.program import Program
from ...dsl.scalar.expand import can_expand, expand
from ...notation import terms as t
from ...notation.terms import Term
from ..formulas.calls import coupled
from . import summaries
from .notation import class_term, parameter_term
from .system import Given, Section, Symbol, System, phase_title

MOST_OPERATIONS = 50_000
_LARGEST_REPEATED, _LARGEST = 6, 150
# The names of each standard draw's settings, and the values of those that are not its arguments.
_STANDARD = {
    "normal": (("mean", "sd"), (t.ZERO, t.ONE)),
    "uniform": (("low", "high"), (t.ZERO, t.ONE)),
    "gamma": (("shape", "scale"), (t.ONE,)),
    "beta": (("a", "b"), ()),
}
_OF_CELL = {"x": "cell_x", "y": "cell_y", "index": "cell_number"}


def write_expanded(system: System) -> None:
    program = system.program
    if not can_expand(program, MOST_OPERATIONS):
        mend = "Leave out --expanded: the equations with indices are short at any size."
        raise too_large("operations to write out class by class", MOST_OPERATIONS, None, mend)
    scalars = expand(program)
    terms = _NodeTerms(system, scalars)
    _write_phases(system, scalars, terms)
    terms.section = system.outputs
    for report in scalars.reports:
        for part in report.parts if report.kind == "output" else ():
            terms.define_output(Class(report.name, part.levels), part.node)
    for report in scalars.reports:
        if report.kind == "hidden":
            node = report.parts[0].node
            terms.series[report.name] = summaries.mean_over_cells(system, node, terms(node))
    terms.section = system.starts
    for stock in scalars.carried:
        left = class_term(program, Class(stock.name, stock.levels), time="start")
        system.starts.define(left, terms(stock.start))
    for name, node in scalars.summaries.items():
        system.summaries.define(Symbol(name)(), terms(node))
    for name, coupling in program.couplings.items():
        if coupling.kind != "matrix":
            system.settings |= zip(coupling.nodes, map(terms, scalars.couplings[name].nodes), strict=True)
    terms.mark_versions()


def _write_phases(system: System, scalars: Program, terms: _NodeTerms) -> None:
    phases = scalars.phases
    last_change = {
        label: position
        for position, phase in enumerate(phases)
        for label, node in phase.after.items()
        if node is not phase.before[label]
    }
    for position, phase in enumerate(phases):
        terms.section, done = Section(phase_title(phase.name.replace("_", " "), position, len(phases))), {}
        system.phases.append(terms.section)
        for stock in scalars.stocks:
            node = phase.after[stock.label]
            is_last = stock.is_carried and last_change.get(stock.label, len(phases) - 1) == position
            if is_last or (node is not phase.before[stock.label] and not node.equals(0)):
                mark = "" if is_last else str(position + 1)
                done[node] = class_term(system.program, Class(stock.name, stock.levels), mark, "now")
                terms.section.define(done[node], terms(node))
        terms.known |= {node: left for node, left in done.items() if node.args and node.depends & STATE}


class _NodeTerms:
    """Turns nodes into terms. A part that has a name, or is long and used twice, gets its own equation."""

    def __init__(self, system: System, scalars: Program) -> None:
        self.system, self.program, self.section = system, system.program, system.definitions
        self.known: dict[Node, Term] = {}
        self.series: dict[str, Term] = {}
        self._names = {
            node: alias.classes.at({}) for node, alias in scalars.names.items() if alias.after is None
        }
        roots = [node for phase in scalars.phases for node in phase.after.values()]
        self._uses = Counter(
            argument for node in in_order([*roots, *scalars.needed]) for argument in node.args
        )
        self._versions: dict[Class, list[t.Symbol]] = {}
        self._outputs: set[t.Symbol] = set()
        self._numbers = {system.letters.helper: count(1), system.letters.draw: count(1)}

    def __call__(self, root: Node) -> Term:
        for node in in_order([root], self.known.__contains__):
            term = self._term(node, [self.known[argument] for argument in node.args])
            size = sum(1 for part in t.walk(term) if part.op != "ref" or not part.args)
            is_long = size > (_LARGEST_REPEATED if self._uses[node] > 1 else _LARGEST)
            is_named = node in self._names and term.op != "ref"
            if is_named or (is_long and node is not root and not node.depends & SERIES):
                term = self._define(node, term, self.system.letters.helper)
            self.known[node] = term
        return self.known[root]

    def define_output(self, own: Class, node: Node) -> None:
        left = right = self(node)
        if right.op != "ref" or right.data not in self._versions.get(own, ()):
            left = class_term(self.program, own, time="now")
            self._versions.setdefault(own, []).append(left.data)
            self.section.define(left, right)
        self._outputs.add(left.data)

    def mark_versions(self) -> None:
        """Tells apart, by letters, the values that a name has at different points of the step."""
        for symbols in self._versions.values():
            for number, symbol in enumerate(symbols):
                if len(symbols) > 1 and symbol not in self._outputs:
                    rounds, letter = divmod(number, len(ascii_lowercase))
                    symbol.mark = f"{ascii_lowercase[letter]}{rounds or ''}"

    def _define(self, node: Node, right: Term, letter: str, remark: str = "") -> Term:
        """Gives the node its name in the model, or else the letter with the next number."""
        time = "now" if node.depends & TIME else ""
        if (own := self._names.get(node)) is None:
            left = Symbol(letter, time=time)(t.number(next(self._numbers[letter])))
        else:
            left = class_term(self.program, own, time=time)
            self._versions.setdefault(own, []).append(left.data)
        left.data.given.append(Given(node))
        (self.section if node.depends & STATE else self.system.definitions).define(left, right, remark=remark)
        return left

    def _term(self, node: Node, args: list[Term]) -> Term:
        op, data = node.op, node.data
        match op:
            case "const":
                return t.number(data) if data >= 0 else t.negative(t.number(-data))
            case "parameter":
                return self._parameter(data)
            case "state":
                return class_term(self.program, Class(data.name, data.levels), time="before")
            case "nan":
                return t.UNDEFINED
            case "step":
                return t.TIME
            case "mul" if args[1].op == "number" or (args[0].op == "ref" and node.args[0].depends & STATE):
                return t.times(args[1], args[0])
            case "select" if args[1] == t.UNDEFINED:
                # A guard that only makes a fault surface is no part of the model.
                return args[2]
            case "floor" if node.args[0].op == "add" and _is_rounding(node.args[0].args[1]):
                return Term("round", (self.known[node.args[0].args[0]],))
            case "cycle":
                period, first = data
                steps = [(Term("steps", data=(period, first + at)), t.number(at)) for at in range(1, period)]
                return self._define(node, t.cases(steps, t.ZERO), self.system.letters.helper)
            case "series":
                return self.series[data]
        if op in ARITHMETIC:
            return node.operation.printed(args)
        if node.depends & SERIES:
            return summaries.over_time(self.system, node, args)
        return self._of_chance(node, args) if op in DRAWS or op == "shares" else self._of_space(node, args)

    def _parameter(self, label: str) -> Term:
        """Its value gets an equation if no table gives it."""
        term = parameter_term(self.program, label)
        if not self.system.parameters.are_printed(term.data.name, [(level.data,) for level in term.args]):
            self.system.definitions.define(term, t.number(self.program.parameters[label].exact))
        return term

    def _of_chance(self, node: Node, args: Sequence[Term]) -> Term:
        op, data, letters = node.op, node.data, self.system.letters
        if _is_rounding(node):
            return Symbol(letters.chance)()
        if op == "shares":
            right = Term("draw", tuple(args[1:]), (op, tuple(map(str, range(len(args) - 1)))))
            return self._define(node, right, letters.draw, "each field" if data else "each cell")
        each = [word for word, holds in (("cell", data.each_cell), ("step", data.each_step)) if holds]
        settings, standard = _STANDARD[op]
        right = Term("draw", (*args, *standard), (op, settings))
        return self._define(node, right, letters.draw, f"each {' and '.join(each) or 'run'}")

    def _of_space(self, node: Node, args: Sequence[Term]) -> Term:
        """Couplings, the places of cells, and what is read from files."""
        op, data, letter = node.op, node.data, self.system.letters.draw
        match op:
            case "couple":
                if (visited := self.program.couplings[data].visited) is not None:
                    self.system.settings.setdefault(visited, args[1])
                return coupled(data, args[0])
            case "cells_mean" | "cells_max":
                return Term("cells", (args[0], t.ONE), "mean" if op == "cells_mean" else "max")
            case "cell":
                return self.system.of_cell(_OF_CELL.get(data, data), node)
            case "distance":
                return Term("distance_from", tuple(map(t.number, data)))
            case "offset":
                return Symbol(data)()
            case "lookup":
                row = t.add(args[0], t.ONE)
                return self._define(node, Term("words", (row,), "read from the data, at row"), letter)
            case "map":
                return self._define(node, Term("words", data="read from a map"), letter)
            case "by_field":
                return self._define(node, Term("words", tuple(args), "the field's first value of"), letter)
        raise NoRule(f"'{op}' has no printed form")


def _is_rounding(node: Node) -> bool:
    return node.op == "uniform" and node.data.name.startswith("round ")
