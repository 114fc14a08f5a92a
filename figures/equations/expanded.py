"""Equations read straight from the compiler's arithmetic, with every class written out."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property

from ...dsl.evaluate import OPERATIONS
from ...dsl.lowering.scope import TO, Value
from ...dsl.nodes import DRAW_OPS, STATE, TIME, Node, in_order
from ...dsl.program import label_of
from ...notation import terms as t
from ...notation.terms import Term
from .indexed import phase_title
from .reading import Reading
from .sections import Section, Symbol
from .system import System

_LARGEST_REPEATED, _LARGEST = 6, 150
_SETTINGS = {
    "normal": ("mean", "sd"),
    "uniform": ("low", "high"),
    "gamma": ("shape", "scale"),
    "beta": ("a", "b"),
}
_STANDARD = {"normal": (t.ZERO, t.ONE), "uniform": (t.ZERO, t.ONE), "gamma": (t.ONE,)}
_OF_CELL = {"x": "cell_x", "y": "cell_y", "index": "cell_number"}


def labelled(reading: Reading, label: str, mark: str = "", time: str = "") -> Term:
    """'g[top]' as a new symbol, at that level."""
    name, _, inside = label.removesuffix("]").partition("[")
    levels = inside.split(", ") if inside else []
    keys = reading.ctx.keys.get(name, ())
    symbol = Symbol(name, keys if len(keys) == len(levels) else ("",) * len(levels), mark, time)
    return symbol(*(t.level(level.removeprefix(TO).removeprefix("from ")) for level in levels))


def _given(term: Term, node: Node) -> Term:
    term.data.given[tuple(index.data for index in term.args)] = Value(node)
    return term


class NodeTerms:
    """Turns nodes into terms. A part that has a name, or is long and used twice, gets its own equation."""

    def __init__(
        self, reading: Reading, roots: Sequence[Node] = (), names: Mapping[Node, str] | None = None
    ) -> None:
        self.reading, self.names = reading, names or {}
        self.known: dict[Node, Term] = {}
        self.of_cells: dict[str, Symbol] = {}
        self.visited: dict[str, Term] = {}
        self.section = self.preliminary = Section("Definitions")
        self._uses = Counter(argument for node in in_order(roots) for argument in node.args)
        self._named: Counter[str] = Counter()

    def __call__(self, root: Node) -> Term:
        for node in in_order([root], self.known.__contains__):
            term = self.term(node, [self.known[argument] for argument in node.args])
            size, name = sum(1 for part in t.walk(term) if part.op != "level"), self.names.get(node, "")
            is_wanted = name and " after " not in name and not name.startswith("next ") and term.op != "ref"
            is_long = size > (_LARGEST_REPEATED if self._uses[node] > 1 else _LARGEST)
            if is_wanted or (is_long and node is not root and self.names):
                term = self._define(name if is_wanted else self.reading.helper, node, term)
            self.known[node] = term
        return self.known[root]

    def _define(self, label: str, node: Node, right: Term, remark: str = "") -> Term:
        self._named[label] += 1
        count, time = self._named[label], "now" * bool(node.depends & TIME)
        is_own = label.partition("[")[0] in self.reading.spec.definitions
        left = labelled(
            self.reading, label if is_own else f"{label}[{count}]", str(count) * (is_own and count > 1), time
        )
        (self.section if node.depends & STATE else self.preliminary).define(left, right, remark=remark)
        return _given(left, node)

    def term(self, node: Node, args: list[Term]) -> Term:
        op, data = node.op, node.data
        match op:
            case "const":
                return t.number(data) if data >= 0 else t.negative(t.number(-data))
            case "parameter" | "state":
                return _given(labelled(self.reading, data, time="before" * (op == "state")), node)
            case "nan" | "step":
                return t.TIME if op == "step" else t.UNDEFINED
            case "add" | "sub":
                return t.add(*args) if op == "add" else t.minus(*args)
            case "mul" | "carry":
                is_stock_first = op == "carry" or (args[0].op == "ref" and node.args[0].depends & STATE)
                return (
                    t.times(*reversed(args)) if is_stock_first or args[1].op == "number" else t.times(*args)
                )
            case "select":
                # A guard that only makes a fault surface is no part of the model.
                return args[2] if args[1] == t.UNDEFINED else t.cases([(args[0], args[1])], args[2])
            case "pick":
                tests = [t.within(args[0], (Fraction(at),)) for at in range(len(args) - 2)]
                return t.cases(zip(tests, args[1:], strict=False), args[-1])
            case "cycle":
                steps = [
                    (Term("steps", data=(data[0], (data[1] + at - 1) % data[0] + 1)), t.number(at))
                    for at in range(1, data[0])
                ]
                return self._define("turn", node, t.cases(steps, t.ZERO))
            case "couple":
                if len(args) > 1 and args[1] != t.ONE:
                    self.visited.setdefault(data, args[1])
                return Term("couple", (args[0],), data)
            case "cells_mean" | "cells_max":
                return Term("cells", (args[0], t.ONE), op.removeprefix("cells_"))
            case "floor" if node.args[0].op == "add" and _is_rounding(node.args[0].args[1]):
                return Term("round", (self.known[node.args[0].args[0]],))
            case "offset":
                return Symbol(data)()
        return Term(op, tuple(args)) if op in OPERATIONS else self._from_outside(node, args)

    def _from_outside(self, node: Node, args: list[Term]) -> Term:
        """Draws, data and the places of cells."""
        op, data = node.op, node.data
        if _is_rounding(node):
            return Symbol(self.reading.chance)()
        if op in ("cell", "distance"):
            name = _OF_CELL.get(data, data) if op == "cell" else "distance_from_{}_{}".format(*data)
            return self.of_cells.setdefault(name, Symbol(name, given={(): Value(node)}))()
        if op in DRAW_OPS:
            each = " and ".join(["cell"] * data.each_cell + ["step"] * data.each_step) or "run"
            right = Term("draw", (*args, *_STANDARD.get(op, ())), (op, _SETTINGS.get(op, ("",) * len(args))))
            return self._define(self._drawn, node, right, f"each {each}")
        if op == "shares":
            right = Term("draw", tuple(args[1:]), (op, tuple(map(str, range(len(args) - 1)))))
            return self._define(
                self.names.get(node, self._drawn), node, right, "each field" if data else "each cell"
            )
        words = {
            "lookup": "read from the data, at row",
            "map": "read from a map",
            "by_field": "the field's first value of",
        }
        right = Term("words", (t.add(args[0], t.ONE),) if op == "lookup" else tuple(args), words.get(op, op))
        return self._define(self.names.get(node, self._drawn), node, right)

    @cached_property
    def _drawn(self) -> str:
        return self.reading.unused("ε", "ω", "ν")


def _is_rounding(node: Node) -> bool:
    return node.op == "uniform" and node.data.name.startswith("round ")


def expanded_system(reading: Reading) -> System:
    program = reading.program
    reported = [report for report in program.reports if report.kind in ("output", "hidden")]
    roots = [
        *(node for phase in program.phases for node in phase.after.values()),
        *(part.node for report in reported for part in report.parts),
    ]
    terms = NodeTerms(
        reading,
        [*roots, *(stock.start for stock in program.carried)],
        {**program.names, program.graph.zero: ""},
    )
    system = System(reading, [terms.preliminary], True, of_cells=terms.of_cells, visited=terms.visited)

    def define(label: str, node: Node, mark: str = "", time: str = "now") -> Term:
        right = terms(node)
        if (
            right.op == "ref"
            and right.data.equations
            and terms.names.get(node) == label
            and not right.data.mark
        ):
            left = right
        else:
            terms.section.define(left := labelled(reading, label, mark, time), right)
        system.claims.append((left, node))
        return left

    last_change = {
        label: at
        for at, phase in enumerate(program.phases)
        for label, node in phase.after.items()
        if node is not phase.before[label]
    }
    carried = {stock.label for stock in program.carried}
    for position, phase in enumerate(program.phases):
        system.sections.append(section := Section(phase_title(program.phases, position)))
        terms.section, done = section, {}
        for label, node in phase.after.items():
            if label in carried and last_change.get(label, len(program.phases) - 1) == position:
                done[node] = define(label, node)
            elif node is not phase.before[label] and not node.equals(0):
                done[node] = define(label, node, str(position + 1))
        terms.known |= {node: left for node, left in done.items() if node.args and node.depends & STATE}
    system.sections.append(section := Section("Outputs"))
    terms.section = section
    for report in reported:
        for part in report.parts:
            if report.kind == "hidden":
                system.series[report.name] = terms(part.node)
            else:
                define(label_of(report.name, part.levels), part.node)
    system.sections.append(section := Section("Starting values"))
    terms.section = section
    for stock in program.carried:
        define(stock.label, stock.start, time="start")
    return system
