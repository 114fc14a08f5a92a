"""Natural ways of writing that could give a wrong number in silence. Each is right, refused or warned of."""

import pytest
from pytest import approx
from support import codes, last, model, run

SEXES = "dimension sex = f, m\nstage a[sex] = 100\nparameter ratio[sex] = [0.6, 0.4]\na -> dead\n"
STILL = "stage n = 100\nn -> n : 1\n"
MONEY = STILL + (
    "parameter y = 5000 {kg/ha}\nparameter price = 200 {EUR/t}\nparameter loss = 0.1\nlet Y = y * (1 - "
    "loss)\n"
)
MIXED = "stage p = 5000 {1/ha}\nparameter K = 1 {1/m^2}\n"
AGES = "dimension age = 1..4\nstage n[age] = [1, 2, 4, 8]\n"
LOCI = "locus r = a, A\nlocus q = b, B\n"


@pytest.mark.parametrize(
    ("text", "name", "value"),
    [
        (SEXES + "a[f] => a[to sex] : 2 * ratio[to sex]", "a[m]", 80),
        (SEXES + "a => a[to sex] : ratio[from sex]", "a[m]", 100),
        (
            "dimension t = 1..3\nstage n = 1\nparameter w[t] = t\nphase for each t:\n  n => n : w / "
            "sum(w)\n  n -> n : 1",
            "n",
            7 / 3,
        ),
        (MONEY + "output o {EUR/ha} = Y * price - 100", "o", 800),
        (MONEY + "output o = Y * price", "o", 900),
        (MONEY + "output o = Y * price > 2000", "o", 0),
        (MIXED + "p -> p : 1\noutput o = 100 * p / K", "o", 50),
        (
            "step year\nstage n = 1\nparameter m = 0.6 {1/years}\nn -> n : (1 - m) * exp(-m) / exp(-0.6)",
            "n",
            0.4,
        ),
        ("step week\nstage n = 1\nparameter f = 2 {1/day}\nn => n : f * 1 {week}\nn -> dead", "n", 14),
        (STILL + "let h = 1 {m}, 50 {cm}\noutput o {cm} = h", "o", 100),
        (STILL + "output o {1/m^2} = 2 {million seeds/ha} + 1 {seeds/square metre}", "o", 201),
        (AGES + "n -> n : 1\noutput o = sum(n[age - 1] where age > 1)", "o", 7),
        (AGES + "n -> n : 1\noutput o = sum(n[i] * n[j] where i < j)", "o", 70),
        (AGES + "n -> n : 1\noutput o = sum(n[2..3] + 2 * n[2..3])", "o", 18),
        ("stage n\nstage m = 1\nparameter a = 0\nn -> m : a / a\nm -> m : 1\nm => n : 0", "m", 1),
        (
            STILL
            + "random x ~ gamma(mean = 3, sd = 0)\nrandom z ~ beta(mean = 0.5, sd = 0)\noutput o = x + z",
            "o",
            3.5,
        ),
    ],
)
def test_right(text, name, value):
    assert last(text)[name] == approx(value)


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (SEXES + "a[f] => a[to sex] : 2 * ratio", "E402"),
        ("factor c = u, v\nparameter f[c] = [1, 2]\nstage n = 1\nn -> n : 1 / sum(f)", "E402"),
        ("step week\nstage n = 1\nparameter f = 2 {1/day}\nn => n : f\nn -> dead", "E501"),
        ("step month\nstage n = 1\nparameter k = 1\nparameter m = 0.6 {1/year}\nn -> n : k * m", "W501"),
        (MIXED + "parameter b = 2\np -> p : K^b / (K^b + p^b)", "W501"),
        (MIXED + "stage q = 1 {1/m^2}\nq -> q : 1\np -> p : 1 / (1 + (0.1 * p + 0.5 * q)) * K / K", "W501"),
        ("dimension d = a, b\nstage s[d] = [1 {1/m^2}, 5000 {1/ha}]\ns -> s : 1", "E501"),
        ("parameter K = 1 {1/m^2}\nparameter a = 1 {ha}\nstage s = K\ns -> s : 1 / (1 + a * s)", "W501"),
        (STILL + "output o = 2 {ton/ha}", "E502"),
        (STILL + "output o = 0·5", "E104"),
        (STILL + "output o = 0.2–0.4", "W108"),
        (AGES + "n -> n : 1\noutput o = sum(n[3..4] + n[2..4])", "E402"),
        (AGES + "n -> n[next age] : 0.5\nn[4] -> dead", "W308"),
        (AGES + "let g[age] = 0.1, 0.2, 0.3, 0.4\nn -> n : g", "E402"),
        (STILL + "remove 20% from n", "E204"),
        (STILL + "summary all = sum(n)", "E402"),
        ("factor sex = f, m\nstage n[sex] = [10, 30]\nn -> n : 1", "W308"),
        (LOCI + "stage p[r, q] = 100 * hardy_weinberg(A: 0.1)\np -> p : 1", "W310"),
        (
            LOCI
            + (
                "stage y[r] = 1\nstage o[r] = 1\ny => y : 1 inheriting r\no => y : 1 inheriting r\ny -> o "
                ": 1\no -> dead"
            ),
            "W310",
        ),
        (
            "stage s = 1\nstage p\nlet loss = p / (1 + p)\noutput y = 1 - loss\nphase a:\n  s -> p : "
            "1\nphase b:\n  p -> s : 1",
            "W307",
        ),
        ("stage n = 1\nparameter a = 0\nn -> n : a / a", "W305"),
    ],
)
def test_refused_or_warned_of(text, code):
    assert set(codes(text)) == {code}


def test_a_change_keeps_the_unit_and_the_other_classes():
    text = (
        "dimension c = w, l\nstage n[c] = 7\nn -> n : 1\nparameter y[c] = [5 {t/ha}, 1 {t/ha}]\noutput o "
        "{kg/ha} = y"
    )
    after = last(text, set={"y[w]": 3, "n": {"w": 1}})
    assert (after["o"], after["n"]) == (4000, 8)


def test_a_change_from_some_step_reaches_derived_parameters_and_leaves_the_start():
    text = "parameter a = 1\nparameter b = 2 * a\nstage n = a\nn => n : b\nn -> dead"
    assert run(text, 2, set={"a": "2 from step 2"})["series"]["n"] == [1, 2, 8]


def test_two_random_roundings_that_are_written_alike_are_independent():
    text = (
        "stage a\nstage b\nfunction r(x) = round_at_random(x)\noutside => a : r(0.5)\noutside => b : "
        "r(0.5)\na -> dead\nb -> dead\noutput d = a - b"
    )
    assert model(text).run(1, replicates=4000, seed=1).values("d")[:, 1].std() == approx(0.5**0.5, rel=0.05)


def test_a_landscape_mean_of_a_share_with_empty_cells_is_undefined():
    text = "space line 3\nstage n = if at_centre then 4 else 0\nn -> n : 1\noutput o = landscape_mean(n / n)"
    assert run(text)["series"]["o"] == [None, None]


BROODS = """
dimension generation = first, second
stage pupae = 1
stage larvae
factor control = none, spray
parameter kill[control] = [0, 0.5]
{outside}
phase for each generation:
    pupae => larvae : 10
    pupae -> dead
phase for each generation:
    {inside}
    output brood = larvae
    larvae -> pupae : 1 - kill
"""
RULE = "schedule control = if larvae > 20 then spray else none"


def test_repeated_phases_take_their_turns_together_and_a_rule_in_one_is_decided_for_each():
    after = last(BROODS.format(outside="", inside=RULE))
    assert (after["brood[first]"], after["brood[second]"], after["pupae"]) == (10, 100, 50)
    assert codes(BROODS.format(outside="", inside=RULE)) == []
    assert codes(BROODS.format(outside=RULE, inside="")) == ["W311"]


def test_a_range_that_ends_at_the_summed_dimension_is_pointed_to_the_running_sum():
    text = """
        dimension day = 1..4
        parameter w[day] = 1
        stage n
        phase for each day:
            outside => n : {rate}
            n -> n : 1
    """
    assert codes(text.format(rate="sum(w[1..day])")) == ["W308"]
    assert codes(text.format(rate="running_sum(w over day)")) == []
    assert last(text.format(rate="running_sum(w over day)"))["n"] == 1 + 2 + 3 + 4


def test_a_cohort_that_is_filled_after_its_turn_is_not_lost():
    text = """
        dimension t = 1..2
        stage b = 8
        stage n[t]
        phase fill for each t:
            b -> n[1] : 0.5
            b -> b : rest
        phase empty for each t:
            n -> dead
    """
    assert last(text)["n"] == 2


def test_a_stage_keeps_its_unit_when_its_start_holds_another():
    text = (
        "space squares 2 x 2 spacing 10 {m}\nstage s = if distance_from(1, 1) < 500 {m} then 200 else 0 "
        "{1/m^2}\ns -> s : 1"
    )
    assert last(text + "\noutput all = landscape_total(s)")["all"] == approx(80_000)


def test_a_quota_by_weight():
    text = AGES + (
        "parameter w[age] = [0, 500, 250, 250] {kg}\nparameter quota = 1 {t}\nn -> n : 1\noutput mass "
        "= sum(n * w)\n"
    )
    result = run(text + "remove quota from n[2..4] weighing w as landed", 5)
    assert result["series"]["mass"] == approx([4000, 3000, 2000, 1000, 0, 0], abs=1e-9)
    assert result["series"]["landed"][1:] == approx([1, 1, 1, 1, 0]) and result["classes"]["n[1]"][-1] == 1
    assert codes(text + "remove quota from n as landed") == ["E501"]


def test_a_rate_per_head_from_outside_is_warned_of():
    assert codes(STILL + "outside => n : beverton_holt(2, 10, n)") == ["W311"]


def test_a_landscape_statistic_of_a_constant_is_that_constant():
    assert last("space line 3\nstage n = 4\nparameter p = 0.5\nn -> n : landscape_max(p)")["n"] == 2
