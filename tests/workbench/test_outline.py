import lifestage

MODEL = lifestage.parse("""model "Weed"
step 2 weeks
dimension depth = top, deep
stage seeds[depth] = [10, 0] {1/m^2} "Seed bank"
stage plants {1/m^2}
parameter g[depth] = [50%, 10%] in 0..1 "Emergence"
parameter a = 2 {ha}
phase spring:
    seeds -> plants : g
phase summer:
    plants => seeds[top] : 9 / (1 + a * plants)
    plants -> dead
scenario dry "A dry year":
    g[top] = 0.2
""")


def test_an_outline_lists_what_is_declared():
    assert MODEL.outline() == {
        "title": "Weed",
        "step": "2 weeks",
        "steps": 20,
        "replicates": 1,
        "cells": None,
        "random": False,
        "names": [
            {"name": "depth", "kind": "dimension", "label": None, "levels": ["top", "deep"]},
            {"name": "seeds", "kind": "stage", "label": "Seed bank", "levels": []},
            {"name": "plants", "kind": "stage", "label": None, "levels": []},
            {"name": "g", "kind": "parameter", "label": "Emergence", "levels": []},
            {"name": "a", "kind": "parameter", "label": None, "levels": []},
        ],
        "parameters": [
            {"name": "g[top]", "value": 0.5, "range": [0, 1], "unit": None, "label": "Emergence"},
            {"name": "g[deep]", "value": 0.1, "range": [0, 1], "unit": None, "label": "Emergence"},
            {"name": "a", "value": 2, "range": None, "unit": "ha", "label": None},
        ],
        "reported": [
            {"name": "seeds", "unit": "1/m^2", "label": "Seed bank", "always_empty": False},
            {"name": "plants", "unit": "1/m^2", "label": None, "always_empty": True},
        ],
        "scenarios": [{"name": "dry", "label": "A dry year"}],
    }


def test_a_parameter_can_be_set_by_the_name_and_in_the_unit_that_its_outline_gives():
    values = {found["name"]: found["value"] for found in MODEL.outline(scenarios=["dry"])["parameters"]}
    assert values == {"g[top]": 0.2, "g[deep]": 0.1, "a": 2}
    assert MODEL.run(set=values).to_dict()["series"] == MODEL.run(scenarios=["dry"]).to_dict()["series"]
