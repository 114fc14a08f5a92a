"""`lifestage sweep`."""

from __future__ import annotations

from typing import Annotated

import typer

from .. import load
from . import common as c
from .studies import Outputs, Shared


def _varied(texts: list[str]) -> dict[str, str | None]:
    found: dict[str, str | None] = {}
    for text in texts:
        name, sign, values = text.partition("=")
        if name.strip() in found:
            raise typer.BadParameter(f"'{name.strip()}' is named twice", param_hint="--vary")
        found[name.strip()] = values if sign else None
    return found


@c.grouped
def sweep(
    model: c.ModelName,
    *,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="NAME=VALUES",
            help="c=0..1, 'c=0..1 by 0.1' or c=0,0.5,0.9; a name alone takes its declared range. Repeatable.",
        ),
    ],
    output: Outputs = None,
    points: Annotated[
        int | None, typer.Option(metavar="N", min=2, help="How many values in a range.")
    ] = None,
    log_spacing: Annotated[
        bool, typer.Option("--log-spacing", help="Space them evenly on a log scale.")
    ] = False,
    no_grid: Annotated[
        bool, typer.Option("--no-grid", help="Take the values together, not in every combination.")
    ] = False,
    elasticities: Annotated[
        bool, typer.Option("--elasticities", help="Add those of λ to the matrix.")
    ] = False,
    equilibria: Annotated[
        bool, typer.Option("--equilibria", help="Add every equilibrium and its stability.")
    ] = False,
    bifurcation: Annotated[
        bool, typer.Option("--bifurcation", help="Add those, and the states of the long run.")
    ] = False,
    scenario: c.Scenarios = None,
    sets: c.Sets = None,
    shared: Shared,
    allow: c.Allow = None,
    as_json: c.AsJson = False,
) -> None:
    """Outputs, λ or equilibria over a grid of parameter values."""
    with shared.running("Sweeping") as runs:
        result = load(model, allow or ()).sweep(
            _varied(vary),
            outputs=output or (),
            scenarios=scenario or (),
            set=c.changes(sets),
            points=points,
            log_spacing=log_spacing,
            grid=not no_grid,
            elasticities=elasticities,
            equilibria=equilibria,
            bifurcation=bifurcation,
            **runs,
        )
    shared.deliver(result, as_json)
