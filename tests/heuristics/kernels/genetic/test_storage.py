import pytest

from thiefkit.heuristics.kernels.genetic.storage import reserve
from thiefkit.problem import InputError


def test_a_population_beyond_any_memory_is_bad_input():
    with pytest.raises(InputError, match="needs 8,000,000,000 GB or more here: set a smaller"):
        reserve(10**9, 10**9, float)
