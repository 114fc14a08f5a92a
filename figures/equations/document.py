"""Headings, sentences, equations and tables, written as LaTeX, Markdown or HTML."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from html import escape

from ...notation.escaping import beyond_pdflatex, latex_text, markdown_text, printable
from ...notation.latex import latex as math_latex
from ...notation.mathml import mathml
from ...notation.presentation import WIDE, Math, Run
from ...notation.size import width
from ...notation.tables import html_table

Prose = Sequence[str | Math]
# The text of a page holds about this many letters in a line.
_PAGE = 92
_MOST_ROWS_KEPT_TOGETHER = 20


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    prose: Prose


@dataclass(frozen=True)
class Line:
    """One equation. `right` holds its lines, the first beginning with the relation."""

    left: Math
    right: Sequence[Math]


@dataclass(frozen=True)
class Display:
    lines: Sequence[Line]


@dataclass(frozen=True)
class Table:
    caption: Prose
    columns: Sequence[Prose]
    rows: Sequence[Sequence[Prose]]

    def without_blank_columns(self) -> Table:
        kept = [at for at in range(len(self.columns)) if any(any(row[at]) for row in self.rows)]
        return Table(
            self.caption, [self.columns[at] for at in kept], [[row[at] for at in kept] for row in self.rows]
        )


Block = Heading | Paragraph | Display | Table


def _prose(prose: Prose, text: Callable[[str], str], math: Callable[[Math], str]) -> str:
    return "".join(text(part) if isinstance(part, str) else math(part) for part in prose)


def _in_latex(prose: Prose) -> str:
    return _prose(prose, latex_text, lambda part: f"${math_latex(part)}$")


def _aligned(line: Line, carry_on: str) -> str:
    return f"{math_latex(line.left)} &" + f" {carry_on}\n  &\\quad {{}}".join(
        math_latex(part) for part in line.right
    )


def latex(blocks: Sequence[Block]) -> str:
    written = ["\n" * (not isinstance(block, Display)) + _latex_block(block) for block in blocks]
    return "\n".join(written).lstrip() + "\n"


def _latex_block(block: Block) -> str:
    match block:
        case Heading():
            return f"\\subsection*{{{latex_text(block.text)}}}"
        case Paragraph():
            return _in_latex(block.prose)
        case Display():
            body = " \\\\\n".join(_aligned(line, "\\notag \\\\") for line in block.lines)
            return f"\\begin{{align}}\n{body}\n\\end{{align}}"
    end = r" \\*" if len(block.rows) <= _MOST_ROWS_KEPT_TOGETHER else r" \\"
    rows = [" & ".join(map(_in_latex, row)) + end for row in (block.columns, *block.rows)]
    head = [
        f"\\begin{{longtable}}{{{_latex_columns(block)}}}",
        f"\\caption{{{_in_latex(block.caption)}}} \\\\",
    ]
    rule = [r"\toprule", rows[0], r"\midrule"]
    return "\n".join(
        [*head, *rule, r"\endfirsthead", *rule, r"\endhead", *rows[1:], r"\bottomrule", r"\end{longtable}"]
    )


def _latex_columns(table: Table) -> str:
    """Where the table is too wide, its widest column of words wraps."""

    def cell_width(cell: Prose) -> float:
        return sum(0.92 * len(part) if isinstance(part, str) else width(part) for part in cell)

    columns = list(zip(table.columns, *table.rows, strict=True))
    widths = [max(map(cell_width, column)) + 2.6 for column in columns]
    kinds = ["l"] * len(columns)
    wordy = [
        at
        for at, column in enumerate(columns)
        if all(isinstance(part, str) for cell in column for part in cell)
    ]
    if sum(widths) > _PAGE and wordy:
        at = max(wordy, key=widths.__getitem__)
        share = max(0.15, (_PAGE - sum(widths) + widths[at] - 3) / _PAGE)
        kinds[at] = f">{{\\raggedright\\arraybackslash}}p{{{share:.2f}\\linewidth}}"
    return "".join(kinds)


def latex_document(title: str, body: str) -> str:
    """pdflatex prints the code of a letter that it lacks; XeLaTeX and LuaLaTeX take any."""
    heading = f"\\section*{{{latex_text(title)}}}"
    stand_ins = [
        f"  \\DeclareUnicodeCharacter{{{ord(sign):04X}}}{{\\mbox{{[U+{ord(sign):04X}]}}}}"
        for sign in beyond_pdflatex(heading + body)
    ]
    preamble = [
        r"\documentclass[10pt,a4paper]{article}",
        r"\usepackage[margin=22mm]{geometry}",
        r"\usepackage{amsmath,array,booktabs,longtable,iftex}",
        r"\ifPDFTeX",
        r"  \usepackage[T1]{fontenc}",
        r"  \IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}",
        *stand_ins,
        r"\fi",
        r"\allowdisplaybreaks",
        r"\setlength{\parindent}{0pt}",
        r"\setlength{\parskip}{0.6ex}",
        r"\setlength{\LTcapwidth}{\linewidth}",
        r"\setlength{\emergencystretch}{3em}",
    ]
    return "\n".join([*preamble, r"\begin{document}", heading, "", body, r"\end{document}", ""])


def _in_markdown(prose: Prose) -> str:
    # A bar would end a table's cell.
    return _prose(
        prose, markdown_text, lambda part: "$" + math_latex(part).replace("|", r"\vert ").strip() + "$"
    )


def markdown(title: str, blocks: Sequence[Block]) -> str:
    written, tables = [f"# {markdown_text(title)}"], 0
    for block in blocks:
        match block:
            case Heading():
                written.append(f"## {markdown_text(block.text)}")
            case Paragraph():
                written.append(_in_markdown(block.prose))
            case Display():
                body = " \\\\\n".join(_aligned(line, "\\\\") for line in block.lines)
                written.append(f"$$\n\\begin{{aligned}}\n{body}\n\\end{{aligned}}\n$$")
            case Table():
                tables += 1
                rows = [f"| {' | '.join(map(_in_markdown, row))} |" for row in (block.columns, *block.rows)]
                written.append(f"**Table {tables}.** {_in_markdown(block.caption)}")
                written.append("\n".join([rows[0], "|" + "---|" * len(block.columns), *rows[1:]]))
    return "\n\n".join(written) + "\n"


def in_html(prose: Prose) -> str:
    def inline(part: Math) -> str:
        if isinstance(part, Run) and part.role == "number":
            return escape(part.text)
        return f"<math>{mathml(part)}</math>"

    return _prose(prose, lambda text: escape(printable(text)), inline)


def html(blocks: Sequence[Block]) -> str:
    """With MathML, which browsers draw with no script."""
    return "\n".join(map(_html_block, blocks))


def _html_block(block: Block) -> str:
    match block:
        case Heading():
            return f"<h3>{escape(printable(block.text))}</h3>"
        case Paragraph():
            return f"<p>{in_html(block.prose)}</p>"
        case Display():
            rows = "".join(
                _html_line(part, None if at else line.left)
                for line in block.lines
                for at, part in enumerate(line.right)
            )
            table = f'<mtable displaystyle="true">{rows}</mtable>'
            return f'<div class="wide"><math display="block">{table}</math></div>'
    return f'<div class="wide">{html_table(block.columns, block.rows, block.caption, in_html)}</div>'


def _html_line(right: Math, left: Math | None) -> str:
    """Chromium aligns the mathematics in a cell only by its own keywords."""
    cell = '<mtd style="padding:0.6ex 0;text-align:{0};text-align:-webkit-{0}">'.format
    indent = "" if left else mathml(WIDE)
    start = f"{cell('right')}{mathml(left) if left else ''}</mtd>"
    return f"<mtr>{start}{cell('left')}{indent}{mathml(right)}</mtd></mtr>"
