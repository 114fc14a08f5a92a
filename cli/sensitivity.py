"""`lifestage sensitivity`."""

from __future__ import annotations

from typing import Annotated

import typer

from .. import load
from . import common as c
from .studies import Outputs, Shared


def _known_method(name: str) -> str:
    if name.lower().replace("-", "_") not in ("one_at_a_time", "morris", "sobol"):
        raise typer.BadParameter("choose one_at_a_time, morris or sobol")
    return name


@c.grouped
def sensitivity(
    model: c.ModelName,
    *,
    output: Outputs = None,
    parameter: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Vary this one; NAME=LOW..HIGH gives it a range. Repeatable."),
    ] = None,
    method: Annotated[
        str,
        typer.Option(
            "--method", metavar="METHOD", callback=_known_method, help="one_at_a_time, morris or sobol."
        ),
    ] = "one_at_a_time",
    percent: Annotated[
        str | None, typer.Option(metavar="X", help="Move each by ±X%, not over its declared range.")
    ] = None,
    samples: Annotated[
        int | None, typer.Option(metavar="N", min=4, help="Trajectories for morris, or samples for sobol.")
    ] = None,
    scenario: c.Scenarios = None,
    sets: c.Sets = None,
    shared: Shared,
    allow: c.Allow = None,
    as_json: c.AsJson = False,
) -> None:
    """Which parameters matter most to an output."""
    with shared.running("Varying") as runs:
        result = load(model, allow or ()).sensitivity(
            outputs=output or (),
            parameters=parameter or (),
            method=method,
            percent=percent,
            samples=samples,
            scenarios=scenario or (),
            set=c.changes(sets),
            **runs,
        )
    shared.deliver(result, as_json)
