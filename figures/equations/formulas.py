"""A formula of the language as a term. Functions are written out, and every conversion of units is shown."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from ...dsl import units, vocabulary
from ...dsl.lowering.arguments import bind
from ...dsl.lowering.arithmetic import convert, pure
from ...dsl.lowering.context import is_in_form
from ...dsl.lowering.indexing import plain_name
from ...dsl.lowering.measures import cancelled
from ...dsl.lowering.scope import Value
from ...dsl.syntax import tree as s
from ...notation import terms as t
from ...notation.terms import Term
from . import genetics, sums
from .places import Place
from .sections import Unsupported, levels_of

if TYPE_CHECKING:
    from .names import Names

_COMPARISONS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}


class Formulas:
    def __init__(self, names: Names) -> None:
        self.names, self.reading = names, names.reading

    def value(self, expr: s.Expr, place: Place) -> Value:
        return self.reading.value(expr, place.argument_values)

    def number(self, expr: s.Expr, place: Place) -> Term:
        return self(expr, replace(place, expecting=None))

    def pure(self, expr: s.Expr, place: Place) -> Term:
        """Where a plain number is needed, such as a share."""
        conversion = partial(pure, expr=expr, wanted="")
        return self.reading.converted(self.number(expr, place), self.value(expr, place), conversion)

    def in_unit(self, expr: s.Expr, place: Place, unit: units.Unit) -> Term:
        conversion = partial(convert, target=unit, span=expr.span, what="", wanted="")
        return self.reading.converted(self.number(expr, place), self.value(expr, place), conversion)

    def alike(self, exprs: Sequence[s.Expr], place: Place, adding: bool = False) -> list[Term]:
        values = [self.value(expr, place) for expr in exprs]
        return self.reading.alike([self(expr, place) for expr in exprs], values, exprs[0], adding)

    def __call__(self, expr: s.Expr, place: Place) -> Term:
        match expr:
            case s.Number():
                return t.number(expr.value)
            case s.Name():
                return self.names.reference(expr, place)
            case s.Binary():
                return self._binary(expr, replace(place, expecting=None))
            case s.Unary():
                operand = self.number(expr.operand, place)
                return Term("not", (operand,)) if expr.op == "not" else t.negative(operand)
            case s.Quantity():
                return self.in_unit(expr.value, place, units.read_unit(expr.unit, expr.span))
            case s.If():
                then, otherwise = self.alike([expr.then, expr.otherwise], place)
                return t.cases([(self.number(expr.condition, place), then)], otherwise)
            case s.Window():
                return self._window(expr, place)
            case s.Call():
                return self._call(expr, place)
        raise Unsupported

    def _binary(self, expr: s.Binary, place: Place) -> Term:
        left, right = expr.left, expr.right
        if expr.op in "+-":
            first, second = self.alike([left, right], place, adding=True)
            return t.add(first, second) if expr.op == "+" else t.minus(first, second)
        if expr.op == "^":
            has_dimension = units.has_dimension(self.value(left, place).unit)
            return Term("pow", ((self if has_dimension else self.pure)(left, place), self.pure(right, place)))
        if expr.op in "*/":
            return self._product(expr, place)
        if expr.op in ("and", "or"):
            return Term(expr.op, (self(left, place), self(right, place)))
        axes = self.reading.spec.axes
        if plain_name(right) in axes and plain_name(left) not in axes and expr.op in ("==", "!="):
            left, right = right, left
        values = [self.value(side, place) for side in (left, right)]
        sides = [self(left, place), self(right, replace(place, expecting=values[0].axis))]
        return t.rebuilt(Term(_COMPARISONS[expr.op]), self.reading.alike(sides, values, expr))

    def _product(self, expr: s.Binary, place: Place) -> Term:
        """Units such as kg and t cancel, and leave a factor."""
        term = (t.times if expr.op == "*" else t.divided)(self(expr.left, place), self(expr.right, place))
        left, right = (self.value(side, place) for side in (expr.left, expr.right))
        if not (left.unit.powers and right.unit.powers):
            return term
        unit = left.unit * right.unit if expr.op == "*" else left.unit / right.unit
        return self.reading.converted(term, replace(left, unit=unit), lambda value: cancelled(value).node)

    def _window(self, expr: s.Window, place: Place) -> Term:
        tests, first = [], 1
        if expr.first:
            tests.append(Term("ge", (t.TIME, self.number(expr.first, place))))
            start = self.reading.seen(expr.first, place.argument_values)[1].node
            first = int((self.reading.ctx.known(start) or [1])[0])
        if expr.last:
            tests.append(Term("le", (t.TIME, self.number(expr.last, place))))
        if place.defining and place.defining.previous:
            otherwise = self(s.Name(expr.span, place.defining.name), place)
        else:
            otherwise = t.level(levels_of(place.expecting)[0]) if place.expecting else t.ZERO
        inside = tests[0] if len(tests) == 1 else Term("and", tuple(tests))
        return t.cases([(inside, self(expr.value, replace(place, first_step=first)))], otherwise)

    def _call(self, expr: s.Call, place: Place) -> Term:
        name, exprs = expr.name, [argument.value for argument in expr.arguments]
        own = None if is_in_form(expr.span) else self.reading.spec.definitions.get(name)
        if own is not None and own.kind == "function":
            return self._function(own, expr, place)
        if own is not None and own.kind == "coupling":
            return self.names.coupled(name, self.number(exprs[0], place), place)
        if name in vocabulary.MATHEMATICS:
            is_pure = name in ("exp", "sin", "cos") or not units.has_dimension(
                self.value(exprs[0], place).unit
            )
            return Term(name, ((self.pure if is_pure else self.number)(exprs[0], place),))
        if name in ("min", "max") and len(exprs) != 1:
            return Term(name, tuple(self.alike(exprs, replace(place, expecting=None))))
        if name in vocabulary.OVER_DIMENSIONS:
            return sums.over_dimensions(self, expr, place)
        if name in vocabulary.PLANS:
            return _plan(name, self.alike(exprs, place), place.first_step)
        if name in vocabulary.GENETICS:
            return genetics.genetic_value(self, expr, place)
        if name == "distance_from":
            return self.names.of_cell(expr, place)
        if name == "round_at_random":
            return Term("round", (self.number(exprs[0], place),))
        if name in vocabulary.forms():
            return self._function(vocabulary.forms()[name], expr, place)
        return sums.over_cells(self, expr, place)

    def _function(self, function: s.Definition, expr: s.Call, place: Place) -> Term:
        bound = bind(expr, [plain_name(item) for item in function.items])
        inner = replace(
            place,
            arguments={name: self.number(given, place) for name, given in bound.items()},
            argument_values={name: self.value(given, place) for name, given in bound.items()},
            rest=None,
            defining=None,
        )
        assert function.value is not None
        return self(function.value, inner)


def _plan(kind: str, options: Sequence[Term], first: int) -> Term:
    """repeat(…) starts again after its last item; sequence(…) stays there."""
    if kind == "sequence":
        tests = [
            Term("le" if first > 1 and not at else "eq", (t.TIME, t.number(first + at)))
            for at in range(len(options) - 1)
        ]
        return t.cases(zip(tests, options, strict=False), options[-1])
    period = len(options)
    steps: dict[Term, list[Term]] = {}
    for at, option in enumerate(options):
        steps.setdefault(option, []).append(Term("steps", data=(period, first + at)))
    *earlier, (last, _) = steps.items()
    return t.cases(
        [(tests[0] if len(tests) == 1 else Term("or", tuple(tests)), value) for value, tests in earlier], last
    )
