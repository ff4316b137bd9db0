"""The normal form of one factor under local unitaries: Schmidt's for two parties, and Acín's for three qubits."""

import math
from collections.abc import Callable
from functools import cache, cmp_to_key, partial
from typing import NamedTuple

import mpmath
import numpy as np
from sage.all import CDF, ComplexField, QQbar, vector

from sage_entangle.aliases import Matrix, Scalar
from sage_entangle.arithmetic.extensions import adjoin_small_root
from sage_entangle.arithmetic.factoring import irreducible_factors
from sage_entangle.arithmetic.matrices import matrix, matrix_over
from sage_entangle.arithmetic.roots import algebraic_number, real_roots
from sage_entangle.arithmetic.values import approximation, compared, square_root
from sage_entangle.multilinear.amplitudes import Amplitudes, extended, flattening
from sage_entangle.multilinear.approximations import rounded
from sage_entangle.multilinear.arrays import Axes, Maps, entries_of, image, objects, unit
from sage_entangle.multilinear.matrices import gaussian
from sage_entangle.multilinear.solving import check_within
from sage_entangle.numerics.gaps import clear_level, floor
from sage_entangle.orbits.unitary import _acin
from sage_entangle.orbits.unitary._conjugation import Tower, adjoint, closed, conjugation, over_closed, positive
from sage_entangle.orbits.unitary._duals import dual_of
from sage_entangle.orbits.unitary._triangular import orthogonal, pair_tangents

Terms = dict[Axes, Scalar]
PHASE = "e^(i phi)"
_TRIED_ERRORS = 4


class Form(NamedTuple):
    """A normal form of norm 1."""

    family: str
    parameters: Callable[[], dict[str, Scalar]]
    dimension: Callable[[], int]  # real, of the orbit of the concise tensor
    exactly: Callable[[Tower], Terms] | None  # ``LimitError`` if the tower would grow too high
    nearly: Callable[[int], tuple[Terms, Maps]]  # to so many bits, with the unitaries
    doubt: Callable[[], str] = str  # why the parameters of floats cannot be trusted


def _singular(v: Amplitudes, bits: int) -> tuple[np.ndarray, list[Scalar], np.ndarray]:
    numbers, entries = ComplexField(bits), rounded(v, bits)
    with mpmath.workprec(bits):
        given = mpmath.matrix([[mpmath.mpc(x.real().str(), x.imag().str()) for x in row] for row in entries])
        found = mpmath.svd_c(given / mpmath.mnorm(given, "f"), full_matrices=True)
        left, values, right = (objects((numbers(str(x.real), str(x.imag)) for x in m), (m.rows, m.cols)) for m in found)
    return left, list(values.flat), right


def _descending(x: Scalar, y: Scalar) -> int:
    return 0 if x == y else -1 if positive(x - y) == x - y else 1


def schmidt(v: Amplitudes, rank: int) -> Form:
    """Also of a lone party, whose array is then one column."""
    axes, v = len(v.dims), v.holding(v.array.reshape(v.dims[0], -1))

    def nearly(bits: int) -> tuple[Terms, Maps]:
        left, values, right = np.linalg.svd(v.array) if v.tol else _singular(v, bits)
        maps = [left.conj().T, right.conj()] if axes == 2 else [left.conj().T]
        return {(k,) * axes: values[k] for k in range(rank)}, maps

    @cache
    def spectrum() -> list[tuple[Scalar, int]]:
        """Squarefree polynomials, and how often their roots occur."""
        m = flattening(extended(v, closed(v.field)), [int(v.dims[1] < v.dims[0])])
        f = ((square := m * adjoint(m)) / square.trace()).charpoly()
        return list(f.shift(-f.valuation()).squarefree_decomposition())

    def values() -> list[Scalar]:
        if v.tol:
            return np.linalg.svd(v.array, compute_uv=False)[:rank].tolist()
        roots = []
        for f, times in spectrum():
            for h in irreducible_factors(f):
                roots += real_roots(h) * times
        return [QQbar(square_root(x)) for x in sorted(roots, key=cmp_to_key(compared), reverse=True)]

    def dimension() -> int:
        if v.tol:
            return 2 * rank**2 - int((abs(np.subtract.outer(values(), values())) <= 2 * v.tol).sum())
        return 2 * int(rank) ** 2 - sum(int(f.degree() * times**2) for f, times in spectrum())

    def exactly(tower: Tower) -> Terms:
        roots = []
        for f, times in spectrum():
            check_within(irreducible_factors(f)[-1].degree(), 2)  # the unitaries for a cubic can take minutes
            while f.degree():
                root = tower.root(f)
                f = tower.polynomial(f) // tower.field["x"]([-root, 1])
                roots += [tower.sqrt(root)] * times
        return {(k,) * axes: x for k, x in enumerate(sorted(map(tower, roots), key=cmp_to_key(_descending)))}

    def parameters() -> dict[str, Scalar]:
        return {f"s{k}": x for k, x in enumerate(values(), 1)}

    return Form(f"Schmidt form of rank {rank}", parameters, dimension, None if v.tol else exactly, nearly)


def five_term(v: Amplitudes, bases: list[Matrix]) -> Form:
    """The first two columns of each basis span the party's support; for floats the bases are unitary."""
    if tol := v.tol:
        bras = [b.conj().T for b in bases]
        t = ket = image([b[:2] for b in bras], v.array)
        t, bra, norms = objects(map(CDF, t.flat), t.shape), t.conj(), [[1.0] * d for d in v.dims]
        p, q, r = _acin.coefficients(t)
        # Near W the zeros would move by the square root of the error.
        root = (gap := q * q - 4 * p * r).sqrt() * int(abs(gap) > 4 * tol * max(map(abs, (p, q, r))))
        numbers = _acin.Arithmetic(lambda x: x.conjugate(), lambda x: x * int(abs(x) > tol), abs)
    else:
        exact_bras = [adjoint(orthogonal(b)) for b in over_closed(bases, v.field)]
        field = exact_bras[0].base_ring()
        _, ket, bra, *_ = dual_of(v, field)
        t = image([entries_of(b)[:2] for b in exact_bras], extended(v, field).array)
        p, q, r = _acin.coefficients(t)
        found = adjoin_small_root(field["x"]([4 * p * r - q * q, 0, 1]))
        ((root,),) = over_closed([matrix([found.root])])[0]
        v, t = v.over(field), extended(Amplitudes(t, field), root.parent()).array
        exact_bras = [matrix_over(b, root.parent()) for b in exact_bras]
        bras, norms = list(map(entries_of, exact_bras)), [(b * adjoint(b)).diagonal() for b in exact_bras]
        numbers = _acin.Arithmetic(conjugation(root.parent()), approximation, lambda x: int(bool(x)))
    form = _acin.five_terms(t, [some[:2] for some in norms], root, numbers)

    def terms(sizes: list[Scalar], phase: Scalar) -> Terms:
        return {term: x * phase if term == _acin.TERMS[1] else x for term, x in zip(_acin.TERMS, sizes, strict=True)}

    def nearly(bits: int) -> tuple[Terms, Maps]:
        def close(x: Scalar) -> Scalar:
            return CDF(x) if tol else approximation(x, ComplexField(bits))

        def phase(x: Scalar) -> Scalar:
            return close(x) / abs(close(x))

        maps = []
        for rows, whole, turns in zip(
            form.rows, bras, _acin.turns([phase(x) if x else None for x in form.amplitudes]), strict=True
        ):
            listed = [list(map(close, row)) for row in (*(rows @ whole[:2]), *whole[2:])]
            scales = ((turns[k] if k < 2 else 1) / vector(row).norm() for k, row in enumerate(listed))
            maps.append(objects((x * scale for row, scale in zip(listed, scales, strict=True) for x in row), whole.shape))
        return terms([abs(close(x)).sqrt() for x in form.squares], phase(form.phase)), maps

    def exactly(tower: Tower) -> Terms:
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
        return dict(zip((*(f"lambda{k}" for k in range(5)), PHASE), values, strict=True))

    def doubt() -> str:
        """Near W, and where a term is small, the parameters magnify an error. Trying a few errors shows by how much."""
        error, rng, ours = floor(tol or 0), np.random.default_rng(0), parameters()
        for _ in range(_TRIED_ERRORS):
            moved = five_term(v.holding(v.array + error * unit(gaussian(rng, *v.dims))), bases).parameters()
            change, name = max((abs(moved[name] - x), name) for name, x in ours.items())
            if change > clear_level(tol or 0):
                return (
                    f"an error of {error:.0e} in the amplitudes moves {name} by {float(change):.0e}; give exact amplitudes"
                )
        return ""

    # Unitaries move a state in as many real directions as all matrices move the pair of ket and bra in complex ones.
    form_of = partial(Form, "Acín's form", parameters, lambda: v.rank(pair_tangents(ket, bra), 4))
    return form_of(None, nearly, doubt) if tol else form_of(exactly, nearly)
