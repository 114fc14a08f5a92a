"""Python names for a model's names. Whatever a user wrote, what comes out is an identifier or a comment."""

from __future__ import annotations

import builtins
import keyword
import unicodedata
from collections.abc import Iterable


class Namer:
    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = {*taken, *keyword.kwlist, *dir(builtins)}
        self._counts: dict[str, int] = {}

    def new(self, label: str) -> str:
        # Python reads identifiers in this normal form, so two names that differ only outside it would clash.
        letters = [
            letter if f"_{letter}".isidentifier() else " " for letter in unicodedata.normalize("NFKC", label)
        ]
        stem = unicodedata.normalize("NFKC", "_".join("".join(letters).split())).strip("_")[:60]
        stem = stem if stem.isidentifier() else f"value_{stem}"
        name = stem
        while name in self._taken:
            count = self._counts[stem] = self._counts.get(stem, 0) + 1
            name = f"{stem}_" if count == 1 and stem != "part" else f"{stem}_{count}"
        self._taken.add(name)
        return name


def comment(text: str) -> str:
    return "# " + "".join(letter if letter.isprintable() else " " for letter in text)
