"""Quantities that have no value, and the reasons why."""

from collections.abc import Callable
from enum import Enum, auto
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ...dsl.diagnostics import listed

Array = NDArray[np.float64]
T = TypeVar("T")


class Undefined(Exception):
    """A quantity has no value for this model. The message is a clause that can follow "because"."""


class NoteCode(Enum):
    """What a note is about, for code that has to pick some notes out."""

    UNDEFINED = auto()  # why a quantity has no value
    COLUMNS = auto()  # what the columns of a study's own table mean


class Note(str):
    """A sentence that carries a code. To everything else it is the sentence."""

    code: NoteCode

    def __new__(cls, sentence: str, code: NoteCode) -> "Note":
        note = super().__new__(cls, sentence)
        note.code = code
        return note

    def __reduce__(self) -> tuple[type["Note"], tuple[str, NoteCode]]:
        return Note, (str(self), self.code)


def code_of(sentence: str) -> NoteCode | None:
    """The code of a note, if it has one."""
    return sentence.code if isinstance(sentence, Note) else None


class Notes:
    """Sentences about a result. Quantities that are undefined for one reason share a sentence."""

    def __init__(self) -> None:
        self._remarks: dict[str, None] = {}
        self._undefined: dict[str, dict[str, None]] = {}

    def add(self, *sentences: str) -> None:
        self._remarks.update(dict.fromkeys(sentences))

    def undefined(self, quantity: str, reason: str) -> None:
        self._undefined.setdefault(reason, {})[quantity] = None

    def attempt(self, quantity: str, compute: Callable[[], T]) -> T | None:
        """What `compute` returns, or None with a note of why `quantity` is undefined."""
        try:
            return compute()
        except Undefined as reason:
            self.undefined(quantity, str(reason))
            return None

    def sentences(self) -> tuple[str, ...]:
        reasons = []
        for reason, quantities in self._undefined.items():
            subject = listed(list(quantities), most=20)
            verb = "is" if len(quantities) == 1 else "are"
            opening = subject[0].upper() + subject[1:] if subject[0].isascii() else subject
            reasons.append(Note(f"{opening} {verb} undefined because {reason}.", NoteCode.UNDEFINED))
        return (*self._remarks, *reasons)
