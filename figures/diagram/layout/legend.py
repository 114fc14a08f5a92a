"""The legend: the signs that the figure uses, its phases, its letters and its symbols."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import ceil

from ....notation.numbers import figure_text
from ....notation.presentation import SPACE, Gap, Icon, Math, Run, Sign, infix, joined, row, words
from ....notation.text import plain
from ..choices import Choices
from ..content.glossary import Glossary
from ..drawing.geometry import Rect, ellipse, line, rounded
from ..drawing.marks import Box, Shape, beside, stacked
from ..drawing.scene import THIN, Scene, Wire
from ..drawing.typeset import paragraph, typeset, wrapped
from .arrow_style import thickness_at
from .labels import Labeller, lit

SIZE = 8.0
_BETWEEN = 13.0
_FEW_MEANINGS, _MOST_MEANINGS = 12, 40
_ROUND_VALUES = [digit * 10.0**power for power in range(-4, 3) for digit in (1, 2, 5)]
_LINES = {
    "transition": "transition",
    "reproduction": "reproduction",
    "density": "density dependence",
    "feeding": "sets the size of the inflow",
}
_SIGNS = {
    "death": "deaths and other losses",
    "density": "depends on density",
    "dispersal": "dispersal",
    "genes": "inheritance",
    "pollen": "pollen flow",
    "management": "depends on management",
}


class Legend:
    def __init__(self, scene: Scene, labeller: Labeller, choices: Choices, width: float) -> None:
        self.scene, self.labeller, self.choices, self.width = scene, labeller, choices, width
        self.content = labeller.rates.content

    def blocks(self) -> list[Box]:
        """The parts of the legend, from the top. The keys to letters and numbers stay even with no legend."""
        labeller, is_whole = self.labeller, self.choices.legend
        glossary = Glossary(labeller.rates, labeller.used, self.choices.labels == "values")
        letters = [row(letter, infix("=", 0.28), meaning) for letter, meaning in labeller.letters]
        stages = [(Run(text), words(stage.description)) for text, stage in labeller.numbered]
        blocks = [
            self._flow(list(self._signs())) if is_whole else None,
            self._flow(list(self._phases())),
            self._grid(stages),
            self._flow(
                [self._entry(script) for script in (*letters, *(glossary.formulas if is_whole else ()))]
            ),
            self._flow([self._entry(script) for script in labeller.spilled]),
            self._meanings(glossary.meanings)
            if is_whole and len(glossary.meanings) <= _MOST_MEANINGS
            else None,
            self._flow(list(self._scenario(glossary))) if is_whole else None,
            self._entry(words(" ".join(self._remarks() if is_whole else ())), 0),
        ]
        return [block for block in blocks if block and block.marks]

    def _entry(self, script: Math, indent: float = 10) -> Box:
        if (whole := typeset(script, SIZE)).width <= self.width:
            return whole
        first, *rest = wrapped(script, SIZE, self.width - indent - SIZE * bool(indent))
        box = stacked([first, *(beside([Box(indent), own]) for own in rest)], 1.5, 0)
        return box.scaled(self.width / box.width) if box.width > self.width else box

    def _flow(self, boxes: Sequence[Box]) -> Box:
        lines: list[Box] = []
        for box in boxes:
            if lines and lines[-1].width + _BETWEEN + box.width <= self.width:
                lines[-1] = beside([lines[-1], Box(_BETWEEN), box])
            else:
                lines.append(box)
        return stacked(lines, 2.6, 0)

    def _grid(self, pairs: Sequence[tuple[Math, Math]]) -> Box:
        """Pairs in as many columns as fit."""
        heads = [typeset(head, SIZE) for head, _ in pairs]
        for count in range(min(len(pairs), 7), 0, -1):
            depth, columns = ceil(len(pairs) / count), []
            for first in range(0, len(pairs), depth):
                tab = max(head.width for head in heads[first : first + depth]) + 5
                room = self.width - tab if count == 1 else self.width
                columns.append(
                    [
                        beside([replace(head, width=tab), paragraph(text, SIZE, max(room, 40), 0)])
                        for head, (_, text) in zip(heads[first:], pairs[first : first + depth], strict=False)
                    ]
                )
            widths = [max(box.width for box in column) for column in columns]
            if count == 1 or sum(widths) + _BETWEEN * (len(columns) - 1) <= self.width:
                rows = [
                    beside(
                        replace(column[at], width=width + _BETWEEN * (column is not columns[-1]))
                        for column, width in zip(columns, widths, strict=True)
                        if at < len(column)
                    )
                    for at in range(depth)
                ]
                grid = stacked([replace(own, descent=max(own.descent, 3.2)) for own in rows], 0.6, 0)
                return replace(grid, width=sum(widths) + _BETWEEN * (len(columns) - 1))
        return Box()

    def _meanings(self, pairs: Sequence[tuple[Math, Math]]) -> Box:
        """In columns, unless they are so many that running them on saves much room."""
        grid = self._grid(pairs)
        flow = self._flow([self._entry(row(head, Gap(0.45), text)) for head, text in pairs])
        return flow if len(pairs) > _FEW_MEANINGS and grid.height > 1.2 * flow.height else grid

    def _keyed(self, sign: Box, text: str | Math) -> Box:
        script = words(text) if isinstance(text, str) else text
        return beside([sign, Box(3.5), paragraph(script, SIZE, self.width - sign.width - 4, 0)])

    def _signs(self) -> Iterator[Box]:
        kinds = {wire.kind for wire in self.scene.wires}
        if len(kinds & set(_LINES)) > 1 or kinds & {"reproduction", "feeding"}:
            yield from (self._keyed(_sample(kind), text) for kind, text in _LINES.items() if kind in kinds)
        if any(stage.collapsed for stage in self.content.stages):
            yield self._keyed(self._double_edge(), "several classes")
        if any(stage.kind == "memory" for stage in self.content.stages):
            shape = Shape(rounded(Rect(0, -6, 14, 1.5), 4 + 4j), "density", None, 0.6)
            yield self._keyed(Box(14, 6, 2, (shape,)), "remembered value")
        for name, text in _SIGNS.items():
            if name in self.labeller.icons:
                yield self._keyed(typeset(Icon(name), SIZE), text + self._named(name))
        if self.choices.weighted:
            greatest = self.content.greatest
            samples = [value for value in _ROUND_VALUES if value <= 1.02 * greatest][::-1][:5:2][::-1]
            keyed = [
                self._keyed(_sample("wait", thickness_at(value / greatest), ""), figure_text(value))
                for value in samples
            ]
            yield beside(
                [typeset(words("elasticity:"), SIZE), *(part for box in keyed for part in (Box(5), box))]
            )

    def _named(self, icon: str) -> str:
        """The names that terse tags leave out."""
        tags = [tag for own in self.labeller.rates.tags.values() for tag in own if tag.icon == icon]
        names = dict.fromkeys(name for tag in tags for name in plain(tag.text).split(", "))
        return f" ({', '.join(names)})" if self.labeller.terse and names else ""

    def _double_edge(self) -> Box:
        if self.choices.view == "cycle":
            paths = [ellipse(4.2 - 2.1j, radius * (1 + 1j)) for radius in (4, 2.5)]
        else:
            paths = [rounded(Rect(0.2, -6, 12, 1.8).grown(-by), 0j) for by in (0, 1.6)]
        marks = (Shape(paths[0], "stage", "stage_fill", 0.7), Shape(paths[1], "stage", None, 0.45))
        return Box(max(point.real for point in paths[0]), 6.2, 2, marks)

    def _phases(self) -> Iterator[Box]:
        is_numbered = self.labeller.has_phase_numbers
        for band in self.content.bands if self.choices.view == "cycle" else ():
            parts = [words(band.title)] if band.title else []
            if band.phase.when:
                parts.append(row(Run("if"), SPACE, self.labeller.rates.condition(band)))
            if is_numbered and any(link.band is band for link in self.content.links):
                yield self._keyed(typeset(Icon(str(band.number)), SIZE), joined(parts))
            elif len(self.content.bands) == 1 and (band.phase.when or band.repeats_over):
                yield self._entry(row(words("When:"), SPACE, joined(parts)))

    def _scenario(self, glossary: Glossary) -> Iterator[Box]:
        spec = self.content.program.spec
        names = [
            (spec.scenarios[name].label or "").strip() or name.replace("_", " ") for name in spec.applied
        ]
        heading = words(" + ".join(names) or "Changed")
        if not glossary.changes:
            yield from [self._entry(row(words("Scenario:"), SPACE, heading))] if names else ()
            return
        swatch = [lit(Box(9, 5, 1)), Box(3.5)] if any(link.lit for link in self.content.links) else []
        room = Legend(self.scene, self.labeller, self.choices, self.width - 16)
        yield beside(
            [
                *swatch,
                room._entry(
                    row(heading, Run(":"), Gap(0.4, True), joined(glossary.changes, Sign(";", after=0.6))), 0
                ),
            ]
        )

    def _remarks(self) -> Iterator[str]:
        yield from (*self.labeller.remarks, *self.content.remarks, *self.labeller.rates.remarks)


def _sample(kind: str, thickness: float = THIN, head: str = "arrow") -> Box:
    wire = Wire(line(-2.1j, 18 - 2.1j), kind, "dot" if kind == "density" else head, thickness)
    return Box(18 + 1.6 * (kind == "density"), 5.8, 1.8, tuple(wire.marks()))
