"""The life table that weed scientists draw: stocks in boxes, phase by phase, with the rates on the arrows.

It is worked out with time running down the page. Lines bend only between a row of boxes and a row of rates,
where there is no text, so none can cross a label.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from ....notation.presentation import SPACE, Gap, Icon, Run, infix, row, words
from ..content.elements import Band, Content, Link, Stage
from ..drawing.geometry import transposed
from ..drawing.marks import Box, stacked
from ..drawing.typeset import paragraph, typeset
from .labels import STAGE_SIZE, TAG_SIZE, Label, Labeller, aside, framed
from .tiers import Slot, Tier, rows_of

BOW = 13.0
# How far from its boxes runs a line that gathers dotted links.
RAIL = 9.0
_PADDING = 11 + 7j
_MANY_RATES, _MANY_PHASES, _MOST_DOTTED = 14, 5, 8
_FEWEST_ON_A_RAIL = 3


class Table:
    """The measurements of one way to draw it; with `sideways`, time runs from left to right.

    `breadth` is that of every box, across time, and `depths` are those of each row of boxes, along it.
    """

    def __init__(self, content: Content, labeller: Labeller, sideways: bool, room: float) -> None:
        self.content, self.labeller, self.sideways = content, labeller, sideways
        self.is_dense = len(content.links) > _MANY_RATES * len(content.bands) or any(
            sum(link.band is band for link in content.links) > 2 * _MANY_RATES for band in content.bands
        )
        self.is_long = len(content.bands) >= _MANY_PHASES
        links = [link for link in content.links if link.terms[0].formula or not self.is_dense]
        if len(links) < len(content.links):
            labeller.remarks.append("What no transition carries dies.")
        self.rows = rows_of(replace(content, links=links), self.is_long, sideways)
        if (sideways and room > 350) or self.is_long:
            self.texts = self._texts(95)
        else:
            self.texts = self._texts(72 if labeller.limit > 70 else 48)
        sizes = [
            [self.turned(max(box.width, 30) + box.height * 1j + _PADDING) for box in own.values()]
            for own in self.texts
        ]
        self.breadth = max((size.real for own in sizes for size in own), default=0)
        self.depths = [max((size.imag for size in own), default=0) for own in sizes]
        self.titles = {tier.band: self._title(tier.band) for tier in self.rows.tiers}
        self.times = [self._time(later) for later in (False, True)]
        for tier in self.rows.tiers:
            # What sets an inflow closes the life cycle, so it is drawn however many stages it reads.
            inflows = [link for link in tier.links if link.kind == "inflow" and link.reads]
            inflows = inflows if len(inflows) == 1 else []
            is_dotted = sum(len(link.reads) for link in tier.links if link not in inflows) <= _MOST_DOTTED
            for slot in tier.slots:
                slot.has_rail = slot.link in inflows and len(inflows[0].reads) >= _FEWEST_ON_A_RAIL
                self._measure(slot, is_dotted or slot.link in inflows)
        self.columns = self._spread()
        self.heights = [self._heights(at, tier) for at, tier in enumerate(self.rows.tiers)]
        slots = [slot for tier in self.rows.tiers for slot in tier.slots]
        self.left = min([self.columns[0] - self.breadth / 2, *(slot.at - slot.before for slot in slots)])
        right = max([self.columns[-1] + self.breadth / 2, *(slot.at + slot.after for slot in slots)])
        if sideways:
            self._squeeze(room)
        margin = 14 + max(self.turned(box.size).real for box in (*self.titles.values(), *self.times))
        size = self.turned(complex(right - self.left + margin, self._length()))
        self.width, self.height = size.real + 5, size.imag

    def turned(self, point: complex) -> complex:
        return transposed(point) if self.sideways else point

    def _texts(self, width: float) -> list[dict[Stage, Box]]:
        """For each row, the text of each box. A long table names a stage's hidden dimensions only once."""
        texts: list[dict[Stage, Box]] = []
        seen: set[Stage] = set()
        for columns, boxed in zip(self.rows.columns, self.rows.boxed, strict=True):
            shown = [stage for stage in columns if stage in boxed]
            texts.append(
                {
                    stage: self.labeller.stage(
                        replace(stage, collapsed=()) if stage in seen else stage, width, flat=self.sideways
                    )
                    for stage in shown
                }
            )
            seen.update(shown if self.is_long else ())
        return texts

    def _time(self, later: bool) -> Box:
        step = self.content.program.spec.step
        word, length = (step.word, "1") if step.count == 1 else ("time", str(step))
        end = (infix("+", 0.24), words(length)) if later else ()
        return typeset(row(words(word), SPACE, Run("t", italic=True), *end), STAGE_SIZE)

    def _title(self, band: Band) -> Box:
        width, align = (max(60, 130 / len(self.content.bands)), 0.5) if self.sideways else (62, 1.0)
        lines = (
            [paragraph(words(band.title, italic=True), STAGE_SIZE, width, align)]
            if band.title.strip()
            else []
        )
        if band.phase.when:
            condition = self.labeller.rates.condition(band, self.labeller.used)
            sign = (Icon("management"), Gap(0.25)) if band.managed else ()
            self.labeller.icons.update({"management": None} if sign else {})
            lines.append(paragraph(row(*sign, Run("if"), SPACE, condition), TAG_SIZE, width + 15, align))
        return stacked(lines, 1.5, align)

    def _measure(self, slot: Slot, is_dotted: bool) -> None:
        if slot.link:
            slot.dotted = slot.link.reads if is_dotted else []
            slot.label = self._label(slot.link, is_marked=bool(slot.link.reads) and not is_dotted)
        elif slot.is_skip:
            slot.label = Label(aside("otherwise"), "", 0)
        slot.size = self.turned(slot.label.box.size) if slot.label else 0
        if not is_dotted:
            slot.bow = 0
        air = 2.5 if self.sideways else 4
        if self.sideways and self.is_dense:
            air = 0.8 if slot.size.real < 17 else 1.8
        slot.before = slot.after = max(slot.size.real / 2, 3) + air
        bowed = max(slot.size.real, self.breadth) / 2 + BOW + 3
        slot.before = bowed if slot.bow == -1 else slot.before
        slot.after = bowed if slot.bow == 1 else slot.after

    def _label(self, link: Link, is_marked: bool) -> Label | None:
        sign = "density" if is_marked else None
        if link.kind == "loss" and not link.emigrates:
            sign = "death"
        self.labeller.icons.update({sign: None} if sign else {})
        label = self.labeller.label(
            [link], before=Icon(sign) if sign else None, flat=self.is_long != self.sideways
        )
        label = self.labeller.with_end(label, link)
        if label is None and link.reads:
            label = Label(Box(0, 2.5, 2.5), "", link.line)
        is_bare = self.is_dense and label and label.box.width > 0 and label.box.height < 17
        if label and link.target and not (is_bare and link.source):
            return replace(label, box=framed(label.box, link.lit))
        return label

    def _spread(self) -> list[float]:
        """Puts each column as close to the last as the boxes and rates allow, and then places the rates."""
        count = 1 + max(column for own in self.rows.columns for column in (0, *own.values()))
        needs: dict[int, list[tuple[int, float]]] = defaultdict(list)
        for tier in self.rows.tiers:
            pinned = [at for at, slot in enumerate(tier.slots) if slot.is_pinned]
            for first, last in pairwise(pinned):
                width = sum(a.after + b.before for a, b in pairwise(tier.slots[first : last + 1]))
                needs[tier.slots[last].column].append((tier.slots[first].column, width))
            for slot in tier.slots:
                if slot.bow and slot.is_pinned and (far := slot.column + (slot.bow > 0)):
                    needs[far].append(
                        (far - 1, (slot.after if slot.bow > 0 else slot.before) + self.breadth / 2 + 3)
                    )
        columns = [0.0]
        for column in range(1, count):
            beyond = [columns[first] + width for first, width in needs[column]]
            columns.append(max([columns[-1] + self.breadth + (6 if self.sideways else 16), *beyond]))
        pitch = max((second - first for first, second in pairwise(columns)), default=0)
        if self.sideways and pitch * (count - 1) <= min(1.25 * columns[-1], columns[-1] + 50):
            columns = [pitch * column for column in range(count)]
        for tier in self.rows.tiers:
            _settle(tier.slots, columns, leans=not self.sideways)
        return columns

    def _heights(self, at: int, tier: Tier) -> list[float]:
        """The heights of the bends above the rates, the rates, and the bends below."""
        upper, lower = self.rows.columns[at : at + 2]
        above = [
            abs(slot.at - self.columns[upper[stage]])
            for slot in tier.slots
            for stage in (slot.source, *(() if slot.has_rail else slot.dotted))
            if stage
        ]
        below = [abs(slot.at - self.columns[lower[slot.target]]) for slot in tier.slots if slot.target]
        if self.sideways:
            share, most, first, last = 0.6, 190, 12, 18
        elif self.is_long:
            share, most, first, last = 0.11, 26, 6, 11
        else:
            share, most, first, last = 0.18, 50, 10, 14
        rail = 2 * RAIL * any(slot.has_rail for slot in tier.slots)
        last = 2 if not self.depths[at + 1] else last + 5 * any(link.via for link in tier.links)
        bends = [
            min(least + share * max(travel, default=0), most)
            for least, travel in ((first + rail, above), (last, below))
        ]
        middle = max([6, *(slot.size.imag for slot in tier.slots)])
        between = (self.depths[at] + self.depths[at + 1]) / 2 + sum(bends) + middle
        spare = max(0, self.turned(self.titles[tier.band].size).imag + 8 - between)
        return [bends[0] + spare / 2, middle, bends[1] + spare / 2]

    def _length(self) -> float:
        return sum(map(sum, self.heights)) + sum(self.depths)

    def _squeeze(self, room: float) -> None:
        bends = sum(own[0] + own[2] for own in self.heights)
        share = min(1, max(0.45, 1 - (self._length() + 6 - room) / bends))
        self.heights = [
            [max(first * share, 12), middle, max(last * share, 16)] for first, middle, last in self.heights
        ]


def _settle(slots: Sequence[Slot], columns: Sequence[float], leans: bool) -> None:
    """Puts each rate by its source or, if it `leans`, towards its target, as its neighbours allow."""
    for slot in slots:
        slot.at = columns[slot.column]
        if leans and not slot.is_pinned and slot.source and slot.target and abs(slot.lean) >= 1:
            slot.at = (slot.at + columns[slot.column + (1 if slot.lean > 0 else -1)]) / 2
    start = next((at for at, slot in enumerate(slots) if slot.is_pinned), 0)
    for first, second in pairwise(slots[start:]):
        if not second.is_pinned:
            second.at = max(second.at, first.at + first.after + second.before)
    for second, first in pairwise(reversed(slots)):
        if not first.is_pinned:
            first.at = min(first.at, second.at - second.before - first.after)
