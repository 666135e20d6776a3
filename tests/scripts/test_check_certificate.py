"""The reference checker and the verifier share only their specification, and must agree."""

import ast
import math
import runpy
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest

import thiefkit
from tests.bounds.support import altered
from tests.bounds.verifier.samples import exact_optimum, formula_alone, samples
from tests.conftest import ROOT
from tests.models.edges.support import mixed, unaided
from thiefkit import Certificate

SCRIPT = ROOT / "scripts/check_certificate.py"
CHECKER = runpy.run_path(str(SCRIPT))


@pytest.fixture
def checked(tmp_path):
    """The checker's bound, from files alone. It is None if the certificate is refused."""

    def check(instance, certificate):
        thiefkit.write(instance, tmp_path / "instance.txt")
        certificate.save(tmp_path / "proof.npz")
        try:
            read = CHECKER["read_instance"](tmp_path / "instance.txt")
            return CHECKER["bound"](read, CHECKER["read_certificate"](tmp_path / "proof.npz"))
        except CHECKER["ExactRefusalError"]:
            return None

    return check


def assert_same(instance, certificate, exact):
    ours = formula_alone(instance, certificate.method, certificate.multipliers)
    if not instance.renting_ratio and not (instance.profits % 1).any():
        ours = math.floor(ours)
    # Huge terms that cancel leave the verifier some last digits of their size above the formula.
    lost = 1e-13 * instance.profits.sum()
    assert max(ours, -1e150) == pytest.approx(float(max(exact, -1e150)), rel=1e-7, abs=1e-7 + lost)


def test_it_imports_only_numpy_and_the_standard_library():
    imported = set()
    for node in ast.walk(ast.parse(SCRIPT.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            names = (
                [node.module] if isinstance(node, ast.ImportFrom) else [a.name for a in node.names]
            )
            imported |= {name.partition(".")[0] for name in names}
    assert imported - sys.stdlib_module_names == {"numpy"}


def test_both_give_the_same_bound_and_refuse_the_same(checked, request):
    rng, seen = np.random.default_rng(1), Counter()
    for instance, certificates in samples(request.config.getoption("--forgeries") // 40):
        optimum = exact_optimum(instance)
        for certificate in (each for each in certificates if "bands" not in each.multipliers):
            assert_same(instance, certificate, exact := checked(instance, certificate))
            assert exact >= optimum, instance.name
            seen.update({key.rpartition(".")[2] for key in certificate.multipliers})
            arrays = {key: np.asarray(each) for key, each in certificate.multipliers.items()}
            forged = Certificate(certificate.method, instance.fingerprint, altered(arrays, rng))
            verdict, exact = thiefkit.verify(instance, forged), checked(instance, forged)
            if "too long" not in (verdict.reason or ""):
                assert verdict.valid == (exact is not None), (instance.name, verdict.reason)
            assert exact is None or exact >= optimum, instance.name
            seen["refused" if exact is None else "accepted"] += 1
    print(seen["accepted"], "altered ones accepted by both, and", seen["refused"], "refused")
    kinds = "penalties splits load_branches visit_branches cluster_tolls comb_teeth threshold"
    assert all(
        seen[key] for key in [*kinds.split(), "labels", "node_splits", "refused", "accepted"]
    )


@pytest.mark.parametrize("seed", range(4))
def test_both_follow_a_tree_of_branch_and_cut(seed, checked):
    instance = mixed(14 + seed, seed)
    certificate = unaided(instance).certificate
    assert_same(instance, certificate, checked(instance, certificate))


@pytest.mark.parametrize("path", sorted((ROOT / "tests/released/files/0.2.0").glob("t*.npz")))
def test_both_give_a_released_certificate_the_same_bound(path, checked):
    instance = thiefkit.read(path.parents[1] / f"large.{path.name.partition('-')[0]}")
    certificate = Certificate.load(path)
    assert_same(instance, certificate, checked(instance, certificate))


def test_an_item_that_floats_put_before_a_better_one_costs_no_whole_unit(checked):
    """As floats, 1 / 0.1 equals 3 / 0.3. In truth the second is higher, and it alone fills up."""
    instance = thiefkit.Instance(
        coordinates=[[0, 0], [1, 0]],
        profits=[1, 3],
        weights=[0.1, 0.3],
        item_cities=[1, 1],
        capacity=0.3 / (1 + 1e-12),
        renting_ratio=0,
    )
    arrays = {"order": np.arange(3), "cell": np.nextafter(0.3, 1) + 2e-16, "unit": 1.0}
    arrays |= dict.fromkeys(("tangents", "weight_multipliers", "tilts"), np.zeros(1))
    arrays |= dict.fromkeys(("arrivals", "departures"), np.zeros((3, 2)))
    arrays |= dict.fromkeys(("cut_sizes", "cut_members"), np.zeros(0))
    arrays |= {"cut_multipliers": np.zeros((0, 2))}
    assert exact_optimum(instance) == 3 <= formula_alone(instance, "layered", arrays)
    assert checked(instance, Certificate("layered", instance.fingerprint, arrays)) == 3


def test_the_command_confirms_an_optimum_and_nothing_less(examples, tmp_path):
    instance = thiefkit.read(examples / "small.ttp")
    result = thiefkit.solve(instance)
    result.certificate.save(tmp_path / "proof.npz")

    def run(solution):
        thiefkit.write_solution(solution, tmp_path / "it.sol", instance)
        files = examples / "small.ttp", tmp_path / "proof.npz", tmp_path / "it.sol"
        return subprocess.run([sys.executable, SCRIPT, *files], capture_output=True, text=True)

    best, poor = run(result.solution), run(thiefkit.Solution(result.solution.tour))
    assert (best.returncode, poor.returncode) == (0, 1)
    assert float(best.stdout.split()[-1]) == pytest.approx(result.objective, rel=1e-12)
    assert "not within 1e-6" in poor.stdout
