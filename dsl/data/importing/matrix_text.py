"""Projection matrices as a model: an arrow for each entry or, for large ones, from-to tables."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ....tables.cells import shown
from ....tables.matrices.projection import Projection
from ..spelling import distinct_names, name_from, string_of
from .writing import START, Section, aligned, arrow_lines, comment, rate_name, stage_lines

# Past this many rates, separate arrows can neither be read nor loaded quickly.
MOST_ARROWS = 2000


def is_large(projection: Projection) -> bool:
    total = sum(own.survival + own.reproduction for own in projection.members)
    return int(np.count_nonzero(total)) > MOST_ARROWS


def with_arrows(projection: Projection, source: str = "A matrix") -> list[Section]:
    taken = {"season", "year", "matrix"} if len(projection.members) > 1 else set()
    stages = distinct_names(projection.stages, "stage", taken)
    labels = ["" if re.fullmatch(r"stage \d+", label) else label for label in projection.stages]
    named = replace(projection, stages=stages)
    return [
        stage_lines(stages, labels, source),
        *(_several(named, taken) if len(named.members) > 1 else _single(named)),
    ]


def with_tables(projection: Projection, title: str) -> tuple[list[Section], dict[str, bytes]]:
    """The model, and the files of rates that it reads."""
    taken = {
        "season",
        "year",
        "matrix",
        "class",
        "individuals",
        "survival",
        "reproduction",
        "from",
        "to",
        "value",
    }
    stages = distinct_names(projection.stages, "stage", taken)
    axis, levels = _set_axis(projection, taken) if len(projection.members) > 1 else ("", [""])
    keys = f"{axis}, class -> class" if axis else "class -> class"
    files, parameters, arrows = {}, [], []
    for part, sign in (("survival", "->"), ("reproduction", "=>")):
        lines = [f"{axis},from,to,value".lstrip(",")]
        for level, member in zip(levels, projection.members, strict=True):
            matrix = member.survival if sign == "->" else member.reproduction
            start = f"{level}," if axis else ""
            # One entry is listed even if it is 0, since a table needs a row.
            targets, sources = np.nonzero(matrix) if matrix.any() else np.zeros((2, 1), int)
            entries = zip(sources.tolist(), targets.tolist(), matrix[targets, sources].tolist(), strict=True)
            lines += [
                f"{start}{stages[source]},{stages[target]},{value!r}" for source, target, value in entries
            ]
        files[name := f"{name_from(title, 'matrix')}-{part}.csv"] = "\n".join([*lines, ""]).encode()
        parameters.append(f"parameter {part}[{keys}] from {string_of(name)}")
        arrows.append(f"individuals[from class] {sign} individuals[to class] : {part}")
    declared = [
        f"dimension class = {', '.join(stages)}",
        *comment(f"A matrix gives no start, so each class starts with {START}."),
        f"stage individuals[class] = {START}",
    ]
    body = _for_each(projection, axis, levels, parameters, [arrows], taken) if axis else [parameters, arrows]
    return [declared, *body], files


def _entries(projection: Projection, sign: str) -> Iterator[tuple[str, str, list[float]]]:
    """Source, target and each member's rate, wherever one of them is not zero."""
    matrices = np.array([own.survival if sign == "->" else own.reproduction for own in projection.members])
    for source, target in np.argwhere(matrices.any(axis=0).T):
        yield projection.stages[source], projection.stages[target], matrices[:, target, source].tolist()


def _single(projection: Projection) -> list[Section]:
    rates = {
        (source, sign, target): shown(rate)
        for sign in ("->", "=>")
        for source, target, [rate] in _entries(projection, sign)
    }
    return arrow_lines(projection.stages, rates)


def _set_axis(projection: Projection, taken: set[str]) -> tuple[str, list[str]]:
    titles = [member.name for member in projection.members]
    axis = "year" if all(re.search(r"(1[89]|20)\d\d", title) for title in titles) else "matrix"
    axis = "season" if projection.seasonal else axis
    return axis, distinct_names(titles, axis, taken)


def _several(projection: Projection, taken: set[str]) -> list[Section]:
    axis, levels = _set_axis(projection, taken)
    rates, rows = {}, [["    |", *levels, ""]]
    for sign in ("->", "=>"):
        for source, target, values in _entries(projection, sign):
            [rates[source, sign, target]] = distinct_names([rate_name(source, sign, target)], "rate", taken)
            rows.append([f"    | {rates[source, sign, target]}", *map(shown, values), ""])
    table = [f"parameters[{axis}]:", *aligned(rows, " | ")] if rates else []
    return _for_each(projection, axis, levels, table, arrow_lines(projection.stages, rates), taken)


def _for_each(
    projection: Projection,
    axis: str,
    levels: Sequence[str],
    rates: Section,
    arrows: list[Section],
    taken: set[str],
) -> list[Section]:
    """Seasons act in turn, and of other sets one is drawn in each step."""
    if projection.seasonal:
        body = [f"    {line}" for section in arrows for line in section]
        return [[f"dimension {axis} = {', '.join(levels)}"], rates, [f"phase for each {axis}:", *body]]
    choice = [
        "# A run draws one of the matrices each step, all equally likely. The analysis is of their mean.",
        f"factor {axis} = {', '.join(levels)}",
        f"schedule {axis} ~ categorical() each step",
    ]
    scenarios = [[f"scenario {level}:", f"    {axis} = {level}"] for level in levels]
    in_turn = distinct_names(["in_turn"], "scenario", taken)[0]
    return [choice, rates, *arrows, *scenarios, [f"scenario {in_turn}:", f"    {axis} = {', '.join(levels)}"]]
