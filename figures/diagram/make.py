"""From a model to its diagram, as a list of passes."""

from __future__ import annotations

from collections.abc import Iterator

from ...dsl.diagnostics import fault
from ...dsl.lowering.lower import lower
from ...dsl.spec import Spec
from .choices import Choices
from .content.elements import Content
from .content.elision import elide
from .content.inflows import with_inflows
from .content.mating import with_matings
from .content.rates import Rates
from .content.reach import Reach
from .content.reading import read
from .drawing.geometry import POINTS_PER_MM
from .drawing.scene import Page
from .layout.labels import Labeller
from .layout.page_fit import fitted
from .result import Diagram

_MOST_STAGES, _MOST_ARROWS = 60, 400
_SMALLEST_TYPE, _TALLEST_PAGE = 6, 250


def draw(spec: Spec, choices: Choices | None = None) -> Diagram:
    """`spec` already has its scenarios; what they change is highlighted."""
    choices = choices or Choices()
    reach = Reach(spec)
    content = elide(read(lower(spec), reach, choices))
    _check_size(content)
    notes: list[str] = []
    if choices.needs_elasticities:
        from .content.elasticities import add_elasticities

        notes += add_elasticities(content, choices)
    if choices.view == "cycle":
        content = with_inflows(with_matings(content))
    title = (choices.title if isinstance(choices.title, str) else spec.title or "").strip()
    page, labeller = fitted(Rates(content, reach, choices.labels), choices, title)
    if choices.layout == "own":
        notes += _warnings(page, labeller)
    return Diagram(page, labeller, choices, title, notes)


def _check_size(content: Content) -> None:
    arrows = sum(link.terms[0].formula is not None for link in content.links)
    if len(content.stages) > _MOST_STAGES or arrows > _MOST_ARROWS:
        message = (
            f"This diagram would have {len(content.stages):,} stages and {arrows:,} arrows; "
            f"the most that can be drawn are {_MOST_STAGES} and {_MOST_ARROWS}."
        )
        is_expanded = any(stage.levels for stage in content.stages) or any(
            band.turn for band in content.bands
        )
        mend = (
            "Expand fewer dimensions."
            if is_expanded
            else "Write like stages as one with a dimension: stage plants[size]"
        )
        raise fault("E602", message, None, mend)


def _warnings(page: Page, labeller: Labeller) -> Iterator[str]:
    if (size := labeller.size * page.scale) < _SMALLEST_TYPE:
        yield (
            f"At this width the rates are in {size:.1f} pt type; journals ask for {_SMALLEST_TYPE} or more. "
            "Make it wider, or collapse a dimension."
        )
    if (height := page.size.imag / POINTS_PER_MM) > _TALLEST_PAGE:
        yield f"At {height:.0f} mm, this is taller than a page. Try the other view, or collapse a dimension."
    if labeller.spilled:
        yield "Some rates are listed under the figure, for lack of room. The table view has room for all."
