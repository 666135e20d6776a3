import math
from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from tests.experiments.campaigns import fill, square
from thiefkit.experiments.report.seed_tests import fewest_seeds, pairwise_mann_whitney
from thiefkit.experiments.runs import Outcome


def samples(sizes, values):
    rng = np.random.default_rng([*sizes, values])
    return [(rng.integers(values, size=n) + at).tolist() for at, n in enumerate(sizes)]


@pytest.mark.parametrize("sizes", [(4, 4), (6, 7), (9, 3), (2, 14)])
@pytest.mark.parametrize("values", [2, 4, 1000])
def test_the_p_value_is_that_of_trying_every_split_even_with_ties(sizes, values):
    first, second = samples(sizes, values)
    ranks = stats.rankdata(first + second)
    sums = np.array([sum(split) for split in combinations(ranks, len(first))])
    seen = ranks[: len(first)].sum()

    [pair] = pairwise_mann_whitney([first, second])

    assert pair.p == pytest.approx(min(1, 2 * np.mean(sums <= seen), 2 * np.mean(sums >= seen)))
    assert pair.a12 == pytest.approx(np.mean(np.sign(np.subtract.outer(first, second)) + 1) / 2)


@pytest.mark.parametrize(
    ("sizes", "values", "method"),
    [((10, 30), 10**4, "exact"), ((11, 11), 5, "asymptotic"), ((30, 20), 9, "asymptotic")],
)
def test_the_p_value_is_scipys_where_that_applies(sizes, values, method):
    both = samples(sizes, values)
    expected = stats.mannwhitneyu(*both, method=method).pvalue
    assert pairwise_mann_whitney(both)[0].p == pytest.approx(expected)


def test_objectives_that_agree_tie_and_no_solution_ranks_last():
    assert pairwise_mann_whitney([[100.0] * 20, [100 + 1e-9] * 20])[0][2:] == (0.5, 1, 1)
    assert pairwise_mann_whitney([[-math.inf] * 2, [-math.inf, -1e9]])[0].a12 == 0.25


@pytest.mark.parametrize(("solvers", "seeds"), [(2, 4), (3, 5), (4, 5), (5, 6), (10, 7)])
def test_the_fewest_seeds_are_just_enough_for_a_clean_sweep(solvers, seeds):
    def corrected(count):
        sweep = np.arange(solvers * count).reshape(solvers, count).tolist()
        return [pair.corrected_p for pair in pairwise_mann_whitney(sweep)]

    assert fewest_seeds(solvers) == seeds
    assert max(corrected(seeds)) < 0.05
    assert set(corrected(seeds - 1)) == {None}


def test_the_report_counts_verdicts_and_tests_each_solver_against_the_best(store, report):
    low, high = [1, 2, 3, 4], [5, 6, 7, 8]
    failing = [Outcome("timeout"), 2, 3, 9]
    for at, (a, b) in enumerate([(low, high), (high, low), (high, low), (failing, low)]):
        fill(store, square(name=f"i{at}", capacity=at + 1), {"a": a, "b": b})
    fill(store, square(name="short", capacity=9), {"a": low[:3], "b": high[:3]})

    text, _ = report()

    assert "a b 5 2 1 1 1 0.50" in text
    assert "no result could be significant: it takes 4 for each of 2 solvers" in text
    assert "i0 a 4 4.00 2.50 1.29 31.25 0.00 0.0286 i0 b" in text
    assert "i1 b 4 4.00 2.50 1.29 31.25 0.00 0.0286 i2 a" in text


def test_the_report_says_when_seeds_or_instances_are_too_few(store, report):
    for at in range(1, 8):
        fill(store, square(capacity=at), {"a": [1], "b": [2], "c": [3]})
        if at == 6:
            text, _ = report()
            assert "No result can be significant here: with 3 solvers, that takes 7" in text
            assert "c a 6 0 0 0.0312 0.0938 too few instances differ" in text

    text, _ = report()

    assert "No result can be significant" not in text
    assert "Too few seeds for a test: it takes 5 for each of 3 solvers" in text
