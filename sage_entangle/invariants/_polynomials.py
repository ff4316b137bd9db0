"""The noes that rest on polynomial invariants."""

import math

import numpy as np

from sage_entangle.decisions.decision import Decision, refutation_for
from sage_entangle.invariants.catalogue import polynomial_evidence, separating_invariants
from sage_entangle.invariants.pairs import Pair
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.contractions import (
    PolynomialInvariant,
    has_invariants,
    reduce_pair_mod_prime,
    sample_invariants,
)
from sage_entangle.normal_forms.graded.jordan import QUBITS, QUTRITS, generating_invariants, weight_zero_ratios
from sage_entangle.numerics.gaps import magnification_doubt

# ------------------------------------------------------------
# Polynomial invariants: copies of the tensor whose indices are antisymmetrised in groups.
#
# ALGORITHM: Local matrices multiply an invariant of degree k by c^k, with one c for all. So the tensors differ if an
# invariant vanishes on just one of them, or if two invariants need different values of c.
#
# REFERENCES: [VDD2003]_, [LT2003]_

_MOST_EXACT_WORK = 3e6


def are_invariants_due(thorough: bool, pair: Pair) -> bool:
    """Return whether the format has invariants to try now.

    For exact tensors without enclosed balanced forms, the equations get their first turn before the higher degrees.
    """
    return bool(not thorough or pair.level or pair.balls or pair.v.tol) and has_invariants(pair.v.dims, thorough)


def _vanishing_reason(invariant: PolynomialInvariant, on_first: bool) -> str:
    which = "first" if on_first else "second"
    return f"the polynomial invariant {invariant}, of degree {invariant.degree}, vanishes on the {which} state only"


def _quotient_exponents(a: PolynomialInvariant, b: PolynomialInvariant) -> tuple[int, int]:
    common = math.gcd(a.degree, b.degree)
    return b.degree // common, a.degree // common


def _quotient_name(a: PolynomialInvariant, b: PolynomialInvariant) -> str:
    top, bottom = (f"{x}^{k}" if k > 1 else str(x) for x, k in zip((a, b), _quotient_exponents(a, b), strict=True))
    return f"the quotient {top} / {bottom} of polynomial invariants"


def polynomial_difference(v: Amplitudes, w: Amplitudes, thorough: bool) -> Decision | None:
    """Return why the invariants of two exact tensors differ, or None.

    It is a proof, as numbers that differ modulo a prime differ.
    """
    p, *both = reduce_pair_mod_prime(v, w)

    def values(f: PolynomialInvariant) -> list[tuple[int, int]]:
        return [(int(f(x, p).real), f.degree) for x in both]

    for found in separating_invariants(sample_invariants(v.array.shape, thorough), values, p):
        f, (x, y) = found[0], (value for value, _ in values(found[0]))
        if len(found) == 2:
            j, k = _quotient_exponents(*found)
            first, second = (pow(a, j, p) * pow(b, -k, p) % p for a, (b, _) in zip((x, y), values(found[1]), strict=True))
            return refutation_for(
                f"{_quotient_name(*found)} is {first} against {second} modulo {p}", "", polynomial_evidence(found)
            )
        if f.plan.work <= _MOST_EXACT_WORK and not f((w if x else v).array):
            return refutation_for(_vanishing_reason(f, not x), "", polynomial_evidence(found))
    return None


def _float_polynomial_difference(v: np.ndarray, w: np.ndarray, noise: float, thorough: bool) -> str | None:
    """Return why the invariants of two tensors of norm 1 differ, or None. Each tensor is known to within ``noise``."""
    base = None
    for invariant in sample_invariants(v.shape, thorough):
        # The symbol of a qubit is a unitary matrix, and costs no factor.
        error = (
            noise * invariant.degree * math.prod(math.factorial(d) ** (invariant.degree / d / 2) for d in v.shape if d > 2)
        )
        x, y = invariant(v), invariant(w)
        if min(abs(x), abs(y)) > 100 * error:
            spread = error / min(abs(x), abs(y))
            base = base or (invariant, x, y, spread)
            other, s, t, slack = base
            j, k = _quotient_exponents(invariant, other)
            first, second = x**j / s**k, y**j / t**k
            # Relative errors add up in a quotient, to first order; the factor covers the higher orders.
            if abs(first / second - 1) > 10 * (j * spread + k * slack):
                return f"{_quotient_name(invariant, other)} is {first:.8g} against {second:.8g}"
        elif min(abs(x), abs(y)) < error and max(abs(x), abs(y)) > 1e6 * error:  # as wide a gap as a high power needs
            return _vanishing_reason(invariant, abs(x) < abs(y))
    return None


def refute_by_polynomials(thorough: bool, pair: Pair) -> Decision | None:
    return polynomial_difference(pair.v, pair.w, thorough)


def refute_by_float_polynomials(thorough: bool, pair: Pair) -> Decision | None:
    v, w = pair.v, pair.w
    return refutation_for(
        _float_polynomial_difference(v.array, w.array, max(v.tol or 0, w.tol or 0), thorough), magnification_doubt(v, w)
    )


# ------------------------------------------------------------
# The polynomial invariants of four qubits and three qutrits, under matrices that may be singular.
#
# ALGORITHM: Those too scale an invariant by a power of the product of their determinants, and a limit keeps the equations.
#
# REFERENCES: [LT2003]_, [Nur2000]_


def is_graded(pair: Pair) -> bool:
    return pair.v.dims in (QUBITS, QUTRITS)


def invariant_ratio_change(pair: Pair) -> Decision | None:
    """Return a no if an invariant vanishes on the first tensor alone, or if a ratio of invariants would change."""
    mine, theirs = generating_invariants(pair.v), generating_invariants(pair.w.padded(pair.v.dims))
    for x, y in zip(mine, theirs, strict=True):
        if y.value and not x.value:
            return refutation_for(f"the polynomial invariant {x.name} vanishes on the first state, and not on the second")
    for i, a, j, b in weight_zero_ratios([x.weight for x in mine]):
        if mine[i].value ** a * theirs[j].value ** b != theirs[i].value ** a * mine[j].value ** b:
            powers = (x.name + (f"^{k}" if k > 1 else "") for x, k in ((mine[i], a), (mine[j], b)))
            return refutation_for(f"the ratio {' : '.join(powers)} of polynomial invariants would change")
    return None
