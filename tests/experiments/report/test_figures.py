import re

import numpy as np
import pytest

from tests.experiments.campaigns import fill, square
from thiefkit.experiments.report import figures as report_figures
from thiefkit.experiments.report.groups import groupings
from thiefkit.experiments.runs import InstanceFacts, Limits, Outcome


def figures(row, columns):
    return [float(row[column]) for column in columns.split()]


def test_best_mean_and_deviation_cover_the_runs_that_found_a_solution(store, report):
    fill(store, square(), {"a": [70, 80, 90, Outcome("failed", error="no luck")], "b": [100]})

    text, [first, second] = report()

    assert figures(first, "runs failed best mean deviation chi") == [4, 1, 90, 80, 10, 0.8]
    assert (second["deviation"], second["gap"], second["gap_to"]) == ("", "", "")
    assert "a 1 failed square, seed 4 no luck" in text


@pytest.mark.parametrize(
    ("bound", "gap", "kind"),
    [
        (Outcome("unknown", bound=160), 0.5, "bound"),
        (Outcome("optimal", 100, 100), 0.2, "optimum"),
        (Outcome("unknown", bound=90), 1 / 9, "optimum"),
    ],
)
def test_the_gap_says_whether_it_is_to_the_optimum_or_a_bound(bound, gap, kind, store, report):
    fill(store, square(), {"a": [70, 90]}, bound=bound)

    text, [row] = report()

    assert (float(row["gap"]), row["gap_to"]) == (pytest.approx(gap), kind)
    assert f"gap to {kind} %" in text


def test_a_published_value_counts_for_chi_but_proves_no_optimum(store, report):
    fill(store, square(), {"a": [80]}, bound=Outcome("unknown", bound=160))

    assert figures(report(published=40)[1][0], "best_known chi") == [80, 1]
    [row] = report(published=160)[1]
    assert (figures(row, "best_known chi"), row["gap_to"]) == ([160, 0.5], "bound")


def test_a_published_value_above_the_bound_is_set_aside_with_a_note(store, report):
    fill(store, square(), {"a": [80]}, bound=Outcome("unknown", bound=160))

    text, [row] = report(published=200)

    assert figures(row, "published best_known") == [200, 80]
    assert "the published 200 is above the proven bound of 160" in text


def test_a_published_value_goes_to_neither_of_two_instances_with_its_name(store, report):
    fill(store, square(), {"a": [80]})
    fill(store, square(capacity=6), {"a": [80]})

    text, rows = report(published=100)

    assert [row["published"] for row in rows] == ["", ""]
    assert "take no published value" in text


def test_a_bound_below_a_solution_is_never_used(store, report):
    fill(store, square(), {"a": [80]}, bound=Outcome("unknown", bound=70))

    text, [row] = report()

    assert row["gap"] == ""
    assert "the bound 70 is below a feasible objective of 80" in text


def test_a_false_bound_does_not_hide_a_true_one(store, report):
    runs = {"a": [80], "boaster": [Outcome("optimal", 60, 60)]}
    fill(store, square(), runs, bound=Outcome("unknown", bound=100))

    text, [row, _] = report()

    assert (float(row["bound"]), float(row["gap"]), row["gap_to"]) == (100, 0.2, "bound")
    assert "the bound 60 is below a feasible objective of 80" in text


def test_negative_objectives_have_a_gap_but_no_chi(store, report):
    fill(store, square(), {"a": [-10], "b": [-40]}, bound=Outcome("optimal", -10, -10))

    _, rows = report()

    assert [(row["chi"], float(row["gap"])) for row in rows] == [("", 0), ("", 0.75)]


def test_runs_under_different_limits_are_not_pooled(store, report):
    fill(store, square(), {"a": [50]}, Limits(1))
    fill(store, square(), {"a": [100]}, Limits(time_per_item=5))

    text, rows = report()

    assert [figures(row, "time_limit mean chi") for row in rows] == [[1, 50, 0.5], [10, 100, 1]]
    assert "Solvers (TTP, 1 s)" in text
    assert "Solvers (TTP, 5 s per item)" in text


def test_solvers_are_compared_on_the_instances_that_all_have_run(store, report):
    fill(store, square(), {"a": [100], "b": [50]})
    fill(store, square(name="other", capacity=6), {"b": [100]})

    text, _ = report()

    assert "Means over 1 instance, leaving out 1" in text
    assert "a 1 1 100.00 1 1.00 1.00 b 1 1 50.00 0 2.00 1.00" in text


def test_a_test_is_made_from_six_instances_on_and_refused_before(store, report):
    for number in range(1, 7):
        fill(store, square(capacity=number), {"weak": [90 - number], "strong": [100]})
        if number == 5:
            assert "Too few runs for a test: it takes 6 instances" in report()[0]

    text, _ = report()

    assert "strong weak 6 0 0 0.0312 0.0312 better" in text
    assert "Too few solvers for the Friedman test" in text


@pytest.mark.parametrize("best", [5700, 0, -400])
def test_the_worse_of_two_negative_means_loses(best, store, report):
    for number in range(1, 7):
        results = {"awful": [-50182 - number], "poor": [-16284], "good": [best]}
        fill(store, square(capacity=number), results)

    text, _ = report()

    assert "poor awful 6 0 0 0.0312" in text
    ranks = re.findall(r"(awful|poor|good) 6 6 (?:\S+ )?\d (\d\.00) 1\.00", text)
    assert ranks == [("awful", "3.00"), ("poor", "2.00"), ("good", "1.00")]


def test_every_plot_shows_the_shortfall_while_the_gap_stays(store, report, cli, monkeypatch):
    proof = Outcome("optimal", 100, 100)
    fill(store, square(), {"awful": [-900], "poor": [-200]}, bound=proof)
    drawn = {}

    def watch(name):
        plot = getattr(report_figures, name)

        def watched(figures, *arguments, **options):
            # A curve's last number says whether the value before it is confirmed.
            last = -2 if name == "plot_convergence" else -1
            drawn[name] = [np.ravel(values)[last] for values in figures.values()]
            return plot(figures, *arguments, **options)

        monkeypatch.setattr(report_figures, name, watched)

    for name in ("plot_boxes", "plot_convergence", "plot_profile"):
        watch(name)
    cli("report", store, "--html", store.with_suffix(".html"))

    assert list(drawn.values()) == [[10, 3]] * 3
    assert [float(row["gap"]) for row in report()[1]] == pytest.approx([10 / 9, 1.5])


def test_a_solver_that_overruns_its_limit_is_named(store, report):
    fill(store, square(), {"late": [Outcome("feasible", 1, seconds=14)], "punctual": [1]})

    assert report()[0].endswith("Note: late passed its time limit in 1 run, by up to 4.0 s.")


def test_thop_results_are_grouped_by_the_time_class_in_their_names(store, report):
    results = {"x_01_unc_01_03": 90, "x_01_unc_inf_01": 70, "x_03_unc_10_01": 50, "own_08": 20}
    for limit, (name, profit) in enumerate(results.items(), start=50):
        instance = square(name=name, renting_ratio=None, max_time=limit)
        fill(store, instance, {"a": [profit], "b": [100]})

    assert "1 2 60.00 100.00* 3 1 90.00 100.00* not stated 1 20.00 100.00*" in report()[0]


def test_wins_and_ties_are_counted_by_the_best_run_and_by_the_mean(store, report):
    nothing = Outcome("failed", error="no luck")
    fill(store, square(capacity=1), {"a": [10, 90], "b": [60, 60], "c": [60, 60]})
    fill(store, square(capacity=2), {"a": [-5, -5], "b": [-5, -7], "c": [nothing]})
    fill(store, square(capacity=3), {"a": [100]})

    by_best, by_mean = report()[0].split("Wins by ")[1:]

    assert "all 2 1 + 1 0 + 1 0 + 0 1 " in by_best
    assert "all 2 1 + 0 0 + 1 0 + 1 1 " in by_mean


def test_instances_are_grouped_by_size_kind_and_capacity():
    def facts(cities, items, kind, capacity):
        return InstanceFacts("", "", "ttp", cities, items, kind, capacity, 1100)

    found = groupings(
        {
            "a": facts(1000, 2997, "uncorrelated", 1000),
            "b": facts(51, 50, "uncorrelated", 101),
            "c": facts(51, 150, "", 5000),
        }
    )

    assert {title: list(groups.items()) for title, groups in found.items()} == {
        "cities": [("51", ["b", "c"]), ("1,000", ["a"])],
        "items per city": [("1", ["b"]), ("3", ["a", "c"])],
        "kind of items": [("not stated", ["c"]), ("uncorrelated", ["a", "b"])],
        "capacity class": [("1", ["b"]), ("10", ["a"]), ("all items fit", ["c"])],
    }
