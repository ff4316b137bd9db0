"""The paper's flip operators, and polynomials in them."""

import itertools
import re
from typing import Any

from sage.all import matrix

from sage_entangle._limits import checked_dims, integer
from sage_entangle.core._families import checked_part
from sage_entangle.core.state import State
from sage_entangle.errors import InputError
from sage_entangle.readers import _tree as tree
from sage_entangle.readers._grammar import parse
from sage_entangle.readers._scalars import evaluated
from sage_entangle.readers._symbolic import node_of

_INDICES = "ijklmn"


def flip(v: Any, party: int) -> State:
    """
    Return `a_i v`: the state with the first two basis vectors of party `i` exchanged.

    EXAMPLES::

        sage: from sage_entangle import flip
        sage: flip("|000> + |111>", 2)
        |010> + |101>
    """
    v = State(v)
    (party,) = checked_part([party], len(v.dims()))
    swap = matrix.identity(v.dims()[party - 1])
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
    n = len(checked_dims([2] * integer(n, "the number of qubits", 1)))
    root = parse(re.sub(r"a_\s*(\w)", r" a_\1 ", operator))
    flips = sorted(name for name in tree.names(root) if name.startswith("a_"))
    letters = [name for name in flips if name[2:] in _INDICES[:n]]
    fixed = {name: int(name[2:]) - 1 for name in flips if name[2:] in map(str, range(1, n + 1))}
    if len(letters) + len(fixed) < len(flips):
        raise InputError(f"{n} qubits have the flips a_1 to a_{n}, and a_i to a_{_INDICES[:n][-1]}")
    field, (value,) = evaluated([root], lambda arithmetic: [arithmetic.value(root)], declared=["a_1", "a_i", *flips])
    if value.denominator().degree() > 0:
        raise InputError("the operator must be a polynomial")
    polynomial, ring = value.numerator() / value.denominator().constant_coefficient(), field.ring()
    found = []
    for parties in itertools.permutations(range(n), len(letters)):
        where = fixed | dict(zip(letters, parties, strict=True))
        terms: dict[tuple[int, ...], Any] = {}
        for exponents, c in polynomial.monomial_coefficients().items():
            label, coefficient = [0] * n, node_of(c)
            for name, k in zip(ring.variable_names(), exponents, strict=True):
                if k and name in where:
                    label[where[name]] ^= k % 2
                elif k:
                    coefficient = tree.mul(coefficient, tree.power(tree.Node("symbol", name), k))
            terms[tuple(label)] = tree.add(terms.get(tuple(label), tree.rational(0)), coefficient)
        found.append(State(terms, (2,) * n))
    return list(dict.fromkeys(found))
