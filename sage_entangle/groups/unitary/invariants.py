"""The numbers that local unitaries keep, as the reason and as the evidence of a no."""

import itertools
import math
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from sage.all import QQ, ComplexField

from sage_entangle.aliases import Matrix, Scalar
from sage_entangle.arithmetic.conjugation import conjugation_maps
from sage_entangle.arithmetic.factoring import irreducible_factors
from sage_entangle.arithmetic.values import approximation, is_complex_subfield
from sage_entangle.data.files import Json
from sage_entangle.decisions.decision import Decision, refutation_for
from sage_entangle.errors import LimitError
from sage_entangle.groups.unitary._marginals import KetAndBra
from sage_entangle.invariants.catalogue import contraction_evidence
from sage_entangle.invariants.claims import Claim, inequivalence_evidence
from sage_entangle.invariants.evidence import carried_difference, slocc_difference
from sage_entangle.invariants.values import NoValueError, exact_amplitudes
from sage_entangle.multilinear.amplitudes import Amplitudes, approximate_in_doubles, exact_flattening
from sage_entangle.multilinear.arrays import (
    Axes,
    element_array,
    matrix_singular_values,
    scale_array,
    scale_to_unit_norm,
    unfold,
)
from sage_entangle.multilinear.contractions import (
    UnitaryInvariant,
    plan_wiring,
    reduce_pair_mod_prime,
    sample_unitary_invariants,
)
from sage_entangle.multilinear.cuts import party_placeholders
from sage_entangle.numerics.balancing import UNIT_ROUNDOFF
from sage_entangle.numerics.gaps import nonzero_level
from sage_entangle.printing.scalars import needs_generator, scalar_terms, spell_sum

# ------------------------------------------------------------
# Numbers that local unitaries keep: spectra, and contractions of copies of a normalised state and of its conjugate.
#
# The contraction `<1:abc 2:bca>` has three copies of each. At party 2 it joins the copies a, b and c to the conjugates b, c
# and a.
#
# ALGORITHM:
#
# Exact contractions are first compared modulo a prime, where a difference is already a proof. In floating point a
# contraction of 2k unit tensors moves by at most 2k times as much as they do.
#
# REFERENCES: [GRB1998]_

_MOST_CHARACTERS = 60
_MOST_EXACT_WORK = 1e6


def _short_exact_text(x: Scalar) -> str | None:
    text = "0" if not x else None if needs_generator(x) else spell_sum(scalar_terms(x)).text
    return text if text and len(text) <= _MOST_CHARACTERS else None


def _decimals(z: Scalar, digits: int) -> str:
    real, imaginary = (x.n(digits=digits) if abs(x) > abs(z) / 10**digits else 0 for x in (z.real(), z.imag()))
    return f"{real}" + (f"{'-' if imaginary < 0 else '+'}{abs(imaginary)}i" if imaginary else "")


def _contrast_numbers(x: Scalar, y: Scalar) -> str:
    """Spell two different exact numbers as "x against y": in full if they are short, and else with enough decimals."""
    if (first := _short_exact_text(x)) and (second := _short_exact_text(y)):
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


def refute_by_spectrum(rho: Matrix, sigma: Matrix, axis: int) -> Decision | None:
    """Return the decision no, if two marginals of trace 1 differ in their nonzero eigenvalues."""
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
        values = f"the sum of their powers {power} is {_contrast_numbers(first.trace(), second.trace())}"
    evidence = {"kind": "spectrum", "parties": [axis + 1], "power": power}
    return refutation_for(f"the spectra of party @{axis} differ: {values}", evidence=evidence)


def refute_by_spectra(v: KetAndBra, w: KetAndBra) -> Decision | None:
    return next(filter(None, map(refute_by_spectrum, v.marginals, w.marginals, itertools.count())), None)


def _decimal_refutation(invariant: UnitaryInvariant, v: KetAndBra, w: KetAndBra) -> Decision | None:
    """Return the no with the decimal values of a costly contraction that is known to differ, if doubles show that it
    does.
    """
    if not all(basis.is_square() for basis in (*v.supports, *w.supports)):
        return None
    ours, theirs = (
        invariant(x, x.conj()) for x in (scale_to_unit_norm(approximate_in_doubles(side.tensor)) for side in (v, w))
    )
    found = refute_by_gap(invariant.name, ours, theirs, 1e4 * UNIT_ROUNDOFF * invariant.plan.terms)
    return found and Decision(False, found.reason.replace(f"{invariant.name} is ", f"{invariant.name} is about "))


def refute_by_contraction(v: KetAndBra, w: KetAndBra, thorough: bool, most_work: float = 3e7) -> Decision | None:
    """Return a no if some contraction with the conjugate differs between the two tensors."""
    p, *reduced = reduce_pair_mod_prime(
        *(Amplitudes(np.stack([x.ket, scale_array(x.bra, ~x.norm)]), x.field) for x in (v, w))
    )
    for invariant in sample_unitary_invariants(v.ket.shape, thorough, most_work):
        first, second = (invariant(ket, bra, p) for ket, bra in reduced)
        if first == second:
            continue
        if invariant.plan.work > _MOST_EXACT_WORK:
            modular = f"{invariant.name} is {first} against {second}, modulo a prime over {p}"
            reason = (_decimal_refutation(invariant, v, w) or Decision(False, modular)).reason
        else:
            values = (invariant(x.ket, x.bra) / x.norm**invariant.copies for x in (v, w))
            reason = f"{invariant.name} is {_contrast_numbers(*values)}"
        return refutation_for(reason, evidence=contraction_evidence(invariant.wiring))
    return None


def refute_by_gap(name: str, x: complex, y: complex, error: float) -> Decision | None:
    """Return a no if two floats differ by more than the error of the data explains; it has a doubt unless they do by far
    more.
    """
    if not (gap := abs(x - y)) > error:
        return None
    digits = 3 + max(1, math.ceil(math.log10(max(abs(x), abs(y)) / gap)))
    values = " against ".join(_decimals(ComplexField(4 * digits + 53)(z), digits) for z in (x, y))
    doubt = f"it rests on a difference of {gap:.1e}, where errors reach {error:.1e}" if gap <= nonzero_level(error) else ""
    return Decision(False, f"{name} is {values}", doubt=doubt)


def spectrum_refutations(v: np.ndarray, w: np.ndarray, distance: float, sets: list[Axes]) -> Iterator[Decision | None]:
    """Yield a no, or None, from the Schmidt coefficients of each set of axes, for unit tensors whose orbits would lie
    within ``distance``.
    """
    for J in sets:
        ours, theirs = (matrix_singular_values(unfold(x, J)) for x in (v, w))
        k, whose = int(abs(ours - theirs).argmax()), f"part{'ies' if len(J) > 1 else 'y'} {party_placeholders(J)}"
        yield refute_by_gap(f"the spectra of {whose} differ: Schmidt coefficient {k + 1}", ours[k], theirs[k], distance)


def contraction_refutations(v: np.ndarray, w: np.ndarray, distance: float, thorough: bool) -> Iterator[Decision | None]:
    for invariant in sample_unitary_invariants(v.shape, thorough):
        error = 2 * invariant.copies * distance + 2 * UNIT_ROUNDOFF * invariant.plan.terms
        yield refute_by_gap(invariant.name, invariant(v, v.conj()), invariant(w, w.conj()), error)


# ------------------------------------------------------------
# Evidence for a no under local unitaries, and under invertible matrices if every marginal is maximally mixed.

_WORK = (3e5, 3e7)  # of one contraction: cheap ones are preferred, as they are checked sooner


TensorWithConjugate = tuple[np.ndarray, np.ndarray]  # over one field


def _with_conjugates(*tensors: np.ndarray) -> list[TensorWithConjugate]:
    if not is_complex_subfield(field := tensors[0].flat[0].parent()):
        raise NoValueError
    _, same, conjugate = conjugation_maps(field)
    return [(element_array(map(same, v.flat), v.shape), element_array(map(conjugate, v.flat), v.shape)) for v in tensors]


def _smaller_marginal(both: TensorWithConjugate, axes: list[int]) -> Matrix:
    """Return the marginal of trace 1 on these axes, or that of the others if it is smaller."""
    ket, bra = (exact_flattening(exact_amplitudes(x), axes) for x in both)
    rho = ket * bra.T if ket.nrows() <= ket.ncols() else bra.T * ket
    return rho / rho.trace()


def _is_balanced(both: TensorWithConjugate) -> bool:
    marginals = ((_smaller_marginal(both, [axis]), d) for axis, d in enumerate(both[0].shape))
    return all(rho.is_scalar() and rho.nrows() == d for rho, d in marginals)


def _unitary_value(both: TensorWithConjugate, evidence: Json) -> Any:
    ket, bra = both
    if evidence["kind"] == "purities":
        sets = itertools.combinations(range(ket.ndim), evidence["size"])
        return sorted(((_smaller_marginal(both, list(J)) ** 2).trace() for J in sets), key=str)
    if evidence["kind"] == "spectrum":
        return (_smaller_marginal(both, [j - 1 for j in evidence["parties"]]) ** evidence["power"]).trace()
    wiring = tuple(tuple(k - 1 for k in order) for order in evidence["wiring"])
    if not (plan := plan_wiring(ket.shape, wiring)):
        raise NoValueError
    return UnitaryInvariant("", wiring, plan)(ket, bra) / (ket.ravel() @ bra.ravel()) ** len(wiring[0])


def _spectrum_quantities(pair: list[TensorWithConjugate]) -> Iterator[Json]:
    for axis in range(pair[0][0].ndim):
        ours, theirs = (_smaller_marginal(both, [axis]).charpoly().reverse() for both in pair)
        if ours != theirs:  # by Newton's identities, the first coefficient that differs names the power
            yield {"kind": "spectrum", "parties": [axis + 1], "power": int((ours - theirs).valuation())}


def _on_all_parties(carried: Json | None, n: int) -> list[Json]:
    """Return the unitary invariant that a no carried, if any. That of a factor is one of the whole normalised state."""
    if not carried or carried["kind"] not in ("spectrum", "contraction"):
        return []
    factor = carried.get("factor", list(range(1, n + 1)))
    if carried["kind"] == "spectrum":
        return [{"kind": "spectrum", "parties": [factor[j - 1] for j in carried["parties"]], "power": carried["power"]}]
    own, straight = dict(zip(factor, carried["wiring"], strict=True)), sorted(carried["wiring"][0])
    return [{"kind": "contraction", "wiring": [own.get(j, straight) for j in range(1, n + 1)]}]


def _contraction_quantities(pair: list[TensorWithConjugate], deadline: float) -> Iterator[Json]:
    """Yield the contractions with the conjugate whose values on the two states differ modulo a prime."""
    shape = tuple(map(max, *(ket.shape for ket, _ in pair)))
    normalised = (
        [exact_amplitudes(x).padded(shape).array for x in (ket, scale_array(bra, ~(ket.ravel() @ bra.ravel())))]
        for ket, bra in pair
    )
    p, *reduced = reduce_pair_mod_prime(*(exact_amplitudes(np.stack([ket, bra])) for ket, bra in normalised))
    for most_work, thorough in itertools.product(_WORK, (False, True)):
        for invariant in itertools.takewhile(
            lambda _: time.monotonic() < deadline, sample_unitary_invariants(shape, thorough, most_work)
        ):
            if len({invariant(ket, bra, p) for ket, bra in reduced}) > 1:
                yield contraction_evidence(invariant.wiring)


def _first_to_differ(pair: list[TensorWithConjugate], candidates: Iterable[Json]) -> Json | None:
    for evidence in candidates:
        with suppress(NoValueError, LimitError):
            if (values := [_unitary_value(both, evidence) for both in pair])[0] != values[1]:
                return evidence | {"values": values}
    return None


def _lu_difference(v: np.ndarray, w: np.ndarray, deadline: float, carried: Json | None = None) -> Json | None:
    if found := carried_difference(v, w, carried):
        return found
    pair = _with_conjugates(v, w)
    candidates = itertools.chain(
        _on_all_parties(carried, v.ndim), _spectrum_quantities(pair), _contraction_quantities(pair, deadline)
    )
    return _first_to_differ(pair, candidates) or slocc_difference(v, w, deadline)


def _purity_evidence(v: np.ndarray, w: np.ndarray) -> Json | None:
    sizes = range(1, min(2, v.ndim // 2) + 1)
    return _first_to_differ(_with_conjugates(v, w), ({"kind": "purities", "size": size} for size in sizes))


def balanced_evidence(v: np.ndarray, w: np.ndarray, deadline: float, carried: Json | None = None) -> Json | None:
    """Return the evidence for a no under invertible matrices. Unitary invariants serve if both states are balanced."""
    if found := carried_difference(v, w, carried):
        return found
    pair = None
    with suppress(NoValueError, LimitError):
        pair = _with_conjugates(v, w) if v.shape == w.shape and v.ndim > 2 else None
    if not (pair and all(map(_is_balanced, pair))):
        return slocc_difference(v, w, deadline, carried)
    found = _first_to_differ(pair, _on_all_parties(carried, v.ndim))
    found = found or slocc_difference(v, w, (time.monotonic() + deadline) / 2)
    return found or _first_to_differ(pair, _contraction_quantities(pair, deadline))


def unitary_evidence(claim: Claim, no: Decision, deadline: float) -> Json:
    """Return the evidence for a no under local unitaries."""
    v, w = claim.states
    may_move = claim.question["permute"] and v and w and len(v.dims()) == len(w.dims())
    if may_move and (found := claim.found(_purity_evidence, no.reason))["kind"] != "unchecked":
        return found
    return inequivalence_evidence(claim, no, deadline, _lu_difference)
