"""`analyse` on matrix models written as text."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from support import command, model

import lifestage

LESLIE = """
    stage young = 10
    stage adult
    young -> adult : 0.5
    adult => young : 3
    adult -> dead
"""
FIXED_KEYS = {
    *("lambda", "lambda_formula", "stages", "matrix", "sensitivity", "elasticity", "stable_stage"),
    *("reproductive_value", "damping_ratio", "R0", "generation_time", "parameter_elasticity"),
    *("equilibria", "notes"),
}


def matrix_text(survival, offspring):
    lines = [f"stage s{at} = 1\ns{at} -> dead" for at in range(len(survival))]
    for arrow, matrix in (("->", survival), ("=>", offspring)):
        lines += [f"s{j} {arrow} s{i} : {float(rate)!r}" for (i, j), rate in np.ndenumerate(matrix) if rate]
    return "\n".join(lines)


def published_cases():
    folder = os.environ.get("LIFESTAGE_MATRICES")
    if not folder:
        pytest.skip("LIFESTAGE_MATRICES does not name the folder of published matrices")
    return json.loads((Path(folder) / "cases.json").read_text(encoding="utf-8"))


def text_of(case):
    if "U" not in case:
        return matrix_text(np.zeros_like(case["A"]), np.array(case["A"]))
    return matrix_text(np.array(case["U"]), np.array(case["F"]) + np.array(case.get("C", 0)))


def lifetime_offspring(case):
    """R0 from following a cohort of each stage for many steps."""
    survival, offspring = np.array(case["U"]), np.array(case["F"]) + np.array(case.get("C", 0))
    living, total = np.eye(len(survival)), 0
    for _ in range(5000):
        living, total = survival @ living, total + offspring @ living
    return np.abs(np.linalg.eigvals(total)).max()


def test_all_published_matrices():
    cases = published_cases()
    assert len(cases) == 177
    for case in cases:
        found = lifestage.parse(text_of(case)).analyse(formulas=False).to_dict()
        found["generation_time_age_diff"] = (found["generation_times"]["parent_age"] or {}).get("steps")
        np.testing.assert_allclose(found["matrix"], case["A"], rtol=1e-12)
        for key, expected in case["expected"].items():
            where = f"{case['name']}: {key}"
            if expected is not None:
                np.testing.assert_allclose(found[key], expected, rtol=1e-6, atol=1e-10, err_msg=where)
            elif key == "reproductive_value" and case["expected"]["stable_stage"]:
                assert found[key][0] == 0 and next(filter(None, found[key])) == 1, where
            elif key in ("R0", "generation_time") and case["expected"]["R0"] is None and found["R0"]:
                # The source gives none wherever a stage never dies, even one that never breeds.
                net = lifetime_offspring(case)
                plain = {"R0": net, "generation_time": np.log(net) / np.log(case["expected"]["lambda"])}
                assert found[key] == pytest.approx(plain[key], rel=1e-6), where
            else:
                assert found[key] is None, where
                assert any(" undefined because " in note for note in found["notes"]), where


def test_the_command_prints_the_fixed_keys(tmp_path):
    path = tmp_path / "leslie.life"
    path.write_text("\n".join(line.strip() for line in LESLIE.splitlines()))
    found = command("analyse", str(path), "--json").json
    assert found.keys() >= FIXED_KEYS
    assert found == command("analyze", str(path), "--json").json == lifestage.load(path).analyse().to_dict()
    assert found["lambda"] == pytest.approx(1.5**0.5)
    assert (found["stages"], found["matrix"]) == (["young", "adult"], [[0, 3], [0.5, 0]])
    assert (found["R0"], found["generation_time"], found["damping_ratio"]) == pytest.approx((1.5, 2, 1))
    (zero,) = found["equilibria"]
    assert (zero["state"], zero["stable"]) == ({"young": 0, "adult": 0}, False)
    assert zero["formula"] == {"young": "0", "adult": "0"}
    assert found["notes"] == [
        "The life cycle is periodic: every loop in it takes a multiple of 2 steps. The structure goes round "
        "for ever and does not approach the stable one, and λ is the average growth.",
        "The list of equilibria is proved complete.",
        "Inertia is undefined because the life cycle is periodic, so its structure never settles.",
    ]


def test_results_are_read_only_and_show_titles_as_text():
    found = model('model "<b>Oats</b>"\nstage n = 1\nn -> n : 0.5').analyse(formulas=False)
    assert "&lt;b&gt;Oats" in found._repr_html_()
    with pytest.raises(ValueError, match="read-only"):
        found.matrix[0, 0] = 2


def test_times_come_in_steps_and_in_units():
    found = model(f"    step 2 weeks\n{LESLIE}").analyse(formulas=False).to_dict()
    assert found["time_unit"] == "week"
    assert found["generation_times"]["cohort"] == pytest.approx({"steps": 2, "time": 4})
    assert found["lambda_per_year"] == pytest.approx(1.5 ** (365.25 / 28))


def test_lifespan_and_net_reproductive_rate():
    found = lifestage.parse(
        matrix_text(np.array([[0.2, 0], [0.3, 0.5]]), np.array([[0, 2], [0, 1]]))
    ).analyse()
    assert (found.R0, found.life_expectancy[0], found.lifespan_variance[0]) == pytest.approx((3.5, 2, 2))
    assert found.R0_formula == "3.5"


def test_a_stage_that_never_dies_has_no_net_reproductive_rate():
    found = model(LESLIE.replace("adult -> dead", "adult -> adult : 1")).analyse(formulas=False).to_dict()
    assert (found["R0"], found["generation_time"], found["life_expectancy"]) == (None, None, [None, None])
    assert found["notes"][-1] == (
        "R0, the generation time, the cohort generation time and the life expectancy of any stage that leads "
        "there are undefined because individuals in 'adult' never die out (their survival is 1 or more)."
    )


def test_a_breeding_stage_out_of_reach_has_no_age_at_maturity():
    found = model(LESLIE.replace("young -> adult", "young -> young")).analyse(formulas=False)
    assert found.age_at_first_reproduction is None
    assert found.notes[-1] == (
        "The age at first reproduction is undefined because no breeding stage can be reached from 'young'."
    )


def test_tied_groups_have_a_slope_only_for_what_moves_them_alike():
    found = model("""
        stage x = 1
        stage y = 1
        parameter shared = 0.5
        parameter own = 1
        x -> x : shared * own
        y -> y : shared
    """).analyse(formulas=False)
    assert found.parameter_elasticity == {"shared": pytest.approx(1), "own": None}
    assert found.stable_stage is None


def test_a_population_that_neither_grows_nor_declines():
    found = model("stage n = 5\nn -> n : 1").analyse(formulas=False)
    assert [(each.stability, each.stable) for each in found.equilibria] == [("neutral", False)]
    assert not found.equilibria_complete


def test_five_hundred_ages_satisfy_the_euler_lotka_equation():
    found = model("""
        dimension age = 1..500
        stage n[age] = 1
        n[age] -> n[next age] : if age < 500 then 0.99 else 0
        n => n[1] : if age > 20 then 0.1 else 0
    """).analyse()
    ages = np.arange(21, 501)
    assert (0.1 * 0.99 ** (ages - 1) / found.lambda_**ages).sum() == pytest.approx(1, rel=1e-10)
    assert found.age_at_first_reproduction == pytest.approx(21)
    assert "… and 480 more" in repr(found)
