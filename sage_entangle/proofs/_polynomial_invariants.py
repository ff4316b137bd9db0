"""Polynomial invariants: copies of the tensor whose indices are antisymmetrised in groups.

ALGORITHM: Local matrices multiply an invariant of degree k by c^k, with one c for all. So the tensors differ if an
invariant vanishes on just one of them, or if two invariants need different values of c.

REFERENCES: [VDD2003]_, [LT2003]_
"""

import math

import numpy as np

from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.polynomials import Invariant, has_invariants, residues, some_invariants
from sage_entangle.numerics.gaps import magnified
from sage_entangle.proofs.catalogue import polynomial_evidence, separating
from sage_entangle.proofs.pairs import Pair
from sage_entangle.questions.decisions import Decision, refuted

_MOST_EXACT_WORK = 3e6


def exist(thorough: bool, pair: Pair) -> bool:
    """For exact tensors without enclosed balanced forms, the equations get their first turn before the higher degrees."""
    return bool(not thorough or pair.level or pair.balls or pair.v.tol) and has_invariants(pair.v.dims, thorough)


def _vanishing(invariant: Invariant, on_first: bool) -> str:
    which = "first" if on_first else "second"
    return f"the polynomial invariant {invariant}, of degree {invariant.degree}, vanishes on the {which} state only"


def _exponents(a: Invariant, b: Invariant) -> tuple[int, int]:
    common = math.gcd(a.degree, b.degree)
    return b.degree // common, a.degree // common


def _quotient(a: Invariant, b: Invariant) -> str:
    top, bottom = (f"{x}^{k}" if k > 1 else str(x) for x, k in zip((a, b), _exponents(a, b), strict=True))
    return f"the quotient {top} / {bottom} of polynomial invariants"


def difference(v: Amplitudes, w: Amplitudes, thorough: bool) -> Decision | None:
    """A proof of inequivalence. Two numbers that differ modulo a prime differ."""
    p, *both = residues(v, w)

    def values(f: Invariant) -> list[tuple[int, int]]:
        return [(int(f(x, p).real), f.degree) for x in both]

    for found in separating(some_invariants(v.array.shape, thorough), values, p):
        f, (x, y) = found[0], (value for value, _ in values(found[0]))
        if len(found) == 2:
            j, k = _exponents(*found)
            first, second = (pow(a, j, p) * pow(b, -k, p) % p for a, (b, _) in zip((x, y), values(found[1]), strict=True))
            return refuted(f"{_quotient(*found)} is {first} against {second} modulo {p}", "", polynomial_evidence(found))
        if f.plan.work <= _MOST_EXACT_WORK and not f((w if x else v).array):
            return refuted(_vanishing(f, not x), "", polynomial_evidence(found))
    return None


def numerical_difference(v: np.ndarray, w: np.ndarray, noise: float, thorough: bool) -> str | None:
    """An invariant that parts two tensors of norm 1, each known to within ``noise``."""
    base = None
    for invariant in some_invariants(v.shape, thorough):
        # The symbol of a qubit is a unitary matrix, and costs no factor.
        error = (
            noise * invariant.degree * math.prod(math.factorial(d) ** (invariant.degree / d / 2) for d in v.shape if d > 2)
        )
        x, y = invariant(v), invariant(w)
        if min(abs(x), abs(y)) > 100 * error:
            spread = error / min(abs(x), abs(y))
            base = base or (invariant, x, y, spread)
            other, s, t, slack = base
            j, k = _exponents(invariant, other)
            first, second = x**j / s**k, y**j / t**k
            # Relative errors add up in a quotient, to first order; the factor covers the higher orders.
            if abs(first / second - 1) > 10 * (j * spread + k * slack):
                return f"{_quotient(invariant, other)} is {first:.8g} against {second:.8g}"
        elif min(abs(x), abs(y)) < error and max(abs(x), abs(y)) > 1e6 * error:  # as wide a gap as a high power needs
            return _vanishing(invariant, abs(x) < abs(y))
    return None


def exactly(thorough: bool, pair: Pair) -> Decision | None:
    return difference(pair.v, pair.w, thorough)


def numerically(thorough: bool, pair: Pair) -> Decision | None:
    v, w = pair.v, pair.w
    return refuted(numerical_difference(v.array, w.array, max(v.tol or 0, w.tol or 0), thorough), magnified(v, w))
