"""The three landscape models. `lifestage verify` checks all their figures; these are the quick ones."""

from importlib.resources import files

import numpy as np
import pytest

import lifestage


def text_of(name):
    return (files("lifestage") / "models" / f"{name}.life").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "name, marks, count",
    [
        (
            "avena_landscape",
            ["cycle(", "lambda", "WS, wheat_50", "WWSS, wheat_25", "WWLSSL, even_thirds"],
            23,
        ),
        ("lolium_field", ["on one cell", "1.5% in CON", "1.5% in IMP4"], 47),
        ("lolium_resistance", ["on one cell", "in EST0"], 28),
    ],
)
def test_published_figures(name, marks, count):
    lines = text_of(name).splitlines()
    kept = [line for line in lines if not line.startswith("expect") or any(mark in line for mark in marks)]
    outcomes = lifestage.parse("\n".join(kept)).verify().to_dict()["expectations"]
    assert [outcome for outcome in outcomes if not outcome["passed"]] == []
    assert len(outcomes) == count


def test_every_strategy_lowers_the_seed_bank():
    model = lifestage.parse(text_of("lolium_resistance").replace("squares 100 x 100", "squares 20 x 20"))
    banks = [
        model.run(10, scenarios=[f"EST{number}"], replicates=1, seed=1).series["seeds"][-1]
        for number in range(17)
    ]
    assert len(set(banks)) == 17
    assert (np.argmax(banks), np.argmin(banks)) == (0, 16)


def test_resistance_leaves_a_focus_only_by_its_three_vectors():
    model, vectors = lifestage.load("lolium_resistance"), {"no_pollen", "no_harvester", "no_sowing"}

    def reached(switched_off):
        scenarios = ["focus", *sorted(switched_off)]
        return model.run(5, scenarios=scenarios, replicates=3, seed=1).series["area_reached"][-1]

    assert reached(vectors) == pytest.approx(1)
    assert all(reached(vectors - {vector}) > 1.5 for vector in vectors)


T1 = np.array([[0.41, 0.06, 0.01], [0.50, 0.06, 0.03], [0.09, 0.88, 0.96]])
T2 = np.array([[0.80, 0.01, 0], [0.13, 0.01, 0.04], [0.07, 0.98, 0.96]])
T3 = np.array([[0, 0, 0.01], [1, 0, 0.01], [0, 1, 0.98]])
GERMINATION = np.array([[0.53], [0.27], [0.02]])


def resistance_by_hand(years):
    """Three fields of 2 x 2 in a row. The middle one rotates, and one corner starts as AA."""
    field = [cell % 6 // 2 for cell in range(12)]
    seeds, grain = np.zeros((12, 3, 3)), np.zeros((12, 3))
    seeds[1:, 0, 0] = seeds[0, 0, 2] = 2.7e6
    for year in range(years):
        cereal = [field[cell] != 1 or year % 2 == 0 for cell in range(12)]
        ovules, stored = np.zeros((12, 3)), grain.copy()
        for cell in range(12):
            bank = T1 @ seeds[cell]
            bank[0] *= 0.5
            bank = T2 @ (bank * (1 - 0.65 * GERMINATION))
            if cereal[cell]:
                bank[0] += stored[np.equal(field, field[cell])].mean(axis=0) * 180 / 2400
                adults = (0.35 * GERMINATION * bank).sum(axis=0) * [0.05, 1, 1] * 0.76
                ovules[cell] = adults * 935 / (1 + 3.4e-5 * adults.sum())
            bank *= 1 - 0.35 * GERMINATION
            seeds[cell] = 0.7 * (bank if cereal[cell] else T3 @ bank)
        gametes = ovules @ [[1, 0], [0.5, 0.5], [0, 1]]
        route = [cell for cell in (0, 1, 7, 6, 2, 3, 9, 8, 4, 5, 11, 10) if cereal[cell]]
        for cell, following in zip(route, [*route[1:], route[-1]], strict=True):
            beside = [other for other in range(12) if other != cell and abs(other % 6 - cell % 6) <= 1]
            pollen = gametes[cell] + 0.029 / 8 * gametes[beside].sum(axis=0)
            rain = np.convolve(gametes[cell], pollen / pollen.sum())
            grain[cell] = 0.91 * 0.08 * rain
            seeds[following, 0] += 0.91 * 0.92 * 0.02 * rain
            seeds[cell, 0] += (1 - 0.91 * 0.08 - 0.91 * 0.92 * 0.02) * rain
    return seeds


def test_a_small_landscape_agrees_with_a_loop_over_its_cells():
    model = lifestage.parse(
        text_of("lolium_resistance")
        + """
scenario small = focus:
    space squares 6 x 2 spacing 100 {m}
    fields 3 of 2 x 2
    system = if column == 3 or column == 4 then cereal_first else all_cereal
    start_A = if column == 1 and row == 1 then 1 else 0
"""
    )
    result, expected = model.run(7, scenarios=["small"], chance=False, maps=[7]), resistance_by_hand(7)
    for (depth, genotype), cells in zip(np.ndindex(3, 3), expected.reshape(12, 9).T, strict=True):
        label = f"seeds[{('top', 'middle', 'deep')[depth]}, {('aa', 'aA', 'AA')[genotype]}]"
        np.testing.assert_allclose(result.map(label).ravel(), cells, rtol=1e-9)
