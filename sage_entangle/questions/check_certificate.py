"""The check of a certificate, as users see it."""

import json
import operator
import os
from collections.abc import Iterator
from contextlib import contextmanager

from sage_entangle.aliases import FilePath
from sage_entangle.checker.ledger import Refused, TooLarge
from sage_entangle.checker.verdict import TITLES, check, parse_json, read_file
from sage_entangle.data.files import Json
from sage_entangle.decisions.decision import Decision
from sage_entangle.errors import InputError, LimitError
from sage_entangle.invariants.writing import FORMAT
from sage_entangle.questions._version_1 import from_version_1
from sage_entangle.questions.answer import Answer


@contextmanager
def _with_our_errors() -> Iterator[None]:
    try:
        yield
    except Refused as error:
        raise (LimitError if isinstance(error, TooLarge) else InputError)(str(error)) from None


def current_certificate(source: Json | FilePath) -> Json:
    """Return a certificate, or that of a file, as plain data. One of version 1 is converted."""
    if not isinstance(source, dict | str | os.PathLike):
        raise TypeError(f"a certificate is a dict or the path of a JSON file, not a {type(source).__name__}")
    with _with_our_errors():
        try:  # the Sage prompt makes integers of its own
            text = json.dumps(source, default=operator.index) if isinstance(source, dict) else read_file(source)
        except (TypeError, ValueError, RecursionError):
            raise InputError("this is no certificate, as it is not valid JSON") from None
        data = parse_json(text)
    is_old = isinstance(data, dict) and data.get("format") == FORMAT and json.dumps(data.get("version")) == "1"
    return from_version_1(data) if is_old else data


def check_certificate(certificate: Json | FilePath) -> Answer:
    """
    Redo the claim of a certificate from the definitions, by a checker that shares no code with the methods.

    INPUT:

    - ``certificate`` -- what the method ``certificate`` of an answer returns, or the path of a JSON file that holds it

    The verdict is ``True`` if the claim was rechecked, ``False`` if the certificate does not prove it of its states, and
    ``Unknown`` for a proof that the checker cannot redo. The answer shows the claim and the states as they were read, and
    names any theorem that was assumed. A file that is damaged, too large or of another kind raises an :class:`InputError`.

    EXAMPLES::

        sage: from sage_entangle import check_certificate, equivalence, states
        sage: certificate = equivalence(states.GHZ(3), states.W(3)).certificate()
        sage: check_certificate(certificate)
        The certificate proves its claim
          claim     the states are not equivalent under SLOCC
          state 1   |000> + |111>, in 2x2x2
          state 2   |001> + |010> + |100>, in 2x2x2
          known     exact
          reason    they differ in the Jordan blocks, [[1], [1]] against [[2]]
        sage: certificate["states"][1] = certificate["states"][0]
        sage: check_certificate(certificate).verdict()
        False
    """
    data = current_certificate(certificate)
    with _with_our_errors():
        found = check(data)
    return Answer((TITLES[True], TITLES[False], TITLES[None]), Decision(found.verdict, found.reason), None, read=found.read)
