"""Plots show the numbers of their results, at the size asked for, in the same bytes each time."""

import io
import json
import re
import subprocess
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from outside_tools import ODD, ODD_MODEL, tool
from PIL import Image

import lifestage
from lifestage.cli.main import main
from lifestage.figures.plots.canvas import own_settings
from lifestage.figures.plots.captions import unit_text
from lifestage.figures.plots.lines import Curve, Panel, line_panels
from lifestage.notation.numbers import figure_text

PHALARIS = lifestage.load("phalaris")


def texts(plot):
    return ["".join(text.itertext()) for text in ElementTree.fromstring(plot.svg()).iterfind(".//{*}text")]


def assert_all_inside(plot):
    with own_settings():
        drawn, page = plot.get_tightbbox(), plot.bbox_inches.padded(0.005)
    assert page.contains(*drawn.min) and page.contains(*drawn.max)


def test_numbers_and_units():
    values = [0.0, -0.5, 1234.6, 12345.0, 1234567.0, 2.5e-7, 999.9]
    assert list(map(figure_text, values)) == ["0", "−0.5", "1235", "12,345", "1.23×10⁶", "2.5×10⁻⁷", "1000"]
    assert [unit_text(unit) for unit in ("1/m^2", "EUR/ha", None)] == ["m⁻²", "EUR\u00a0ha⁻¹", ""]


def test_a_run_has_its_series_against_time_in_the_models_unit():
    plot = lifestage.plot(lifestage.parse('step 2 weeks\nstage n = 8 {1/m^2} "Larvae"\nn -> n : 0.5').run(3))
    (axes,) = plot.axes
    assert axes.lines[0].get_xydata().tolist() == [[0, 8], [2, 4], [4, 2], [6, 1]]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Time (weeks)", "Larvae (m⁻²)")


def test_a_band_holds_95_per_cent_of_the_replicates():
    result = lifestage.parse("stage n = 1\nrandom s ~ uniform(0, 1)\nn -> n : s").run(
        1, replicates=4000, seed=1
    )
    plot = lifestage.plot(result)
    corners = plot.axes[0].collections[0].get_paths()[0].vertices
    ends = corners[corners[:, 0] == 1, 1]
    assert (ends.min(), ends.max()) == pytest.approx((0.025, 0.975), abs=0.01)
    assert "95% of 4,000 replicates" in texts(plot)


def test_a_log_scale_leaves_out_zeros_and_says_so():
    plot = lifestage.plot(lifestage.load("couch").run(2), names=["seeds"], log=True)
    assert plot.axes[0].get_yscale() == "log"
    assert np.isnan(plot.axes[0].lines[0].get_ydata()[0])
    assert "Zeros are not shown on the log scale." in texts(plot)


@pytest.mark.parametrize(
    "y", [[0, 0, 0], [np.nan] * 3, [-1, 0, 1], [1e-300, 1, 1e300], [5, 5, 5], [np.inf, 1, 2]]
)
def test_awkward_numbers_are_drawn_without_a_warning(y, recwarn):
    assert_all_inside(line_panels([Panel("y", [Curve("", [0, 1, 2], y)])], "x", log=True))
    assert not recwarn.list


def test_scenarios_differ_by_more_than_colour_and_the_journal_style_has_none():
    plot = PHALARIS.plot("scenarios", names=["seeds"], style="journal", dpi=60)
    ends = [line.get_ydata()[-1] for line in plot.axes[0].lines]
    assert ends == pytest.approx([4096.881, 3880.774, 3726.344, 3261.801])
    assert len(set(re.findall("stroke-dasharray: ([^;]*)", plot.svg()))) == 3
    pixels = np.asarray(Image.open(io.BytesIO(plot.png())).convert("RGB"))
    assert (pixels == pixels[..., :1]).all()


def test_a_tornado_is_widest_at_the_top_and_reaches_each_end():
    study = PHALARIS.sensitivity(outputs=["seeds"])
    (axes,) = lifestage.plot(study).axes
    assert [label.get_text().split(",")[-1].split()[0] for label in axes.get_yticklabels()] == [
        "p",
        "f0",
        "s",
        "m",
        "g",
    ]
    low, high = (bars[0].get_x() + bars[0].get_width() for bars in axes.containers)
    assert (low, high) == pytest.approx([PHALARIS.run(set={"p": p}).series["seeds"][-1] for p in (0.4, 0.92)])


def test_a_heat_map_runs_from_the_column_to_the_row():
    model = lifestage.parse("stage x = 1\nstage y\nx -> y : 0.5\ny -> y : 0.5\ny => x : 1")
    axes = model.plot("sensitivity").axes[0]
    # λ = 1, with w = (1, 1) and v = (1, 2), so the sensitivities are v w / 3.
    assert {text.get_position(): text.get_text() for text in axes.texts} == {
        (1, 0): "0.333",
        (0, 1): "0.667",
        (1, 1): "0.667",
    }
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("From", "To")


def test_a_cobweb_follows_the_map():
    curve, _, path, stable, unstable = lifestage.load("ricker").plot("cobweb", steps=2).axes[0].lines
    x = curve.get_xdata()
    assert curve.get_ydata() == pytest.approx(x * np.exp(1.5 * (1 - x / 100)))
    assert path.get_xydata()[:3].ravel() == pytest.approx([10, 0, 10, 38.574255, 38.574255, 38.574255])
    assert [*stable.get_xdata(), *unstable.get_xdata()] == pytest.approx([100, 0])


def test_a_bifurcation_diagram_is_dashed_where_the_equilibrium_is_unstable():
    sweep = lifestage.load("ricker").sweep({"r": [1.7, 1.9, 2.1, 2.3]}, bifurcation=True)
    (axes,) = lifestage.plot(sweep).axes
    at_capacity = [line for line in axes.lines if len(line.get_xdata()) and line.get_ydata()[0] > 99]
    assert {line.get_linestyle(): list(line.get_xdata()) for line in at_capacity} == {
        "-": [1.7, 1.9],
        "--": [2.1, 2.3],
    }
    assert list(axes.collections[0].get_offsets()[:, 0]) == [1.7, 1.9, 2.1, 2.1, 2.3, 2.3]


def test_a_surface_traces_where_lambda_is_one():
    plot = lifestage.plot(PHALARIS.sweep({"c": "0.9..1", "m": "0.3..0.7"}, outputs=["lambda"], points=7))
    c, m = plot.axes[0].collections[-1].get_paths()[0].vertices.T
    assert 0.82 * (1 - m) + 0.18 * 0.3 * 0.34 * 1454 * (1 - c) == pytest.approx(1)


EVERY_KIND = {
    "comparison": lambda: lifestage.plot(PHALARIS.compare()),
    "responses": lambda: lifestage.plot(PHALARIS.sweep({"c": "0..1", "m": [0.3, 0.7]}), log=True),
    "threshold": lambda: lifestage.plot(PHALARIS.threshold("c", formulas=False)),
    "morris": lambda: lifestage.plot(PHALARIS.sensitivity(method="morris", samples=4, seed=1)),
    "risk": lambda: lifestage.plot(
        lifestage.load("leslie").extinction_risk(5, demographic=True, replicates=20, seed=1)
    ),
    "runs": lambda: lifestage.plot({"_one": PHALARIS.run(3), "two": PHALARIS.run(5)}, width=60),
    "structure": lambda: lifestage.load("couch").plot("structure", log=True),
    "parameters": lambda: lifestage.load("couch").plot("parameters"),
    "elasticity": lambda: lifestage.load("two_loci").plot("elasticity", style="journal"),
}


@pytest.mark.parametrize("kind", EVERY_KIND)
def test_every_plot_has_labelled_axes_and_stays_on_its_sheet(kind):
    plot = EVERY_KIND[kind]()
    assert plot.axes[-1].get_xlabel()
    assert_all_inside(plot)


def test_files_have_the_width_asked_for_and_are_the_same_each_time(tmp_path):
    first = lifestage.plot(PHALARIS.run(3), width=127, dpi=100)
    with matplotlib.rc_context({"font.size": 30, "savefig.bbox": "tight"}):
        second = lifestage.plot(PHALARIS.run(3), width=127, dpi=100)
        for ending in ("svg", "pdf", "png", "tif"):
            second.save(tmp_path / f"second.{ending}")
    for ending in ("tif", "png", "pdf", "svg"):
        first.save(tmp_path / f"first.{ending}")
        assert (tmp_path / f"first.{ending}").read_bytes() == (tmp_path / f"second.{ending}").read_bytes()
    assert Image.open(tmp_path / "first.png").width == 500
    assert ElementTree.parse(tmp_path / "first.svg").getroot().get("width") == "360pt"


def test_odd_text_is_drawn_as_typed(tmp_path):
    plot = lifestage.parse(ODD_MODEL).plot("scenarios", tmp_path / "odd.pdf", title=ODD, width=200)
    assert {ODD, f"Scenario {ODD}"} <= set(texts(plot))
    assert f"Stage {ODD}" in " ".join(texts(plot))
    read = subprocess.run(
        [tool("pdftotext"), "-enc", "UTF-8", tmp_path / "odd.pdf", "-"], capture_output=True, check=True
    )
    assert f"Scenario{ODD}".replace(" ", "") in read.stdout.decode().replace(" ", "")


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (
            lambda: PHALARIS.plot("cobwebs"),
            "E605: There is no plot called 'cobwebs'.\n  Did you mean 'cobweb'?",
        ),
        (
            lambda: PHALARIS.plot("cobweb", "a.jpg"),
            "E604: A plot cannot be saved as 'a.jpg'.\n  End the name with .svg, .pdf, .png or .tif.",
        ),
        (
            lambda: PHALARIS.plot("cobweb", style="red"),
            "E605: There is no style 'red'.\n  Choose colour or journal.",
        ),
        (
            lambda: PHALARIS.plot("cobweb", width=8.5),
            "E605: The width in mm must be from 50 to 500, not 8.5.\n"
            "  One column of a journal is about 85 mm.",
        ),
        (
            lambda: lifestage.load("competition").plot("cobweb"),
            "E605: This model has no cobweb, because it carries plants[grass] and plants[poppy] from step to "
            "step, and a cobweb shows a single number.\n  Plot a run instead.",
        ),
    ],
)
def test_what_cannot_be_drawn_is_refused(ask, message):
    with pytest.raises(lifestage.ModelError) as caught:
        ask()
    assert str(caught.value) == f"error {message}"


def test_the_command(tmp_path, capsys):
    with pytest.raises(SystemExit) as end:
        main(["plot", "phalaris", "cobweb", "-o", str(tmp_path / "a.svg"), "--width", "90", "--json"])
    assert end.value.code == 0
    assert json.loads(capsys.readouterr().out)["width"] == 90
    assert (tmp_path / "a.svg").read_text(encoding="utf-8") == PHALARIS.plot("cobweb", width=90).svg()


@pytest.mark.parametrize(("count", "label", "curves"), [(8, "Number", 8), (30, "Total of 30 stages", 1)])
def test_many_stages_share_a_panel(count, label, curves):
    model = lifestage.parse("".join(f"stage s{at} = 2\ns{at} -> s{at} : 0.5\n" for at in range(count)))
    (axes,) = lifestage.plot(model.run(1)).axes
    assert (axes.get_ylabel(), len(axes.lines)) == (label, curves)
    assert sum(line.get_ydata()[1] for line in axes.lines) == count


def test_the_baseline_is_left_out_where_a_scenario_repeats_it():
    assert "Baseline" in texts(PHALARIS.plot("scenarios", names=["seeds"]))
    assert "Baseline" not in texts(lifestage.load("two_loci").plot("scenarios", names=["seeds"]))


def test_labels_have_degree_signs_and_do_not_echo_a_name():
    text = 'parameter kill = 0.5 "Spray kill"\nparameter g = 1 "Growth"\nstage n = 1\nn -> n : kill * g\n'
    model = lifestage.parse(text + "output warmth {°C} = 3 {°C}")
    assert lifestage.plot(model.run(2), names=["warmth"]).axes[0].get_ylabel() == "Warmth (°C)"
    labels = {label.get_text() for label in model.plot("parameters").axes[0].get_yticklabels()}
    assert labels == {"Spray kill", "Growth, g"}
