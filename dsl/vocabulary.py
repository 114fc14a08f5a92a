"""The names and functions that a model may use without declaring them. A declaration hides any of them."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from pathlib import Path

from .diagnostics import Findings
from .ir import operations
from .ir.operations import inputs
from .syntax.reader import read_statements
from .syntax.tokens import source_of
from .syntax.tree import Definition

FORMS_SOURCE = "the named forms"

MATHEMATICS = tuple(operations.FUNCTIONS)
OVER_DIMENSIONS = ("sum", "mean", "min", "max", "running_sum", "first")
PLANS = ("repeat", "sequence")
GENETICS = ("hardy_weinberg", "copies", "dominance", "allele_frequency")
OVER_CELLS = (
    "landscape_mean",
    "landscape_total",
    "landscape_max",
    "landscape_min",
    "share_of_area",
    "area_where",
    "distance_from",
)
OVER_TIME = inputs.OVER_TIME
FUNCTIONS = (*MATHEMATICS, *OVER_DIMENSIONS, *PLANS, *GENETICS, *OVER_CELLS, *OVER_TIME, "round_at_random")

DISTRIBUTIONS = (
    "normal",
    "lognormal",
    "uniform",
    "uniform_integer",
    "beta",
    "gamma",
    "categorical",
    "shares",
)
COUPLINGS = ("rings", "neighbours", "exponential", "gaussian", "fat_tailed", "kernel", "field_mean", "route")

NAMES = ("step", "pi", "π")
CELL_NAMES = (
    "cell_x",
    "cell_y",
    "column",
    "row",
    "cell_area",
    "field_area",
    "distance_from_centre",
    "at_centre",
)
COUPLING_NAMES = ("distance", "dx", "dy", "ring", "nearest", "random", "field_mean", "neighbours")

# What people bring from R and spreadsheets.
OTHER_SPELLINGS = {
    "ln": "log",
    "pmin": "min",
    "pmax": "max",
    "cumsum": "running_sum",
    "average": "mean",
    "annualized": "annualised",
    "npv": "present_value",
    "neighbors": "neighbours",
}


@cache
def forms() -> Mapping[str, Definition]:
    text = Path(__file__).with_name("forms.life").read_text(encoding="utf-8")
    statements = read_statements(source_of(text, FORMS_SOURCE), Findings())
    return {form.name: form for form in statements if isinstance(form, Definition)}
