"""From census records to a model."""

import csv
import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from file_models import DIALECTS, analysed, refusal, warnings, write
from hypothesis import assume, given
from hypothesis import strategies as st
from spreadsheets import command

import lifestage

pytestmark = pytest.mark.usefixtures("in_scratch")

STAGES = ["seedling", "rosette", "flowering"]
PLANTS = [("seedling", "rosette", 0), *[("seedling", "dead", 0)] * 3, *[("rosette", "rosette", 0)] * 2]
PLANTS += [
    ("rosette", "flowering", 0),
    ("rosette", "dead", 0),
    ("flowering", "flowering", 4.5),
    ("flowering", "dead", 1.5),
]
MATRIX = [[0, 0, 3], [0.25, 0.5, 0], [0, 0.25, 0.5]]
FOLLOWED = [
    ["tag", "year", "stage", "seedlings"],
    *([tag, 2020, stage, young] for tag, (stage, _, young) in enumerate(PLANTS)),
    *([tag, 2021, fate, ""] for tag, (_, fate, _) in enumerate(PLANTS)),
]
LAYOUTS = {
    "followed": FOLLOWED,
    "the dead are not listed": [row for row in FOLLOWED if row[2] != "dead"],
    "by date": [
        ["id", "date", "stage", "offspring"],
        *([tag, f"{year}-06-1{tag}", *rest] for tag, year, *rest in FOLLOWED[1:]),
    ],
    "alive": [
        ["id", "year", "stage", "seedlings", "alive"],
        *([*row[:2], row[2].replace("dead", ""), row[3], int(row[2] != "dead")] for row in FOLLOWED[1:]),
    ],
    "fates": [["stage", "fate", "seedlings"], *PLANTS],
    "survived": [
        ["stage", "surv", "stageNext", "recruits"],
        *([stage, int(fate != "dead"), fate.replace("dead", "NA"), young] for stage, fate, young in PLANTS),
    ],
    "counted": [
        ["from", "to", "n", "offspring"],
        *([stage, fate, count, count * young] for (stage, fate, young), count in Counter(PLANTS).items()),
    ],
    "titled": [["Census of plot 3"], [], *FOLLOWED],
}


def matrix_of(found, stages=STAGES, **options):
    order = [[own.lower() for own in found.stages].index(stage) for stage in stages]
    return np.array(analysed(found, **options)["matrix"])[np.ix_(order, order)]


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout, dialect):
    assert matrix_of(lifestage.load(DIALECTS[dialect](LAYOUTS[layout]))).tolist() == MATRIX


def test_years_across_the_columns():
    found = lifestage.load(
        write("id,2019,2020,2021\n1,small,large,large\n2,small,dead,\n3,,small,small\n4,large,dead,dead\n")
    )
    assert found.parameters == {"small_stay": 1 / 3, "small_to_large": 1 / 3, "large_stay": 1 / 2}
    assert "the model has no reproduction" in warnings(found)


def test_the_rates_are_named_and_show_their_sample_sizes(capsys):
    DIALECTS["csv"](FOLLOWED)
    status, out, error = command(capsys, "import", "t.csv")
    assert (status, error, "Missing:  no individual went missing" in out) == (0, "", True)
    assert (
        'parameter seedling_per_flowering = 6 / 2 "seedling for each flowering (n = 2)"'
        in Path("t.life").read_text()
    )
    assert analysed(lifestage.load("t.life"), set={"seedling_per_flowering": 0})["lambda"] == 0.5


HISTORY = st.lists(
    st.tuples(st.sampled_from(["aaa", "bbb", "ccc", "dead", None]), st.integers(0, 5)), min_size=4, max_size=4
)


@given(st.lists(HISTORY, min_size=4, max_size=25), st.sampled_from(["dead", "omit"]), st.randoms())
def test_matrices_agree_with_a_plain_tally(histories, lost, random):
    rows, moved, followed, born, parents = [], Counter(), Counter(), Counter(), Counter()
    # One plant is seen every year, so that each year has a census.
    for tag, history in enumerate([[("aaa", 1)] * 4, *histories]):
        states = [state for state, _ in history]
        states = states[: states.index("dead") + 1] if "dead" in states else states
        rows += [[tag, 2000 + year, state, history[year][1]] for year, state in enumerate(states) if state]
        for year, state in enumerate(states[:3]):
            if state in (None, "dead"):
                continue
            fate = states[year + 1]
            if fate is None and lost == "dead" and set(states[year + 1 :]) <= {None, "dead"}:
                fate = "dead"
            for group in (None, year):
                moved[group, state, fate] += 1
                followed[group, state] += fate is not None
                born[group, state] += history[year][1]
                parents[group, state] += 1
    random.shuffle(rows)
    stages = sorted({row[2] for row in rows} - {"dead"})
    assume(all(followed[None, stage] for stage in stages))
    found = lifestage.import_matrix(
        DIALECTS["csv"]([["id", "year", "stage", "kids"], *rows]), lost=lost, offspring={"kids": "aaa"}
    )
    for group in (None, random.randrange(3)):

        def share(counts, sizes, *at, group=group):
            own = group if sizes[group, at[0]] else None
            return counts[own, *at] / sizes[own, at[0]]

        expected = np.array(
            [[share(moved, followed, source, target) for source in stages] for target in stages]
        )
        expected[0] += [share(born, parents, source) for source in stages]
        scenarios = [] if group is None else [f"year_{2000 + group}"]
        np.testing.assert_allclose(matrix_of(found, stages, scenarios=scenarios), expected, atol=1e-15)


MISSING = (
    "id,year,stage\n1,1,adult\n2,1,adult\n3,1,adult\n4,1,adult\n1,2,adult\n2,2,dead\n1,3,adult\n4,3,adult\n"
)


def test_what_became_of_the_missing_is_said_and_can_be_chosen():
    left_out = lifestage.load(write(MISSING))
    assert left_out.parameters == {"adult_stay": 2 / 3}
    assert "went missing for good: 1. They are left out" in warnings(left_out)
    assert "no stage at the next census: 1." in warnings(left_out)
    assert lifestage.import_matrix("t.csv", lost="dead").parameters == {"adult_stay": 2 / 4}
    unlisted = lifestage.load(write(MISSING.replace("2,2,dead\n", "")))
    assert unlisted.parameters == {"adult_stay": 2 / 4}
    assert "counted as dead. That is because the records never say 'dead'" in warnings(unlisted)


SITES = (
    "site,id,year,stage\nN,1,2001,big\nN,2,2001,big\nN,1,2002,big\nN,2,2002,dead\nN,1,2003,big\n"
    "S,1,2001,big\nS,1,2002,big\n"
)


def test_sites_with_their_own_tags_and_years():
    found = lifestage.load(write(SITES))
    rates = {name: analysed(found, scenarios=[name])["lambda"] for name in found.scenarios}
    assert rates == pytest.approx({"year_2001": 2 / 3, "year_2002": 1, "site_N": 2 / 3, "site_S": 1})
    assert "their site has no rows at the next census: 1." in warnings(found)
    assert lifestage.import_matrix("t.csv", where={"site": "N"}).parameters == {"big_stay": 2 / 3}
    assert analysed(lifestage.import_matrix("t.csv", sets="years"))["lambda"] == pytest.approx(
        (2 / 3 + 1) / 2
    )


def test_choosing_a_year_keeps_the_census_after_it():
    assert lifestage.import_matrix(write(SITES), where={"year": 2001}).parameters == {"big_stay": 2 / 3}


def test_a_skipped_census_is_no_death():
    found = lifestage.load(write("id,year,stage\n1,2000,big\n2,2000,big\n1,2001,big\n1,2004,big\n"))
    assert found.parameters == {"big_stay": 1 / 2}
    assert "left out: 2001 to 2004" in warnings(found)


def test_a_code_for_death_is_not_taken_for_a_stage():
    write("id,year,stage\n1,1,A\n2,1,A\n1,2,A\n2,2,D\n1,3,A\n2,3,D\n")
    assert '--dead "D"' in refusal(lambda: lifestage.load("t.csv"))
    assert lifestage.import_matrix("t.csv", dead="D").parameters == {"A_stay": 2 / 3}


def test_blank_offspring_are_uncounted_unless_they_mean_none():
    write("stage,fate,young\nadult,adult,4\nadult,dead,\n")
    assert "--blanks-are-zero" in warnings(lifestage.load("t.csv"))
    assert [
        lifestage.import_matrix("t.csv", blanks_are_zero=own).parameters["adult_per_adult"]
        for own in (False, True)
    ] == [4, 2]


def test_spellings_of_one_stage_are_joined_and_slips_are_remarked_on():
    found = lifestage.load(
        write("stage,fate\nPlántula,plantula.\nPLANTULA,rosette\nrosette,rosete\nrosette,dead\n")
    )
    assert found.stages == ["Plántula", "rosette", "rosete"]
    assert "'rosette' and 'rosete' are taken to differ" in warnings(found)


def test_rows_that_stand_for_several():
    write("stage,fate,n,young\nadult,adult,3,2\nadult,dead,1,6\n")
    assert "--births each" in warnings(lifestage.load("t.csv"))
    fecundities = [
        lifestage.import_matrix("t.csv", births=own).parameters["adult_per_adult"]
        for own in ("total", "each")
    ]
    assert fecundities == [2, 3]
    numbered = write("n,stage,fate\n1,adult,adult\n2,adult,adult\n3,adult,dead\n4,adult,dead\n")
    assert lifestage.load(numbered).parameters == {"adult_stay": 0.5}


def test_labels_stay_labels():
    labels = ['a" -> b', "<5", ">5", "if", "=cmd"]
    found = lifestage.load(
        DIALECTS["csv"](
            [
                ["stage", "fate", "site"],
                *([label, fate, label] for label in labels for fate in (label, "dead")),
            ]
        )
    )
    assert analysed(found)["matrix"] == (np.eye(5) / 2).tolist()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,year,stage\n1,1,a\n1,1,b\n1,2,b\n", "cell A3: '1' has another row for the same census, row 2."),
        ("id,year,stage\n1,1,a\n1,2,dead\n1,3,a\n", "cell C3: This individual is dead here, but alive in 3."),
        ("id,year,stage\n1,1,a\n2,1,a\n", "These records are all of one census."),
        ("id,year,stage\n1,1,a\n2,2,a\n", "No individual has more than one row."),
        ("id,year,stage\n1,1,a\n1,2,#REF!\n", "cell C3: '#REF!' is a spreadsheet's error"),
        ("stage,fate,young\na,dead,-2\n", "cell C2: -2 is negative"),
        ("species,stage,fate\nx,a,a\ny,a,dead\n", "several species (x, y)"),
        ("stage,fate\nsmall,alive\nlarge,alive\nlarge,dead\n", "'alive' does not say which stage"),
        ("stage,fate\n" + "".join(f"{size},{size + 1}\n" for size in range(200)), "the limit is 100 stages"),
    ],
)
def test_faults(text, message):
    assert message in refusal(lambda: lifestage.load(write(text)))


def test_bootstrap_draws_have_the_binomial_spread(capsys):
    write("stage,fate,n,young\nadult,adult,30,60\nadult,dead,70,0\n")
    arguments = ["import", "t.csv", "--bootstrap", "draws.csv", "--draws", "4000", "--seed", "1"]
    assert command(capsys, *arguments)[0] == 0
    first = Path("draws.csv").read_text()
    names, *rows = csv.reader(first.splitlines())
    survival, fecundity = np.array(rows, float).T
    assert (names, len(rows)) == (list(lifestage.load("t.life").parameters), 4000)
    assert (survival.mean(), survival.std()) == pytest.approx((0.3, np.sqrt(0.3 * 0.7 / 100)), abs=0.002)
    np.testing.assert_allclose(fecundity, 2 * survival)
    command(capsys, *arguments)
    assert Path("draws.csv").read_text() == first
    assert json.loads(Path("draws.csv.record.json").read_text())["seed"] == 1
    assert command(capsys, "import", "t.csv", "--bootstrap", "t.csv")[0] == 2
    assert "--census does not apply" in command(capsys, "import", "t.csv", "--census", "before")[2]
