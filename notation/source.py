"""Writes arithmetic in the model's own language, so that a formula can be pasted into a model."""

from __future__ import annotations

from .terms import Term

# How tightly each kind of expression holds together.
_SUM, _PRODUCT, _POWER, _ATOM = range(4)


class Source(str):
    """The text of a formula, which keeps the `term` that it was written from, for typesetting."""

    term: Term


def source(term: Term, at_least: int = _SUM) -> Source:
    """The term, which may hold numbers, names, arithmetic and functions of numbers."""
    text, binding = _written(term)
    written = Source(text if binding >= at_least else f"({text})")
    written.term = term
    return written


def _written(term: Term) -> tuple[str, int]:
    args = term.args
    match term.op:
        case "number" | "numeral" | "level":
            return str(term.data), _binding_of_literal(str(term.data))
        case "ref":
            indices = f"[{', '.join(map(source, args))}]" if args else ""
            return term.data.name + indices, _ATOM
        case "add":
            return source(args[0]) + "".join(map(_later_addend, args[1:])), _SUM
        case "neg":
            return "-" + source(args[0], _PRODUCT), _SUM
        case "mul":
            return "*".join([source(args[0], _PRODUCT), *(source(arg, _POWER) for arg in args[1:])]), _PRODUCT
        case "div":
            return f"{source(args[0], _PRODUCT)}/{source(args[1], _POWER)}", _PRODUCT
        case "pow":
            return f"{source(args[0], _ATOM)}^{source(args[1], _ATOM)}", _POWER
    if not args or term.data is not None:
        raise ValueError(f"The language has no form for '{term.op}'.")
    return f"{term.op}({', '.join(map(source, args))})", _POWER if term.op == "sqrt" else _ATOM


def _binding_of_literal(text: str) -> int:
    if text.startswith("-"):
        return _SUM
    if "/" in text:
        return _PRODUCT
    return _ATOM if text.replace(".", "").isdigit() else _POWER


def _later_addend(term: Term) -> str:
    if term.op == "neg":
        return " - " + source(term.args[0], _PRODUCT)
    return " + " + source(term, _PRODUCT)
