"""What a model declares, as plain data from which an editor or a form can be built."""

from __future__ import annotations

from typing import Any

from ..dsl.ir.program import Program
from .job import DEFAULT_STEPS


def outline(program: Program) -> dict[str, Any]:
    spec = program.spec
    carried = {stock.name for stock in program.carried}
    return {
        "title": spec.title,
        "step": str(spec.step),
        "steps": spec.steps or DEFAULT_STEPS,
        "replicates": spec.replicates or 1,
        "cells": program.space.cells if program.space else None,
        "random": program.is_random,
        "names": [
            *(
                {"name": axis.name, "kind": axis.kind, "label": axis.label, "levels": list(axis.levels)}
                for axis in spec.axes.values()
            ),
            *(
                {"name": found.name, "kind": found.kind, "label": found.label, "levels": []}
                for found in spec.definitions.values()
                if found.name not in spec.axes
            ),
        ],
        "parameters": [
            {
                "name": name,
                "value": parameter.value,
                "range": parameter.range and list(parameter.range),
                "unit": spec.definitions[parameter.name].unit,
                "label": spec.definitions[parameter.name].label,
            }
            for name, parameter in program.parameters.items()
        ],
        "reported": [
            {
                "name": report.name,
                "unit": report.unit,
                "label": report.label,
                "always_empty": report.kind == "stage" and report.name not in carried,
            }
            for report in program.reports
            if report.kind != "hidden"
        ],
        "scenarios": [{"name": name, "label": scenario.label} for name, scenario in spec.scenarios.items()],
    }
