"""Counts and plots line up with the model's own dated or yearly data."""

import datetime
from pathlib import Path

import pytest

import lifestage
from lifestage.dsl.data import labelled

GROWTH = 'step year\ndata r from "r.csv"\nparameter k = 1\nstage n = 1\nn => n : k * r\nn -> dead\n'
# The start, and then the products of 2, 3, 5 and 7.
NUMBERS = {2018: 1, 2019: 2, 2020: 6, 2021: 30, 2022: 210}


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("r.csv").write_text("year,r\n2019,2\n2020,3\n2021,5\n2022,7\n")


def load(text=GROWTH):
    Path("m.life").write_text(text, encoding="utf-8")
    return lifestage.load("m.life")


def counts(*years, **more):
    return {"year": list(years), "n": [NUMBERS.get(year, 1) for year in years], **more}


def refusal(model, data):
    with pytest.raises(lifestage.ModelError) as caught:
        model.validate(data)
    return caught.value.diagnostics[0].message.partition(": ")[2]


def daily(first, days):
    dates = (datetime.date.fromisoformat(first) + datetime.timedelta(day) for day in range(days))
    Path("r.csv").write_text("date,r\n" + "".join(f"{date},2\n" for date in dates))


@pytest.mark.parametrize("first", [2018, 2019, 2020])
def test_a_count_belongs_to_the_step_with_the_data_of_its_year(first):
    found = load().validate(counts(first, first + 1, first + 2))
    assert found.predicted.tolist() == found.observed.tolist()
    assert found.warnings[0].endswith(f"{first} is step {first - 2018}, as it is for 'r' in the model.")


def test_a_fit_and_dated_counts_line_up_too():
    dated = {"date": ["2019-10-01", "2020-10-09", "2021-09-20"], "n": [4, 24, 240]}
    assert load().fit(dated, "k").estimates["k"].value == pytest.approx(2)


@pytest.mark.parametrize(("step", "expected"), [("day", [16, 23, 30]), ("week", [3, 4, 5])])
def test_dates_go_by_the_step_that_holds_them(step, expected):
    gap = 1 if step == "day" else 7
    dates = [datetime.date(2019, 3, 1) + datetime.timedelta(day) for day in range(0, 40, gap)]
    Path("r.csv").write_text("date,r\n" + "".join(f"{date},2\n" for date in dates))
    data = {"date": ["2019-03-16", "2019-03-23", "2019-03-30"], "n": [1, 2, 3]}
    assert load(GROWTH.replace("year", step)).validate(data).predicted.tolist() == [2**n for n in expected]


def test_a_first_step_that_contradicts_the_data_is_kept_with_a_warning():
    found = load().validate(counts(2019, 2020, 2021), first_step=0)
    assert found.predicted.tolist() == [1, 2, 6]
    assert found.warnings[0].endswith(
        "In the model's own data, 2019 is step 1 for 'r', but these counts have it as step 0. "
        "To line them up, leave out --first-step."
    )


def test_counts_that_cannot_be_placed_are_refused():
    assert (
        refusal(load(), counts(2017, 2018, 2019))
        == "In the model's own data, 2017 is before the start for 'r'."
    )
    later = load(GROWTH + 'scenario late:\n    r from "r.csv" starting 2020\n')
    mixed = counts(2020, 2021, 2022, scenario=["", "late", "late"])
    assert refusal(later, mixed) == "In the model's own data, 2020 is step 2 for 'r' and step 1 for 'r'."
    assert later.validate(counts(2020, 2021, 2022), scenarios=["late"]).predicted.tolist() == [3, 15, 105]
    daily("2019-10-15", 1000)
    winter = load(GROWTH.replace("data r", "dimension day = 1..120\ndata r[day]").replace("* r", "* mean(r)"))
    assert (
        refusal(winter, counts(2020, 2021, 2022))
        == "In the model's own data, 2020 is part of two steps for 'r'."
    )
    assert winter.validate(counts(2020, 2021, 2022), first_step=1).predicted.tolist() == [2, 4, 8]
    assert lifestage.plot(winter.run(3)).axes[0].get_xlabel() == "Time (years)"


def test_a_plot_shows_the_calendar_years():
    axes = lifestage.plot(load().run(4)).axes[0]
    assert axes.get_xlabel() == "Year"
    assert dict(axes.lines[0].get_xydata()) == NUMBERS


def test_a_table_is_worked_through_once_for_all_scenarios(monkeypatch):
    calls, cells = [], labelled._record
    monkeypatch.setattr(labelled, "_record", lambda *given: calls.append(1) or cells(*given))
    Path("r.csv").write_text("year,rain\n2019,2\n")
    model = load()
    runs = [model.run(1, set={"k": k}) for k in (2, 3)]
    assert [run.series["n"][-1] for run in runs] == [4, 6]
    assert [[warning.code for warning in run.warnings] for run in runs] == [["W601"]] * 2
    assert len(calls) == 1


@pytest.mark.parametrize(("encoding", "warnings"), [("cp1252", 0), ("cp850", 1)])
def test_an_encoding_is_remarked_on_only_when_in_doubt_and_only_once(encoding, warnings):
    Path("r.csv").write_bytes("Año;máx;mín\n2019;2,5;1\n".encode(encoding))
    text = 'data máx from "r.csv"\ndata mín from "r.csv"\nstage n = 1\nn => n : máx - mín\nn -> dead\n'
    run = load(text).run(1)
    assert (run.series["n"][-1], len(run.warnings)) == (1.5, warnings)
