"""Writes a presentation tree as LaTeX, for mathematics mode with amsmath."""

from __future__ import annotations

from collections.abc import Sequence
from typing import assert_never

from . import presentation as p
from .escaping import IN_MATHEMATICS, latex_text
from .presentation import Math
from .size import is_tall
from .text import plain

_SIGNS = IN_MATHEMATICS | {"·": r"\cdot", "…": r"\ldots"}
_FENCES = {"{": r"\{", "}": r"\}", "⌊": r"\lfloor ", "⌋": r"\rfloor "}
# The braces keep a row that starts with [ from being read as an option of the line break.
_NEXT_ROW = r" \\ {}"


def latex(math: Math) -> str:
    match math:
        case p.Run():
            return _run(math)
        case p.Gap():
            return r"\quad" if math.width >= 1 else r"\,"
        case p.Sign(text):
            return _SIGNS.get(text, text)
        case p.Row(items):
            return " ".join(map(latex, p.with_prose_joined(items)))
        case p.Indexed(base, below, above):
            written = latex(base)
            if written.endswith("'") or isinstance(base, p.Indexed):
                written = f"{{{written}}}"
            return written + _script("_", below) + _script("^", above)
        case p.Frac(top, bottom):
            return f"\\frac{{{latex(top)}}}{{{latex(bottom)}}}"
        case p.Root(inner):
            return f"\\sqrt{{{latex(inner)}}}"
        case p.Fenced(inner, fences):
            left, right = (_FENCES.get(side, side) for side in fences)
            if is_tall(inner):
                return f"\\left{left}{latex(inner)}\\right{right}"
            return left + latex(inner) + right
        case p.Applied(head, arguments):
            return f"{{{latex(head)} {latex(arguments)}}}"
        case p.BigOperator():
            return _big_operator(math)
        case p.Cases(cases):
            return _table(cases, "cases")
        case p.Matrix(rows):
            return _table(rows, "pmatrix")
        case p.Icon():
            return _run(p.Run(plain(math)))
    assert_never(math)


def _run(run: p.Run) -> str:
    if run.role == "prose":
        return f"\\text{{{latex_text(run.text)}}}"
    bare = run.text.rstrip("′")
    primes = "'" * (len(run.text) - len(bare))
    if run.role == "name":
        command = "mathrm" if bare.isascii() and bare.replace("_", "").isalnum() else "text"
        return f"\\{command}{{{latex_text(bare)}}}{primes}"
    if run.bold:
        return f"\\mathbf{{{latex_text(bare)}}}{primes}"
    return _SIGNS.get(bare, latex_text(bare) if bare.isascii() else f"\\textit{{{bare}}}") + primes


def _script(mark: str, script: Math | None) -> str:
    return f"{mark}{{{latex(script)}}}" if script else ""


def _big_operator(math: p.BigOperator) -> str:
    written = r"\sum" if math.sign == "Σ" else f"\\operatorname*{{{math.sign}}}"
    if len(math.below) > 1:
        written += f"_{{\\substack{{{_NEXT_ROW.join(map(latex, math.below))}}}}}"
    elif math.below:
        written += _script("_", math.below[0])
    return f"{written}{_script('^', math.above)} {latex(math.body)}"


def _table(rows: Sequence[Sequence[Math]], environment: str) -> str:
    def cell(math: Math) -> str:
        return f"\\displaystyle {latex(math)}" if is_tall(math) else latex(math)

    between = r" \\[1.5ex] " if any(is_tall(math) for cells in rows for math in cells) else _NEXT_ROW
    body = between.join(" & ".join(map(cell, cells)) for cells in rows)
    return f"\\begin{{{environment}}} {body} \\end{{{environment}}}"
