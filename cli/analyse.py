"""`lifestage analyse`."""

from pathlib import Path
from typing import Annotated

import typer

from .. import load
from .common import Allow, AsJson, ModelName, Scenarios, Sets, changes, grouped
from .stochastic import Chance


@grouped
def analyse(
    model: ModelName,
    *,
    scenario: Scenarios = None,
    set_: Sets = None,
    no_formulas: Annotated[
        bool, typer.Option("--no-formulas", help="Give numbers alone, with no algebra.")
    ] = False,
    matrix: Annotated[
        Path | None,
        typer.Option("--matrix", metavar="FILE", help="Save the projection matrix as .csv, .tsv or .xlsx."),
    ] = None,
    chance: Chance,
    allow: Allow = None,
    as_json: AsJson = False,
) -> None:
    """Growth rate λ, stage structure and equilibria, as numbers and formulas."""
    values = changes(set_)
    loaded = load(model, allow or ())
    if matrix:
        loaded.save_matrix(matrix, scenarios=scenario or (), set=values)
    result = loaded.analyse(scenarios=scenario or (), set=values, formulas=not no_formulas)
    chance.show(result, loaded, scenario or (), values, as_json)
