import datetime
from pathlib import Path

import numpy as np
import pytest
from spreadsheets import command, save_xlsx

import lifestage

STEADY = "stage n = 1\nn -> n : 1\n"
DEPTHS = STEADY + "dimension depth = top, deep\n"


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    (tmp_path / "project").mkdir()
    monkeypatch.chdir(tmp_path / "project")


def model(text, table=None):
    if table is not None:
        Path("t.csv").write_text(table, encoding="utf-8")
    return lifestage.parse(text, folder=".")


def fault(action):
    with pytest.raises(lifestage.ModelError) as caught:
        action()
    return next(found for found in caught.value.diagnostics if found.severity == "error")


def seen(text, table, steps, **options):
    return model(text, table).run(steps, **options).series["seen"][1:].tolist()


def test_a_table_of_parameters():
    found = model(
        'parameters from "t.csv"\nstage n = 10 {1/ha}\nn -> n : s\nn => n : f / (1 + a * n) + 0 * b',
        "Parámetro;Valor;Unit;Min;Max;Description\n"
        's;50%;;0,2;0,8;"A ""big"" one"\nf;3;;;;\na;1000;m^2;;;\nb;-2;;;;\n',
    )
    assert found.parameters == {"s": 0.5, "f": 3, "a": 1000, "b": -2}
    assert found.run(1).series["n"][1] == pytest.approx(5 + 30 / 2)
    assert found._spec.definitions["s"].label == 'A "big" one'


def test_a_fault_in_a_table_names_its_cell_and_the_models_line():
    found = fault(lambda: model('parameters from "t.csv"\n' + STEADY, "name,value\ns,0.3-0.5\n"))
    assert (found.code, found.span.line, found.message) == (
        "E603",
        1,
        "t.csv, cell B2: '0.3-0.5' is not a number, but the column 'value' needs a number here.",
    )


def test_a_table_of_scenarios():
    found = model(
        DEPTHS + "parameter c = 0\nparameter g[depth] = [1, 2]\nfactor crop = wheat, legume\n"
        'scenarios from "t.csv"\n'
        "output seen = c + sum(g) + (if crop is legume then 100 else 0)",
        'Scenario;C;g[deep];crop;n\nFull rate;0,9;;;\nrotation;;10;"Wheat, legume";5\n',
    )
    assert found.scenarios == ["Full_rate", "rotation"]
    assert found.run(1, scenarios=["Full_rate"]).series["seen"][1] == 3.9
    run = found.run(2, scenarios=["rotation"])
    assert (run.series["seen"][1:].tolist(), run.series["n"][0]) == ([11, 111], 5)


def test_a_misspelt_column_of_scenarios_is_not_ignored():
    found = fault(
        lambda: model(STEADY + 'parameter kill = 0\nscenarios from "t.csv"', "scenario,kil\na,0.9\n")
    )
    assert (found.message, found.mend) == ("'kil' is not declared.", "Did you mean 'kill'?")
    assert (found.span.source.name, found.span.line, found.span.text) == ("t.csv", 2, "0.9")


@pytest.mark.parametrize(
    "table",
    [
        "depth,g\ntop,0.5\ndeep,0.1\n",
        "Depth;Value\nDEEP;0,1\nTop;0,5\n",
        "depth,h,g\ntop,9,0.5\ndeep,9,0.1\n",
        "name,depth,value\nh,top,9\ng,top,0.5\ng,deep,0.1\n",
        "deep,top\n0.1,0.5\n",
        ",top,deep\nh,9,9\ng,0.5,0.1\n",
    ],
)
def test_a_parameter_by_level(table):
    assert model(DEPTHS + 'parameter g[depth] from "t.csv"', table).parameters == {
        "g[top]": 0.5,
        "g[deep]": 0.1,
    }


@pytest.mark.parametrize(
    "table",
    [
        "depth,age,g\ntop,1,1\ntop,2,2\ndeep,1,3\ndeep,2,4\n",
        "depth,1,2\ntop,1,2\ndeep,3,4\n",
        "age,top,deep\n1,1,3\n2,2,4\n",
        ",top,deep\n1,1,3\n2,2,4\n",
    ],
)
def test_a_parameter_by_two_dimensions(table):
    found = model(DEPTHS + 'dimension age = 1..2\nparameter g[depth, age] from "t.csv"', table)
    assert list(found.parameters.values()) == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("table", "warns"),
    [
        ("from,to,share\ntop,top,0.3\ntop,deep,0.7\ndeep,deep,1\n", True),
        (",from top,from deep\nto top,0.3,0\nto deep,0.7,1\n", False),
        (",to top,to deep\nfrom top,0.3,0.7\nfrom deep,0,1\n", False),
        ("from,top,deep\ntop,0.3,0.7\ndeep,0,1\n", False),
        (",top,deep\ntop,0.3,0\ndeep,0.7,1\n", True),
        ("0.3,0\n0.7,1\n", True),
        ('"","V1","V2"\n"1",0.3,0\n"2",0.7,1\n', True),
        (",1,2\n1,0.3,0\n2,0.7,1\n", True),
    ],
)
def test_a_from_to_table(table, warns):
    text = (
        "dimension depth = top, deep\nstage seeds[depth] = [100, 10]\n"
        'parameter plough[depth -> depth] from "t.csv"\nseeds[d] -> seeds[e] : plough[d -> e]'
    )
    run = model(text, table).run(1)
    assert [run.values(f"seeds[{depth}]")[0, 1] for depth in ("top", "deep")] == [30, 80]
    assert [warning.code for warning in run.warnings] == ["W601"] * warns


@pytest.mark.parametrize(
    "table", ["from,to,value\nnorth,south,0.25\n", ",from north,from south\nto north,,0\nto south,0.25,\n"]
)
def test_patches_keep_what_they_do_not_send(table):
    Path("start.csv").write_text("patch,n\nnorth,100\nsouth,8\n")
    text = (
        'space patches north, south\nstage n[patch] from "start.csv"\n'
        'coupling ferry[patch -> patch] from "t.csv"\nn -> n : 1 via ferry'
    )
    assert model(text, table).run(1, maps="last").map("n").tolist() == [[75, 33]]


@pytest.mark.parametrize(
    ("line", "table", "message"),
    [
        ("parameter g[depth]", "depth,g\ntop,1\n", "t.csv has no value for g[deep]."),
        ("parameter g[depth]", "depth,g\ntop,1\ndep,2\n", "t.csv, cell A3: 'dep' is not a level of depth."),
        (
            "parameter g[depth]",
            "depth,g\ntop,1\ntop,2\n",
            "t.csv, cell B3: This is a second value for g[top].",
        ),
        (
            "parameter g[depth]",
            "layer,g\na,1\n",
            "t.csv, row 1: Nothing here says which depth a value is for.",
        ),
        ("parameter g", "year,g\n2001,1\n2002,2\n", "t.csv, cell B3: This is a second value for g."),
        ("data g", "year,g\n2001,1\n2003,2\n", "t.csv, cell A1: There is no row for 2002."),
        ("data g", "year,a,b\n2001,1,2\n", "t.csv, row 1: There is no column called 'g'."),
        (
            "data g",
            "date,g\n2001-01-01,1\n2001-01-02,1\n",
            "t.csv, cell B3: This is a second value for g in the step from 2001-01-01.",
        ),
    ],
)
def test_faults_in_labelled_tables(line, table, message):
    assert fault(lambda: model(f'{DEPTHS}{line} from "t.csv"', table)).message == message


YEARS = "year,site,rain\n2002,a,20\n2001,a,10\n2003,a,30\n2001,b,1\n2002,b,2\n"


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ('site "a"', [10, 20, 30]),
        ('site "A" starting 2002', [20, 30]),
        ('site "b" beyond "repeat"', [1, 2, 1, 2, 1]),
        ('site "b" beyond "last"', [1, 2, 2, 2]),
    ],
)
def test_yearly_covariates(options, expected):
    assert (
        seen(f'{STEADY}data rain from "t.csv" {options}\noutput seen = rain', YEARS, len(expected))
        == expected
    )


@pytest.mark.parametrize("use", ["rain", "if rain > 1 then 1 else 0", "min(rain, 1)", "max(0, rain)"])
def test_running_past_the_end_of_the_data_stops_the_run(use):
    found = model(f'stage n = 1\nn -> n : 1\nn => n : {use}\ndata rain from "t.csv" site "b"', YEARS)
    stop = fault(lambda: found.run(3))
    assert "step 3" in stop.message
    assert "add rows, or run fewer steps" in stop.mend


def test_files_that_begin_in_different_years():
    Path("u.csv").write_text("year,heat\n2000,1\n2001,2\n")
    text = STEADY + 'data rain from "t.csv" site "a"\ndata heat from "u.csv" {}\noutput seen = rain + heat'
    [warning] = model(text.format(""), YEARS).run(1).warnings
    assert "Step 1 is 2000 for 'heat', but 2001 for 'rain'" in warning.message
    assert model(text.format("starting 2001")).run(1).warnings == ()


def test_options_are_checked():
    def message(options):
        return fault(lambda: model(f'{STEADY}data rain from "t.csv" {options}', YEARS)).message

    assert message('colum "rain"') == "'colum' is neither an option nor a column of this file."
    assert message('site "c"') == "No row has 'c' for its site."
    assert message('site "a" origin_x 0') == "'origin_x' has no meaning for this kind of file."
    assert message("") == "t.csv, cell C5: This is a second value for rain in 2001."


def test_a_schedule_from_a_table():
    text = (
        STEADY + 'factor crop = wheat, legume\nschedule crop from "t.csv"\n'
        "parameter k[crop] = [1, 2]\noutput seen = k"
    )
    table = "year,crop\n2001,Wheat\n2002,legume\n2003,legume\n"
    assert seen(text, table, 3) == [1, 2, 2]
    assert fault(lambda: seen(text, table, 4)).code == "E601"


def test_years_of_a_record_drawn_at_random():
    text = (
        STEADY + 'dimension year = 2001..2003\nparameter rain[year] from "t.csv" site "a"\n'
        "random drawn ~ uniform_integer(2001, 2003) each step\noutput seen = rain[drawn]"
    )
    assert set(seen(text, YEARS, 40, seed=1)) == {10, 20, 30}


DAYS = [datetime.date(2019, 9, 1) + datetime.timedelta(day) for day in range(920)]
WARMTH = {date: (date.toordinal() * 7 % 50) / 4 for date in DAYS}
SEASON = (
    STEADY + 'step year\ndimension day = 1..150\ndata temp[day] from "{}" column "tmean" starting "15 Oct"\n'
    "output seen = sum(max(temp - 4, 0) * day)"
)


def weather(dates=DAYS):
    return "Fecha;TMEAN (°C)\n" + "".join(
        f"{date:%d/%m/%Y};{'NA' if date.month == 7 else str(WARMTH[date]).replace('.', ',')}\n"
        for date in dates
    )


def test_daily_weather_against_a_plain_loop():
    def season(year):
        days = (datetime.date(year, 10, 15) + datetime.timedelta(day) for day in range(150))
        return sum(max(WARMTH[date] - 4, 0) * number for number, date in enumerate(days, start=1))

    expected = [season(2019), season(2020)]
    assert seen(SEASON.format("t.csv"), weather(), 2) == expected
    save_xlsx(
        Path("w.xlsx"), days=[["YEAR", "MO", "DY", "tmean"], *([*d.timetuple()[:3], WARMTH[d]] for d in DAYS)]
    )
    assert seen(SEASON.format("w.xlsx"), None, 2) == expected
    assert "step 3" in fault(lambda: seen(SEASON.format("t.csv"), None, 3)).message


def test_a_gap_in_the_weather():
    found = fault(lambda: model(SEASON.format("t.csv"), weather(DAYS[:100] + DAYS[102:])))
    assert (
        found.message == "t.csv, cell A1: There is no row for 2019-12-10, nor for 1 more of the days needed."
    )


def test_daily_and_weekly_steps():
    daily = STEADY + 'step day\ndata tmean from "t.csv" starting "2019-09-03"\noutput seen = tmean'
    assert seen(daily, weather(DAYS[:30]), 3) == [WARMTH[date] for date in DAYS[2:5]]
    weekly = (
        STEADY + 'step week\ndimension day = 1..7\ndata tmean[day] from "t.csv"\noutput seen = sum(tmean)'
    )
    assert seen(weekly, None, 2) == [sum(map(WARMTH.get, DAYS[at : at + 7])) for at in (0, 7)]


def test_the_unit_in_a_heading_is_converted():
    run = model('stage n {1/m^2} from "t.csv"\nn -> n : 1', "n (1/ha)\n20000\n").run(0)
    assert run.series["n"][0] == 2
    assert run.warnings[0].message == "t.csv, cell A1: The numbers are converted from {1/ha} to {1/m^2}."


FIELD = 'space squares 3 x 2 spacing 10 {m}\nstage n from "t.csv" OPTIONS\nn -> n : 1\n'
ESRI = "NCOLS 3\nNROWS 2\nxllcorner 3e5\nyllcorner 4e6\ncellsize 10\nNODATA_value -9999\n"


def start_map(table, options=""):
    return model(FIELD.replace("OPTIONS", options), table).run(0, maps=[0]).map("n").tolist()


@pytest.mark.parametrize(
    "table",
    [
        "1,2,3\n4,5,6.125\n",
        "Survey of 2020\n\n1;2;3\n4;5;6,1250\n",
        '"","V1","V2","V3"\n"1",1,2,3\n"2",4,5,6.125\n',
        "0,1,2\n1,2,3\n4,5,6.125\n",
        ESRI + " 1 2 3\n 4 5 6.125\n",
        ESRI + "1 2 3 4\n5 6.125",
        "X,Y,count\n0,10,1\n10,10,2\n20,10,3\n0,0,4\n10,0,5\n20,0,6\n20,0,6.25\n",
    ],
)
def test_maps_are_read_as_seen_from_above(table):
    assert start_map(table) == [[4, 5, 6.125], [1, 2, 3]]


def test_surveys_of_two_years_are_not_averaged_in_silence():
    table = "year,x,y,n\n2020,0,0,1\n2020,20,10,1\n2021,0,0,3\n2021,20,10,3\n"
    assert "several rows" in model(FIELD.replace("OPTIONS", ""), table).run(0).warnings[0].message
    assert start_map(table, "year 2021")[0] == pytest.approx([3, 3, 3])


def test_faults_in_maps():
    assert fault(lambda: start_map("1,2\n3,4\n5,6\n")).message == (
        "t.csv: This map is 2 cells wide and 3 high, but the space is 3 x 2."
    )
    assert "cell B2: This cell is blank" in fault(lambda: start_map("1,2,3\n4,,6\n")).message
    gap = ESRI + "1 -9999 3\n4 5 6\n"
    assert fault(lambda: start_map(gap)).message == "t.csv, cell B7: This cell of the map has no data."
    assert start_map(gap, "missing 0") == [[4, 5, 6], [1, 0, 3]]
    classes = 'dimension age = 1..3\nspace squares 3 x 2\nstage n[age] from "t.csv"\nn[age] -> n[age] : 1'
    assert "shared among its classes" in fault(lambda: model(classes, "1,2,3\n4,5,6\n")).message


def test_scattered_counts_by_hand():
    points = "easting,northing,n\n300000,4000000,10\n300020,4000010,60\n"
    assert fault(lambda: start_map(points)).mend.endswith("origin_x 300000 origin_y 4000000")
    found = start_map(points, "origin_x 300000 origin_y 4000000")
    assert found[0][:2] == pytest.approx([10, (10 / 100 + 60 / 200) / (1 / 100 + 1 / 200)])


def test_interpolation_on_hexagons_passes_through_a_saved_map():
    space = "space hexagons 7 x 6 spacing 2\n"
    drawn = model(space + "random r ~ uniform(0, 9) each cell\nstage n = r\nn -> n : 0.5").run(
        1, seed=1, maps="all"
    )
    drawn.save_maps("t.csv")
    again = model(space + 'stage n from "t.csv" step 1\nn -> n : 1').run(0, maps=[0])
    np.testing.assert_allclose(again.map("n"), drawn.map("n", 1))


def test_interpolation_follows_a_smooth_field():
    x, y = np.random.default_rng(1).uniform(0, 29, (2, 400))
    table = "x,y,n\n" + "".join(f"{a},{b},{100 + a + 2 * b}\n" for a, b in zip(x, y, strict=True))
    found = model('space squares 30 x 30\nstage n from "t.csv"\nn -> n : 1', table).run(0, maps=[0]).map("n")
    row, column = np.mgrid[:30, :30]
    assert np.abs(found - (100 + column + 2 * row)).mean() < 1
    assert 100 <= found.min() <= found.max() <= 187


@pytest.mark.parametrize(
    "crops",
    [
        "Wheat,legume,legume\nwheat,wheat,legume\n",
        ESRI + "1 2 2\n1 1 2\n",
        "x,y,crop\n0,0,wheat\n19,8,legume\n",
    ],
)
def test_maps_of_crops_and_fields(crops):
    Path("fields.csv").write_text("a,a,b\na,c,b\n")
    text = (
        'space squares 3 x 2 spacing 10 {m}\nfields from "fields.csv"\nfactor crop = wheat, legume\n'
        'schedule crop from "t.csv"\nparameter k[crop] = [3, 9]\ncoupling within = field_mean\n'
        "stage n = 1\nn -> dead\nn => n : k via within"
    )
    assert model(text, crops).run(1, maps="last").map("n").tolist() == [[5, 3, 9], [5, 5, 9]]


def test_one_cell_takes_the_mean_of_a_map():
    found = model(FIELD.replace("OPTIONS", ""), "1,2,3\n4,5,9\n")
    assert found.run(0, one_cell=True).series["n"][0] == 4


def test_a_model_reads_only_its_own_folder_unless_allowed(tmp_path, capsys):
    Path("../other").mkdir()
    Path("../other/t.csv").write_text("rain\n7\n")
    Path("data").mkdir()
    Path("data/t.csv").write_text("rain\n3\n")

    def reading(path):
        return f'{STEADY}data rain from "{path}"\noutput seen = rain'

    assert seen(reading("data\\t.csv"), None, 1) == [3]
    for path in ("../other/t.csv", "data/../../other/t.csv", tmp_path / "other" / "t.csv", "../absent.csv"):
        assert fault(lambda path=path: model(reading(path))).message.endswith(
            "is outside the model's own folder."
        )
    assert "cannot read files" in fault(lambda: lifestage.parse(reading("data/t.csv"))).message
    Path("m.life").write_text(reading("../other/t.csv"))
    assert command(capsys, "run", "m.life", "--steps", "1")[0] == 1
    assert command(capsys, "run", "m.life", "--steps", "1", "--allow", "../other")[0] == 0


def test_a_link_does_not_lead_out_of_the_folder():
    Path("../outside.csv").write_text("name,value\ng,1\n")
    try:
        Path("t.csv").symlink_to("../outside.csv")
    except OSError:
        pytest.skip("this system makes no symbolic links")
    assert (
        "outside the model's own folder" in fault(lambda: model(STEADY + 'parameters from "t.csv"')).message
    )
