"""Exact tensors a x m x m whose slices commute once one of them is inverted. Products in commutative algebras are such.

ALGORITHM: the eigenvalues of a generic slice split the tensor into blocks. A block of size k in which one matrix
generates the others multiplies polynomials modulo x^k, which takes 2k - 1 evaluations, or k in a limit. For other blocks
theorems say when the matrices are limits of diagonal ones, so that the border rank is m.

REFERENCES: [LRA1993]_, [LM2017]_, [BL2016]_, [CEVV2009]_, [CJN2015]_, [MT1955]_
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
from sage.all import QQ

from sage_entangle.aliases import Matrix
from sage_entangle.arithmetic.matrices import identity_matrix, matrix
from sage_entangle.arithmetic.subspaces import inverse, kernel, spanned, stacked
from sage_entangle.decompositions._algebras import Block
from sage_entangle.decompositions._interpolation import small_integers, split
from sage_entangle.decompositions._search import JENNRICH, eigenvector_terms
from sage_entangle.errors import LimitError
from sage_entangle.multilinear.amplitudes import Amplitudes, over
from sage_entangle.multilinear.approximations import approximated
from sage_entangle.multilinear.curves import Curve, constant
from sage_entangle.multilinear.terms import Upper, checked_bound, unnamed_bound
from sage_entangle.numerics.image_search import End


def _mixed(matrices: Sequence[Matrix], rng: np.random.Generator, size: int = 1000) -> Matrix:
    return sum(int(c) * g for c, g in zip(rng.integers(-size, size + 1, len(matrices)), matrices, strict=True))


def _truncated_product(size: int, border: bool) -> list[Curve]:
    """Terms for polynomials modulo x^size, with the product on the middle party."""
    if border:
        return Block(tuple((k,) for k in range(size)), 1).terms(3)
    values = matrix(QQ, [[t**k for k in range(2 * size - 1)] for t in small_integers(2 * size - 1)])
    return [constant([values[k, :size].T, (~values)[:size, k], values[k, :size].T]) for k in range(2 * size - 1)]


def _chain_terms(block: Sequence[Matrix], nilpotent: Matrix, border: bool) -> list[Curve] | None:
    """If all the matrices are scalars, or polynomials in a nilpotent one with a single Jordan block."""
    size, one = nilpotent.nrows(), nilpotent.parent().one()
    if all(g.is_scalar() for g in block):
        return [constant([matrix([[g[0, 0]] for g in block]), one[:, k], one[:, k]]) for k in range(size)]
    if not (top := nilpotent ** (size - 1)):
        return None
    chain = matrix([nilpotent**k * one.column(top.nonzero_positions()[0][1]) for k in range(size)]).T
    dual = inverse(chain)
    curve = constant([matrix([dual * g * chain.column(0) for g in block]), chain, dual.T])
    return [term.then(curve) for term in _truncated_product(size, border)]


def _basis(matrices: Sequence[Matrix], like: Matrix) -> list[Matrix]:
    return [like.parent()(row.list()) for row in spanned(matrix([g.list() for g in [0 * like, *matrices]]))]


def _theorem(block: Sequence[Matrix]) -> str | None:
    """Why commuting matrices, each with one eigenvalue, are a limit of matrices that are diagonal in one basis."""
    size, one = block[0].nrows(), block[0].parent().one()
    ideal = given = _basis([g - g.trace() / size * one for g in block], one)
    if any(g**size for g in given):
        return None
    while len(larger := _basis([*ideal, *(square := _basis([g * h for g in given for h in ideal], one))], one)) > len(ideal):
        ideal = larger
    if (generators := len(ideal) - len(square)) <= 2:
        return "Motzkin and Taussky"
    # With a cyclic vector on one side the block is an image of the product in the algebra; on both, that is Gorenstein.
    cyclic = [stacked(side).rank() == size - 1 for side in (ideal, [g.T for g in ideal])]
    if any(cyclic) and (size <= 7 or (size, generators) == (8, 3)):
        return "Cartwright, Erman, Velasco and Viray"
    if any(cyclic) and len(square) <= 1:
        return "Coppersmith and Winograd"
    return "Casnati, Jelisiejew and Notari" if all(cyclic) and size <= 13 else None


def _bounds(v: Amplitudes, end: End, axes: tuple[int, ...], border: bool) -> Iterator[Upper]:
    rng, size = np.random.default_rng(0), v.dims[2]
    slices = [v.matrix(x) for x in end.tensor.array.transpose(axes)]
    if (unit := next((g for g in (_mixed(slices, rng, 4**k) for k in range(6)) if g.rank() == size), None)) is None:
        return
    undone = inverse(unit)
    quotients = [undone * g for g in slices]
    generic = _mixed(quotients, rng)
    if any(generic * g != g * generic for g in quotients):
        return
    f = generic.charpoly()
    if (roots := split(f)) is None:
        for maps in eigenvector_terms(approximated(end.tensor), 1e-12) if f.is_squarefree() else ():
            if maps[0].shape[1] == size:
                yield unnamed_bound(size, f"{JENNRICH}, as they commute exactly", end.tensor, maps, end.back)
        return
    field = roots[0][0].parent()
    unit, generic, *quotients = (over(g, field) for g in (unit, generic, *quotients))
    spaces = [kernel((generic - root) ** count) for root, count in roots]
    dual, start, terms, theorems = inverse(stacked(spaces).T), 0, [], []
    for (root, count), space in zip(roots, spaces, strict=True):
        rows, start = dual[start : start + count], start + count
        block = [rows * g * space.T for g in quotients]
        if found := _chain_terms(block, rows * generic * space.T - root, border):
            placed = constant([identity_matrix(field, len(block)), unit * space.T, rows.T])
            terms += [term.then(placed) for term in found]
        elif border and all(g * h == h * g for g in block for h in block) and (theorem := _theorem(block)):
            theorems.append(theorem)
        else:
            return
    if theorems:
        names = ", and of ".join(dict.fromkeys(theorems))
        yield unnamed_bound(size, f"its slices commute, and are a limit of diagonal ones by a theorem of {names}", v)
    else:
        terms = [Curve(tuple(term.coefficients[axes.index(k)] for k in range(3)), term.order) for term in terms]
        reason = "interpolation, as its slices commute and are polynomials in one of them"
        is_diagonal = len(terms) == size and all(term.is_constant() for term in terms)
        yield checked_bound([term.then(end.back) for term in terms], v, JENNRICH if is_diagonal else reason)


def by_commuting_slices(v: Amplitudes, end: End, border: bool) -> Iterator[Upper]:
    """For a concise tensor with ascending dims, and the same in a reduced basis."""
    if len(v.dims) == 3 and v.dims[1] == v.dims[2]:
        for axes in [(0, 1, 2), (1, 0, 2), (2, 0, 1)][: 3 if v.dims[0] == v.dims[1] else 1]:
            with suppress(LimitError):
                if found := next(_bounds(v, end, axes, border), None):
                    yield found
                    return
