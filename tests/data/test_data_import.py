import csv
import json
import os
from pathlib import Path

import numpy as np
import pytest
from spreadsheets import command, save_text, save_xlsx

import lifestage
from lifestage.dsl.syntax.parser import keywords

NAMES = ["seed", "rosette", "adult"]
U = [[0.1, 0, 0], [0.25, 0.3, 0.05], [0, 0.125, 0.9]]
F = [[0, 0, 32.5], [0, 0, 0.5], [0, 0, 0]]
A = (np.array(U) + F).tolist()
B = [[0, 0, 4], [0.5, 0, 0], [0, 0.25, 0]]

pytestmark = pytest.mark.usefixtures("in_scratch")


def named(values, names=NAMES):
    return [["", *names], *([name, *row] for name, row in zip(names, values, strict=True))]


def growth(matrix):
    return max(abs(np.linalg.eigvals(matrix)))


def analysed(model, **options):
    return model.analyse(formulas=False, **options).to_dict()


def published():
    if "LIFESTAGE_MATRICES" not in os.environ:
        pytest.skip("LIFESTAGE_MATRICES does not name the folder of published matrices")
    return json.loads((Path(os.environ["LIFESTAGE_MATRICES"]) / "cases.json").read_text(encoding="utf-8"))


def test_every_published_matrix_keeps_its_lambda():
    for number, case in enumerate(published()):
        dialect = (";", ",", "utf-16") if number % 2 else ()
        table = save_text(Path("m.csv"), named(case["A"], case["stages"]), *dialect)
        Path("m.life").write_text(lifestage.import_matrix(table).text, encoding="utf-8")
        found = analysed(lifestage.load("m.life"))
        assert found["lambda"] == pytest.approx(case["expected"]["lambda"], rel=1e-7), case["name"]
        np.testing.assert_allclose(found["matrix"], case["A"], rtol=1e-12, err_msg=case["name"])


def test_the_text_of_a_leslie_matrix(capsys):
    save_xlsx(Path("hare.xlsx"), U=named([[0, 0], [0.5, 0]], ["Young", "2+ years"]), F=[[0, 3], [0, 0]])
    assert command(capsys, "import", "hare.xlsx") == (
        0,
        "Wrote hare.life, with each column of the table as a source stage.\n",
        "",
    )
    assert Path("hare.life").read_text(encoding="utf-8") == (
        "# Imported from hare.xlsx. Each column is read as the stage that individuals come from.\n\n"
        'model "hare"\n\n'
        "# A matrix gives no start, so each stage starts with 10.\n"
        "stage Young              = 10\n"
        'stage stage_2_plus_years = 10 "2+ years"\n\n'
        "# Survival and growth\n"
        "Young              -> stage_2_plus_years : 0.5\n"
        "stage_2_plus_years -> dead\n\n"
        "# Reproduction\n"
        "stage_2_plus_years => Young : 3\n"
    )


def test_an_edited_model_is_not_overwritten(capsys):
    save_text(Path("m.csv"), A)
    assert command(capsys, "import", "m.csv")[0] == command(capsys, "import", "m.csv")[0] == 0
    Path("m.life").write_text("mine")
    status, _, error = command(capsys, "import", "m.csv")
    assert (status, Path("m.life").read_text()) == (1, "mine")
    assert "replace it with --force" in error
    assert command(capsys, "import", "m.csv", "--force")[0] == 0
    assert command(capsys, "import", "m.csv", "-o", "m.csv", "--force")[0] == 1
    assert command(capsys, "import")[0] == 2


def test_a_known_split_gives_r0_by_hand():
    parts = {"survival": save_text(Path("one.csv"), named(U)), "reproduction": save_text(Path("two.csv"), F)}
    found = analysed(lifestage.import_matrix(**parts))
    assert found["R0"] == pytest.approx(growth(F @ np.linalg.inv(np.eye(3) - U)))
    assert not any("guess" in note for note in found["notes"])


def test_a_guessed_split_stays_flagged_in_the_imported_model(capsys):
    save_text(Path("m.csv"), named(A))
    assert "is guessed" in command(capsys, "import", "m.csv")[2]
    notes = json.loads(command(capsys, "analyse", "m.life", "--json", "--no-formulas")[1])["notes"]
    assert any("is guessed" in note and "R0, generation time" in note for note in notes)


def test_transposing(capsys):
    save_text(Path("m.csv"), named(np.array(A).T.tolist()))
    assert "looks transposed" in command(capsys, "import", "m.csv", "-o", "-")[2]
    _, text, warnings = command(capsys, "import", "m.csv", "--transpose", "-o", "-")
    assert "looks transposed" not in warnings
    np.testing.assert_allclose(analysed(lifestage.parse(text))["matrix"], A)


def test_years_give_their_mean_and_a_scenario_each():
    model = lifestage.load(save_text(Path("m.csv"), [[2001], *named(A), [2002], *named(B)]))
    assert analysed(model)["lambda"] == pytest.approx(growth((np.array(A) + B) / 2))
    assert analysed(model, scenarios=["year_2002"])["lambda"] == pytest.approx(growth(B))
    series = model.run(2, scenarios=["in_turn"]).series
    np.testing.assert_allclose([series[name][2] for name in NAMES], np.array(B) @ A @ [10, 10, 10])


def test_seasons_act_in_the_order_given():
    dying = [[0.5, 0, 0], [0, 0, 0], [0.1, 0, 0.7]]
    files = [
        save_text(Path(f"{name}.csv"), values) for name, values in zip("xyz", (A, dying, B), strict=True)
    ]
    found = analysed(lifestage.import_matrix(*files, sets="seasons"))
    np.testing.assert_allclose(found["matrix"], np.array(B) @ dying @ A)


@pytest.mark.parametrize(
    "arguments", [["check"], ["analyse"], ["run"], ["diagram", "-o", "d.dot"], ["report", "-o", "r.html"]]
)
def test_commands_take_a_table_directly(capsys, arguments):
    save_text(Path("m.csv"), named(B), ";", ",")
    status, out, error = command(capsys, arguments[0], "m.csv", *arguments[1:])
    assert status == 0
    assert "Each column of the table is read as" in out + error
    assert "rosette" in (Path(arguments[-1]).read_text(encoding="utf-8") if "-o" in arguments else out)


def test_any_label_stays_a_label():
    labels = [
        'a" \n-> b',
        "dead",
        "if",
        "1",
        "1 ",
        "é≥2 m²",
        "???",
        "=cmd",
        "x" * 99,
        "ﬁ",
        "#",
        *sorted(keywords()),
    ]
    values = np.diag([0.5] * len(labels)) + np.eye(len(labels), k=-1) / 4
    values[0, -1] = 1e-7
    model = lifestage.import_matrix(save_text(Path("m.csv"), named(values.tolist(), labels)))
    np.testing.assert_array_equal(analysed(model)["matrix"], values)


def test_the_matrix_goes_back_out_as_r_reads_it(capsys):
    save_text(Path("m.csv"), named(A))
    assert command(capsys, "analyse", "m.csv", "--no-formulas", "--matrix", "out.csv")[0] == 0
    header, *rows = csv.reader(Path("out.csv").read_text().splitlines())
    assert (header, [row[0] for row in rows]) == (["stage", *NAMES], NAMES)
    assert [[float(cell) for cell in row[1:]] for row in rows] == A
    assert json.loads(Path("out.csv.record.json").read_text())["version"] == lifestage.__version__
    lifestage.load("couch").save_matrix("couch.xlsx")
    assert analysed(lifestage.load("couch.xlsx"))["lambda"] == pytest.approx(15.578598)
