"""Faults and warnings: where they are, what is wrong and how to mend it."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from . import limits

_SHOWN_WIDTH = 140
_ALLOW = re.compile(r"#\s*allow((?:[\s,]+W\d+)+)")


@dataclass(frozen=True)
class Source:
    name: str
    lines: tuple[str, ...] = field(repr=False, compare=False)


@dataclass(frozen=True)
class Span:
    """A stretch of one line. Lines and columns count from 1, and `end` is the column after it."""

    source: Source
    line: int
    column: int
    end: int

    def to(self, last: Span) -> Span:
        end = last.end if last.line == self.line else len(self.source_line.rstrip()) + 1
        return Span(self.source, self.line, self.column, max(end, self.end))

    @property
    def source_line(self) -> str:
        return self.source.lines[self.line - 1]

    @property
    def text(self) -> str:
        return self.source_line[self.column - 1 : self.end - 1]

    def allows(self, code: str) -> bool:
        """Whether its line has a comment such as `# allow W301, W306`, which silences those warnings."""
        return any(code in re.findall(r"W\d+", codes) for codes in _ALLOW.findall(self.source_line))


@dataclass(frozen=True)
class Diagnostic:
    """Codes that start with E stop the model; those that start with W are warnings."""

    code: str
    message: str
    span: Span | None = None
    mend: str = ""

    @property
    def severity(self) -> str:
        return "error" if self.code.startswith("E") else "warning"

    def to_dict(self) -> dict[str, Any]:
        span = self.span
        return {
            "code": self.code,
            "severity": self.severity,
            "message": self.message,
            "mend": self.mend,
            "file": span and span.source.name,
            "line": span and span.line,
            "column": span and span.column,
            "end_column": span and span.end,
        }

    def __str__(self) -> str:
        lines = [f"{self.severity} {self.code}: {self.message}"]
        if span := self.span:
            lines = [f"{span.source.name}:{span.line}:{span.column}: {lines[0]}", *_excerpt(span)]
        if self.mend:
            lines.append(f"  {self.mend}")
        return "\n".join(printable(line) for line in lines)


def unsilenced(diagnostics: Iterable[Diagnostic]) -> tuple[Diagnostic, ...]:
    """All but the warnings that their own lines allow."""
    return tuple(found for found in diagnostics if not (found.span and found.span.allows(found.code)))


def printable(text: str) -> str:
    """Text with nothing in it that would steer a terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _excerpt(span: Span) -> list[str]:
    skipped = 0 if span.column < _SHOWN_WIDTH else span.column - _SHOWN_WIDTH // 2
    shown = span.source_line[skipped : skipped + _SHOWN_WIDTH].rstrip()
    before = span.column - 1 - skipped
    width = max(1, min(span.end - span.column, len(shown) - before))
    return [f"  {span.line} | {shown}", f"  {' ' * len(str(span.line))} | {' ' * before}{'^' * width}"]


class ModelError(Exception):
    """A fault in a model, its data or what was asked of it. `diagnostics` lists every fault found."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = tuple(diagnostics)
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        shown = [str(diagnostic) for diagnostic in self.diagnostics[: limits.FAULTS_SHOWN]]
        if (more := len(self.diagnostics) - len(shown)) > 0:
            shown.append(f"... and {more} more.")
        return "\n\n".join(shown)


def fault(code: str, message: str, span: Span | None = None, mend: str = "") -> ModelError:
    return ModelError([Diagnostic(code, message, span, mend)])


def too_large(what: str, limit: int, span: Span | None, mend: str) -> ModelError:
    return fault("E602", f"This is past the limit of {limit:,} {what}.", span, mend)


class Findings:
    """Gathers independent faults, keeping one for each code and place."""

    def __init__(self) -> None:
        self._found: dict[tuple[str, Span | str], Diagnostic] = {}

    def add(self, code: str, message: str, span: Span | None = None, mend: str = "") -> None:
        self.extend([Diagnostic(code, message, span, mend)])

    def extend(self, diagnostics: Iterable[Diagnostic]) -> None:
        for diagnostic in diagnostics:
            self._found.setdefault((diagnostic.code, diagnostic.span or diagnostic.message), diagnostic)

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Notes a fault and goes on. A limit, or a flood of faults, ends the search."""
        try:
            yield
        except ModelError as error:
            self.extend(error.diagnostics)
            past_limit = any(found.code == "E602" for found in error.diagnostics)
            if past_limit or len(self._found) > limits.FAULTS_SHOWN:
                self.raise_errors()

    def in_order(self) -> tuple[Diagnostic, ...]:
        def place(found: Diagnostic) -> tuple[int, int]:
            return (found.span.line, found.span.column) if found.span else (0, 0)

        return tuple(sorted(self._found.values(), key=place))

    @property
    def has_errors(self) -> bool:
        return any(found.severity == "error" for found in self._found.values())

    def raise_errors(self) -> None:
        if self.has_errors:
            raise ModelError(self.in_order()) from None


def closest(word: str, known: Iterable[str]) -> str | None:
    by_lower = {name.lower(): name for name in sorted(known) if name != word and len(name) < 100}
    matches = difflib.get_close_matches(word.lower()[:100], by_lower, n=1, cutoff=0.6)
    return by_lower[matches[0]] if matches else None


def suggest(word: str, known: Iterable[str], otherwise: str) -> str:
    match = closest(word, known)
    return f"Did you mean '{match}'?" if match else otherwise


def listed(words: Iterable[str], most: int = 12, last: str = "and") -> str:
    """'a, b and c', cut short when long."""
    items = list(words)
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} more"]
    return f"{', '.join(items[:-1])} {last} {items[-1]}" if len(items) > 1 else "".join(items)
