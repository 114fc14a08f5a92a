"""From a life table to a Leslie model."""

import numpy as np
import pytest
from file_models import DIALECTS, analysed, refusal, warnings, write
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

import lifestage

pytestmark = pytest.mark.usefixtures("in_scratch")

LX, MX = [1, 0.5, 0.25, 0.05], [0, 1, 3, 2.5]


def euler_lotka(lx, mx):
    return brentq(
        lambda rate: np.sum(np.multiply(lx, mx) / rate ** np.arange(len(lx))) - 1, 1e-4, 1e3, xtol=1e-14
    )


def columns(**named):
    return [list(named), *map(list, zip(*named.values(), strict=True))]


LAYOUTS = {
    "lx": columns(x=range(4), lx=LX, mx=MX),
    "per thousand": columns(age=range(4), lx=[1000, 500, 250, 50], mx=MX),
    "counts, to the last death": columns(age=range(5), alive=[400, 200, 100, 20, 0], fecundity=[*MX, ""]),
    "px": columns(age=range(4), px=[0.5, 0.5, 0.2, 0], mx=MX),
    "qx": columns(age=range(4), qx=[0.5, 0.5, 0.8, ""], bx=MX),
    "deaths": columns(age=range(4), dx=[200, 100, 80, 20], mx=MX),
    "classes": columns(age=["0-1", "1-2", "2-3", "3-4"], lx=LX, mx=MX),
    "oldest first": columns(age=[3, 2, 1, 0], lx=LX[::-1], mx=MX[::-1]),
    "from age 1": columns(age=[1, 2, 3], lx=LX[1:], mx=MX[1:]),
    "with workings": [
        *columns(age=range(4), lx=LX, mx=MX, lxmx=[0, 0.5, 0.75, 0.125]),
        ["Total", "", "", 1.375],
    ],
}


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout, dialect):
    found = analysed(lifestage.load(DIALECTS[dialect](LAYOUTS[layout])))
    assert (found["lambda"], found["R0"]) == pytest.approx((euler_lotka(LX, MX), 1.375), rel=1e-12)


@given(
    st.lists(st.tuples(st.floats(0.05, 1), st.just(0.0) | st.floats(0.01, 20)), max_size=8),
    st.floats(0.1, 20),
    st.sampled_from(["before", "after"]),
)
def test_lambda_solves_the_euler_lotka_equation(ages, last_fecundity, census):
    lx = np.cumprod([1, *(survival for survival, _ in ages), 0.5]).tolist()
    mx = [0, *(fecundity for _, fecundity in ages), last_fecundity]
    found = analysed(
        lifestage.import_matrix(DIALECTS["csv"](columns(age=range(len(lx)), lx=lx, mx=mx)), census=census)
    )
    assert (found["lambda"], found["R0"]) == pytest.approx((euler_lotka(lx, mx), np.dot(lx, mx)), rel=1e-9)


def test_the_census_time_is_stated_and_selectable():
    path = DIALECTS["csv"](LAYOUTS["lx"])
    assert "just after breeding" in warnings(lifestage.load(path))
    assert analysed(lifestage.load(path))["matrix"][0] == [0.5, 1.5, 0.5, 0]
    before = lifestage.import_matrix(path, census="before")
    assert analysed(before)["matrix"] == [[0.5, 1.5, 1.25], [0.5, 0, 0], [0, 0.2, 0]]
    assert "just before breeding" in before.text


@pytest.mark.parametrize("census", ["before", "after"])
def test_an_open_last_class(census):
    found = lifestage.import_matrix(write("age,px,mx\n0,0.5,0\n1,0.6,0\n2+,0.7,2\n"), census=census)
    expected = euler_lotka([1, 0.5, *(0.3 * 0.7 ** np.arange(70))], [0, 0, *[2] * 70])
    assert analysed(found)["lambda"] == pytest.approx(expected)


def test_wide_classes_give_the_length_of_a_step():
    found = lifestage.load(write("age (days),lx,mx\n0,1,0\n5,0.5,1\n10,0.25,3\n15,0.05,2.5\n"))
    assert "step 5 days" in found.text
    assert analysed(found)["lambda"] == pytest.approx(euler_lotka(LX, MX))


def test_births_may_be_of_each_or_of_all():
    write("age,alive,births\n0,400,0\n1,200,200\n2,100,300\n3,20,50\n")
    assert "--births total" in warnings(lifestage.load("t.csv"))
    assert analysed(lifestage.import_matrix("t.csv", births="total"))["R0"] == pytest.approx(1.375)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,lx,mx\n0,1,0\n1,0.5,1\n2,0.6,1\n", "cell B4: The number alive cannot rise with age"),
        ("age,lx,mx\n0,1,0\n1,0.5,1\n5,0.2,1\n", "cell A4: The ages do not go up from 0 in even steps of 1"),
        ("age,lx,mx\n0,1,2\n1,0.5,1\n", "cell C2: Newborns breed here at age 0"),
        ("age,lx,mx\n0,1,0\n1,0.5,\n", "--blanks-are-zero"),
        ("age,lx,qx\n0,1,0.5\n1,0.5,1\n", "This life table has no fecundity."),
        ("age,lx,mx\n0,1000,0.105\n1,900,0.223\n2,720,0.693\n3,360,1\n", "This column is the death rate"),
        ("site,age,lx,mx\nN,0,1,0\nN,1,0.5,4\nS,0,1,0\nS,1,0.5,2\n", "--where site=N"),
    ],
)
def test_faults(text, message):
    assert message in refusal(lambda: lifestage.load(write(text)))
