"""Splits model text into statements of tokens, reading what a word processor makes of arrows and quotes."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass, field
from typing import NamedTuple

from .. import limits
from ..diagnostics import Source, Span, too_large

RESERVED = frozenset({"if", "then", "else", "and", "or", "not", "rest", "dead", "outside"})
OPENING = {"(": ")", "[": "]"}
CLOSING = frozenset(OPENING.values())

_DASHES = "-‐‑‒–—−"
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_PLAIN_DIGITS = str.maketrans(_SUPERSCRIPTS + "⁻" + _DASHES, "0123456789-" + "-" * len(_DASHES))
# Ligatures and hidden characters from a PDF, and the micro sign, which looks the same as mu.
_LETTERS = str.maketrans(
    {"ﬀ": "ff", "ﬁ": "fi", "ﬂ": "fl", "ﬃ": "ffi", "ﬄ": "ffl", "µ": "μ"}
    | dict.fromkeys("\u00ad\u200b\u2060\ufeff", "")
)
# Accents and vowel signs, which \w leaves out.
_MARKS = "\u0300-\u036f\u0591-\u05bd\u064b-\u065f\u0900-\u0dff\u0e31-\u0ecd\u200c\u200d"
_SAME_AS = {
    **dict.fromkeys(_DASHES, "-"),
    **dict.fromkeys("×·⋅∗", "*"),
    **dict.fromkeys("÷∕", "/"),
    # The private characters are what Word's autocorrect makes of --> and ==>.
    **dict.fromkeys("→⟶➔\uf0e0", "->"),
    **dict.fromkeys("⇒⟹\uf0e8", "=>"),
    **{"≤": "<=", "≥": ">=", "≠": "!=", "…": "..", "...": "..", "∼": "~", "ˆ": "^"},
}
_TOKEN = re.compile(
    rf"""
      (?P<space>\s+)
    | (?P<comment>\#.*)
    | (?P<STRING>"(?:[^"]|"")*"(?!\w)|[“„”«][^“”»]*[“”»]|["“„][^"“”]*["”“]|[‘'](?:[^’']|[’'](?=\w))*[’'])
    | (?P<UNIT>\{{[^{{}}]*\}})
    | (?P<NUMBER>(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][+{re.escape(_DASHES)}]?[0-9]+)?)
    | (?P<power>⁻?[{_SUPERSCRIPTS}]+)
    | (?P<by>(?<=[0-9])x(?=[0-9]))
    | (?P<NAME>[^\W\dˆ](?:[^\W{_SUPERSCRIPTS}ˆ]|[{_MARKS}])*)
    | (?P<transition>[{re.escape(_DASHES)}]>)
    | (?P<SIGN>=>|<=|>=|==|!=|\*\*|\.\.\.?|.)
    """,
    re.VERBOSE,
)


class Token(NamedTuple):
    """`kind` is NAME, NUMBER, STRING, UNIT, DECLARED_UNIT or SIGN."""

    kind: str
    text: str
    span: Span

    def is_sign(self, *signs: str) -> bool:
        return self.kind == "SIGN" and self.text in signs

    def is_word(self, *words: str) -> bool:
        return self.kind == "NAME" and self.text in words

    def touches(self, following: Token) -> bool:
        return self.span.line == following.span.line and self.span.end == following.span.column


@dataclass
class Line:
    """One statement, with the rows of its table if it has one."""

    indent: int
    tokens: list[Token]
    rows: list[list[Token]] = field(default_factory=list)


def source_of(text: str, name: str) -> Source:
    if len(text) > limits.FILE_BYTES:
        raise too_large("characters in a model", limits.FILE_BYTES, None, "Keep long tables in data files.")
    text = unicodedata.normalize("NFC", text).translate(_LETTERS).rstrip("\x1a")
    return Source(name, tuple(re.split("\r\n|[\n\r\v\f\x85\u2028\u2029]", text)))


def tokenize(source: Source, number: int) -> list[Token]:
    tokens = []
    for match in _TOKEN.finditer(source.lines[number - 1]):
        kind, text = str(match.lastgroup), match.group()
        if kind in ("space", "comment"):
            continue
        span = Span(source, number, match.start() + 1, match.end() + 1)
        if kind == "power":
            digits = text.translate(_PLAIN_DIGITS)
            tokens += [Token("SIGN", sign, span) for sign in ("^-" if digits[0] == "-" else "^")]
            kind, text = "NUMBER", digits.lstrip("-")
        elif kind == "NUMBER":
            text = text.translate(_PLAIN_DIGITS)
        elif kind in ("STRING", "UNIT"):
            text = text[1:-1].replace('""', '"').replace("\u00a0", " ")
        elif kind == "by":
            kind = "NAME"
        elif kind in ("SIGN", "transition"):
            kind, text = "SIGN", "->" if kind == "transition" else _SAME_AS.get(text, text)
        tokens.append(Token(kind, text, span))
        if len(tokens) > limits.TOKENS:
            break
    return tokens


def outside_brackets(tokens: list[Token]) -> list[int]:
    """The positions of the tokens that no bracket encloses."""
    positions, depth = [], 0
    for position, token in enumerate(tokens):
        depth -= token.kind == "SIGN" and token.text in CLOSING
        if depth <= 0:
            positions.append(position)
        depth += token.kind == "SIGN" and token.text in OPENING
    return positions


def is_arrow(tokens: list[Token]) -> bool:
    return any(tokens[position].is_sign("->", "=>") for position in outside_brackets(tokens))


def _plainly_starts_statement(tokens: list[Token]) -> bool:
    """Lets the reader recover from a bracket that was never closed."""
    starters = ("stage", "parameter", "phase", "scenario", "let", "output", "expect")
    declares = tokens[0].is_word(*starters) and len(tokens) > 1 and tokens[1].kind == "NAME"
    unmatched = sum(token.is_sign(*CLOSING) - token.is_sign(*OPENING) for token in tokens) > 0
    return not unmatched and ((declares and tokens[1].text not in RESERVED) or is_arrow(tokens))


def statements_of(source: Source) -> list[Line]:
    lines: list[Line] = []
    depth = count = 0
    for number, text in enumerate(source.lines, start=1):
        if not (tokens := tokenize(source, number) if text else []):
            continue
        if (count := count + len(tokens)) > limits.TOKENS:
            raise too_large(
                "words and signs", limits.TOKENS, tokens[0].span, "Keep long tables in data files."
            )
        if tokens[0].is_sign("|") and lines and depth <= 0:
            if not all(token.is_sign("|", "-", ":") for token in tokens):
                lines[-1].rows.append(tokens)
            continue
        if depth > 0 and not _plainly_starts_statement(tokens):
            lines[-1].tokens += tokens
        else:
            depth = 0
            lines.append(Line(len(text[: tokens[0].span.column - 1].expandtabs(4)), tokens))
        for token in tokens:
            if token.kind == "SIGN":
                depth += (token.text in OPENING) - (token.text in CLOSING)
            if depth > limits.NESTING:
                raise too_large(
                    "brackets inside one another", limits.NESTING, token.span, "Name parts with 'let'."
                )
    return lines
