import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from spreadsheets import command, save_text

import lifestage
from lifestage.analysis.fitting.estimates import infer
from lifestage.analysis.fitting.least_squares import Problem, descend

WEED = """
stage seeds = 50 {1/m^2} "Seed bank"
parameter s = 0.4 in 0.1..0.9
parameter f = 3
parameter a = 0.01 {m^2} "Crowding"
parameter loss = 0
seeds -> seeds : s
seeds => seeds : (1 - loss) * f / (1 + a * seeds)
scenario mown:
    f = f / 4
"""


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def by_hand(s, f, a, seeds=50.0, steps=12):
    series = [seeds]
    for _ in range(steps):
        series.append(series[-1] * (s + f / (1 + a * series[-1])))
    return np.array(series)


def values(fit):
    return [estimate.value for estimate in fit.estimates.values()]


def fault(action):
    with pytest.raises(lifestage.ModelError) as caught:
        action()
    return caught.value.diagnostics[0]


def test_a_line_worked_by_hand():
    # Sxx = 10 and Sxy = 6, so b = 0.6 and a = 2.2. RSS = 2.4 of a total of 6, so s² = 0.8; t(3) = 3.182446.
    fit = lifestage.fit("y = a + b * x", {"x": [1, 2, 3, 4, 5], "y": [2, 4, 5, 4, 5]})
    a, b = fit.estimates.values()
    assert [a.value, b.value, fit.r_squared, fit.rmse] == pytest.approx([2.2, 0.6, 0.6, math.sqrt(0.48)])
    assert [a.standard_error, b.standard_error] == pytest.approx([math.sqrt(0.88), math.sqrt(0.08)])
    assert b.interval == pytest.approx(0.6 + np.array([-1, 1]) * 3.182446 * math.sqrt(0.08), abs=1e-6)


CURVES = {
    "hyperbolic(f, a, x)": (lambda x, f, a: f / (1 + a * x), np.linspace(1e4, 4e6, 25), [935, 3.4e-6], 20),
    "gompertz(k, r, m, x)": (
        lambda x, k, r, m: k * np.exp(-np.exp(-r * (x - m))),
        np.linspace(1, 92, 30),
        [24.69, 0.033, 25.48],
        0.7,
    ),
    "k / (1 + exp(-r * (x - m)))": (
        lambda x, k, r, m: k / (1 + np.exp(-r * (x - m))),
        np.linspace(800, 1500, 30),
        [1, 0.02, 1200],
        0.03,
    ),
}


@pytest.mark.parametrize("formula", CURVES)
def test_known_curves_are_recovered_with_no_start(formula):
    curve, x, truth, sd = CURVES[formula]
    exact = lifestage.fit(f"y = {formula}", {"x": x, "y": curve(x, *truth)})
    assert (values(exact), exact.notes) == (pytest.approx(truth, rel=1e-7), ())
    noisy = lifestage.fit(
        f"y ~ {formula}", {"x": x, "y": np.random.default_rng(1).normal(curve(x, *truth), sd)}
    )
    for estimate, true in zip(noisy.estimates.values(), truth, strict=True):
        assert abs(estimate.value - true) < 3 * estimate.standard_error < 0.3 * true


def coverage(predict, truth, observed_sets):
    """How many 95% intervals hold the truth, and the counts that chance allows 999 times in 1,000."""
    covered, free = np.zeros(len(truth), int), np.full(len(truth), np.inf)
    for observed in observed_sets:
        problem = Problem(predict, observed, -free, free)
        found = infer(problem, [descend(problem, 1.1 * np.array(truth), 200)], "abc"[: len(truth)])
        covered += [
            e.interval[0] <= t <= e.interval[1] for e, t in zip(found.estimates.values(), truth, strict=True)
        ]
    return covered, stats.binom.interval(0.999, len(observed_sets), 0.95)


@pytest.mark.parametrize("formula", CURVES)
def test_intervals_of_a_curve_cover_at_the_stated_rate(formula):
    curve, x, truth, sd = CURVES[formula]
    samples = np.random.default_rng(2).normal(curve(x, *truth), sd, (400, len(x)))
    covered, (low, high) = coverage(lambda sets: curve(x, *sets.T[:, :, None]), truth, samples)
    assert low <= min(covered) <= max(covered) <= high


def test_intervals_of_a_trajectory_cover_at_the_stated_rate():
    def predict(sets):
        return np.log([by_hand(0.4, f, a)[1:] for f, a in sets])

    samples = np.random.default_rng(3).normal(predict([[1.5, 0.002]]), 0.1, (400, 12))
    covered, (low, high) = coverage(predict, [1.5, 0.002], samples)
    assert low <= min(covered) <= max(covered) <= high


def test_a_model_gives_what_a_plain_loop_gives():
    from scipy.optimize import curve_fit

    counts = by_hand(0.4, 1.5, 0.002)[1:] * np.random.default_rng(4).lognormal(0, 0.1, 12)
    fit = lifestage.parse(WEED).fit({"step": range(1, 13), "seeds": counts}, ["f", "a"], scale="log")
    best, covariance = curve_fit(
        lambda _, f, a: np.log(by_hand(0.4, f, a)[1:]), None, np.log(counts), [1.5, 0.002]
    )
    assert values(fit) == pytest.approx(best, rel=1e-5)
    assert [e.standard_error for e in fit.estimates.values()] == pytest.approx(
        np.diag(covariance) ** 0.5, rel=1e-4
    )


def test_scenarios_build_on_the_estimate_and_the_lines_can_be_pasted():
    data = {
        "Year": [*range(2001, 2014)] * 2,
        "scenario": [""] * 13 + ["Mown"] * 13,
        "Seeds": [*by_hand(0.7, 2, 0.003, 20), *by_hand(0.7, 0.5, 0.003, 20)],
    }
    fit = lifestage.parse(WEED).fit(data, ["s", "f", "a", "seeds"])
    assert values(fit) == pytest.approx([0.7, 2, 0.003, 20], rel=1e-7)
    assert fit.lines[2:] == ('parameter a = 0.003 {m^2} "Crowding"', 'stage seeds = 20 {1/m^2} "Seed bank"')
    assert "2001 is taken for step 0" in fit.warnings[0]
    pasted = lifestage.parse("\n".join([*fit.lines, *WEED.splitlines()[5:]]))
    np.testing.assert_allclose(pasted.run(12).series["seeds"], data["Seeds"][:13])


def test_classes_are_matched_by_a_column():
    model = lifestage.parse(
        "dimension depth = top, deep\nstage n[depth] = [100, 50]\n"
        "parameter s[depth] = [0.5, 0.5]\nn[depth] -> n[depth] : s"
    )
    data = {
        "step": [1, 2, 1, 2, 3],
        "depth": ["top", "top", "deep", "deep", ""],
        "n": [20, 4, 45, 40.5, 37.25],
    }
    fit = model.fit(data, ["s"])
    assert values(fit) == pytest.approx([0.2, 0.9])
    assert (
        lifestage.parse("\n".join([model.text, *fit.lines])).run(3, scenarios=["fitted"]).series["n"][3]
        == 37.25
    )


def test_parameters_that_cannot_be_told_apart():
    counts = by_hand(0.4, 1.5, 0.002) * np.random.default_rng(5).lognormal(0, 0.02, 13)
    data = {"step": range(13), "seeds": counts}
    fit = lifestage.parse(WEED).fit(data, ["f", "loss", "a"], set={"loss": 0.3}, scale="log")
    assert [estimate.standard_error is None for estimate in fit.estimates.values()] == [True, True, False]
    assert fit.notes[0] == (
        "The data cannot tell f and loss apart: other combinations fit just as well as the one shown. "
        "Fix one at a known value, or observe something that separates them."
    )
    assert fit.degrees_of_freedom == 11
    idle = lifestage.parse(WEED).fit(data, ["s", "a"], set={"f": 0})
    assert any(note.startswith("The data say nothing about a") for note in idle.notes)


def test_survival_stops_at_its_limit():
    fit = lifestage.parse("stage n = 10\nparameter s = 0.5\nn -> n : s").fit(
        {"step": [1, 2, 3], "n": [11, 12, 14]}, "s"
    )
    assert (fit.estimates["s"].value, fit.estimates["s"].interval) == (pytest.approx(1), None)
    assert "s has stopped at the limit" in fit.notes[0]


def test_remarks_on_residuals():
    x, random = np.linspace(1, 50, 60), np.random.default_rng(6)
    fanning = {"x": x, "y": x**2 * random.lognormal(0, 0.2, 60)}
    assert any("scatter grows" in note for note in lifestage.fit("y = a * x^2", fanning).notes)
    assert lifestage.fit("y = a * x^2", fanning, scale="log").notes == ()
    bent = lifestage.fit("y = a + b * x", {"x": x, "y": x**2 + random.normal(0, 9, 60)})
    assert any("Neighbouring residuals are alike" in note for note in bent.notes)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y = a * densty", {}, "the data, row 1: No name on the right of the formula is a column."),
        ("y = a * expp(x)", {}, "There is no function 'expp' to fit with."),
        ("a * x", {}, "This is not a formula to fit."),
        ("y = a * x", {"scale": "log"}, "the data, cell B2: 0 has no log."),
        ("y = a + b * x + c * x^2", {}, "Estimating 3 values takes at least 4 observations, not 3."),
        ("y = a * log(x - 5)", {}, "The formula gives no number for some rows, whatever values are tried."),
        ("y = a * x", {"start": {"b": 1}}, "The formula has no 'b'."),
        ("z = a * x", {}, "the data, cell C3: This cell is blank, but the column 'z' needs a number here."),
    ],
)
def test_faults_in_a_formula_fit(formula, options, message):
    data = {"x": [1, 2, 3], "y": [0, 2, 3], "z": [1, None, 3]}
    assert fault(lambda: lifestage.fit(formula, data, **options)).message == message


def test_faults_in_a_model_fit():
    def message(data, estimate="f"):
        return fault(lambda: lifestage.parse(WEED).fit(data, estimate)).message

    counts = {"step": [1, 2, 3], "seeds": [1, 2, 3]}
    assert message(counts, "g") == "'g' is no parameter or stage, so it cannot be estimated."
    assert message({"seeds": [1, 2]}) == "the data, row 1: Nothing says when these were observed."
    assert "No column is named after" in message({"step": [1, 2], "count": [1, 2]})
    assert (
        message(counts | {"scenario": ["", "", "mow"]})
        == "the data, cell C4: The model has no scenario 'mow'."
    )
    assert (
        "always empty"
        in fault(lambda: lifestage.load("phalaris").fit({"step": [1], "plants": [1]}, "g")).message
    )
    pooled = {"step": [1, 1, 2], "treatment": ["a", "b", "a"], "seeds": [100, 90, 200]}
    assert "its rows are pooled" in lifestage.parse(WEED).fit(pooled, "f").warnings[0]
    early = {"year": [2001, 2002, 2003], "emerged": [1, 2, 3]}
    assert "--first-step 1" in fault(lambda: lifestage.load("phalaris").fit(early, "g")).mend


def test_the_fit_command(capsys):
    rows = [["Density", "Seeds"], *([x, 1454 / (1 + 0.06 * x)] for x in (1, 5, 20, 80, 300)), [9, "NA"]]
    save_text(Path("d.csv"), rows, ";", ",")
    arguments = ["fit", "seeds = hyperbolic(f, a, density)", "d.csv"]
    assert "--skip-missing" in command(capsys, *arguments)[2]
    status, out, error = command(
        capsys, *arguments, "--skip-missing", "--json", "--plot", "r.svg", "-o", "r.csv"
    )
    assert (status, error) == (0, "d.csv: Rows with a missing value are left out: 7.\n\n")
    assert json.loads(out)["lines"] == [
        "parameter f = 1454",
        "parameter a = 0.06",
        "function fitted_seeds(density) = hyperbolic(f, a, density)",
    ]
    assert "would write over the data" in command(capsys, *arguments, "-o", "d.csv")[2]
    assert "Observed − fitted" in Path("r.svg").read_text(encoding="utf-8")
    assert Path("r.csv").read_text().startswith("row,density,observed,fitted,residual\n2,1.0,")
    assert (
        command(capsys, *arguments, "--estimate", "f")[0]
        == command(capsys, "fit", "phalaris", "d.csv")[0]
        == 2
    )


def test_the_fit_command_on_a_model(capsys):
    Path("weed.life").write_text(WEED)
    save_text(Path("d.csv"), [["step", "Bank"], *enumerate(by_hand(0.4, 1.5, 0.002).tolist())])
    status, out, _ = command(
        capsys, "fit", "weed.life", "d.csv", "--estimate", "f,a", "--observed", "seeds=bank"
    )
    assert status == 0
    assert out.endswith('parameter f = 1.5\nparameter a = 0.002 {m^2} "Crowding"\n')
