"""Files as their makers publish them. They are other people's data, so they are read where they lie."""

import os
from pathlib import Path

import pytest
from file_models import STEADY, analysed

import lifestage


@pytest.fixture
def folder():
    if "LIFESTAGE_REAL_FILES" not in os.environ:
        pytest.skip("LIFESTAGE_REAL_FILES does not name the folder of published files")
    return Path(os.environ["LIFESTAGE_REAL_FILES"])


@pytest.mark.parametrize(
    ("name", "column", "total"),
    [
        ("apsim.met", "maxt", 53.24),
        ("dssat_1982.WTH", "TMAX", 56.7),
        ("dssat_1956.WTH", "TMAX", 76.2),
        ("daymet.csv", "tmax", 78),
        ("power_daily.csv", "T2M", 64.07),
    ],
)
def test_three_days_of_october(folder, name, column, total):
    line = f'data t[day] from "{name}" column "{column}" starting "15 Oct"'
    model = lifestage.parse(
        f"{STEADY}step year\ndimension day = 1..3\n{line}\noutput seen = sum(t)", folder=folder
    )
    run = model.run(1)
    assert (run.series["seen"][1], run.warnings) == (pytest.approx(total), ())
    [reading] = model.check().to_dict()["files"]
    lines = sum(bool(line.strip(b" \x1a")) for line in (folder / name).read_bytes().splitlines())
    assert reading["rows_used"] + reading["rows_left_out"] + len(reading["heading_rows"]) == lines


def test_a_code_that_the_format_takes_for_granted(folder):
    with pytest.raises(lifestage.ModelError, match="cell G6: '-99' marks a missing value"):
        lifestage.parse(
            f'{STEADY}step day\ndata WIND from "dssat_1982.WTH"\noutput seen = WIND', folder=folder
        )


def test_the_day_that_daymet_leaves_out(folder):
    text = f'{STEADY}step day\ndata tmax from "daymet.csv" starting "2000-12-30" OPTION\noutput seen = tmax'
    with pytest.raises(lifestage.ModelError, match="There is no row for 2000-12-31"):
        lifestage.parse(text.replace("OPTION", ""), folder=folder)
    before, filled, after = (
        lifestage.parse(text.replace("OPTION", 'missing "interpolate"'), folder=folder)
        .run(3)
        .series["seen"][1:]
    )
    assert filled == (before + after) / 2


def test_months_across(folder):
    model = lifestage.parse(
        f'{STEADY}step month\ndata T2M from "power_monthly.csv"\noutput seen = T2M', folder=folder
    )
    assert model.run(3).series["seen"][1:].tolist() == [26.36, 26.29, 26.62]
    assert "column 'ANN'" in model.check().to_dict()["files"][0]["left_out"]


def test_a_geotiff(folder):
    text = 'space squares 28 x 32 spacing 1000 {m}\nstage n from "daymet_tmax.tif" band 1\nn -> n : 1'
    run = lifestage.parse(text, folder=folder).run(0, maps=[0])
    cells = run.map("n")
    assert (cells.mean(), cells[-1, 0], cells[0, 0], run.warnings) == (
        pytest.approx(11.93727, abs=5e-6),
        11.5,
        12,
        (),
    )


def test_sets_of_matrices(folder):
    assert analysed(lifestage.load(folder / "hudsonia_printed.txt"))["lambda"] == pytest.approx(
        0.965982, abs=5e-7
    )
    model = lifestage.import_matrix(
        folder / "monkeyflower.csv", where={"species": "cardinalis", "site": "Buck Meadows"}
    )
    assert model.scenarios == ["year_2000", "year_2001", "year_2002", "in_turn"]
    assert analysed(model, scenarios=["year_2000"])["lambda"] == pytest.approx(0.699741, abs=5e-7)
