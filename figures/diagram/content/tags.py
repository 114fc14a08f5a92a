"""The small print under a rate: the classes that it joins, and dispersal, genes and management."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ....dsl.ir import written
from ....dsl.ir.classes import Classes
from ....dsl.ir.indices import TO, Index
from ....dsl.ir.nodes import Node
from ....dsl.ir.program import Arrow, Removal
from ....notation.presentation import SPACE, Math, row, words
from ....notation.text import plain
from ...formulas.place import Place
from .elements import Link, Stage, level_words
from .symbolic import LabelFormulas, runs_of


class Tag(NamedTuple):
    icon: str | None
    text: Math


def tags_of(link: Link, formulas: LabelFormulas) -> Iterator[Tag]:
    for arrow in link.arrows:
        if arrow.label and arrow.label.strip():
            yield Tag(None, words(arrow.label, ink="quiet"))
        if route := _route(link, arrow, formulas):
            yield Tag(None, _quiet(route))
        if arrow.via:
            share = (formulas.write(arrow.dispersing), SPACE) if arrow.dispersing else ()
            yield Tag("dispersal", row(*share, _quiet("via"), SPACE, _quiet(arrow.via)))
        if genes := arrow.inheritance:
            yield Tag("genes", _quiet(", ".join(locus.name for locus in genes.loci)))
            if genes.pollen_via:
                yield Tag("pollen", _quiet(genes.pollen_via))
    if isinstance(removal := link.terms[0].statement, Removal):
        yield from _removal_tags(link, removal, formulas)
    if link.managed:
        yield Tag("management", _quiet(", ".join(link.managed)))


def _removal_tags(link: Link, removal: Removal, formulas: LabelFormulas) -> Iterator[Tag]:
    """Says where one amount is drawn on several classes, so that it does not read as an amount for each."""
    source, stage = removal.source, link.source
    assert stage is not None
    if shared := [index.name for index in removal.pooled if index.name in stage.levels and index.size > 1]:
        yield Tag(None, _quiet(f"in all, over {' and '.join(shared)}"))
    items = []
    for index, position in source.by_index.items():
        if chosen := _chosen_levels(index, position, formulas):
            items += ["..".join(run) for run in chosen]
        elif position.axes and position.axes[0] not in removal.pooled:
            items.append(index.name)
    if items and stage.collapsed:
        yield Tag(None, words(f"from {source.name}[{', '.join(items)}]", ink="quiet"))
    if removal.weight:
        own = LabelFormulas(formulas.printer, formulas.used, link.terms[0].source)
        yield Tag(None, row(_quiet("weighing"), SPACE, own.write(removal.weight)))


def _chosen_levels(index: Index, position: Node, formulas: LabelFormulas) -> list[tuple[str, ...]]:
    """The levels that an end names, singly or as the ends of a run. None where it has all, or the turn's."""
    if isinstance(position.data, written.Turn):
        return []
    if position.op == "index":
        own = position.data[0]
        return [] if own.is_whole else runs_of(index.axis, own.positions)
    if position.plain.op == "const" and not any(
        isinstance(part.data, written.Turn) for part in written.walk(position)
    ):
        return [(index.axis.levels[int(position.plain.data)],)]
    return [(plain(formulas.printer(formulas.position(position, index.axis, Place()))),)]


def _route(link: Link, arrow: Arrow, formulas: LabelFormulas) -> str:
    """Which classes the arrow joins, where the drawn stages do not tell."""
    source = ", ".join(_end_words(arrow, arrow.source, link.source, formulas))
    target = ", ".join(_end_words(arrow, arrow.target, link.target, formulas))
    if source and source == target:
        return f"{source} only"
    return " ".join(f"{word} {end}" for word, end in (("from", source), ("to", target)) if end)


def _end_words(arrow: Arrow, end: Classes, stage: Stage | None, formulas: LabelFormulas) -> Iterator[str]:
    origin = {index.name: position for index, position in arrow.source.by_index.items()}
    inherited = [locus.name for locus in arrow.inheritance.loci] if arrow.inheritance else []
    reaches = written.walk(arrow.reaches) if arrow.reaches else ()
    ranges = {part.data.axis.name: part.data for part in reaches if isinstance(part.data, written.Among)}
    for index, position in end.by_index.items():
        name = index.name
        if stage is None or name not in stage.collapsed:
            continue
        if end is arrow.target and (name in inherited or (position is origin.get(name) and position.axes)):
            continue
        if isinstance(position.data, written.Shifted):
            yield f"{'next' if position.data.by > 0 else 'previous'} {name}"
        elif end is arrow.target and name in ranges:
            yield f"{name} {plain(formulas.printer(formulas.ranges(ranges[name], Place())))}"
        elif chosen := _chosen_levels(index, position, formulas):
            yield from (level_words(name, "–".join(run)) for run in chosen)
        elif position.axes and position.axes[0].role == TO:
            yield f"any {name}"


def _quiet(text: str) -> Math:
    return words(text.replace("_", " "), ink="quiet")
