import csv
import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from study_models import ALLEE, LUCKY, RICKER, TWO_STAGES, refusal, single
from support import command, model

import lifestage


def test_the_published_table_of_phalaris():
    outputs = ["lambda", "equilibrium(seeds)", "seeds", "slope"]
    found = lifestage.load("phalaris").sweep({"c": [0, 0.7, 0.8, 0.9]}, outputs=outputs).outputs
    assert found["lambda"] == approx([27.10544, 8.418632, 5.749088, 3.079544], abs=5e-6)
    assert found["equilibrium(seeds)"] == approx([4096.899, 3880.850, 3726.529, 3263.566], abs=5e-4)
    assert found["seeds"] == approx([4096.881, 3880.774, 3726.344, 3261.801], abs=5e-4)
    assert found["slope"] == approx([0.42304, 0.45347, 0.47520, 0.54040], abs=5e-6)


def test_a_grid_has_an_axis_for_each_parameter():
    found = model(TWO_STAGES).sweep({"s": [0.25, 1], "f": [1, 4, 9]}, outputs=["lambda"])
    assert found.outputs["lambda"].reshape(found.shape) == approx(np.array([[0.5, 1, 1.5], [1, 2, 3]]))


@pytest.mark.parametrize(
    ("given_values", "options", "expected"),
    [
        (None, {"points": 4}, [0.2, 0.4, 0.6, 0.8]),
        ("0..0.3 by 0.1", {}, [0, 0.1, 0.2, 0.3]),
        ("10%, 0.5,1e-3", {}, [0.1, 0.5, 0.001]),
        ("0.001..1", {"points": 4, "log_spacing": True}, [0.001, 0.01, 0.1, 1]),
    ],
)
def test_ways_to_give_values(given_values, options, expected):
    assert model(TWO_STAGES).sweep({"s": given_values}, **options).parameters["s"].tolist() == expected


@settings(max_examples=10)
@given(st.lists(st.tuples(st.floats(0.1, 3), st.floats(1, 500)), min_size=1, max_size=4))
def test_each_set_is_what_a_run_of_its_own_gives(pairs):
    ricker, (r, capacity) = model(RICKER), zip(*pairs, strict=True)
    found = ricker.sweep({"r": r, "K": capacity}, outputs=["n"], grid=False, steps=5)
    alone = [ricker.run(5, set={"r": a, "K": b}).series["n"][-1] for a, b in pairs]
    assert found.outputs["n"] == approx(alone, rel=1e-9)


def test_sets_share_their_luck_with_each_other_and_with_a_run():
    lucky = model(LUCKY)
    found = lucky.sweep({"g": [1, 2]}, outputs=["n", "sd(n)"], replicates=50, seed=3)
    alone = lucky.run(replicates=50, seed=3).values("n")[:, -1]
    assert found.outputs["n"] == approx([alone.mean(), alone.mean() * 2**10])
    assert found.outputs["sd(n)"][0] == found.sd["n"][0] == approx(alone.std(ddof=1))
    half = 2.009575 * alone.std(ddof=1) / math.sqrt(50)
    assert found.intervals["n"][0] == approx([alone.mean() - half, alone.mean() + half])


def test_elasticities_of_many_sets_against_a_plain_loop():
    lines = []
    for at in range(5):
        lines += [f"stage s{at} = 1", *(f"parameter {name}{at} = 0.3" for name in "pgf")]
        lines += [f"s{at} -> s{at} : p{at}", f"s{at} => s0 : f{at}"]
        lines += [f"s{at} -> s{at + 1} : g{at}"] * (at < 4)
    five = model("\n".join(lines))
    random = np.random.default_rng(0)
    values = {name: random.uniform(0.05, 0.5, 300) for name in five.parameters}
    found = five.sweep(values, outputs=["lambda", "elasticity(f2)"], grid=False, elasticities=True)
    for row in range(0, 300, 13):
        p, g, f = ([values[f"{name}{at}"][row] for at in range(5)] for name in "pgf")
        matrix = np.diag(p) + np.diag(g[:4], -1)
        matrix[0] += f
        roots, right = np.linalg.eig(matrix)
        top = roots.real.argmax()
        shares = np.outer(np.linalg.inv(right)[top], right[:, top]).real * matrix / roots[top].real
        assert found.outputs["lambda"][row] == approx(roots[top].real)
        assert found.elasticity[row] == approx(shares, abs=1e-9)
        assert found.outputs["elasticity(f2)"][row] == approx(shares[0, 2])


def test_the_elasticity_to_a_whole_table_adds_up_those_of_analyse():
    couch = lifestage.load("couch")
    found = couch.sweep({"sprouting[oct_nov]": [0.02, 0.01]}, outputs=["elasticity(buds_stay)"])
    own = couch.analyse(formulas=False).parameter_elasticity
    expected = sum(share for label, share in own.items() if label.startswith("buds_stay"))
    assert found.outputs["elasticity(buds_stay)"][0] == approx(expected)


def test_measures_of_the_life_cycle():
    found = model(TWO_STAGES).sweep({"f": [4, 8]}, outputs=["R0", "generation_time", "elasticity(s)"])
    assert np.array(list(found.outputs.values())) == approx(np.array([[2, 4], [2, 2], [0.5, 0.5]]))


def test_the_route_to_chaos():
    found = model(RICKER).sweep({"r": [1.5, 2.3, 2.6, 3]}, outputs=["slope"], bifurcation=True)
    assert found.outputs["slope"] == approx([-0.5, -1.3, -1.6, -2])
    assert [len(totals) for totals in found.long_run[:3]] == [1, 2, 4]
    assert len(found.long_run[3]) > 100
    # The two points of a Ricker 2-cycle add up to 2 K.
    assert sum(found.long_run[1]) == approx(200)
    assert [[(rest.total, rest.stable) for rest in own] for own in found.equilibria[:2]] == [
        [(0, False), (approx(100), True)],
        [(0, False), (approx(100), False)],
    ]


def test_a_deep_trough_is_not_extinction():
    found = model(RICKER).sweep({"r": [5.5, 6.5, 9]}, outputs=["equilibrium"])
    assert found.outputs["equilibrium"] == approx([100] * 3)
    assert found.notes[0].endswith(
        "The one given there is the largest with the same stages, which is unstable."
    )


def test_with_two_stable_states_the_start_decides():
    found = model(ALLEE).sweep({"first": [4, 6, 90]}, outputs=["equilibrium(n)"], equilibria=True)
    assert found.outputs["equilibrium(n)"] == approx([0, 20, 20])
    assert [(rest.total, rest.stable) for rest in found.equilibria[0]] == [
        (0, True),
        (approx(5), False),
        (approx(20), True),
    ]


def test_an_equilibrium_that_is_reached_very_slowly():
    found = single("r / (1 + n)", "r = 2").sweep({"r": [0.9999, 1, 1.0001]}, outputs=["equilibrium"])
    assert found.outputs["equilibrium"] == approx([0, 0, 1e-4], abs=1e-10)


def test_growth_without_bound_has_no_equilibrium():
    found = single("r", "r = 2").sweep({"r": [0.5, 1.001, 2]}, outputs=["equilibrium"])
    assert found.to_dict()["outputs"]["equilibrium"] == [0, None, None]


def test_each_step_of_a_rotation_and_an_output_at_equilibrium():
    rotation = model("""
        factor crop = wheat, fallow
        schedule crop = wheat, fallow
        parameter r[crop] = [8, 0.5]
        stage n = 1
        phase growing:
            output before = 10 * n
            n => n : r / (1 + n)
            n -> dead
    """)
    outputs = ["cycle(n, 1)", "cycle(n, 2)", "equilibrium(n)", "cycle(before, 1)", "cycle(before, 2)"]
    found = rotation.sweep({"r[wheat]": [8]}, outputs=outputs).outputs
    assert [found[name][0] for name in outputs] == approx([2, 1 / 3, 1 / 3, 10 / 3, 20])


def test_a_long_pause_is_not_an_equilibrium():
    waiting = model("""
        parameter r = 3
        stage n = 1
        state years = 0
        set years = min(years + 1, 300)
        n => n : (if years < 200 then 2 else r) / (1 + n)
        n -> dead
    """)
    assert waiting.sweep({"r": [5]}, outputs=["equilibrium"]).outputs["equilibrium"] == approx([4])


def test_the_equilibrium_of_one_patch():
    patches = model("""
        space patches north, south
        parameter r[patch] = [2, 4]
        stage n = 1
        n => n : r / (1 + n)
        n -> dead
    """)
    found = patches.sweep({"r[north]": [3]}, outputs=["equilibrium(n[north])", "equilibrium(n)", "lambda"])
    assert [values[0] for values in found.outputs.values()] == approx([2, 5, 4])


def test_values_take_the_place_of_a_scaled_one_and_say_so():
    halved = model(TWO_STAGES + "    scenario halved:\n        f = f / 2\n")
    found = halved.sweep({"f": [8]}, outputs=["lambda"], scenarios=["halved"])
    assert found.outputs["lambda"] == approx([2])
    assert found.notes == ("'f' is scaled here, but the values that are tried for it are used as they are.",)


def test_a_parameter_that_sets_the_pattern_in_time():
    seasonal = single("1 + swing * cos(pi * step)", "swing = 0")
    assert seasonal.sweep({"swing": [0, 0.6]}, outputs=["lambda"]).outputs["lambda"] == approx([1, 0.8])


def test_a_parameter_that_shapes_the_space():
    field = model("""
        parameter side = 2
        space squares side x side
        stage n = 3
        n -> n : 1
        output everyone = landscape_total(n)
    """)
    found = field.sweep({"side": [3, 2, 2.5]}, outputs=["everyone"], steps=1)
    assert found.to_dict()["outputs"]["everyone"] == [27, 12, None]


def test_values_that_make_a_rate_negative_are_left_undefined():
    found = single("(1 - a) * (1 - b)", "a = 0", "b = 0").sweep({"a": [0.5, 2, 3]}, steps=1)
    assert found.to_dict()["outputs"] == {"n": [0.5, None, None], "lambda": [0.5, None, None]}
    assert found.notes == (
        "Every output is undefined for 2 of 3 sets (the first is a = 2) because the rate from 'n' to 'n' is "
        "negative.",
    )


def test_a_run_that_fails_part_way_spoils_no_other():
    found = single("r * (1 - n / 10)", "r = 2").sweep({"r": [2, 4.5, 1.25]}, outputs=["n"], steps=200)
    assert found.to_dict()["outputs"]["n"] == [approx(5), None, approx(2)]
    assert found.notes[0].startswith(
        "'n' is undefined at r = 4.5 because the model stops with E302 on line 3"
    )


def test_a_share_above_one_is_worked_out_with_a_warning():
    found = model(TWO_STAGES).sweep({"s": [1, 3]}, outputs=["lambda"])
    assert found.notes == ("Take care at s = 3: the transitions out of 'young' add up to more than 1.",)


def test_a_mean_over_some_replicates_only_says_so():
    found = model(LUCKY).sweep({"g": [1]}, outputs=["first_step(n < 70)"], seed=1)
    assert "Its mean leaves those out, and so may be biased." in found.notes[0]


def test_a_run_is_made_long_enough_for_its_outputs():
    assert single("2", "x = 0").sweep({"x": [0]}, outputs=["n at step 30"]).outputs["n at step 30"] == [2**30]


def test_a_declared_output_hides_a_built_in_word():
    found = model(TWO_STAGES + "    output slope = 7\n").sweep({"s": [0.5]}, outputs=["slope"])
    assert found.outputs["slope"] == [7]


def test_workers_and_resuming_change_no_number(tmp_path):
    options = {"outputs": ["n", "stochastic_growth"], "replicates": 400}
    lucky = model(LUCKY)
    first = lucky.sweep({"g": "0.9..1.1"}, points=3, resume=tmp_path, **options)
    assert lucky.sweep({"g": "0.9..1.1"}, points=3, resume=tmp_path, **options).to_dict() == first.to_dict()
    shared = lucky.sweep({"g": "0.9..1.1"}, points=3, seed=first.seed, workers=2, **options)
    assert shared.to_dict() == first.to_dict()


@pytest.mark.parametrize(
    "study",
    [
        ["sweep", "--vary", "c=0..1", "--points", 3, "--bifurcation", "--elasticities"],
        ["compare", "--ltre"],
        ["threshold", "c", "--no-formulas"],
        ["sensitivity"],
        ["analyse", "--no-formulas", "--extinction", 10],
    ],
)
def test_every_study_saves_json_with_its_record_and_draws_itself(study, tmp_path):
    out, picture = tmp_path / "saved.json", tmp_path / "drawn.svg"
    options = ["--set", "a=0.05", "--out", out, "--plot", picture, "--json"]
    printed = command(study[0], "phalaris", *study[1:], *options).json
    saved = json.loads(out.read_text(encoding="utf-8"))
    assert saved.pop("text") == lifestage.load("phalaris").text
    assert saved == printed.get("extinction_risk", printed)
    assert saved["set"] == {"a": "0.05"}
    assert "<svg" in picture.read_text(encoding="utf-8")


def test_the_command_prints_and_saves_a_tidy_table(tmp_path):
    out = tmp_path / "sweep.csv"
    done = command("sweep", "phalaris", "--vary", "c=0,0.9", "--output", "seeds", "--output", "λ", "-o", out)
    assert done.out == (
        "2 parameter sets (15 steps)\n\n"
        "  c  seeds {1/m^2}        λ\n"
        "  0        4096.88  27.1054\n"
        "0.9         3261.8  3.07954\n"
    )
    rows = list(csv.DictReader(out.read_text(encoding="utf-8").splitlines()))
    assert [(row["c"], row["output"], round(float(row["value"])), row["unit"]) for row in rows] == [
        ("0.0", "seeds", 4097, "1/m^2"),
        ("0.0", "λ", 27, ""),
        ("0.9", "seeds", 3262, "1/m^2"),
        ("0.9", "λ", 3, ""),
    ]


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        (
            {"young": [1]},
            {},
            "E605: 'young' is not a parameter, so it cannot be varied. "
            "To vary where it starts, declare a parameter and write: stage young = that_parameter",
        ),
        ({"s": []}, {}, "E605: 's' needs a list of finite numbers. For example: [0.1, 0.5, 0.9]"),
        (
            {"s": "-2..-1"},
            {},
            "E605: None of these values can be used: the rate from 'young' to 'adult' is negative. "
            "Give other values.",
        ),
        (
            {"s": [0.1, 0.2], "f": [1, 2, 3]},
            {"grid": False},
            "E605: Values that go together must be equal in number, but s has 2, f has 3. "
            "Give each parameter as many values.",
        ),
        (
            {"s": "0..1 by 1e-9"},
            {},
            "E602: This is past the limit of 1,000,000 parameter sets. Use a larger step.",
        ),
        (
            {"s": [1]},
            {"outputs": ["log(lambda)"]},
            "E605: 'lambda' cannot be part of a formula. Ask for it as an output of its own.",
        ),
        (
            {"s": [1]},
            {"outputs": ["cycle(young)"]},
            "E605: This is not how 'cycle' is written. For example: cycle(seeds, 2)",
        ),
        (
            {"s": [1]},
            {"outputs": ["young at step 9"], "steps": 3},
            "E605: 'young at step 9' needs a run of 9 steps. Run more steps.",
        ),
    ],
)
def test_refusals(vary, options, message):
    assert refusal(model(TWO_STAGES).sweep, vary, **options) == message
