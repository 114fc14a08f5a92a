"""`lifestage threshold`."""

from __future__ import annotations

from typing import Annotated

import typer

from .. import load
from . import common as c
from .studies import Shared


@c.grouped
def threshold(
    model: c.ModelName,
    parameter: Annotated[str, typer.Argument(metavar="PARAMETER", help="The parameter to solve for.")],
    *,
    output: Annotated[
        str | None, typer.Option(metavar="WHAT", help="What must meet the target, if not λ.")
    ] = None,
    target: Annotated[
        str | None, typer.Option(metavar="VALUE", help="The value to meet. For λ it is 1.")
    ] = None,
    between: Annotated[str | None, typer.Option(metavar="LOW..HIGH", help="Search only this range.")] = None,
    no_formulas: Annotated[
        bool, typer.Option("--no-formulas", help="Give the number alone, with no algebra.")
    ] = False,
    scenario: c.Scenarios = None,
    sets: c.Sets = None,
    shared: Shared,
    allow: c.Allow = None,
    as_json: c.AsJson = False,
) -> None:
    """The value of a parameter at which λ is 1, or an output meets a target."""
    with shared.running("Searching") as runs:
        result = load(model, allow or ()).threshold(
            parameter,
            output=output,
            target=target,
            between=between,
            scenarios=scenario or (),
            set=c.changes(sets),
            formulas=not no_formulas,
            **runs,
        )
    shared.deliver(result, as_json)
