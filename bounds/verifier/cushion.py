"""Makes the verifier's figure the one that the search printed. No proof depends on this.

The searches work in plain floating point, so they raise each bound by a share of the size of its
terms. The verifier needs no such margin. It adds the same to its finished bound, so that a reviewer
finds the published figure again, and a stored certificate keeps its value in every release.
"""

# A little less than the searches' 1e-9, so that rounding up seldom takes us above their figure.
SHARE = 0.9999e-9


def cushioned(bound: float, size: float) -> float:
    return float(bound + SHARE * abs(size))
