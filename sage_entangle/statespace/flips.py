"""The paper's flip operators, and polynomials in them."""

from sage_entangle.aliases import StateLike
from sage_entangle.arithmetic.matrices import identity_matrix
from sage_entangle.errors import InputError
from sage_entangle.limits import checked_dims, checked_integer
from sage_entangle.nullities.families import checked_part
from sage_entangle.reading.kets import flipped_terms
from sage_entangle.statespace.state import State


def flip(v: StateLike, party: int) -> State:
    """
    Return `a_i v`: the state with the first two basis vectors of party `i` exchanged.

    EXAMPLES::

        sage: from sage_entangle import flip
        sage: flip("|000> + |111>", 2)
        |010> + |101>
    """
    v = State(v)
    (party,) = checked_part([party], len(v.dims()))
    swap = identity_matrix(v.dims()[party - 1])
    if swap.nrows() < 2:
        raise InputError(f"party {party} has only one basis vector")
    swap.swap_rows(0, 1)
    return v.transform([swap if j == party else None for j in range(1, len(v.dims()) + 1)])


def flip_states(operator: str, n: int) -> list[State]:
    r"""
    Return the states `A [1, \dots, 1]` of ``n`` qubits, for a polynomial `A` in the flips ``a_i``, ``a_j``, ...

    The letters ``i, j, k, l, m, n`` run through all assignments of different parties, as in Tables VI
    and XI of the paper. Numbered flips such as ``a_1`` stay fixed.

    EXAMPLES::

        sage: from sage_entangle import flip_states
        sage: flip_states("1 + a_i a_j", 3)
        [|000> + |110>, |000> + |101>, |000> + |011>]
    """
    n = len(checked_dims([2] * checked_integer(n, "the number of qubits", 1)))
    return list(dict.fromkeys(State(terms, (2,) * n) for terms in flipped_terms(operator, n)))
