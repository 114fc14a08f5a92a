import numpy as np
import pytest
from pytest import approx
from support import codes, last, run

SOIL = """
dimension depth = top, deep
dimension sex = f, m
stage seeds[depth, sex] = [[1, 2], [30, 40]]
parameter g[depth] = [0.5, 0.1]
"""
STILL = SOIL + "seeds -> seeds : 1\n"
MOVES = {
    "rows are targets": (
        "| | from top | from deep |\n|---|---|---|\n| to top | 0.2 | 0.3 |\n| to deep | 0.8 | 0.7 |"
    ),
    "rows are sources": (
        "| from \\ to | to deep | to top |\n| from top | 0.8 | 0.2 |\n| from deep | 0.7 | 0.3 |"
    ),
}


@pytest.mark.parametrize("table", MOVES.values(), ids=MOVES)
@pytest.mark.parametrize(
    "arrow", ["seeds[d] -> seeds[e] : plough[d -> e]", "seeds[from depth] -> seeds[to depth] : plough"]
)
def test_a_labelled_table_is_read_the_way_it_says(table, arrow):
    after = last(f"{SOIL}parameter plough[depth -> depth]:\n{table}\n{arrow}")
    expected = np.array([[0.2, 0.3], [0.8, 0.7]]) @ [[1, 2], [30, 40]]
    assert [after[f"seeds[{depth}, {sex}]"] for depth in ("top", "deep") for sex in "fm"] == approx(
        expected.ravel()
    )


def test_an_arrow_adds_over_what_its_target_lacks_and_keeps_what_it_shares():
    after = last(SOIL + "stage plants[sex]\nseeds -> plants : g\nplants -> dead")
    assert (after["plants[f]"], after["plants[m]"]) == approx((3.5, 5))


def test_an_arrow_from_one_class_leaves_the_others_waiting():
    after = last(SOIL + "phase ants:\n  seeds[top] -> seeds[top] : 0\nphase all:\n  seeds -> seeds : 1")
    assert after["seeds"] == 70


@pytest.mark.parametrize("target", ["next age", "min(age + 1, 3)"])
def test_ageing_keeps_the_last_class(target):
    after = last(f"dimension age = 1..3\nstage n[age] = [1, 10, 100]\nn[age] -> n[{target}] : 0.5")
    assert [after[f"n[{age}]"] for age in (1, 2, 3)] == [0, 0.5, 55]


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("sum(seeds)", 73),
        ("sum(seeds[top])", 3),
        ("seeds[m, deep]", 40),
        ("sum(g * seeds)", 8.5),
        ("sum(seeds[top, deep, f])", 31),
        ("sum(seeds where sex is m)", 42),
        ("mean(g)", 0.3),
        ("max(seeds)", 40),
        ("sum(seeds[top..deep, sex = m])", 42),
        ("sum(seeds[f] over depth)", 31),
        ("sum(g[j] * seeds[j, f])", 3.5),
        ("sum(seeds where seeds > 5)", 70),
        ("mean(seeds where depth is not top)", 35),
        ("sum(max(seeds over sex))", 42),
    ],
)
def test_sums_and_selections(formula, value):
    assert last(f"{STILL}output y = {formula}")["y"] == approx(value)


def test_a_dimension_named_in_a_sum_stays_at_its_level():
    after = last(SOIL + "seeds -> seeds : 1 / sum(seeds[depth])\noutput share[depth] = g / sum(g)")
    assert (after["seeds[top, f]"], after["seeds[deep, m]"], after["share[top]"]) == approx(
        (1 / 3, 4 / 7, 5 / 6)
    )


def test_a_formula_takes_the_dimensions_of_what_it_reads():
    assert last(SOIL + "let stay = 1 - g\nseeds -> seeds : stay")["seeds"] == approx(64.5)


def test_a_repeated_phase_multiplies_its_matrices_in_order():
    text = """
        dimension season = wet, dry
        stage a = 1
        stage b
        parameters[season]:
            |                       | wet | dry |
            | grow in 0..1 "Growth" | 0.5 | 0.1 |
            | breed                 | 2   | 7   |
        phase for each season:
            output seen = b
            a -> b : grow
            a -> a : rest / (1 + sum(seen[wet]))
            b => a : breed
            b -> dead
    """
    assert last(text) == approx({"a": 0.45 + 3.5, "b": 0.05, "seen": 0.5, "seen[wet]": 0, "seen[dry]": 0.5})


def test_scenarios_change_single_levels():
    text = STILL + (
        "output y[depth] = g\nscenario s:\n  g[deep] = g * 3\n  seeds[top, f] = 100\nscenario t:\n  g "
        "= [top: 0]"
    )
    after = last(text, scenarios=["s", "t"])
    assert (after["y[top]"], after["y[deep]"], after["seeds"]) == approx((0, 0.3, 172))
    assert last(text, set={"g": [0.2, 0.4], "g[top]": 0.25})["y"] == approx(0.65)


def test_a_daily_series_its_running_sum_and_the_day_it_passes_a_level():
    text = """
        dimension day = 1..10
        stage n = 1
        n -> n : 1
        let warmth[day] = 2 * day
        let total_[day] = running_sum(warmth)
        let before[day] = if day > 1 then total_[day - 1] else 0
        output on_day = total_[step + 2]
        output passes = first(day where total_ > 20)
        output never = first(day where total_ > 999, otherwise = 0)
        output lagged = before[4]
    """
    series = run(text, 2)["series"]
    assert series["on_day"] == [6, 12, 20]
    assert (series["passes"][1], series["never"][1], series["lagged"][1]) == (5, 0, 12)


@pytest.mark.parametrize(
    ("lines", "code"),
    [
        ("seeds -> seeds : 1 / (1 + seeds)", "E402"),
        ("seeds -> seeds : 1 / sum(seeds[depth, sex])", "E402"),
        ("let crowding = 1 + seeds\nseeds -> seeds : 1 / crowding", "E402"),
        ("parameter w[sex] = [1, 2]\nseeds -> seeds : 1 / sum(g * w)", "E402"),
        ("seeds[tpo] -> seeds : 1", "E201"),
        ("seeds[t] -> seeds : 1", "E401"),
        ("seeds[top] -> dead", "E301"),
        ("seeds[f] => seeds : 1\nseeds -> dead", "E402"),
        ("seeds => seeds : 1\nseeds -> seeds[next depth] : 1", "W308"),
        ("seeds[f] => seeds[sex] : 1\nseeds -> dead", "E402"),
        ("stage p = 1\np -> seeds : 1\nseeds -> dead", "E401"),
        ("parameter h[depth] = [1, 2, 3]\nseeds -> seeds : h", "E403"),
        ("parameter h[depth] = [top: 1]\nseeds -> seeds : h", "E403"),
        ("parameter h[depth] = [top: 1, top: 0]\nseeds -> seeds : h", "E403"),
        ("parameter h[depth -> depth] = [[1, 0], [0, 1]]\nseeds -> seeds : h", "E403"),
        ("parameter h[depth -> depth]:\n| | top | deep |\n| top | 1 | 0 |\nseeds -> seeds : h", "E402"),
        ("parameter h[depth]:\n| | top | deep |\n| h | 1 |\nseeds -> seeds : h", "E111"),
        ("seeds -> seeds : g[sex]", "E401"),
        ("seeds -> seeds : g[f]", "E401"),
        ("seeds -> seeds : depth", "E204"),
    ],
)
def test_what_could_be_misread_is_refused(lines, code):
    assert code in codes(SOIL + lines)


def test_the_tidy_table_has_the_dimensions_as_columns():
    from support import model

    columns, rows = model(STILL + "output all = sum(seeds)").run(1).table()
    assert columns == ["step", "name", "depth", "sex", "value", "unit"]
    assert rows[2] == [0, "seeds", "deep", "f", 30, None] and rows[4] == [0, "all", None, None, 73, None]
