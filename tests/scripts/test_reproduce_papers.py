import runpy

import pytest

import thiefkit
from tests.experiments.campaigns import square
from tests.heuristics.cases import spread_instance
from thiefkit.cli.main import run
from thiefkit.experiments.bench.entrants import parse_entrants
from thiefkit.experiments.bench.sources import find_sources


@pytest.fixture(scope="module")
def script(examples):
    return runpy.run_path(str(examples.parent / "scripts" / "reproduce_papers.py"))


def test_each_comparison_names_solvers_and_parameters_that_exist(script):
    assert len(script["PAPERS"]) == 5
    for comparison in script["COMPARISONS"].values():
        entrants = parse_entrants(comparison.solvers, [])
        assert len(entrants) > 1
        assert all(comparison.problem in entrant.problems for entrant in entrants)


@pytest.mark.parametrize(("cities", "expected"), [(3038, "rgls"), (3039, "rgls-large")])
def test_an_instance_falls_to_one_of_the_two_protocols_of_rgls(cities, expected, script):
    [source] = find_sources([spread_instance(cities)])
    taking = [name for name, each in script["COMPARISONS"].items() if each.takes(source)]
    assert [name for name in taking if "rgls" in name] == [expected]


def test_the_quick_mode_reports_on_a_sample_and_skips_papers_without_instances(
    script, tmp_path, monkeypatch, capfd
):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")  # For the runs' processes: four cities need none.
    for capacity in range(1, 15):
        instance = square(capacity=capacity, renting_ratio=None, max_time=50)
        thiefkit.write(instance, tmp_path / f"{capacity:02}.thop")
    shorter = ["--time-limit", "60", "--max-iterations", "1", "--no-bound", "--workers", "1"]
    monkeypatch.setitem(
        script["main"].__globals__,
        "run",
        lambda words: run(words + shorter if words[0] == "bench" else words),
    )

    assert script["main"]([str(tmp_path), "--quick", "--output", str(tmp_path / "out")]) == 0

    text = capfd.readouterr().out
    assert text.count("skipped, for want of ttp instances") == 6
    assert "36 runs of 3 solvers on 6 instances" in text
    made = sorted(file.name for file in (tmp_path / "out").iterdir())
    assert made == [f"thopga-quick.{suffix}" for suffix in ("csv", "db", "html", "tex")]
