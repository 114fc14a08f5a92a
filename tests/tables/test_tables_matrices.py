from pathlib import Path

import numpy as np
import pytest
from spreadsheets import save_ods, save_text, save_xlsx

from lifestage.tables.errors import TableError
from lifestage.tables.matrices.projection import assemble
from lifestage.tables.matrices.read import read_matrices
from lifestage.tables.matrices.selection import selected
from lifestage.tables.sheets import read_sheets

NAMES = ["seed", "rosette", "adult"]
U = [[0.1, 0, 0], [0.25, 0.3, 0.05], [0, 0.125, 0.9]]
F = [[0, 0, 322.5], [0, 0, 2], [0, 0, 0]]
A = [[0.1, 0, 322.5], [0.25, 0.3, 2.05], [0, 0.125, 0.9]]
HALF = (np.array(A) / 2).tolist()


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def named(values, names=NAMES, corner=""):
    return [[corner, *names], *([name, *row] for name, row in zip(names, values, strict=True))]


def read(*paths, **options):
    books = [read_sheets(path) for path in paths]
    matrices = selected([matrix for sheets in books for matrix in read_matrices(sheets, **options)], {})
    notes = [note for sheets in books for sheet in sheets for note in sheet.notes]
    return assemble(matrices, notes), notes


def from_rows(rows, **options):
    return read(save_text(Path("m.csv"), rows), **options)


def whole(member):
    return (np.array(member.survival) + member.reproduction).tolist()


UNNAMED = ["stage 1", "stage 2", "stage 3"]
LAYOUTS = {
    "bare": (A, UNNAMED),
    "columns named": ([NAMES, *A], NAMES),
    "rows named": (named(A)[1:], NAMES),
    "both named": (named(A, corner="stage"), NAMES),
    "no corner": ([NAMES, *named(A)[1:]], NAMES),
    "rows in another order": ([named(A)[i] for i in (0, 3, 1, 2)], NAMES),
    "rows in capitals": ([["", *NAMES], *named(A, [n.upper() for n in NAMES])[1:]], NAMES),
    "write.csv": ([["", "V1", "V2", "V3"], *named(A, [1, 2, 3])[1:]], ["1", "2", "3"]),
    "write.csv without row names": ([["V1", "V2", "V3"], *A], UNNAMED),
    "ages": (named(A, [0, 1, 2]), ["0", "1", "2"]),
    "ages with a corner": (named(A, [0, 1, "2+"], "age"), ["0", "1", "2+"]),
    "sizes": (named(A, [5, 10, 20]), ["5", "10", "20"]),
    "a class called media": (named(A, ["chica", "grande", "media"]), ["chica", "grande", "media"]),
    "numbered columns": ([[0, 1, 2], *A], ["0", "1", "2"]),
    "title": ([["Teasel", 1977], [], *named(A), [], ["Source: a paper"]], NAMES),
    "bare with a title": ([["Teasel"], [2001], *A], UNNAMED),
    "empty rows": ([A[0], [], A[1], [], A[2]], UNNAMED),
    "lambda below": ([*named(A), ["lambda", 1.5]], NAMES),
    "totals": ([*named(A), ["Total", 0.35, 0.425, 325.45]], NAMES),
    "offset": ([[], *(["", "", *row] for row in named(A))], NAMES),
    "from and to above": ([["", "From"], *named(A, corner="To")], NAMES),
    "list": (
        [["From", "To", "Value"]]
        + [[NAMES[j], NAMES[i], A[i][j]] for j in range(3) for i in range(3) if A[i][j]],
        NAMES,
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    "save",
    [
        lambda rows: save_text(Path("m.csv"), rows),
        lambda rows: save_text(Path("m.csv"), rows, ";", ",", "cp1252"),
        lambda rows: save_xlsx(Path("m.xlsx"), Sheet1=rows),
        lambda rows: save_ods(Path("m.ods"), rows),
    ],
    ids=["csv", "spanish", "xlsx", "ods"],
)
def test_layouts(layout, save):
    rows, stages = LAYOUTS[layout]
    projection, notes = read(save(rows))
    assert ([whole(member) for member in projection.members], list(projection.stages)) == ([A], stages)
    assert not any("transposed" in note for note in notes)


def test_spaces_between_numbers_and_one_stage():
    Path("m.txt").write_text(" 0    3.5\n 0.5  0\n")
    assert whole(read("m.txt")[0].members[0]) == [[0, 3.5], [0.5, 0]]
    assert whole(from_rows([[1.5]])[0].members[0]) == [[1.5]]


@pytest.mark.parametrize(
    "files",
    [
        lambda: [save_text(Path("m.csv"), [["U"], *named(U), [], ["F"], *named(F)])],
        lambda: [save_text(Path("m.csv"), [["A"], *A, ["Fecundidad"], *F, ["Supervivencia"], *U])],
        lambda: [
            save_text(
                Path("m.csv"),
                [["matU", "", "", "", "matF"], *([*u, "", *f] for u, f in zip(U, F, strict=True))],
            )
        ],
        lambda: [save_xlsx(Path("m.xlsx"), reproduction=named(F), survival=named(U))],
        lambda: [save_text(Path("teasel_F.csv"), F), save_text(Path("teasel_U.csv"), named(U))],
    ],
)
def test_survival_and_reproduction_by_their_titles(files):
    projection, notes = read(*files())
    [member] = projection.members
    assert (member.survival.tolist(), member.reproduction.tolist(), projection.guessed, notes) == (
        U,
        F,
        False,
        [],
    )


def test_parts_that_do_not_add_up():
    with pytest.raises(TableError, match=r"Row 1, column 1 of this matrix is 0\.05, but .* add up to 0\.1 "):
        from_rows([["A"], *HALF, ["U"], *U, ["F"], *F])


@pytest.mark.parametrize(
    ("files", "names"),
    [
        (lambda: [save_text(Path("m.csv"), [[2001], *named(A), [2002], *named(HALF)])], ["2001", "2002"]),
        (lambda: [save_text(Path("m.csv"), [*A, [], *HALF])], ["matrix 1", "matrix 2"]),
        (lambda: [save_text(Path("m.csv"), [["Site A"], *A, ["Site C"], *HALF])], ["Site A", "Site C"]),
        (lambda: [save_xlsx(Path("m.xlsx"), T=A, C=HALF)], ["T", "C"]),
        (lambda: [save_xlsx(Path("m.xlsx"), wet=A, dry=HALF)], ["wet", "dry"]),
        (lambda: [save_text(Path("A85.csv"), A), save_text(Path("A86.csv"), HALF)], ["A85", "A86"]),
        (
            lambda: [
                save_text(
                    Path("m.csv"),
                    [["year", "stage", *NAMES]]
                    + [
                        [year, *row]
                        for year, values in ((2001, A), (2002, HALF))
                        for row in named(values)[1:]
                    ],
                )
            ],
            ["2001", "2002"],
        ),
    ],
)
def test_sets(files, names):
    projection, _ = read(*files())
    assert [(m.name, whole(m)) for m in projection.members] == list(zip(names, [A, HALF], strict=True))
    assert not projection.seasonal


def test_seasons_with_parts():
    projection, notes = from_rows([["U spring"], *U, ["F spring"], *F, ["U autumn"], *U, ["F autumn"], *U])
    assert [(m.name, m.reproduction.tolist()) for m in projection.members] == [("spring", F), ("autumn", U)]
    assert projection.seasonal
    assert notes == [
        (
            "The matrices are taken for seasons, in this order: spring, autumn. If they are not, "
            "import with --sets years."
        )
    ]


def test_the_guessed_split_is_explained():
    projection, [note] = from_rows([[0.6, 0.9, 5], [0.7, 0.2, 0.5], [0, 0.3, 0.9]])
    assert projection.members[0].survival.tolist() == [[0, 0, 0], [0.7, 0.2, 0], [0, 0.3, 0.9]]
    assert projection.guessed
    assert "reproduction is guessed" in note
    assert "R0, generation time" in note


def test_a_transposed_table_is_noticed_and_can_be_turned():
    turned = np.array(A).T.tolist()
    assert from_rows(turned)[1][0] == (
        "m.csv, cell A1: This matrix looks transposed: its entries above 1 lie below the diagonal, where "
        "growth should be. Each column is read as a source stage. If the rows are the sources, import it "
        "with --transpose (or without, if you did)."
    )
    projection, notes = from_rows(turned, transpose=True)
    assert (whole(projection.members[0]), len(notes)) == (A, 1)
    assert "says 'from'" in from_rows(named([[0.5, 0.2], [0.1, 0.5]], ["a", "b"], "from\\to"))[1][0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,3\n0.5,\n", "cell B2: This cell is blank, but the matrix needs a number here."),
        (",a,b\na,0,\nb,0.5,\n", "cell C2: This cell is blank, but the matrix needs a number here."),
        ("0,3\nNA,NA\n", "cell A2: 'NA' marks a missing value, but the matrix needs a number here."),
        ("0,3\no.5,0\n", "cell A2: 'o.5' is not a number, but the matrix needs a number here."),
        ("0,3\n-0.5,0\n", "cell A2: -0.5 is negative, and no survival or fecundity can be."),
        (
            "0;1,234\n1;0\n",
            "cell B1: '1,234' could be 1.234 or 1234, and nothing else in the file settles it.",
        ),
        ("0,1,3\n0.5,0,0\n", "cell A1: The matrix is not square: its numbers fill 2 rows and 3 columns."),
        ("0,3\n0,5,0\n", "row 2: This row has 3 numbers, but the matrix has 2 rows."),
        (",a,b\nb,0,1\nc,1,0\n", "cell A2: The row 'b' is not where its column is, and other names differ."),
        ("from,to,value\na,b,1\na,b,2\n", "cell C3: a to b is listed twice."),
    ],
)
def test_faults(text, message):
    Path("m.csv").write_text(text)
    with pytest.raises(TableError) as caught:
        read("m.csv")
    assert str(caught.value).splitlines()[0] == f"m.csv, {message}"


def test_blanks_are_zero_on_request():
    sparse = [[value or "" for value in row] for row in A]
    assert whole(from_rows(named(sparse), blanks_are_zero=True)[0].members[0]) == A
    empty_row = named([[0.5, "-", 3], ["", "", ""], [0.2, 0.1, ""]])
    assert whole(from_rows(empty_row, blanks_are_zero=True)[0].members[0]) == [
        [0.5, 0, 3],
        [0, 0, 0],
        [0.2, 0.1, 0],
    ]
