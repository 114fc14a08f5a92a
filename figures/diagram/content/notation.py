"""Formulas as mathematics, in the names that the user gave."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ....dsl import vocabulary
from ....dsl.syntax import tree as s
from ....notation import presentation as p
from ....notation import terms as t
from ....notation.presentation import Math
from ....notation.terms import Index, Over, Symbol, Term
from .elements import Levels
from .reach import Reach

_RELATIONS = {"<": "lt", ">": "gt", "<=": "le", ">=": "ge", "==": "eq", "!=": "ne"}
_OF_LEVELS = {"==": "is", "!=": "is not"}
_LONGEST_LIST, _MOST_CASES = 8, 4


@dataclass(frozen=True)
class Notation:
    """Writes formulas for one pair of classes, and notes in `used` each declared name that it writes.

    `words` are what letters and arguments stand for.
    """

    reach: Reach
    used: dict[str, None]
    source: Levels = field(default_factory=dict)
    target: Levels = field(default_factory=dict)
    words: Mapping[str, Term | tuple[s.Expr, Notation]] = field(default_factory=dict)
    # Dimensions that are summed over, or are those of the phase, and so go without an index.
    silent: frozenset[str] = frozenset()

    def write(self, expr: s.Expr) -> Math:
        return self.reach.printer(self.formula(expr))

    def formula(self, expr: s.Expr) -> Term:
        expr, inner = self._meant(expr)
        if inner is not self:
            return inner.formula(expr)
        match expr:
            case s.Number():
                return t.numeral(expr.text)
            case s.Quantity():
                return Term("quantity", (self.formula(expr.value),), expr.unit)
            case s.Name():
                return self._name(expr)
            case s.Unary():
                return Term("neg" if expr.op == "-" else "not", (self.formula(expr.operand),))
            case s.Binary(op="*" | "/"):
                return self._product(list(self._factors(expr)))
            case s.Binary():
                return self._binary(expr)
            case s.If():
                return Term("cases", tuple(self._cases(expr)))
            case s.Call():
                return self._call(expr)
            case s.ListOf():
                return self._list(expr.entries)
        return self._phrase(expr)

    def _meant(self, expr: s.Expr) -> tuple[s.Expr, Notation]:
        """An argument's value, or the body of a named form, with the notation to write it in."""
        if (
            isinstance(expr, s.Name)
            and not expr.items
            and isinstance(word := self.words.get(expr.name), tuple)
        ):
            return word[1]._meant(word[0])
        if isinstance(expr, s.Call) and expr.name not in self.reach.spec.definitions:
            form = vocabulary.forms().get(expr.name)
            if form and form.value:
                named = {argument.name for argument in expr.arguments}
                free = (name.name for name in s.names_in(*form.items) if name.name not in named)
                given = {
                    argument.name or next(free, ""): (argument.value, self) for argument in expr.arguments
                }
                return form.value, replace(self, words=given)
        return expr, self

    def _binary(self, expr: s.Binary) -> Term:
        left, right = self.formula(expr.left), self.formula(expr.right)
        if expr.op in "+-":
            later = t.operands("add", right) if expr.op == "+" else (t.negative(right),)
            return Term("add", (*t.operands("add", left), *later))
        if expr.op not in _RELATIONS:
            return Term("pow" if expr.op == "^" else expr.op, (left, right))
        kind = self.reach.spec.kind_of(expr.left.name) if isinstance(expr.left, s.Name) else None
        words = _OF_LEVELS.get(expr.op) if kind in ("factor", "locus") else None
        return Term(_RELATIONS[expr.op], (left, right), words)

    def _factors(self, expr: s.Expr) -> Iterator[tuple[bool, Term]]:
        """Each factor, and whether it divides."""
        expr, inner = self._meant(expr)
        if not (isinstance(expr, s.Binary) and expr.op in "*/"):
            yield False, inner.formula(expr)
        elif expr.op == "/" and isinstance(expr.left, s.Number) and isinstance(expr.right, s.Number):
            yield False, t.divided(self.formula(expr.left), self.formula(expr.right))
        else:
            yield from inner._factors(expr.left)
            yield from inner._factors(expr.right) if expr.op == "*" else [(True, inner.formula(expr.right))]

    def _product(self, factors: Sequence[tuple[bool, Term]]) -> Term:
        """The factors as one fraction, after any minus and before any cases."""
        if (first := factors[0][1]).op == "neg":
            return t.negative(self._product([(False, first.args[0]), *factors[1:]]))
        cases = [factor for divides, factor in factors if not divides and factor.op == "cases"]
        top = [factor for divides, factor in factors if not divides and factor.op != "cases"]
        if bottom := [factor for divides, factor in factors if divides]:
            kept = [factor for factor in top if factor not in (t.numeral("1"), t.ONE)]
            top = [Term("div", (t.combined("mul", kept or [t.ONE]), t.combined("mul", bottom)))]
        return t.combined("mul", [*top, *cases])

    def _cases(self, expr: s.Expr) -> Iterator[Term]:
        while isinstance(expr, s.If):
            yield from (self.formula(expr.condition), self.formula(expr.then))
            expr = expr.otherwise
        yield self.formula(expr)

    def _list(self, entries: Sequence[s.Entry]) -> Term:
        if len(entries) > _LONGEST_LIST or any(len(entry.keys) > 1 for entry in entries):
            return t.phrase(f"a table of {len(entries)} values")
        rows = [[*map(self.formula, entry.keys), self.formula(entry.value)] for entry in entries]
        if not (1 < len(entries) <= _MOST_CASES and all(entry.keys for entry in entries)):
            return Term("list", tuple(t.combined("keyed", parts) for parts in rows))
        is_else = [entry.keys[0].span.text == "else" for entry in entries]
        keyed = [part for parts, last in zip(rows, is_else, strict=True) if not last for part in parts]
        otherwise = [value for (_, value), last in zip(rows, is_else, strict=True) if last]
        return Term("cases", (*keyed, *otherwise), "for")

    def _name(self, expr: s.Name) -> Term:
        spec, name = self.reach.spec, expr.name
        if isinstance(word := self.words.get(name), Term):
            return word
        if name in spec.axes and (level := self.source.get(name, self.target.get(name))):
            return t.level(level)
        if name in spec.definitions or name == s.REST:
            self.used[name] = None
        elif any(name in axis.positions for axis in spec.axes.values()):
            return t.level(name)
        indices = [*map(self._index, expr.items), *self._unwritten_indices(expr)]
        return Symbol(name, tuple(key for key, _ in indices))(*(index for _, index in indices))

    def _index(self, item: s.Expr) -> tuple[str, Term]:
        """With a key that pairs the two ends of a move."""
        keys = {"from": "move", "to": t.TO + "move"}
        return keys.get(getattr(item, "mark", ""), ""), self.formula(item)

    def _unwritten_indices(self, expr: s.Name) -> Iterator[tuple[str, Term]]:
        spec, axes = self.reach.spec, self.reach.axes(expr.name)
        if len(expr.items) >= len(axes):
            return
        written = {name.name for name in s.names_in(*expr.items)} | {item.span.text for item in expr.items}
        written |= {item.axis or "" for item in expr.items if isinstance(item, s.Marked)}
        symbol = self.reach.printer.name(expr.name)
        is_letter = not isinstance(symbol, p.Run) or symbol.role == "letter"
        for axis in axes:
            if axis not in spec.axes or axis in self.silent or written & {axis, *spec.axes[axis].levels}:
                continue
            if level := self.source.get(axis, self.target.get(axis)):
                yield axis, t.level(level)
                if t.TO + axis in axes and axis in self.target:
                    yield t.TO + axis, t.level(self.target[axis])
            elif is_letter and spec.axes[axis].kind != "factor" and t.TO + axis not in axes:
                yield axis, t.level(axis)

    def _call(self, call: s.Call) -> Term:
        spec, name = self.reach.spec, call.name
        if name in spec.definitions:
            self.used[name] = None
            return self._applied(Symbol(name)(), call)
        if self.reach.is_reduction(call):
            over = [axis.name for axis in call.arguments[0].over]
            inner = replace(self, silent=self.silent | frozenset(over or spec.axes))
            if name != "sum" or call.arguments[0].where is not None:
                return inner._applied(Symbol(name)(), call)
            body = inner.formula(call.arguments[0].value)
            every = [Over(Index(axis, 0, ()), ()) for axis in over]
            return t.summed(body, every) if over else Term("sum_all", (body,))
        if name in vocabulary.MATHEMATICS:
            return Term(name, tuple(map(self._argument, call.arguments)))
        return self._applied(t.level(name), call)

    def _applied(self, function: Term, call: s.Call) -> Term:
        return Term("call", (function, *map(self._argument, call.arguments)))

    def _argument(self, argument: s.Argument) -> Term:
        value = self.formula(argument.value)
        parts: list[str | Term] = [Term("named", (value,), argument.name) if argument.name else value]
        if argument.over:
            parts.append("over " + " and ".join(axis.name for axis in argument.over))
        if argument.where:
            parts += ["where", self.formula(argument.where)]
        return t.phrase(*parts)

    def _phrase(self, expr: s.Expr) -> Term:
        match expr:
            case s.Marked(mark="to", value=s.Name(name=axis)) if axis in self.target:
                return t.level(self.target[axis])
            case s.Marked(mark="next"):
                return t.add(self.formula(expr.value), t.ONE)
            case s.Marked(mark="previous"):
                return t.minus(self.formula(expr.value), t.ONE)
            case s.Marked():
                return self.formula(expr.value)
            case s.Range():
                return Term("range", (self.formula(expr.low), self.formula(expr.high)))
            case s.Window():
                ends = (("from step", expr.first), ("to step", expr.last))
                limits = (t.phrase(words, self.formula(end)) for words, end in ends if end)
                return t.phrase(self.formula(expr.value), *limits)
            case s.Draw():
                draw = self._applied(t.level(expr.distribution.name), expr.distribution)
                return t.phrase(draw, "each " + " and ".join(expr.each)) if expr.each else draw
            case s.FromFile():
                return t.phrase(f"values in {expr.path}")
        return t.phrase(expr.span.text)
