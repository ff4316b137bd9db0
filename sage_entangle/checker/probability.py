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
from sage_entangle.arithmetic.values import compare_reals, is_complex_subfield, real_sign, real_value
from sage_entangle.checker._images import image_under_matrices
from sage_entangle.checker.algebra import (
    Unchecked,
    as_exact_matrix,
    field_of_entries,
    group_tensor_axes,
    rank_of_exact_array,
    require,
    require_affordable,
)
from sage_entangle.checker.claims import ParsedCertificate, check_conversion_claim, checkable_evidence
from sage_entangle.checker.reading import require_party_axes
from sage_entangle.data.files import Json

_VIDAL = "Vidal's theorem on two parties"


def _norm_and_gram_charpoly(rows: np.ndarray) -> tuple[Algebraic, Any]:
    """Return the squared norm of a matrix, and the polynomial whose roots are its nonzero squared singular values divided
    by that.
    """
    require_affordable(min(rows.shape) ** 5 * field_of_entries(rows).absolute_degree() ** 4)
    m, adjoint = with_adjoint(as_exact_matrix(rows))
    gram = m * adjoint if m.nrows() <= m.ncols() else adjoint * m
    f = (gram / gram.trace()).charpoly()
    f = f.shift(-f.valuation())
    return real_value(gram.trace()), f.change_ring(QQ) if all(c in QQ for c in f) else f


def _descending_real_roots(f: Any) -> list[Algebraic]:
    return sorted((x for p in irreducible_factors(f) for x in real_roots(p)), key=cmp_to_key(compare_reals), reverse=True)


def _sign_within_degree(x: Algebraic, degree: int) -> int:
    """Return the sign of a number that is made of roots.

    A tie needs a field of about this degree, and is ``Unchecked`` if that is too large.
    """
    if degree > 600 and RealIntervalField(1024)(x).contains_zero():
        raise Unchecked("comparing the bound with the eigenvalues needs too large a number field")
    return real_sign(AA(x))


def _splitting_degree_bound(*polynomials: Any) -> int:
    parts = [[g.degree() for g, _ in factorisation(f)] if f.base_ring() is QQ else [f.degree(), 2] for f in polynomials]
    return int(QQ.prod(k ** (k - 1) for part in parts for k in part))


def _compare_vidal_ratio(v: np.ndarray, w: np.ndarray, axes: list[int], chance: Algebraic) -> int:
    """The sign of Vidal's least ratio minus the chance."""
    f, g = (_norm_and_gram_charpoly(group_tensor_axes(x, axes))[1] for x in (v, w))
    if f == g:
        return int(chance < 1)
    ours, theirs = _descending_real_roots(f), _descending_real_roots(g)
    signs = (
        _sign_within_degree(sum(ours[k:]) - chance * sum(theirs[k:]), _splitting_degree_bound(f, g))
        for k in range(1, len(theirs))
    )
    return min([int(chance < 1), *signs])


def _has_schmidt_form(v: np.ndarray) -> bool:
    """Return whether the state has two parties, or else is in Schmidt form in the given bases."""
    return v.ndim == 2 or all(len(set(levels)) == len(levels) for levels in v.nonzero())


def require_chance_reached(case: ParsedCertificate, evidence: Json, chance: Algebraic) -> None:
    v, w, *filters = case.states(2, checkable_evidence(evidence).get("matrices", ()))
    if evidence["kind"] == "Schmidt form":
        require(v.ndim > 1 and _has_schmidt_form(v) and _has_schmidt_form(w), "a state is not in Schmidt form")
        require(_compare_vidal_ratio(v, w, [0], chance) >= 0, "Vidal's protocol has a smaller chance than is claimed")
        case.assumed.add(_VIDAL)
    elif evidence["kind"] == "filter":
        require(len(filters) == v.ndim, "there is not one matrix for each party")
        found = image_under_matrices(filters, v)
        require(found.shape == w.shape and found.any(), "the filter leaves no state of the second one's format")
        require(rank_of_exact_array(np.array([found.ravel(), w.ravel()])) == 1, "the filter leads to another state")
        (after, _), (before, _), *norms = map(_norm_and_gram_charpoly, (found.reshape(1, -1), v.reshape(1, -1), *filters))
        cost = AA.prod(size * _descending_real_roots(f)[0] for size, f in norms)
        require(
            _sign_within_degree(after - chance * before * cost, _splitting_degree_bound(*(f for _, f in norms))) >= 0,
            "the filter's chance is smaller",
        )
    else:
        require(evidence["kind"] == "trivial" and not chance, "nothing shows the lower bound")


def require_chance_not_exceeded(case: ParsedCertificate, evidence: Json, chance: Algebraic) -> None:
    if checkable_evidence(evidence)["kind"] == "no conversion":
        other = copy.copy(case)
        other.claim, other.evidence = {"verdict": False, "approximate": False}, evidence["evidence"]
        check_conversion_claim(other)
    elif evidence["kind"] == "cut":
        v, w = case.states(2)
        require(
            _compare_vidal_ratio(v, w, require_party_axes(evidence["parties"], v.ndim), chance) <= 0,
            "the cut allows more than is claimed",
        )
        case.assumed.add(_VIDAL)
    else:
        require(evidence["kind"] == "trivial" and chance == 1, "nothing shows the upper bound")


def _parse_claimed_chance(text: Any) -> Algebraic:
    is_fraction = isinstance(text, str) and re.fullmatch(r"[0-9]{1,4000}(/[1-9][0-9]{0,4000})?", text)
    require(is_fraction and QQ(text) <= 1, "a bound is no fraction from 0 to 1")
    return QQ(text)


def _check_probability_claim(case: ParsedCertificate) -> str:
    (v, w), unchecked = case.states(2), []
    require(v.ndim == w.ndim and v.any() and w.any(), "a state is zero, or they have different numbers of parties")
    for key, check in (("lower", require_chance_reached), ("upper", require_chance_not_exceeded)):
        field = field_of_entries(case.states(2, case.evidence[key].get("matrices", ()))[0])
        require(is_complex_subfield(field), "the amplitudes are not definite complex numbers")
        try:
            check(case, case.evidence[key], _parse_claimed_chance(case.claim[key]))
        except Unchecked as error:  # the other bound may still be false
            unchecked.append(f"for the {key} bound, {error}")
    if unchecked:
        raise Unchecked("; ".join(unchecked))
    return f"the best chance lies between {case.claim['lower']} and {case.claim['upper']}"


def probability_check_for(case: ParsedCertificate) -> Callable[[ParsedCertificate], str] | None:
    """Return the function that checks a claim of ``conversion_probability``, or None for any other claim."""
    return _check_probability_claim if (case.claim["question"], case.claim["group"]) == ("probability", "LOCC") else None
