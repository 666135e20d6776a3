import re
from subprocess import TimeoutExpired

import pyomo.environ as pyo
import pytest
from pyomo.opt import SolverResults

from tests.models.mip.cases import THOP, TTP, assert_optimal
from tests.support import brute_force
from thiefkit import InputError
from thiefkit.models.mip import backends
from thiefkit.models.mip.interfaces import family_of
from thiefkit.models.mip.model import Model

Ending = pyo.TerminationCondition


class LicenceError(Exception):
    """Like the libraries' own errors, it derives from nothing more special."""


class StandIn:
    """Takes the place of a solver that is not installed, and keeps what it was told."""

    def __init__(self):
        self.calls = []
        self.answer = lambda model: ended(Ending.maxTimeLimit)

    def available(self, exception_flag):
        print("Licensed for tests only")
        return True

    def solve(self, model, **keywords):
        self.calls.append(keywords)
        return self.answer(model)


@pytest.fixture
def stand_in(monkeypatch):
    solver = StandIn()

    class Factory:
        def __contains__(self, name):
            return name in pyo.SolverFactory

        def __call__(self, name):
            return solver

    class Pyomo:
        SolverFactory = Factory()

        def __getattr__(self, name):
            return getattr(pyo, name)

    monkeypatch.setattr(backends, "pyo", Pyomo())
    return solver


def ended(ending):
    results = SolverResults()
    results.solver.termination_condition = ending
    return results


def raising(error):
    def answer(*_, **__):
        raise error

    return answer


def by_highs(ending, bound):
    def answer(model):
        results = pyo.SolverFactory("appsi_highs").solve(
            model, load_solutions=False, options={"mip_rel_gap": 0.0}
        )
        results.solver.termination_condition, results.problem.upper_bound = ending, bound
        return results

    return answer


def test_pyomo_knows_every_backend_that_the_manual_names(examples):
    page = (examples.parent / "docs/constraints.md").read_text()
    section = page.split("## Name another solver")[1].split("\n## ")[0]
    rows = re.findall(r"^\| \w+ \| (`.*?) \|", section, re.MULTILINE)
    names = re.findall(r"`(\w+)`", " ".join(rows))
    assert {"cbc", "gurobi", "cplex_direct", "xpress"} <= set(names)
    assert [name for name in names if not (name in pyo.SolverFactory and family_of(name))] == []


@pytest.mark.parametrize(
    ("name", "limit", "gap"),
    [
        ("gurobi", "TimeLimit", "MIPGap"),
        ("gurobi_persistent", "TimeLimit", "MIPGap"),
        ("cplex_direct", "timelimit", "mip_tolerances_mipgap"),
        ("xpress", "timelimit", "miprelstop"),
    ],
)
def test_a_library_gets_the_limit_and_the_gap_as_its_own_options(name, limit, gap, stand_in, capfd):
    assert Model(TTP).solve(backend=name, time_limit=600).status == "unknown"
    Model(TTP).solve(backend=name)

    limited, unlimited = (call["options"] for call in stand_in.calls)
    assert 0 < limited[limit] <= 600
    assert limit not in unlimited
    assert limited[gap] == unlimited[gap] < 1e-6
    assert capfd.readouterr() == ("", "")


def test_any_other_backend_gets_pyomos_own_limit(stand_in):
    assert Model(TTP).solve(backend="gams", time_limit=600).status == "unknown"
    assert 0 < stand_in.calls[0]["timelimit"] <= 600


@pytest.mark.parametrize("method", ["available", "solve"])
def test_a_librarys_own_error_is_one_line(method, stand_in, cli, examples):
    setattr(stand_in, method, raising(LicenceError("Model too large\n  for this licence")))

    outcome = cli("solve", examples / "small.ttp", "--solver", "mip", "--set", "backend=gurobi")

    assert outcome.status == 2
    assert outcome.err.splitlines()[-1] == (
        "error: the backend 'gurobi' failed: Model too large for this licence"
    )
    assert "Traceback" not in outcome.err


def test_an_error_without_text_shows_its_number(stand_in):
    class SilentError(Exception):
        def __str__(self):
            return ""

    stand_in.answer = raising(SilentError(10010))
    with pytest.raises(InputError, match=r"failed: SilentError\(10010\)"):
        Model(TTP).solve(backend="gurobi")


@pytest.mark.parametrize("ending", [Ending.error, Ending.licensingProblems, Ending.unbounded])
def test_a_failure_that_is_only_reported_is_an_error_too(ending, stand_in):
    stand_in.answer = lambda model: ended(ending)
    with pytest.raises(InputError, match=f"the backend 'xpress' failed: {ending}"):
        Model(TTP).solve(backend="xpress")


def test_a_program_that_is_ended_for_overrunning_proves_nothing(stand_in):
    stand_in.answer = raising(TimeoutExpired("cbc", 1))
    result = Model(TTP).solve(backend="cbc")
    assert (result.status, result.bound) == ("unknown", None)


@pytest.mark.parametrize(("name", "status"), [("cbc", "infeasible"), ("ipopt", "unknown")])
def test_only_branch_and_bound_proves_that_there_is_no_solution(name, status, stand_in):
    stand_in.answer = lambda model: ended(Ending.infeasible)
    assert Model(TTP).solve(backend=name).status == status


def test_infeasible_proves_nothing_once_the_time_is_up(stand_in, monkeypatch):
    class Clock:
        monotonic = iter([0, 601]).__next__

    monkeypatch.setattr(backends, "time", Clock)
    stand_in.answer = lambda model: ended(Ending.infeasible)
    assert Model(TTP).solve(backend="gurobi", time_limit=600).status == "unknown"


@pytest.mark.parametrize(
    ("name", "ending", "bound"),
    [
        ("gurobi", Ending.maxTimeLimit, None),
        ("gurobi", Ending.optimal, 1e6),
        ("ipopt", Ending.optimal, None),
    ],
)
def test_a_search_that_leaves_a_gap_is_no_proof(name, ending, bound, stand_in):
    stand_in.answer = by_highs(ending, bound)
    result = Model(TTP).solve(backend=name)
    assert (result.status, result.bound) == ("feasible", pytest.approx(bound))


@pytest.mark.parametrize("instance", [TTP, THOP], ids=["ttp", "thop"])
def test_a_real_interface_proves_the_optimum_under_a_limit(instance):
    result = Model(instance).solve(backend="appsi_highs", time_limit=600)
    assert_optimal(result, brute_force(instance))
