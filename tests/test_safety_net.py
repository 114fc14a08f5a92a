"""The safety net's comparer passes rounding and added keys, and nothing else."""

import math

import pytest
from safety_net.comparer import differences


def test_rounding_and_added_keys_are_allowed():
    old = {"n": [1, 0.0, math.nan, None], "title": "A"}
    assert list(differences(old, {"n": [1 + 1e-11, 1e-16, math.nan, None], "title": "A", "new": 2})) == []


@pytest.mark.parametrize(
    ("new", "line"),
    [
        ({"n": [1.00000001], "text": "a\nb"}, "n[0]: 1 → 1.00000001"),
        ({"n": [math.nan], "text": "a\nb"}, "n[0]: 1 → nan"),
        ({"n": [True], "text": "a\nb"}, "n[0]: 1 → True"),
        ({"n": [], "text": "a\nb"}, "n: 1 items [1] → 0 items []"),
        ({"text": "a\nb"}, "n: [1] → missing"),
        ({"n": [1], "text": "a\nc"}, "text line 2: 'b' → 'c'"),
    ],
)
def test_a_difference_is_reported_with_its_path_and_both_values(new, line):
    assert list(differences({"n": [1], "text": "a\nb"}, new)) == [line]
