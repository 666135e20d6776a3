def test_a_bundle_of_version_1_passes_with_the_same_findings(shell):
    found = shell("audit bundle-1.zip --json").json

    assert (found["passed"], found["faults"], len(found["sha256"])) == (True, [], 64)
    confirmed = {"solutions": 122, "certificates": 10, "optima": 9, "cells": 3064}
    assert confirmed.items() <= found["confirmed"].items()
    unconfirmed = {"optima": ["small"], "bounds": ["mip on small"] * 3}
    unconfirmed |= {key: [] for key in ("infeasibility", "best_known", "benchmarks", "seeds")}
    assert unconfirmed.items() <= found["unconfirmed"].items()
