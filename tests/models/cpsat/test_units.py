import math
from fractions import Fraction

import numpy as np
import pytest

from thiefkit import Instance, Solution
from thiefkit.experiments.odd_instances import odd_instance
from thiefkit.models.cpsat.units import IntegerUnits
from thiefkit.models.outer_approximation.network import FlowNetwork
from thiefkit.models.outer_approximation.tangents import TangentPool


@pytest.mark.parametrize("problem", ["ttp", "thop"])
def test_no_rounded_tangent_asks_for_more_than_the_true_delay(problem):
    checked = 0
    for seed in range(40):
        instance = odd_instance(seed, problem)
        network = FlowNetwork(instance)
        units, duration = IntegerUnits(network), max(network.durations.values())
        for tangent in TangentPool(network).tangents:
            factor, intercept, slope = units.line(tangent, duration)
            for item in network.items:
                speed = 1 - instance.slowdown * instance.weights[item] / instance.max_speed
                true_ticks = duration * (1 / speed - 1) * units.per_time
                asked = math.ceil(Fraction(intercept + slope * units.weights[item], factor))
                assert asked <= true_ticks + 1e-3
                checked += 1
    assert checked > 1000


@pytest.mark.parametrize("weight", [7, 100_003, 0.1234567])
def test_a_rounded_tangent_stays_below_all_delays_and_touches_its_own(weight):
    instance = Instance(
        coordinates=[(0, 0), (30, 40)],
        profits=[900, 900],
        weights=[weight, 2 * weight + 1],
        item_cities=[1, 1],
        capacity=3 * weight + 1,
        renting_ratio=2,
    )
    network = FlowNetwork(instance)
    units, pool = IntegerUnits(network), TangentPool(network)
    pool.linearise_at(Solution([0, 1], [1]))
    loads = np.append(np.linspace(0, units.capacity, 2001).astype(int), units.weights[1])
    true_ticks = 50 * units.per_time * (1 / (1 - 0.9 * loads / sum(units.weights.values())) - 1)
    for tangent in pool.tangents:
        factor, intercept, slope = units.line(tangent, 50)
        asked = -(-(intercept + slope * loads) // factor)
        assert (asked <= true_ticks * (1 + 1e-7) + 1e-3).all()
    assert asked[-1] >= true_ticks[-1] * (1 - 1e-7)


def test_whole_weights_keep_their_own_values():
    instance = odd_instance(1, "ttp").replace(
        profits=[1, 1], weights=[7, 12], item_cities=[0, 1], capacity=15
    )
    units = IntegerUnits(FlowNetwork(instance))
    assert (units.weights, units.capacity) == ({0: 7, 1: 12}, 15)
