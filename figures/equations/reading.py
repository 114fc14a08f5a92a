"""A model as the compiler read it, with the axes, sums and units that it settled on for each formula."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from string import ascii_lowercase

from ...dsl.diagnostics import ModelError
from ...dsl.lowering.arithmetic import alike
from ...dsl.lowering.context import Context
from ...dsl.lowering.formulas import formula
from ...dsl.lowering.lower import lower_in
from ...dsl.lowering.scope import Scope, Value, axis_name
from ...dsl.nodes import Node
from ...dsl.program import Options
from ...dsl.spec import Spec
from ...dsl.syntax import tree as s
from ...notation.terms import Index, Levels, Term, number, times
from .sections import Symbol, Unsupported, levels_of

_PLAIN_INDICES = "ijkmnhlqruvwz"


class Reading:
    def __init__(self, spec: Spec, taken: Collection[str] = ()) -> None:
        """`taken` holds letters that are wanted for something else."""
        self.spec = spec
        self._seen: dict[Hashable, tuple[Scope, Value]] = {}
        self.ctx = Context(spec, Options(), self._noting)
        self.program = lower_in(self.ctx)
        # The limits on work were met once. Reading a formula again must not count against them.
        self.ctx.work = self.ctx.terms = -(10**12)
        self._probe = self.ctx.graph.apply("state", data="")
        self._taken = {*spec.definitions, *spec.axes, *taken}
        self._taken |= {name for axis in spec.axes.values() for name in (*axis.levels, *axis.alleles)}
        self.letters: dict[str, str] = {}
        self.time, self.last = self.unused("t", "τ", "n"), self.unused("T", "N", "H")
        self.chance, self.helper = self.unused("U", "V", "W"), self.unused("φ", "ψ", "ξ")
        self.converts = False

    def _noting(self, ctx: Context, expr: s.Expr, scope: Scope) -> Value:
        value = formula(ctx, expr, scope)
        self._seen[_identity(expr, scope.arguments)] = scope, value
        return value

    def seen(self, expr: s.Expr, arguments: Mapping[str, Value]) -> tuple[Scope, Value]:
        """One of the times that it was worked out."""
        if (found := self._seen.get(_identity(expr, arguments))) is None:
            raise Unsupported
        return found

    def value(self, expr: s.Expr, arguments: Mapping[str, Value]) -> Value:
        """With its unit, and a stand-in for any number that might be 0 only at some levels."""
        _, value = self._seen.get(_identity(expr, arguments), (None, Value(self._probe)))
        return value if isinstance(expr, s.Number) else Value(self._probe, value.unit, value.axis)

    def unused(self, *wanted: str) -> str:
        """The first of these names that the model leaves free, which is then taken."""
        spare = (wanted[0] + "′" * count for count in range(1, len(self._taken) + 2))
        name = next(name for name in (*wanted, *spare) if name not in self._taken)
        self._taken.add(name)
        return name

    def index(self, key: str, bound: Collection[Index] = (), levels: Levels = ()) -> Index:
        """The letter of an axis, with enough primes to differ from those `bound`."""
        name = axis_name(key)
        if name not in self.letters:
            initial = [name[0].lower()] * (name[0].lower() in ascii_lowercase and name[0].lower() not in "eo")
            self.letters[name] = name if len(name) == 1 else self.unused(*initial, *_PLAIN_INDICES)
        primes = {index.primes for index in bound if index.letter == self.letters[name]}
        free = min(set(range(len(primes) + 1)) - primes)
        return Index(self.letters[name], free, levels or levels_of(self.ctx.axis(key)))

    def levels(self, keys: Sequence[str], positions: Sequence[int]) -> Levels:
        return tuple(levels_of(self.ctx.axis(key))[at] for key, at in zip(keys, positions, strict=True))

    def scaled(self, term: Term, factor: Fraction) -> Term:
        self.converts |= factor != 1
        first, *others = term.args if term.op == "mul" else [term]
        if first.op == "number":
            return times(number(factor * first.data), *others)
        return times(number(factor), term)

    def converted(self, term: Term, value: Value, conversion: Callable[[Value], Node]) -> Term:
        """The term, times whatever the compiler's own `conversion` multiplies that value by."""
        with suppress(ModelError):
            return self.scaled(term, ratio(conversion(value), value.node))
        return term

    def alike(
        self, terms: Sequence[Term], values: Sequence[Value], expr: s.Expr, adding: bool = False
    ) -> list[Term]:
        """The terms in one unit."""
        for is_adding in (adding, False):
            with suppress(ModelError):
                nodes, _ = alike(values, [expr] * len(values), expr.span, is_adding)
                factors = [ratio(node, value.node) for node, value in zip(nodes, values, strict=True)]
                return list(map(self.scaled, terms, factors))
        return list(terms)

    def given(self, symbol: Symbol) -> Symbol:
        """The symbol, with every value that the compiler found for its name."""
        for identity, (value, _) in self.ctx.components.items():
            assert isinstance(identity, tuple)
            if identity[0] == symbol.name and len(identity[1]) == len(symbol.keys):
                levels = self.levels(symbol.keys, identity[1])
                # A formula of a stage is a constant at those moments when the stage is empty.
                if levels not in symbol.given or symbol.given[levels].node.is_fixed:
                    symbol.given[levels] = value
        return symbol


def _identity(expr: s.Expr, arguments: Mapping[str, Value]) -> Hashable:
    """The body of a function has other units when its arguments do."""
    return expr, frozenset((name, value.unit) for name, value in arguments.items())


def ratio(converted: Node, node: Node) -> Fraction:
    if converted.op == node.op == "const":
        return Fraction(converted.data / node.data if node.data else 1)
    if converted.op == "mul" and converted.args[0] is node and converted.args[1].op == "const":
        return Fraction(converted.args[1].data)
    return Fraction(1)
