"""Limits at low density, equilibria and long-run behaviour of awkward models, against hand algebra."""

from math import e, exp, log

import numpy as np
import pytest
from support import model

from lifestage.analysis.core.dynamics import Dynamics
from lifestage.analysis.growth.rates import growth_rates
from lifestage.dsl.resolve.declarations import resolve

approx = pytest.approx


def annual(rate, *more, start=10):
    return "\n".join([f"stage n = {start}", f"n => n : {rate}", "n -> dead", *more])


def numbers(text, **options):
    return model(text).analyse(formulas=False, **options)


def totals(found):
    return [each.total for each in found.equilibria]


def verdicts(found):
    return " ".join(each.stability for each in found.equilibria)


@pytest.mark.parametrize(
    ("rate", "growth"),
    [
        ("3 * (1 - exp(-0.01 * n)) / (0.01 * n)", 3),
        ("2 * log(1 + n) / n", 2),
        ("4 * (sqrt(1 + n) - 1) / n", 2),
        ("6 * (exp(-n) - 1 + n) / n^2", 3),
        ("exp(1 - (n / 100)^0.01)", e),
        ("5 * (1 - min(1, max(0, 0.1 * log(n) + 0.3)))", 5),
        ("2 / (1 + exp(log(n) - 3))", 2),
        ("if n > 0 then 2 else 7", 2),
        ("3 * n / (10 + n)", 0),
        ("3 * exp(-10 / n)", 0),
        ("min(3, 100 / n)", 3),
    ],
)
def test_lambda_is_the_exact_limit(rate, growth):
    assert numbers(annual(rate)).lambda_ == approx(growth, rel=1e-12)


def test_growth_without_limit_is_undefined():
    found = model(annual("exp(2 - 0.5 * log(n))")).analyse()
    assert (found.lambda_, totals(found), verdicts(found)) == (None, approx([0, exp(4)]), "unstable stable")
    assert found.notes[-1] == (
        "λ, with all that follows from it, is undefined because a rate grows without limit as density falls."
    )


def test_sets_on_either_side_of_a_premise():
    dynamics = Dynamics(
        resolve(annual("r * n / (half + n)", "parameter r = 2", "parameter half = 1")), ["r", "half"]
    )
    assert growth_rates(dynamics, {"half": [1, 0, 0, 5], "r": [2, 3, 4, 5]}) == approx([0, 3, 4, 0])


def test_allee_threshold():
    found = model(annual("3 * (n / 100) / (1 + (n / 100)^2)", start=50)).analyse()
    assert totals(found) == approx([0, 50 * (3 - 5**0.5), 50 * (3 + 5**0.5)])
    assert (verdicts(found), found.equilibria_complete) == ("stable unstable stable", True)
    assert found.long_run.states == (approx(found.equilibria[2].state),)


def test_algebra_tells_apart_two_equilibria_that_are_about_to_merge():
    found = model(annual("2.000001 * n / (1 + n^2)")).analyse()
    assert (verdicts(found), found.equilibria_complete) == ("stable unstable stable", True)


@pytest.mark.parametrize("capacity", [1e-9, 1, 1e14])
def test_units_do_not_matter_to_the_search(capacity):
    assert totals(numbers(annual(f"2 / (1 + n / {capacity})"))) == [0, approx(capacity, abs=0, rel=1e-9)]


def test_slope_return_time_and_sensitivity():
    settled = numbers(annual("R / (1 + a * n)", "parameter R = 4", "parameter a = 0.01")).equilibria[1]
    assert (settled.total, settled.slope, settled.return_time) == approx((300, 1 / 4, 1 / log(4)))
    assert settled.parameter_sensitivity == {"R": {"n": approx(100)}, "a": {"n": approx(-30000)}}
    assert settled.parameter_elasticity == approx({"R": 4 / 3, "a": -1})


@pytest.mark.parametrize(
    ("r", "kind", "period"),
    [(1.99, "equilibrium", 1), (2.01, "cycle", 2), (2.6, "cycle", 4), (3.12, "cycle", 3), (3, "chaos", None)],
)
def test_ricker_road_to_chaos(r, kind, period):
    found = numbers(annual(f"exp({r} * (1 - n / 100))"))
    assert (found.long_run.kind, found.long_run.period) == (kind, period)
    assert found.equilibria[1].slope == approx(1 - r)


def test_lyapunov_exponents_of_the_logistic_map():
    assert numbers(annual("3.2 * (1 - n / 100)")).long_run.lyapunov_exponent == approx(log(0.16) / 2)
    assert numbers(annual("4 * (1 - n / 100)")).long_run.lyapunov_exponent == approx(log(2), abs=0.01)


COMPETITION = """
    stage x = 10
    stage y = 5
    parameter Q = 2
    parameter on_x = 0.5
    parameter on_y = 0.3
    x => x : 3 / (1 + 0.01 * (x + on_x * y))
    y => y : Q / (1 + 0.01 * (y + on_y * x))
    x -> dead
    y -> dead
"""


def test_boundary_states_invasion_and_coexistence():
    found = model(COMPETITION).analyse()
    states = [tuple(each.state.values()) for each in found.equilibria]
    assert states == [(0, 0), approx((0, 100)), approx((200, 0)), approx((150 / 0.85, 40 / 0.85))]
    assert (verdicts(found), found.equilibria_complete) == ("unstable unstable unstable stable", True)
    assert [(group.stages, group.lambda_) for group in found.equilibria[2].invasion] == [
        (("y",), approx(1.25))
    ]
    assert verdicts(numbers(COMPETITION, set={"on_x": 3, "on_y": 1})) == "unstable stable unstable stable"


def test_a_line_of_equilibria_is_shown_by_the_one_that_is_reached():
    found = model(COMPETITION).analyse(set={"Q": 3, "on_x": 1, "on_y": 1})
    (inner,) = [each for each in found.equilibria if not each.isolated]
    assert (inner.state, inner.stability) == (approx({"x": 400 / 3, "y": 200 / 3}), "neutral")
    assert not found.equilibria_complete


def test_inflow_is_left_out_of_lambda_even_when_it_crowds_a_later_phase():
    found = model("""
        stage n
        parameter R = 2
        phase arrival:
            outside => n : 50
        phase breeding:
            n => n : R / (1 + 0.01 * n)
            n -> dead
    """).analyse()
    assert (found.lambda_formula, totals(found)) == ("R", approx([25 * (1 + 17**0.5)]))
    assert "Zero is not an equilibrium, because individuals arrive from outside." in found.notes


def test_inflow_into_a_growing_population_has_no_equilibrium():
    found = numbers(annual("1.2", "outside => n : 5"))
    assert (found.equilibria, found.equilibria_complete) == ((), True)


def test_a_negative_rate_at_an_equilibrium_is_pointed_out():
    assert (
        "At the equilibrium with a total of 150, the rate of n => n (line 2) is negative, so a run would "
        "stop there. Keep it at 0 or more, as with max(0, …)."
    ) in numbers(annual("2 * (1 - n / 100)", "outside => n : 300")).notes


def test_a_negative_rate_at_low_density_leaves_no_lambda():
    found = numbers("stage n = 100\nn => n : 0.01 * (n - 5) * exp(-0.001 * n)\nn -> n : 0.5")
    assert found.lambda_ is None
    assert found.notes[-1].endswith("because the rate of n => n (line 2) is negative at low density.")


def test_a_missing_cohort_is_not_chaos():
    found = numbers(
        """
        stage seeds = 100
        stage plants
        seeds -> plants : 0.5
        plants => seeds : 20 / (1 + plants)
        plants -> dead
    """
    )
    assert (found.long_run.kind, found.long_run.period) == ("cycle", 2)
    assert found.long_run.states == (approx({"seeds": 0, "plants": 9}), approx({"seeds": 18, "plants": 0}))


def test_growth_that_underflows_over_a_long_cycle_is_not_called_zero():
    found = numbers(annual(f"repeat({'1e-9, ' * 40}2e-9)"))
    assert found.lambda_ is None
    assert found.notes[-1].endswith("is too small a number for a computer to hold.")


def test_fixed_removal_makes_a_threshold():
    found = model(annual("1.2", "remove 20 from n", start=200)).analyse()
    assert (found.lambda_, totals(found), verdicts(found)) == (0, approx([0, 100]), "stable unstable")
    assert found.long_run.kind == "unbounded"
    assert found.notes[0].startswith("The model has a rule, a limit or a fixed removal")


def test_a_rule_that_steps_over_its_equilibrium():
    found = model(annual("if n > 50 then 0.3 else 2")).analyse()
    assert (totals(found), found.equilibria_complete, found.long_run.kind) == ([0], True, "irregular")
    assert (found.long_run.low, found.long_run.high) == approx((15, 100), rel=0.01)


def test_delayed_crowding_loses_stability_at_one():
    def delayed(r):
        return numbers(annual(f"exp({r} * (1 - last / 100))", "state last = 10", "set last = n"))

    assert (delayed(0.9).stages, verdicts(delayed(0.9))) == (("n",), "unstable stable")
    assert delayed(1.2).equilibria[1].spectral_radius == approx(1.2**0.5)


def test_births_from_memory_count_towards_lambda():
    found = numbers("stage n = 10\nstate last\noutside => n : 0.6 * last\nn -> n : 0.5\nset last = n")
    assert (found.stages, found.lambda_, found.R0) == (("n", "last"), approx((0.5 + 2.65**0.5) / 2), None)


def test_memory_that_keeps_a_level_passes_on_its_parameters():
    text = annual(
        "0.2 * soil / (1 + n)", "parameter feed = 2", "state soil = 1", "set soil = 0.8 * soil + feed"
    )
    found = numbers(text)
    assert (found.lambda_, found.parameter_elasticity["feed"], totals(found)) == (
        approx(2),
        approx(1),
        approx([0, 1]),
    )


@pytest.mark.parametrize("rate", ["2", "(if count > 3 then 2 else 1)"])
def test_a_count_that_never_stops_does_not_hide_the_equilibrium(rate):
    found = numbers(annual(f"{rate} / (1 + 0.01 * n)", "state count", "set count = count + 1"))
    assert (found.lambda_, totals(found), verdicts(found)) == (2, approx([0, 100]), "unstable stable")


def test_memory_that_goes_round_has_no_lambda_but_zero_is_still_judged():
    clock = ("state age", "set age = if age >= 2 then 0 else age + 1")
    found = numbers(annual("(if age >= 2 then 4 else 0.8) / (1 + 0.01 * n)", *clock))
    assert (found.lambda_, verdicts(found), found.long_run.period) == (None, "unstable", 3)
    assert found.notes[-1] == (
        "λ, with all that follows from it, is undefined because the state 'age' never settles at low density "
        "(over a long run, a rare population grows by about 1.368 a step)."
    )


TWO_SEXES = """
    stage F = 10
    stage M = 5
    parameter k = 1.5
    parameter sf = 0.5
    parameter sm = 0.3
    F => F : k * MATED
    F => M : k * MATED
    F -> F : sf
    M -> M : sm
"""


def test_two_sexes_have_a_lambda():
    found = numbers(TWO_SEXES.replace("MATED", "2 * M / (F + M)"))
    # Births are 2k F M / (F + M) = (λ − sf) F = (λ − sm) M, so λ = k + (sf + sm) / 2.
    assert found.lambda_ == approx(1.9)
    assert found.parameter_sensitivity == approx({"k": 1, "sf": 0.5, "sm": 0.5})
    assert found.stable_stage == approx([1.6 / 3, 1.4 / 3])
    assert found.matrix @ found.stable_stage == approx(1.9 * found.stable_stage)


def test_no_sensitivity_where_the_sexes_limit_each_other_equally():
    found = numbers(TWO_SEXES.replace("MATED", "min(1, M / F)"), set={"sm": 0.5})
    assert (found.lambda_, found.parameter_elasticity, found.sensitivity) == (approx(2), None, None)


GENOTYPES = """
    locus gene = a, A
    stage n[gene] = 100 * hardy_weinberg(A: 0.1)
    parameter f = 1
    parameter u = 0
    parameter w[gene] = [2, 3, 2.5]
    n => n : f * w / (1 + 0.01 * sum(n)) inheriting gene(mutation = u)
    n -> dead
"""


def test_heterozygote_advantage():
    found = numbers(GENOTYPES)
    assert (found.lambda_, found.stable_stage) == (approx(8 / 3), approx(np.array([1, 4, 4]) / 9))
    assert (totals(found), verdicts(found)) == (
        approx([0, 100, 150, 500 / 3]),
        "unstable unstable unstable stable",
    )
    assert [group.lambda_ for each in found.equilibria[1:3] for group in each.invasion] == approx([1.5, 1.2])
    assert (found.matrix >= 0).all()


def test_a_dominant_allele_goes_to_fixation():
    found = numbers(GENOTYPES, set={"w": [2, 3, 3]})
    assert (found.lambda_, found.parameter_elasticity["f"]) == approx((3, 1))
    assert found.stable_stage == approx([0, 0, 1])


def test_growth_without_an_allele_that_the_start_lacks_is_noted():
    found = numbers(GENOTYPES.replace("A: 0.1", "A: 0"))
    assert found.lambda_ == approx(8 / 3)
    assert (
        "λ rests on stages that never arise from the model's start. Without them it is about 2."
        in found.notes
    )


def test_a_rare_allele_keeps_its_digits_at_mutation_selection_balance():
    settled = numbers(GENOTYPES, set={"w": [2, 1.8, 1.6], "u": 1e-9}).equilibria[-1]
    assert settled.stable
    assert (settled.state["n[aA]"], settled.state["n[AA]"]) == approx((2e-6, 1e-14), rel=1e-5, abs=0)


def test_named_patches_are_one_metapopulation():
    patches = model("""
        space patches north, south
        parameter d = 0.1
        coupling move[patch -> patch]:
            |          | from north | from south |
            | to north |            | 0.2        |
            | to south | d          |            |
        parameter R[patch] = [3, 0.5]
        stage n = 10
        n => n : R / (1 + 0.01 * n) via move
        n -> dead
    """)
    found = patches.analyse()
    assert found.stages == ("n[north]", "n[south]")
    assert found.matrix == approx(np.array([[2.7, 0.1], [0.3, 0.4]]))
    assert found.lambda_formula is not None
    assert found.equilibria[1].total == approx(2 * patches.run(200).to_dict()["series"]["n"][-1])


def test_management_that_starts_late_is_analysed_as_it_ends_up():
    found = numbers(annual("(if step >= 5 then 1.5 else 3) / (1 + 0.01 * n)"))
    assert (found.lambda_, totals(found)) == (1.5, approx([0, 50]))
    assert found.notes[0].endswith("The analysis is of what applies in the end.")


def test_a_trend_is_held_at_the_first_step():
    found = numbers(annual("2 + 0.01 * step"))
    assert found.lambda_ == approx(2.01)
    assert found.notes[0].startswith("The rates keep changing from step to step")


def test_generations_are_counted_in_steps_through_a_rotation():
    found = numbers(
        annual("if crop is rich then 8 else 0.5", "factor crop = rich, poor", "schedule crop = rich, poor")
    )
    assert (found.lambda_, found.lambda_per_cycle, found.R0, found.generation_time) == approx((2, 4, 2, 1))
    assert [(step.name, step.matrix[0, 0]) for step in found.rotation] == [("rich", 8), ("poor", 0.5)]
