import pytest

from thiefkit.heuristics.kernels.batches import batches
from thiefkit.heuristics.kernels.route.loaded_route import WORK_PER_SLICE
from thiefkit.problem import Budget


@pytest.mark.parametrize(
    ("limits", "ends"),
    [((None, None), [4, 8, 10]), ((None, 6), [4, 6]), ((None, 0), [1]), ((0, None), [1])],
)
def test_batches_end_with_the_budget_but_not_before_the_first_individual(limits, ends):
    budget = Budget(*limits)
    cut = list(batches(10, WORK_PER_SLICE // 4, budget))
    assert [(batch.start, batch.stop) for batch in cut] == list(zip([0, *ends], ends, strict=False))
    assert budget.iterations == ends[-1]
