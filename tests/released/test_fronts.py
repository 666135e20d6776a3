"""The fronts of release 0.2.0 and later: their files, their JSON and their Python objects."""

from pathlib import Path
from unittest.mock import ANY

import numpy as np
import pytest
from matplotlib.figure import Figure

import thiefkit
from thiefkit.plots import plot_front

HYPERVOLUME = pytest.approx(0.8825404865419062)
BOUND = pytest.approx(0.9229942643872734)
SCALE = {"ideal_time": 217, "nadir_time": 2628.0364828779225, "ideal_profit": 1854.284263959391}


def assert_scores(answer):
    scores = [[point["time"], point["profit"]] for point in answer["points"]]
    assert np.allclose(scores, np.loadtxt("0.2.0/front.f"), rtol=1e-12)
    assert (answer["hypervolume"], answer["normalisation"]) == (HYPERVOLUME, pytest.approx(SCALE))


@pytest.mark.parametrize(("suffix", "feasible"), [("x", True), ("f", None)])
def test_a_released_front_is_scored_alike(suffix, feasible, shell):
    answer = shell(f"check small.ttp 0.2.0/front.{suffix} --gap --time-limit 60 --json").json

    assert_scores(answer)
    assert (answer["feasible"], answer["violations"], answer["dominated"]) == (feasible, [], [])
    assert (answer["bound"], answer["gap"]) == (HYPERVOLUME, 0)


def test_the_command_finds_and_writes_it_again(shell):
    answer = shell("front small.ttp --time-limit 60 -o new --json").json

    assert_scores(answer)
    expected = {"instance": "small", "seed": 1, "status": "optimal", "gap": 0, "seconds": ANY}
    assert {key: answer[key] for key in expected} == expected
    assert answer["bound"] == HYPERVOLUME
    richest = answer["points"][-1]
    assert (richest["tour"], richest["items"]) == ([1, 2, 4, 3, 5, 6], [4, 5])
    assert Path("new.f").read_text() == Path("0.2.0/front.f").read_text()
    # Without items, a tour is as quick as its reverse, so the first point may have either.
    new, released = (Path(name).read_text().split("\n")[1:] for name in ("new.x", "0.2.0/front.x"))
    assert new == released


@pytest.mark.parametrize(
    ("method", "max_points", "bound"), [("pareto", None, HYPERVOLUME), ("envelope", 5, BOUND)]
)
def test_a_released_certificate_of_a_front_proves_the_same_bound(method, max_points, bound, shell):
    path = f"version-4/{method}.npz"
    with np.load(path) as archive:
        assert (archive["version"], archive["method"]) == (4, method)
    answer = shell(f"verify small.ttp {path} --solution 0.2.0/front.x --max-gap 50% --json").json

    assert (answer["hypervolume"], answer["hypervolume_bound"]) == (HYPERVOLUME, bound)
    assert (answer["max_points"], answer["normalisation"]) == (max_points, pytest.approx(SCALE))
    assert answer["optimal"] == (method == "pareto")


def test_a_front_keeps_its_attributes():
    instance, scale = thiefkit.read("small.ttp"), thiefkit.Normalisation(**SCALE)
    front = thiefkit.front(instance, points=5, time_limit=60, normalisation=scale)

    assert isinstance(front, thiefkit.Front)
    assert (front.instance, front.seed, front.status, front.gap) == ("small", 1, "optimal", 0)
    assert (front.normalisation, front.seconds >= 0, front.envelope.shape[1]) == (scale, True, 2)
    assert [front.hypervolume, front.bound, scale.hypervolume(front.scores)] == [HYPERVOLUME] * 3
    time, profit, solution = last = front.points[-1]
    assert (last.time, last.profit, last.solution) == (time, profit, solution)
    assert thiefkit.evaluate(instance, solution).profit == profit == 1754
    assert plot_front(front, Figure().subplots()).has_data()
    thiefkit.write_front(front, "new", instance)
    assert Path("new.f").read_text() == Path("0.2.0/front.f").read_text()
