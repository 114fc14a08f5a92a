"""Rounding in a printed table must not change what a number seems to say."""

from support import model


def test_a_failed_expectation_shows_where_its_numbers_differ():
    text = "stage n = 1\nn -> n : 0.3333333339\nexpect n at step 1 = 0.3333333333"
    (row,) = model(text).verify().table()[1]
    assert (row[0], row[4], row[5]) == ("FAILED", "0.333333334", "0.333333333")


def test_only_extinction_is_a_fall_of_100_per_cent():
    text = "stage n = 1e6\nparameter s = 1\nn -> n : s\n"
    text += "scenario few:\n    s = 2e-5\nscenario fewer:\n    s = 3e-30\nscenario none:\n    s = 0"
    shown = repr(model(text).compare(outputs=["n"], steps=1))
    assert shown.count("-100.0%") == 1 and "(×2e-05)" in shown and "(×3e-30)" in shown
