"""A model's equations in order, with the compiler's node for each thing that they claim to give."""

from __future__ import annotations

from dataclasses import dataclass, field

from ...dsl.nodes import Node
from ...notation.terms import Term
from .reading import Reading
from .sections import Equation, Section, Symbol


@dataclass
class System:
    """`claims` pairs terms with the nodes that they must equal, in the order of the step."""

    reading: Reading
    sections: list[Section]
    is_expanded: bool = False
    claims: list[tuple[Term, Node]] = field(default_factory=list)
    # What each hidden report of the summaries stands for, at the end of a step.
    series: dict[str, Term] = field(default_factory=dict)
    of_cells: dict[str, Symbol] = field(default_factory=dict)
    visited: dict[str, Term] = field(default_factory=dict)

    @property
    def equations(self) -> list[Equation]:
        return [equation for section in self.sections for equation in section.equations]
