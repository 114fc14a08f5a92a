"""What a model asks of a file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..spec import Axis, Spec
from ..syntax import tree as s

_TO = "to "


@dataclass(frozen=True)
class Request:
    """The values of one name.

    A key is an axis's name, or 'to depth' for the receiving side of a from-to table. With a `factor`, the
    cells name its levels.
    """

    spec: Spec
    definition: s.Definition
    keys: tuple[str, ...] = ()
    factor: Axis | None = None

    @property
    def name(self) -> str:
        return self.definition.name

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(self.axis(key).levels) for key in self.keys)

    @property
    def is_directed(self) -> bool:
        return any(map(self.is_target, self.keys))

    @property
    def may_vary_in_time(self) -> bool:
        return self.definition.kind in ("data", "schedule")

    def axis(self, key: str) -> Axis:
        return self.spec.axes[key.removeprefix(_TO)]

    def is_target(self, key: str) -> bool:
        return key.startswith(_TO)

    def is_source(self, key: str) -> bool:
        return _TO + key in self.keys

    def label(self, levels: Sequence[int]) -> str:
        """One class as a user writes it, such as 'move[from top, to deep]'."""
        names = []
        for key, position in zip(self.keys, levels, strict=True):
            level = self.axis(key).levels[position]
            if self.is_target(key):
                level = f"to {level}"
            elif self.is_source(key):
                level = f"from {level}"
            names.append(level)
        return f"{self.name}[{', '.join(names)}]" if names else self.name
