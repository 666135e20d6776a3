import numpy as np

from tests.heuristics.cases import spread_instance
from thiefkit.heuristics import ils
from thiefkit.problem import Budget


def test_each_failure_adds_a_swap_and_a_gain_takes_them_back(monkeypatch):
    profits, kicks = iter([5, 4, 5, 6, 1, 1]), []

    def improve(search, order, budget):
        yield from ()
        return next(profits)

    monkeypatch.setattr(ils.SwapSearch, "improve", improve)
    monkeypatch.setattr(ils, "swap_at_random", lambda order, swaps, state: kicks.append(swaps))
    instance = spread_instance(5, 9, renting_ratio=None, max_time=2000)
    list(ils.run(instance, ils.Parameters(), Budget(None, 6), np.random.default_rng(0), None))
    assert kicks == [2, 3, 4, 2, 3]
