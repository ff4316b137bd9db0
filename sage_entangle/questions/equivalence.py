"""Whether local matrices of a group take one state to another."""

import math

from sage_entangle.aliases import StateLike, Tolerance
from sage_entangle.decisions.budget import Budget
from sage_entangle.decisions.operands import checked_flag, warn_of_doubt
from sage_entangle.groups.registry import group_named
from sage_entangle.invariants.claims import Claim
from sage_entangle.native.children import checked_timeout
from sage_entangle.questions.answer import EQUIVALENCE, Answer


def equivalence(
    v: StateLike,
    w: StateLike,
    *,
    permute: bool = False,
    tol: Tolerance = None,
    timeout: float | None = 60,
    search: bool = True,
    group: str = "SLOCC",
    identical: bool = False,
) -> Answer:
    """
    Decide whether complex matrices of a group, one for each party, take ``v`` to ``w``.

    INPUT:

    - ``v``, ``w`` -- each a :class:`State`, or whatever it takes; or a graph, Pauli strings or a tableau, of any size
    - ``permute`` -- whether the parties of ``v`` may be reordered first
    - ``tol`` -- for floating-point states, the error of the normalised amplitudes; by default set by the precision
    - ``timeout`` -- the seconds to spend on formats that have no list of orbits; ``None`` is no limit
    - ``search`` -- if false, only the proofs of a no are tried in those formats
    - ``group`` -- ``"SLOCC"`` for invertible matrices, ``"LU"`` for unitary ones, or ``"LC"`` for Clifford gates on
      stabilizer states. Under the last two, norms and a global phase do not count
    - ``identical`` -- whether one matrix must act on every party, as for bosons and fermions

    The :class:`Answer` to exact states is never ``Unknown`` if their entangled factors, compressed to the local ranks,
    have two parties, three parties with a qubit, four qubits or three qutrits. A doubtful numerical answer gives a
    :class:`ToleranceWarning`.

    EXAMPLES::

        sage: from sage_entangle import State, equivalence
        sage: v, w = State("|000> - |011> - |101> - |110>"), State("|000> + |111>")
        sage: answer = equivalence(v, w); answer
        Equivalent
          under      invertible local matrices (SLOCC)
          known      exact
          reason     both have the Kronecker blocks J1(0) + J1(inf) (GHZ)
          matrix 1   ...
        sage: v.permute(answer.order()).transform(answer.matrices()) == w
        True

    These two share a class, and differ in a cross-ratio::

        sage: pencil = State("|000> + |111> + |022> + |122> + |033> + t|133>")
        sage: equivalence(pencil.subs(t=2), pencil.subs(t=3)).reason()
        'both have the Kronecker blocks J1(0) + J1(inf) + J1(1) + J1(x), but the cross-ratio of the four eigenvalues,
         in the orders that respect their blocks, is {-1, 1/2, 2} against {-2, -1/2, 1/3, 2/3, 3/2, 3}'
    """
    seconds, search = checked_timeout(timeout), checked_flag(search, "search")
    if permute not in (True, False):
        raise TypeError("permute must be True or False; State.permute applies one given order")
    chosen = group_named(group, identical)
    query = chosen.read(v, w, bool(permute), tol)
    with Budget(math.inf if chosen.always_decides(query) else seconds, search, "equivalence") as budget:
        found = chosen.decide(query, budget)
    warn_of_doubt(found.doubt)
    question = {"question": "equivalence", "group": chosen.name, "permute": query.permute, "identical": chosen.identical}
    claim = Claim(question, (chosen.as_claimed(query.v), chosen.as_claimed(query.w)))
    return Answer(EQUIVALENCE, found, query.near and query.near.tol, claim)
