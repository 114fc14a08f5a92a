"""Formulas as mathematics, in the names that the user gave."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ...dsl import vocabulary
from ...dsl.syntax import tree as s
from .content import Levels
from .reach import Reach
from .script import (
    SPACE,
    THIN,
    Cases,
    Fenced,
    Gap,
    Indexed,
    Over,
    Run,
    Script,
    listing,
    row,
    words,
)
from .symbols import (
    ATOM,
    COMPARISON,
    LOGIC,
    POWER,
    PRODUCT,
    SUM,
    Formula,
    edge,
    index,
    multiplied,
    numeral,
    raised,
    spaced,
    symbol,
    unit_of,
)

_SIGNS = {"+": "+", "-": "−", "<": "<", ">": ">", "<=": "≤", ">=": "≥", "==": "=", "!=": "≠"}
_FENCES = {"sqrt": "root", "abs": "||", "floor": "floor"}
_LONGEST_LIST, _MOST_CASES = 8, 4


@dataclass(frozen=True)
class Notation:
    """Writes formulas for one pair of classes, and notes in `used` each declared name that it writes.

    `words` are what letters and arguments stand for. In a `small` formula (an index), fractions lie flat.
    """

    reach: Reach
    used: dict[str, None]
    source: Levels = field(default_factory=dict)
    target: Levels = field(default_factory=dict)
    words: Mapping[str, Formula | tuple[s.Expr, Notation]] = field(default_factory=dict)
    # Dimensions that are summed over, or are those of the phase, and so go without an index.
    silent: frozenset[str] = frozenset()
    small: bool = False

    def write(self, expr: s.Expr) -> Script:
        return self.formula(expr).script

    def formula(self, expr: s.Expr) -> Formula:
        expr, inner = self._meant(expr)
        if inner is not self:
            return inner.formula(expr)
        match expr:
            case s.Number():
                return numeral(expr.text)
            case s.Quantity():
                return Formula(
                    row(self.formula(expr.value).within(PRODUCT), Gap(0.22), unit_of(expr.unit)), PRODUCT
                )
            case s.Name():
                return self._name(expr)
            case s.Unary(op="-"):
                operand = self.formula(expr.operand)
                return Formula(row(Run("−"), operand.within(PRODUCT)), SUM, operand)
            case s.Unary():
                return Formula(
                    row(Run("not"), SPACE, self.formula(expr.operand).within(COMPARISON)), COMPARISON
                )
            case s.Binary(op="*" | "/"):
                return self._product(expr)
            case s.Binary(op="^"):
                power = replace(self, small=True).write(expr.right)
                return Formula(raised(self.formula(expr.left).within(ATOM), power), POWER)
            case s.Binary():
                return self._chain(expr)
            case s.If():
                return Formula(Cases(tuple(self._cases(expr))), SUM)
            case s.Call():
                return self._call(expr)
            case s.ListOf(entries=entries) if 1 < len(entries) <= _MOST_CASES and all(
                len(e.keys) == 1 for e in entries
            ):
                return Formula(Cases(tuple(map(self._case, entries))), SUM)
            case _:
                return Formula(self._phrase(expr), ATOM if isinstance(expr, s.ListOf) else LOGIC)

    def _meant(self, expr: s.Expr) -> tuple[s.Expr, Notation]:
        """An argument's value, or the body of a named form, with the notation to write it in."""
        if (
            isinstance(expr, s.Name)
            and not expr.items
            and isinstance(word := self.words.get(expr.name), tuple)
        ):
            inner = word[1] if word[1].small == self.small else replace(word[1], small=self.small)
            return inner._meant(word[0])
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

    def _chain(self, expr: s.Binary) -> Formula:
        if expr.op in ("and", "or"):
            left, right = (self.formula(side) for side in (expr.left, expr.right))
            is_same = isinstance(expr.left, s.Binary) and expr.left.op == expr.op
            parts = (left.within(LOGIC if is_same else COMPARISON), SPACE, Run(expr.op), SPACE)
            return Formula(row(*parts, right.within(COMPARISON)), LOGIC)
        binding = SUM if expr.op in "+-" else COMPARISON
        sign = spaced(_SIGNS[expr.op], 0.05 if self.small else 0.22)
        if isinstance(expr.left, s.Name) and self.reach.spec.kind_of(expr.left.name) in ("factor", "locus"):
            sign = (
                (SPACE, Run("is not" if expr.op == "!=" else "is"), SPACE)
                if expr.op in ("==", "!=")
                else sign
            )
        left, right = self.formula(expr.left), self.formula(expr.right)
        first = Fenced(left.script) if isinstance(edge(left.script, -1), Cases) else left.within(SUM)
        is_loose = expr.op == "-" or (expr.op == "+" and edge(right.script, 0) == Run("−"))
        return Formula(row(first, *sign, right.within(PRODUCT if is_loose else SUM)), binding)

    def _factors(self, expr: s.Expr) -> Iterator[tuple[bool, Formula]]:
        """Each factor, and whether it divides."""
        expr, inner = self._meant(expr)
        if not (isinstance(expr, s.Binary) and expr.op in "*/"):
            yield False, inner.formula(expr)
        elif expr.op == "/" and isinstance(expr.left, s.Number) and isinstance(expr.right, s.Number):
            yield False, Formula(row(self.write(expr.left), Run("/"), self.write(expr.right)), SUM)
        else:
            yield from inner._factors(expr.left)
            yield from inner._factors(expr.right) if expr.op == "*" else [(True, inner.formula(expr.right))]

    def _product(self, expr: s.Binary) -> Formula:
        factors = list(self._factors(expr))
        if (first := factors[0][1]).negated:
            # The minus of -a * b stands before the whole product.
            rest = self._joined([(False, first.negated), *factors[1:]])
            return Formula(row(Run("−"), rest.within(PRODUCT)), SUM)
        return self._joined(factors)

    def _joined(self, factors: Sequence[tuple[bool, Formula]]) -> Formula:
        # Cases go last, where their brace needs no closing, and stay out of any fraction.
        cases = [factor for divides, factor in factors if not divides and isinstance(factor.script, Cases)]
        top = [factor for divides, factor in factors if not divides and factor not in cases]
        bottom = [factor for divides, factor in factors if divides]
        if bottom:
            above, below = multiplied([f for f in top if f.script != Run("1")]), multiplied(bottom)
            is_slight = all(
                isinstance(side.script, Run | Indexed) and side.binding == ATOM for side in (above, below)
            )
            flat = row(above.within(PRODUCT), Run("/"), below.within(POWER))
            top = [Formula(flat if self.small or is_slight else Over(above.script, below.script), PRODUCT)]
        if not cases:
            return multiplied(top)
        return Formula(multiplied([*top, *cases[:-1], Formula(cases[-1].script)]).script, SUM)

    def _cases(self, expr: s.Expr) -> Iterator[tuple[Script, Script]]:
        while isinstance(expr, s.If):
            yield self.write(expr.then), row(Run("if"), SPACE, self.write(expr.condition))
            expr = expr.otherwise
        yield self.write(expr), Run("otherwise")

    def _case(self, entry: s.Entry) -> tuple[Script, Script]:
        is_last = entry.keys[0].span.text == "else"
        return self.write(entry.value), Run("otherwise") if is_last else row(
            Run("for"), SPACE, self.write(entry.keys[0])
        )

    def _name(self, expr: s.Name) -> Formula:
        spec, name = self.reach.spec, expr.name
        if isinstance(word := self.words.get(name), Formula):
            return word
        if name in spec.axes and (level := self.source.get(name, self.target.get(name))):
            return Formula(index(level))
        if name in spec.definitions or name == s.REST:
            self.used[name] = None
        elif any(name in axis.positions for axis in spec.axes.values()):
            return Formula(index(name))
        return Formula(symbol(name, [*self._indices(expr.items), *self._unwritten_indices(expr)]))

    def _indices(self, items: Sequence[s.Expr]) -> list[Script]:
        small, found = replace(self, small=True), list[Script]()
        for at, item in enumerate(items):
            is_to = isinstance(item, s.Marked) and item.mark == "to"
            if at and is_to and getattr(items[at - 1], "mark", "") == "from":
                found[-1] = row(found[-1], Run("→"), small.write(item))
            else:
                found.append(small.write(item))
        return found

    def _unwritten_indices(self, expr: s.Name) -> Iterator[Script]:
        spec, axes = self.reach.spec, self.reach.axes(expr.name)
        if len(expr.items) >= len(axes):
            return
        written = {name.name for name in s.names_in(*expr.items)} | {item.span.text for item in expr.items}
        written |= {item.axis or "" for item in expr.items if isinstance(item, s.Marked)}
        is_letter = isinstance(base := symbol(expr.name), Indexed) or (
            isinstance(base, Run) and len(base.text) == 1
        )
        for axis in axes:
            if axis not in spec.axes or axis in self.silent or written & {axis, *spec.axes[axis].levels}:
                continue
            level = self.source.get(axis, self.target.get(axis))
            if level and f"to {axis}" in axes and axis in self.target:
                yield row(index(level), Run("→"), index(self.target[axis]))
            elif level:
                yield index(level)
            elif is_letter and spec.axes[axis].kind != "factor" and f"to {axis}" not in axes:
                yield index(axis)

    def _call(self, call: s.Call) -> Formula:
        spec, name = self.reach.spec, call.name
        if name in spec.definitions:
            self.used[name] = None
            return Formula(row(symbol(name), Fenced(self._arguments(call))))
        if self.reach.is_reduction(call):
            over = [axis.name for axis in call.arguments[0].over]
            inner = replace(self, silent=self.silent | frozenset(over or spec.axes))
            if name == "sum" and call.arguments[0].where is None:
                sign = Indexed(Run("Σ"), listing(map(index, over))) if over else Run("Σ")
                return Formula(row(sign, THIN, inner.formula(call.arguments[0].value).within(POWER)), PRODUCT)
            return Formula(row(symbol(name), Fenced(inner._arguments(call))))
        if name in _FENCES:
            return Formula(Fenced(self._arguments(call), _FENCES[name]))
        head = (
            Indexed(Run("log"), Run("10"))
            if name == "log10"
            else Run("ln" if name == "log" else name.replace("_", " "))
        )
        return Formula(row(head, Fenced(self._arguments(call))))

    def _arguments(self, call: s.Call) -> Script:
        return listing(map(self._argument, call.arguments))

    def _argument(self, argument: s.Argument) -> Script:
        parts = [index(argument.name), *spaced("=")] if argument.name else []
        parts.append(self.write(argument.value))
        if argument.over:
            parts += [SPACE, words("over " + " and ".join(axis.name for axis in argument.over))]
        if argument.where:
            parts += [SPACE, Run("where"), SPACE, self.write(argument.where)]
        return row(*parts)

    def _phrase(self, expr: s.Expr) -> Script:
        match expr:
            case s.Marked(mark="to", value=s.Name(name=axis)) if axis in self.target:
                return index(self.target[axis])
            case s.Marked(mark="next" | "previous"):
                return row(self.write(expr.value), Run("+1" if expr.mark == "next" else "−1"))
            case s.Marked():
                return self.write(expr.value)
            case s.Range():
                return row(self.write(expr.low), Run("–"), self.write(expr.high))
            case s.ListOf() if len(expr.entries) <= _LONGEST_LIST and not any(
                len(e.keys) > 1 for e in expr.entries
            ):
                entries = (
                    row(
                        *(part for key in entry.keys for part in (self.write(key), Run(":"), Gap(0.25))),
                        self.write(entry.value),
                    )
                    for entry in expr.entries
                )
                return row(Run("["), listing(entries), Run("]"))
            case s.ListOf():
                return words(f"a table of {len(expr.entries)} values")
            case s.Window():
                ends = (
                    (word, end) for word, end in (("from step", expr.first), ("to step", expr.last)) if end
                )
                return row(
                    self.write(expr.value),
                    *(p for w, end in ends for p in (SPACE, words(w), SPACE, self.write(end))),
                )
            case s.Draw():
                each = [SPACE, words("each " + " and ".join(expr.each))] if expr.each else []
                return row(
                    Run(expr.distribution.name.replace("_", " ")),
                    Fenced(self._arguments(expr.distribution)),
                    *each,
                )
            case s.FromFile():
                return words(f"values in {expr.path}")
        return words(expr.span.text)
