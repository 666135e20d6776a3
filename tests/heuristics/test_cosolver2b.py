import numpy as np
import pytest
from scipy.integrate import quad

import thiefkit
from tests.heuristics.cases import NOISE, flipped, spread_instance
from thiefkit.heuristics.cosolver2b import expected_time, insert_and_eliminate
from thiefkit.numerics.arrays import arrays_of
from thiefkit.problem import Budget, evaluate


def test_the_expected_time_is_the_integral_under_an_evenly_growing_load():
    instance = spread_instance(3, capacity=100)

    def delay(travelled):
        speed = 1 - instance.slowdown * 60 * travelled / 500
        return 1 / (speed - instance.slowdown * 25) - 1 / speed

    time = expected_time(arrays_of(instance).rules, 60.0, 25.0, 200.0, 500.0)
    assert time == pytest.approx(quad(delay, 300, 500)[0])


def test_of_two_like_items_the_one_nearer_the_end_is_inserted():
    items = {"profits": [50, 50], "weights": [5, 5], "item_cities": [1, 3], "capacity": 6}
    arrays = arrays_of(spread_instance(4, 2, renting_ratio=0.001, **items))
    assert insert_and_eliminate(arrays, np.arange(4), Budget()).plan.tolist() == [False, True]


@pytest.mark.parametrize("fit", ["best", "first"])
def test_it_ends_by_itself_where_no_flip_gains(fit):
    instance = spread_instance(60, 180)
    settings = {"parameters": {"fit": fit}, "max_iterations": 10**9, "bound": False}
    result = thiefkit.solve(instance, "cosolver2b", **settings)
    for item in range(instance.n_items):
        other = evaluate(instance, flipped(result.solution, [item]))
        assert not other.objective > result.objective + NOISE


def test_it_reaches_the_papers_value_on_kroa100(public):
    instance = public("kroA100_n495_uncorr-similar-weights_05")
    assert thiefkit.solve(instance, "cosolver2b", max_iterations=99, bound=False).objective > 39_597
