import numpy as np
import pytest

import thiefkit
from tests.heuristics.joint.support import PROBLEMS, iterations, reports
from tests.support import brute_force
from thiefkit.experiments.odd_instances import odd_instance
from thiefkit.problem import Budget, Solution, evaluate


@pytest.mark.parametrize("problem", PROBLEMS)
def test_finds_the_optimum_of_odd_instances(problem):
    for seed in range(60):
        instance = odd_instance(seed, problem)
        found = reports(instance, iterations(20))[-1].objective
        assert found == pytest.approx(brute_force(instance)), instance.name


@pytest.mark.parametrize("problem", PROBLEMS)
def test_larger_odd_instances_get_ever_better_feasible_solutions(problem):
    for seed in range(25):
        found = reports(odd_instance(seed, problem, max_cities=40, max_items=80), iterations(3))
        assert (np.diff([news.objective for news in found]) > 0).all()


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_seed_and_an_iteration_limit_decide_the_run(problem):
    instance = thiefkit.generate(problem, cities=60, items_per_city=3)
    first, again, other = (reports(instance, iterations(10), seed) for seed in (1, 1, 2))
    assert first == again != other


def test_the_iterations_are_counted():
    budget = iterations(7)
    reports(thiefkit.generate(cities=30), budget)
    assert budget.iterations == 7


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize("limits", [{"time_limit": 0}, {"max_iterations": 0}])
def test_a_small_instance_is_packed_even_with_no_budget(problem, limits):
    instance = thiefkit.generate(problem, cities=20, items_per_city=3)
    assert len(reports(instance, Budget(**limits))[-1].solution.items) > 0


def test_a_huge_instance_with_no_time_gets_a_tour_and_no_search():
    size = 60_000
    points = np.random.default_rng(1).integers(0, 10**6, (size, 2))
    instance = thiefkit.generate(cities=5).replace(coordinates=points)
    assert len(reports(instance, Budget(0))) == 1


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_good_initial_solution_is_reported_first_and_never_undercut(problem):
    instance = thiefkit.generate(problem, cities=80, items_per_city=3)
    good = reports(instance, iterations(30))[-1]
    found = reports(instance, iterations(1), seed=2, initial=good.solution)
    assert found[0].solution == good.solution
    assert found[-1].objective >= evaluate(instance, good.solution).objective


def test_the_search_goes_on_from_the_initial_tour():
    instance = thiefkit.generate(cities=300, items_per_city=3)
    good = reports(instance, iterations(30))[-1]
    resumed = reports(instance, iterations(0), initial=Solution(good.solution.tour))[-1]
    assert resumed.objective > reports(instance, iterations(0))[-1].objective


def test_a_thop_route_may_pass_an_empty_city_as_a_short_cut():
    distances = [[0, 9, 1, 1], [9, 0, 1, 1], [1, 1, 0, 9], [1, 1, 9, 0]]
    instance = thiefkit.Instance(
        distances=distances, profits=[5], weights=[0], item_cities=[1], capacity=1, max_time=3
    )
    assert reports(instance, iterations(5))[-1].solution == Solution([0, 2, 1, 3], [0])


def test_beats_the_best_run_of_coco_on_a280(public):
    instance = public("a280_n279_bounded-strongly-corr_01")
    assert reports(instance, iterations(200))[-1].objective > 18_565


def test_beats_the_best_known_profit_on_pr107(public):
    instance = public("pr107_05_bsc_10_01")
    assert reports(instance, iterations(100))[-1].objective > 353_698


@pytest.mark.parametrize("cities", [30, 600])
def test_the_unit_of_time_does_not_matter(cities):
    instance, unit = thiefkit.generate(cities=cities, items_per_city=3), 2.0**-660
    slow = instance.replace(
        min_speed=instance.min_speed * unit,
        max_speed=instance.max_speed * unit,
        renting_ratio=instance.renting_ratio * unit,
    )
    assert reports(slow, iterations(5)) == reports(instance, iterations(5))
