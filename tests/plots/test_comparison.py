import numpy as np
import pytest

from thiefkit.plots import plot_boxes, plot_convergence, plot_profile


def test_a_box_spans_the_quartiles_of_the_runs_that_have_a_gap(ax):
    plot_boxes({"a": [0, 0.1, 0.2, 0.3, 0.9, np.nan], "b": []}, ax)

    assert ax.patches[0].get_path().get_extents().intervalx == pytest.approx([0.1, 0.3])
    assert [label.get_text() for label in ax.get_yticklabels()] == ["a", "b"]


def test_a_profile_counts_unsolved_instances_against_a_solver(ax):
    [line] = plot_profile({"_a": [0.2, 0, np.inf, 0.1]}, ax).get_lines()

    assert line.get_xdata()[:4].tolist() == [0, 0, 0.1, 0.2]
    assert line.get_ydata().tolist() == [0.25, 0.25, 0.5, 0.75, 0.75]
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["_a"]


def test_convergence_is_the_median_run_from_when_half_have_a_solution(ax):
    runs = [[(1, 10), (8, 50)], [(2, 20)], [(4, 30)]]

    times, median = plot_convergence({"a": runs}, ax).get_lines()[0].get_data()

    expected = np.select([times < 2, times < 4, times < 8], [np.nan, 10, 20], 30)
    np.testing.assert_array_equal(median, expected)
    assert median[-1] == 30


@pytest.mark.filterwarnings("error")
def test_a_solver_without_any_solution_has_no_curve(ax):
    [line] = plot_convergence({"a": [[]]}, ax, gaps=True).get_lines()
    ax.figure.draw_without_rendering()

    assert np.isnan(line.get_ydata()).all()


def test_without_axes_a_plot_makes_its_own():
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    ax = plot_boxes({"a": [0.1]})

    assert ax is pyplot.gca()
    pyplot.close(ax.figure)


def test_circles_mark_only_the_times_at_which_a_value_is_unconfirmed(ax):
    traces = {"ours": [[(1, 10), (8, 50)]], "theirs": [[(1, 10, 1), (2, 20, 0), (8, 50, 1)]]}

    ours, theirs = plot_convergence(traces, ax).get_lines()

    marked = theirs.get_xdata()[theirs.get_markevery()]
    assert 2 <= marked.min() < 2.2 < 7 < marked.max() < 8
    assert (ours.get_marker(), theirs.get_marker()) == ("None", "o")
    assert [text.get_text() for text in ax.get_legend().get_texts()][-1] == "unconfirmed"
