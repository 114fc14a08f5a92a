"""Chooses letters for time, indices and helper symbols that none of the model's own names uses."""

from __future__ import annotations

from collections.abc import Collection
from itertools import chain, count
from string import ascii_lowercase

from ...dsl.spec import Spec

_PLAIN_INDICES = "ijkmnhlqruvwz"
# e and o look like numbers.
_INITIALS = set(ascii_lowercase) - set("eo")


class Letters:
    """`taken` holds letters that are wanted for something else."""

    def __init__(self, spec: Spec, taken: Collection[str] = ()) -> None:
        self._taken = {*spec.definitions, *spec.axes, *taken}
        self._taken |= {name for axis in spec.axes.values() for name in (*axis.levels, *axis.alleles)}
        self.of_dimensions: dict[str, str] = {}
        self.time, self.last = self.unused("t", "τ", "n"), self.unused("T", "N", "H")
        self.chance, self.helper = self.unused("U", "V", "W"), self.unused("φ", "ψ", "ξ")
        self.draw = self.unused("ε", "ω", "ν")

    def unused(self, *wanted: str) -> str:
        """The first of these names that the model leaves free, which is then taken."""
        primed = (wanted[0] + "′" * primes for primes in count(1))
        name = next(name for name in chain(wanted, primed) if name not in self._taken)
        self._taken.add(name)
        return name

    def index(self, dimension: str) -> str:
        """The letter of the index over a dimension: its initial, if that is free."""
        if dimension not in self.of_dimensions:
            initial = _INITIALS & {dimension[0].lower()}
            is_letter = len(dimension) == 1
            self.of_dimensions[dimension] = dimension if is_letter else self.unused(*initial, *_PLAIN_INDICES)
        return self.of_dimensions[dimension]
