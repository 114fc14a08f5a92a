"""Words for a broken rule on rates, which are the same whether it is found before a run or during one."""

from __future__ import annotations

from .diagnostics import Span

NOT_A_NUMBER = "Look for a division by zero, or a root or log of a negative number."


def negative_mend(span: Span) -> str:
    if span.text.strip() == "rest":
        return "The other transitions out of this stage add up to more than 1. Lower one of them."
    return "Correct its values, or hold it at zero with max(0, …). A share of 66 per cent is 66% or 0.66."


def fates_message(code: str, label: str, total: float) -> tuple[str, str]:
    """The message and the mend for transitions out of a class that add up wrongly."""
    message = f"The transitions out of '{label}' add up to {total:.10g}"
    if code == "E303":
        mend = f"Say where the survivors go, such as '{label} -> {label} : rest'."
        return (
            f"{message}. Where deaths have a rate, they must add up to 1.",
            mend if total < 1 else "Lower a rate, or use 'rest' for one.",
        )
    if code == "E308":
        return (
            f"{message}, so each one's fate cannot be drawn.",
            "Lower a rate, or run without demographic chance.",
        )
    return f"{message}, which is more than all of it.", "Check the rates. For offspring, use =>."
