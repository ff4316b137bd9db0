"""States of bosons and fermions from occupation numbers, creation operators and Slater determinants."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from sage.algebras.clifford_algebra_element import ExteriorAlgebraElement
from sage.all import GF, QQ, SR, ZZ, Permutation, sqrt
from sage.structure.element import Expression, parent

from sage_entangle.aliases import Field, Number, Rational
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.arithmetic.values import holds_any_algebraic, is_floating
from sage_entangle.errors import InputError, LimitError
from sage_entangle.limits import check_parties, checked_dims, checked_integer, excerpt
from sage_entangle.statespace.sources import numbers_from
from sage_entangle.statespace.state import State, state_of
from sage_entangle.tensors.exchange import from_ascending_labels
from sage_entangle.tensors.fields import checked_field, is_polynomial_ring

ModeTuple = tuple[int, ...]
_MOST_ROOTS = 5


def _checked_mode_tuple(key: Any, what: str) -> ModeTuple:
    if isinstance(key, str | set | frozenset) or not isinstance(key, Iterable):
        raise TypeError(f"a key must be a tuple of integers such as (2, 0, 1), not {excerpt(repr(key))}")
    return tuple(checked_integer(x, what, 0) for x in key)


def _particle_count(counts: Iterable[int]) -> int:
    found = sorted(set(counts))
    if len(found) > 1:
        raise InputError(f"every term must have the same number of particles, not {found[0]} and {found[-1]}")
    if not found or not found[0]:
        raise InputError("the state needs at least one term, and at least one particle")
    check_parties(found[0])
    return found[0]


def _absorb_root(x: Number, square: Rational) -> tuple[Number, Rational]:
    """Rewrite x times the root of ``square`` as such a pair again, with any root in x moved under the radical, where it
    may cancel, as that of a binomial coefficient does.
    """
    own = (x * x).pyobject() if isinstance(x, Expression) and (x * x).is_numeric() else None
    if own is not None and parent(own) in (ZZ, QQ) and own > 0:
        return 1 if x > 0 else -1, square * own
    return x, square


def _check_root_count(squares: Iterable[Rational]) -> None:
    primes = [set(x.squarefree_part().prime_divisors()) for x in squares]
    rank = matrix(GF(2), [[p in some for p in set().union(*primes)] for some in primes]).rank()
    if rank > _MOST_ROOTS:
        raise LimitError(
            f"the factorials of these Fock states need {rank} independent square roots, past the limit of {_MOST_ROOTS}; "
            "base_ring=CDF gives a numerical state, and a polynomial in creation operators needs just one"
        )


def _fock_state(terms: Sequence[tuple[Sequence[int], Number, Number]], d: int, sign: int, base_ring: Field | None) -> State:
    """Return the symmetric or antisymmetric state of some terms (label, x, s), each with the amplitude x times the root
    of the rational s.
    """
    dims = checked_dims([d] * len(terms[0][0]))
    wanted = None if base_ring is None or holds_any_algebraic(base_ring) else checked_field(base_ring)
    pairs = [_absorb_root(x, square) for _, x, square in terms]
    if not is_floating(wanted or numbers_from([x for x, _ in pairs])[0]):
        _check_root_count(square for x, square in pairs if x)
    field, numbers = numbers_from([y for x, square in pairs for y in (x, sqrt(square) if x else 0)], wanted)
    sums: dict[int, Any] = {}
    for (label, *_), x, y in zip(terms, numbers[::2], numbers[1::2], strict=True):
        position = int(np.ravel_multi_index(tuple(sorted(label)), dims))
        turn = 1 if sign > 0 else Permutation((np.argsort(label) + 1).tolist()).sign()
        sums[position] = sums.get(position, 0) + turn * x * y
    return state_of(from_ascending_labels(field, d, len(dims), list(sums), list(sums.values()), sign))


def _mode_sort_key(name: object) -> list[Any]:
    return [int(part) if part.isdigit() else part for part in re.split(r"(\d+)", str(name))]


def _creation_monomials(f: Any, modes: Sequence[Any] | None) -> list[tuple[ModeTuple, Number]]:
    if modes is None and is_polynomial_ring(parent(f)):
        return [(tuple(e) if isinstance(e, Iterable) else (e,), c) for e, c in f.monomial_coefficients().items()]
    f = SR(f)
    variables = sorted(f.variables(), key=_mode_sort_key) if modes is None else list(map(SR, modes))
    if not all(x.is_symbol() for x in variables) or len(set(map(str, variables))) < len(variables):
        raise InputError("modes must list distinct variables, one for each creation operator")
    terms: list[tuple[ModeTuple, Number]] = [((), f)]
    for x in variables:
        if not f.is_polynomial(x):
            raise InputError(f"{excerpt(repr(f))} is no polynomial in the creation operator {x}")
        expanded = [(key, c.expand()) for key, c in terms]
        terms = [((*key, k), c.coefficient(x, k)) for key, c in expanded for k in range(int(c.degree(x)) + 1)]
        terms = [(key, c) for key, c in terms if not c.is_trivial_zero()]
    return terms


def bosons(
    terms: Mapping[ModeTuple, Number] | Any, modes: Sequence[Any] | None = None, base_ring: Field | None = None
) -> State:
    r"""
    Return a symmetric state, with one party for each boson and one level for each mode.

    INPUT:

    - ``terms`` -- a dict from occupation numbers to the amplitudes of the normalised Fock states; or a homogeneous
      Sage polynomial or symbolic expression in creation operators, which acts on the vacuum
    - ``modes`` -- the variables that are creation operators; by default those of the polynomial's ring, or those of
      the expression in the order of their names. Any others are parameters
    - ``base_ring`` -- as for :class:`State`

    The norm is that in Fock space, where `(a^\dagger)^k` makes `\sqrt{k!}` times the normalised state of `k` bosons.

    EXAMPLES::

        sage: from sage_entangle import states
        sage: states.bosons({(2, 0): 1, (1, 1): 1})
        |00> + 1/2*sqrt(2)|01> + 1/2*sqrt(2)|10>
        sage: a, b = QQ["a, b"].gens()
        sage: states.bosons((a + b) * (a - b) / 2)
        1/2*sqrt(2)|00> - 1/2*sqrt(2)|11>
    """
    if is_fock := isinstance(terms, Mapping):
        if modes is not None:
            raise InputError("modes names the variables of a polynomial; occupation numbers already list every mode")
        listed = [(_checked_mode_tuple(key, "an occupation number"), x) for key, x in terms.items()]
    elif isinstance(terms, Expression) or is_polynomial_ring(parent(terms)):
        if modes is not None and (isinstance(modes, str) or not isinstance(modes, Sequence)):
            raise TypeError("modes must be a list of variables")
        listed = _creation_monomials(terms, modes)
    else:
        raise TypeError(
            "bosons takes a dict such as {(2, 0): 1, (1, 1): 1}, or a Sage polynomial in creation operators, "
            f"not a {type(terms).__name__}"
        )
    n, widths = _particle_count(sum(key) for key, _ in listed), {len(key) for key, _ in listed}
    if len(widths) > 1:
        raise InputError(f"every key must list the same number of modes, not {min(widths)} and {max(widths)}")

    def square(key: ModeTuple) -> Rational:
        orders = QQ(math.prod(map(math.factorial, key)))
        return (orders if is_fock else orders**2) / math.factorial(n)

    labelled = [([mode for mode, k in enumerate(key) for _ in range(k)], x, square(key)) for key, x in listed]
    return _fock_state(labelled, max(widths), 1, base_ring)


def fermions(terms: Mapping[ModeTuple, Number] | Any, modes: int | None = None, base_ring: Field | None = None) -> State:
    r"""
    Return an antisymmetric state, with one party for each fermion and one level for each mode.

    INPUT:

    - ``terms`` -- a dict from tuples of modes, which count from 0, to the amplitudes of the normalised Slater
      determinants; or a homogeneous element of a Sage ``ExteriorAlgebra``, whose generators are the creation operators
    - ``modes`` -- the number of modes; by default up to the last that is named
    - ``base_ring`` -- as for :class:`State`

    The key ``(i, j)`` is `a_i^\dagger a_j^\dagger` on the vacuum, so ``(j, i)`` is its negative.

    EXAMPLES::

        sage: from sage_entangle import states
        sage: states.fermions({(1, 0): sqrt(2)})
        -|01> + |10>
        sage: a, b, c = ExteriorAlgebra(QQ, ["a", "b", "c"]).gens()
        sage: states.fermions(c * (a + b)) == states.fermions({(0, 2): -1, (2, 1): 1})
        True
    """
    if isinstance(terms, ExteriorAlgebraElement):
        modes = terms.parent().ngens() if modes is None else modes
        terms = {tuple(key): x for key, x in terms.monomial_coefficients().items()}
    if not isinstance(terms, Mapping):
        raise TypeError(
            "fermions takes a dict such as {(0, 1): 1, (2, 3): 1}, or an element of an ExteriorAlgebra, "
            f"not a {type(terms).__name__}"
        )
    listed = [(_checked_mode_tuple(key, "a mode"), x) for key, x in terms.items()]
    for key, _ in listed:
        if len(set(key)) < len(key):
            raise InputError(f"{excerpt(str(key))} puts two fermions in one mode; a key lists the occupied modes")
    n = _particle_count(len(key) for key, _ in listed)
    last = max(max(key) for key, _ in listed)
    d = last + 1 if modes is None else checked_integer(modes, "the number of modes", 1)
    if last >= d:
        raise InputError(f"a key names mode {last}, but the {d} modes count from 0 to {d - 1}")
    labelled = [(key, x, 1 / QQ(math.factorial(n))) for key, x in listed]
    return _fock_state(labelled, d, -1, base_ring)
