"""Adds a point for each inflow that depends on stages, such as recruitment, so that the cycle closes."""

from __future__ import annotations

from dataclasses import replace

from .elements import Content, Link, Stage


def with_inflows(content: Content) -> Content:
    stages, links = list(content.stages), []
    points: dict[object, Stage] = {}
    feeding: dict[tuple[Stage, Stage], Link] = {}
    for link in content.links:
        if link.kind != "inflow" or not link.reads or link.target is None:
            links.append(link)
            continue
        if (key := link.terms[0].span) not in points:
            points[key] = Stage("outside", "inflow", link.line, kind="inflow")
            stages.insert(stages.index(link.target), points[key])
        links.append(replace(link, source=points[key], reads=[]))
        for stage in link.reads:
            feeding[stage, points[key]] = Link(
                link.band, "feeding", stage, points[key], link.terms, is_blank=True
            )
    return replace(content, stages=stages, links=[*links, *feeding.values()])
