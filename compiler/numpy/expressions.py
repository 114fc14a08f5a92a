"""One operation as NumPy source, given the source of its arguments."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ...dsl.nodes import DRAW_OPS, TRUTH_OPS, Node

COMPARISON, SUM, PRODUCT, SIGN, POWER, ATOM = range(6)


class Code(NamedTuple):
    text: str
    binding: int = ATOM

    def at_least(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"


_INFIX = {
    "add": ("+", SUM),
    "sub": ("-", SUM),
    "mul": ("*", PRODUCT),
    "div": ("/", PRODUCT),
    "lt": ("<", COMPARISON),
    "le": ("<=", COMPARISON),
    "eq": ("==", COMPARISON),
    "ne": ("!=", COMPARISON),
}
_FUNCTIONS = {
    **{op: f"np.{op}" for op in ("exp", "log", "log10", "sqrt", "abs", "floor", "sin", "cos")},
    **{op: f"np.logical_{op}" for op in ("and", "or", "not")},
    **{op: op for op in ("pick", "cells_mean", "cells_max")},
    "min": "np.minimum",
    "max": "np.maximum",
    "select": "np.where",
    "by_field": "fields.spread",
}
_TAKE_TRUTH = {"and": 2, "or": 2, "not": 1, "select": 1}


def constant(node: Node) -> Code:
    text = repr(float(node.data))
    return Code(text, SIGN if text.startswith("-") else ATOM)


def as_number(node: Node, code: Code) -> Code:
    """NumPy's booleans would add up to True."""
    return Code(f"1.0 * {code.at_least(SIGN)}", PRODUCT) if node.op in TRUTH_OPS else code


def operation(node: Node, arguments: Sequence[Code], named: str = "") -> Code:
    """`named` is the variable or text that stands for the node's data, for the operations that need one."""
    op, truths = node.op, _TAKE_TRUTH.get(node.op, 0)
    codes = [
        code if at < truths else as_number(arg, code)
        for at, (arg, code) in enumerate(zip(node.args, arguments, strict=True))
    ]
    if codes and all(argument.op == "const" for argument in node.args) and (op in _INFIX or op == "pow"):
        # Python's own floats would raise an exception where NumPy's give infinity.
        codes[0] = Code(f"np.float64({codes[0].text})")
    listed = ", ".join(code.text for code in codes)
    if op in _INFIX:
        sign, binding = _INFIX[op]
        return Code(
            f"{codes[0].at_least(max(binding, SUM))} {sign} {codes[1].at_least(binding + 1)}", binding
        )
    if op in _FUNCTIONS:
        return Code(f"{_FUNCTIONS[op]}({listed})")
    if op in DRAW_OPS:
        parts = [
            repr(node.data.name),
            *(code.text for code in codes),
            *["each_cell=True"] * node.data.each_cell,
        ]
        return Code(f"chance.{op}({', '.join(parts)})")
    match op:
        case "pow":
            return Code(f"{codes[0].at_least(ATOM)} ** {codes[1].at_least(SIGN)}", POWER)
        case "neg":
            return Code(f"-{codes[0].at_least(POWER)}", SIGN)
        case "nan":
            return Code("np.float64('nan')")
        case "step":
            return Code("np.float64(t)")
        case "cycle":
            return Code(f"np.float64((t - {node.data[1]}) % {node.data[0]})")
        case "cell":
            return Code("np.arange(float(lattice.cells))" if node.data == "index" else f"lattice.{node.data}")
        case "distance":
            return Code(f"lattice.distance_from{node.data}")
        case "offset":
            return Code(node.data)
        case "map":
            return Code(f"np.array(MAPS[{node.data!r}])")
        case "lookup":
            return Code(f"lookup({named}, {listed})")
        case "carry":
            return Code(f"carry({listed}, {named})")
        case "couple":
            return Code(f"{named}({listed}{', None' * (len(codes) == 2)})")
        case "shares":
            shares = ", ".join(code.text for code in codes[1:])
            return Code(f"exact_shares([{shares}], {codes[0].text}{', fields' * node.data})")
    raise ValueError(f"{node!r} cannot be part of a step")
