"""Start values that do not fill the classes that they seem to."""

from __future__ import annotations

from ...syntax import tree as s
from ..context import Context


def warn_of_start(ctx: Context, stage: s.Definition) -> None:
    keys = ctx.keys[stage.name]
    loci = [key for key in keys if ctx.axis(key).kind == "locus"]
    given = sum(isinstance(part, s.Call) and part.name == "hardy_weinberg" for part in s.walk(stage.value))
    if 0 < given < len(loci) and not isinstance(stage.value, s.ListOf):
        message = (
            f"'{stage.name}' has {len(loci)} loci, so this start is repeated for each genotype of the other."
        )
        ctx.findings.add("W310", message, stage.span, "Multiply by a hardy_weinberg(…) for each locus.")
    for key in keys:
        if (
            ctx.axis(key).kind == "factor"
            and key not in ctx.spec.definitions
            and not (ctx.space and key == "patch")
        ):
            message = (
                f"'{key}' is a factor, so '{stage.name}' has no classes of it, and takes its first start "
                "value."
            )
            ctx.findings.add(
                "W308", message, stage.span, f"For classes, declare it with: dimension {key} = …"
            )
