"""Sets the labels of one attempt at a layout. A long rate gets a letter, which the legend explains."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace

from ....notation.escaping import printable
from ....notation.presentation import (
    INDEX_COMMA,
    Gap,
    Icon,
    Indexed,
    Math,
    Row,
    Run,
    added,
    joined,
    row,
    words,
)
from ....notation.text import plain
from ..content.elements import Band, Link, Stage
from ..content.rates import Part, Rates
from ..drawing.geometry import Rect, rounded
from ..drawing.marks import Box, Shape, beside, stacked
from ..drawing.typeset import paragraph, typeset, wrapped

STAGE_SIZE, RATE_SIZE, TAG_SIZE = 9.0, 9.0, 7.5
# The letters of matrix demography come first: fertility, staying and growth.
_LETTERS = {"reproduction": "FRBΦ", "stay": "PSUΠ", "transition": "GTHΓ", "loss": "DMΔ", "inflow": "IJΛ"}
_OTHER_LETTERS = "QVWXYZΨΩΘ"
_TALLEST = 3.1 * RATE_SIZE
_ALWAYS_SHORT, _MOST_STACKED = 30, 3
_ENDS = {"inflow": "from outside", "removal": "removed"}


@dataclass(frozen=True)
class Label:
    box: Box
    text: str
    line: int


class Labeller:
    """Typesets rates and stage names. No rate is wider than `limit`, unless it is a number.

    `terse` leaves the words off the tags.
    """

    def __init__(self, rates: Rates, limit: float, terse: bool = False, size: float = RATE_SIZE) -> None:
        self.rates, self.limit, self.terse, self.size = rates, limit, terse, size
        self.used: dict[str, None] = {}
        # Each letter, and what it stands for.
        self.letters: list[tuple[Math, Math]] = []
        self.icons: dict[str, None] = {}
        # Stages that are drawn as numbers, and rates that found no room on their arrows.
        self.numbered: list[tuple[str, Stage]] = []
        self.spilled: list[Math] = []
        self.has_phase_numbers = False
        # Sentences for the legend that this layout needs.
        self.remarks: list[str] = []
        self._short: dict[int, Math] = {}
        self._bundles: dict[Math, Math] = {}
        self._taken = {name[0] for name in rates.content.program.spec.definitions if not name[1:2].isalpha()}
        self._shorten()

    def _lines(self, script: Math) -> list[Box] | None:
        whole = typeset(script, self.size)
        if (
            isinstance(script, Indexed)
            and isinstance(script.base, Run)
            and len(script.base.text) == 1
            and not script.above
        ):
            return [whole]
        if whole.width <= max(self.limit, _ALWAYS_SHORT) and whole.height <= _TALLEST:
            return [whole]
        if whole.height > 1.6 * self.size:
            return None
        # Two even lines read better than a full one and a scrap.
        for share in (0.55, 0.7, 0.85):
            lines = wrapped(script, self.size, min(share * whole.width, self.limit))
            if len(lines) == 2 and max(line.width for line in lines) <= self.limit + self.size:
                return lines
        return None

    def _shorten(self) -> None:
        """Gives a letter to each rate that is too long for its arrow."""
        groups: dict[Hashable, list[tuple[Link, Part]]] = {}
        long: set[Hashable] = set()
        for link, parts in self.rates.parts.items():
            is_long = bool(parts) and self._lines(added([part.script for part in parts])) is None
            for part in parts:
                key: Hashable = part.term.span if part.term else part.script
                groups.setdefault(key, []).append((link, part))
                if (
                    is_long
                    and (part.used or part.term)
                    and typeset(part.script, self.size).width > _ALWAYS_SHORT / 2
                ):
                    long.add(key)
        for key, members in groups.items():
            # Four copies of a long formula say less than one in the legend.
            if (
                len(members) > 3
                and members[0][1].term
                and typeset(members[0][1].script, self.size).width > 60
            ):
                long.add(key)
        chosen = [members for key, members in groups.items() if key in long]
        for members, base in zip(chosen, _letters_for(chosen, self._taken), strict=True):
            self._name(members, *base)
        for parts in self.rates.parts.values():
            self.used.update(
                name for part in parts if id(part) not in self._short for name in part.used.items()
            )

    def _name(self, members: Sequence[tuple[Link, Part]], letter: Run, numbers: list[Math]) -> None:
        def indexed(indices: Sequence[Math]) -> Math:
            every = [*numbers, *indices]
            return Indexed(letter, joined(every, INDEX_COMMA)) if every else letter

        _, first = members[0]
        if first.term is None or not _differs(members):
            self._short.update((id(part), indexed([])) for _, part in members)
            self.letters.append((indexed([]), first.script))
            self.used.update(first.used)
            return
        terms = [part.term for _, part in members if part.term]
        by_source = {
            tuple(term.source.values()): part.script for term, (_, part) in zip(terms, members, strict=True)
        }
        pairs = zip(terms, members, strict=True)
        needs_target = any(by_source[tuple(term.source.values())] != part.script for term, (_, part) in pairs)
        for term, (_, part) in zip(terms, members, strict=True):
            levels = [*term.source.values(), *(term.target.values() if needs_target else ())]
            self._short[id(part)] = indexed([Run(level.replace("_", " ")) for level in levels])
        axes = [*first.term.source, *(f"new {axis}" for axis in first.term.target if needs_target)]
        general = self.rates.general(terms)
        self.letters.append((indexed([Run(axis) for axis in axes]), general.script))
        self.used.update(general.used)

    def script(self, link: Link) -> Math | None:
        parts = self.rates.parts[link]
        return added([self._short.get(id(part), part.script) for part in parts]) if parts else None

    def label(
        self, links: Sequence[Link], phases: bool = False, before: Math | None = None, flat: bool = False
    ) -> Label | None:
        """The rates of these links, one under another, each with the number of its phase if `phases`.

        In a `flat` label the tags follow the rate on its line, where there is room.
        """
        alike = self._alike(links) if phases else [[link] for link in links]
        if self.terse and len(alike) >= _MOST_STACKED and any(self.rates.parts[link] for link in links):
            return self._bundle(links)
        flat = flat or len(alike) > 1
        found = (
            self._one(own[0], [link.band for link in own] if phases else [], before, flat) for own in alike
        )
        boxes = [box for box in found if box is not None]
        if not boxes:
            return None
        full = (added([part.script for part in parts]) for link in links if (parts := self.rates.parts[link]))
        return Label(stacked(boxes, 2, 0), "; ".join(map(plain, full)), links[0].line)

    def _alike(self, links: Sequence[Link]) -> list[list[Link]]:
        """Groups links of different phases that have the same label, which is then written once."""
        groups: dict[Hashable, list[Link]] = {}
        seen = Counter[Hashable]()
        for link in links:
            look = (self.script(link), *self.rates.tags[link], link.lit)
            seen[look, link.band] += 1
            groups.setdefault((look, seen[look, link.band]), []).append(link)
        return list(groups.values())

    def _bundle(self, links: Sequence[Link]) -> Label:
        """A letter for the rates of many phases, which the legend then lists."""
        entries = []
        for link in links:
            tags = self.rates.tags[link]
            self.icons.update((tag.icon, None) for tag in tags if tag.icon)
            parts = (
                Icon(str(link.band.number)),
                self.script(link),
                *(Icon(tag.icon) if tag.icon else tag.text for tag in tags),
            )
            # One row within another, so that a line breaks between phases and not inside one.
            entries.append(Row((joined((part for part in parts if part), Gap(0.3)),)))
        meaning = joined(entries, Gap(0.9, True))
        if meaning not in self._bundles:
            used = self._taken | {
                plain(letter)[0] for letter, own in self.letters if own not in self._bundles
            }
            base = next((letter for letter in "U" + _OTHER_LETTERS if letter not in used), "Ξ")
            self._bundles[meaning] = Indexed(Run(base, base.isascii()), Run(str(len(self._bundles) + 1)))
            self.letters.append((self._bundles[meaning], meaning))
        self.has_phase_numbers = True
        box = typeset(self._bundles[meaning], self.size)
        return Label(lit(box) if any(link.lit for link in links) else box, plain(meaning), links[0].line)

    def with_end(self, label: Label | None, link: Link) -> Label | None:
        """With a word for where an arrow comes from or goes to, if that is no stage."""
        word = "to outside" if link.emigrates else _ENDS.get(link.kind)
        if not word or (link.source and link.target):
            return label
        if label is None:
            return Label(aside(word), "", link.line)
        return replace(label, box=stacked([label.box, aside(word)]))

    def _one(self, link: Link, bands: Sequence[Band], before: Math | None, flat: bool) -> Box | None:
        script, tags = self.script(link), self.rates.tags[link]
        lines = [] if script is None else self._lines(script) or wrapped(script, self.size, self.limit)
        icons = dict.fromkeys(tag.icon for tag in tags if tag.icon)
        self.icons.update(icons)
        texts = [
            row(Icon(tag.icon), Gap(0.25), tag.text) if tag.icon else tag.text
            for tag in tags
            if not (self.terse and tag.icon)
        ]
        trailing: list[Math] = [Icon(name) for name in icons if self.terse]
        if (
            flat
            and len(lines) == 1
            and lines[0].width + typeset(row(*texts), TAG_SIZE).width <= max(0.85 * self.limit, 84)
        ):
            trailing, texts = [*texts, *trailing], []
        if trailing:
            lines[-1:] = [
                beside([*lines[-1:], Box(4 * bool(lines)), typeset(joined(trailing, Gap(0.5)), TAG_SIZE)])
            ]
        room = max([min(self.limit, 100 if flat else 92), *(line.width for line in lines)])
        together = typeset(joined(texts, Gap(0.7)), TAG_SIZE)
        lines += (
            [together]
            if texts and together.width <= room
            else [paragraph(text, TAG_SIZE, room) for text in texts]
        )
        lead = before or (
            joined([Icon(str(band.number)) for band in bands], Gap(0.1)) if bands and lines else None
        )
        if lead is None:
            box = stacked(lines, 1.0)
        else:
            self.has_phase_numbers |= bool(bands)
            sign = typeset(lead, TAG_SIZE + 0.5)
            if flat:
                box = beside([sign, Box(2.5 * bool(lines)), stacked(lines, 1.0, 0)])
            else:
                box = stacked([beside([sign, Box(2.5 * bool(lines)), *lines[:1]]), *lines[1:]], 1.0)
        if not box.marks:
            return None
        return lit(box) if link.lit else box

    def stage(self, stage: Stage, width: float, short: bool = False, flat: bool = False) -> Box:
        """Its name, then its class or the dimensions that it hides. A `short` one has its class alone."""
        if stage.kind == "gap":
            return typeset(Run("· · ·", bold=True), STAGE_SIZE)
        if short and stage.levels:
            return paragraph(words(stage.classes), STAGE_SIZE, width)
        lines = wrapped(words(stage.title), STAGE_SIZE, width)
        width = max(width, *(line.width for line in lines))
        if stage.levels:
            classes = joined(Run(printable(own), italic=True) for own in stage.classes.split(", "))
            below = wrapped(classes, TAG_SIZE + 0.5, width)
            if flat and len(lines) == len(below) == 1 and lines[0].width + below[0].width < width:
                lines, below = [beside([lines[0], Box(4), below[0]])], []
            lines += below
        if stage.collapsed:
            hidden = "by " + ", ".join(stage.collapsed).replace("_", " ")
            lines += wrapped(words(hidden, italic=True, ink="quiet"), TAG_SIZE, width)
        return stacked(lines, 0.9)


def aside(text: str) -> Box:
    return typeset(words(text, italic=True, ink="quiet"), TAG_SIZE)


def framed(box: Box, is_lit: bool, padding: complex = 4.5 + 2j) -> Box:
    width, ascent, descent = (
        box.width + 2 * padding.real,
        box.ascent + padding.imag,
        box.descent + padding.imag,
    )
    outline = rounded(Rect(0, -ascent, width, descent).grown(-0.25), 6 + 6j)
    frame = Shape(outline, "rule", "highlight" if is_lit else "paper")
    return Box(width, ascent, descent, (frame, *box.at(padding.real)))


def lit(box: Box) -> Box:
    glow = Shape(rounded(Rect(0, -box.ascent - 1, box.width + 3, box.descent + 1), 2 + 2j), None, "highlight")
    return Box(box.width + 3, box.ascent + 1, box.descent + 1, (glow, *box.at(1.5)))


def _differs(members: Sequence[tuple[Link, Part]]) -> bool:
    return len({part.script for _, part in members}) > 1


def _letters_for(
    groups: Sequence[Sequence[tuple[Link, Part]]], taken: set[str]
) -> Iterator[tuple[Run, list[Math]]]:
    """A letter for each kind of arrow, numbered if shared. One that is indexed by class has its own."""
    given: dict[Hashable, str] = {}
    letters = []
    for at, members in enumerate(groups):
        link = members[0][0]
        kind = "stay" if link.kind == "transition" and link.source is link.target else link.kind
        if (key := at if _differs(members) else kind) not in given:
            pool = _LETTERS.get(kind, "") + _OTHER_LETTERS
            given[key] = next((letter for letter in pool if letter not in {*taken, *given.values()}), "Ξ")
        letters.append(given[key])
    totals, seen = Counter(letters), Counter[str]()
    for letter in letters:
        seen[letter] += 1
        yield Run(letter, italic=letter.isascii()), [Run(str(seen[letter]))] if totals[letter] > 1 else []
