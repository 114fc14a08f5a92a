"""Rough sizes of mathematics, for formats that are typeset later by LaTeX or a browser."""

from __future__ import annotations

from collections.abc import Sequence
from typing import assert_never

from . import presentation as p
from .presentation import Math

_SCRIPT_SIZE = 0.72
_NARROW_SIGNS = {",": 0.8, "/": 1.0, "·": 1.6}


def is_tall(math: Math) -> bool:
    """Whether brackets around it must stretch."""
    match math:
        case p.Row(items):
            return any(map(is_tall, items))
        case p.Indexed(inner) | p.Root(inner) | p.Fenced(inner) | p.Applied(_, inner):
            return is_tall(inner)
    return isinstance(math, p.Frac | p.BigOperator | p.Cases | p.Matrix)


def width(math: Math) -> float:
    """The width, in letters."""
    match math:
        case p.Run():
            return _run_width(math)
        case p.Gap():
            return 0.9 if math == p.SPACE else max(2 * math.width, 0.35)
        case p.Sign():
            return _NARROW_SIGNS.get(math.text, 2.5 if math.before else 1.5)
        case p.Row(items):
            return sum(map(width, items))
        case p.Indexed(base, below, above):
            return width(base) + _SCRIPT_SIZE * _widest(below, above)
        case p.Frac(top, bottom):
            return _widest(top, bottom) + 0.6
        case p.Root(inner):
            return width(inner) + 2
        case p.Fenced(inner):
            return width(inner) + (2.7 if is_tall(inner) else 1.7)
        case p.Applied(head, arguments):
            return width(head) + width(arguments)
        case p.BigOperator(sign, body, below, above):
            return max(3, len(sign), _SCRIPT_SIZE * _widest(*below, above)) + 0.4 + width(body)
        case p.Cases(cases):
            return _table_width(cases)
        case p.Matrix(rows):
            return _table_width(rows) + 1
        case p.Icon():
            return 2
    assert_never(math)


def _run_width(run: p.Run) -> float:
    if run == p.DOTS:
        return 2.5
    bare = run.text.rstrip("′")
    each = {"letter": 1.15, "prose": 0.9}.get(run.role, 1)
    return each * len(bare) + 0.5 * (len(run.text) - len(bare))


def _widest(*parts: Math | None) -> float:
    return max((width(part) for part in parts if part), default=0)


def _table_width(rows: Sequence[Sequence[Math]]) -> float:
    return sum(_widest(*column) + 2 for column in zip(*rows, strict=True))
