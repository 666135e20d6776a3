import platform
import shlex

import pytest

import thiefkit
from tests.experiments.campaigns import query, shuffle, square
from thiefkit.experiments.bench import bench
from thiefkit.experiments.store import open_store


def test_a_run_is_stored_with_all_that_it_takes_to_repeat_it(examples, store):
    instance = thiefkit.read(examples / "small.ttp")

    runs = bench(instance, shuffle, store=store, seeds=2, max_iterations=9, bound=False, workers=1)

    direct = thiefkit.solve(instance, shuffle, seed=2, max_iterations=9, bound=False)
    assert (runs[1].seed, runs[1].objective) == (2, direct.objective)
    with open_store(store) as results:
        assert results.solution(runs[0]) != results.solution(runs[1]) == direct.solution
        assert results.trace(runs[1])[:, 1].tolist() == [point.objective for point in direct.trace]
        assert results.instances()["small"].fingerprint == instance.fingerprint
        [(machine, versions, count)] = results.environments(runs)
    assert (versions["thiefkit"], machine["host"]) == (thiefkit.__version__, platform.node())
    assert (count, runs[1].limits.max_iterations) == (2, 9)


def test_a_solver_keeps_its_parameters_and_an_instance_gets_its_optimum_once(store, monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")  # For the runs' processes: four cities need none.

    [run] = bench(square(), "first=cosolver2b:fit=first", store=store, seeds=1, time_limit=60)
    bench(square(), "first=cosolver2b:fit=first", store=store, seeds=1, time_limit=60)

    with open_store(store) as results:
        [bound] = results.bounds()
        assert results.solvers()["first"].parameters["fit"] == "first"
    assert (run.status, run.method, run.bound) == ("feasible", "cosolver2b", None)
    assert (bound.status, bound.objective) == ("optimal", pytest.approx(100))


def test_the_same_command_again_does_only_what_is_missing(arguments, program, cli):
    assert cli(*arguments, "--seeds", 2).out.endswith("has the campaign's 2 runs\n")
    assert cli(*arguments, "--seeds", 2).out.startswith("Nothing left to do")
    assert "0 of 1 done, 0:10:00 left" in cli(*arguments, "--seeds", 3).err

    assert sorted(program.started) == [1, 2, 3]


def test_a_failed_run_is_repeated_only_on_request(tmp_path, store, cli):
    thiefkit.write(square(), tmp_path / "square.ttp")
    answer = tmp_path / "answer"
    copy = f"""sh -c 'cp "$2" "$1"' {{instance}} {{output}} {shlex.quote(str(answer))}"""
    arguments = ["bench", tmp_path, "--command", copy, "--seeds", 1, "--no-bound", "--store", store]

    assert cli(*arguments).status == 1
    answer.write_text("[1,2,3,4]\n[1]\n")
    assert "of which 1 failed" in cli(*arguments).out
    assert cli(*arguments, "--retry-failed").status == 0

    assert query(store, "SELECT status FROM runs") == [("feasible",)]


def test_outside_programs_are_judged_and_get_their_time_and_the_users_environment(
    store, monkeypatch
):
    monkeypatch.setenv("PYTHONPATH", "mine")
    scripts = {
        "echoes": 'echo "$2 s and $PYTHONPATH" >&2; exit 1',
        "skips": 'echo "[1,2,3] []" > "$1"',
        "lies": 'echo "[1,2,3,4] []" > "$1"; echo objective: 7',
        "honest": 'echo "[1,2,3,4] []" > "$1"; echo objective: -40',
    }
    commands = [
        f"{label}=sh -c '{script}' {{instance}} {{output}} {{time_limit}}"
        for label, script in scripts.items()
    ]

    runs = bench(
        square(), commands=commands, store=store, seeds=1, time_per_item=30, bound=False, workers=1
    )

    assert {run.solver: run.error or run.objective for run in runs} == {
        "echoes": "the program exited with status 1: 60 s and mine",
        "skips": "the program's solution is infeasible: cities never visited: 4",
        "lies": "the program claimed 7, but scored -40",
        "honest": -40,
    }


def test_a_run_is_saved_even_if_the_next_cannot_start(tmp_path, program, store):
    for name, capacity in (("a", 5), ("b", 6)):
        thiefkit.write(square(capacity=capacity), tmp_path / f"{name}.ttp")

    with pytest.raises(thiefkit.InputError, match=r"b\.ttp: cannot be read"):
        bench(
            tmp_path,
            commands=program.command,
            store=store,
            seeds=1,
            bound=False,
            workers=1,
            on_progress=lambda _: (tmp_path / "b.ttp").unlink(missing_ok=True),
        )

    assert query(store, "SELECT status FROM runs") == [("feasible",)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--solver nobody", "unknown solver 'nobody'"),
        ("--solver rls:colour=red", "unknown parameter 'colour'"),
        ("--solver rls:fast", "write parameters as rls:KEY=VALUE"),
        ("--solver rls --solver again=rls", "are one solver with one setting"),
        ("--solver a=rls --solver a=auto", "two solvers are called 'a'"),
        ("--solver thopga", "solves only thop instances, and there are none"),
        ("--seeds 0", "seeds must be above 0"),
        ("--seeds 3-1", "--seeds takes a count, or a list"),
        ("--solver absent.py:run", "absent.py: cannot be read"),
        ("--workers 0", "workers must be above 0"),
        ("--time-limit nan", "time limit must be above 0 and finite"),
        ("--time-limit 1 --time-per-item 1", "not both"),
        ("--command 'sh {instance}'", "needs {instance} and {output}"),
        ("--command 'no-such-program {instance} {output}'", "does not exist"),
        ("--command 'sh {instance} {output}' --max-iterations 1", "needs a time limit"),
        ("absent.ttp", "absent.ttp: cannot be read"),
        ("'absent*.ttp'", "no file matches absent*.ttp"),
    ],
)
def test_a_mistake_is_refused_before_the_store_is_made(options, message, examples, store, cli):
    outcome = cli("bench", examples / "small.ttp", *shlex.split(options), "--store", store)

    assert outcome.status == 2
    assert message in outcome.err
    assert not store.exists()
