"""Leaves out the middle of a long run of classes that are linked alike, as in 1, 2, 3, …, 500."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from itertools import groupby

from ....dsl.diagnostics import listed
from .elements import Content, Link, Stage

_SHOWN_WHOLE = 14
_NEAR = 2
_FEWEST_HIDDEN = 3

# A stage's series (the stages that differ from it only in position) and its position.
Place = tuple[Hashable, int]


def elide(content: Content) -> Content:
    stages = content.stages
    if len(stages) <= _SHOWN_WHOLE:
        return content
    axes = content.program.spec.axes
    expanded = dict.fromkeys(axis for stage in stages for axis in stage.levels)
    axis = max(expanded, key=lambda name: len(axes[name].levels), default=None)
    places: dict[Stage, Place] = {}
    for at, stage in enumerate(stages):
        if axis is None:
            places[stage] = (None, at)
        elif axis in stage.levels:
            others = tuple(level for name, level in stage.levels.items() if name != axis)
            places[stage] = ((stage.name, others), axes[axis].positions[stage.levels[axis]])
    stands_for: dict[Stage, Stage] = {}
    remarks = []
    for hidden in _hidden_runs(content.links, places):
        members = [stage for stage, (_, at) in places.items() if at in hidden]
        gaps: dict[Hashable, Stage] = {}
        for stage in members:
            if (series := places[stage][0]) not in gaps:
                levels = {name: "…" if name == axis else level for name, level in stage.levels.items()}
                gaps[series] = Stage(stage.name, "…", stage.line, levels, kind="gap")
            stands_for[stage] = gaps[series]
        first, last = (stage.levels[axis] if axis else stage.title for stage in (members[0], members[-1]))
        remarks.append(f"{axis or ''} {first} to {last}".strip())
    if not stands_for:
        return content
    content.remarks.append(f"The dots stand for {listed(remarks)}, which are linked as their neighbours are.")
    content.hidden = stands_for
    for band in content.bands:
        band.before, band.after = set(content.shown(band.before)), set(content.shown(band.after))
    content.stages = content.shown(content.stages)
    content.links = _relinked(content.links, stands_for)
    return content


def _hidden_runs(links: list[Link], places: dict[Stage, Place]) -> list[range]:
    patterns: dict[int, set[Hashable]] = {at: set() for _, at in places.values()}
    for link in links:
        for end, other, way in ((link.source, link.target, "out"), (link.target, link.source, "in")):
            if end is None or end not in places or link.kind == "loss":
                continue
            series, at = places[end]
            seen: Hashable = other
            if other is not None and other in places and abs(places[other][1] - at) <= _NEAR:
                is_birth = link.kind == "reproduction" and 0 in (at, places[other][1])
                seen = other if is_birth else (places[other][0], places[other][1] - at)
            patterns[at].add((series, way, link.band.number, link.kind, link.lit, seen))
    runs = [list(run) for _, run in groupby(sorted(patterns), key=patterns.__getitem__)]
    return [range(run[2], run[-1]) for run in runs if len(run) >= _FEWEST_HIDDEN + 3]


def _relinked(links: list[Link], stands_for: dict[Stage, Stage]) -> list[Link]:
    """The links between shown stages, and one transition into and out of each gap."""
    kept: dict[Hashable, Link] = {}
    for link in links:
        source, target = (end and stands_for.get(end, end) for end in (link.source, link.target))
        if source is link.source and target is link.target:
            kept[link] = link
        elif (
            link.kind == "transition"
            and source is not target
            and (source is link.source or target is link.target)
        ):
            key = (link.band, source, target)
            kept[key] = replace(link, source=source, target=target, is_blank=key in kept)
    return list(kept.values())
