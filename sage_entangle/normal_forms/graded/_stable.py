"""The matrices between two equivalent stable tensors, by linear algebra alone."""

import itertools
import random
from collections.abc import Iterator, Sequence

import numpy as np
from sage.all import PolynomialRing, vector

from sage_entangle.aliases import Field, Matrix, Polynomial, Scalar
from sage_entangle.arithmetic.extensions import check_field_degree, irreducible_extension
from sage_entangle.arithmetic.factoring import irreducible_factors, roots_in_field
from sage_entangle.arithmetic.matrices import identity_matrix, intertwining_equations, inverse, kernel, matrix
from sage_entangle.multilinear.amplitudes import Amplitudes, apply_matrices
from sage_entangle.multilinear.arrays import element_array
from sage_entangle.multilinear.solving import exact_eigenvectors, lift_tensor
from sage_entangle.normal_forms.graded.jordan import SIGNS, JordanDecomposition, pair_operator, scaling_unit

# ------------------------------------------------------------
# Single vectors of kernels, and random matrices, over exact and floating-point fields alike.


def _kernel_vector(m: Matrix) -> Matrix:
    """Return a vector of the kernel, nonzero if there is one; in floating point, the one that is nearest to it."""
    field = m.base_ring()
    if field.is_exact():
        return next(iter(kernel(m)), m[0] * 0)
    m = m / max(map(abs, m.list()))
    gram = inverse(m.conjugate_transpose() * m + field(2) ** (-field.precision() // 2))
    found = max((gram * gram).columns(), key=lambda column: column.norm())
    return found / found.norm()


def random_matrix(field: Field, rows: int, columns: int, rng: random.Random, bound: int = 9) -> Matrix:
    return matrix(field, rows, columns, [rng.randint(-bound, bound) for _ in range(rows * columns)])


# ------------------------------------------------------------
# ALGORITHM: The first party's matrix g has finitely many values up to a scalar: 4 or 9 for each value of mu, the product of
# the determinants. Covariants give linear equations for g (x) g, whose solutions are the span of those values' squares; so
# the values are eigenvectors. Given g, the other matrices solve linear equations.
#
# REFERENCES: [Vin1976]_

TRIES = 200  # of random choices, each of which fails only on a proper subvariety


def _last_two_slices(v: Amplitudes) -> list[Matrix]:
    """Return the matrices in the last two parties, one for each index of the others."""
    d = len(v.array)
    return [matrix(v.field, d, d, entries.tolist()) for entries in v.array.reshape(-1, d * d)]


def _determinant_form(slices: np.ndarray) -> np.ndarray:
    """Return six times the symmetric tensor of det(x_0 A_0 + x_1 A_1 + x_2 A_2)."""
    total = 0
    for (a, b, c, first), (d, e, f, second) in itertools.product(SIGNS, repeat=2):
        total += np.multiply.outer(np.multiply.outer(slices[:, a, d] * (first * second), slices[:, b, e]), slices[:, c, f])
    return np.asarray(total)


def _covariant_bases(v: Amplitudes, mu: Scalar, seeds: Sequence[Matrix]) -> list[Matrix]:
    """Return bases of V (x) V, each linear in its seed, that g (x) g takes to such bases of an equivalent tensor."""
    field = v.field
    if v.array.ndim == 3:
        # The cubic curve and its Hessian map V*, the alternating square, onto the symmetric square.
        cubic = _determinant_form(v.array)
        alternating = matrix(field, 9, 3, {(3 * a + b, c): sign for a, b, c, sign in SIGNS})
        first, second = (matrix(field, 9, 3, form.ravel().tolist()) for form in (cubic, _determinant_form(cubic)))
        seeds = [matrix(field, 3, 3, seed.list()) for seed in seeds]
        return [(alternating * y).augment(first * y / mu).augment(second * y / mu**3) for y in seeds]
    # The trace of the square of the pair operator over the second qubit has three eigenvalues on the symmetric square.
    a = element_array(pair_operator(v, (0, 1)).list(), (2, 2, 2, 2))
    t = matrix(field, 4, 4, np.tensordot(a, a, ((1, 3), (3, 1))).transpose(0, 2, 1, 3).ravel().tolist()) / mu**2
    frames = []
    for x, y, z, c in (seed.list() for seed in seeds):
        u = matrix(field, 4, 1, [x, y, y, z])
        frames.append(u.augment(t * u).augment(t * (t * u)).augment(matrix(field, 4, 1, [0, c, -c, 0])))
    return frames


def _multiplication_matrices(v: Amplitudes, w: Amplitudes, mu: Scalar) -> Iterator[Matrix]:
    """Yield random matrices whose eigenvectors are the values of g, unless an eigenvalue is repeated."""
    field, d, rng = v.field, len(v.array), random.Random(0)
    frames = _covariant_bases(w, mu, identity_matrix(field, d * d).rows())
    for attempt in range(TRIES):
        try:
            back = inverse(_covariant_bases(v, field.one(), [random_matrix(field, 1, d * d, rng)])[0])
            squares = np.stack([element_array((frame * back).list(), (d,) * 4).transpose(0, 2, 1, 3) for frame in frames])
            rows = matrix(field, d**4, d * d, squares.ravel().tolist())
            # The eigenvalues are the quotients of two small linear forms at g, and so have no more digits than g.
            images = (rows * random_matrix(field, d * d, 1, rng, 2 + attempt) for _ in range(2))
            top, bottom = (matrix(field, d * d, d * d, image.list()).T for image in images)
            yield top * inverse(bottom)
        except ZeroDivisionError:
            continue
    raise ArithmeticError("the covariants of a stable tensor span too little")


def _last_two_matrices(v: Amplitudes, w: Amplitudes) -> list[Matrix] | None:
    """Return matrices for the last two parties alone that take v to w, if just one pair does up to scalars."""
    field, d, first, second = v.field, len(v.array), _last_two_slices(v), _last_two_slices(w)
    one = first[0].parent().one()
    if not field.is_exact():  # the unknowns should be of one size
        first = [a * (max(map(abs, w.array.flat)) / max(map(abs, v.array.flat))) for a in first]
    blocks = (one.tensor_product(a.T).augment(-b.tensor_product(one)) for a, b in zip(first, second, strict=True))
    entries = _kernel_vector(matrix(field, [row for block in blocks for row in block])).list()  # g A = B k
    g, k = matrix(field, d, d, entries[: d * d]), matrix(field, d, d, entries[d * d :])
    return [g, inverse(k).T] if g.det() and k.det() else None


def _complete_matrices(g: Matrix, v: Amplitudes, w: Amplitudes, mu: Scalar) -> list[Matrix] | None:
    """Return the matrices of all parties from that of the first, or None if it has no completion."""
    known, n = [g], v.array.ndim
    if n == 4:
        # On the first two qubits, g (x) g' conjugates the pair operators, whose blocks are matrices for g' to conjugate.
        source = pair_operator(apply_matrices([g, None, None, None], v), (0, 1)) * (mu / g.det())
        blocks = [[a[i : i + 2, j : j + 2] for i in (0, 2) for j in (0, 2)] for a in (source, pair_operator(w, (0, 1)))]
        known.append(matrix(v.field, 2, 2, _kernel_vector(intertwining_equations(*blocks)).list()))
    rest = _last_two_matrices(apply_matrices([*known, None, None], v), w)
    return rest and known + rest


def _scaling_polynomials(v: JordanDecomposition, w: JordanDecomposition) -> list[Polynomial]:
    """Return the minimal polynomials of the possible values of mu, those of least degree first."""
    (source, weight), (target, _) = scaling_unit(v.coordinates), scaling_unit(w.coordinates)
    t = PolynomialRing(v.field, "t").gen()
    return irreducible_factors(t**weight - target / source)


def stable_matrices(v: JordanDecomposition, w: JordanDecomposition, most: int) -> list[Matrix]:
    """Return the matrices from v to w, up to a scalar, over a field of the least possible degree; raise ``LimitError``
    past ``most``.
    """
    best = None
    for minimal in _scaling_polynomials(v, w):
        if best and best[0] <= minimal.degree():
            break
        root = irreducible_extension(minimal)
        source, target = lift_tensor(v.tensor, root), lift_tensor(w.tensor, root)
        least = next(filter(None, map(exact_eigenvectors, _multiplication_matrices(source, target, root.root))))[0]
        if not best or minimal.degree() * least.degree < best[0]:
            best = (minimal.degree() * least.degree, least, source, target, root.root)
    assert best is not None
    degree, least, source, target, mu = best
    check_field_degree(degree * v.field.degree(), most)
    root, entries = least.compute()
    g = matrix(root.field, v.dims[0], v.dims[0], entries.list())
    found = _complete_matrices(g, lift_tensor(source, root), lift_tensor(target, root), root.lift(mu))
    if found is None:
        raise ArithmeticError("the first matrix between two stable tensors has no completion")
    return found


def float_stable_matrices(v: Amplitudes, w: Amplitudes, mu: Scalar) -> list[Matrix]:
    """Return the matrices over a complex floating-point field, up to a scalar; the caller raises the precision until they
    pass.
    """
    d = len(v.array)
    best: tuple[Scalar, list[Matrix]] = (2, [v.field.one() * identity_matrix(d)] * v.array.ndim)
    for m in itertools.islice(_multiplication_matrices(v, w, mu), 8):
        values = roots_in_field(m.charpoly())
        value = max(values, key=lambda x: sorted(abs(x - y) for y in values)[:2][-1])
        if found := _complete_matrices(matrix(v.field, d, d, _kernel_vector(m - value).list()), v, w, mu):
            source = apply_matrices(found, v).array
            x, y = (vector(v.field, array.flat).normalized() for array in (source, w.array))
            # An unlucky choice is wrong in the first digits.
            if (error := (y - x * x.hermitian_inner_product(y)).norm()) < 2 ** (-v.field.precision() // 4):
                return found
            best = min(best, (error, found), key=lambda pair: pair[0])
    return best[1]
