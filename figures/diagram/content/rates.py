"""What is written on each link: its rate, and tags for classes, dispersal, genes and management."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from ....dsl.resolve.names import is_letter
from ....dsl.syntax import tree as s
from ....notation import terms as t
from ....notation.numbers import share_text
from ....notation.presentation import SPACE, Math, Run, row, words
from .elements import Content, Link, Term
from .notation import Notation
from .reach import Reach
from .values import value_of

_SHARED = "A formula with inheritance is for all of a mother's offspring, whatever their genotype."


@dataclass
class Part:
    """A term of a rate, and the names in it. Only one in symbols has a `term`."""

    script: Math
    used: dict[str, None] = field(default_factory=dict)
    term: Term | None = None


@dataclass(frozen=True)
class Tag:
    icon: str | None
    text: Math


class Rates:
    def __init__(self, content: Content, reach: Reach, kind: str) -> None:
        self.content, self.reach, self.kind = content, reach, kind
        # Sentences for the legend, each once.
        self.remarks: dict[str, None] = {}
        self.parts = {link: self._parts(link) for link in content.links}
        # The names that tags use.
        self.tagged: dict[str, None] = {}
        self.tags = {link: list(dict.fromkeys(self._tags(link))) for link in content.links}

    def general(self, link: Link, term: Term) -> Part:
        """The term for any class."""
        return self._symbols(link, replace(term, source={}, target={}))

    def _parts(self, link: Link) -> list[Part]:
        if self.kind == "none" or link.is_blank:
            return []
        if self.kind == "elasticities":
            return [] if link.elasticity is None else [Part(elasticity_text(link.elasticity))]
        has_list = any(isinstance(part, s.ListOf) for term in link.terms for part in s.walk(term.formula))
        is_pooled = link.target is not None and link.target.kind == "mating"
        if (self.kind == "values" or has_list) and not is_pooled:
            notation = Notation(self.reach, {})
            if (value := value_of(link, self.content.program, notation)) is not None:
                self.remarks.update({value.remark: None} if value.remark else {})
                return [Part(value.script, notation.used)]
        terms = [replace(term, target={}) if is_pooled else term for term in link.terms]
        return [self._symbols(link, term) for term in terms if term.formula is not None]

    def _symbols(self, link: Link, term: Term) -> Part:
        assert term.formula is not None
        notation = self._notation(link, term)
        if isinstance(term.statement, s.Arrow) and any(
            name.name == s.REST for name in s.names_in(term.formula)
        ):
            notation = replace(notation, words={**notation.words, **self._rest(link, term, notation)})
        script = notation.write(term.formula)
        if isinstance(script, Run) and len(link.terms) == 1 and script.text[1:2] != "_":
            # A name alone reads as words, unless it is a letter and a subscript left as typed.
            script = replace(script, text=script.text.replace("_", " ").strip() or script.text)
        return Part(script, notation.used, term)

    def _notation(self, link: Link, term: Term) -> Notation:
        each = link.band.phase.each
        silent = frozenset([each.name] if each else ())
        letters: dict[str, t.Term] = {}
        if isinstance(arrow := term.statement, s.Arrow):
            for end, levels in ((arrow.target, term.target), (arrow.source, term.source)):
                for letter, axis in self._letters(end).items():
                    if axis in levels:
                        letters[letter] = t.level(levels[axis])
        return Notation(self.reach, {}, term.source, term.target, letters, silent)

    def _letters(self, end: s.Name) -> dict[str, str]:
        """The dimension that each letter stands for, as d does in seeds[d]."""
        spec, free, letters = self.reach.spec, list(self.reach.axes(end.name)), []
        for item in end.items:
            text = (item.value if isinstance(item, s.Marked) else item).span.text
            own = [axis for axis in free if text == axis or text in spec.axes[axis].positions]
            if own:
                free.remove(own[0])
            elif text.isidentifier() and is_letter(text):
                letters.append((text, getattr(item, "axis", None)))
        named = {letter: axis for letter, axis in letters if axis}
        rest = [axis for axis in free if axis not in named.values()]
        return named | dict(zip((letter for letter, axis in letters if not axis), rest, strict=False))

    def _rest(self, link: Link, term: Term, notation: Notation) -> dict[str, t.Term]:
        """`rest` written out, where every class of the link has the same other fates, one for each arrow."""
        fates: dict[tuple[int, str], list[s.Arrow]] = {(at, flow.source): [] for at, flow in term.flows}
        for at in dict.fromkeys(at for at, _ in fates):
            for flow in self.content.program.phases[at].flows:
                if (
                    (at, flow.source) in fates
                    and flow.arrow is not term.statement
                    and not flow.arrow.is_reproduction
                ):
                    fates[at, flow.source].append(flow.arrow)
        others = sorted(next(iter(fates.values())), key=lambda arrow: arrow.span.line)
        is_plain = all(len(own) == len(others) and set(own) == set(others) for own in fates.values())
        if not is_plain or len(set(others)) < len(others) or any(arrow.target.items for arrow in others):
            return {}
        taken = (t.negative(notation.formula(arrow.rate)) for arrow in others if arrow.rate)
        return {s.REST: t.add(t.ONE, *taken)}

    def _tags(self, link: Link) -> Iterator[Tag]:
        if link.is_blank:
            return
        for arrow in link.arrows:
            if arrow.label and arrow.label.strip():
                yield Tag(None, _quiet(arrow.label))
            if route := self._route(link, arrow):
                yield Tag(None, _quiet(route))
            if arrow.via:
                name = _quiet(arrow.via.name.replace("_", " "))
                share = (Notation(self.reach, self.tagged).write(arrow.share), SPACE) if arrow.share else ()
                yield Tag("dispersal", row(*share, _quiet("via"), SPACE, name))
            if arrow.inheriting:
                if link.target and any(call.name in link.target.levels for call in arrow.inheriting):
                    self.remarks[_SHARED] = None
                yield Tag(
                    "genes", _quiet(", ".join(call.name.replace("_", " ") for call in arrow.inheriting))
                )
            for call in arrow.inheriting:
                for argument in call.arguments:
                    if argument.name == "pollen":
                        yield Tag("pollen", _quiet(argument.value.span.text.replace("_", " ")))
        if isinstance(removal := link.terms[0].statement, s.Remove):
            yield from self._removal_tags(link, removal)
        if link.managed:
            yield Tag("management", _quiet(", ".join(link.managed).replace("_", " ")))

    def _removal_tags(self, link: Link, removal: s.Remove) -> Iterator[Tag]:
        """One amount that is drawn on several classes must not read as an amount for each."""
        end = removal.source
        others = (own for own in self.content.links if own.band is link.band)
        stages = [own.source for own in others if own.terms[0].statement is removal and own.source]
        apart = {*self._letters(end).values(), *(item.span.text for item in end.items)}
        shared = [
            axis.replace("_", " ")
            for axis in stages[0].levels
            if axis not in apart and len({stage.levels[axis] for stage in stages}) > 1
        ]
        if shared:
            yield Tag(None, _quiet(f"in all, over {' and '.join(shared)}"))
        if end.items and stages[0].collapsed:
            yield Tag(None, _quiet(f"from {end.span.text}"))
        if removal.weight:
            weight = Notation(self.reach, self.tagged, link.terms[0].source).write(removal.weight)
            yield Tag(None, row(_quiet("weighing"), SPACE, weight))

    def _route(self, link: Link, arrow: s.Arrow) -> str:
        """Which classes the arrow joins, where the drawn stages do not tell."""
        spec, ends = self.reach.spec, []
        for end, stage in ((arrow.source, link.source), (arrow.target, link.target)):
            named, letters = [], self._letters(end)
            for item in end.items if stage and stage.collapsed else ():
                assert stage is not None
                inner = item.value if isinstance(item, s.Marked) else item
                text = inner.span.text
                first = (inner.low if isinstance(inner, s.Range) else inner).span.text
                axis = letters.get(text) or next(
                    (own for own in stage.collapsed if text == own or first in spec.axes[own].positions), None
                )
                if axis not in stage.collapsed:
                    continue
                if isinstance(item, s.Marked) and item.mark in ("next", "previous"):
                    named.append(f"{item.mark} {axis}")
                elif text == axis or text in letters:
                    is_move = getattr(item, "mark", "") == "to" or text not in self._letters(arrow.source)
                    named += [f"any {axis}"] if end is arrow.target and is_move and text != axis else []
                    named += [f"any {axis}"] if text == axis and getattr(item, "mark", "") == "to" else []
                else:
                    named.append(
                        text.replace("..", "–") if text[0].isalpha() else f"{axis} {text.replace('..', '–')}"
                    )
            ends.append(", ".join(named).replace("_", " "))
        if ends[0] and ends[0] == ends[1]:
            return f"{ends[0]} only"
        return " ".join(f"{word} {end}" for word, end in zip(("from", "to"), ends, strict=True) if end)


def _quiet(text: str) -> Math:
    return words(text, ink="quiet")


def elasticity_text(value: float) -> Math:
    if abs(value) < 1e-12:
        return Run("0")
    return Run(share_text(value))
