"""The check of a certificate, as users see it."""

from sage_entangle.aliases import FilePath
from sage_entangle.checker.check import judge_certificate
from sage_entangle.data.files import Json
from sage_entangle.decisions.decision import Decision
from sage_entangle.questions.answer import Answer

_TITLES = (
    "The certificate proves its claim",
    "The certificate does not prove its claim",
    "The certificate could not be checked",
)


def _claim_text(claim: Json) -> str:
    negation = "" if claim.get("verdict") else "not "
    if claim["question"] == "equivalence":
        options = (("permute", " in some order"), ("identical", " by one matrix"))
        how = "".join(words for key, words in options if claim.get(key) is True)
        return f"that the states are {negation}equivalent under {claim['group']}{how}"
    if claim["question"] == "conversion":
        return f"that the second state is {negation}{'a limit' if claim.get('approximate') else 'an image'} of the first"
    return f"on the {'border rank' if claim.get('border') else claim['question']}"


def check_certificate(certificate: Json | FilePath) -> Answer:
    """
    Redo the claim of a certificate from the definitions: exactly, and with no search, no floats and no clock.

    INPUT:

    - ``certificate`` -- what the method ``certificate`` of an answer returns, or the path of a JSON file that holds it

    The verdict is ``True`` if the claim was rechecked, ``False`` if the certificate does not prove it of its states, and
    ``Unknown`` for a kind of proof that the checker cannot redo. The reason names any theorem that it assumed. A file that
    is damaged, too large or of another kind raises an :class:`InputError`.

    EXAMPLES::

        sage: from sage_entangle import check_certificate, equivalence, states
        sage: certificate = equivalence(states.GHZ(3), states.W(3)).certificate()
        sage: check_certificate(certificate)
        The certificate proves its claim
          known    exact
          reason   for the claim that the states are not equivalent under SLOCC: they differ in the Jordan blocks
        sage: certificate["states"][1] = certificate["states"][0]
        sage: check_certificate(certificate).verdict()
        False
    """
    verdict, reason, claim = judge_certificate(certificate)
    return Answer(_TITLES, Decision(verdict, f"for the claim {_claim_text(claim)}: {reason}"), None)
