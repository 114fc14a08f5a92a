"""Looks for the slips that show once the whole model has been worked out."""

from __future__ import annotations

from collections.abc import Sequence

from ...ir.program import PhaseStep
from ...syntax import tree as s
from ..context import Context
from .conversions import warn_of_conversion
from .formulas import warn_of_wording
from .kernels import warn_of_reach
from .timing import warn_of_skipped
from .totals import warn_of_total


def warn_of_slips(ctx: Context, steps: Sequence[PhaseStep]) -> None:
    for definition in ctx.spec.definitions.values():
        _warn_of_definition(ctx, definition)
    # The turns of a repeated phase share their text, so one stands for all.
    for step in {step.position: step for step in reversed(steps)}.values():
        phase = ctx.spec.phases[step.position]
        warn_of_wording(ctx, phase)
        warn_of_skipped(ctx, phase, step)
        for arrow in step.arrows:
            warn_of_total(ctx, arrow)
            if arrow.rate:
                warn_of_conversion(ctx, arrow.rate, arrow.rate_span, arrow.scale)
        for removal in step.removals:
            warn_of_conversion(ctx, removal.amount, removal.span)
        for assignment in step.assignments:
            warn_of_conversion(ctx, assignment.value, ctx.sites[assignment.site].span)
    for coupling in ctx.couplings.values():
        warn_of_reach(ctx, coupling)


def _warn_of_definition(ctx: Context, definition: s.Definition) -> None:
    formulas = [definition.value, definition.where]
    if isinstance(definition.value, s.ListOf):
        # A table may have many thousands of cells, and one that is a plain number holds no slip.
        formulas = [entry.value for entry in definition.value.entries]
    formulas = [formula for formula in formulas if not isinstance(formula, s.Number | s.FromFile | None)]
    for formula in filter(None, formulas):
        warn_of_wording(ctx, formula, is_change=definition.previous is not None)
    if formulas and (named := ctx.named.get(definition.name)):
        warn_of_conversion(ctx, named.formula, named.span)
    if definition.previous:
        _warn_of_definition(ctx, definition.previous)
