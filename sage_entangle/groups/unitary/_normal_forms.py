"""The normal form of one factor under local unitaries: Schmidt's for two parties, and Acín's for three qubits."""

import math
from collections.abc import Callable
from functools import cache, cmp_to_key, partial
from typing import NamedTuple

import mpmath
import numpy as np
from sage.all import CDF, ComplexField, QQbar, vector

from sage_entangle.aliases import Matrix, Scalar
from sage_entangle.arithmetic.conjugation import (
    conjugate_transpose,
    conjugation_closure,
    field_conjugation,
    over_closed_field,
    real_modulus,
)
from sage_entangle.arithmetic.extensions import Tower, adjoin_small_root, check_field_degree
from sage_entangle.arithmetic.factoring import irreducible_factors
from sage_entangle.arithmetic.matrices import matrix, matrix_over
from sage_entangle.arithmetic.roots import algebraic_number, real_roots
from sage_entangle.arithmetic.values import approximation, compare_reals, square_root
from sage_entangle.groups.unitary._marginals import ket_and_bra
from sage_entangle.groups.unitary._polar import orthogonal_columns, pair_tangents
from sage_entangle.multilinear.amplitudes import Amplitudes, approximate_to_bits, exact_flattening, extend_scalars
from sage_entangle.multilinear.arrays import (
    Axes,
    Maps,
    array_of_matrix,
    complex_gaussian,
    element_array,
    local_image,
    scale_array,
    scale_to_unit_norm,
    unfold,
)
from sage_entangle.numerics.gaps import least_plausible_error, nonzero_level

# ------------------------------------------------------------
# The five-term form of three entangled qubits: l0|000> + l1 e^(i phi)|100> + l2|101> + l3|110> + l4|111>.
#
# ALGORITHM:
#
# Two combinations of the first party's slices have rank 1, and each gives such a form with real l >= 0. The one with 0 <=
# phi <= pi is taken; if both have that, the one with the least l1, then l0, l2, l3, l4. If a term is missing, phi is 0.
#
# REFERENCES: [Aci2000]_

_TERMS = ((0, 0, 0), (1, 0, 0), (1, 0, 1), (1, 1, 0), (1, 1, 1))


class NumberOperations(NamedTuple):
    """The operations that differ between exact numbers and floats."""

    bar: Callable[[Scalar], Scalar]
    value: Callable[[Scalar], Scalar]  # a complex number, which is 0 if the number counts as zero
    size: Callable[[Scalar], Scalar]  # 0 only of 0; the larger, the safer to divide by


class FiveTerms(NamedTuple):
    rows: Maps  # for each party, the new bras in terms of the old: orthogonal, but not of norm 1
    amplitudes: list[Scalar]  # for these bras; 0 for a missing term
    squares: list[Scalar]  # of the l
    phase: Scalar  # a positive multiple of e^(i phi)


def _determinant_coefficients(t: np.ndarray) -> tuple[Scalar, Scalar, Scalar]:
    """Return the coefficients of the determinant of a combination of the two slices."""
    p, r, total = (m[0, 0] * m[1, 1] - m[0, 1] * m[1, 0] for m in (t[0], t[1], t[0] + t[1]))
    return p, total - p - r, r


def _five_terms_at_root(
    t: np.ndarray, norms: list[list[Scalar]], first: tuple[Scalar, Scalar], numbers: NumberOperations
) -> FiveTerms:
    bar, value, size = numbers

    def other(row: tuple[Scalar, Scalar], axis: int) -> tuple[Scalar, Scalar]:
        return -bar(row[1]) * norms[axis][1], bar(row[0]) * norms[axis][0]

    product, pairs = scale_array(t[0], first[0]) + scale_array(t[1], first[1]), [(first, other(first, 0))]
    for axis in (1, 2):
        x, y = max(unfold(product, [axis - 1]).T, key=lambda column: sum(map(size, column)))
        pairs.append((other((-y, x), axis), (-y, x)))
    scaled = [[[x / max(row, key=size) for x in row] for row in pair] for pair in pairs]
    rows = [element_array((x for row in pair for x in row), (2, 2)) for pair in scaled]
    lengths = [[sum(x * bar(x) * n for x, n in zip(row, norms[k], strict=True)) for row in g] for k, g in enumerate(rows)]
    moved = local_image(rows, t)
    c = [moved[term] if value(moved[term]) else moved[term] * 0 for term in _TERMS]
    squares = [x * bar(x) / (lengths[0][i] * lengths[1][j] * lengths[2][k]) for x, (i, j, k) in zip(c, _TERMS, strict=True)]
    phase = c[1] * c[4] * bar(c[2] * c[3]) if all(c) else c[0] / c[0]
    phase = phase * min(map(size, c)) / size(phase) if all(c) else phase  # so that its error is that of an amplitude
    return FiveTerms(rows, c, [x / sum(squares) for x in squares], phase)


def _choose_five_terms(t: np.ndarray, norms: list[list[Scalar]], root: Scalar, numbers: NumberOperations) -> FiveTerms:
    """Return Acín's form. ``t`` holds the amplitudes for orthogonal bras with these squared norms, and ``root`` is a
    square root of the discriminant.
    """
    bar, value, size = numbers
    p, q, r = _determinant_coefficients(t)
    zeros = [max((s - q, 2 * p), (2 * r, -s - q), key=lambda row: sum(map(size, row))) for s in (root, -root)]
    a, b = (_five_terms_at_root(t, norms, zero, numbers) for zero in zeros)
    below = [value(x.phase - bar(x.phase)).imag() < 0 for x in (a, b)]
    if below[0] != below[1]:
        return b if below[0] else a
    gaps = (a.squares[k] - b.squares[k] for k in (1, 0, 2, 3, 4))
    gap = next(filter(None, map(value, gaps)), None)
    return b if (gap.real() > 0 if gap else value(a.phase).real() < 0) else a


def _bra_phases(phases: list[Scalar | None]) -> list[list[Scalar]]:
    """Return factors for the bras that leave a phase on |100> alone, from the phases of the five terms; None is a missing
    term.
    """
    m = [None if x is None else 1 / x for x in phases]
    free = next((k for k in (1, 2, 3, 4) if m[k] is None), 1)
    first, a, b, c, d = (1 if x is None or k == free else x for k, x in enumerate(m))
    a, b, c = (b * c / d if free == 1 else a), (a * d / c if free == 2 else b), (a * d / b if free == 3 else c)
    return [[first, a], [1, c / a], [1, b / a]]


# ------------------------------------------------------------

SparseAmplitudes = dict[Axes, Scalar]
_PHASE = "e^(i phi)"
_TRIED_ERRORS = 4


class UnitaryForm(NamedTuple):
    """The normal form of one factor under local unitaries. It has norm 1."""

    family: str
    parameters: Callable[[], dict[str, Scalar]]
    dimension: Callable[[], int]  # real, of the orbit of the concise tensor
    exactly: Callable[[Tower], SparseAmplitudes] | None  # ``LimitError`` if the tower would grow too high
    nearly: Callable[[int], tuple[SparseAmplitudes, Maps]]  # to so many bits, with the unitaries
    doubt: Callable[[], str] = str  # why the parameters of floats cannot be trusted


def _precise_svd(v: Amplitudes, bits: int) -> tuple[np.ndarray, list[Scalar], np.ndarray]:
    numbers, entries = ComplexField(bits), approximate_to_bits(v, bits)
    with mpmath.workprec(bits):
        given = mpmath.matrix([[mpmath.mpc(x.real().str(), x.imag().str()) for x in row] for row in entries])
        found = mpmath.svd_c(given / mpmath.mnorm(given, "f"), full_matrices=True)
        left, values, right = (
            element_array((numbers(str(x.real), str(x.imag)) for x in m), (m.rows, m.cols)) for m in found
        )
    return left, list(values.flat), right


def _descending(x: Scalar, y: Scalar) -> int:
    return 0 if x == y else -1 if real_modulus(x - y) == x - y else 1


def schmidt_normal_form(v: Amplitudes, rank: int) -> UnitaryForm:
    """Return the Schmidt form of two parties, or of a lone party, whose array is then one column."""
    axes, v = len(v.dims), v.holding(v.array.reshape(v.dims[0], -1))

    def nearly(bits: int) -> tuple[SparseAmplitudes, Maps]:
        left, values, right = np.linalg.svd(v.array) if v.tol else _precise_svd(v, bits)
        maps = [left.conj().T, right.conj()] if axes == 2 else [left.conj().T]
        return {(k,) * axes: values[k] for k in range(rank)}, maps

    @cache
    def spectrum() -> list[tuple[Scalar, int]]:
        """Return the nonzero spectrum of the marginal, as squarefree polynomials and how often their roots occur."""
        m = exact_flattening(extend_scalars(v, conjugation_closure(v.field)), [int(v.dims[1] < v.dims[0])])
        f = ((square := m * conjugate_transpose(m)) / square.trace()).charpoly()
        return list(f.shift(-f.valuation()).squarefree_decomposition())

    def values() -> list[Scalar]:
        if v.tol:
            return np.linalg.svd(v.array, compute_uv=False)[:rank].tolist()
        roots = []
        for f, times in spectrum():
            for h in irreducible_factors(f):
                roots += real_roots(h) * times
        return [QQbar(square_root(x)) for x in sorted(roots, key=cmp_to_key(compare_reals), reverse=True)]

    def dimension() -> int:
        if v.tol:
            return 2 * rank**2 - int((abs(np.subtract.outer(values(), values())) <= 2 * v.tol).sum())
        return 2 * int(rank) ** 2 - sum(int(f.degree() * times**2) for f, times in spectrum())

    def exactly(tower: Tower) -> SparseAmplitudes:
        roots = []
        for f, times in spectrum():
            check_field_degree(irreducible_factors(f)[-1].degree(), 2)  # the unitaries for a cubic can take minutes
            while f.degree():
                root = tower.root(f)
                f = tower.polynomial(f) // tower.field["x"]([-root, 1])
                roots += [tower.sqrt(root)] * times
        return {(k,) * axes: x for k, x in enumerate(sorted(map(tower, roots), key=cmp_to_key(_descending)))}

    def parameters() -> dict[str, Scalar]:
        return {f"s{k}": x for k, x in enumerate(values(), 1)}

    return UnitaryForm(f"Schmidt form of rank {rank}", parameters, dimension, None if v.tol else exactly, nearly)


def acin_normal_form(v: Amplitudes, bases: list[Matrix]) -> UnitaryForm:
    """Return Acín's form of three qubits.

    The first two columns of each basis span the party's support; for floats the bases are unitary.
    """
    if tol := v.tol:
        bras = [b.conj().T for b in bases]
        t = ket = local_image([b[:2] for b in bras], v.array)
        t, bra, norms = element_array(map(CDF, t.flat), t.shape), t.conj(), [[1.0] * d for d in v.dims]
        p, q, r = _determinant_coefficients(t)
        # Near W the zeros would move by the square root of the error.
        root = (gap := q * q - 4 * p * r).sqrt() * int(abs(gap) > 4 * tol * max(map(abs, (p, q, r))))
        numbers = NumberOperations(lambda x: x.conjugate(), lambda x: x * int(abs(x) > tol), abs)
    else:
        exact_bras = [conjugate_transpose(orthogonal_columns(b)) for b in over_closed_field(bases, v.field)]
        field = exact_bras[0].base_ring()
        _, ket, bra, *_ = ket_and_bra(v, field)
        t = local_image([array_of_matrix(b)[:2] for b in exact_bras], extend_scalars(v, field).array)
        p, q, r = _determinant_coefficients(t)
        found = adjoin_small_root(field["x"]([4 * p * r - q * q, 0, 1]))
        ((root,),) = over_closed_field([matrix([found.root])])[0]
        v, t = v.over(field), extend_scalars(Amplitudes(t, field), root.parent()).array
        exact_bras = [matrix_over(b, root.parent()) for b in exact_bras]
        bras, norms = list(map(array_of_matrix, exact_bras)), [(b * conjugate_transpose(b)).diagonal() for b in exact_bras]
        numbers = NumberOperations(field_conjugation(root.parent()), approximation, lambda x: int(bool(x)))
    form = _choose_five_terms(t, [some[:2] for some in norms], root, numbers)

    def terms(sizes: list[Scalar], phase: Scalar) -> SparseAmplitudes:
        return {term: x * phase if term == _TERMS[1] else x for term, x in zip(_TERMS, sizes, strict=True)}

    def nearly(bits: int) -> tuple[SparseAmplitudes, Maps]:
        def close(x: Scalar) -> Scalar:
            return CDF(x) if tol else approximation(x, ComplexField(bits))

        def phase(x: Scalar) -> Scalar:
            return close(x) / abs(close(x))

        maps = []
        for rows, whole, turns in zip(
            form.rows, bras, _bra_phases([phase(x) if x else None for x in form.amplitudes]), strict=True
        ):
            listed = [list(map(close, row)) for row in (*(rows @ whole[:2]), *whole[2:])]
            scales = ((turns[k] if k < 2 else 1) / vector(row).norm() for k, row in enumerate(listed))
            maps.append(
                element_array((x * scale for row, scale in zip(listed, scales, strict=True) for x in row), whole.shape)
            )
        return terms([abs(close(x)).sqrt() for x in form.squares], phase(form.phase)), maps

    def exactly(tower: Tower) -> SparseAmplitudes:
        tower.include(root.parent())
        sizes = [tower.sqrt(x) if x else x for x in form.squares]
        size = tower.sqrt(form.phase * numbers.bar(form.phase))
        return terms(list(map(tower, sizes)), tower(form.phase) / size)

    def parameters() -> dict[str, Scalar]:
        if tol:
            values = [*(math.sqrt(abs(x)) for x in form.squares), form.phase / abs(form.phase)]
        else:
            z, bar = form.phase, numbers.bar(form.phase)
            values = [QQbar(square_root(algebraic_number(x).real())) for x in form.squares]
            turn = algebraic_number(z / bar).sqrt()
            values.append(turn if (approximation(z) / approximation(turn)).real() > 0 else -turn)
        return dict(zip((*(f"lambda{k}" for k in range(5)), _PHASE), values, strict=True))

    def doubt() -> str:
        """Return a doubt if one of a few trial errors moves a parameter far, as happens near W and where a term is small."""
        error, rng, ours = least_plausible_error(tol or 0), np.random.default_rng(0), parameters()
        for _ in range(_TRIED_ERRORS):
            moved = acin_normal_form(
                v.holding(v.array + error * scale_to_unit_norm(complex_gaussian(rng, *v.dims))), bases
            ).parameters()
            change, name = max((abs(moved[name] - x), name) for name, x in ours.items())
            if change > nonzero_level(tol or 0):
                return (
                    f"an error of {error:.0e} in the amplitudes moves {name} by {float(change):.0e}; give exact amplitudes"
                )
        return ""

    # Unitaries move a state in as many real directions as all matrices move the pair of ket and bra in complex ones.
    form_of = partial(UnitaryForm, "Acín's form", parameters, lambda: v.rank(pair_tangents(ket, bra), 4))
    return form_of(None, nearly, doubt) if tol else form_of(exactly, nearly)
