"""A link's rate in numbers, worked out from the nodes that a run would use."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import lcm

import numpy as np

from ....dsl.evaluate import evaluate
from ....dsl.nodes import CYCLE, PARAMETER, Node, in_order
from ....dsl.program import Program
from ....dsl.syntax import tree as s
from ....notation import terms as t
from ....notation.numbers import number_math
from ....notation.presentation import Math, Run, added, joined, row
from ....notation.terms import Symbol, Term
from .elements import Link
from .notation import Notation

_DIGITS = 4
_LONGEST_LIST, _LONGEST_ROTATION, _MOST_NODES = 6, 240, 40
_SIGNS = {
    "add": "+",
    "sub": "-",
    "pow": "^",
    "lt": "<",
    "le": "<=",
    "eq": "==",
    "ne": "!=",
    "and": "and",
    "or": "or",
}
_FUNCTIONS = ("exp", "log", "log10", "sqrt", "abs", "floor", "sin", "cos", "min", "max")


class _TooInvolved(Exception):
    pass


@dataclass(frozen=True)
class Value:
    """`remark` says how to read it, if it is a list or a range."""

    script: Math
    remark: str = ""


def summary(values: Sequence[float], over: str | None) -> Value:
    """One number; a few, in order, if they are `over` one thing; or the least and the greatest."""
    written = [number_math(value) for value in values]
    if len(set(written)) == 1:
        return Value(written[0])
    if over and len(values) <= _LONGEST_LIST:
        return Value(joined(written), f"A list of {len(values)} runs over {over}.")
    ends = row(number_math(min(values)), Run("–" if min(values) >= 0 else " to "), number_math(max(values)))
    return Value(ends, "A range spans the classes or times that its arrow stands for.")


def value_of(link: Link, program: Program, notation: Notation) -> Value | None:
    """None where numbers cannot say it: the rate depends on chance, on the place or on a long formula."""
    pairs: dict[tuple[int, str, str], list[Node]] = {}
    for term in link.terms:
        for at, flow in term.flows:
            pairs.setdefault((at, flow.source, flow.target), []).append(flow.rate)
    rates = [rate for own in pairs.values() for rate in own]
    if not rates:
        return None
    if not any(rate.depends & ~(PARAMETER | CYCLE) for rate in rates):
        return _numbers(link, pairs, rates, program)
    if link.terms[0].formula is None or len({tuple(own) for own in pairs.values()}) > 1:
        return None
    (at, _, _), own = next(iter(pairs.items()))
    try:
        return Value(added([_Folder(link, program, at, notation).write(rate) for rate in own]))
    except _TooInvolved:
        return None


def _numbers(
    link: Link, pairs: Mapping[tuple[int, str, str], list[Node]], rates: Sequence[Node], program: Program
) -> Value | None:
    period = lcm(*(node.data[0] for node in in_order(rates, lambda n: n.is_fixed) if node.op == "cycle"))
    if period > _LONGEST_ROTATION:
        return None
    steps = np.arange(1, period + 1)
    found = dict(zip(rates, evaluate(rates, program.values, step=steps), strict=True))
    table = np.array([sum(found[rate] for rate in own) + 0.0 * steps for own in pairs.values()])
    if not np.isfinite(table).all():
        return None
    if all(target == s.DEAD for _, _, target in pairs):
        # What is left of shares that add up to 1 is rounding, and of more than 1, nothing.
        table = np.maximum(table.round(12), 0)
    if (table == table[:1]).all():
        return summary(table[0].tolist(), "the steps of the rotation")
    if not (table == table[:, :1]).all():
        return summary(table.ravel().tolist(), None)
    return summary(table[:, 0].tolist(), _runs_over(link, list(pairs), program))


def _runs_over(link: Link, pairs: Sequence[tuple[int, str, str]], program: Program) -> str | None:
    """The classes or turns that a list of these rates would follow, where it would follow only one thing."""
    turns = list(dict.fromkeys(at for at, _, _ in pairs))
    if len(turns) == len(pairs) and (each := link.band.phase.each):
        levels = [program.spec.axes[each.name].levels[link.band.steps.index(at)] for at in turns]
        return f"{each.name} ({', '.join(levels).replace('_', ' ')})"
    for labels in ([pair[1] for pair in pairs], [pair[2] for pair in pairs]):
        if len(turns) == 1 and len(set(labels)) == len(labels):
            classes = "; ".join(label.partition("[")[2][:-1] for label in labels)
            return f"the classes of {labels[0].partition('[')[0]} ({classes})"
    return None


class _Folder:
    """Writes a node as a formula in which all that the parameters settle is a number."""

    def __init__(self, link: Link, program: Program, at: int, notation: Notation) -> None:
        self.program, self.notation, self.span = program, notation, link.terms[0].statement.span
        self.words: dict[str, Term] = {}
        self.count = 0
        read = notation.reach.through(term.formula for term in link.terms)
        before, spec = program.phases[at].before, program.spec
        self.stocks = {before[own.label]: own for own in program.stocks if own.name in read}
        position = spec.phases.index(link.band.phase)
        self.opaque = {
            name
            for name in read
            if spec.kind_of(name) in ("random", "data", "schedule")
            or spec.homes.get(name, position) < position
        }

    def write(self, node: Node) -> Math:
        expr = self._expr(node)
        return Notation(self.notation.reach, self.notation.used, words=self.words).write(expr)

    def _word(self, term: Term) -> s.Expr:
        self.words[name := f"#{len(self.words)}"] = term
        return s.Name(self.span, name)

    def _named(self, name: str, levels: Sequence[str] = ()) -> Term:
        self.notation.used[name] = None
        return Symbol(name)(*map(t.level, levels))

    def _number(self, value: float) -> s.Expr:
        if not np.isfinite(value):
            raise _TooInvolved
        written = self._word(t.ONE if abs(value) == 1 else Term("rounded", data=(abs(value), _DIGITS)))
        return s.Unary(self.span, "-", written) if value < 0 else written

    def _value(self, node: Node) -> float:
        return float(evaluate([node], self.program.values)[0])

    def _expr(self, node: Node) -> s.Expr:
        self.count += 1
        if self.count > _MOST_NODES:
            raise _TooInvolved
        if node.is_fixed:
            return self._number(self._value(node))
        if stock := self.stocks.get(node):
            return self._word(self._named(stock.name, stock.levels))
        name, _, levels = self.program.names.get(node, "").partition("[")
        if name in self.opaque:
            return self._word(self._named(name, levels[:-1].split(", ") if levels else ()))
        if node.op == "add" and (whole := self._whole_stage(node)):
            return s.Call(self.span, "sum", (s.Argument(self.span, self._word(self._named(whole))),))
        if node.op in ("mul", "div"):
            return self._product(node)
        if node.op in ("select", "pick") and node.args[0].is_fixed:
            choice = self._value(node.args[0])
            return self._expr(node.args[1 + (int(choice) if node.op == "pick" else not choice)])
        if node.op not in (*_SIGNS, *_FUNCTIONS, "neg", "not", "select") or set(
            self.program.spec.definitions
        ) & {node.op}:
            raise _TooInvolved
        if node.op in ("eq", "ne") and not any(argument in self.stocks for argument in node.args):
            # The level of a factor is a position here, which would mean nothing to a reader.
            raise _TooInvolved
        args = [self._expr(argument) for argument in node.args]
        if node.op in _SIGNS:
            return s.Binary(self.span, _SIGNS[node.op], *args)
        if node.op in _FUNCTIONS:
            return s.Call(self.span, node.op, tuple(s.Argument(self.span, each) for each in args))
        return (
            s.If(self.span, *args)
            if node.op == "select"
            else s.Unary(self.span, "-" if node.op == "neg" else "not", *args)
        )

    def _whole_stage(self, node: Node) -> str | None:
        terms, waiting = [], [node]
        while waiting:
            if (term := waiting.pop()) in self.stocks:
                terms.append(self.stocks[term])
            elif term.op == "add":
                waiting += term.args
            else:
                return None
        every = [
            stock for own, stock in self.stocks.items() if stock.name == terms[0].name and not own.equals(0)
        ]
        return terms[0].name if len(terms) == len(every) and set(terms) == set(every) else None

    def _factors(self, node: Node) -> Iterator[tuple[str, Node]]:
        is_named = node in self.stocks or self.program.names.get(node, "").partition("[")[0] in self.opaque
        if node.op not in ("mul", "div") or node.is_fixed or is_named:
            yield "*", node
        else:
            yield from self._factors(node.args[0])
            yield from self._factors(node.args[1]) if node.op == "mul" else [("/", node.args[1])]

    def _product(self, node: Node) -> s.Expr:
        factors, scale = [], 1.0
        for sign, factor in self._factors(node):
            if factor.is_fixed and sign == "*":
                scale *= self._value(factor)
            else:
                factors.append((sign, self._expr(factor)))
        starts_bare = scale == 1 and factors[0][0] == "*"
        product = factors.pop(0)[1] if starts_bare else self._number(scale)
        for sign, expr in factors if scale else ():
            product = s.Binary(self.span, sign, product, expr)
        return product
