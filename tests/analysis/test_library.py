"""Every λ, equilibrium, slope and cycle of the published models, derived rather than simulated."""

from functools import cache

import numpy as np
import pytest
from support import command

import lifestage
from lifestage.analysis.core.dynamics import Dynamics
from lifestage.analysis.growth.rates import growth_rates
from lifestage.dsl.loading import load_spec

load = cache(lifestage.load)


def numbers(name, *scenarios):
    return load(name).analyse(scenarios=scenarios, formulas=False)


def shown(text):
    """Equal to the digits shown."""
    return pytest.approx(float(text), abs=0.51 * 10 ** -len(text.partition(".")[2]))


@pytest.mark.parametrize(
    ("name", "scenarios", "growth", "equilibrium", "slope"),
    [
        ("phalaris", [], "27.10544", "4096.899", "0.42304"),
        ("phalaris", ["half_rate"], "8.418632", "3880.850", "0.45347"),
        ("phalaris", ["three_quarter_rate"], "5.749088", "3726.529", "0.47520"),
        ("phalaris", ["full_rate"], "3.079544", "3263.566", "0.54040"),
        ("avena_fatua", [], "7.155", "19156.55", None),
        ("avena_fatua", ["control_80"], "1.755", "11749.14", None),
        ("avena_fatua", ["control_90"], "1.08", "2489.885", None),
        ("avena_fatua", ["control_95"], "0.7425", "0.0", None),
        ("avena_fatua", ["control_100"], "0.405", "0.0", None),
        ("barley_grass", [], "1500.718", "4792.134", None),
        ("barley_grass", ["mowing"], "1500.718", "534.011", None),
        ("avena_landscape", [], "8.1875", "8455.882", None),
    ],
)
def test_growth_and_equilibrium(name, scenarios, growth, equilibrium, slope):
    found = numbers(name, *scenarios)
    assert (found.stages, found.lambda_) == (("seeds",), shown(growth))
    assert [each.stable for each in found.equilibria] == ([False, True] if float(equilibrium) else [True])
    assert found.equilibria[-1].total == shown(equilibrium)
    assert slope is None or found.equilibria[-1].slope == shown(slope)


@pytest.mark.parametrize(
    ("rotation", "growth", "cycle"),
    [
        ("WS", "1.373388", "2475.63 428.59"),
        ("WLS", "1.103611", "305.73 177.59 38.76"),
        ("WWLLSS", "1.103611", "61.61 475.69 252.72 151.41 33.28 7.58"),
    ],
)
def test_rotation_cycles(rotation, growth, cycle):
    found = numbers("avena_landscape", rotation)
    assert found.lambda_ == shown(growth)
    assert found.lambda_per_cycle == pytest.approx(found.lambda_ ** len(rotation))
    assert [step.name[0].upper() for step in found.rotation] == list(rotation)
    assert found.equilibria[-1].stable
    assert [state["seeds"] for state in found.equilibria[-1].cycle] == [shown(text) for text in cycle.split()]


@pytest.mark.parametrize(
    ("scenario", "totals"),
    {
        **{"CON": "3760.5", "FRH": "1049.1", "HRH": "2220.4", "HSR": "1876.2", "IMP1": "1089.9"},
        **{"IMP7": "483.8", "ROT": "3359.3 2548.7", "IMP2": "1788.0 1610.8", "IMP3": "1049.4 1050.0"},
        **{"IMP4": "519.1 566.6", "IMP5": "2075.8 1803.6", "IMP6": "1086.7 1081.0"},
    }.items(),
)
def test_ryegrass_strategies(scenario, totals):
    settled = numbers("lolium_field", scenario).equilibria[-1]
    found = [sum(state.values()) for state in settled.cycle or [settled.state]]
    assert found == [shown(text) for text in totals.split()]


def test_couch_is_reducible_and_its_seasons_multiply_up():
    found = numbers("couch")
    assert found.lambda_ == shown("15.578598")
    assert numbers("couch", "contact").lambda_ == shown("11.331674")
    assert numbers("couch", "systemic").lambda_ == shown("3.178308")
    assert found.notes[1] == (
        "Nothing leads from 'seeds' and 'seedlings' back to 'immature', 'mature' and 'buds'. Individuals "
        "there have no reproductive value, their rates do not affect λ, and alone they would change by a "
        "factor of at most 0.073119 a step."
    )
    assert [season.matrix[4, 3] for season in found.phases] == [10, 75, 225, 100, 50, 0]
    assert [season.elasticity.sum() for season in found.phases] == pytest.approx([1] * 6)
    june = found.phases[2].elasticity[4, 3]
    assert june == pytest.approx(found.parameter_elasticity["buds_per_mature[jun_jul]"])


def test_phalaris_on_screen():
    lines = [line.strip() for line in command("analyse", "phalaris").out.splitlines()]
    at = lines.index("λ = 27.105 per year: a small population grows")
    assert lines[at + 1] == "= (1 - g)*(1 - m) + g*s*f0*(1 - p)*(1 - c)"
    assert lines[lines.index("seeds = 4096.9") + 1] == (
        "= ((1 - g)*(1 - m) + g*s*f0*(1 - p)*(1 - c) - 1)/(g*a*(1 - (1 - g)*(1 - m))*(1 - c))"
    )


def test_avena_fatua_has_one_formula():
    found = load("avena_fatua").analyse()
    assert found.equilibria_complete
    assert found.equilibria[1].formula == {
        "seeds": "((1 - e)*(1 - m) + e*f*(1 - l)*(1 - y) - 1)/(e*(1 - (1 - e)*(1 - m))*(a + b)*(1 - y))"
    }


def test_mowing_has_a_limit_for_lambda_and_a_number_for_its_equilibrium():
    found = load("barley_grass").analyse(scenarios=["mowing"])
    assert found.lambda_formula == "e*s*f*(1 - loss) + (1 - e)*(1 - dsm)"
    assert (found.equilibria[1].formula, found.equilibria_complete) == (None, False)


def test_chance_and_space_say_what_was_held():
    notes = numbers("lolium_field").notes
    assert "One cell stands for the whole space, and keeps what it disperses." in notes
    assert "'a' is held at its mean." in notes


def test_resistance_ends_where_a_long_run_does():
    found = numbers("lolium_resistance")
    ends = load("lolium_resistance").run(3000, chance=False, one_cell=True).to_dict()["series"]
    assert found.equilibria[-1].total == pytest.approx(ends["seeds"][-1] + ends["grain"][-1], rel=1e-5)
    assert found.elasticity.sum() == pytest.approx(1)


def test_a_dominant_allele_at_fixation_is_listed_once():
    found = numbers("lolium_resistance", "focus")
    assert [each.stability for each in found.equilibria] == ["unstable", "unstable", "neutral"]


@pytest.mark.parametrize(
    ("name", "kill", "threshold"), [("phalaris", "c", 0.977899), ("avena_fatua", "y", 0.911852)]
)
def test_many_parameter_sets_at_once(name, kill, threshold):
    rates = growth_rates(Dynamics(load_spec(name), [kill]), {kill: threshold + np.array([-1e-6, 1e-6])})
    assert rates[0] > 1 > rates[1]
