"""The rank and the border rank of 2 x m x n with their terms, from Kronecker's form."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from sage.all import CDF, QQ, PolynomialRing, binomial, prod

from sage_entangle.aliases import Field, Matrix, Polynomial, Scalar
from sage_entangle.arithmetic.extensions import adjoin_root
from sage_entangle.arithmetic.factoring import factorisation, roots_in_field
from sage_entangle.arithmetic.matrices import companion_matrix, diagonal_matrix, matrix
from sage_entangle.arithmetic.number_fields import GAUSSIAN
from sage_entangle.arithmetic.roots import algebraic_roots
from sage_entangle.arithmetic.singular import UNKNOWN
from sage_entangle.errors import LimitError
from sage_entangle.groups.slocc.group import equivalence_curve
from sage_entangle.invariants.rank_bounds import least_pencil_rank, local_rank_bounds
from sage_entangle.limits import MAX_FIELD_DEGREE
from sage_entangle.multilinear.amplitudes import Amplitudes, to_sage_matrix
from sage_entangle.multilinear.arrays import complex_gaussian, element_array
from sage_entangle.multilinear.curves import FAILED, Curve, constant_curve
from sage_entangle.multilinear.terms import RankLowerBound, RankUpperBound, curve_to_terms, rescale_terms
from sage_entangle.normal_forms.pencils.eigenvalues import small_splitting_field
from sage_entangle.normal_forms.pencils.floats import FloatKroneckerForm, float_kronecker_form, rank_from_blocks
from sage_entangle.normal_forms.pencils.kronecker import KroneckerForm, kronecker_form
from sage_entangle.numerics.gaps import in_conditioned_bases, magnification_doubt

# ------------------------------------------------------------
# The fewest terms of an exact pencil, from its Kronecker form, by evaluation and interpolation.
#
# ALGORITHM: Each block multiplies polynomials by (1, x), perhaps modulo an invariant factor. A term evaluates at one point:
# at a root of the factor, or at an integer; in a limit, a root of multiplicity k is spread over k points that are epsilon
# apart.
#
# REFERENCES: [Ja1979]_

Series = list[Matrix]  # by the power of epsilon; column k of each is the coefficient of t^k


class ConjugateTerms(NamedTuple):
    """One term for each root t of a monic irreducible polynomial."""

    polynomial: Polynomial
    vectors: tuple[Series, ...]  # for each party
    order: int = 0

    def placed(self, rows: Matrix, columns: Matrix) -> "ConjugateTerms":
        """Return the terms, once the block's rows and columns are sent to these images."""
        first, left, right = self.vectors
        return self._replace(vectors=(first, [rows * g for g in left], [columns * g for g in right]))

    def at(self, root: Scalar) -> Curve:
        powers = matrix(root.parent(), [[root**k] for k in range(self.polynomial.degree())])
        return Curve(
            tuple(tuple(to_sage_matrix(g, root.parent()) * powers for g in series) for series in self.vectors), self.order
        )

    def total(self) -> list[np.ndarray]:
        """Return the coefficients of the sum over all the roots, which are traces and need no larger field."""
        p, (first, left, right) = self.polynomial, self.vectors
        companion, d = companion_matrix(p), p.degree()
        sums = [(companion**k).trace() for k in range(3 * d)]
        hankel = [matrix(p.base_ring(), d, d, lambda i, j, k=k: sums[i + j + k]) for k in range(d)]
        found = np.zeros((self.order + 1, 2, left[0].nrows(), right[0].nrows()), dtype=object)
        for i, j, k, s in np.ndindex(len(first), len(left), len(right), 2):
            if i + j + k <= self.order:
                part = left[j] * sum(c * h for c, h in zip(first[i].row(s), hankel, strict=True)) * right[k].T
                found[i + j + k, s] += element_array(part.list(), part.dimensions())
        return list(found)


def _interpolation_terms(field: Field, size: int, modulus: Polynomial | None = None) -> Iterator[ConjugateTerms]:
    """Yield the size + 1 terms of a tall block, or of the block of an invariant factor of that degree."""
    x = field["x"].gen()
    points = range(-(size // 2), size + 1 - size // 2)
    for t in points:
        lagrange = prod((x - s) / field(t - s) for s in points if s != t)
        rows = (lagrange % modulus).padded_list(size) if modulus else lagrange.padded_list(size + 1)
        yield ConjugateTerms(x, tuple([matrix(field, u).T] for u in ([1, t], rows, [t**k for k in range(size)])))


def _root_terms(f: Polynomial, p: Polynomial, multiplicity: int) -> Iterator[ConjugateTerms]:
    """Yield the terms of the block of f that belong to the roots of its irreducible factor p."""
    field, size, k = f.base_ring(), f.degree(), multiplicity
    ring = PolynomialRing(field, UNKNOWN).quotient(p.change_variable_name(UNKNOWN), f"{UNKNOWN}root")
    root, x = ring.gen(), ring[f"{UNKNOWN}x"].gen()
    whole = x.parent()(f.list())
    cofactor = whole // (x - root) ** k
    idempotent = cofactor * cofactor(x + root).inverse_series_trunc(k)(x - root)

    def vector(entries: Sequence[Scalar]) -> Matrix:
        return matrix(field, [ring(c).lift().padded_list(p.degree()) for c in entries])

    for j in range(k):
        lagrange = prod(((QQ["z"].gen() - i) / (j - i) for i in range(k) if i != j), QQ["z"].one())
        rows = [(idempotent * (x - root) ** (k - 1 - e) * lagrange[k - 1 - e] % whole).padded_list(size) for e in range(k)]
        powers = [[binomial(i, e) * j**e * root ** max(i - e, 0) for i in range(size)] for e in range(k)]
        yield ConjugateTerms(p, tuple(list(map(vector, u)) for u in ([[1, root], [0, j]][:k], rows, powers)), k - 1)


def _wide_and_tall_terms(field: Field, wide: int, tall: int, rows: Matrix, columns: Matrix) -> Iterator[ConjugateTerms]:
    """Yield the terms of a wide and a tall block, as a limit of one Jordan block.

    The bases list the tall block, then the wide one reversed.
    """
    x, size = field["x"].gen(), wide + tall + 1
    left, right = (
        [diagonal_matrix(field, [(k < cut) == first for k in range(size)]) for first in (False, True)]
        for cut in (tall + 1, tall)
    )
    for term in _root_terms(x**size, x, size):
        first, *others = term.vectors
        scaled = [
            [low * g + high * h for g, h in zip([*series, 0 * series[0]], [0 * series[0], *series], strict=True)]
            for series, (low, high) in zip(others, (left, right[::-1]), strict=True)
        ]
        yield ConjugateTerms(x, (first, *scaled), size).placed(rows, columns)


def _kronecker_terms(form: KroneckerForm, border: bool) -> Iterator[ConjugateTerms]:
    field, (wide, tall, _) = form.field, form.structure
    shapes = [(a, a + 1) for a in wide] + [(b + 1, b) for b in tall] + [(f.degree(),) * 2 for f in form.invariant_factors]
    ends, dual = np.cumsum(shapes, axis=0).tolist(), (~form.columns).T
    bases = [(form.rows[:, i - m : i], dual[:, j - n : j]) for (m, n), (i, j) in zip(shapes, ends, strict=True)]
    pairs = min(len(wide), len(tall)) * border
    for k, a in enumerate(wide):
        if k < pairs:
            joined = (g.augment(h[:, ::-1]) for g, h in zip(bases[len(wide) + k], bases[k], strict=True))
            yield from _wide_and_tall_terms(field, a, tall[k], *joined)
        else:
            for term in _interpolation_terms(field, a):
                yield term._replace(vectors=(term.vectors[0], *term.vectors[:0:-1])).placed(*bases[k])
    for k, b in list(enumerate(tall, len(wide)))[pairs:]:
        yield from (term.placed(*bases[k]) for term in _interpolation_terms(field, b))
    for k, f in enumerate(form.invariant_factors, len(wide) + len(tall)):
        if border or f.is_squarefree():
            yield from (term.placed(*bases[k]) for p, count in factorisation(f) for term in _root_terms(f, p.monic(), count))
        else:
            yield from (term.placed(*bases[k]) for term in _interpolation_terms(field, f.degree(), f))


def _pencil_terms(v: Amplitudes, form: KroneckerForm, border: bool) -> list[Curve]:
    """Return checked terms of a concise pencil.

    They share a field if the eigenvalues lie in a small one; else each has its own.
    """
    degrees = [p.degree() for f in form.invariant_factors if border or f.is_squarefree() for p, _ in factorisation(f)]
    if (degree := max(degrees, default=1) * v.field.degree()) > MAX_FIELD_DEGREE:
        raise LimitError(f"the terms need a number field of degree {degree}, past the limit of {MAX_FIELD_DEGREE}")
    unmixed = to_sage_matrix(~form.chart, v.field)
    found = [
        c._replace(vectors=([unmixed * g for g in c.vectors[0]], *c.vectors[1:])) for c in _kronecker_terms(form, border)
    ]
    total = v.zeros(1 + max(c.order for c in found), *v.dims)
    for c in found:
        total[-1 - c.order :] += c.total()
    if total[:-1].astype(bool).any() or not np.array_equal(total[-1], v.array):
        raise AssertionError(FAILED)
    split = small_splitting_field(form) if math.prod(degrees) > 1 and max(degrees) < 5 else None
    terms: list[Curve] = []
    for c in found:
        p = c.polynomial
        if p.degree() == 1:
            roots = [-p[0]]
        elif split:
            roots = roots_in_field(split[0]["x"](to_sage_matrix(matrix(v.field, [p.list()]), split[0]).list()))
        else:
            roots = [adjoin_root(p, value).root for value in algebraic_roots(p)]
        terms += map(c.at, roots)
    return terms


# ------------------------------------------------------------
# The rank and the border rank of 2 x m x n, from Kronecker's form.
#
# ALGORITHM: The formula of Ja'Ja' and Grigoriev gives the rank, and interpolation terms that attain it.
#
# REFERENCES: [Ja1979]_, [Gri1978]_

_COMPLETIONS = 8


def _terms_by_completion(v: Amplitudes, rank: int) -> list[Curve]:
    """Return the terms of a floating-point pencil, as a corner of a random diagonalisable one whose size is its rank."""
    (_, m, n), rng, trials = v.dims, np.random.default_rng(0), []
    for _ in range(_COMPLETIONS):
        whole = complex_gaussian(rng, 2, rank, rank) / np.sqrt(v.array.size)
        whole[:, :m, :n] = v.array
        mixed = np.tensordot(complex_gaussian(rng, 2, 2), whole, 1)
        right = np.linalg.eig(np.linalg.solve(mixed[0], mixed[1]))[1]
        left = mixed[0] @ right
        first = np.einsum("kii->ki", np.linalg.solve(left, whole @ right))
        trials.append(rescale_terms(curve_to_terms(constant_curve([first, left[:m], np.linalg.inv(right).T[:n]])), v))
        if (trials[-1][1] or 0) <= (v.tol or 0):
            break
    return min(trials, key=lambda trial: trial[1] or 0)[0]


def _terms_by_exact_model(v: Amplitudes, reading: FloatKroneckerForm) -> list[Curve]:
    """Return terms in epsilon for floats: those of an exact pencil with the same blocks and eigenvalues."""
    field = GAUSSIAN
    values = [field([QQ(z.real), QQ(z.imag)]) for z in map(complex, reading.eigenvalues)]
    array = reading.structure.tensor(values if len(values) > 3 else [0, None, 1][: len(values)])
    model = Amplitudes(element_array(map(field, array.flat), array.shape), field)
    lift = equivalence_curve(model, v)
    return rescale_terms([term.over(CDF).then(lift) for term in _pencil_terms(model, kronecker_form(model), True)], v)[0]


def pencil_rank_bounds(v: Amplitudes, border: bool) -> tuple[RankLowerBound, RankUpperBound, str]:
    """Return the lower bound, the upper bound and a doubt for a concise pencil.

    The bounds meet, unless floats leave a doubt.
    """
    form = kronecker_form(v) if v.tol is None else None
    reading = None if v.tol is None else float_kronecker_form(v.array, v.tol)
    structure = (form or reading).structure  # type: ignore[union-attr]
    rank, largest = rank_from_blocks(structure), v.dims[2]
    in_limit = border and rank > largest

    def terms() -> list[Curve]:
        if reading:
            return _terms_by_exact_model(v, reading) if in_limit else _terms_by_completion(v, rank)
        assert form is not None
        return _pencil_terms(v, form, in_limit)

    blocks = f"the Kronecker blocks {structure.name()}"
    lower = (
        next(local_rank_bounds(v))
        if border
        else RankLowerBound(
            rank, f"the theorem of Ja'Ja' and Grigoriev, for {blocks}", {"kind": "pencil", "groups": [[1], [2]]}
        )
    )
    doubt, upper = reading.doubt if reading else "", lower.value
    if reading and not border and (least := max(largest, least_pencil_rank(v, largest).value)) < rank:
        doubt = (
            doubt
            or magnification_doubt(in_conditioned_bases(v))
            or f"{blocks} have rank {rank}, but a nearby tolerance reads others"
        )
        lower = RankLowerBound(least, "the least that a plausible reading of its Kronecker blocks allows")
    how = "interpolation at points that meet in the limit" if in_limit else "interpolation"
    return lower, RankUpperBound(upper, f"{how}, in {blocks}", terms), doubt
