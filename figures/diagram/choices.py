"""What the user asks of a diagram."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

from ...dsl.diagnostics import fault, listed, suggest
from .drawing.styles import STYLES

VIEWS = ("cycle", "table")
LABELS = ("symbols", "values", "elasticities", "none")
LAYOUTS = ("own", "graphviz")
NARROWEST, FULL_WIDTH, WIDEST = 30, 170, 1200


@dataclass(frozen=True)
class Choices:
    """`width` is in mm. `expand` and `collapse` name dimensions, or 'all'."""

    view: str = "cycle"
    labels: str = "symbols"
    weighted: bool = False
    expand: Sequence[str] = ()
    collapse: Sequence[str] = ()
    style: str = "journal"
    width: float | None = None
    title: bool | str = True
    legend: bool = True
    highlight: bool = True
    layout: str = "own"

    def __post_init__(self) -> None:
        if self.style == "color":
            object.__setattr__(self, "style", "colour")
        for name in ("expand", "collapse"):
            given = getattr(self, name) or ()
            object.__setattr__(self, name, (given,) if isinstance(given, str) else tuple(given))
        for what, value, known in (
            ("view", self.view, VIEWS),
            ("kind of label", self.labels, LABELS),
            ("style", self.style, tuple(STYLES)),
            ("layout", self.layout, LAYOUTS),
        ):
            if value not in known:
                mend = suggest(str(value), known, f"Choose {listed(known, last='or')}.")
                raise fault("E605", f"A diagram has no {what} '{value}'.", None, mend)
        width: object = self.width
        if width is not None and not (isinstance(width, Real) and NARROWEST <= float(width) <= WIDEST):
            mend = (
                f"Give a width in mm from {NARROWEST} to {WIDEST}, such as 85 for one column or 170 for two."
            )
            raise fault("E605", f"A diagram cannot be {width!r} mm wide.", None, mend)

    @property
    def needs_elasticities(self) -> bool:
        return self.weighted or self.labels == "elasticities"
