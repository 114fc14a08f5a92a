import math

import numpy as np
import pytest
from pytest import approx
from study_models import LUCKY, TWO_STAGES, refusal
from support import command, model

import lifestage

# Seeds, yield and annualised return, from a separate script of the equations of González Díaz (2012).
RYEGRASS = {
    "CON": (3760.5, 395.1, -245.5),
    "FRH": (1049.1, 2014.8, -40.4),
    "HRH": (2220.4, 1345.4, -121.8),
    "HSR": (1876.2, 611.8, -250.0),
    "IMP1": (1089.9, 1722.9, -103.5),
    "IMP7": (483.8, 2204.6, -49.3),
    "ROT": (3359.3, 539.3, -117.4),
    "IMP2": (1788.0, 688.3, -126.1),
    "IMP3": (1049.4, 2014.5, -21.3),
    "IMP4": (519.1, 2169.0, -30.0),
    "IMP5": (2075.8, 1489.1, -52.0),
    "IMP6": (1086.7, 1727.6, -54.5),
}
MANAGED = (
    TWO_STAGES
    + """
    scenario culled "Half the young are taken":
        s = s / 2
    scenario fed:
        f = 8
"""
)


def ryegrass(*options):
    found = command("compare", "lolium_field", "--json", *options).json
    names = ("seeds", "yield", "annualised_return")
    return found, {
        row["scenario"]: [row["outputs"][name]["value"] for name in names] for row in found["rows"]
    }


def test_the_twelve_strategies_in_one_cell():
    found, table = ryegrass("--one-cell", "--no-chance", "--rank", "annualised_return", "--highest-first")
    assert table == {name: approx(row, abs=0.051) for name, row in RYEGRASS.items()}
    assert (found["baseline"], next(iter(table))) == ("CON", "IMP3")


def test_the_twelve_strategies_in_the_whole_field():
    _, table = ryegrass("--seed", 1, "--replicates", 1)
    assert {name: row[:2] for name, row in table.items()} == {
        name: approx(row[:2], rel=0.015) for name, row in RYEGRASS.items()
    }


def test_the_whole_screen():
    assert str(model(MANAGED).compare(outputs=["young"], steps=2, highest_first=True)) == (
        "Ranked by young, highest first (2 steps)\n\n"
        "rank  scenario      young\n"
        "   1  fed              40\n"
        "   2  (as written)     15\n"
        "   3  culled          7.5  Half the young are taken\n\n"
        "Change from the model as written\n\n"
        "scenario          young\n"
        "fed       +25 (+166.7%)\n"
        "culled    -7.5 (-50.0%)"
    )


def test_chosen_combined_and_common_scenarios():
    managed = model(MANAGED)
    found = managed.compare(["culled + fed"], baseline="fed", outputs=["lambda"])
    assert [(row.scenario, row.outputs["lambda"].value) for row in found.rows] == [
        ("culled+fed", approx(math.sqrt(2))),
        ("fed", approx(2)),
    ]
    under = managed.compare(under=["fed"], outputs=["lambda"])
    assert under["culled"]["lambda"].change == approx(math.sqrt(2) - 2)
    assert len(under.rows) == 2


def test_a_setting_that_undoes_a_scenario_is_pointed_out():
    found = model(MANAGED).compare(["fed"], set={"f": 2}, outputs=["lambda"])
    assert [row.rank for row in found.rows] == [1, 1]
    assert found.notes == ("What was set for 'f' applies after each scenario's own change to it.",)


def test_changes_are_paired():
    lucky = model(LUCKY + "    scenario better:\n        g = 1.001\n")
    found = lucky.compare(replicates=30, seed=5)["better"]["n"]
    usual = lucky.run(replicates=30, seed=5).values("n")[:, -1]
    gaps = usual * (1.001**10 - 1)
    half = 2.045230 * gaps.std(ddof=1) / math.sqrt(30)
    assert found.change_interval == approx((gaps.mean() - half, gaps.mean() + half), rel=1e-6)
    assert found.relative_change == approx(1.001**10 - 1)
    # A change of 1% is plain, though the two means could not be told apart by their own intervals.
    assert found.change_interval[0] > 0 and found.interval[0] < usual.mean()


def test_ranks_that_luck_could_explain_are_pointed_out():
    twin = (
        "    random other ~ normal(0, 1) each step\n    scenario twin:\n        g = exp(0.2 * (other - z))\n"
    )
    found = model(LUCKY + twin).compare(seed=1)
    assert any(
        note.startswith("These neighbours in rank differ by no more than luck") for note in found.notes
    )


def test_an_undefined_value_has_no_rank():
    found = model(MANAGED).compare(outputs=["first_step(young > 100)"], steps=6)
    assert [(row.rank, row.scenario) for row in found.rows] == [
        (1, "fed"),
        (None, "(as written)"),
        (None, "culled"),
    ]


def test_a_fault_names_its_scenario():
    broken = model(
        "stage n = 5\nparameter K = 100\nn => n : 3 * (1 - n / K)\nn -> dead\nscenario tiny:\n  K = 1"
    )
    assert "This is in the scenario tiny." in refusal(broken.compare)


def test_a_life_table_response_experiment_by_hand():
    (found,) = model(MANAGED).compare(["culled+fed"], ltre=True).ltre
    s, f = 0.375, 5.5
    by_hand = {"s": -0.25 * f / (2 * math.sqrt(s * f)), "f": 5 * s / (2 * math.sqrt(s * f))}
    assert found.parameters == approx(by_hand)
    assert found.matrix == approx(np.array([[0, by_hand["f"]], [by_hand["s"], 0]]))
    assert found.difference == approx(math.sqrt(2) - math.sqrt(1.5))


def test_a_response_experiment_between_rotations_of_different_lengths():
    found = model("""
        factor crop = wheat, oats
        parameter r[crop] = [2, 1.9]
        stage n = 1
        n => n : r
        n -> dead
        scenario mixed:
            crop = wheat, wheat, oats
    """).compare(ltre=True, outputs=["lambda"])
    (own,) = found.ltre
    assert own.matrix[0, 0] == approx(-0.1 * (4 * 1.95) ** (1 / 3) / (3 * 1.95))
    assert own.matrix.sum() == approx(own.difference, rel=1e-3)
    assert own.parameters is None
    assert found.notes == (
        "The change of λ in mixed is not split by parameter, because it differs in more than the values of "
        "parameters.",
    )


def test_a_parameter_that_a_scenario_sets_to_zero_still_contributes():
    (found,) = lifestage.load("couch").compare(["contact"], outputs=["lambda"], ltre=True).ltre
    assert found.difference == approx(11.331674 - 15.578598, abs=1e-6)
    assert found.parameters["maturation[aug_sep]"] < 0
    assert sum(found.parameters.values()) == approx(found.difference, rel=1e-3)


def test_the_tidy_table():
    columns, rows = model(MANAGED).compare(["fed"], outputs=["young"], steps=2).table()
    assert dict(zip(columns, rows[1], strict=True)) == {
        **dict.fromkeys(["label", "sd", "low", "high", "change_low", "change_high", "unit"]),
        **{"rank": 2, "scenario": "fed", "output": "young", "value": 40, "change": 25},
        "relative_change": approx(5 / 3),
    }


def test_labels_stay_text_in_a_notebook():
    page = model(MANAGED.replace("Half the young", "<script>")).compare()._repr_html_()
    assert "&lt;script&gt; are taken" in page and "<script>" not in page


@pytest.mark.parametrize(
    ("text", "scenarios", "message"),
    [
        (MANAGED, ["fde"], "This model has no scenario 'fde'. Did you mean 'fed'?"),
        (
            TWO_STAGES,
            [],
            "There is nothing to compare with the baseline. "
            "Declare a scenario, such as 'scenario sprayed:' with its changes on indented lines.",
        ),
    ],
)
def test_refusals(text, scenarios, message):
    assert refusal(model(text).compare, scenarios) == f"E605: {message}"
