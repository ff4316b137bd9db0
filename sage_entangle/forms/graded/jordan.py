"""The Jordan decomposition v = s + e of an exact tensor, and the complete invariant that it gives.

ALGORITHM: The *characteristic* H is the neutral element of an sl2-triple through e that commutes with s: one traceless
matrix for each party, with H s = 0 and H e = 2 e. Two tensors are equivalent exactly when their H have the same
eigenvalues and their invariants agree up to one scaling. docs/normal-forms.md says why.

REFERENCES: [Vin1976]_
"""

import itertools
import math
from collections.abc import Sequence
from functools import cached_property

from sage.all import QQ, vector

from sage_entangle.aliases import Matrix, Polynomial, Scalar
from sage_entangle.arithmetic.factoring import factorisation, inverse_modulo
from sage_entangle.arithmetic.matrices import matrix, zero_matrix
from sage_entangle.arithmetic.subspaces import kernel
from sage_entangle.forms.graded import algebra
from sage_entangle.forms.graded.algebra import Invariant
from sage_entangle.multilinear.amplitudes import Amplitudes, tangent_matrix

Spectrum = tuple[tuple[Scalar, ...], ...]  # the eigenvalues of H for each party: rational, and descending


def _projector(f: Polynomial, order: int) -> Polynomial:
    """The p for which p(X^order) X is the semisimple part of X, where f annihilates X^order."""
    t, zeros = f.parent().gen(), f.valuation()
    rest = f.shift(-zeros)
    if rest.degree() == 0:
        return f.parent().zero()
    radical, p = rest // rest.gcd(rest.derivative()), f.parent().one()
    while error := radical(t * p**order % rest) % rest:  # Newton's method ends, because the error is nilpotent
        slope = radical.derivative()(t * p**order % rest) * order * t * p ** (order - 1) % rest
        p = (p - error * inverse_modulo(slope, rest)) % rest
    return (p * inverse_modulo(t**zeros, rest) % rest).shift(zeros)


def stabilizer(v: Amplitudes) -> Matrix:
    """A basis, one to a row, of the traceless local matrices that annihilate the tensor."""
    return kernel(tangent_matrix(v).stack(matrix(v.field, algebra.traces(v.array.shape))))


class Jordan:
    """What is known of one exact tensor; each part is computed when first used."""

    def __init__(self, v: Amplitudes) -> None:
        self.tensor, self.field, self.dims = v, v.field, v.array.shape
        self.invariants = algebra.invariants(v)
        self.is_nilpotent = not any(x.value for x in self.invariants)

    @cached_property
    def is_stable(self) -> bool:
        return bool(algebra.discriminant([x.value for x in self.invariants]))

    @cached_property
    def semisimple(self) -> Amplitudes:
        v = self.tensor
        if self.is_stable or self.is_nilpotent:
            return v if self.is_stable else Amplitudes(v.array * v.field.zero(), v.field)
        return algebra.multiplied(_projector(algebra.operator(v).charpoly("t"), self.dims[0]), v)

    @cached_property
    def nilpotent(self) -> Amplitudes:
        return Amplitudes(self.tensor.array - self.semisimple.array, self.field)

    @property
    def is_semisimple(self) -> bool:
        return self.is_stable or not any(self.nilpotent.array.flat)

    @cached_property
    def characteristic(self) -> list[Matrix]:
        if self.is_semisimple:
            return [zero_matrix(self.field, d) for d in self.dims]
        # H lies in the image of ad(e) exactly when the trace form makes it orthogonal to the stabiliser.
        centralizer, e = stabilizer(self.semisimple), self.nilpotent
        images = tangent_matrix(e) * centralizer.T
        fixing = (kernel(images) * centralizer)[:, algebra.transposition(self.dims)]
        right = [*e.array.flat, *[0] * fixing.nrows()]
        solutions = kernel(images.stack(fixing * centralizer.T).augment(vector(self.field, right)))
        solution = next(row for row in solutions if row[-1])
        return algebra.local_matrices(e, (solution[:-1] * centralizer * (-2 / solution[-1])).list())

    @cached_property
    def spectrum(self) -> Spectrum:
        if self.is_semisimple:
            return tuple((QQ.zero(),) * d for d in self.dims)
        roots = ([(-f[0], k) for f, k in factorisation(h.charpoly().change_ring(QQ))] for h in self.characteristic)
        return tuple(tuple(sorted((x for x, k in found for _ in range(k)), reverse=True)) for found in roots)

    @cached_property
    def coordinates(self) -> list[Invariant]:
        """The invariants that, up to scaling and with the spectrum, determine the orbit."""
        if self.is_semisimple or self.is_nilpotent:
            return self.invariants
        return self.invariants + algebra.alignments(self.semisimple, self.characteristic)


def unit(coordinates: Sequence[Invariant]) -> tuple[Scalar, int]:
    """A quotient of nonzero coordinates whose weight divides that of every nonzero one, and that weight."""
    first, *others = sorted((x for x in coordinates if x.value), key=lambda x: x.weight)
    # The weights lie between 1 and 4, and an odd one out exceeds the least by 1.
    odd = next((x for x in others if x.weight % first.weight), None)
    return (first.value, first.weight) if odd is None else (odd.value / first.value, 1)


def normalized(coordinates: Sequence[Invariant]) -> list[Scalar]:
    """The values after the scaling that makes the ``unit`` 1. They are the same for equivalent tensors."""
    if not any(x.value for x in coordinates):
        return [x.value for x in coordinates]
    scale, weight = unit(coordinates)
    return [x.value / scale ** (x.weight // weight) for x in coordinates]


def exponents(weights: Sequence[int]) -> list[tuple[int, int, int, int]]:
    """Each (i, a, j, b) for which coordinate i to the a, over coordinate j to the b, has weight 0 in lowest terms."""
    pairs = itertools.combinations(enumerate(weights), 2)
    return [(i, u // math.gcd(u, w), j, w // math.gcd(u, w)) for (j, u), (i, w) in pairs]
