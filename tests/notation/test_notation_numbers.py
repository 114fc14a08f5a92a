"""The one number format, and the table writer."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lifestage.notation.numbers import figure_text, number_math, number_text, rounded
from lifestage.notation.tables import html_table, text_table
from lifestage.notation.text import plain


@pytest.mark.parametrize(
    ("value", "text", "typeset", "tree"),
    [
        (-0.0, "0", "0", "0"),
        (-0.5, "-0.5", "−0.5", "−0.5"),
        (0.99999, "1", "1", "1"),
        (12345.6, "12346", "12,346", "12346"),
        (1234567.0, "1234567", "1.23×10⁶", "1.23 × 10^6"),
        (-2.5e-7, "-2.5e-07", "−2.5×10⁻⁷", "−2.5 × 10^(−7)"),
        (1e12, "1e+12", "1×10¹²", "10^12"),
        (math.nan, "–", "–", "undefined"),
    ],
)
def test_the_three_forms_of_a_number(value, text, typeset, tree):
    assert (number_text(value, 3), figure_text(value, 3), plain(number_math(value, 3))) == (
        text,
        typeset,
        tree,
    )


@given(st.floats(-1e300, 1e300, allow_subnormal=False), st.integers(1, 12))
def test_plain_text_reads_back_to_its_digits(value, digits):
    assert float(number_text(value, digits)) == pytest.approx(value, rel=0.51 * 10 ** (1 - digits), abs=0)


def test_a_sentence_says_what_is_undefined():
    assert [rounded(value) for value in (None, math.inf, 27.105441)] == ["undefined", "undefined", "27.105"]


def test_a_text_table_has_text_to_the_left_and_numbers_to_the_right():
    rows = [["a\x1b[2J", 1.5], ["b", None]]
    assert text_table(["name", "value"], rows) == "name   value\na [2J    1.5\nb          –"
    assert text_table(["", "share"], [["a", "5%"]], labels=1) == "   share\na     5%"


def test_an_html_table_keeps_text_as_text():
    assert html_table(["<b>"], [[0.25]], "a & b") == (
        "<table><caption>a &amp; b</caption><thead><tr><th>&lt;b&gt;</th></tr></thead>"
        "<tbody><tr><td>0.25</td></tr></tbody></table>"
    )
