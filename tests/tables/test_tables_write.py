import datetime
import json
import os
import zipfile

import numpy as np
import pytest
from python_calamine import CalamineWorkbook

from lifestage.tables.errors import TableError
from lifestage.tables.files import write_whole
from lifestage.tables.table import read_table
from lifestage.tables.write import write_table

LABELS = ["=1+1", "+a", "-b", "@c", "plain, text"]
ROWS = [[label, np.float64(-0.1), None] for label in LABELS]
RECORD = {"model": "=weed", "seed": 2**63 + 1, "set": {"g": np.float64(0.2)}}


def test_csv_is_plain_and_its_record_stands_beside_it(tmp_path):
    rows = [["=1+1", np.float64(-0.1), None], ["a,b", np.int64(3), float("nan")], ["é", float("inf"), True]]
    write_table(tmp_path / "r.csv", ["@name", "x", "y"], rows, RECORD)
    assert (tmp_path / "r.csv").read_bytes().decode() == "'@name,x,y\n'=1+1,-0.1,\n\"a,b\",3,\né,Inf,TRUE\n"
    assert json.loads((tmp_path / "r.csv.record.json").read_text()) == RECORD


def test_xlsx_holds_no_formula_and_keeps_every_digit_of_the_seed(tmp_path):
    write_table(
        tmp_path / "r.xlsx", ["name", "x", "y"], [*ROWS, ["day", datetime.date(2020, 3, 1), 1]], RECORD
    )
    book = CalamineWorkbook.from_path(tmp_path / "r.xlsx")
    assert book.get_sheet_by_name("results").to_python()[1:] == [
        *([label, -0.1, ""] for label in LABELS),
        ["day", datetime.date(2020, 3, 1), 1],
    ]
    assert book.get_sheet_by_name("record").to_python()[1:] == [
        ["model", "=weed"],
        ["seed", "9223372036854775809"],
        ["set", '{"g": 0.2}'],
    ]
    with zipfile.ZipFile(tmp_path / "r.xlsx") as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())


@pytest.mark.parametrize("name", ["r.csv", "r.tsv", "r.XLSX"])
def test_what_is_written_reads_back(tmp_path, name):
    write_table(tmp_path / name, ["name", "x", "y"], ROWS, RECORD)
    table = read_table(tmp_path / name)
    assert (table.texts(0), table.numbers(1).tolist()) == (LABELS, [-0.1] * 5)


def test_an_unknown_ending_or_folder(tmp_path):
    with pytest.raises(TableError, match=r"End it with \.csv, \.tsv or \.xlsx"):
        write_table(tmp_path / "r.doc", ["x"], [])
    with pytest.raises(TableError, match=r"its folder does not exist\.\nMake the folder first"):
        write_whole(tmp_path / "no" / "r.csv", "")
    with pytest.raises(TableError, match="cannot be written"):
        write_whole(tmp_path, "")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    write_whole(tmp_path / "r.csv", "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(TableError, match="Free some space"):
        write_whole(tmp_path / "r.csv", "new")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("r.csv", "old")]
