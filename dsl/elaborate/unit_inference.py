"""Infers the units of parameters that have none, and reports the slips that they would hide.

Each meeting of two units is an equation in the unknown ones. Solving them changes no number.
"""

from __future__ import annotations

import math
from dataclasses import replace

from .. import units
from ..diagnostics import Span
from ..units import PURE, Unit
from .context import Context
from .scope import Meeting
from .unit_rules import step_days, wrong_step

Inferred = dict[str, tuple[Unit, Span]]
# 1/52 and 30 days pass for a week and a month.
_NEAR_A_STEP = 0.03


def infer_units(ctx: Context, met_in_phases: int) -> Inferred:
    """The unit that each parameter's uses imply. The first `met_in_phases` meetings shape the step."""
    inferred: Inferred = {}
    if not any(own.unit.powers or own.target.powers for own in ctx.meetings):
        return inferred
    in_every_step = met_in_phases if not any(phase.when for phase in ctx.spec.phases) else 0
    rates = {at: time for at, own in enumerate(ctx.meetings) if (time := _other_time(ctx, own))}
    others = list(dict.fromkeys(own for at, own in enumerate(ctx.meetings) if at not in rates))
    # A rate for the wrong step is judged by what the other uses say, or it would excuse itself.
    _solve(others, inferred)
    for at, time in rates.items():
        _check_rate(ctx, ctx.meetings[at], time, inferred, is_in_every_step=at < in_every_step)
    _solve([*others, *(ctx.meetings[at] for at in rates)], inferred)
    by_hand = {own.span for own in others if _has_number(own)}
    for meeting in others:
        _check_words(ctx, meeting)
        if meeting.span not in by_hand:
            _check_scale(ctx, meeting, {name: own for name, own in inferred.items() if own[1] not in by_hand})
    return inferred


def _has_number(meeting: Meeting) -> bool:
    """Whether a number takes part, which may be a conversion made by hand."""
    return (meeting.unit / meeting.target).coefficient not in (None, 1)


def _left_over(meeting: Meeting, inferred: Inferred) -> Unit:
    """What must come to 1 at a meeting, with the units inferred so far put in."""
    ratio = meeting.unit / meeting.target
    ratio = replace(ratio, powers=()) if meeting.is_converted else ratio
    for name, power in ratio.unknowns or ():
        if name in inferred:
            ratio *= replace(inferred[name][0] ** power, loose=True, hidden=((name, -power),))
    return ratio


def _solve(meetings: list[Meeting], inferred: Inferred) -> None:
    """Adds every unit that is the only unknown of some meeting, until there is no other."""
    waiting, count = [own for own in meetings if (own.unit / own.target).unknowns], -1
    while len(inferred) > count:
        count = len(inferred)
        for meeting in waiting:
            ratio = _left_over(meeting, inferred)
            if ratio.unknowns and len(ratio.unknowns) == 1:
                ((name, power),) = ratio.unknowns
                unit = Unit(ratio.powers) ** (-1 / power)
                inferred[name] = (PURE if units.factor(unit, PURE) == 1 else unit), meeting.span


def _other_time(ctx: Context, meeting: Meeting) -> tuple[str, float] | None:
    """The time, other than a step, that one side is per and the other is not; and a step in that unit."""
    days, ratio = step_days(ctx), meeting.unit / meeting.target
    if days is None or meeting.is_converted or not ratio.loose:
        return None
    power = units.power_of("[time]", ratio)
    rate, other = (meeting.unit, meeting.target) if power < 0 else (meeting.target, meeting.unit)
    # A name with no unit that is compared with a rate, or given as one, is simply that rate.
    if not power or not (rate.loose and (other.powers or not other.loose)):
        return None
    times = units.times_below(rate).items()
    return next(((word, days / length) for word, length in times if not math.isclose(length, days)), None)


def _check_rate(
    ctx: Context, meeting: Meeting, time: tuple[str, float], inferred: Inferred, is_in_every_step: bool
) -> None:
    """Refuses a rate for the wrong step if nothing beside it can be a length of time; else it may warn."""
    (word, step), ratio = time, _left_over(meeting, inferred)
    values = {
        name: [own.value**power for own in ctx.parameters.get(name, {}).values() if own.value > 0]
        for name, power in (meeting.unit / meeting.target).unknowns or ()
    }
    numbers = [abs(ratio.coefficient or 1), *(value for own in values.values() for value in own)]
    lengths = [*numbers, *(numbers[0] * value for value in numbers[1:])]
    is_mended = any(math.isclose(length, step, rel_tol=_NEAR_A_STEP) for length in lengths)
    # In exp(-k * rain), k is per unit of rain, and so may well be per unit of yearly rain.
    is_coefficient = ratio.unknowns != () and not units.is_time(ratio)
    if is_mended or is_coefficient or not units.power_of("[time]", ratio):
        return
    message, mend = wrong_step(ctx, word)
    unknown = [name for name, _ in ratio.unknowns or ()]
    if unknown:
        mend += f" If '{unknown[0]}' is a length of time, declare its unit."
    # A number below 1 that is too long for a part of the step is a share, such as a selectivity.
    are_shares = all(
        max(values[name], default=0) <= 1 and any(step < value < 1 for value in values[name])
        for name in unknown
    )
    is_sure = ratio.unknowns is not None and are_shares and not _has_number(meeting)
    if is_sure and meeting.must_be_plain and is_in_every_step:
        ctx.findings.add("E501", message, meeting.span, mend)
    else:
        ctx.findings.add("W501", f"{message} It is used as it stands.", meeting.span, mend)


def _check_words(ctx: Context, meeting: Meeting) -> None:
    """Warns where an unknown unit, or one substance, is taken one for one as something else."""
    unit, target = meeting.unit, meeting.target
    if any(side.loose and not side.powers for side in (unit, target)) or (unit.loose and not target.powers):
        return
    if words := units.doubtful_words(unit / target):
        message = (
            f"'{words[0]}' is not a known unit, so it counts as 1 in turning {{{unit}}} into {{{target}}}."
        )
        mend = (
            "Write a known unit, or the same word on both sides. For things counted, write the word in full."
        )
        ctx.findings.add("W502", message, meeting.span, mend)
    elif pair := units.exchanged_substances(unit, target):
        message = f"An amount of {pair[0]} is taken for the same amount of {pair[1]}."
        mend = "Multiply by the quantity that links them, such as 0.45 {kgC/kgDM}."
        ctx.findings.add("W502", message, meeting.span, mend)


def _check_scale(ctx: Context, meeting: Meeting, inferred: Inferred) -> None:
    """Warns where a parameter with no unit stands in the way of a conversion."""
    names = [name for name, _ in (meeting.unit / meeting.target).unknowns or ()]
    ratio = _left_over(meeting, inferred)
    elsewhere = [name for name in names if name in inferred and inferred[name][1] != meeting.span]
    if elsewhere and not ratio.unknowns and units.factor(ratio, PURE) not in (None, 1):
        name = elsewhere[0]
        unit, span = inferred[name]
        message = f"'{name}' has no unit. It is {unit.describe()} on line {span.line}, but not here."
        mend = f"Declare its unit, as in: parameter {name} = … {{{unit}}}"
        ctx.findings.add("W503", message, meeting.span, mend)
    elif names and not meeting.is_converted:
        words, scale = units.cancelling(meeting.unit, meeting.target**-1)
        if scale != 1:
            message = f"'{names[0]}' has no unit, so {{{words}}} is left unconverted here."
            ctx.findings.add("W501", message, meeting.span, f"Declare the unit of '{names[0]}'.")
