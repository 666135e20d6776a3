import itertools
import math

import numpy as np
import pytest

from thiefkit.experiments.report.significance import (
    fewest_instances,
    friedman,
    holm,
    mean_ranks,
    pairwise_wilcoxon,
)

# Eight instances, on each of which the third solver is best and the first worst.
ORDERED = np.outer(np.arange(1, 9), [0.03, 0.01, 0.0])


def test_friedman_reaches_its_largest_statistic_when_all_instances_agree():
    # n (k - 1) = 16, and chi-squared with two degrees of freedom has the tail exp(-x / 2).
    assert friedman(ORDERED) == pytest.approx((16, math.exp(-8)))
    assert mean_ranks(ORDERED).tolist() == [3, 2, 1]


def test_wilcoxon_puts_the_better_solver_first_and_corrects_for_all_pairs():
    pairs = pairwise_wilcoxon(ORDERED)

    assert [pair[:5] for pair in pairs] == [(1, 0, 8, 0, 0), (2, 0, 8, 0, 0), (2, 1, 8, 0, 0)]
    assert [pair[5:] for pair in pairs] == [pytest.approx((2 / 2**8, 6 / 2**8))] * 3


def test_holm_scales_by_rank_and_keeps_the_order():
    assert holm([0.04, 0.01, 0.03, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.9])


@pytest.mark.parametrize(("solvers", "instances"), [(2, 6), (3, 7), (4, 8), (10, 11)])
def test_the_fewest_instances_are_just_enough_for_a_clean_sweep(solvers, instances):
    def lowest_p(count):
        shortfalls = np.outer(np.arange(1, count + 1), np.arange(solvers))
        return min(pair.corrected_p or 1 for pair in pairwise_wilcoxon(shortfalls))

    assert fewest_instances(solvers) == instances
    assert lowest_p(instances) < 0.05 <= lowest_p(instances - 1)


def test_solvers_that_tie_everywhere_show_no_difference():
    gaps = np.full((8, 3), 0.1) + np.array([0, 1e-15, 0])

    assert friedman(gaps) == (0, 1)
    assert {(pair.ties, pair.p) for pair in pairwise_wilcoxon(gaps)} == {(8, None)}


def test_finding_nothing_loses_to_the_worst_solution():
    [pair] = pairwise_wilcoxon(np.array([[np.inf, 2e9]] * 6 + [[np.inf, np.inf]]))

    assert pair[:5] == (1, 0, 6, 1, 0)


def test_large_shortfalls_keep_their_order_and_tie_despite_rounding():
    shortfalls = np.array([[3e8, 3e8 + 1e-7, 4e8, np.inf]] * 6)

    assert mean_ranks(shortfalls).tolist() == [1.5, 1.5, 3, 4]
    assert friedman(shortfalls).statistic == pytest.approx(18)


def p_of(leads):
    [pair] = pairwise_wilcoxon(np.column_stack((np.full(len(leads), 0.7), 0.7 + leads / 100)))
    return pair.p


def p_by_trying_every_sign(leads):
    leads = [lead for lead in leads if lead]
    sizes = sorted(map(abs, leads))
    ranks = [sizes.index(abs(lead)) + (sizes.count(abs(lead)) + 1) / 2 for lead in leads]
    signs = np.array(list(itertools.product((-1, 1), repeat=len(leads))))
    return np.mean(np.abs(signs @ ranks) >= abs(np.sign(leads) @ ranks))


@pytest.mark.parametrize(
    "leads",
    [
        [1, 2, 3, 4, 5, 6, -7, 8],
        [1, 1, 1, 1, 1, 1, -1],
        [0, 0, 1, 1, -2, 2, 2, 3, 3, 0, 5],
        [1, -1, 2, -2, 3, -3],
        [1, 1, 1, -1, 2, 2, 2, 2, -2, 3, 3, 3, -3, 4, 4, 0, 9],
        [np.inf, np.inf, -1, 2, 3, 3, 4],
    ],
)
def test_wilcoxon_is_exact_with_ties_and_zeros(leads):
    assert p_of(np.array(leads)) == p_of(-np.nan_to_num(leads, posinf=50))
    assert p_of(np.array(leads)) == pytest.approx(p_by_trying_every_sign(leads), rel=1e-12)


def test_equal_leads_give_the_sign_test_exactly_up_to_fifty_and_its_approximation_beyond():
    exact = 2 * sum(math.comb(50, losses) for losses in range(18)) / 2**50
    assert p_of(np.repeat([1, -1, 0], [33, 17, 9])) == pytest.approx(exact, rel=1e-12)
    # 40 wins of 64 lie two standard deviations above 32.
    assert p_of(np.repeat([1, -1, 0], [40, 24, 9])) == pytest.approx(math.erfc(2 / math.sqrt(2)))
