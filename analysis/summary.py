"""An analysis as text, for the terminal and the notebook."""

from collections.abc import Iterator, Mapping, Sequence
from textwrap import fill

import numpy as np

from ..dsl.diagnostics import printable
from ..notation.numbers import rounded
from ..notation.tables import text_table
from .core import tolerances as tol
from .findings import Duration, Equilibrium, Period, Quantities
from .growth.demography import largest_entries
from .remarks import on_long_run

_WIDTH = 100
_MOST_ROWS = 20
_MOST_COLUMNS = 8
_LONGEST_FORMULA = 400


def summary(analysis: Quantities) -> str:
    scenarios = f"Scenario: {' + '.join(analysis.scenarios)}" if analysis.scenarios else None
    sections = [
        [line for line in (analysis.title, scenarios) if line],
        _growth(analysis),
        _equilibria(analysis),
        _times(analysis),
        _stages(analysis),
        _matrices(analysis),
        _parameters(analysis),
        _cycle(analysis),
        _notes(analysis.notes),
    ]
    return "\n\n".join(filter(None, ("\n".join(map(printable, lines)) for lines in sections)))


def _table(header: Sequence[str], rows: Sequence[Sequence[str]], indent: int = 2) -> Iterator[str]:
    for line in text_table(header, rows[:_MOST_ROWS], labels=1).split("\n"):
        yield " " * indent + line
    if len(rows) > _MOST_ROWS:
        yield f"{' ' * indent}… and {len(rows) - _MOST_ROWS} more; --json gives them all"


def _formula(lead: str, formula: str | None) -> Iterator[str]:
    if formula and len(formula) <= _LONGEST_FORMULA:
        yield lead + formula
    elif formula and lead.strip() == "=":
        yield lead + "a long formula; --json gives it"


def _time(analysis: Quantities, steps: float | None) -> str:
    unit = "step" if " " in analysis.step else analysis.time_unit
    return "undefined" if steps is None else f"{rounded(steps)} {unit}{'s' * (rounded(steps) != '1')}"


def _growth(analysis: Quantities) -> Iterator[str]:
    yield "Growth at low density"
    rate = analysis.lambda_
    if rate is None:
        yield "  λ is undefined; see the notes"
        return
    trend = "stays level" if abs(rate - 1) < tol.NEUTRAL else "grows" if rate > 1 else "declines"
    shown = rounded(rate, 10) if rounded(rate) == "1" else rounded(rate)
    assumed = f" ({', '.join(analysis.assumptions)})" if analysis.assumptions else ""
    yield f"  λ = {shown} per {analysis.step}{assumed}: a small population {trend}"
    if analysis.lambda_formula != shown:
        yield from _formula("    = ", analysis.lambda_formula)
    if analysis.cycle_length > 1:
        yield f"  Over the cycle of {analysis.cycle_length} steps: {rounded(analysis.lambda_per_cycle)}"
    if analysis.lambda_per_year is not None and analysis.step != "year":
        yield f"  Over a year: {rounded(analysis.lambda_per_year)}"
    if not analysis.has_matrix:
        return
    yield f"  R0 = {rounded(analysis.R0)}" if analysis.R0 is not None else "  R0 is undefined"
    if analysis.R0_formula != rounded(analysis.R0):
        yield from _formula("     = ", analysis.R0_formula)
    if any(letter.isalpha() for letter in analysis.persistence_condition or ""):
        yield from _formula("  It grows when rare if ", analysis.persistence_condition)
    if len(analysis.stages) > 1:
        yield from _formula("  Characteristic polynomial: ", analysis.characteristic_polynomial)


def _times(analysis: Quantities) -> Iterator[str]:
    def both(duration: Duration | None) -> str:
        text = _time(analysis, duration.steps if duration else None)
        in_units = duration and duration.time != duration.steps
        return f"{text} ({rounded(duration.time)} {analysis.time_unit}s)" if duration and in_units else text

    if not analysis.has_matrix:
        return
    times, bounds = analysis.generation_times, analysis.transients
    yield "Timing at low density"
    yield f"  Generation time, log R0 / log λ: {both(times.growth)}"
    yield f"    as the mean age of parents: {both(times.parent_age)}"
    yield f"    as the mean age at which a cohort breeds: {both(times.cohort)}"
    if analysis.newborn_stage is not None:
        age = _time(analysis, analysis.age_at_first_reproduction)
        yield f"  Age at first reproduction, from {analysis.newborn_stage}: {age}"
    if len(analysis.stages) > 1:
        yield f"  Damping ratio: {rounded(analysis.damping_ratio)}"
    if len(analysis.stages) > 1 and bounds.reactivity is not None:
        yield "  Size relative to steady growth, from the worst and the best starting stage:"
        rows = [
            ("after one step (reactivity)", bounds.first_step_attenuation, bounds.reactivity),
            ("at any time (amplification)", bounds.max_attenuation, bounds.max_amplification),
            ("in the end (inertia)", bounds.inertia_lower, bounds.inertia_upper),
        ]
        for name, low, high in rows:
            yield f"    {name}: " + ("undefined" if high is None else f"{rounded(low)} to {rounded(high)}")


def _stages(analysis: Quantities) -> Iterator[str]:
    columns = {
        "stable share": analysis.stable_stage,
        "reproductive value": analysis.reproductive_value,
        "life expectancy (steps)": analysis.life_expectancy,
        "its variance": analysis.lifespan_variance,
    }
    given = {name: column for name, column in columns.items() if column is not None}
    if given:
        rows = [
            [stage, *(rounded(column[at]) for column in given.values())]
            for at, stage in enumerate(analysis.stages)
        ]
        yield "Stages"
        yield from _table(["", *given], rows)


def _matrices(analysis: Quantities) -> Iterator[str]:
    stages = analysis.stages
    if 1 < len(stages) <= _MOST_COLUMNS:
        for title, matrix in (("Matrix", analysis.matrix), ("Elasticity of λ", analysis.elasticity)):
            if matrix is not None:
                yield from [""] * (title != "Matrix")
                yield f"{title} (from the column to the row)"
                yield from _table(
                    ["", *stages], [[s, *map(rounded, row)] for s, row in zip(stages, matrix, strict=True)]
                )
    elif len(stages) > 1 and analysis.largest_elasticities:
        yield "Entries of the matrix that matter most"
        rows = [
            [f"{entry.from_} to {entry.to}", rounded(entry.value), rounded(entry.elasticity)]
            for entry in analysis.largest_elasticities
        ]
        yield from _table(["", "value", "elasticity of λ"], rows)


def _parameters(analysis: Quantities) -> Iterator[str]:
    columns: dict[str, Mapping[str, float | None]] = {}
    if analysis.parameter_elasticity:
        columns["λ"] = analysis.parameter_elasticity
    for number, found in enumerate(analysis.equilibria, 1):
        if found.stable and found.parameter_elasticity and len(columns) < 4:
            columns[f"total at equilibrium {number}"] = found.parameter_elasticity
    if not columns:
        return
    sizes = {
        name: [round(abs(column[name] or 0), 12) for column in columns.values()]
        for name in next(iter(columns.values()))
    }
    names = sorted((name for name in sizes if any(sizes[name])), key=sizes.__getitem__, reverse=True)
    if names:
        yield "Elasticity to each parameter (% change for a 1% rise)"
        yield from _table(
            ["", *columns], [[name, *(rounded(c[name]) for c in columns.values())] for name in names]
        )


def _cycle(analysis: Quantities) -> Iterator[str]:
    def row(period: Period) -> list[str]:
        name = f"{period.step} {period.name}" if analysis.rotation else period.name
        assert period.elasticity is not None and period.stable_stage is not None
        (entry,) = largest_entries(period.stages, period.matrix, period.elasticity, 1)
        commonest = int(np.argmax(period.stable_stage))
        return [
            name,
            f"{period.stages[commonest]} ({period.stable_stage[commonest]:.0%})",
            rounded(float((period.matrix @ period.stable_stage).sum())),
            f"{entry.from_} to {entry.to} ({entry.elasticity:.0%})",
        ]

    periods = analysis.rotation or analysis.phases
    if periods and periods[0].elasticity is not None:
        yield "Through the cycle at low density" if analysis.rotation else "Through the phases at low density"
        yield from _table(
            ["", "most are", "numbers change by", "largest elasticity"], [row(period) for period in periods]
        )


def _equilibria(analysis: Quantities) -> Iterator[str]:
    yield "Equilibria" if analysis.cycle_length == 1 else "Equilibria: states that return after each cycle"
    if not analysis.equilibria:
        yield "  none found"
    for number, found in enumerate(analysis.equilibria[:_MOST_ROWS], 1):
        yield from _equilibrium(analysis, number, found)
    if len(analysis.equilibria) > _MOST_ROWS:
        yield f"  … and {len(analysis.equilibria) - _MOST_ROWS} more; --json gives them all"
    if analysis.long_run is not None:
        yield f"  {on_long_run(analysis.long_run, analysis.assumptions)}"


def _equilibrium(analysis: Quantities, number: int, found: Equilibrium) -> Iterator[str]:
    verdict = "stability unknown" if found.stability == "unknown" else found.stability
    if not found.total:
        yield f"  {number}. Zero (extinction): {verdict}"
        return
    details = [f"slope {rounded(found.slope)}"] if found.slope is not None else []
    if found.slope is None and found.spectral_radius is not None:
        details = [f"swings change by a factor of {rounded(found.spectral_radius)}"]
    details += [f"return time {_time(analysis, found.return_time)}"] if found.stable else []
    yield f"  {number}. Total {rounded(found.total)}: {', '.join([verdict, *details])}"
    present = [label for label, value in found.state.items() if value]
    for label in present[:_MOST_ROWS]:
        yield f"     {label} = {rounded(found.state[label])}"
        if found.formula and found.formula[label] != rounded(found.state[label]):
            yield from _formula(f"     {' ' * len(label)} = ", found.formula[label])
    if len(present) > _MOST_ROWS:
        yield f"     … and {len(present) - _MOST_ROWS} more; --json gives them all"
    if found.cycle:
        totals = ", ".join(rounded(sum(state.values())) for state in found.cycle[:_MOST_ROWS])
        yield f"     Total after each step of the cycle: {totals}{', …' * (len(found.cycle) > _MOST_ROWS)}"
    for group in found.invasion[:_MOST_ROWS]:
        names = ", ".join(group.stages[:4]) + ", …" * (len(group.stages) > 4)
        verdict = (
            "can invade"
            if group.lambda_ > 1 + tol.NEUTRAL
            else "cannot invade"
            if group.lambda_ < 1 - tol.NEUTRAL
            else "is neutral"
        )
        yield f"     Absent: {names} {verdict} (λ = {rounded(group.lambda_)})"


def _notes(notes: Sequence[str]) -> Iterator[str]:
    yield from ["Notes"] * bool(notes)
    for note in notes:
        yield from fill(note, _WIDTH, initial_indent="  - ", subsequent_indent="    ").splitlines()
