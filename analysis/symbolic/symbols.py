"""Nodes as sympy expressions, on the branch of every rule that applies at one point."""

from collections.abc import Callable, Mapping, Sequence

import sympy

from ...dsl.ir.evaluator import Evaluator
from ...dsl.ir.nodes import STATE, Node, in_order
from ...dsl.ir.operations import CONDITIONS
from ...dsl.ir.program import Alias
from ...dsl.scalar.algebra import Expr, is_smooth, rational

SWITCHES = frozenset({"min", "max", "abs"}) | (CONDITIONS - {"and", "or", "not"})
_LONGEST_SPELT_OUT = 40  # operations in a named formula; a longer one stands in the algebra by its name


class NoFormula(Exception):
    """There is no closed form, or none of a useful length."""


def holds(node: Node, sample: Evaluator) -> bool:
    """Which way a switch goes: whether its test is true, or its first argument is the one taken."""
    if node.op in CONDITIONS:
        return bool(sample(node))
    return bool(sample(node) == sample(node.args[0]))


def convert(
    roots: Sequence[Node], leaf: Callable[[Node], Expr | None], branch: Callable[[Node], bool]
) -> list[Expr]:
    """`leaf` gives the expression for a node that is not to be opened, and `branch` settles each switch."""
    found: dict[Node, Expr] = {}

    def is_leaf(node: Node) -> bool:
        if node not in found and (expression := leaf(node)) is not None:
            found[node] = expression
        return node in found

    for node in in_order(roots, is_leaf):
        found[node] = _converted(node, [found[argument] for argument in node.args], branch)
    return [found[root] for root in roots]


def _converted(node: Node, args: list[Expr], branch: Callable[[Node], bool]) -> Expr:
    match node.op:
        case "const":
            return rational(node.data)
        case "pow" if args[1].is_number and abs(args[1]) > 100:
            raise NoFormula
        case _ if is_smooth(node):
            return node.operation.sympy(sympy, args)
        case "min" | "max":
            return args[0] if branch(node) else args[1]
        case "abs":
            return args[0] if branch(node) else -args[0]
        case "and" | "or" | "not":
            truths = [argument != 0 for argument in args]
            return sympy.Integer({"and": all(truths), "or": any(truths), "not": not truths[0]}[node.op])
        case op if op in CONDITIONS:
            return sympy.Integer(branch(node))
        case "select" if args[0].is_number:
            return args[1] if args[0] != 0 else args[2]
        case "pick" if args[0].is_number:
            return args[1 + int(args[0])]
    raise NoFormula


class Symbols:
    """The user's symbols, and short stand-ins for whatever the algebra need not look inside."""

    def __init__(self, values: Mapping[str, float], names: Mapping[Node, Alias]) -> None:
        self.parameters = values
        self.sample = Evaluator(values, cancelling=True)
        self._names = names
        self.numbers: dict[Expr, float] = {}
        # The node that each of the user's symbols stands for.
        self.nodes: dict[Expr, Node] = {}
        self._meanings: dict[Expr, Expr] = {}
        self._stand_ins: dict[Expr, Expr] = {}
        self._spelt: dict[Node, Expr] = {}
        self.took_branch = False

    def _symbol(self, name: str, node: Node) -> Expr:
        symbol = sympy.Symbol(name)
        self.numbers[symbol], self.nodes[symbol] = float(self.sample(node)), node
        return symbol

    def _leaf(self, node: Node) -> Expr | None:
        if node.op == "parameter":
            return self._symbol(node.data, node)
        if node in self._names and _is_involved(node):
            return self._symbol(self._names[node].label, node)
        if node.op == "pick":
            self.took_branch = True
            return self.spelt_out(node.args[1 + int(self.sample(node.args[0]))])
        if node.op == "select":
            self.took_branch = True
            return self.spelt_out(node.args[1 if self.sample(node.args[0]) else 2])
        if node.op == "lookup" or (node.args and not node.depends):
            return rational(self.sample(node))
        return None

    def branch_at(self, sample: Evaluator) -> Callable[[Node], bool]:
        def branch(node: Node) -> bool:
            self.took_branch = True
            return holds(node, sample)

        return branch

    def spelt_out(self, node: Node) -> Expr:
        """A node that the parameters settle, in the user's symbols."""
        if node not in self._spelt:
            self._spelt[node] = convert([node], self._leaf, self.branch_at(self.sample))[0]
        return self._spelt[node]

    def stand_in(self, expression: Expr) -> Expr:
        """One symbol for an expression in which nothing is unknown."""
        if expression.is_Symbol or expression.is_Integer:
            return expression
        if expression not in self._stand_ins:
            symbol = self._stand_ins[expression] = sympy.Dummy()
            self.numbers[symbol], self._meanings[symbol] = self.number(expression), self.restored(expression)
        return self._stand_ins[expression]

    def restored(self, expression: Expr) -> Expr:
        return expression.xreplace(self._meanings)

    def number(self, expression: Expr, numbers: Mapping[Expr, float] | None = None) -> float:
        """Its value; NaN where that is not a real number."""
        known = numbers or self.numbers
        value = expression.xreplace(
            {symbol: sympy.Float(known[symbol], 30) for symbol in expression.free_symbols}
        )
        value = value.evalf(30)
        return float(value) if value.is_real else float("nan")

    def of_state(self, roots: Sequence[Node], state: Mapping[Node, Expr], sample: Evaluator) -> list[Expr]:
        """The roots, with one stand-in for each part that does not depend on the state."""

        def leaf(node: Node) -> Expr | None:
            return state.get(node) if node.depends & STATE else self.stand_in(self.spelt_out(node))

        return convert(roots, leaf, self.branch_at(sample))


def _is_involved(node: Node) -> bool:
    parts = in_order([node])
    return len(parts) > _LONGEST_SPELT_OUT
