"""Reads a user's reference to a name or to one of its classes, such as `g` or `g[top]`."""

from __future__ import annotations

from ..ir.classes import Class


def read_class(text: str) -> Class:
    """The name and any levels. Text of any other shape comes back whole, as a name that no model declares."""
    text = str(text).strip()
    name, _, inside = text.partition("[")
    if not inside.endswith("]") or "]" in inside[:-1]:
        return Class(text)
    return Class(name.strip(), tuple(" ".join(level.split()) for level in inside[:-1].split(",")))


def covers(reference: Class, one: Class) -> bool:
    """Whether a reference means this class: by its levels, or as one of all the classes of its name."""
    return reference.name == one.name and reference.levels in ((), one.levels)
