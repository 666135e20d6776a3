"""No bound, and no verified certificate, may fall below the optimum."""

import numpy as np
import pytest

from tests.bounds.coarse import coarse_proofs
from tests.bounds.support import altered, assert_valid
from tests.support import brute_force
from thiefkit.bounds.verifier import verify
from thiefkit.experiments.odd_instances import odd_instance
from thiefkit.problem.certificate import Certificate

both_problems = pytest.mark.parametrize("problem", ["ttp", "thop"])


@both_problems
def test_every_method_holds_on_a_thousand_odd_instances(problem):
    for seed in range(1000):
        instance = odd_instance(seed, problem, max_cities=5, max_items=6)
        assert_valid(instance, coarse_proofs(instance, seed, steps=2))


@both_problems
def test_every_method_still_holds_once_tuning_has_made_it_tight(problem):
    for seed in range(1000, 1025):
        instance = odd_instance(seed, problem, max_cities=7)
        assert_valid(instance, coarse_proofs(instance, seed, steps=60))


@both_problems
def test_an_altered_certificate_gives_a_valid_bound_or_none(problem):
    rng, verdicts = np.random.default_rng(1), []
    for seed in range(2000, 2015):
        instance = odd_instance(seed, problem)
        optimum = brute_force(instance)
        for proof in coarse_proofs(instance, seed, steps=30):
            for _ in range(15):
                forged = altered(proof.multipliers, rng)
                verdict = verify(instance, Certificate(proof.method, instance.fingerprint, forged))
                assert not verdict.valid or verdict.bound >= optimum, (instance.name, forged)
                verdicts.append(verdict.valid)
    assert 0.2 < np.mean(verdicts) < 0.9
