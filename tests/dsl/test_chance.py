import math

import numpy as np
import pytest
from pytest import approx
from support import codes, command, model, run

STILL = "stage n = 1\nn -> n : 1\n"
RUNS = 40_000


def within_chance(values, mean, sd):
    return abs(values.mean() - mean) < 4 * sd / math.sqrt(values.size) and values.std() == approx(
        sd, rel=0.04
    )


@pytest.mark.parametrize(
    ("draw", "mean", "sd"),
    [
        ("normal(3, 2)", 3, 2),
        ("lognormal(0, 0.5)", math.exp(0.125), math.sqrt((math.exp(0.25) - 1) * math.exp(0.25))),
        ("lognormal(mean = 10, sd = 3)", 10, 3),
        ("uniform(2, 5)", 3.5, 3 / math.sqrt(12)),
        ("uniform_integer(1, 5)", 3, math.sqrt(2)),
        ("beta(2, 6)", 0.25, math.sqrt(12 / 576)),
        ("beta(mean = 0.3, sd = 0.1)", 0.3, 0.1),
        ("gamma(4, 3)", 12, 6),
        ("gamma(mean = 5, sd = 2)", 5, 2),
    ],
)
def test_distributions_have_their_moments(draw, mean, sd):
    drawn = model(f"{STILL}random x ~ {draw}\noutput y = x")
    assert within_chance(drawn.run(1, replicates=RUNS, seed=1).values("y")[:, 1], mean, sd)
    assert drawn.run(1, chance=False).series["y"][1] == approx(mean)


def test_a_categorical_draw_and_its_mean():
    text = (
        STILL
        + "factor year = dry, wet, flood\nschedule year ~ categorical(wet: 30%, flood: 10%, dry: rest)\n"
    )
    drawn = model(
        text + "parameter f[year] = [0, 1, 5]\noutput y = f\noutput z = if year is dry then 10 else 0"
    )
    assert within_chance(drawn.run(1, replicates=RUNS, seed=1).values("y")[:, 1], 0.8, math.sqrt(2.8 - 0.64))
    held = drawn.run(1, chance=False).series
    assert (held["y"][1], held["z"][1]) == approx((0.8, 6))


def test_draws_each_run_hold_and_two_draws_are_independent():
    text = STILL + "random a ~ normal(0, 1) each run\nrandom b ~ normal(0, 1)\nrandom c ~ normal(0, 1)\n"
    result = model(text + "output held = a\noutput same = b - b\noutput apart = b - c").run(
        2, replicates=RUNS, seed=2
    )
    assert np.array_equal(result.values("held")[:, 0], result.values("held")[:, 2])
    assert not result.values("same")[:, 1].any()
    assert within_chance(result.values("apart")[:, 1:], 0, math.sqrt(2))


def test_random_rounding_keeps_the_mean():
    values = (
        model("stage n = 10\nn -> n : 0.23\nround n at random")
        .run(1, replicates=RUNS, seed=3)
        .values("n")[:, 1]
    )
    assert set(values) == {2, 3} and within_chance(values, 2.3, math.sqrt(0.21))


LINEAR = (
    "stage a = 20\nstage b = 5\na -> a : 0.3\na -> b : 0.5\nb -> b : 0.6\nb => a : 0.9\noutside => a : 1.5"
)


def test_demographic_chance_has_the_deterministic_mean():
    result = model(LINEAR).run(8, replicates=RUNS, seed=4, demographic=True)
    for name, expected in model(LINEAR).run(8).series.items():
        values = result.values(name)
        assert np.array_equal(values, values.round())
        assert np.all(np.abs(values.mean(axis=0) - expected) <= 4 * values.std(axis=0) / math.sqrt(RUNS))


def test_fates_are_multinomial_and_offspring_poisson():
    text = (
        "stage a = 50\nstage b\nstage c\nstage d\na -> b : 0.3\na -> c : rest\na => d : 2\nb -> dead\nc -> "
        "dead\nd -> dead"
    )
    result = model(text).run(1, replicates=RUNS, seed=5, demographic=True)
    b, c, d = (result.values(name)[:, 1] for name in "bcd")
    assert np.all(b + c == 50) and within_chance(b, 15, math.sqrt(10.5)) and within_chance(d, 100, 10)


def test_dying_out_is_a_result():
    text = (
        "stage n = 2\nn => n : 0.8 * n / n\nn -> dead\noutput per_head = n / n\nsummary gone = "
        "first_step(n < 1)"
    )
    result = model(text).run(100, replicates=200, seed=6, demographic=True).to_dict()
    assert result["series"]["n"][-1] == 0 and result["series"]["per_head"][-1] is None
    assert result["summaries"]["gone"]["defined"] == 200


NOISY = (
    "stage n = 100\nparameter s = 1\nparameter extra = 0\nrandom e ~ lognormal(0, 0.3)\nrandom other ~ "
    "normal(0, 1)\nn => n : s * e + extra\nn -> dead\nscenario half:\n  s = 0.5\n  extra = 0.0001 * other "
    "* other"
)


def test_a_seed_gives_the_same_numbers_and_scenarios_share_them():
    plain, again, half, other = (
        model(NOISY).run(3, replicates=50, seed=seed, scenarios=names).values("n")
        for seed, names in ((7, []), (7, []), (7, ["half"]), (8, []))
    )
    assert np.array_equal(plain, again) and not np.array_equal(plain, other)
    assert half[:, 3] == approx(plain[:, 3] / 8, rel=0.01)


def test_the_seed_that_was_used_is_printed(tmp_path):
    (file := tmp_path / "noisy.life").write_text(NOISY)
    first = command("run", file, "--json")
    assert f"--seed {first.json['seed']}" in first.err
    assert command("run", file, "--json", "--seed", first.json["seed"]).json == first.json


def test_replicates_give_mean_sd_and_quantiles():
    result = run(STILL + "random x ~ uniform(0, 1)\noutput y = x", replicates=RUNS, seed=9)
    assert result["sd"]["y"] == [None, approx(12**-0.5, rel=0.02)]
    assert {share: values[1] for share, values in result["quantiles"]["y"].items()} == approx(
        {"0.025": 0.025, "0.25": 0.25, "0.5": 0.5, "0.75": 0.75, "0.975": 0.975}, abs=0.01
    )


@pytest.mark.parametrize(
    "line",
    [
        "random x ~ normal(0, -1)",
        "random x ~ uniform(2, 1)",
        "random x ~ uniform_integer(0.5, 3)",
        "random x ~ beta(mean = 0.5, sd = 0.6)",
        "random x ~ normal(n, 1) each run",
        "random x ~ normal(0, 1) each tuesday",
        "factor x_ = a, b\nschedule x_ ~ categorical(a: 0.5, b: 0.6)\nlet x = x_ is a",
    ],
)
def test_unsound_draws(line):
    assert codes(f"{STILL}{line}\noutput y = x") == ["E405"]


def test_draws_over_a_landscape_are_uniform_and_independent():
    from scipy import stats

    text = "space squares 201 x 99\n" + STILL + "random u ~ uniform(0, 1) each cell and step\noutput y = u"
    result = model(text).run(2, seed=1, maps="all")
    first, second = (result.map("y", step).ravel() for step in (1, 2))
    assert 0 <= first.min() < first.max() < 1 and stats.kstest(first, "uniform").pvalue > 0.01
    for pair in ((first[1:], first[:-1]), (first, second)):
        assert abs(np.corrcoef(*pair)[0, 1]) < 4 / math.sqrt(first.size)
