"""Formulas that read well in English, but mean something else as arithmetic."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from ...ir.nodes import STATE, Node
from ...syntax import tree as s
from ..context import Context
from ..indexing import plain_name
from ..scope import TO, Scope

_COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")


def warn_of_wording(ctx: Context, statement: s.Syntax, is_change: bool = False) -> None:
    """`is_change` says that a scenario or a single change wrote it."""
    for part in s.walk(statement):
        if isinstance(part, s.Binary) and part.op in ("and", "or"):
            _warn_of_bare_side(ctx, part)
        elif isinstance(part, s.Binary) and part.op in ("+", "-"):
            _warn_of_percentage(ctx, part, is_change)


def _values(ctx: Context, expr: s.Expr) -> NDArray[np.float64] | None:
    """The values of a typed number, or of a name that the parameters settle."""
    while isinstance(expr, s.Quantity) or (isinstance(expr, s.Unary) and expr.op == "-"):
        expr = expr.value if isinstance(expr, s.Quantity) else expr.operand
    if isinstance(expr, s.Number):
        return np.array(float(expr.value))
    named = ctx.named.get(expr.name) if isinstance(expr, s.Name) else None
    return ctx.known(named.formula) if named and named.formula.is_fixed and not named.axis else None


def _is_stage(ctx: Context, expr: s.Expr) -> bool:
    return isinstance(expr, s.Name) and ctx.spec.kind_of(expr.name) == "stage"


def _comparison(expr: s.Expr, is_last: bool) -> s.Binary | None:
    """The last comparison in a chain of `and` and `or`, or the first."""
    if isinstance(expr, s.Binary) and expr.op in ("and", "or"):
        near, far = (expr.right, expr.left) if is_last else (expr.left, expr.right)
        return _comparison(near, is_last) or _comparison(far, is_last)
    return expr if isinstance(expr, s.Binary) and expr.op in _COMPARISONS else None


def _warn_of_bare_side(ctx: Context, expr: s.Binary) -> None:
    """In `step == 2 or 3` and `seeds or plants > 5`, one side is a number and not a comparison."""
    for side, other in ((expr.right, expr.left), (expr.left, expr.right)):
        values, text = _values(ctx, side), side.span.text
        if values is None and not _is_stage(ctx, side):
            continue
        test, meant = _comparison(other, is_last=other is expr.left), f"x == {text}"
        if values is None:
            is_slip = test is not None and side is expr.left and _is_stage(ctx, test.left)
        elif isinstance(side, s.Name):
            # A parameter of 0 or 1 is a switch, and so is a dose in `dose and plants > 5`.
            is_switch = np.isin(values, (0, 1)).any()
            is_slip = test is not None and not is_switch and (expr.op == "or" or test.op in ("==", "!="))
        else:
            is_slip = True
        if not is_slip:
            continue
        if test and (values is None or _values(ctx, test.left) is not None):
            meant = f"{text} {test.op} {test.right.span.text}"
        elif test:
            meant = f"{test.left.span.text} {test.op} {text}"
        truth = "true unless it is 0" if values is None else f"always {'true' if values.all() else 'false'}"
        message = f"'{text}' is not compared with anything, so it is {truth}."
        ctx.findings.add("W314", message, side.span, f"Give each side its own comparison: {expr.op} {meant}")


def _is_percentage(ctx: Context, expr: s.Expr) -> bool:
    """Whether a number, or a name as it was first declared, is typed with a per cent sign."""
    definition = ctx.spec.definitions.get(plain_name(expr))
    while definition and definition.previous:
        definition = definition.previous
    typed = definition.value if definition else expr
    return isinstance(typed, s.Number) and typed.text.endswith("%")


def _warn_of_percentage(ctx: Context, expr: s.Binary, is_change: bool) -> None:
    """`f - 10%` takes away 0.1. Outside a change, that is taken to be meant where `f` could be a share."""
    whole, part = expr.left, expr.right
    if not _is_percentage(ctx, part):
        return
    if is_change and isinstance(whole, s.Name) and isinstance(part, s.Number):
        is_slip = True
    else:
        values = _values(ctx, whole)
        is_large = values is not None and bool((values > 1).any()) and not _is_percentage(ctx, whole)
        is_slip = is_large or _is_stage(ctx, whole)
    if is_slip:
        name, share = whole.span.text, part.span.text
        message = f"'{share}' is a plain number here, and not a share of '{name}'."
        mend = f"For a share of it, write {name} * (1 {expr.op} {share}). Otherwise leave out the per cent."
        ctx.findings.add("W318", message, expr.span, mend)


def warn_of_both_ends(ctx: Context, call: s.Call, keys: Collection[str], terms: Node, scope: Scope) -> None:
    """Warns of a sum over both ends of a from-to table, unless it is a grand total that is only reported.

    `keys` are those that it ranges over although the text does not name them.
    """
    is_let = scope.defining is not None and scope.defining.kind == "let"
    feeds_a_rate = is_let or (scope.defining is None and scope.moment.kind == "phase")
    for key in keys:
        if TO + key in keys and (key in scope.levels or (feeds_a_rate and terms.depends & STATE)):
            names = [name.name for name in s.names_in(call)]
            table = next((name for name in names if TO + key in ctx.keys.get(name, ())), "table")
            others = [f" * {name}[j]" for name in names if name != table and key in ctx.keys.get(name, ())]
            message = f"This ranges over both ends of '{table}', so it is the same for every {key}."
            mend = f"For the effect on each {key}, write {call.name}({table}[j -> {key}]{''.join(others)})."
            ctx.findings.add("W315", message, call.span, mend)
