import math

import numpy as np
import pytest

from thiefkit import Instance, Solution, evaluate, read, read_solution
from thiefkit.problem.tolerances import relative_gap

TTP = Instance(
    coordinates=[[0, 0], [3, 0], [3, 4]],
    profits=[100, 50, 7],
    weights=[5, 5, 1],
    item_cities=[1, 2, 0],
    capacity=10,
    min_speed=0.5,
    renting_ratio=2,
)
THOP = TTP.replace(renting_ratio=None, max_time=3 + 4 / 0.75)


def test_a_ttp_pays_rent_on_the_return_leg_too():
    evaluation = evaluate(TTP, Solution([0, 1, 2], [0, 1]))
    assert evaluation.time == pytest.approx(3 + 4 / 0.75 + 5 / 0.5)
    assert evaluation.objective == pytest.approx(150 - 2 * evaluation.time)
    assert (evaluation.profit, evaluation.weight, evaluation.feasible) == (150, 10, True)


def test_items_of_the_first_city_are_loaded_on_departure():
    assert evaluate(TTP, Solution([0, 1, 2], [2])).time == pytest.approx(12 / 0.95)


def test_a_thop_may_arrive_exactly_on_time_and_its_last_city_slows_nobody():
    evaluation = evaluate(THOP, Solution([0, 1, 2], [0, 1]))
    assert (evaluation.objective, evaluation.violations) == (150, ())
    assert not evaluate(THOP.replace(max_time=8.3333333), Solution([0, 1, 2], [0])).feasible


def test_fractional_weights_may_fill_the_knapsack_exactly():
    instance = TTP.replace(weights=[0.1, 0.2, 0], capacity=0.3)
    assert evaluate(instance, Solution([0, 1, 2], [0, 1])).feasible


@pytest.mark.parametrize(
    ("instance", "tour", "items", "violation"),
    [
        (TTP, [1, 0, 2], [], "the tour starts at city 2, not at city 1"),
        (TTP, [0, 1], [], "cities never visited: 3"),
        (TTP, [0, 1, 2, 1], [], "cities visited more than once: 2"),
        (TTP, [0, 1, 3], [], "cities that do not exist: 4"),
        (TTP, [], [], "the tour is empty"),
        (TTP, [0, 1, 2], [-1], "items that do not exist: 0"),
        (TTP, [0, 1, 2], [2, 2], "items picked more than once: 3"),
        (TTP, [0, 1, 2], [0, 1, 2], "weight 11 exceeds the capacity of 10"),
        (THOP, [0, 1], [], "the tour ends at city 2, not at city 3"),
        (THOP, [0], [], "the tour ends at city 1, not at city 3"),
        (THOP, [0, 2], [0], "items off the route: 1"),
    ],
)
def test_each_broken_rule_is_named_counting_from_one(instance, tour, items, violation):
    assert evaluate(instance, Solution(tour, items)).violations == (violation,)


def test_an_overloaded_thief_has_no_objective():
    assert math.isnan(evaluate(TTP, Solution([0, 1, 2], [0, 1, 2])).objective)


@pytest.mark.parametrize(
    ("bound", "objective", "gap"),
    [(100, 80, 0.2), (-80, -100, 0.2), (10, -10, 2), (0, 0, 0), (1e-7, 0, 0), (1e9 + 1, 1e9, 0)],
)
def test_the_gap_is_relative_to_the_larger_magnitude(bound, objective, gap):
    assert relative_gap(bound, objective) == pytest.approx(gap)


def test_every_published_small_optimum_is_reproduced(public, reference):
    solved = [row for row in reference("ttp-small.csv") if row["optimum"]]
    assert len(solved) == 226
    for row in solved:
        instance = public(row["instance"])
        tour, items = (np.array(row[key].split(), dtype=int) - 1 for key in ("tour", "items"))
        evaluation = evaluate(instance, Solution(tour, items))
        assert evaluation.feasible
        assert evaluation.objective == pytest.approx(float(row["optimum"]), abs=1e-5)


@pytest.mark.parametrize(
    ("name", "profit"),
    [
        ("eil51_01_bsc_01_01", 5407),
        ("pr107_05_usw_10_02", 63665),
        ("a280_03_unc_01_02", 45162),
        ("dsj1000_10_unc_10_03", 340677),
    ],
)
def test_published_thop_solutions_are_reproduced(shared, name, profit):
    instance = read(shared / f"data/thop/{name}.thop")
    solution = read_solution(shared / f"data/solutions/{name}_01.thop.sol", instance)
    evaluation = evaluate(instance, solution)
    assert (evaluation.objective, evaluation.violations) == (profit, ())
