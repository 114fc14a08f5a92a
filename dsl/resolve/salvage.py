"""Checks the sound part of a faulty model, so that faults of numbers are reported in the same pass as those
of names.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from ..diagnostics import Diagnostic, ModelError
from ..elaborate.passes import elaborate
from ..spec import Spec
from ..syntax import tree as s

_MOST_ROUNDS = 20


def further_faults(spec: Spec, errors: Collection[Diagnostic], doubtful: Collection[str]) -> list[Diagnostic]:
    """`doubtful` names may have been declared on lines that could not be read."""
    lines = {error.span.line for error in errors if error.span and error.code != "E301"}
    unsound = set(doubtful)

    def is_sound(*roots: s.Syntax | None) -> bool:
        return not any(
            part.span.line in lines or getattr(part, "name", None) in unsound for part in s.walk(*roots)
        )

    for _ in range(_MOST_ROUNDS):
        newly = {
            name
            for name, definition in spec.definitions.items()
            if name not in unsound and not is_sound(definition)
        }
        newly |= {
            statement.report.name
            for phase in spec.phases
            for statement in phase.body
            if isinstance(statement, s.Remove) and statement.report and not is_sound(statement)
        } - unsound
        if not newly:
            break
        unsound |= newly
    else:
        return []
    if not is_sound(
        spec.space, spec.fields, *(part for phase in spec.phases for part in (phase.each, phase.when))
    ):
        return []
    phases = []
    for phase in spec.phases:
        # With one arrow gone, the sum of its source's fates would be wrong too.
        sources = {arrow.source.name for arrow in phase.arrows if not is_sound(arrow)}
        body = [
            item
            for item in phase.body
            if is_sound(item) and not (isinstance(item, s.Arrow) and item.source.name in sources)
        ]
        phases.append(replace(phase, body=tuple(body)))
    definitions = {name: definition for name, definition in spec.definitions.items() if name not in unsound}
    try:
        found = elaborate(replace(spec, definitions=definitions, phases=tuple(phases), warnings=())).warnings
    except ModelError as error:
        found = error.diagnostics
    return [item for item in found if item.code not in ("E301", "W307")]
