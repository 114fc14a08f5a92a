"""Users' labels as names and strings of the language."""

from __future__ import annotations

import re
from collections.abc import Iterable

from ..diagnostics import printable
from ..syntax.tokens import RESERVED, source_of, tokenize

_LONGEST_NAME = 32
_SPELT_OUT = {"<": " under ", "≤": " up to ", ">": " over ", "≥": " from ", "+": " plus "}


def is_name(text: str) -> bool:
    tokens = tokenize(source_of(text, ""), 1)
    return [(token.kind, token.text) for token in tokens] == [("NAME", text)] and text not in RESERVED


def name_from(label: str, prefix: str) -> str:
    """The label itself if it is a name already; otherwise its first words, joined."""
    if is_name(label):
        return label
    spelt = label.translate(str.maketrans(_SPELT_OUT))
    words = ["".join(c for c in word if is_name(f"a{c}")) for word in re.findall(r"[^\W_]+", spelt)]
    name = ""
    for word in filter(None, words):
        if name and len(name) + len(word) >= _LONGEST_NAME:
            break
        name = f"{name}_{word}" if name else word[:_LONGEST_NAME]
    return next(found for found in (name, f"{prefix}_{name}".rstrip("_"), prefix) if is_name(found))


def distinct_names(labels: Iterable[str], prefix: str, taken: set[str]) -> list[str]:
    """A name for each label, none of them in `taken`, to which they are added."""
    names = []
    for label in labels:
        name = stem = name_from(label, prefix)
        count = 1
        while name in taken:
            count += 1
            name = f"{stem}_{count}"
        taken.add(name)
        names.append(name)
    return names


def string_of(text: str) -> str:
    return '"' + printable(text).replace('"', '""') + '"'
