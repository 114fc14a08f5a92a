"""The Numba back end's random numbers: their distributions, and that nothing but the seed decides them."""

import numpy as np
import pytest
from scipy import stats

import lifestage
from lifestage.dsl.elaborate.passes import elaborate
from lifestage.dsl.ir.program import Options
from lifestage.engine.job import Piece, plan
from lifestage.engine.simulate import simulate_piece

pytest.importorskip("numba", reason="needs the extra 'fast'")

UNLIKELY = 1e-4
FIELD = "space squares 301 x 200\nstage n = 1\nn -> n : 1\n"


def fast(text, steps=1, **options):
    return lifestage.parse(text).run(steps, backend="numba", **{"seed": 1, **options})


@pytest.mark.parametrize(
    ("draw", "exact"),
    [
        ("uniform(0, 1)", stats.uniform()),
        ("normal(3, 2)", stats.norm(3, 2)),
        *((f"gamma({shape}, 2)", stats.gamma(shape, scale=2)) for shape in (0.05, 1, 7.5, 1e9)),
        *((f"beta({a}, {b})", stats.beta(a, b)) for a, b in [(0.2, 0.6), (2, 50)]),
    ],
)
def test_draws_follow_their_distributions(draw, exact):
    found = fast(f"{FIELD}random x ~ {draw} each cell\noutput y = x", maps=[1]).map("y").ravel()
    assert stats.kstest(found, exact.cdf).pvalue > UNLIKELY


def assert_counts_follow(found, exact):
    edges = np.unique(exact.ppf([0.001, 0.01, *np.linspace(0.05, 0.95, 19), 0.99, 0.999]))
    edges = edges[exact.sf(edges) > 1e-4]
    observed = np.bincount(np.searchsorted(edges, found), minlength=len(edges) + 1)
    assert stats.chisquare(observed, len(found) * np.diff([0, *exact.cdf(edges), 1])).pvalue > UNLIKELY


@pytest.mark.parametrize("mean", [0.02, 3, 9.99, 10, 37, 4e3, 1e10])
def test_offspring_are_poisson(mean):
    text = "parameter m = 1\nstage a = 1\nstage b\na => b : m\na -> dead\nb -> dead"
    found = fast(text, set={"m": mean}, replicates=100_000, demographic=True).values("b")[:, 1]
    assert_counts_follow(found, stats.poisson(mean))


@pytest.mark.parametrize(
    ("count", "share"), [(1, 0.3), (12, 0.8), (20, 0.5), (45, 0.7), (1e4, 5e-4), (3e3, 0.1), (1e12, 0.4)]
)
def test_survivors_are_binomial(count, share):
    text = "parameter k = 1\nparameter s = 0.5\nstage a = k\na -> a : s"
    found = fast(text, set={"k": count, "s": share}, replicates=100_000, demographic=True).values("a")[:, 1]
    assert_counts_follow(found, stats.binom(int(count), share))


def test_cells_steps_streams_and_seeds_are_independent():
    text = FIELD + "".join(
        f"random {x} ~ uniform(0, 1) each cell and step\noutput seen_{x} = {x}\n" for x in "uv"
    )
    first, other = (fast(text, 2, maps="all", seed=seed) for seed in (1, 2))
    u = first.map("seen_u", 1)
    others = [
        first.map("seen_v", 1),
        first.map("seen_u", 2),
        other.map("seen_u", 1),
        *(np.roll(u, 1, axis) for axis in (0, 1)),
    ]
    for v in others:
        assert stats.chisquare(np.histogram2d(u.ravel(), v.ravel(), 16)[0].ravel()).pvalue > UNLIKELY


def test_a_draw_is_held_for_its_run_step_or_field():
    text = "space squares 6 x 4\nfields 4 of 3 x 2\nstage n = 1\nn -> n : 1\n"
    for name, each in [("a", "run"), ("b", "step"), ("c", "field"), ("d", "field and step")]:
        text += f"random x{name} ~ normal(0, 1) each {each}\noutput {name} = x{name}\n"
    result = fast(text, 3, maps=[1, 2, 3])
    assert [len(np.unique([result.map(name, step) for step in (1, 2, 3)])) for name in "abcd"] == [
        1,
        3,
        4,
        12,
    ]
    assert len(np.unique(result.map("c")[:2, :3])) == 1


FARM = """
space hexagons 61 x 70 edges wrap
fields 20 of 5 x 8, 60 of 3 x 3, 130 of 1 x 2
factor crop = wheat, rye
schedule crop ~ shares(wheat: 70%, rye: rest) each field and step
parameter kill[crop] = [0.2, 0.8]
random reach ~ uniform(0.1, 0.9) each run
random soil ~ gamma(4, 0.25) each cell
coupling fall = rings(1, reach)
coupling baler = field_mean
coupling cutter = route(random) where crop is wheat
stage n = if column < 9 then 20 else 0
n => n : soil * (1 - kill) * 6 / (1 + n / 20 + landscape_mean(n) / 9)^0.8 via fall
n -> n : 0.2 with 30% via baler
n -> n : 0.1 via cutter
round n at random
output bank = n by crop
output infested = share_of_area(n > 0)
"""


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (FARM.replace("61 x 70", "14 x 12"), {"steps": 4, "replicates": 150}),
        (FARM.replace("61 x 70", "10 x 10"), {"steps": 2, "replicates": 60, "demographic": True}),
        (lifestage.load("avena_fatua").text, {"steps": 8, "replicates": 3000, "scenarios": ["random_day"]}),
    ],
    ids=["farm", "individuals", "avena_fatua"],
)
def test_the_back_ends_agree_in_distribution(text, options):
    slow, quick = (
        lifestage.parse(text).run(seed=1, backend=backend, **options) for backend in ("numpy", "numba")
    )
    for name in slow.series:
        assert (
            stats.ks_2samp(slow.values(name)[:, -1], quick.values(name)[:, -1], method="asymp").pvalue
            > UNLIKELY
        ), name


def record(job, replicates):
    found = simulate_piece(job, Piece(range(1), replicates))
    return np.concatenate([found.table, found.groups["bank"]])


def test_threads_and_pieces_change_no_digit(monkeypatch):
    job = plan(elaborate(lifestage.parse(FARM)._spec), 5, 7, seed=3, backend="numba")
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    alone = record(job, range(7))
    assert len(np.unique(alone[0, 0, :, -1])) == 7
    np.testing.assert_array_equal(record(job, range(3, 5)), alone[:, :, 3:5])
    for threads, cells in [("3", 10**9), ("2", 1), ("3", 1)]:
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        monkeypatch.setattr("lifestage.engine.native.runs.CELLS_WORTH_SHARING", cells)
        np.testing.assert_array_equal(record(job, range(7)), alone)


PLOT = """
factor crop = wheat, rye
schedule crop ~ categorical(0.7, 0.3) each step
parameter kill[crop] = [0.2, 0.8]
parameter b = 1
random soil ~ beta(4, 2) each run
random year ~ lognormal(0, 0.3) each step
stage n = 20
n => n : soil * year * (1 - kill) * 9 * (1 + n / 20)^-b
n -> n : 0.2
output bank = log(1 + n) by crop
"""


def test_runs_without_space_are_the_same_in_a_batch_as_alone():
    varied = {"b": np.array([1, 0.7, 3])}
    program = elaborate(lifestage.parse(PLOT)._spec, Options(demographic=True, varied=frozenset(varied)))
    job = plan(program, 6, 50, seed=3, varied=varied, backend="numba")
    together = simulate_piece(job, Piece(range(3), range(50)))
    for first in range(0, 50, 5):
        alone = simulate_piece(job, Piece(range(3), range(first, first + 5)))
        np.testing.assert_array_equal(alone.table, together.table[:, :, first : first + 5])
        np.testing.assert_array_equal(alone.groups["bank"], together.groups["bank"][:, :, first : first + 5])


def test_maps_and_workers_change_no_digit():
    plain, mapped = (fast(FARM, 3, replicates=2, maps=maps) for maps in ([], "all"))
    np.testing.assert_array_equal(plain.values("n"), mapped.values("n"))
    assert mapped.map("n").mean() == pytest.approx(plain.values("n")[0, -1], rel=1e-12)
    here, there = (
        fast("stage n = 50\nn -> n : 0.9", 3, replicates=20_000, demographic=True, workers=w) for w in (1, 2)
    )
    np.testing.assert_array_equal(here.values("n"), there.values("n"))


def test_scenarios_share_their_luck_whatever_their_couplings():
    text = """
space squares 15 x 9
coupling c = neighbours
random x ~ normal(0, 1) each cell and step
stage n = 1
n -> n : 1 via c
output y = x
scenario far:
    c = rings(1, 1, 1, 1)
"""
    near, far = (fast(text, 2, maps="last", scenarios=names).map("y") for names in ([], ["far"]))
    np.testing.assert_array_equal(near, far)


@pytest.mark.parametrize("cells", [10**9, 1])
def test_a_fault_by_chance_shows_the_draw_that_caused_it(monkeypatch, cells):
    monkeypatch.setattr("lifestage.engine.native.runs.CELLS_WORTH_SHARING", cells)
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    text = (
        FIELD.replace("301 x 200", "90 x 70") + "random x ~ normal(4.2, 1) each cell and step\noutput y = x\n"
    )
    seen = fast(text, 60, maps="all")
    step = next(step for step in range(1, 61) if seen.map("y", step).min() < 0)
    (row, column), *_ = np.argwhere((drawn := seen.map("y", step)) < 0)
    with pytest.raises(lifestage.ModelError) as raised:
        fast(text + "n => n : x", 60)
    assert raised.value.diagnostics[0].message == (
        f"The rate of n => n is negative: {drawn[row, column]:.6g}. This is at step {step}, "
        f"column {column + 1}, row {row + 1}, seed 1, where x = {drawn[row, column]:.6g}."
    )
