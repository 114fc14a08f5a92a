"""Copies into a compiled model the run-time helpers that it calls, so that it needs only NumPy."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from ...dsl.ir import arrays

_RUNTIME = Path(__file__).parents[1] / "runtime"
# The evaluator works on arrays with the same functions as a compiled model.
_SHARED = Path(arrays.__file__)
_DEFINITION = re.compile(r"^(?:def|class) (\w+)", re.MULTILINE)
_SIBLING_IMPORT = re.compile(r"^from \.(?:[\w.]+\.)?(\w+) import (?:\([^)]*\)|.*)\n", re.MULTILINE)
_IMPORT = re.compile(r"^(?:from [\w.]+ )?import .*\n", re.MULTILINE)


@cache
def _sources() -> dict[str, str]:
    paths = [*sorted(_RUNTIME.glob("[!_]*.py")), _SHARED]
    return {path.stem: path.read_text(encoding="utf-8") for path in paths}


@cache
def homes() -> dict[str, str]:
    """The run-time module that defines each function and class."""
    return {name: module for module, source in _sources().items() for name in _DEFINITION.findall(source)}


def helpers(used: Iterable[str]) -> tuple[list[str], str]:
    """The imports and the source of every module that these names need, each after those that it imports."""
    order: list[str] = []

    def include(module: str) -> None:
        if module not in order:
            for needed in _SIBLING_IMPORT.findall(_sources()[module]):
                include(needed)
            order.append(module)

    for module in sorted({homes()[name] for name in used if name in homes()}):
        include(module)
    imports, bodies = {"import numpy as np"}, []
    for module in order:
        source = _SIBLING_IMPORT.sub("", _sources()[module])
        imports.update(line.strip() for line in _IMPORT.findall(source) if "__future__" not in line)
        _, description, body = _IMPORT.sub("", source).split('"""', 2)
        bodies.append(f"# {description.splitlines()[0]}\n\n{body.strip()}\n")
    return sorted(imports, key=lambda line: (line.startswith("from"), line)), "\n\n".join(bodies)
