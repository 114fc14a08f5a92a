"""The printer for one model's equations."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from ...notation.printer import Printer
from ..symbols import symbols_of
from .reading import Reading


@dataclass(frozen=True, kw_only=True)
class Notation(Printer):
    reading: Reading


def notation_for(reading: Reading, renamed: Mapping[str, str]) -> Notation:
    """`renamed` gives other names to print for some of the model's."""
    return Notation(
        symbols_of(reading.spec, renamed),
        time=reading.time,
        last=reading.last,
        chance=reading.chance,
        phase_numbers=len(reading.spec.phases) > 1,
        reading=reading,
    )
