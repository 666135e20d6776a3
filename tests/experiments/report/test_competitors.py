import pytest

from tests.experiments.campaigns import fill, square
from thiefkit.experiments.runs import Outcome

FLAGS = ("--published-mean", "aco_mean")


def table_of(means):
    rows = "".join(f"i{at},200,{mean}\n" for at, mean in enumerate(means))
    return f"instance,best_known,aco_mean\n{rows}"


def fill_all(store, count, objectives, **options):
    for at in range(count):
        fill(store, square(name=f"i{at}", capacity=at + 1), objectives, **options)


def test_published_means_take_part_in_all_but_what_needs_runs(store, report, tmp_path):
    fill_all(store, 8, {"a": [100, 101, 102, 103], "b": [50, 51, 52, 53]})

    text, rows = report(*FLAGS, "--html", tmp_path / "page.html", table=table_of([150] * 7 + [""]))

    assert "i0 101.50 51.50 150.00* 103.00 below" in text
    assert "aco_mean (published) 7 75.00 1.00" in text
    assert "aco_mean (published) a 7 0 0 0.0156 0.0469 better" in text
    by_best, by_mean = text.split("Wins by the ")[1:]
    assert "all 7 7 + 0 0 + 0 0 " in by_best
    assert "all 7 0 + 0 0 + 0 7 + 0 0 " in by_mean
    assert "a b 8 8 0 0 1.00 Note" in text.partition("Significance over seeds")[2]
    assert {row["solver"] for row in rows} == {"a", "b"}


@pytest.mark.parametrize("printed", ["74.4", "74.44", "74"])
def test_no_one_wins_by_the_rounding_of_a_published_mean(printed, store, report):
    fill_all(store, 6, {"a": [74.436]})

    text, _ = report(*FLAGS, table=table_of([printed] * 6))

    assert f"i0 74.44* {float(printed):.2f}*" in text
    assert "a aco_mean (published) 0 6 0 too few" in text


def test_a_mean_above_the_bound_does_not_compete(store, report):
    fill_all(store, 1, {"a": [70]}, bound=Outcome("unknown", bound=100))

    text, _ = report(*FLAGS, table=table_of([150]))

    assert "the published 150 is above the proven bound" in text
    assert "(published)" not in text


def test_a_named_column_applies_to_the_files_that_have_it(store, report, tmp_path):
    fill_all(store, 2, {"a": [70]})
    (tmp_path / "more.csv").write_text("instance,ours,effort\ni1,80,999\n")

    flags = ("--reference", tmp_path / "more.csv", "--reference-column", "ours")
    _, rows = report(*flags, table=table_of([150]))

    assert [row["published"] for row in rows] == ["200.0", "80.0"]


@pytest.mark.parametrize("flag", ["--published-mean", "--reference-column"])
def test_a_column_that_no_file_has_is_refused(flag, store, cli, tmp_path):
    fill_all(store, 1, {"a": [70]})
    (tmp_path / "values.csv").write_text(table_of([1]))

    alone = cli("report", store, flag, "ils")
    absent = cli("report", store, flag, "ils", "--reference", tmp_path / "values.csv")

    assert (alone.status, absent.status) == (2, 2)
    assert "with --reference" in alone.err
    assert "'ils', only 'best_known', 'aco_mean'" in absent.err


def test_two_files_may_not_differ_on_a_mean(store, cli, tmp_path):
    fill_all(store, 1, {"a": [70]})
    for mean in (1, 2):
        (tmp_path / f"{mean}.csv").write_text(table_of([mean]))

    outcome = cli("report", store, *FLAGS, *(f"--reference={tmp_path}/{n}.csv" for n in (1, 2)))

    assert "one mean in 1.csv, aco_mean and another in 2.csv" in outcome.err
