"""The width and the head of an arrow."""

from __future__ import annotations

from collections.abc import Sequence

from ..content.elements import Link
from ..drawing.scene import THIN

_THINNEST, _THICKEST = 0.35, 3.6


def thickness_at(weight: float) -> float:
    """The width in points. `weight` is an elasticity as a share of the greatest."""
    return _THINNEST + (_THICKEST - _THINNEST) * min(abs(weight), 1)


def weight_of(links: Sequence[Link]) -> float:
    """The summed weight of an arrow's links, in the phase where that is greatest."""
    return max(
        sum(link.weight for link in links if link.band is band) for band in {link.band for link in links}
    )


def thickness_of(links: Sequence[Link], weighted: bool) -> float:
    return thickness_at(weight_of(links)) if weighted else THIN


def head_of(links: Sequence[Link]) -> str:
    return "double" if any(link.via for link in links) else "arrow"
