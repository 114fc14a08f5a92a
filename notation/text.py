"""Writes a presentation tree as one line of Unicode text."""

from __future__ import annotations

import re
from typing import assert_never

from . import presentation as p
from .presentation import Math

PLAIN_ICONS = {"dispersal": "»", "genes": "⊗", "pollen": "∴", "management": "⋈", "density": "◌", "death": "†"}


def plain(math: Math) -> str:
    match math:
        case p.Run():
            return math.text
        case p.Gap():
            return " " if math.width > 0.1 else ""
        case p.Row() | p.Sign() | p.Applied() | p.BigOperator():
            return "".join(map(plain, p.spelled_out(math)))
        case p.Indexed(base, below, above):
            scripts = (f"{sign}{_whole(part)}" for sign, part in (("_", below), ("^", above)) if part)
            return plain(base) + "".join(scripts)
        case p.Frac(top, bottom):
            return f"{_whole(top)}/{_whole(bottom)}"
        case p.Root(inner):
            return f"√({plain(inner)})"
        case p.Fenced(inner, "⌊⌋"):
            return f"floor({plain(inner)})"
        case p.Fenced(inner, fences):
            return fences[0] + plain(inner) + fences[1]
        case p.Cases(cases):
            return "{" + "; ".join(f"{plain(value)} {plain(when)}" for value, when in cases) + "}"
        case p.Matrix(rows):
            return "[" + "; ".join(plain(p.joined(cells)) for cells in rows) + "]"
        case p.Icon(name):
            return PLAIN_ICONS.get(name, f"[{name}]")
    assert_never(math)


def _whole(math: Math) -> str:
    """The text, in brackets unless it already reads as one thing."""
    text = plain(math)
    return text if isinstance(math, p.Fenced | p.Root) or re.fullmatch(r"[\w.]+", text) else f"({text})"
