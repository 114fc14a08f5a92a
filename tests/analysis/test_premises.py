"""Models in which a usual shortcut of the analysis does not hold."""

import math

import numpy as np
import pytest
from pytest import approx
from support import model

YEARS = """
    dimension year = 2019..2022
    parameter rain[year] = [300, 700, 400, 1000]
    random drawn ~ uniform_integer({ends}) each step
    stage seeds = 100
    seeds -> seeds : 0.5
    seeds => seeds : rain[{index}] / 1000
"""
CANOPY = """
    factor canopy = open, closed
    state was_open = 0
    parameter f = 1.5
    schedule canopy ~ categorical(open: 0.4, closed: rest) each step
    set was_open = canopy is open
    stage n = 1
    n => n : {rate}
    n -> dead
"""
ALLELE = """
    locus resistance = s, R
    parameter survival[resistance] = [ss: 0.1, sR: 0.1, RR: {survival}]
    stage plants[resistance] = 100 * hardy_weinberg(R: {start})
    phase spraying:
        plants -> plants : survival
    phase seeding:
        plants => plants : 12 / (1 + 0.01 * sum(plants)) inheriting resistance
        plants -> dead
"""


@pytest.mark.parametrize(
    ("ends", "index", "rain"),
    [("2019, 2022", "drawn", 600), ("2020, 2021", "drawn", 550), ("-1, 1", "2020 - drawn", 1400 / 3)],
)
def test_a_table_read_at_a_drawn_number_is_held_at_its_mean(ends, index, rain):
    written = model(YEARS.format(ends=ends, index=index))
    assert written.analyse().lambda_ == approx(0.5 + rain / 1000)
    slopes = written.analyse(formulas=False).parameter_sensitivity
    assert sum(slopes.values()) == approx(1 / 1000)


def test_no_mean_stands_for_a_remembered_level_that_a_rule_reads():
    written = model(CANOPY.format(rate="if was_open == 1 then f else 0.8"))
    found = written.analyse()
    assert found.lambda_ is None and not found.equilibria
    assert "remembers a drawn level" in found.notes[-1]
    assert np.isnan(written.sweep({"f": [1, 2]}, outputs=["lambda"]).outputs["lambda"]).all()
    stochastic = written.stochastic_growth(seed=1)
    assert stochastic.interval[0] < 0.4 * math.log(1.5) + 0.6 * math.log(0.8) < stochastic.interval[1]
    assert stochastic.lambda_of_means is None


def test_a_remembered_level_that_only_scales_a_rate_has_its_mean():
    assert model(CANOPY.format(rate="0.8 + 0.7 * was_open")).analyse().lambda_ == approx(0.8 + 0.7 * 0.4)


@pytest.mark.parametrize("start", [1e-6, 0.001, 0.5])
@pytest.mark.parametrize(("survival", "growth"), [(0.9, 10.8), (0.11, 1.32), (0.1, 1.2), (0.05, 1.2)])
def test_a_recessive_allele_takes_over_however_rare_if_it_is_favoured(start, survival, growth):
    found = model(ALLELE.format(start=start, survival=survival)).analyse(formulas=False)
    assert found.lambda_ == approx(growth, rel=1e-6)


@pytest.mark.parametrize("recruits", ["4000 * adults / (4 * adults)", "if adults > 0 then 1000 else 0"])
def test_recruits_that_do_not_dwindle_make_zero_unstable(recruits):
    found = model(f"stage adults = 50\noutside => adults : {recruits}\nadults -> adults : 0.6").analyse()
    assert found.lambda_ is None
    assert [(own.total, own.stable) for own in found.equilibria] == [(0, False), (approx(2500), True)]


def test_a_stage_that_never_dies_and_never_breeds_has_no_part_in_r0():
    found = model("""
        stage young = 1
        stage adults
        stage old
        young -> adults : 0.4
        adults -> adults : 0.5
        adults -> old : 0.2
        old -> old : 1
        adults => young : 2
    """).analyse()
    assert approx(0.4 * 2 / (1 - 0.5)) == found.R0
    assert found.generation_times.cohort.steps == approx(1 + 1 / (1 - 0.5))


def test_the_interval_for_a_biennial_covers_its_stochastic_growth():
    written = model("""
        stage rosettes = 100
        stage flowering = 100
        random luck ~ lognormal(0, 0.5)
        rosettes -> flowering : 0.5
        flowering => rosettes : 1.99 * luck
        flowering -> dead
    """)
    intervals = [written.stochastic_growth(seed=seed).interval for seed in range(20)]
    assert sum(low < math.log(0.995) / 2 < high for low, high in intervals) >= 17


def test_memory_that_fades_more_slowly_than_the_population_does_not_crowd_it():
    found = model("""
        stage plants = 100
        state litter = 0
        random recruits ~ uniform(0.2, 0.4)
        plants => plants : recruits / (1 + 0.01 * litter)
        plants -> plants : 0.5
        set litter = 0.9 * litter + plants
    """).stochastic_growth(seed=1)
    assert found.log_lambda == approx((0.9 * math.log(0.9) - 0.7 * math.log(0.7)) / 0.2 - 1, abs=5e-4)


def test_a_landscape_grows_as_its_best_part_does_and_one_cell_says_so():
    written = model("""
        space line 10
        stage n = 1
        n => n : (if column == 3 then 1.9 else 0.2) / (1 + n / 100)
        n -> dead
    """)
    assert written.stochastic_growth().lambda_ == approx(1.9)
    found = written.analyse()
    assert found.assumptions == ("in one cell",)
    assert "(in one cell)" in repr(found) and "the model dies out" not in repr(found)
