"""A life table as a Leslie model with births in one pulse a step (Caswell 2001, section 2.4)."""

from __future__ import annotations

from ....tables.cells import shown
from ....tables.demography.life_table import LifeTable
from .writing import Section, aligned, arrow_lines, comment, stage_lines

CENSUS_TIMES = {
    "after": "The census is just after breeding, so the first class is the newborns.",
    "before": "The census is just before breeding, so the first class is those born a step ago.",
}


def leslie_model(table: LifeTable, census: str) -> list[Section]:
    """With P(x) = l(x + 1) / l(x), fertility is P(x) m(x + 1) after breeding and P(0) m(x) before it."""
    last = len(table.alive) - 1
    ages = [shown(float(f"{x * table.width:.12g}")) for x in range(last + 1)]
    suffixes = [
        age.replace(".", "_") if age.replace(".", "").isdigit() else f"step_{x}" for x, age in enumerate(ages)
    ]
    stages = [f"age_{suffix}" for suffix in suffixes]
    survival = {x: f"{_number(table.alive[x + 1])} / {_number(table.alive[x])}" for x in range(last)}
    if table.open_survival:
        survival[last] = _number(table.open_survival)
    breeding = [x for x in range(last + 1) if table.fecundity[x]]
    parameters = [
        [f"parameter survival_{suffixes[x]}", f"= {value}", f'"Survival from age {ages[x]} to the next"']
        for x, value in survival.items()
    ]
    parameters += [
        [
            f"parameter fecundity_{suffixes[x]}",
            f"= {_number(table.fecundity[x])}",
            f'"Offspring of each at age {ages[x]}"',
        ]
        for x in breeding
    ]
    first = 1 if census == "before" else 0
    rates = {}
    for x in range(first, last + 1):
        older = min(x + 1, last)
        if x in survival:
            rates[stages[x], "->", stages[older]] = f"survival_{suffixes[x]}"
        if census == "before" and x in breeding:
            rates[stages[x], "=>", stages[1]] = f"survival_{suffixes[0]} * fecundity_{suffixes[x]}"
        elif census == "after" and x in survival and older in breeding:
            rates[stages[x], "=>", stages[0]] = f"survival_{suffixes[x]} * fecundity_{suffixes[older]}"
    return [
        _step(table),
        comment(
            f"{CENSUS_TIMES[census]} Fecundity is taken to count only offspring of the sex that the table "
            "follows."
        ),
        stage_lines(stages[first:], [""] * (last + 1 - first), "A life table"),
        aligned(parameters),
        *arrow_lines(stages[first:], rates),
    ]


def _number(value: float) -> str:
    return shown(float(f"{value:.15g}"))


def _step(table: LifeTable) -> Section:
    if table.age_unit is None:
        return (
            []
            if table.width == 1
            else comment(f"A step is {table.width:g} units of age, and λ is for a step.")
        )
    return [f"step {table.age_unit}" if table.width == 1 else f"step {table.width:g} {table.age_unit}s"]
