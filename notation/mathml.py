"""Writes a presentation tree as one element of MathML Core, which browsers draw with no script."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from html import escape
from typing import assert_never

from . import presentation as p
from .escaping import printable
from .presentation import Math
from .size import is_tall
from .text import plain

_TIGHT = 'lspace="0" rspace="0"'
_SIGNS = {
    ",": "<mo>,</mo>",
    "/": f'<mo {_TIGHT} stretchy="false">/</mo>',
    "·": '<mo form="infix">⋅</mo>',
}
# Chromium aligns a cell's mathematics only by its own keyword.
_LEFT_CELL = '<mtd style="text-align:left;text-align:-webkit-left">'


def mathml(math: Math) -> str:
    match math:
        case p.Run():
            return _run(math)
        case p.Gap():
            return f'<mspace width="{1 if math.width >= 1 else 0.17}em"/>'
        case p.Sign(text):
            spacing = 'form="infix"' if math.before else _TIGHT
            return _SIGNS.get(text, f"<mo {spacing}>{escape(text)}</mo>")
        case p.Row(items):
            return _element("mrow", *p.with_prose_joined(items))
        case p.Indexed(base, below, above):
            return _scripted(mathml(base), sub=_optional(below), sup=_optional(above))
        case p.Frac(top, bottom):
            return _element("mfrac", top, bottom)
        case p.Root(inner):
            return _element("msqrt", inner)
        case p.Fenced(inner, fences):
            return _fenced(mathml(inner), fences[0], fences[1], is_tall(inner))
        case p.Applied(head, arguments):
            return _element("mrow", head, arguments)
        case p.BigOperator():
            return _big_operator(math)
        case p.Cases(cases):
            return _fenced(_table(cases, _LEFT_CELL), "{", "", stretches=True)
        case p.Matrix(rows):
            return _fenced(_table(rows, "<mtd>"), "(", ")", stretches=True)
        case p.Icon():
            return _run(p.Run(plain(math)))
    assert_never(math)


def _optional(math: Math | None) -> str:
    return mathml(math) if math else ""


def _element(tag: str, *children: Math) -> str:
    return f"<{tag}>{''.join(map(mathml, children))}</{tag}>"


def _run(run: p.Run) -> str:
    text = escape(printable(run.text)).replace(" ", "\u00a0")
    if run.role == "prose":
        return f"<mtext>{text}</mtext>"
    bare = text.rstrip("′")
    primes = text[len(bare) :]
    if run.role == "name":
        element = f'<mi mathvariant="normal">{bare}</mi>'
    else:
        tag = "mn" if run.role == "number" else "mi"
        element = f"<{tag}>{_bold(bare) if run.bold else bare}</{tag}>"
    return f"<mrow>{element}<mo {_TIGHT}>{primes}</mo></mrow>" if primes else element


def _bold(character: str) -> str:
    """The character's own bold form, as MathML Core has no bold variant."""
    name = unicodedata.name(character).removeprefix("LATIN ").removeprefix("GREEK ").replace("LETTER ", "")
    return unicodedata.lookup(f"MATHEMATICAL BOLD {name}")


def _scripted(base: str, **scripts: str) -> str:
    """The scripts that are given name the element, as `sub` and `sup` make <msubsup>."""
    given = {place: script for place, script in scripts.items() if script}
    tag = "m" + "".join(given)
    return f"<{tag}>{base}{''.join(given.values())}</{tag}>" if given else base


def _fenced(inner: str, left: str, right: str, stretches: bool) -> str:
    opening, closing = (
        f'<mo stretchy="{str(stretches).lower()}" {_TIGHT}>{side}</mo>' if side else ""
        for side in (left, right)
    )
    return f"<mrow>{opening}{inner}{closing}</mrow>"


def _big_operator(math: p.BigOperator) -> str:
    word = f'<mo lspace="0" rspace="0.25em" movablelimits="false">{math.sign}</mo>'
    lines = list(map(mathml, math.below))
    if len(lines) > 1:
        rows = "".join(f'<mtr><mtd style="padding:0">{line}</mtd></mtr>' for line in lines)
        lines = [f"<mtable>{rows}</mtable>"]
    sign = "<mo>∑</mo>" if math.sign == "Σ" else word
    head = _scripted(sign, under="".join(lines), over=_optional(math.above))
    return f"<mrow>{head}{mathml(math.body)}</mrow>"


def _table(rows: Sequence[Sequence[Math]], opening: str) -> str:
    lines = ("".join(f"{opening}{mathml(cell)}</mtd>" for cell in cells) for cells in rows)
    return f'<mtable displaystyle="true">{"".join(f"<mtr>{line}</mtr>" for line in lines)}</mtable>'
