"""Turns the grammar's rules into the syntax tree, one method for each rule."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import lark

from ..diagnostics import Span, fault
from . import tree as s
from .tokens import Token

Parts = list[Any]
# Longer sums and products are grouped, so that no tree is deep merely because a formula is long.
_GROUP = 24


@dataclass(frozen=True)
class Clause:
    """An optional part of a statement, named for the field that it fills."""

    span: Span
    name: str
    value: Any


@dataclass(frozen=True)
class Cell:
    items: tuple[s.Expr, ...]
    clauses: dict[str, Any]


def _own(parts: Parts) -> Parts:
    """The parts with Lark's tokens unwrapped to ours."""
    return [part.value if isinstance(part, lark.Token) else part for part in parts]


def _span(parts: Parts) -> Span:
    span: Span = parts[0].span.to(parts[-1].span)
    return span


def _of(parts: Parts, kind: type[Any]) -> tuple[Any, ...]:
    return tuple(part for part in parts if isinstance(part, kind))


def _first(parts: Parts, kind: type[Any]) -> Any:
    return next(iter(_of(parts, kind)), None)


def _clauses(parts: Parts) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for clause in _of(parts, Clause):
        if clause.name in found:
            mend = "Write an arrow for each route." if clause.name == "via" else "Keep one of them."
            raise fault("E103", "This part of the statement is given twice.", clause.span, mend)
        found[clause.name] = clause.value
    return found


def _clause(name: str, position: int = -1) -> Any:
    """A rule whose value is the part at `position`: its text, if that is a token."""

    def rule(_: object, parts: Parts) -> Clause:
        value = parts[position]
        return Clause(_span(parts), name, value.text if isinstance(value, Token) else value)

    return rule


def _all_expressions(name: str) -> Any:
    return lambda _, parts: Clause(_span(parts), name, _of(parts, s.Expr))


def _exact(token: Token) -> Fraction:
    digits, _, power = token.text.lower().partition("e")
    size = float(token.text) if len(token.text) < 400 else math.inf
    if math.isinf(size) or (size == 0 and float(digits) != 0) or len(power) > 5:
        raise fault(
            "E602",
            "This number is past the limits of size, 1e-308 to 1e308.",
            token.span,
            "Check its digits.",
        )
    return Fraction(token.text)


def repeat_of(items: tuple[s.Expr, ...]) -> s.Expr:
    if len(items) == 1:
        return items[0]
    return s.Call(_span(list(items)), "repeat", tuple(s.Argument(item.span, item) for item in items))


def _joined(first: s.Expr, others: list[tuple[str, s.Expr]]) -> s.Expr:
    for op, operand in others:
        first = s.Binary(first.span.to(operand.span), op, first, operand)
    return first


class Builder(lark.Transformer[Any, Any]):
    def __default__(self, data: str, children: Parts, meta: object) -> Any:
        rule = getattr(self, f"_{data}", None)
        # Lark's own rules for repetition are flattened into their parents.
        return rule(_own(children)) if rule else lark.Tree(data, children)

    _unit, _label, _by, _where = _clause("unit"), _clause("label"), _clause("by"), _clause("where")
    _plausible, _kind, _formula = _clause("range"), _clause("kind"), _clause("value")
    _phase_name, _repeated, _when = _clause("name"), _clause("each"), _clause("when")
    _window_start, _window_end = _clause("first"), _clause("last")
    _spacing, _edges, _expected = _clause("spacing"), _clause("edges"), _clause("value")
    _weighing, _reported = _clause("weight"), _clause("report")
    _within, _published = _clause("within"), _clause("published")
    _after, _over = _clause("steps", 1), _clause("replicates", 1)
    _levels, _names, _size = _all_expressions("levels"), _all_expressions("items"), _all_expressions("size")
    _bases, _under, _summed = (
        _all_expressions("bases"),
        _all_expressions("scenarios"),
        _all_expressions("over"),
    )

    def _number(self, parts: Parts) -> s.Expr:
        percent = len(parts) > 1
        return s.Number(
            _span(parts), _exact(parts[0]) / (100 if percent else 1), parts[0].text + "%" * percent
        )

    def _quantity(self, parts: Parts) -> s.Expr:
        return s.Quantity(_span(parts), parts[0], parts[1].text)

    def _name(self, parts: Parts) -> s.Expr:
        return s.Name(parts[0].span, parts[0].text)

    _otherwise = _name

    def _reference(self, parts: Parts) -> s.Expr:
        return s.Name(_span(parts), parts[0].text, **_clauses(parts))

    def _items(self, parts: Parts) -> Clause:
        items = [
            item for part in parts[1::2] for item in (part.value if isinstance(part, Clause) else [part])
        ]
        return Clause(_span(parts), "items", tuple(items))

    def _marked(self, parts: Parts) -> s.Expr:
        return s.Marked(_span(parts), parts[0].text, parts[1])

    def _on_axis(self, parts: Parts) -> s.Expr:
        return s.Marked(_span(parts), "=", parts[2], parts[0].text)

    def _directed(self, parts: Parts) -> Clause:
        ends = (s.Marked(parts[0].span, "from", parts[0]), s.Marked(parts[2].span, "to", parts[2]))
        return Clause(_span(parts), "items", ends)

    def _range(self, parts: Parts) -> s.Expr:
        return s.Range(_span(parts), parts[0], parts[2])

    def _bracketed(self, parts: Parts) -> s.Expr:
        inner: s.Expr = parts[1]
        if parts[-1].is_sign("%"):
            return s.Binary(_span(parts), "/", inner, s.Number(parts[-1].span, Fraction(100), "100"))
        # Widened to take in its brackets, so that a caret under a whole formula starts at the right place.
        if not isinstance(inner, s.Name):
            object.__setattr__(inner, "span", _span(parts))
        return inner

    def _unary(self, parts: Parts) -> s.Expr:
        operand: s.Expr = parts[1]
        return operand if parts[0].text == "+" else s.Unary(_span(parts), parts[0].text, operand)

    def _compare(self, parts: Parts) -> s.Expr:
        op = " ".join(token.text for token in parts[1:-1])
        return s.Binary(_span(parts), {"is": "==", "is not": "!="}.get(op, op), parts[0], parts[-1])

    def _chain(self, parts: Parts) -> s.Expr:
        first, others = parts[0], [(op.text, item) for op, item in zip(parts[1::2], parts[2::2], strict=True)]
        while len(others) > _GROUP:
            groups = [others[at : at + _GROUP] for at in range(0, len(others), _GROUP)]
            others = [self._grouped(group) for group in groups]
        return _joined(first, others)

    def _grouped(self, group: list[tuple[str, s.Expr]]) -> tuple[str, s.Expr]:
        """`- a + b` as `- (a - b)`."""
        lead, first = group[0]
        swap = {"+": "-", "-": "+", "*": "/", "/": "*"} if lead in "-/" else {}
        return lead, _joined(first, [(swap.get(op, op), item) for op, item in group[1:]])

    def _conditional(self, parts: Parts) -> s.Expr:
        return s.If(_span(parts), *parts[1::2])

    def _at_step(self, parts: Parts) -> s.Expr:
        return s.Call(
            _span(parts), "at_step", tuple(s.Argument(part.span, part) for part in _of(parts, s.Expr))
        )

    def _entry(self, parts: Parts) -> s.Entry:
        return s.Entry(_span(parts), tuple(parts[:-2]), parts[-1])

    def _list_of(self, parts: Parts) -> s.Expr:
        return s.ListOf(_span(parts), _of(parts, s.Entry))

    def _argument(self, parts: Parts) -> s.Argument:
        name = parts[0].text if isinstance(parts[0], Token) else None
        return s.Argument(_span(parts), _first(parts, s.Expr), name, **_clauses(parts))

    def _call(self, parts: Parts) -> s.Expr:
        return s.Call(_span(parts), parts[0].text, _of(parts, s.Argument))

    def _plan(self, parts: Parts) -> s.Expr:
        return repeat_of(_of(parts, s.Expr))

    def _window(self, parts: Parts) -> s.Expr:
        return s.Window(_span(parts), parts[0], **({"first": None, "last": None} | _clauses(parts)))

    def _each(self, parts: Parts) -> Clause:
        words = tuple(token.text for token in parts if token.text not in ("each", "and", ","))
        return Clause(_span(parts), "each", words)

    def _draw(self, parts: Parts) -> Clause:
        return Clause(
            _span(parts), "value", s.Draw(_span(parts[1:]), parts[1], _clauses(parts).get("each", ()))
        )

    def _file(self, parts: Parts) -> Clause:
        options = tuple((word.text, value.text) for word, value in zip(parts[2::2], parts[3::2], strict=True))
        return Clause(_span(parts), "value", s.FromFile(_span(parts[1:]), parts[1].text, options))

    def _table(self, parts: Parts) -> Clause:
        return Clause(_span(parts), "value", s.ListOf(_span(parts), ()))

    def _cell(self, parts: Parts) -> Cell:
        named = [part for part in parts if isinstance(part, Clause) and part.name != "items"]
        return Cell(_of(parts, s.Expr), _clauses(named))

    def _row(self, parts: Parts) -> tuple[Cell, ...]:
        return _of(parts, Cell)

    def _title(self, parts: Parts) -> s.Statement:
        return s.Setting(_span(parts), "title", parts[1].text)

    def _caution(self, parts: Parts) -> s.Statement:
        return s.Setting(parts[0].span, "caution", parts[1].text)

    def _step_length(self, parts: Parts) -> s.Statement:
        count = _exact(parts[1]) if len(parts) == 3 else Fraction(1)
        return s.Setting(_span(parts), "step", parts[-1].text, count)

    def _run_length(self, parts: Parts) -> tuple[s.Statement, ...]:
        words = [token for token in parts[1:] if token.kind != "SIGN"]
        return tuple(
            s.Setting(count.span.to(word.span), "run", word.text, _exact(count))
            for count, word in zip(words[::2], words[1::2], strict=True)
        )

    def _axis(self, parts: Parts) -> s.Statement:
        return s.AxisDeclaration(parts[1].span, parts[0].text, parts[1].text, **_clauses(parts))

    def _definition(self, parts: Parts) -> s.Statement:
        return s.Definition(parts[1].span, name=parts[1].text, **_clauses(parts))

    def _change(self, parts: Parts) -> s.Statement:
        return s.Definition(parts[0].span, "change", parts[0].text, **_clauses(parts))

    def _setting(self, parts: Parts) -> s.Statement:
        return s.Definition(parts[0].span, "change", parts[0].text, value=parts[-1], **_clauses(parts))

    def _parameter_table(self, parts: Parts) -> s.Statement:
        return s.Definition(parts[0].span, "parameters", "", parts[1].value, s.ListOf(parts[-1].span, ()))

    def _function(self, parts: Parts) -> s.Statement:
        return s.Definition(
            parts[1].span, "function", parts[1].text, value=_first(parts, s.Expr), **_clauses(parts)
        )

    def _phase(self, parts: Parts) -> s.Statement:
        clauses = _clauses(parts)
        name = clauses.pop("name", clauses["each"].name if "each" in clauses else "")
        return s.Phase(_span(parts), name, **clauses)

    def _via(self, parts: Parts) -> Clause:
        return Clause(_span(parts), "via", (parts[-1], parts[1] if len(parts) > 2 else None))

    def _inheriting(self, parts: Parts) -> Clause:
        calls = [
            item if isinstance(item, s.Call) else s.Call(item.span, item.name, ()) for item in parts[1::2]
        ]
        return Clause(_span(parts), "inheriting", tuple(calls))

    def _arrow(self, parts: Parts) -> s.Statement:
        clauses = _clauses(parts)
        via, share = clauses.pop("via", (None, None))
        rate = _first(parts[3:], s.Expr)
        return s.Arrow(_span(parts), parts[0], parts[2], parts[1].text == "=>", rate, via, share, **clauses)

    def _assign(self, parts: Parts) -> s.Statement:
        return s.Assign(_span(parts), parts[1], parts[3])

    def _remove(self, parts: Parts) -> s.Statement:
        return s.Remove(_span(parts), parts[1], parts[3], **_clauses(parts))

    def _round(self, parts: Parts) -> tuple[s.Statement, ...]:
        return tuple(s.Round(name.span, name) for name in _of(parts, s.Name))

    def _scenario(self, parts: Parts) -> s.Statement:
        return s.Scenario(parts[1].span, parts[1].text, **_clauses(parts))

    def _space(self, parts: Parts) -> s.Statement:
        return s.SpaceDeclaration(_span(parts), parts[1].text, **_clauses(parts))

    def _patches(self, parts: Parts) -> s.Statement:
        return s.SpaceDeclaration(_span(parts), "patches", parts[2].value)

    def _field_size(self, parts: Parts) -> Clause:
        if len(size := parts[2].value) == 1:
            size += (s.Number(parts[2].span, Fraction(1), "1"),)
        return Clause(_span(parts), "sizes", (parts[0], *size))

    def _field_sizes(self, parts: Parts) -> Clause:
        return Clause(
            _span(parts), "sizes", tuple(item for size in _of(parts, Clause) for item in size.value)
        )

    def _fields(self, parts: Parts) -> s.Statement:
        clauses = _clauses(parts)
        return s.FieldsDeclaration(_span(parts), clauses.get("sizes", ()), clauses.get("value"))

    def _include(self, parts: Parts) -> s.Statement:
        return s.Include(_span(parts), parts[0].text, parts[1].value)

    def _given(self, parts: Parts) -> Clause:
        return Clause(_span(parts), "changes", _of(parts, s.Definition))

    def _one_cell(self, parts: Parts) -> Clause:
        return Clause(_span(parts), "one_cell", True)

    def _no_chance(self, parts: Parts) -> Clause:
        return Clause(_span(parts), "no_chance", True)

    def _expect(self, parts: Parts) -> s.Statement:
        return s.Expectation(_span(parts), parts[1], **_clauses(parts))
