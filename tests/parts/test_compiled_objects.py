"""The parts inside a user's own `@njit` function."""

import gc
import os
import subprocess
import sys
import weakref

import numba
import numpy as np
import pytest

from tests.heuristics.cases import spread_instance
from tests.parts.support import PROBLEMS, assert_is, odd_routes
from thiefkit import InputError, parts
from thiefkit.parts import flip_gain

DATA = parts.ProblemData(spread_instance(8, 12))

USER = """
import numba, thiefkit
from thiefkit import parts

@numba.njit(cache=True)
def pick(route):
    gain = parts.flip_gain(route, 0)
    parts.flip(route, 0)
    return gain, route.plan[0]

instance = thiefkit.generate(cities=6)
gain, is_picked = pick(parts.Route(parts.ProblemData(instance), range(6)))
print(f"{gain:.6f}", is_picked, len(pick.stats.cache_hits) if hasattr(pick, "stats") else "python")
"""
# What a new release does to a route's type.
UPGRADE = """
from thiefkit.parts import compiled_objects, route
compiled_objects.source_digest = lambda module: "another release"
route.Route._numba_type_ = route.RouteType(compiled_objects.type_name(route.Route))
"""


@numba.njit(nogil=True)
def use_everything(data, route):
    tour, plan, seen = route.tour.copy(), route.plan.copy(), [route.objective]
    for item in range(data.n_items):
        seen.append(flip_gain(route, np.int32(item)))
        if seen[-1] > -np.inf:
            parts.flip(route, item)
        seen.append(data.profits[item] + data.weights[item] * data.item_cities[item])
    for city in range(1, data.n_cities - 1):
        seen.append(parts.insertion_gain(route, city, 1, above=-30))
        if seen[-1] > -np.inf:
            parts.insert(route, city=city, position=1)
        if len(route.tour) > 3 and parts.two_opt_gain(route, 1, 2, -30.0) > -np.inf:
            parts.two_opt(route, 1, 2)
        seen.append(parts.distance(data, city, 0) + len(data.items_in(city)))
        seen.append(route.positions[city] + route.loads[-1])
    figures = route.profit, route.weight, route.time, data.capacity, data.renting_ratio
    route.assign(tour, plan)
    return seen, figures, (data.min_speed, data.max_speed, data.max_time)


@numba.njit
def flip_and_show(routes, item):
    parts.flip(routes[0], item)
    return routes[0], routes[0].tour


@pytest.mark.parametrize("problem", PROBLEMS)
def test_compiled_code_gets_what_python_gets(problem):
    for route in odd_routes(problem, 30):
        before = route.solution()
        assert use_everything(route.data, route) == use_everything.py_func(route.data, route)
        assert_is(route, before)
    assert len(use_everything.signatures) == 1


def test_compiled_code_is_refused_a_bad_index_and_a_bad_type():
    routes = (parts.Route(DATA, range(8)),)
    for item in (-1, 12):
        with pytest.raises(InputError, match="item"):
            flip_and_show(routes, item)
    with pytest.raises(numba.TypingError):
        flip_and_show(routes, 1.5)


def test_a_global_or_an_outer_variable_is_refused_with_the_remedy():
    route = parts.Route(DATA, range(8))
    for function in (lambda: parts.distance(DATA, 0, 1), lambda: route.objective):
        with pytest.raises(numba.TypingError, match="pass it as an argument"):
            numba.njit(function)()


def test_a_route_lives_as_long_as_compiled_code_or_a_view_needs_it_and_no_longer():
    route = parts.Route(DATA, range(8))
    alive, routes = weakref.ref(route), numba.typed.List([route])
    parts.flip_gain(route, 0)
    del route
    gc.collect()
    returned, tour = flip_and_show(routes, 0)
    assert returned is alive()
    assert returned.plan[0]
    del returned, routes
    gc.collect()
    assert alive() is not None
    assert (tour.tolist(), tour.flags.writeable) == (list(range(8)), False)
    del tour
    gc.collect()
    assert alive() is None


def test_a_users_cache_is_used_until_thiefkit_changes(tmp_path):
    (tmp_path / "user.py").write_text(USER)

    def run(before="", **environment):
        command = [sys.executable, "-c", f"{before}\nimport user"]
        options = {"cwd": tmp_path, "env": os.environ | environment, "text": True}
        return subprocess.check_output(command, **options).split()

    gain, *first = run()
    assert first == ["True", "0"]
    assert run() == [gain, "True", "1"]
    assert run(UPGRADE) == [gain, "True", "0"]
    assert run(NUMBA_DISABLE_JIT="1") == [gain, "True", "python"]
