"""A diagram as DOT, for Graphviz to lay out or for the user to edit."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import replace
from html import escape
from itertools import pairwise
from typing import Any

from ....notation.escaping import printable
from ....notation.presentation import (
    Applied,
    BigOperator,
    Cases,
    Fenced,
    Frac,
    Indexed,
    Math,
    Root,
    Row,
    Run,
    Sign,
    joined,
    row,
    spelled_out,
)
from ....notation.text import plain
from ..choices import Choices
from ..content.elements import Link, Stage
from ..content.glossary import Glossary
from ..content.rates import Rates
from ..drawing.scene import ink_of
from ..drawing.styles import STYLES
from .arrow_style import thickness_of
from .cycle import arrows_of
from .labels import Labeller
from .stage_order import cycle_order, transitions
from .tiers import Slot, rows_of

_FONT = "Times New Roman,Liberation Serif,Times,serif"
_WIDEST_RATE, _LONGEST_LINE = 135, 14
_TAG_WORDS = {"genes": "inherits ", "pollen": "pollen via ", "management": "set by "}
_BARE = {"shape": "plaintext", "width": "0", "height": "0", "margin": "0.03,0.02"}


def dot_text(rates: Rates, choices: Choices, title: str) -> str:
    import graphviz

    graph = graphviz.Digraph("life_cycle")
    is_cycle = choices.view == "cycle"
    graph.attr(
        rankdir="LR" if is_cycle else "TB", nodesep="0.25", ranksep="0.25" if is_cycle else "0.3", pad="0.05"
    )
    graph.attr(fontname=_FONT, fontsize="8", labelloc="b", labeljust="l")
    if choices.width:
        graph.attr(size=f"{choices.width / 25.4:.4f},1000!")
    graph.attr("node", fontname=_FONT, fontsize="9", height="0.28", margin="0.06,0.04", penwidth="0.9")
    graph.attr("edge", fontname=_FONT, fontsize="9", arrowsize="0.55")
    labeller = Labeller(rates, _WIDEST_RATE)
    with graph.subgraph(name="cluster_figure") as figure:
        heading = f"<<B>{_text(title)}</B>>" if title and choices.title else ""
        figure.attr(label=heading, fontsize="10", labelloc="t", peripheries="0")
        writer = _Writer(figure, labeller, choices)
        if is_cycle:
            writer.cycle()
        else:
            writer.table()
    if notes := list(writer.notes()):
        graph.attr(label=_table(notes, 'ALIGN="LEFT"'))
    return str(graph.source)


class _Writer:
    def __init__(self, graph: Any, labeller: Labeller, choices: Choices) -> None:
        self.graph, self.labeller, self.choices = graph, labeller, choices
        self.content, self.inks = labeller.rates.content, STYLES[choices.style]
        self.names = {stage: f"{_identifier(stage)}_{at}" for at, stage in enumerate(self.content.stages, 1)}

    def notes(self) -> Iterator[str]:
        """The lines of the legend."""
        if self.choices.legend and any(link.kind == "reproduction" for link in self.content.links):
            dotted = self.choices.view == "table" and any(link.reads for link in self.content.links)
            density = "; dotted, density dependence" if dotted else ""
            yield f"Solid arrows are transitions; dashed, reproduction{density}."
        if self.choices.legend and any(link.kind == "feeding" for link in self.content.links):
            yield "Dotted arrows come from the stages that set the size of an inflow."
        yield from (f"{markup(letter)} = {markup(meaning)}" for letter, meaning in self.labeller.letters)
        if self.choices.legend:
            glossary = Glossary(self.labeller.rates, self.labeller.used, self.choices.labels == "values")
            yield from map(markup, glossary.formulas)
            meanings = [
                markup(head) + (f" {self._quiet(markup(text))}" if plain(text) else "")
                for head, text in glossary.meanings
            ]
            yield from (";  ".join(meanings[at : at + 3]) for at in range(0, len(meanings), 3))
            yield from (f"Changed: {markup(change)}" for change in glossary.changes)
            yield from map(_text, (*self.content.remarks, *self.labeller.rates.remarks))

    def _quiet(self, text: str) -> str:
        return f'<FONT POINT-SIZE="7.5" COLOR="{self.inks["quiet"]}">{text}</FONT>'

    def _stage(self, graph: Any, name: str, stage: Stage, **look: str) -> None:
        lines = [_text(line) for line in _lines(stage.title)]
        lines += [f"<I>{_text(stage.classes)}</I>"] if stage.levels and stage.kind == "stage" else []
        lines += [self._quiet(f"<I>by {_text(', '.join(stage.collapsed))}</I>")] if stage.collapsed else []
        if stage.kind == "stage":
            look |= {"style": "filled", "color": self.inks["stage"], "fillcolor": self.inks["stage_fill"]}
        look |= {"gap": {"shape": "plaintext"}, "memory": {"style": "rounded"}}.get(stage.kind, {})
        graph.node(
            name, f"<{'<BR/>'.join(lines)}>", **look, **({"peripheries": "2"} if stage.collapsed else {})
        )

    def _rate(self, links: Sequence[Link], with_phase: bool) -> str:
        rows = []
        for link in links:
            notes = [f"<I>{_text(link.band.title)}</I>"] if with_phase and link.band.title else []
            notes += [
                _TAG_WORDS.get(tag.icon or "", "") + markup(tag.text)
                for tag in self.labeller.rates.tags[link]
            ]
            if script := self.labeller.script(link):
                rows.append(markup(script))
            if notes:
                rows.append(self._quiet("; ".join(notes)))
        is_lit = any(link.lit for link in links)
        return _table(rows, f'BGCOLOR="{self.inks["highlight"]}"' if is_lit else "")

    def _look(self, links: Sequence[Link]) -> dict[str, str]:
        return {
            "style": {"reproduction": "dashed", "set": "dotted", "feeding": "dotted"}.get(
                links[0].kind, "solid"
            ),
            "color": self.inks[ink_of(links[0].kind)],
            "penwidth": f"{thickness_of(links, self.choices.weighted):.2f}",
            "arrowhead": "normalnormal" if any(link.via for link in links) else "normal",
        }

    def _end(self, name: str, link: Link) -> str:
        if link.kind == "removal":
            word = "removed"
        elif link.kind == "loss" and not link.emigrates:
            word = "dead"
        else:
            word = "outside"
        self.graph.node(name, f"<{self._quiet(f'<I>{word}</I>')}>", **_BARE)
        return name

    def cycle(self) -> None:
        order = cycle_order(self.content)
        for stage in order:
            self._stage(
                self.graph,
                self.names[stage],
                stage,
                shape="ellipse",
                width="0.5",
                height="0.5",
                margin="0.02",
            )
        place = {stage: at for at, stage in enumerate(order)}
        # Graphviz leaves no room for a loop below a stage, where an arrow that leads back would run.
        hangs = all(place[source] < place[target] for source, target in transitions(self.content))
        for at, links in enumerate(arrows_of(self.content)):
            source, target = links[0].source, links[0].target
            ends = [self.names[end] if end else self._end(f"end_{at}", links[0]) for end in (source, target)]
            look, onward = self._look(links), place[target] - place[source] if source and target else 1
            if onward < 0:
                # Written forwards and drawn backwards, so that the stages stay in life order.
                ends, look = ends[::-1], look | {"dir": "back", "arrowtail": look["arrowhead"]}
            if source is target and hangs and links[0].kind == "transition":
                look |= {"tailport": "s", "headport": "s"}
            if onward == 1 and source and target:
                look |= {"weight": "20"}
            self.graph.edge(*ends, self._rate(links, len(self.content.bands) > 1), **look)

    def table(self) -> None:
        rows = rows_of(self.content)
        for at, columns in enumerate(rows.columns):
            for stage, column in sorted(columns.items(), key=lambda pair: pair[1]):
                self._stage(
                    self.graph, f"{self.names[stage]}_at_{at}", stage, shape="box", group=f"column_{column}"
                )
        for at, tier in enumerate(rows.tiers):
            for number, slot in enumerate(tier.slots):
                self._slot(f"rate_{at}_{number}", slot, at)
        step = self.content.program.spec.step
        word = step.word if step.count == 1 else "step"
        margin = [f"{word} <I>t</I>"]
        for tier in rows.tiers:
            lines = [f"<I>{_text(tier.band.title)}</I>"] if tier.band.title.strip() else []
            if tier.band.phase.when:
                lines.append(self._quiet(f"if {markup(self.labeller.rates.condition(tier.band))}"))
            margin += ["<BR/>".join(lines) or " ", " "]
        margin[-1] = f"{word} <I>t</I> + 1"
        for at, text in enumerate(margin):
            self.graph.node(f"margin_{at}", f"<{text}>", group="margin", **_BARE)
        for first, second in pairwise(range(len(margin))):
            self.graph.edge(f"margin_{first}", f"margin_{second}", style="invis")

    def _slot(self, rate: str, slot: Slot, at: int) -> None:
        source, target = (
            f"{self.names[end]}_at_{at + later}" if end else None
            for later, end in enumerate((slot.source, slot.target))
        )
        if (link := slot.link) is None:
            self.graph.edge(
                source, target, minlen="2", weight="20", color=self.inks["transition"], penwidth="0.75"
            )
            return
        look, label = (
            self._look([link]) | {"weight": "20" if slot.is_pinned else "1"},
            self._rate([link], False),
        )
        if not label and not link.reads and source:
            self.graph.edge(source, target or self._end(rate, link), minlen="2" if target else "1", **look)
            return
        group = {"group": f"column_{slot.column}"} if slot.is_pinned else {}
        self.graph.node(
            rate,
            label,
            shape="box",
            style="rounded",
            color=self.inks["rule"],
            penwidth="0.5",
            width="0.2",
            height="0.2",
            margin="0.05,0.02",
            **group,
        )
        if source or link.kind == "inflow":
            self.graph.edge(source or self._end(f"{rate}_from", link), rate, **look | {"arrowhead": "none"})
        self.graph.edge(rate, target or self._end(f"{rate}_to", link), **look)
        for stage in link.reads:
            self.graph.edge(
                f"{self.names[stage]}_at_{at}",
                rate,
                style="dotted",
                arrowhead="dot",
                color=self.inks["density"],
            )


def _table(lines: Sequence[str], look: str) -> str:
    """The lines as an HTML table, since only there does Graphviz leave room for subscripts."""
    rows = "".join(f"<TR><TD {look}>{line}</TD></TR>" for line in lines)
    return f'<<TABLE BORDER="0" CELLSPACING="0" CELLPADDING="2">{rows}</TABLE>>' if rows else ""


def _lines(title: str) -> list[str]:
    """The title broken into lines, which Graphviz does not do itself."""
    return textwrap.wrap(title, _LONGEST_LINE, break_long_words=False, break_on_hyphens=False) or [title]


def _identifier(stage: Stage) -> str:
    return "".join(
        letter if letter.isalnum() else "_" for letter in "_".join((stage.name, *stage.levels.values()))
    )


def _text(text: str) -> str:
    # Graphviz reads \N, \G and the like even here, and a bracket as the end of a section.
    return escape(printable(text), quote=False).replace("\\", "\\\\").replace("]", "&#93;")


def markup(script: Math) -> str:
    """Mathematics in Graphviz's HTML. Indices get a size, or browsers would show them full size."""
    match script:
        case Run() if script.text:
            return f"<I>{_text(script.text)}</I>" if script.italic else _text(script.text)
        case Row() | Sign() | Applied() | BigOperator():
            return "".join(map(markup, spelled_out(script)))
        case Indexed(base, below, above):
            parts = (("SUB", below), ("SUP", above))
            return markup(base) + "".join(
                f'<FONT POINT-SIZE="7"><{tag}>{markup(part)}</{tag}></FONT>' for tag, part in parts if part
            )
        case Frac(top, bottom):
            sides = (
                side if isinstance(side, Run | Indexed | Fenced | Root) else Fenced(side)
                for side in (top, bottom)
            )
            return "/".join(map(markup, sides))
        case Cases(cases):
            pairs = (row(value, Run(" "), when) for value, when in cases)
            return "{" + markup(joined(pairs, Sign(";", after=0.25))) + "}"
        case Fenced(inner) | Root(inner):
            before, after = plain(replace(script, inner=Run("\0"))).split("\0")
            return _text(before) + markup(inner) + _text(after)
    return _text(plain(script))
