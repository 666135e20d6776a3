import numpy as np
import pytest

from tests.biobjective.brute_force import area, best_area
from thiefkit.numerics.subset_selection import best_subset


@pytest.mark.parametrize("top", [14, 1000])  # With few values, many areas tie.
def test_it_equals_the_best_of_all_subsets(top):
    rng = np.random.default_rng(top)
    for _ in range(300):
        count, size, nadir_time = rng.integers(1, 11), rng.integers(1, 8), 1.3 * top * rng.random()
        columns = [np.sort(rng.choice(top, count, replace=False)) for _ in range(2)]
        front = np.column_stack(columns).astype(np.float64)
        rows = best_subset(front, size, nadir_time)
        assert len(rows) == min(size, count)
        assert (np.diff(rows) > 0).all()
        assert area(front[rows], nadir_time) == pytest.approx(best_area(front, size, nadir_time))
