"""Matches the arguments of a call to the names that it takes."""

from __future__ import annotations

from collections.abc import Sequence

from ..diagnostics import ModelError, fault, suggest
from ..syntax import tree as s


def bind(
    call: s.Call, required: Sequence[str], optional: Sequence[str] = (), clauses: bool = False
) -> dict[str, s.Expr]:
    """Arguments by name. `clauses` allows `over` and `where` on them."""
    names = [*required, *optional]
    usage = f"Write {call.name}({', '.join(required)})" + (
        f"; it also takes {', '.join(optional)}." if optional else "."
    )
    bound: dict[str, s.Expr] = {}
    named = {argument.name for argument in call.arguments}
    unnamed = iter(name for name in names if name not in named)
    for argument in call.arguments:
        if not clauses:
            refuse_clauses(argument)
        name = argument.name or next(unnamed, None)
        if name is None:
            raise wrong_count(call, len(names), usage + " Decimals take a point: 0.5.")
        if name not in names or name in bound:
            message = (
                f"'{name}' is given twice."
                if name in bound
                else f"{call.name} takes nothing called '{name}'."
            )
            raise fault("E205", message, argument.span, suggest(name, names, usage))
        bound[name] = argument.value
    if any(name not in bound for name in required):
        raise wrong_count(call, len(required), usage)
    return bound


def refuse_clauses(argument: s.Argument) -> None:
    if argument.over or argument.where:
        raise fault(
            "E205", "'over' and 'where' do not fit here.", argument.span, "They belong in sum(…) or mean(…)."
        )


def unnamed(call: s.Call, usage: str) -> list[s.Expr]:
    """The arguments of a call that takes any number of them, from one."""
    for argument in call.arguments:
        refuse_clauses(argument)
    if not call.arguments or any(argument.name for argument in call.arguments):
        raise fault("E205", f"{call.name} takes a list of values.", call.span, f"Write {usage}.")
    return [argument.value for argument in call.arguments]


def wrong_count(call: s.Call, count: int, mend: str) -> ModelError:
    message = f"{call.name} takes {count} value{'s' * (count != 1)}, but is given {len(call.arguments)}."
    return fault("E205", message, call.span, mend)
