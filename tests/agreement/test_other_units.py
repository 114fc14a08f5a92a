"""Rewriting a model in other units, with its values converted, changes no result."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from support import model

# The size of each spelling in the first of its kind, from their definitions.
SIZES = {
    "count": {"ind": 1, "slugs": 1, "1": 1, "hundreds": 100, "thousands": 1e3, "millions": 1e6},
    "area": {"m^2": 1, "cm2": 1e-4, "ha": 1e4, "Km²": 1e6, "sq ft": 0.3048**2},
    "mass": {"kg": 1, "mg": 1e-6, "gDM": 1e-3, "q": 100, "mt": 1e3, "kt": 1e6, "lb": 0.45359237},
    "time": {"day": 1, "hrs": 1 / 24, "wk": 7, "yr": 365.25},
    "ratio": {"mg/kg": 1, "ppm": 1, "ppb": 1e-3, "g/kg": 1e3, "g/t": 1},
    "money": {"EUR": 1, "€": 1, "kEUR": 1e3},
}
# Each name's kind of statement, its range in the first units, and what stands above and below the line.
QUANTITIES = {
    "young": ("stage", 1, 50, "count", "area"),
    "adults": ("stage", 1, 50, "count", "area"),
    "crop": ("stage", 5, 10, "mass", "area"),
    "K": ("parameter", 20, 200, "count", "area"),
    "a": ("parameter", 0.001, 0.1, "area", "count"),
    "bite": ("parameter", 0.001, 0.01, "mass", "count"),
    "mortality": ("parameter", 0.001, 0.01, None, "time"),
    "season": ("parameter", 10, 100, "time", None),
    "dose": ("parameter", 1, 40, "ratio", None),
    "ld50": ("parameter", 5, 30, "ratio", None),
    "price": ("parameter", 0.1, 2, "money", "mass"),
}
# Each formula beside the same in plain Python.
CROWDING = {
    "1 / (1 + a * adults)": lambda v: 1 / (1 + v["a"] * v["adults"]),
    "hassell(1, a, 0.7, adults + young)": lambda v: (1 + v["a"] * (v["adults"] + v["young"])) ** -0.7,
    "ricker(r, K, adults)": lambda v: np.exp(0.3 * (1 - v["adults"] / v["K"])),
    "beverton_holt(2, K, young)": lambda v: 2 / (1 + v["young"] / v["K"]),
    "min(1, K / (adults + young))": lambda v: min(1, v["K"] / (v["adults"] + v["young"])),
    "(K / (K + adults))^r": lambda v: (v["K"] / (v["K"] + v["adults"])) ** 0.3,
    "2 / (1 + sqrt(adults / K))": lambda v: 2 / (1 + (v["adults"] / v["K"]) ** 0.5),
    "exp(-0.5 * adults / K)": lambda v: np.exp(-0.5 * v["adults"] / v["K"]),
}
SURVIVAL = {
    "log_logistic(0, 1, 2, ld50, dose)": lambda v: 1 / (1 + (v["dose"] / v["ld50"]) ** 2),
    "ld50 / (ld50 + dose)": lambda v: v["ld50"] / (v["ld50"] + v["dose"]),
    "exp(-r * dose / ld50)": lambda v: np.exp(-0.3 * v["dose"] / v["ld50"]),
    "if dose > ld50 then 0.2 else 0.8": lambda v: 0.2 if v["dose"] > v["ld50"] else 0.8,
    "exp(-r * mortality * season)": lambda v: np.exp(-0.3 * v["mortality"] * v["season"]),
}
CYCLE = """
parameter r = 0.3
phase feeding:
    remove bite * adults from crop
phase breeding:
    adults => young : 2 * ({crowding})
    young -> adults : {survival}
    adults -> adults : exp(-mortality * season)
    crop -> crop : 1
output income {{EUR/ha}} = price * crop
"""


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.randoms(use_true_random=True), st.sampled_from(list(CROWDING)), st.sampled_from(list(SURVIVAL)))
def test_other_units_give_the_results_of_plain_python(chance, crowding, survival):
    lines, values, sizes = [], {}, {}
    for name, (kind, low, high, above, below) in QUANTITIES.items():
        (top, size), (bottom, per) = (
            chance.choice(list(SIZES.get(own, {"1": 1}).items())) for own in (above, below)
        )
        values[name], sizes[name] = chance.uniform(low, high), size / per
        lines.append(f"{kind} {name} = {values[name] / sizes[name]!r} {{{top}/({bottom})}}")
    text = "\n".join(lines) + CYCLE.format(crowding=crowding, survival=survival)
    series = model(text).run(3).to_dict()["series"]
    for _ in range(3):
        values |= {
            "crop": max(values["crop"] - values["bite"] * values["adults"], 0),
            "young": 2 * values["adults"] * CROWDING[crowding](values),
            "adults": values["young"] * SURVIVAL[survival](values)
            + values["adults"] * np.exp(-values["mortality"] * values["season"]),
        }
    for name in ("young", "adults", "crop"):
        assert series[name][-1] * sizes[name] == approx(values[name], rel=1e-9), text
    assert series["income"][-1] == approx(1e4 * values["price"] * values["crop"], rel=1e-9), text
