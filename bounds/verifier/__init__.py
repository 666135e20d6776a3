"""Recomputes a bound from its certificate, by the formulas of docs/proofs.md.

Nothing here is shared with the search: it needs only the instance, numpy, scipy and numba.
"""

from dataclasses import dataclass
from os import PathLike

from thiefkit.bounds.verifier.claim import RefusalError, ensure
from thiefkit.bounds.verifier.formulas import proven_bound
from thiefkit.problem import Instance
from thiefkit.problem.certificate import Certificate
from thiefkit.problem.instance import check_is_instance
from thiefkit.problem.validation import check_type

OUT_OF_MEMORY = "it needs more memory than there is"


@dataclass(frozen=True)
class Verdict:
    """The bound that a certificate proves, or the reason why it proves none."""

    bound: float | None
    reason: str | None = None

    @property
    def valid(self) -> bool:
        return self.bound is not None

    def __bool__(self) -> bool:
        return self.valid


def verify(instance: Instance, certificate: Certificate | str | PathLike[str]) -> Verdict:
    """Check a certificate, or the file that holds one. Whatever it holds, the verdict is sound.

    Returns:
        A verdict. If it is `valid`, its `bound` is the one that the certificate proves. Otherwise
        its `reason` says why there is none.

    Raises:
        InputError: The file is no certificate, is damaged, or has a later version.
    """
    check_is_instance(instance)
    if not isinstance(certificate, Certificate):
        check_type("the certificate", certificate, (str, PathLike), "a Certificate or its file")
        certificate = Certificate.load(certificate)
    try:
        ensure(certificate.fingerprint == instance.fingerprint, "it is for another instance")
        return Verdict(proven_bound(instance, certificate.method, certificate.multipliers))
    except RefusalError as refusal:
        return Verdict(None, str(refusal))
    except MemoryError:
        return Verdict(None, OUT_OF_MEMORY)
