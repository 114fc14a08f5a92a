"""`lifestage compare`."""

from __future__ import annotations

from typing import Annotated

import typer

from .. import load
from . import common as c
from .studies import Outputs, Shared


@c.grouped
def compare(
    model: c.ModelName,
    *,
    scenario: Annotated[
        list[str] | None,
        typer.Option(
            "--scenario",
            metavar="NAME",
            help="Compare this one; A+B combines two. Repeatable. Without it, all.",
        ),
    ] = None,
    output: Outputs = None,
    baseline: Annotated[
        str | None, typer.Option(metavar="NAME", help="Measure change from this scenario.")
    ] = None,
    under: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Apply this scenario to all of them. Repeatable.")
    ] = None,
    sets: c.Sets = None,
    rank: Annotated[
        str | None, typer.Option(metavar="WHAT", help="Rank by this output, not the first.")
    ] = None,
    highest_first: Annotated[
        bool, typer.Option("--highest-first", help="Rank from the highest value down.")
    ] = False,
    ltre: Annotated[
        bool, typer.Option("--ltre", help="Split each change in λ among rates and parameters.")
    ] = False,
    shared: Shared,
    allow: c.Allow = None,
    as_json: c.AsJson = False,
) -> None:
    """Scenarios side by side, ranked, with their change from the baseline."""
    with shared.running("Comparing") as runs:
        result = load(model, allow or ()).compare(
            scenario or (),
            outputs=output or (),
            baseline=baseline,
            under=under or (),
            set=c.changes(sets),
            rank=rank,
            highest_first=highest_first,
            ltre=ltre,
            **runs,
        )
    shared.deliver(result, as_json)
