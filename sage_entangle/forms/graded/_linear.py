"""Single vectors of kernels, and random matrices, over exact and floating-point fields alike."""

import random

from sage_entangle.aliases import Field, Matrix
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.arithmetic.subspaces import inverse, kernel


def kernel_vector(m: Matrix) -> Matrix:
    """A vector of the kernel, nonzero if there is one; in floating point, the one that is nearest to it."""
    field = m.base_ring()
    if field.is_exact():
        return next(iter(kernel(m)), m[0] * 0)
    m = m / max(map(abs, m.list()))
    gram = inverse(m.conjugate_transpose() * m + field(2) ** (-field.precision() // 2))
    found = max((gram * gram).columns(), key=lambda column: column.norm())
    return found / found.norm()


def random_matrix(field: Field, rows: int, columns: int, rng: random.Random, bound: int = 9) -> Matrix:
    return matrix(field, rows, columns, [rng.randint(-bound, bound) for _ in range(rows * columns)])
