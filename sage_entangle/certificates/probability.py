"""Claims of ``conversion_probability``: that the best chance lies between two fractions."""

import copy
import re
from collections.abc import Callable
from functools import cmp_to_key
from typing import Any

import numpy as np
from sage.all import AA, QQ, RealIntervalField

from sage_entangle.aliases import Algebraic
from sage_entangle.arithmetic.conjugation import with_adjoint
from sage_entangle.arithmetic.factoring import factorisation, irreducible_factors
from sage_entangle.arithmetic.roots import real_roots
from sage_entangle.arithmetic.values import compared, is_complex_subfield, real_value, sign
from sage_entangle.certificates import _images, claims
from sage_entangle.certificates.algebra import Unchecked, afford, as_matrix, field_of, grouped, rank, require
from sage_entangle.certificates.claims import Case, checkable
from sage_entangle.certificates.reading import parties
from sage_entangle.data.files import Json

_VIDAL = "Vidal's theorem on two parties"


def _spectrum(rows: np.ndarray) -> tuple[Algebraic, Any]:
    """The squared norm of a matrix, and the polynomial of its nonzero squared singular values over that."""
    afford(min(rows.shape) ** 5 * field_of(rows).absolute_degree() ** 4)
    m, adjoint = with_adjoint(as_matrix(rows))
    gram = m * adjoint if m.nrows() <= m.ncols() else adjoint * m
    f = (gram / gram.trace()).charpoly()
    f = f.shift(-f.valuation())
    return real_value(gram.trace()), f.change_ring(QQ) if all(c in QQ for c in f) else f


def _roots(f: Any) -> list[Algebraic]:
    return sorted((x for p in irreducible_factors(f) for x in real_roots(p)), key=cmp_to_key(compared), reverse=True)


def _sign(x: Algebraic, degree: int) -> int:
    """Of a number that is made of roots. A tie needs a field of about this degree."""
    if degree > 600 and RealIntervalField(1024)(x).contains_zero():
        raise Unchecked("comparing the bound with the eigenvalues needs too large a number field")
    return sign(AA(x))


def _degree(*polynomials: Any) -> int:
    parts = [[g.degree() for g, _ in factorisation(f)] if f.base_ring() is QQ else [f.degree(), 2] for f in polynomials]
    return int(QQ.prod(k ** (k - 1) for part in parts for k in part))


def _tails(v: np.ndarray, w: np.ndarray, axes: list[int], chance: Algebraic) -> int:
    """The sign of Vidal's least ratio minus the chance."""
    f, g = (_spectrum(grouped(x, axes))[1] for x in (v, w))
    if f == g:
        return int(chance < 1)
    ours, theirs = _roots(f), _roots(g)
    signs = (_sign(sum(ours[k:]) - chance * sum(theirs[k:]), _degree(f, g)) for k in range(1, len(theirs)))
    return min([int(chance < 1), *signs])


def _has_schmidt_form(v: np.ndarray) -> bool:
    """In the given bases, if there are more than two parties."""
    return v.ndim == 2 or all(len(set(levels)) == len(levels) for levels in v.nonzero())


def require_reached(case: Case, evidence: Json, chance: Algebraic) -> None:
    v, w, *filters = case.states(2, checkable(evidence).get("matrices", ()))
    if evidence["kind"] == "Schmidt form":
        require(v.ndim > 1 and _has_schmidt_form(v) and _has_schmidt_form(w), "a state is not in Schmidt form")
        require(_tails(v, w, [0], chance) >= 0, "Vidal's protocol has a smaller chance than is claimed")
        case.assumed.add(_VIDAL)
    elif evidence["kind"] == "filter":
        require(len(filters) == v.ndim, "there is not one matrix for each party")
        found = _images.image(filters, v)
        require(found.shape == w.shape and found.any(), "the filter leaves no state of the second one's format")
        require(rank(np.array([found.ravel(), w.ravel()])) == 1, "the filter leads to another state")
        (after, _), (before, _), *norms = map(_spectrum, (found.reshape(1, -1), v.reshape(1, -1), *filters))
        cost = AA.prod(size * _roots(f)[0] for size, f in norms)
        require(
            _sign(after - chance * before * cost, _degree(*(f for _, f in norms))) >= 0, "the filter's chance is smaller"
        )
    else:
        require(evidence["kind"] == "trivial" and not chance, "nothing shows the lower bound")


def require_not_exceeded(case: Case, evidence: Json, chance: Algebraic) -> None:
    if checkable(evidence)["kind"] == "no conversion":
        other = copy.copy(case)
        other.claim, other.evidence = {"verdict": False, "approximate": False}, evidence["evidence"]
        claims.conversion(other)
    elif evidence["kind"] == "cut":
        v, w = case.states(2)
        require(_tails(v, w, parties(evidence["parties"], v.ndim), chance) <= 0, "the cut allows more than is claimed")
        case.assumed.add(_VIDAL)
    else:
        require(evidence["kind"] == "trivial" and chance == 1, "nothing shows the upper bound")


def _fraction(text: Any) -> Algebraic:
    is_fraction = isinstance(text, str) and re.fullmatch(r"[0-9]{1,4000}(/[1-9][0-9]{0,4000})?", text)
    require(is_fraction and QQ(text) <= 1, "a bound is no fraction from 0 to 1")
    return QQ(text)


def _probability(case: Case) -> str:
    (v, w), unchecked = case.states(2), []
    require(v.ndim == w.ndim and v.any() and w.any(), "a state is zero, or they have different numbers of parties")
    for key, check in (("lower", require_reached), ("upper", require_not_exceeded)):
        field = field_of(case.states(2, case.evidence[key].get("matrices", ()))[0])
        require(is_complex_subfield(field), "the amplitudes are not definite complex numbers")
        try:
            check(case, case.evidence[key], _fraction(case.claim[key]))
        except Unchecked as error:  # the other bound may still be false
            unchecked.append(f"for the {key} bound, {error}")
    if unchecked:
        raise Unchecked("; ".join(unchecked))
    return f"the best chance lies between {case.claim['lower']} and {case.claim['upper']}"


def check_for(case: Case) -> Callable[[Case], str] | None:
    """The function that checks this certificate, if it is one of this file."""
    return _probability if (case.claim["question"], case.claim["group"]) == ("probability", "LOCC") else None
