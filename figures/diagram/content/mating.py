"""Where genotypes are drawn apart, sends their offspring through one point, not along an arrow each."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

from .elements import Content, Link, Stage


def with_matings(content: Content) -> Content:
    matings: dict[Hashable, Stage] = {}
    links: dict[Hashable, Link] = {}
    for link in content.links:
        loci = {locus.name for arrow in link.arrows if arrow.inheritance for locus in arrow.inheritance.loci}
        if not (link.target and loci & set(link.target.levels) and len(link.terms) == 1):
            links[link] = link
            continue
        others = {axis: level for axis, level in link.target.levels.items() if axis not in loci}
        key = (link.band, link.terms[0].span, *others.values())
        mating = matings.setdefault(key, Stage("mating", "mating", link.line, others, kind="mating"))
        for half in (replace(link, target=mating), replace(link, source=mating, is_blank=True)):
            if (first := links.setdefault((half.source, half.target), half)) is not half:
                first.terms = [replace(first.terms[0], slices=[*first.slices, *link.slices])]
                first.lit |= link.lit
                first.weight += link.weight
                if first.elasticity is not None:
                    first.elasticity += link.elasticity or 0
    return replace(content, stages=[*content.stages, *matings.values()], links=list(links.values()))
