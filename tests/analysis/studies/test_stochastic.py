import json
import math
import os
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pytest
from pytest import approx
from study_models import LUCKY, TWO_STAGES, refusal
from support import command, model

# Growth is 4 or 1/9 at the toss of a coin: a mean above 2, but λs = 2/3.
COIN = """
    factor weather = good, bad
    schedule weather ~ categorical(good: 50%, bad: 50%) each step
    parameter r[weather] = [4, 1/9]
    stage n = 100
    n -> dead
"""


def holds(found, log_lambda):
    """Within twice the 95% margin, which a right answer misses once in ten thousand."""
    low, high = found.interval
    return abs(found.log_lambda - log_lambda) < high - low < 0.03


@pytest.mark.skipif("LIFESTAGE_MATRICES" not in os.environ, reason="LIFESTAGE_MATRICES names no folder")
def test_hudsonia(tmp_path):
    case = json.loads(Path(os.environ["LIFESTAGE_MATRICES"], "hudsonia.json").read_text(encoding="utf-8"))
    years, matrices = list(case["matrices"]), np.array(list(case["matrices"].values()))
    lines = [f"factor kind = {', '.join(years)}"]
    lines += [f"schedule kind ~ categorical({', '.join(f'{year}: 25%' for year in years)}) each step"]
    lines += [line for stage in case["stages"] for line in (f"stage {stage} = 10", f"{stage} -> dead")]
    for i, j in np.argwhere(matrices.any(axis=0)):
        lines += [f"parameter a{i}{j}[kind] = {matrices[:, i, j].tolist()}"]
        lines += [f"{case['stages'][j]} => {case['stages'][i]} : a{i}{j}"]
    (path := tmp_path / "hudsonia.life").write_text("\n".join(lines), encoding="utf-8")
    found = command("analyse", path, "--stochastic", "--no-formulas", "--seed", 1, "--json").json
    growth = found["stochastic_growth"]
    assert growth["log_lambda"] == approx(-0.0366, abs=0.001)
    assert growth["interval"][0] < case["expected"]["long_run"]["log_lambda_s"] < growth["interval"][1]
    assert growth["interval"][1] - growth["interval"][0] < 0.001
    assert growth["lambda_of_means"] == found["lambda"] == approx(case["expected"]["lambda_mean_matrix"])


@pytest.mark.parametrize(
    "rest",
    [
        "n => n : r",
        "n => n : r / (1 + n)",
        "n => n : r * (1 - exp(-n)) / n",
        "n => n : r\n    outside => n : 50",
        "n => n : r\n    round n at random",
    ],
)
def test_growth_when_rare_is_the_mean_log(rest):
    found = model(f"{COIN}    {rest}").stochastic_growth(seed=1)
    assert holds(found, math.log(2 / 3))
    assert found.lambda_ == approx(math.exp(found.log_lambda))


def test_memory_that_scales_with_the_population():
    lagged = COIN + "    state before = 100\n    set before = n\n    n => n : r / (1 + before)\n"
    assert holds(model(lagged).stochastic_growth(seed=1), math.log(2 / 3))


@pytest.mark.parametrize("remembered", ["z", "z + n"])
def test_weather_that_is_remembered_keeps_its_size(remembered):
    found = model(f"""
        random z ~ normal(0, 1) each step
        state weather = 0
        state residue = 1
        set weather = 0.6 * weather + 0.8 * ({remembered})
        set residue = 0.9 * residue
        stage n = 1
        n => n : 0.3 * exp(weather^2 - residue)
        n -> dead
    """).stochastic_growth(seed=1)
    assert holds(found, math.log(0.3) + 1)


def test_dispersal_between_patches_with_their_own_luck_rescues_growth():
    found = model("""
        space patches north, south
        coupling mixing[patch -> patch] = 0.5
        random u ~ uniform(0, 1) each step and cell
        let r = if u < 0.5 then 4 else 0.1
        stage n = 1
        n => n : r via mixing
        n -> dead
    """).stochastic_growth(seed=1)
    assert holds(found, (math.log(4) + 2 * math.log(2.05) + math.log(0.1)) / 4)


def test_the_interval_covers_the_truth_about_nineteen_times_in_twenty():
    lucky = model(LUCKY)
    spans = [lucky.stochastic_growth(seed=seed, steps=12, replicates=5).interval for seed in range(100)]
    assert 88 <= sum(low < 0 < high for low, high in spans) <= 99


def test_without_chance_it_is_lambda():
    found = model(TWO_STAGES).stochastic_growth()
    assert (found.lambda_, found.interval, found.seed) == (approx(math.sqrt(1.5), rel=1e-14), None, None)


def test_a_year_that_kills_everything_leaves_no_log():
    found = model(COIN + "    n => n : r").stochastic_growth(set={"r[bad]": 0}, seed=1, steps=60)
    assert found.log_lambda is None
    assert found.notes == (
        "'stochastic_growth' is undefined because the whole population can be lost at a stroke, "
        "so that λs is 0 and has no log.",
    )


def test_a_run_that_has_not_settled_says_so():
    slow = LUCKY + "    stage m = 1\n    m => m : 1.02 * g * exp(spread * z)\n    m -> dead\n"
    found = model(slow).stochastic_growth(set={"spread": 0.001}, seed=1, steps=60)
    assert found.notes[-1].endswith("may not have settled on its long-run rate. Run more steps.")


def test_it_is_an_output_like_any_other():
    found = model(COIN + "    n => n : r").threshold("r[bad]", output="stochastic_growth", seed=1, steps=240)
    low, high = found.crossings[0].interval
    assert abs(found.value - 1 / 4) < high - low < 0.02


def test_the_risk_of_a_coin_toss_walk_by_counting_paths():
    found = model(COIN + "    n => n : r").extinction_risk(
        30, set={"r": [2, 0.5]}, steps=6, replicates=20000, seed=1
    )
    # The walk must get two halvings ahead: first at step 2, 4 or 6, by 1, 2 and 5 paths.
    assert found.risk == approx([0, 0, 1 / 4, 1 / 4, 3 / 8, 3 / 8, 29 / 64], abs=0.012)
    assert found.high[2] - found.low[2] == approx(2 * 1.96 * math.sqrt(3 / 16 / 20000), rel=0.02)
    assert found.median_step is None


def test_the_risk_after_one_step_of_lognormal_growth():
    found = model(LUCKY).extinction_risk(80, steps=1, replicates=20000, seed=1)
    assert found.risk[1] == approx(NormalDist(0, 0.2).cdf(math.log(0.8)), abs=0.008)
    assert (found.low[0], found.high[0]) == (0, approx(1.96**2 / 20000, rel=1e-3))


def test_the_risk_from_chance_among_individuals():
    few = model("stage n = 3\nn -> n : 0.5")
    found = few.extinction_risk(1, demographic=True, steps=4, replicates=20000, seed=1)
    assert found.risk == approx([(1 - 0.5**step) ** 3 for step in range(5)], abs=0.012)
    assert found.median_step == 3


def test_a_population_that_recovers_still_counts_as_lost():
    found = model(TWO_STAGES).extinction_risk(6, steps=3)
    assert found.risk.tolist() == [0, 1, 1, 1]
    assert (
        model(TWO_STAGES).extinction_risk(1, stages=["adult"]).notes[-1]
        == "The population starts below that level."
    )


def test_refusals():
    two = model(TWO_STAGES)
    assert refusal(two.extinction_risk, 5, stages=["adults"]) == (
        "E605: 'adults' is not a stage that lasts from one step to the next. Did you mean 'adult'?"
    )
    assert refusal(two.extinction_risk, 0).startswith("E605: The level of quasi-extinction must be above 0.")
    done = command("analyse", "phalaris", "--seed", 1)
    assert done.status == 2
    assert "Invalid value for --seed: it goes with --stochastic or --extinction" in done.err
