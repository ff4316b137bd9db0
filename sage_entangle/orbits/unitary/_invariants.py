"""Numbers that local unitaries keep: spectra, and contractions of copies of a normalised state and of its conjugate.

The contraction ``<1:abc 2:bca>`` has three copies of each. At party 2 it joins the copies a, b and c to the conjugates
b, c and a.

ALGORITHM:

Exact contractions are first compared modulo a prime, where a difference is already a proof. In floating point a
contraction of 2k unit tensors moves by at most 2k times as much as they do.

REFERENCES: [GRB1998]_
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from sage.all import QQ, ComplexField

from sage_entangle.aliases import Matrix, Scalar
from sage_entangle.arithmetic.factoring import irreducible_factors
from sage_entangle.arithmetic.values import approximation
from sage_entangle.display.scalars import needs_generator, scalar_terms, spelled
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.approximations import approximated
from sage_entangle.multilinear.arrays import Axes, times, unfolded, unit
from sage_entangle.multilinear.cuts import parties
from sage_entangle.multilinear.matrices import singular_values
from sage_entangle.multilinear.polynomials import residues
from sage_entangle.multilinear.wirings import Invariant, contractions
from sage_entangle.numerics.enclosures import ROUNDING
from sage_entangle.numerics.gaps import clear_level
from sage_entangle.orbits.unitary._duals import Dual
from sage_entangle.proofs.catalogue import contraction_evidence
from sage_entangle.questions.decisions import Decision, refuted

_MOST_CHARACTERS = 60
_MOST_EXACT_WORK = 1e6


def _text(x: Scalar) -> str | None:
    text = "0" if not x else None if needs_generator(x) else spelled(scalar_terms(x)).text
    return text if text and len(text) <= _MOST_CHARACTERS else None


def _decimals(z: Scalar, digits: int) -> str:
    real, imaginary = (x.n(digits=digits) if abs(x) > abs(z) / 10**digits else 0 for x in (z.real(), z.imag()))
    return f"{real}" + (f"{'-' if imaginary < 0 else '+'}{abs(imaginary)}i" if imaginary else "")


def against(x: Scalar, y: Scalar) -> str:
    """Two different exact numbers: in full if they are short, and else with enough decimals."""
    if (first := _text(x)) and (second := _text(y)):
        return f"{first} against {second}"
    gap, size = abs(approximation(x - y)), max(abs(approximation(x)), abs(approximation(y)))
    digits = 5 + math.ceil((size / gap).log10())
    return "about " + " against ".join(_decimals(approximation(z, ComplexField(4 * digits + 20)), digits) for z in (x, y))


def _rational_spectrum(rho: Matrix) -> str | None:
    if rho.nrows() > 8 or (factors := irreducible_factors(rho.charpoly()))[-1].degree() > 1:
        return None
    if not all(f[0] in QQ for f in factors):
        return None
    text = ", ".join(map(str, sorted((-QQ(f[0]) for f in factors if f[0]), reverse=True)))
    return f"({text})" if len(text) <= _MOST_CHARACTERS else None


def other_spectrum(rho: Matrix, sigma: Matrix, axis: int) -> Decision | None:
    """The no, if two marginals of trace 1 differ in their nonzero eigenvalues."""
    first, second = rho * rho, sigma * sigma
    if first.trace() == second.trace() and (
        rho.nrows() == 2 == sigma.nrows() or rho.charpoly().reverse() == sigma.charpoly().reverse()
    ):
        return None
    power = 2
    while first.trace() == second.trace():
        first, second, power = first * rho, second * sigma, power + 1
    if (mine := _rational_spectrum(rho)) and (theirs := _rational_spectrum(sigma)):
        values = f"{mine} against {theirs}"
    else:
        values = f"the sum of their powers {power} is {against(first.trace(), second.trace())}"
    evidence = {"kind": "spectrum", "parties": [axis + 1], "power": power}
    return refuted(f"the spectra of party @{axis} differ: {values}", evidence=evidence)


def other_spectra(v: Dual, w: Dual) -> Decision | None:
    return next(filter(None, map(other_spectrum, v.marginals, w.marginals, itertools.count())), None)


def _in_decimals(invariant: Invariant, v: Dual, w: Dual) -> Decision | None:
    """The values of a costly contraction that is known to differ, if doubles show it."""
    if not all(basis.is_square() for basis in (*v.supports, *w.supports)):
        return None
    ours, theirs = (invariant(x, x.conj()) for x in (unit(approximated(side.tensor)) for side in (v, w)))
    found = apart(invariant.name, ours, theirs, 1e4 * ROUNDING * invariant.plan.terms)
    return found and Decision(False, found.reason.replace(f"{invariant.name} is ", f"{invariant.name} is about "))


def other_contraction(v: Dual, w: Dual, thorough: bool, most_work: float = 3e7) -> Decision | None:
    """The no, if a contraction differs."""
    p, *reduced = residues(*(Amplitudes(np.stack([x.ket, times(x.bra, ~x.norm)]), x.field) for x in (v, w)))
    for invariant in contractions(v.ket.shape, thorough, most_work):
        first, second = (invariant(ket, bra, p) for ket, bra in reduced)
        if first == second:
            continue
        if invariant.plan.work > _MOST_EXACT_WORK:
            modular = f"{invariant.name} is {first} against {second}, modulo a prime over {p}"
            reason = (_in_decimals(invariant, v, w) or Decision(False, modular)).reason
        else:
            reason = f"{invariant.name} is {against(*(invariant(x.ket, x.bra) / x.norm**invariant.copies for x in (v, w)))}"
        return refuted(reason, evidence=contraction_evidence(invariant.wiring))
    return None


def apart(name: str, x: complex, y: complex, error: float) -> Decision | None:
    """The no, if two floats differ by more than the error of the data explains; with a doubt unless by far more."""
    if not (gap := abs(x - y)) > error:
        return None
    digits = 3 + max(1, math.ceil(math.log10(max(abs(x), abs(y)) / gap)))
    values = " against ".join(_decimals(ComplexField(4 * digits + 53)(z), digits) for z in (x, y))
    doubt = f"it rests on a difference of {gap:.1e}, where errors reach {error:.1e}" if gap <= clear_level(error) else ""
    return Decision(False, f"{name} is {values}", doubt=doubt)


def float_spectra(v: np.ndarray, w: np.ndarray, distance: float, sets: list[Axes]) -> Iterator[Decision | None]:
    """The noes for unit tensors whose orbits would lie within ``distance``, from the Schmidt coefficients."""
    for J in sets:
        ours, theirs = (singular_values(unfolded(x, J)) for x in (v, w))
        k, whose = int(abs(ours - theirs).argmax()), f"part{'ies' if len(J) > 1 else 'y'} {parties(J)}"
        yield apart(f"the spectra of {whose} differ: Schmidt coefficient {k + 1}", ours[k], theirs[k], distance)


def float_contractions(v: np.ndarray, w: np.ndarray, distance: float, thorough: bool) -> Iterator[Decision | None]:
    for invariant in contractions(v.shape, thorough):
        error = 2 * invariant.copies * distance + 2 * ROUNDING * invariant.plan.terms
        yield apart(invariant.name, invariant(v, v.conj()), invariant(w, w.conj()), error)
