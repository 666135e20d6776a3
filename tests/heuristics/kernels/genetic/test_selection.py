import numpy as np
import pytest

from thiefkit.heuristics.kernels.genetic.selection import (
    roulette,
    roulette_by_acceptance,
    tournament,
)
from thiefkit.numerics.random import random_state

DRAWS = 20_000


def shares(drawn):
    return np.bincount(drawn, minlength=3) / DRAWS


@pytest.mark.parametrize(
    ("objectives", "expected"),
    [
        ([1, 3, 4], [1 / 8, 3 / 8, 4 / 8]),
        ([-5, -4, -2], [0, 1 / 4, 3 / 4]),
        ([-1, 0, 2], [0, 1 / 4, 3 / 4]),
        ([-7, -7, -7], [1 / 3] * 3),
        ([0, 0, 0], [1 / 3] * 3),
    ],
)
def test_roulette_copes_with_negative_and_equal_objectives(objectives, expected):
    drawn = roulette(objectives, DRAWS, np.random.default_rng(0))
    assert shares(drawn) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(
    ("profits", "expected"), [([0, 1, 3], [0, 1 / 4, 3 / 4]), ([0, 0, 0], [1 / 3] * 3)]
)
def test_stochastic_acceptance_draws_as_the_wheel_does(profits, expected):
    profits, state = np.array(profits, float), random_state(np.random.default_rng(0))
    drawn = [roulette_by_acceptance(profits, profits.max(), state) for _ in range(DRAWS)]
    assert shares(drawn) == pytest.approx(expected, abs=0.02)


def test_a_tournament_goes_to_the_better_entrant():
    winners = tournament([-1.0, 5.0, 2.0], DRAWS, 2, np.random.default_rng(0))
    assert shares(winners) == pytest.approx([1 / 9, 5 / 9, 3 / 9], abs=0.02)
