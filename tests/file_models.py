"""Small models that read one file, for the tests of data files."""

from pathlib import Path

import pytest
from spreadsheets import save_ods, save_text, save_xlsx

import lifestage

STEADY = "stage n = 1\nn -> n : 1\n"
SEASON = 'step year\ndimension day = 1..3\ndata t[day] from "t.csv" starting "15 Oct"'


def _in_capitals(rows):
    return [[cell.upper() if isinstance(cell, str) else cell for cell in row] for row in rows]


# Each saves rows as t.csv, since the content and not the ending says what a file is.
DIALECTS = {
    "csv": lambda rows: save_text(Path("t.csv"), rows),
    "spanish": lambda rows: save_text(Path("t.csv"), rows, ";", ",", "cp1252", "\r\n"),
    "utf-16 tabs": lambda rows: save_text(Path("t.csv"), rows, "\t", encoding="utf-16"),
    "capitals": lambda rows: save_text(Path("t.csv"), _in_capitals(rows), encoding="utf-8-sig"),
    "xlsx": lambda rows: save_xlsx(Path("t.csv"), data=rows),
    "ods": lambda rows: save_ods(Path("t.csv"), rows),
}


def write(text, name="t.csv"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def model(text, table=None):
    if table is not None:
        write(table)
    return lifestage.parse(f"{STEADY}{text}\n", folder=".")


def series(text, table, steps):
    """The value of `t` in each step."""
    return model(f"{text}\noutput seen = t", table).run(steps).series["seen"][1:].tolist()


def season(table, options=""):
    """The three values of `t` from 15 October."""
    days = "".join(f"output day{day} = t[{day}]\n" for day in (1, 2, 3))
    run = model(f"{SEASON} {options}\n{days}", table).run(1)
    return [run.series[f"day{day}"][1] for day in (1, 2, 3)]


def refusal(action):
    """The message and mend of the only fault."""
    with pytest.raises(lifestage.ModelError) as caught:
        action()
    [found] = [own for own in caught.value.diagnostics if own.severity == "error"]
    return f"{found.message}\n{found.mend}"


def warnings(found):
    return " ".join(own.message for own in found.check().diagnostics if own.code in ("W601", "W602"))


def analysed(found, **options):
    return found.analyse(formulas=False, **options).to_dict()
