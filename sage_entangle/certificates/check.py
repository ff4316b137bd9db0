"""The check of a certificate."""

from collections.abc import Callable

from sage_entangle.aliases import FilePath
from sage_entangle.certificates import claims, clifford, identical, probability, unitary
from sage_entangle.certificates.algebra import Unchecked, Unproved
from sage_entangle.certificates.reading import document
from sage_entangle.data.files import Json
from sage_entangle.errors import InputError
from sage_entangle.limits import excerpt

# By the question and the group of a claim. Each returns what it has shown, or raises.
CHECKS: dict[tuple[str, str], Callable[[claims.Case], str]] = {
    ("equivalence", "SLOCC"): claims.equivalence,
    ("conversion", "SLOCC"): claims.conversion,
    ("tensor rank", "SLOCC"): claims.tensor_rank,
}


def checked(source: Json | FilePath) -> tuple[bool | None, str, Json]:
    """Whether the evidence proves the claim, or None if that cannot be checked; why; and the claim."""
    case = claims.Case(document(source))
    try:
        special = (
            find(case) for find in (clifford.check_for, identical.check_for, unitary.check_for, probability.check_for)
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
