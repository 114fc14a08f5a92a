import json
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from spreadsheets import command, save_text

import lifestage


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_case_worked_by_hand(capsys):
    """Predicted 1, 2, 3, 4 and observed 3, 4, 8, 9: Sxx = 5, Sxy = 11, Syy = 26, so b = 2.2 and a = 0.5.

    RSS = 26 - 11²/5 = 1.8, so s² = 0.9. The differences 2, 2, 5, 5 give SSD = 58, of which bias is
    4 × 3.5² = 49 and slope 1.2² × 5 = 7.2. With two degrees of freedom, p = 1 - |t| / √(2 + t²).
    The distribution functions differ by 1/2 at most; 16 of the 70 orders of 4 + 4 stay within 1/4.
    """
    save_text(Path("d.csv"), [["Predicted", "Observed"], [1, 3], [2, 4], [3, 8], [4, 9]])
    found = json.loads(command(capsys, "validate", "d.csv", "--json")[1])

    def test(estimate, ideal, variance):
        t = (estimate - ideal) / math.sqrt(variance)
        p = 1 - abs(t) / math.sqrt(2 + t * t)
        return pytest.approx({"estimate": estimate, "standard_error": math.sqrt(variance), "t": t, "p": p})

    assert found["slope"] == test(2.2, 1, 0.9 / 5)
    assert found["intercept"] == test(0.5, 0, 0.9 * (1 / 4 + 2.5**2 / 5))
    assert [found["r_squared"], found["rmsd"]] == pytest.approx([24.2 / 26, math.sqrt(58 / 4)])
    assert found["theil"] == pytest.approx({"bias": 49 / 58, "slope": 7.2 / 58, "unexplained": 1.8 / 58})
    assert found["kolmogorov_smirnov"] == pytest.approx({"d": 0.5, "p": 54 / 70})
    assert found["residuals"] == [2, 2, 5, 5]


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), min_size=3, max_size=8))
def test_the_shares_add_up_and_nothing_is_nan(pairs):
    result = lifestage.validate(dict(zip(["obs", "pred"], zip(*pairs, strict=True), strict=True)))
    json.dumps(result.to_dict(), allow_nan=False)
    assert result.theil is None or sum(vars(result.theil).values()) == pytest.approx(1)
    assert (result.theil is None) == all(a == b for a, b in pairs)
    assert result.notes or None not in (result.r_squared, result.slope.p)
    assert "RMSD" in str(result)


def test_a_model_over_time():
    model = lifestage.parse("step year\nstage n = 10\nn -> n : 1\nn => n : 1")
    result = model.validate({"date": ["2001-06-10", "2002-06-01", "2004-06-20"], "n": [11, 19, 83]})
    assert (result.predicted.tolist(), result.residuals.tolist()) == ([10, 20, 80], [1, -1, 3])


def test_points_meet_their_own_cells(capsys):
    Path("m.life").write_text("space squares 4 x 3 spacing 10\nstage n = column + 10 * row\nn -> n : 0.5")
    save_text(Path("d.csv"), [["x", "y", "n"], [501, 98, 6], [529, 100, 7], [512, 121, 15], [520, 110, 12]])
    arguments = ["validate", "m.life", "d.csv", "--first-step", "1"]
    assert "cell A2: This point lies outside the space" in command(capsys, *arguments)[2]
    status, out, _ = command(
        capsys, *arguments, "--origin", "500", "100", "--json", "--plot", "v.svg", "-o", "v.csv"
    )
    assert (status, json.loads(out)["predicted"]) == (0, [5.5, 7, 16, 11.5])
    assert "(c) Observed − predicted" in Path("v.svg").read_text(encoding="utf-8")
    assert Path("v.csv").read_text().splitlines()[:2] == [
        "row,step,name,x,y,observed,predicted,residual",
        "2,1,n,501.0,98.0,6.0,5.5,0.5",
    ]


def test_chance_is_averaged_and_seeded():
    model = lifestage.parse("space line 3\nrandom r ~ uniform(0, 1) each cell\nstage n = column\nn -> n : r")
    data = {"step": [1, 1, 1], "x": [0, 1, 2], "n": [1, 2, 2]}
    first, again = (model.validate(data, replicates=200, seed=1) for _ in range(2))
    np.testing.assert_array_equal(first.predicted, again.predicted)
    np.testing.assert_allclose(first.predicted, [0.5, 1, 1.5], rtol=3 / math.sqrt(3 * 200))
    assert any("mean of 200 runs, with --seed 1" in note for note in first.notes)


def test_patches_and_units():
    model = lifestage.parse("space patches north, south\nstage n[patch] = [8, 2] {1/m^2}\nn -> n : 0.5")
    result = model.validate({"step": [1, 1, 2], "patch": ["South", "north", ""], "n (1/ha)": [1e4, 4e4, 1e4]})
    assert (result.observed.tolist(), result.predicted.tolist()) == ([1, 4, 1], [1, 4, 1.25])


def test_two_quantities_do_not_share_a_regression():
    data = {"step": [1, 2, 3], "seeds": [1, 2, 3], "emerged": [1, 2, 3]}
    with pytest.raises(lifestage.ModelError, match="one at a time, as in --observed seeds"):
        lifestage.load("phalaris").validate(data)
    assert lifestage.load("phalaris").validate(data, observed="emerged").predicted[0] == 18
