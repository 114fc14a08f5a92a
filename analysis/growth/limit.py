"""The limit of a model's step as every stage becomes rare, as a graph of its own."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from ...dsl.ir.evaluator import Evaluator
from ...dsl.ir.nodes import STATE, Node, in_order
from ...dsl.ir.operations import CONDITIONS, FUNCTIONS
from ...dsl.ir.program import Mark
from ..core.undefined import Undefined
from .series import LEVEL, LINEAR, Arithmetic, Premise, Series, TooFewTerms, Uneven

_DEPTHS = (1, 2, 3, 5)


@dataclass(frozen=True)
class Limit:
    """For each root, the limit of root / ε (or of the root itself, if it is a level), or why it has none.

    `features` holds 'inflow', 'mixed inflow' (which reads the stocks), 'threshold' and 'floor' where the
    limit left out or passed over one. `dropped` holds coefficients that would have changed the limit had they
    not been zero.
    """

    nodes: list[Node | Undefined]
    premises: tuple[Premise, ...]
    features: frozenset[str]
    dropped: frozenset[Node]


def low_density_limit(
    roots: Sequence[Node], are_levels: Sequence[bool], levels: Collection[Node], sample: Evaluator
) -> Limit:
    """Every stock is ε times itself, apart from `levels`: memory that does not vanish with the population."""
    for depth in _DEPTHS:
        expansion = _Expansion(roots[0].graph, sample, depth)
        expansion.expand(roots, levels)
        found = [
            expansion.limit(root, LEVEL if is_level else LINEAR)
            for root, is_level in zip(roots, are_levels, strict=True)
        ]
        if not any(isinstance(item, TooFewTerms) for item in found):
            break
    unknown = Undefined("the limit of a rate at low density could not be worked out")
    nodes = [unknown if isinstance(item, TooFewTerms) else item for item in found]
    return Limit(
        nodes, tuple(expansion.premises), frozenset(expansion.features), frozenset(expansion.dropped)
    )


class _Expansion(Arithmetic):
    """A failure is kept as a node's value, since a branch that is not taken may fail harmlessly."""

    def expand(self, roots: Sequence[Node], levels: Collection[Node]) -> None:
        self.features: set[str] = set()
        self._levels = levels
        self._found: dict[Node, Series | Undefined | TooFewTerms] = {}
        for node in in_order(roots):
            if node.op not in ("state", "tag") and not any(argument in self._found for argument in node.args):
                continue
            try:
                if node.op == "state":
                    self._found[node] = Series(((LEVEL if node in levels else LINEAR, node),))
                else:
                    self._found[node] = self._expanded(node)
            except (Undefined, TooFewTerms) as failure:
                self._found[node] = failure

    def limit(self, root: Node, order: tuple[float, float]) -> Node | Undefined | TooFewTerms:
        try:
            return self.graph.spread(self.coefficient(self._of(root), order), root.axes)
        except (Undefined, TooFewTerms) as failure:
            return failure

    def _of(self, node: Node) -> Series:
        found = self._found.get(node) or self.constant(node)
        if isinstance(found, Exception):
            raise found.with_traceback(None)
        return found

    def _level(self, node: Node) -> Node:
        return self.coefficient(self._of(node), LEVEL)

    def _expanded(self, node: Node) -> Series:
        op, graph = node.op, self.graph
        if op == "select" and node.args[0].op == "eq" and node.args[0].args == (node.args[2], graph.zero):
            return self._unless_empty(node)
        if op == "select":
            return self._chosen(self._level(node.args[0]), *node.args[1:])
        if op == "pick":
            return self._picked(node)
        if op in ("and", "or"):
            return self._joined(node)
        first = self._of(node.args[0])
        if op in ("at", "scatter", "spread", "sum", "running_sum"):
            positions = [self._level(position) for position in node.args[1:]]
            return self.termwise([first], lambda term: graph.apply(op, term, *positions, data=node.data))
        if (
            op in ("carry", "contract")
            and self.is_zero(first)
            and isinstance(self._found.get(node.args[1]), Exception)
        ):
            return Series()
        last = self._of(node.args[-1])
        match op:
            case "snap":
                return self.constant(graph.apply(op, *map(self._level, node.args)))
            case "tag":
                return self._tagged(node, first)
            case "add":
                return self.add(first, last)
            case "sub":
                return self.subtract(first, last)
            case "neg":
                return self.negate(first)
            case "mul" | "carry" | "contract":
                return self.multiply(first, last, op, node.data)
            case "div":
                return self._quotient(first, last)
            case "pow" if node.args[1].depends & STATE:
                return self.exp(self.multiply(last, self.log(first)))
            case "pow" | "sqrt":
                return self.power(first, node.args[1] if op == "pow" else graph.const(0.5))
            case "exp":
                return self.exp(first)
            case "log":
                return self.log(first)
            case "log10":
                return self.divide(self.log(first), self.constant(graph.apply("log", 10)))
            case "sin" | "cos":
                return self.wave(op, first)
            case "min" | "max":
                smaller, larger = node.args if op == "min" else node.args[::-1]
                return self._chosen(self._compared("le", first, last), smaller, larger)
            case "min_over" | "max_over":
                return self._extreme(node, first)
            case "abs":
                negative = self._compared("lt", first, Series())
                return self.multiply(first, self.constant(1 - negative * 2))
            case "floor":
                return self._floor(first)
            case "not" | "lookup":
                return self.constant(graph.apply(op, self._level(node.args[0]), data=node.data))
            case _ if op in FUNCTIONS:
                return self.smooth(op, first)
            case _ if op in CONDITIONS:
                return self.constant(self._compared(op, first, last))
        raise Undefined(f"the operation '{op}' has no limit at low density")

    def _quotient(self, first: Series, second: Series) -> Series:
        """A ratio of densities is marked as a share, which rates per head take as given."""
        quotient = self.divide(first, second)
        if second.order <= LEVEL:
            return quotient
        terms = tuple(
            (order, self.graph.apply("tag", value, data=Mark("share")) if order == LEVEL else value)
            for order, value in quotient.terms
        )
        return Series(terms, quotient.error)

    def _unless_empty(self, node: Node) -> Series:
        """`if x == 0 then 1 else x`, which makes x safe to divide by. It stays so where a class is absent."""
        series = self.stripped(self._of(node.args[2]))
        if not series.terms or series.order == LEVEL:
            return self._chosen(self._level(node.args[0]), *node.args[1:])
        (order, leading), *others = series.terms
        safe = self.graph.apply("select", self.graph.apply("eq", leading, 0), 1, leading)
        return Series(((order, safe), *others), series.error)

    def _tagged(self, node: Node, series: Series) -> Series:
        lasting = [value for order, value in series.terms if order <= LEVEL and node.data.kind == "inflow"]
        if not all(map(self.vanishes, lasting)):
            self.require_even(series, lasting)
            if node.depends & STATE and self._stops_with_stock(node):
                raise Undefined(
                    "recruits from outside do not dwindle with the stock, although they stop without it, so "
                    "growth per head has no limit"
                )
            self.features |= {"inflow", "mixed inflow"} if node.depends & STATE else {"inflow"}
            return Series()
        terms = tuple(
            (
                order,
                self.graph.apply("tag", self.graph.spread(value, node.axes), data=node.data)
                if order == LINEAR
                else value,
            )
            for order, value in series.terms
        )
        return Series(terms, series.error)

    def _stops_with_stock(self, inflow: Node) -> bool:
        """Whether an inflow is 0, or 0/0, where there are no individuals at all."""
        leaves = [node for node in in_order([inflow]) if node.op == "state"]
        empty = {leaf.data.label: self.sample(leaf) * (leaf in self._levels) for leaf in leaves}
        return not np.any(np.nan_to_num(Evaluator(self.sample.parameters, empty)(inflow)))

    def _joined(self, node: Node) -> Series:
        first, second = (self._level(argument) for argument in node.args)
        if node.op == "or" and (first.equals(1) or second.equals(1)):
            return self.constant(self.graph.one)
        return self.constant(self.graph.apply(node.op, first, second))

    def _compared(self, op: str, first: Series, second: Series) -> Node:
        difference = self.stripped(self.subtract(first, second))
        order, leading = difference.terms[0] if difference.terms else (LINEAR, self.graph.zero)
        test = self.graph.apply(op, leading, 0)
        if test.depends & STATE:
            return test
        if order <= LEVEL:
            self.features.add("threshold")
        return self.graph.table(test.axes, self.rely_on(test))

    def _chosen(self, test: Node, if_true: Node, if_false: Node) -> Series:
        failed = any(isinstance(self._found.get(option), Exception) for option in (if_true, if_false))
        if failed or not test.depends & STATE:
            holds = np.ravel(self.rely_on(test))
            if holds.all() or not holds.any():
                return self._of(if_true if holds[0] else if_false)
        options = [self._of(if_true), self._of(if_false)]
        return self.termwise(options, lambda a, b: self.graph.apply("select", test, a, b))

    def _picked(self, node: Node) -> Series:
        position, options = self._level(node.args[0]), node.args[1:]
        if not position.axes and not position.depends & STATE:
            number = int(self.sample(position))
            self.rely_on(self.graph.apply("eq", position, number))
            return self._of(options[number])
        return self.termwise(
            list(map(self._of, options)), lambda *terms: self.graph.apply("pick", position, *terms)
        )

    def _extreme(self, node: Node, series: Series) -> Series:
        """Only its leading term, since which element gives the next depends on any ties."""
        series = self.stripped(series)
        if not series.terms:
            return series
        (order, leading), *others = series.terms
        extreme = self.graph.apply(node.op, leading, node.args[1], data=node.data)
        return Series(((order, extreme),), others[0][0] if others else series.error)

    def _floor(self, series: Series) -> Series:
        growing, level, small = self.split(series)
        if growing:
            return Series(tuple(growing), min(series.error, LEVEL))
        self.features.add("floor")
        whole = self.graph.apply("floor", level)
        is_whole = self.zeros(level - whole, level.axes)
        if is_whole.any() != is_whole.all():
            raise Uneven
        if is_whole.all():
            whole = whole - self._compared("lt", small, Series())
        return self.constant(whole)
