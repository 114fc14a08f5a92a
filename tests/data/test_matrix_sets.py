"""Matrices as R and MATLAB write them, and the choice among them."""

import json
from pathlib import Path

import numpy as np
import pytest
from file_models import DIALECTS, analysed, refusal, warnings, write
from spreadsheets import command

import lifestage
from lifestage.dsl.data.importing.importer import ImportOptions, import_tables
from lifestage.dsl.data.reader import DataReader
from lifestage.dsl.diagnostics import Findings
from lifestage.dsl.loading import imported_spec

pytestmark = pytest.mark.usefixtures("in_scratch")

A, B = np.array([[0, 3], [0.5, 0.8]]), np.array([[0.1, 2], [0.4, 0.7]])
C = [[0, 0, 3], [0.5, 0, 0], [0, 0.4, 0.8]]


def members(path, **options):
    """The matrix of each scenario."""
    found = lifestage.import_matrix(path, **options)
    return [analysed(found, scenarios=[name])["matrix"] for name in found.scenarios[:-1]] or [
        analysed(found)["matrix"]
    ]


@pytest.mark.parametrize(
    "text",
    [
        "0 0 3\n0.5 0 0\n0 0.4 0.8\n",
        "A = [0 0 3;\n0.5 0 0;\n0 0.4 0.8];\n",
        "% Teasel\nA = [0, 0, 3; ... growth\n 1/2, 0, 0; 0, .4, 8e-1]  % done\n",
        "[0 0 3; 0.5 0 0; 0 0.4 0.8]",
        "import numpy as np\nA = np.array([[0, 0, 3],\n [0.5, 0, 0], [0, 0.4, 0.8]])\n",
        "A =\n\n  Columns 1 through 2\n\n  0  0\n  0.5000  0\n  0  0.4000\n\n  Column 3\n\n  3.0000\n  0\n"
        "  0.8000\n",
        "     [,1] [,2] [,3]\n[1,]  0.0  0.0  3.0\n[2,]  0.5  0.0  0.0\n[3,]  0.0  0.4  0.8\n",
        "    a   b\na 0.0 0.0\nb 0.5 0.0\nc 0.0 0.4\n    c\na 3.0\nb 0.0\nc 0.8\n",
        '"V1" "V2" "V3"\n"1" 0 0 3\n"2" 0.5 0 0\n"3" 0 0.4 0.8\n',
        '"a" "b" "c"\n"a" 0 0 3\n"b" 0.5 0 0\n"c" 0 0.4 0.8\n',
        "a,b,c,stage\n0,0.4,0.8,c\n0,0,3,a\n0.5,0,0,b\n",
    ],
)
def test_one_matrix_under_any_ending(text):
    assert analysed(lifestage.load(write(text, "m.txt")))["matrix"] == C


@pytest.mark.parametrize(
    "text",
    [
        '"","Y1.seed","Y1.adult","Y2.seed","Y2.adult"\n"seed",0,3,0.1,2\n"adult",0.5,0.8,0.4,0.7\n',
        '"","X2001.1","X2001.2","X2002.1","X2002.2"\n"1",0,3,0.1,2\n"2",0.5,0.8,0.4,0.7\n',
        '"","X1","X2","X1.1","X2.1"\n"1",0,3,0.1,2\n"2",0.5,0.8,0.4,0.7\n',
        '"Y1.seed" "Y1.adult" "Y2.seed" "Y2.adult"\n"seed" 0 3 0.1 2\n"adult" 0.5 0.8 0.4 0.7\n',
        "A.seed,A.adult,B.seed,B.adult,stage\n0.5,0.8,0.4,0.7,adult\n0,3,0.1,2,seed\n",
        '"a.1" "a.2" "b.1" "b.2"\n"1" 0 3 0.1 2\n"2" 0.5 0.8 0.4 0.7\n',
        "[[1]]\n     [,1] [,2]\n[1,]  0.0  3.0\n[2,]  0.5  0.8\n\n[[2]]\n     [,1] [,2]\n[1,]  0.1  2.0\n"
        "[2,]  0.4  0.7\n",
        "$`2001`\n    a   b\na 0.0 3.0\nb 0.5 0.8\n\n$`2002`\n    a   b\na 0.1 2.0\nb 0.4 0.7\n",
        ", , 1\n\n     [,1] [,2]\n[1,]  0.0  3.0\n[2,]  0.5  0.8\n\n, , 2\n\n     [,1] [,2]\n[1,]  0.1  2.0\n"
        "[2,]  0.4  0.7\n",
        "A(:,:,1) = [0 3; 0.5 0.8];\nA(:,:,2) = [0.1 2; 0.4 0.7];\n",
        "wet =\n  0 3\n  0.5 0.8\n\ndry =\n  0.1 2\n  0.4 0.7\n",
        "site,a11,a21,a12,a22,lambda\nN,0,0.5,3,0.8,1.688\nS,0.1,0.4,2,0.7,1.343\n",
        'year,"A[1,1]","A[1,2]","A[2,1]","A[2,2]"\n2001,0,3,0.5,0.8\n2002,0.1,2,0.4,0.7\n',
        ",V1,V2,V3,V4\nA85,0,0.5,3,0.8\nA86,0.1,0.4,2,0.7\n",
        ",A.size.a,A.size.b,B.size.a,B.size.b\nsize.b,0.5,0.8,0.4,0.7\nsize.a,0,3,0.1,2\n",
        "year,kind,from,to,value\n2001,U,a,b,0.5\n2001,U,b,b,0.8\n2001,F,b,a,3\n"
        "2002,U,a,a,0.1\n2002,U,a,b,0.4\n2002,U,b,b,0.7\n2002,F,b,a,2\n",
        "year,V1,V2,V3,V4\n2001,0,0.5,3,0.8\n2002,0.1,0.4,2,0.7\n",
        "year,u11,u12,u21,u22,f11,f12,f21,f22\n2001,0,0,0.5,0.8,0,3,0,0\n2002,0.1,0,0.4,0.7,0,2,0,0\n",
        "2001\n0,3\n0.5,0.8\n2002\n0.1,2\n0.4,0.7\nMean\n0.05,2.5\n0.45,0.75\n",
    ],
)
def test_sets(text):
    np.testing.assert_array_equal(members(write(text)), [A, B])


SITES = [["species", "site", "year", "a11", "a12", "a21", "a22"]] + [
    [species, site, year, *(scale * values).ravel().tolist()]
    for species, site, scale in (("hare", "Río Alto", 1.0), ("hare", "Vega", 0.5), ("vole", "Vega", 0.25))
    for year, values in ((2001, A), (2002, B), ("pooled", (A + B) / 2))
]


@pytest.mark.parametrize("dialect", DIALECTS)
def test_choosing_by_column(dialect):
    path = DIALECTS[dialect](SITES)
    np.testing.assert_array_equal(members(path, where={"species": "hare", "site": "rio alto"}), [A, B])
    np.testing.assert_array_equal(members(path, where={"species": "hare", "year": 2002}), [B, B / 2])
    np.testing.assert_array_equal(members(path, where={"species": "vole", "year": "pooled"}), [(A + B) / 8])


def test_species_are_not_averaged_and_the_mend_works(capsys):
    DIALECTS["csv"](SITES)
    mend = refusal(lambda: lifestage.load("t.csv")).partition("as in: lifestage ")[2]
    status, _, error = command(capsys, *mend.split())
    assert (status, len(lifestage.load("t.life").scenarios)) == (0, 5)
    assert "'pooled' sums up other matrices" in error and '--where "site=Río Alto"' in error
    assert "There are Río Alto, Vega." in refusal(lambda: members("t.csv", where={"site": "Vigo"}))
    assert "Choose by species, site, year." in refusal(lambda: members("t.csv", where={"plot": 1}))


def test_choosing_in_lists_stacks_and_titled_blocks():
    stacked = "site,year,stage,a,b\nN,2001,a,0,3\nN,2001,b,0.5,0.8\nS,2001,a,0.1,2\nS,2001,b,0.4,0.7\n"
    listed = "site,year,from,to,value\nN,1,a,a,9\nS,1,a,a,0.1\nS,1,b,a,2\nS,1,a,b,0.4\nS,1,b,b,0.7\n"
    for text, where in (
        (stacked, {"site": "S"}),
        (listed, {"site": "S"}),
        ("wet\n0,3\n1,0\ndry\n0.1,2\n0.4,0.7\n", {"matrix": "dry"}),
    ):
        np.testing.assert_array_equal(members(write(text), where=where), [B])


def test_four_rows_of_four_entries_are_four_matrices_but_stages_may_have_such_names():
    rows = "N,0,3,0.5,0.8\nS,0,2,0.4,0.7\nE,0.1,2,0.4,0.7\nW,0,1,0.3,0.7\n"
    assert analysed(lifestage.load(write(f"site,a11,a12,a21,a22\n{rows}")))["matrix"] == pytest.approx(
        np.array([[0.025, 2], [0.4, 0.725]])
    )
    square = ",s11,s12,s21,s22\ns11,0,0,0,3\ns12,0.5,0,0,0\ns21,0,0.5,0,0\ns22,0,0,0.5,0\n"
    assert lifestage.load(write(square)).stages == ["s11", "s12", "s21", "s22"]


@pytest.mark.parametrize(
    "title", ["Sensitivities", "Elasticity matrix", "SE", "Standard errors", "Table 3", ""]
)
def test_results_beside_a_matrix_are_not_averaged_with_it(title):
    other = "0.35,0.19\n1.16,0.65" if title in ("Table 3", "") else "0.1,0.1\n0.1,0.1"
    found = lifestage.load(write(f"0,3\n0.5,0.8\n\n{title}\n{other}\n"))
    assert analysed(found)["matrix"] == A.tolist()
    assert "left out" in warnings(found)


def test_a_bad_year_is_not_taken_for_elasticities():
    assert len(members(write("0,2\n0.5,0\n\n0,0.5\n0.5,0\n"))) == 2


def test_a_site_may_be_called_se():
    np.testing.assert_array_equal(members(write("NW\n0,3\n0.5,0.8\nSE\n0.1,2\n0.4,0.7\n")), [A, B])


def test_widening_age_classes_do_not_look_transposed():
    assert "transposed" not in warnings(
        lifestage.load(write("0,0,0.05,0.2\n3.7,0,0,0\n0,1.2,0,0\n0,0,0.98,0\n"))
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A = [0 3; 0.5 0.8]';\n", "holds code as well as matrices"),
        ("A = [0 3; 0.5 0.8];\nA(1,2) = 4;\n", "holds code as well as matrices: A(1,2) = 4;"),
        ("A = [0 3; 0.5 0.8\n1 2\n", "is not closed"),
        ("A =\n\n   1.0e+03 *\n\n   0   3.0000\n   0.0005   0.0008\n", "MATLAB has taken this factor out"),
    ],
)
def test_what_cannot_be_read_as_it_stands(text, message):
    assert message in refusal(lambda: lifestage.load(write(text, "m.txt")))


def test_limits():
    assert "the limit is 1,000 stages" in refusal(lambda: lifestage.load(write(("0," * 1100 + "0\n") * 1101)))
    assert "the limit for matrices is 100,000" in refusal(lambda: lifestage.load(write("0,1\n" * 100_001)))


def test_a_model_is_a_model_under_any_ending():
    assert lifestage.load(write("stage n = 1\nn -> n : 0.5\n")).stages == ["n"]


@pytest.mark.parametrize("count", [1, 2])
def test_a_large_matrix_becomes_from_to_tables(count, capsys):
    matrices = np.random.default_rng(1).uniform(0, 1 / 50, (count, 46, 46))
    with open("big.csv", "w", encoding="utf-8") as file:
        for matrix in matrices:
            np.savetxt(file, matrix, delimiter=",", header="\n", comments="")
    status, out, _ = command(capsys, "import", "big.csv", "--json")
    assert (status, len(json.loads(out)["text"].splitlines()) < 40) == (0, True)
    assert sorted(path.name for path in Path().glob("big*")) == [
        "big-reproduction.csv",
        "big-survival.csv",
        "big.csv",
        "big.life",
    ]
    for path in ("big.life", "big.csv"):
        run = lifestage.load(path).run(1, scenarios=["matrix_2"][: count - 1])
        assert run.series["individuals"][1] == pytest.approx(10 * matrices[-1].sum(), rel=1e-12)


def test_every_entry_of_a_full_matrix_arrives_exactly():
    matrix = np.random.default_rng(2).uniform(0, 1 / 300, (300, 300))
    np.savetxt("big.csv", matrix, delimiter=",")
    spec = imported_spec(import_tables(["big.csv"], (), (), ImportOptions()))
    parts = [
        DataReader(spec, Findings()).values(own, own.value, ["class", "to class"], None, None).values
        for own in spec.of_kind("parameter")
    ]
    np.testing.assert_array_equal(sum(parts).T, matrix)
