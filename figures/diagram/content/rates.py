"""What is written on each link: its rate, in symbols, values or elasticities, and its tags."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ....dsl.ir.indices import TO
from ....dsl.ir.program import Arrow
from ....dsl.ir.written import Named
from ....notation.numbers import share_text
from ....notation.presentation import Math, Run
from ....notation.printer import Printer
from ...symbols import symbols_of
from .elements import Band, Content, Link, RateTerm
from .lists import by_class, formulas_by_class
from .symbolic import LabelFormulas
from .tags import Tag, tags_of
from .values import LinkValues

_SHARED = "A formula with inheritance is for all of a mother's offspring, whatever their genotype."


@dataclass
class Part:
    """A term of a rate, and the names in it. Only one in symbols has a `term`."""

    script: Math
    used: dict[str, None] = field(default_factory=dict)
    term: RateTerm | None = None


class Rates:
    """The `parts` of each link's rate, of this `kind` of label, and its `tags`."""

    def __init__(self, content: Content, kind: str) -> None:
        self.content, self.kind = content, kind
        self.printer = Printer(symbols_of(content.program.spec), compact=True)
        self.values = LinkValues(content.program, self.printer)
        # Sentences for the legend, each once.
        self.remarks: dict[str, None] = {}
        self.parts = {link: self._parts(link) for link in content.links}
        # The names that tags use.
        self.tagged: dict[str, None] = {}
        self.tags = {link: self._tags(link) for link in content.links}

    def general(self, terms: Sequence[RateTerm]) -> Part:
        """The one formula for the terms that a statement has in several links."""
        first = terms[0]
        others = {None if term.taken is None else tuple(own.span for own in term.taken) for term in terms}
        taken = first.taken if len(others) == 1 else None
        return self._symbols(replace(first, source={}, target={}, taken=taken), is_alone=True)

    def condition(self, band: Band, used: dict[str, None] | None = None) -> Math:
        """When a phase acts. The names in it are added to `used`."""
        assert band.phase.when is not None
        return LabelFormulas(self.printer, {} if used is None else used).write(band.phase.when)

    def _parts(self, link: Link) -> list[Part]:
        if self.kind == "none" or link.is_blank:
            return []
        if self.kind == "elasticities":
            return [] if link.elasticity is None else [Part(_elasticity_text(link.elasticity))]
        is_pooled = link.target is not None and link.target.kind == "mating"
        used: dict[str, None] = {}
        if self.kind == "values" and not is_pooled and (value := self.values.value(link, used)):
            if value.remark:
                self.remarks[value.remark] = None
            return [Part(value.script, used)]
        terms = [replace(term, target={}) if is_pooled else term for term in link.terms]
        return [self._symbols(term, len(terms) == 1) for term in terms if term.formula]

    def _symbols(self, term: RateTerm, is_alone: bool) -> Part:
        assert term.formula is not None
        formulas = LabelFormulas(self.printer, {}, term.source, term.target, taken=term.taken)
        if isinstance(arrow := term.statement, Arrow):
            ranged = {index.name for index in arrow.target.axes if index.role == TO}
            formulas.two_sided = frozenset(ranged & {index.name for index in arrow.source.indices})
        if turns := [named for named in term.statements if isinstance(named, Named)]:
            script = self.printer(by_class(formulas, turns[0].indices, formulas_by_class(turns)))
        else:
            script = formulas.write(term.formula)
        if isinstance(script, Run) and is_alone and script.text[1:2] != "_":
            # A name alone reads as words, unless it is a letter and a subscript left as typed.
            script = replace(script, text=script.text.replace("_", " ").strip() or script.text)
        return Part(script, formulas.used, term)

    def _tags(self, link: Link) -> list[Tag]:
        if link.is_blank:
            return []
        loci = (locus for arrow in link.arrows if arrow.inheritance for locus in arrow.inheritance.loci)
        if link.target and any(locus.name in link.target.levels for locus in loci):
            self.remarks[_SHARED] = None
        return list(dict.fromkeys(tags_of(link, LabelFormulas(self.printer, self.tagged))))


def _elasticity_text(value: float) -> Math:
    return Run("0" if abs(value) < 1e-12 else share_text(value))
