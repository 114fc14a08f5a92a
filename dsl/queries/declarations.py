"""Facts about how a model's names and scenarios are declared."""

from __future__ import annotations

from dataclasses import dataclass

from ..spec import Spec
from ..syntax import tree as s


@dataclass(frozen=True)
class ScenarioOutline:
    """`changed` are the names that the scenario itself gives new values, apart from its `bases`."""

    label: str | None
    bases: tuple[str, ...]
    changed: frozenset[str]
    is_empty: bool


def scenarios_of(spec: Spec) -> dict[str, ScenarioOutline]:
    """Each scenario by its name. One that changes nothing and builds on nothing `is_empty`."""
    return {
        name: ScenarioOutline(
            scenario.label,
            tuple(base.name for base in scenario.bases),
            frozenset(change.name for change in scenario.body if isinstance(change, s.Definition)),
            is_empty=not scenario.body and not scenario.bases,
        )
        for name, scenario in spec.scenarios.items()
    }


def dimensions_of(spec: Spec, name: str) -> list[str]:
    """The word at each place in a declaration's brackets; it is empty for `from depth` and the like."""
    return [item.name if isinstance(item, s.Name) else "" for item in spec.definitions[name].items]


def is_changed(spec: Spec, name: str) -> bool:
    """Whether a scenario or `--set` has replaced the declared value of a name."""
    return spec.definitions[name].previous is not None


def is_scaled(spec: Spec, name: str) -> bool:
    """Whether a change builds on the earlier value of a name, as `f = f / 2` does."""
    return any(read.name == name for read in s.names_in(spec.definitions[name].value))
