"""The check of a certificate."""

from collections.abc import Callable

from sage_entangle.aliases import FilePath
from sage_entangle.checker.algebra import Unchecked, Unproved
from sage_entangle.checker.claims import (
    ParsedCertificate,
    check_conversion_claim,
    check_equivalence_claim,
    check_tensor_rank_claim,
)
from sage_entangle.checker.clifford import stabilizer_check_for
from sage_entangle.checker.identical import identical_check_for
from sage_entangle.checker.probability import probability_check_for
from sage_entangle.checker.reading import load_certificate
from sage_entangle.checker.unitary import unitary_check_for
from sage_entangle.data.files import Json
from sage_entangle.errors import InputError
from sage_entangle.limits import excerpt

# By the question and the group of a claim. Each returns what it has shown, or raises.
CHECKS: dict[tuple[str, str], Callable[[ParsedCertificate], str]] = {
    ("equivalence", "SLOCC"): check_equivalence_claim,
    ("conversion", "SLOCC"): check_conversion_claim,
    ("tensor rank", "SLOCC"): check_tensor_rank_claim,
}


def judge_certificate(source: Json | FilePath) -> tuple[bool | None, str, Json]:
    """Return whether the evidence proves the claim (None if that cannot be checked), the reason, and the claim."""
    case = ParsedCertificate(load_certificate(source))
    try:
        special = (
            find(case) for find in (stabilizer_check_for, identical_check_for, unitary_check_for, probability_check_for)
        )
        check = next(filter(None, special), CHECKS.get((case.claim["question"], case.claim["group"])))
        if check is None:
            raise InputError(f"the certificate makes a claim that this release does not know: {excerpt(str(case.claim))}")
        shown = check(case)
    except Unproved as error:
        return False, str(error), case.claim
    except Unchecked as error:
        return None, str(error), case.claim
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError) as error:
        raise InputError(f"the certificate is damaged: {type(error).__name__}, {excerpt(str(error), 100)}") from None
    return True, shown + "".join(f"; this assumes {theorem}" for theorem in sorted(case.assumed)), case.claim
