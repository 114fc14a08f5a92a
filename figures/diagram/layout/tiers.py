"""The life table as rows of stocks with tiers of rates between them, and the order across each."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import inf

from ..content.elements import Band, Content, Link, Stage
from .labels import Label
from .stage_order import life_order, transitions

_FATES = ("transition", "loss")


@dataclass(eq=False)
class Slot:
    """The place of a link, or of a stage that waits. `before` and `after` are the room on each side."""

    source: Stage | None
    target: Stage | None
    link: Link | None = None
    # The column that it belongs to, and whether it stands exactly there.
    column: int = 0
    is_pinned: bool = False
    # How many columns further on its arrow ends.
    lean: float = 0
    # The side on which a dotted link from its own source bows out: -1, 1, or 0 for none.
    bow: int = 0
    # It waits only in the steps when its phase does not happen.
    is_skip: bool = False
    label: Label | None = None
    # The stages that have a dotted link to its rate.
    dotted: list[Stage] = field(default_factory=list)
    # They join one line that runs across, since so many would tangle.
    has_rail: bool = False
    size: complex = 0
    before: float = 0
    after: float = 0
    at: float = 0


@dataclass(eq=False)
class Tier:
    band: Band
    links: list[Link]
    slots: list[Slot] = field(default_factory=list)


@dataclass
class Rows:
    """For each row, the column of each stage that is there, and the stages that get a box."""

    tiers: list[Tier]
    columns: list[dict[Stage, int]]
    boxed: list[set[Stage]]


def rows_of(content: Content, is_long: bool = False, sideways: bool = False) -> Rows:
    """The table's rows and tiers. In a long one, a stage that only thins out gets no box between phases."""
    stages = life_order(content.stages, transitions(content)) if len(content.bands) == 1 else content.stages
    tiers, present = _tiers(content)
    columns = _columns(stages, tiers, present)
    boxed = [set(present[0]), *(set() for _ in tiers[1:]), set(present[-1])]
    for at, tier in enumerate(tiers):
        kept = {
            link.source for link in tier.links if link.source is link.target and link.kind == "transition"
        }
        for link in tier.links:
            link.reads = [stage for stage in link.reads if stage in present[at]]
            boxed[at] |= {
                *link.reads,
                *({link.target} & present[at] if link.kind == "set" and link.target else ()),
            }
            if not (
                is_long and link.source in kept and link.target in (link.source, None) and link.kind in _FATES
            ):
                changed = (link.target, link.source if link.kind == "removal" else None)
                boxed[at] |= {link.source} if link.source else set()
                boxed[at + 1] |= {stage for stage in changed if stage in present[at + 1] and stage}
        tier.slots = _slots(tier, columns[at], columns[at + 1], sideways)
        selves = Counter(slot.target for slot in tier.slots)
        boxed[at + 1] |= {stage for stage, count in selves.items() if stage and count > 1}
    return Rows(tiers, columns, boxed)


def _tiers(content: Content) -> tuple[list[Tier], list[set[Stage]]]:
    """The tiers, and the stages present around each. Removals get a tier after their phase's arrows."""
    memory = [stage for stage in content.stages if stage.kind == "memory"]
    states = {stage for stage in memory if content.program.spec.kind_of(stage.name) == "state"}
    tiers, present = [], [content.bands[0].before | states]
    for band in content.bands:
        own = [link for link in content.links if link.band is band]
        for links in (
            [link for link in own if link.kind != "removal"],
            [link for link in own if link.kind == "removal"],
        ):
            if links := [link for link in links if link.source is None or link.source in present[-1]]:
                later = [link for link in content.links if link.band.number > band.number]
                kept = {stage for stage in present[-1] if stage in memory and _is_read(stage, later)}
                tiers.append(Tier(band, links))
                present.append(band.after | states | kept | {link.target for link in links if link.target})
    if not tiers:
        return [Tier(content.bands[0], [])], [set(content.stages)] * 2
    return tiers, present


def _is_read(stage: Stage, later: Sequence[Link]) -> bool:
    """Whether a remembered value is read before another turn of its phase works it out afresh."""
    renewed = min((link.band.number for link in later if link.target is stage), default=inf)
    return any(stage in link.reads and link.band.number < renewed for link in later)


def _columns(
    stages: Sequence[Stage], tiers: Sequence[Tier], present: Sequence[set[Stage]]
) -> list[dict[Stage, int]]:
    """Each stage's column in each row. A new stage goes back to its own, or under the one it comes from."""
    rows = [{stage: at for at, stage in enumerate(stage for stage in stages if stage in present[0])}]
    for tier, now in zip(tiers, present[1:], strict=True):
        row = {stage: column for stage, column in rows[-1].items() if stage in now}
        new = [stage for stage in stages if stage in now and stage not in row]
        for stage in sorted(new, key=lambda stage: stage not in rows[0]):
            sources = [rows[-1][link.source] for link in tier.links if link.target is stage and link.source]
            wanted = rows[0].get(stage, sources[0] if sources else max(rows[-1].values(), default=-1) + 1)
            free = set(range(len(stages) + 1)) - set(row.values())
            row[stage] = min(free, key=lambda column: (abs(column - wanted), -column))
        rows.append(row)
    return rows


def _slots(tier: Tier, upper: dict[Stage, int], lower: dict[Stage, int], sideways: bool) -> list[Slot]:
    """A tier's slots, by source and then by target, so that no arrows cross on their way to their rates."""
    slots = [Slot(link.source, link.target, link) for link in tier.links]
    moved = {link.source for link in tier.links if link.kind in _FATES}
    moved |= {link.target for link in tier.links if link.kind == "set"}
    fed = {link.target for link in tier.links}
    for stage in upper:
        if stage in lower and (stage not in moved or (stage not in fed and tier.band.phase.when)):
            slots.append(Slot(stage, stage, is_skip=stage in moved))
    groups: dict[int, list[Slot]] = {}
    for slot in slots:
        if slot.source:
            slot.column = upper[slot.source]
        elif slot.target:
            slot.column = lower[slot.target]
        slot.lean = lower[slot.target] - slot.column if slot.target else 0
        groups.setdefault(slot.column, []).append(slot)
    last = max([*upper.values(), *lower.values(), 0])
    for column, group in sorted(groups.items()):
        outer = -1 if column == 0 < last else 0
        pinned = _arrange(group, last, 1 if sideways else outer)
        for slot, way in ((group[0], -1), (group[-1], 1)):
            is_next_door = slot.source and slot.target and slot.lean == way
            if is_next_door and not slot.is_pinned and column + way not in groups:
                group.remove(slot)
                slot.column, slot.lean, slot.is_pinned = column + way, 0, True
                groups[column + way] = [slot]
            elif (
                way < 0
                and len(group) > 2
                and slot.target
                and slot.lean < -1
                and not slot.is_pinned
                and _only_waits(groups, column, int(slot.lean))
            ):
                group.remove(slot)
                slot.column, slot.lean = column + int(slot.lean), 1
                groups[slot.column].append(slot)
        if pinned.link and pinned.link.reads == [pinned.source]:
            if pinned is group[-1] and (column + 1 not in groups or pinned is not group[0]):
                pinned.bow = 1
            else:
                pinned.bow = -1 if pinned is group[0] else 0
    for slot in slots:
        if (
            slot.link
            and slot.source
            and slot.link.reads == [slot.source]
            and not slot.is_pinned
            and upper[slot.source] == slot.column
        ):
            group = groups[slot.column]
            is_first = slot is group[0] and slot.column == min(groups) == min(upper.values())
            is_last = slot is group[-1] and slot.column == max(groups) == max(upper.values())
            slot.bow = -1 if is_first else int(is_last)
    return [slot for column in sorted(groups) for slot in groups[column]]


def _only_waits(groups: dict[int, list[Slot]], column: int, lean: int) -> bool:
    """Whether a rate can cross to its target's side, past nothing but stages that wait."""
    between = range(column + lean + 1, column)
    return column + lean in groups and all(slot.link is None for at in between for slot in groups.get(at, ()))


def _arrange(group: list[Slot], last: int, outer: int) -> Slot:
    """Sorts one column's slots, and returns the one that stands in it. Losses prefer the `outer` side."""
    flowing = [slot for slot in group if slot.source and slot.target]

    def rank(slot: Slot) -> tuple[bool, float]:
        return slot.link is not None and slot.link.kind == "reproduction", abs(slot.lean)

    pinned = min(flowing or group, key=rank)
    pinned.is_pinned = True
    leans = [slot.lean for slot in flowing] or [0]
    # Losses and inflows take the side that the other arrows leave free.
    side = outer or 1
    if min(leans) < 0:
        side = 1
    elif max(leans) > 0:
        side = -1
    inflow_side, side = side, 1 if outer == 1 else side
    for slot in group:
        if slot is not pinned and slot not in flowing:
            slot.lean = side * (last + 1) if slot.source else inflow_side * (last + 2)
        elif slot is not pinned and slot.lean == pinned.lean:
            slot.lean -= side * 0.1
    group.sort(key=lambda slot: slot.lean)
    return pinned
