"""Sums, means and searches, over dimensions and over cells."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from math import prod
from typing import TYPE_CHECKING

from ...dsl.lowering.arguments import bind
from ...dsl.lowering.indexing import plain_name
from ...dsl.lowering.reductions import terms_of
from ...dsl.lowering.scope import Scope
from ...dsl.syntax import tree as s
from ...notation import terms as t
from ...notation.terms import Over, Term
from .places import Place
from .sections import Unsupported

if TYPE_CHECKING:
    from .formulas import Formulas

_OVER_CELLS = {
    "landscape_mean": "mean",
    "share_of_area": "mean",
    "landscape_total": "total",
    "area_where": "total",
    "landscape_max": "max",
    "landscape_min": "min",
}


def inside(formulas: Formulas, argument: s.Argument, scope: Scope, place: Place) -> tuple[list[Over], Place]:
    """What the compiler ranged over in `scope`, and the place within that sum."""
    reading = formulas.reading
    found, ranged = terms_of(reading.ctx, argument, scope)
    over: list[Over] = []
    plain, letters = {}, {}
    for key, letter in ranged:
        index = reading.index(key, place.with_bound(*over).indices)
        positions = {
            inner.letters[letter][1]
            if letter
            else (inner.levels if argument.over else inner.summing or {})[key]
            for inner, _, _ in found
        }
        over.append(Over(index, tuple(index.levels[at] for at in sorted(positions))))
        if letter:
            letters[letter] = t.variable(index)
        else:
            plain[key] = t.variable(index)
    place = place.with_bound(*over)
    if argument.over:
        summing = None if place.summing is None else {**place.summing, **plain}
        return over, replace(
            place, levels={**place.levels, **plain}, summing=summing, over=place.over | set(plain)
        )
    outer = {**place.levels, **(place.summing or {})}
    return over, replace(
        place, levels=outer, summing=plain, over=frozenset(), letters={**place.letters, **letters}
    )


def over_dimensions(formulas: Formulas, expr: s.Call, place: Place) -> Term:
    argument, scope = expr.arguments[0], formulas.reading.seen(expr, place.argument_values)[0]
    if expr.name == "first":
        return _first(formulas, expr, place)
    if expr.name == "running_sum" and not argument.over:
        _, ranged = terms_of(
            formulas.reading.ctx, argument, replace(scope, levels=scope.moment.turn, summing=None)
        )
        argument = replace(argument, over=tuple(s.Name(expr.span, key) for key, _ in ranged))
    over, inner = inside(formulas, argument, scope, place)
    body = formulas.number(argument.value, inner)
    test = formulas.number(argument.where, inner) if argument.where else t.ONE
    if expr.name == "running_sum":
        return Term(
            "running", (body, test, {**place.levels, **(place.summing or {})}[argument.over[0].name]), over[0]
        )
    if expr.name in ("min", "max"):
        return t.summed(body, over, test, "least" if expr.name == "min" else "most")
    total = t.summed(body, over, test) if over else t.times(test, body)
    if expr.name == "sum":
        return total
    count = (
        t.summed(t.ONE, over, test) if argument.where else t.number(prod(len(each.levels) for each in over))
    )
    return t.times(t.divided(t.ONE, count), total) if not argument.where else t.divided(total, count)


def _first(formulas: Formulas, expr: s.Call, place: Place) -> Term:
    bound, where = bind(expr, ["dimension"], ["otherwise"], clauses=True), expr.arguments[0].where
    key = plain_name(bound["dimension"])
    index = formulas.reading.index(key, place.indices)
    over, at = Over(index, index.levels), {key: t.variable(index)}
    summing = None if place.summing is None else {**place.summing, **at}
    inner = replace(
        place.with_bound(over), levels={**place.levels, **at}, summing=summing, over=place.over | {key}
    )
    assert where is not None
    test = formulas.number(where, inner)
    if "otherwise" not in bound:
        return Term("first", (test,), over)
    otherwise = formulas(bound["otherwise"], replace(place, expecting=formulas.reading.spec.axes[key]))
    return t.cases([(Term("any", (test,), over), Term("first", (test,), over))], otherwise)


def over_cells(formulas: Formulas, expr: s.Call, place: Place) -> Term:
    reading = formulas.reading
    if expr.name not in _OVER_CELLS or reading.program.space is None:
        raise Unsupported
    argument = expr.arguments[0]
    body = formulas.number(argument.value, place)
    if "area" in expr.name and body.op not in t.TESTS:
        body = Term("ne", (body, t.ZERO))
    test = formulas.number(argument.where, place) if argument.where else t.ONE
    found = Term("cells", (body, test), _OVER_CELLS[expr.name])
    if found.data != "total":
        return found
    # The compiler multiplies a mean by the number of cells, their area and any change of unit.
    node, factor = reading.seen(expr, place.argument_values)[1].node, Fraction(1, reading.program.cells)
    while node.op == "mul" and node.args[1].op == "const":
        node, factor = node.args[0], factor * node.args[1].data
    return reading.scaled(found, factor)
