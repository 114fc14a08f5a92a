"""Has Graphviz turn DOT into SVG, PDF or PNG."""

from __future__ import annotations

import shutil
import subprocess

_SECONDS = 60


class NoGraphviz(Exception):
    """str() says why."""


def drawn_by_graphviz(source: str, kind: str, dpi: int) -> bytes:
    """By pygraphviz, which holds its own Graphviz, or else by a `dot` program on the PATH."""
    options = [f"-Gdpi={dpi}"] if kind == "png" else []
    try:
        import pygraphviz

        return bytes(pygraphviz.AGraph(string=source).draw(format=kind, prog="dot", args=" ".join(options)))
    except (ImportError, OSError, ValueError) as error:
        reason = f"pygraphviz does not work here ({error})"
    if (program := shutil.which("dot")) is None:
        raise NoGraphviz(f"{reason}, and there is no dot program")
    try:
        done = subprocess.run(
            [program, f"-T{kind}", *options],
            input=source.encode(),
            capture_output=True,
            timeout=_SECONDS,
            check=True,
        )
    except (OSError, subprocess.SubprocessError) as error:
        raise NoGraphviz(f"{reason}, and the dot program failed") from error
    return done.stdout
