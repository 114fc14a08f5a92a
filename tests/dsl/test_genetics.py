from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from support import codes, last

GENOTYPES = ("aa", "aA", "AA")


def plants(start, settings="", rate="1"):
    return f"""
        locus r = a, A
        stage n[r] = {start}
        n => n : {rate} inheriting r{settings}
        n -> dead
        output p = allele_frequency(A, n)
    """


def genotypes(after):
    return [after[f"n[{genotype}]"] for genotype in GENOTYPES]


def test_one_generation_of_random_mating_gives_hardy_weinberg():
    assert genotypes(last(plants("[70, 0, 30]"))) == approx([49, 42, 9])
    assert genotypes(last(plants("100 * hardy_weinberg(A: 0.3)"), 0)) == approx([49, 42, 9])


def test_selfing_halves_heterozygotes_and_settles_at_wrights_f():
    assert genotypes(last(plants("[Aa: 100]", "(selfing = 1)"), 2)) == approx([37.5, 25, 37.5])
    assert last(plants("[0, 1, 0]", "(selfing = 0.6)"), 60)["n[aA]"] == approx(0.5 * (1 - 0.6 / 1.4))


def test_mutation_runs_both_ways():
    assert last(plants("[1, 0, 0]", "(mutation = 0.01)"), 10)["p"] == approx(0.5 * (1 - 0.98**10))


def test_rare_alleles_keep_their_precision():
    after = last(plants("1e6 * hardy_weinberg(A: 1e-8)", "(selfing = 0)"), 50)
    assert after["p"] == approx(1e-8, rel=1e-12, abs=0) and after["n[AA]"] == approx(1e-10, rel=1e-12, abs=0)


def test_selection_with_dominance_follows_the_textbook_recursion():
    p, (w0, w1, w2) = 0.01, (0.2, 0.2 + 0.25 * 0.8, 1)
    for _ in range(6):
        p = (p * p * w2 + p * (1 - p) * w1) / (p * p * w2 + 2 * p * (1 - p) * w1 + (1 - p) ** 2 * w0)
    assert last(plants("hardy_weinberg(A: 0.01)", rate="dominance(A, 0.2, 1, 0.25)"), 6)["p"] == approx(p)


@given(st.lists(st.floats(0.01, 100), min_size=9, max_size=9), st.floats(0, 1))
def test_two_loci_agree_with_listing_every_mating(start, selfing):
    pairs = list(product(range(3), repeat=2))
    passes = [(1, 0), (0.5, 0.5), (0, 1)]
    expected = dict.fromkeys(pairs, 0.0)
    for (i, mother), (j, father) in product(enumerate(pairs), repeat=2):
        weight = start[i] * ((1 - selfing) * start[j] / sum(start) + selfing * (i == j))
        for a, b, c, d in product(range(2), repeat=4):
            chance = passes[mother[0]][a] * passes[father[0]][b] * passes[mother[1]][c] * passes[father[1]][d]
            expected[a + b, c + d] += weight * chance
    text = f"""
        locus x = a, A
        locus y = b, B
        stage n[x, y] = {[start[:3], start[3:6], start[6:]]}
        n => n : 1 inheriting x(selfing = {selfing}) and y
        n -> dead
    """
    after = last(text)
    assert [after[f"n[{GENOTYPES[i]}, {('bb', 'bB', 'BB')[j]}]"] for i, j in pairs] == approx(
        list(expected.values())
    )


def test_two_sexes():
    text = """
        locus r = a, A
        dimension sex = female, male
        stage n[sex, r] = [[10, 0, 0], [0, 3, 1]]
        n[female] => n[to sex] : 2 inheriting r(fathers = n[male])
        n -> dead
    """
    after = last(text)
    assert [after[f"n[male, {genotype}]"] for genotype in GENOTYPES] == approx([7.5, 12.5, 0])


def test_species_mate_apart_and_ages_together():
    text = """
        locus r = a, A
        dimension kind = {0}
        stage n[kind, r] = [[1, 0, 0], [0, 0, 1]]
        n => n{1} : 1 inheriting r
        n -> dead
        output crossed = sum(n[aA])
    """
    assert last(text.format("rye, oat", ""))["crossed"] == 0
    assert last(text.format("1..2", "[1]"))["crossed"] == approx(1)


def test_three_alleles():
    text = (
        "locus r = s, R1, R2\nstage n[r] = hardy_weinberg(R1: 0.2, R2: 0.1)\nn => n : 1 inheriting r\nn -> "
        "dead"
    )
    assert last(text, 3)["n[R1_R2]"] == approx(0.04)


@pytest.mark.parametrize(
    "text", [plants("hardy_weinberg(A: 2)"), plants("1", "(selfing = 3)"), plants("hardy_weinberg(0.1)")]
)
def test_faults(text):
    assert codes(text) == ["E406"]
