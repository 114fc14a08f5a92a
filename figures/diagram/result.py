"""A finished diagram."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from ...dsl.diagnostics import ModelError, fault, listed
from ...dsl.loading import file_faults
from ...notation.presentation import added
from ...notation.text import plain
from ...tables.files import FilePath, write_whole
from .choices import Choices
from .drawing.by_graphviz import NoGraphviz, drawn_by_graphviz
from .drawing.geometry import POINTS_PER_MM
from .drawing.scene import Page
from .drawing.svg import svg_text
from .layout.dot import dot_text
from .layout.labels import Labeller

_KINDS = {".svg": "svg", ".pdf": "pdf", ".png": "png", ".dot": "dot", ".gv": "dot"}
_LEAST_DPI, _MOST_DPI, _MOST_PIXELS = 50, 2400, 150_000_000
_INSTALL = (
    "Run 'pip install pygraphviz' (on Linux it needs libX11, libXrender, glib and a font), "
    "or install Graphviz. Lifestage's own layout needs neither."
)


def kind_of_file(path: FilePath) -> str:
    if (kind := _KINDS.get(Path(path).suffix.lower())) is None:
        message = f"The ending of '{os.fspath(path)}' does not say what kind of figure to write."
        raise fault("E605", message, None, "End it with .svg, .pdf, .png or .dot.")
    return kind


class Diagram:
    """It shows itself in a notebook. `notes` are sentences on anything that a reader should know."""

    def __init__(
        self, page: Page, labeller: Labeller, choices: Choices, title: str, notes: Sequence[str]
    ) -> None:
        self._page, self._labeller, self._choices, self._title = page, labeller, choices, title
        self.notes = list(notes)
        self.warnings = labeller.rates.content.program.warnings

    @cached_property
    def svg(self) -> str:
        if self._choices.layout == "own":
            return svg_text(self._page)
        text = self._by_graphviz("svg", 72).decode()
        return text[text.index("<svg") :]

    @cached_property
    def dot(self) -> str:
        return dot_text(self._labeller.rates, self._choices, self._title)

    def to_bytes(self, format: str = "svg", dpi: int = 600) -> bytes:
        """The content of a file of this format: svg, pdf, png or dot."""
        if format not in _KINDS.values():
            raise fault("E605", f"A diagram has no format '{format}'.", None, "Choose svg, pdf, png or dot.")
        if format in ("svg", "dot"):
            return (
                self.dot if format == "dot" else f'<?xml version="1.0" encoding="UTF-8"?>\n{self.svg}'
            ).encode()
        self._check_pixels(dpi if format == "png" else _LEAST_DPI)
        if self._choices.layout != "own":
            return self._by_graphviz(format, dpi)
        from .drawing.pdf_png import printed, unprintable

        if missing := unprintable(self._page):
            note = f"No font here has {listed(missing)}, so PDF and PNG show a box. SVG keeps the text."
            if note not in self.notes:
                self.notes.append(note)
        return printed(self._page, format, dpi if format == "png" else 72)

    def save(self, path: FilePath, dpi: int = 600) -> None:
        """Writes SVG, PDF, PNG or DOT, by the ending."""
        with file_faults("E604"):
            try:
                content = self.to_bytes(kind_of_file(path), dpi)
            except ModelError as error:
                if (
                    not isinstance(error.__cause__, NoGraphviz)
                    or (instead := Path(path).with_suffix(".dot")).exists()
                ):
                    raise
                write_whole(instead, self.dot)
                message = f"{error.diagnostics[0].message} The diagram was saved as '{instead}' instead."
                raise fault("E606", message, None, _INSTALL) from None
            write_whole(path, content)

    def _by_graphviz(self, kind: str, dpi: int) -> bytes:
        try:
            return drawn_by_graphviz(self.dot, kind, dpi)
        except NoGraphviz as reason:
            raise fault("E606", f"Graphviz cannot draw: {reason}.", None, _INSTALL) from reason

    def _check_pixels(self, dpi: object) -> None:
        if not isinstance(dpi, int | float) or not _LEAST_DPI <= dpi <= _MOST_DPI:
            mend = f"Give {_LEAST_DPI} to {_MOST_DPI}; journals ask for 300 or more."
            raise fault("E605", f"A diagram cannot have {dpi!r} dots per inch.", None, mend)
        size = self._page.size * dpi / 72
        if size.real * size.imag > _MOST_PIXELS or max(size.real, size.imag) > 65_000:
            message = f"This PNG would be {size.real:,.0f} by {size.imag:,.0f} pixels."
            raise fault("E602", message, None, "Ask for fewer dots per inch, or save it as PDF or SVG.")

    def to_dict(self) -> dict[str, Any]:
        rates, size = self._labeller.rates, self._page.size / POINTS_PER_MM
        is_own = self._choices.layout == "own"
        return {
            "view": self._choices.view,
            "title": self._title or None,
            "width_mm": round(size.real, 1) if is_own else None,
            "height_mm": round(size.imag, 1) if is_own else None,
            "stages": [stage.label for stage in rates.content.stages if stage.kind == "stage"],
            "arrows": [
                {
                    "from": link.source.label if link.source and link.kind != "inflow" else None,
                    "to": link.target.label if link.target else None,
                    "kind": link.kind,
                    "phase": link.band.title or None,
                    "label": plain(added([part.script for part in parts])) if parts else None,
                    "elasticity": link.elasticity,
                    "changed": link.lit,
                }
                for link, parts in rates.parts.items()
                if link.kind != "feeding"
            ],
            "notes": list(self.notes),
            "warnings": [warning.to_dict() for warning in self.warnings],
        }

    def __repr__(self) -> str:
        size = self._page.size / POINTS_PER_MM
        view = "life-cycle graph" if self._choices.view == "cycle" else "life table"
        view += f" of {self._title!r}" if self._title else ""
        by = f"{size.real:.0f} × {size.imag:.0f} mm" if self._choices.layout == "own" else "by Graphviz"
        return f"<Diagram: {view}, {by}>"

    def _repr_svg_(self) -> str:
        return self.svg
