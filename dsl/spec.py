"""A model with its declarations sorted and its names checked. It never changes; a scenario gives a new
one.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from .diagnostics import Diagnostic, Source, Span
from .inputs import Inputs
from .syntax.tree import Definition, Expectation, FieldsDeclaration, Phase, Scenario, SpaceDeclaration

PATCH = "patch"
DAYS_IN = {
    "hour": Fraction(1, 24),
    "day": Fraction(1),
    "week": Fraction(7),
    "fortnight": Fraction(14),
    "month": Fraction(1461, 48),
    "year": Fraction(1461, 4),
    "decade": Fraction(7305, 2),
}


@dataclass(frozen=True)
class Axis:
    """A dimension, a locus (whose levels are genotypes) or a factor (which has one level at a time)."""

    name: str
    kind: str
    levels: tuple[str, ...]
    numbers: tuple[Fraction, ...] | None = None
    alleles: tuple[str, ...] = ()
    # For each genotype, the positions of its two alleles.
    pairs: tuple[tuple[int, int], ...] = ()
    label: str | None = None

    @cached_property
    def positions(self) -> dict[str, int]:
        """Each level's position. A genotype may be spelt either way round."""
        swapped = {genotype_name(self.alleles, j, i): at for at, (i, j) in enumerate(self.pairs)}
        return swapped | {level: at for at, level in enumerate(self.levels)}

    @cached_property
    def number_positions(self) -> dict[Fraction, int]:
        return {number: at for at, number in enumerate(self.numbers or ())}


def genotype_name(alleles: tuple[str, ...], first: int, second: int) -> str:
    return ("" if all(len(allele) == 1 for allele in alleles) else "_").join(
        (alleles[first], alleles[second])
    )


@dataclass(frozen=True)
class StepLength:
    count: Fraction = Fraction(1)
    word: str = "step"

    @property
    def years(self) -> Fraction | None:
        """None when a step is not a length of time, such as a generation."""
        return self.count * DAYS_IN[self.word] / DAYS_IN["year"] if self.word in DAYS_IN else None

    def __str__(self) -> str:
        return self.word if self.count == 1 else f"{float(self.count):g} {self.word}s"


@dataclass(frozen=True, eq=False)
class Spec:
    source: Source
    text: str
    inputs: Inputs
    title: str | None
    step: StepLength
    steps: int | None
    replicates: int | None
    axes: Mapping[str, Axis]
    # In the order declared. A factor's schedule is here under the factor's name.
    definitions: Mapping[str, Definition]
    # For a name that is defined inside a phase, the position of that phase.
    homes: Mapping[str, int]
    # Arrows with no phase are in a single one, whose name is ''.
    phases: tuple[Phase, ...]
    space: SpaceDeclaration | None
    fields: FieldsDeclaration | None
    scenarios: Mapping[str, Scenario]
    expectations: tuple[Expectation, ...]
    warnings: tuple[Diagnostic, ...] = ()
    # The scenarios that have been applied, in order.
    applied: tuple[str, ...] = ()
    # The single changes that were made after them, as text.
    changes: tuple[tuple[str, str], ...] = ()
    # Each name that either gave a new value, with the place of that change, in order.
    changed: tuple[tuple[str, Span], ...] = ()

    @property
    def has_patches(self) -> bool:
        """Whether its space is a set of named patches, rather than a lattice."""
        return self.space is not None and self.space.kind == "patches"

    def of_kind(self, *kinds: str) -> list[Definition]:
        return [definition for definition in self.definitions.values() if definition.kind in kinds]

    def kind_of(self, name: str) -> str | None:
        if name in self.axes:
            return self.axes[name].kind
        return self.definitions[name].kind if name in self.definitions else None
