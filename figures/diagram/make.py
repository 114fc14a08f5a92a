"""From a model to its diagram, as a list of passes."""

from __future__ import annotations

from collections.abc import Iterator

from ...dsl.elaborate.passes import elaborate
from ...dsl.spec import Spec
from .choices import Choices
from .content.elements import Content
from .content.elision import elide
from .content.expansion import MOST_ARROWS, MOST_STAGES, too_much
from .content.feedback import add_density_links, add_feeding
from .content.inflows import with_inflows
from .content.links import read_content
from .content.mating import with_matings
from .content.rates import Rates
from .drawing.geometry import POINTS_PER_MM
from .drawing.scene import Page
from .layout.labels import Labeller
from .layout.page_fit import fitted
from .result import Diagram

_SMALLEST_TYPE, _TALLEST_PAGE = 6, 250


def draw(spec: Spec, choices: Choices | None = None) -> Diagram:
    """The diagram of a model. `spec` already has its scenarios; what they change is highlighted."""
    choices = choices or Choices()
    content = elide(read_content(elaborate(spec), choices))
    _check_size(content)
    notes: list[str] = []
    if choices.needs_elasticities:
        from .content.elasticities import add_elasticities

        notes += add_elasticities(content, choices)
    if choices.view == "cycle":
        add_feeding(content)
        content = with_inflows(with_matings(content))
    else:
        add_density_links(content)
    title = (choices.title if isinstance(choices.title, str) else spec.title or "").strip()
    page, labeller = fitted(Rates(content, choices.labels), choices, title)
    if choices.layout == "own":
        notes += _warnings(page, labeller)
    return Diagram(page, labeller, choices, title, notes)


def _check_size(content: Content) -> None:
    arrows = sum(link.terms[0].formula is not None for link in content.links)
    if len(content.stages) > MOST_STAGES or arrows > MOST_ARROWS:
        has_levels = any(stage.levels for stage in content.stages)
        raise too_much(len(content.stages), arrows, has_levels or any(band.turn for band in content.bands))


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
