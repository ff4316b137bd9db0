"""Assembles the matrices of a whole state from those of its factors, and checks them by multiplying out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from sage.all import CC, CDF, QQ, RDF, gcd

from sage_entangle.aliases import Field, Matrix, Scalar
from sage_entangle.arithmetic.matrices import (
    block_diagonal_matrix,
    field_with_matrices,
    identity_matrix,
    matrix,
    matrix_over,
    reliable_matrix,
)
from sage_entangle.decisions.budget import as_deferred
from sage_entangle.decisions.decision import Decision
from sage_entangle.decisions.operands import FieldEmbedding, norm_of
from sage_entangle.decisions.small_witnesses import MOST_DEGREE, has_long_entries, shorten_matrices
from sage_entangle.multilinear.amplitudes import Amplitudes, apply_matrices, extend_scalars
from sage_entangle.multilinear.arrays import Matrices, product_condition, scale_to_unit_norm
from sage_entangle.multilinear.curves import Curve
from sage_entangle.multilinear.factors import Factor
from sage_entangle.numerics.weighted_fit import relative_residual, rescale_maps, weighted_fit
from sage_entangle.statespace.state import State
from sage_entangle.tensors.floats import unit_array

WORST_RESIDUAL = 0.05  # of a numerical yes that comes with a warning


class Witness(NamedTuple):
    """Matrices, and for approximate ones their relative errors and the condition number of their tensor product."""

    matrices: tuple[Matrix, ...]
    residual: float | None = None
    condition: float | None = None
    inverse_residual: float | None = None
    curve: Curve | None = None  # of a conversion, whose matrices may hold epsilon
    gates: tuple[str, ...] | None = None  # the names of the matrices, if they are Clifford gates

    def as_curve(self) -> Curve:
        return self.curve or Curve(tuple((g,) for g in self.matrices))


def curve_witness(curve: Curve, residual: float | None = None) -> Witness:
    return freeze_witness(Witness(tuple(curve.matrices()), residual, curve=curve))


class FactorMatrices(NamedTuple):
    """The matrices of one factor: the parties that they come from, and those that they go to."""

    sources: Sequence[int]
    targets: Sequence[int]
    matrices: Matrices


def by_target_party(pieces: Sequence[FactorMatrices]) -> list[tuple[int, Matrix]]:
    """Return for each party of the second state the party of the first that goes there, and its matrix."""
    found = {k: (j, g) for piece in pieces for j, k, g in zip(*piece, strict=True)}
    return [found[k] for k in range(len(found))]


def _integer_multiple(g: Matrix) -> Matrix:
    """Return the primitive integer multiple of an exact matrix, or the matrix itself if it has none."""
    inverse = ~next(x for x in g.list() if x)
    if not all(x * inverse in QQ for x in g.list()):
        return g
    entries = [QQ(x * inverse) for x in g.list()]
    return matrix(g.base_ring(), g.nrows(), entries) / gcd(entries)


def assemble_matrices(
    pieces: Sequence[FactorMatrices], source: Matrices, target: Matrices | None, field: Field
) -> list[Matrix]:
    """Return the matrices of the whole parties over ``field``, from those of the factors and the bases of two factored
    states.

    A ``target`` of None is the standard basis.
    """
    matrices = []
    for k, (j, g) in enumerate(by_target_party(pieces)):
        g = matrix_over(g, field)
        g = _integer_multiple(g) if field.is_exact() else g / max(map(abs, g.list()))
        if spare := source[j].nrows() - g.nrows():
            g = block_diagonal_matrix(g, identity_matrix(field, spare), subdivide=False, sparse=False)
            g = g * matrix_over(~source[j], field)
            g = matrix_over(target[k], field) * g if target else g
        matrices.append(g)
    return matrices


def scale_to_target(matrices: list[Matrix], v: Amplitudes, w: Amplitudes) -> list[Matrix]:
    """Scale the first matrix so that the image of v agrees with w in one nonzero entry."""
    field = matrices[0].base_ring()
    flat = next(k for k, x in enumerate(w.array.flat) if x)
    index = np.unravel_index(flat, w.array.shape)
    entry = apply_matrices([g[int(k), :] for g, k in zip(matrices, index, strict=True)], v).array.flat[0]
    if not entry:
        raise AssertionError("the matrices that were found fail their check; please report the states")
    wanted = matrix_over(matrix(w.field, [[w.array.flat[flat]]]), field)[0, 0]
    return [matrices[0] * (wanted / entry), *matrices[1:]]


def _shorten_factor_maps(
    pieces: Sequence[FactorMatrices], source: Matrices, target: Matrices | None, v: Amplitudes, w: Amplitudes
) -> Sequence[FactorMatrices]:
    """Return the factors' matrices; if they are long, as one record with fewer digits.

    The tensors are over a field that holds the matrices.
    """
    parties, given = zip(*by_target_party(pieces), strict=True)
    matrices = [_integer_multiple(matrix_over(g, v.field)) for g in given]
    if not has_long_entries(matrices):
        return pieces

    def core(x: Amplitudes, bases: Matrices) -> Amplitudes:
        return apply_matrices([(~basis)[: g.nrows(), :] for basis, g in zip(bases, matrices, strict=True)], x)

    cores = core(v, [source[j] for j in parties]), core(w, target or [identity_matrix(QQ, d) for d in w.array.shape])
    return [FactorMatrices(parties, range(len(parties)), shorten_matrices(matrices, *cores))]


def exact_state_matrices(
    pieces: Sequence[FactorMatrices], source: Matrices, target: Matrices | None, v: Amplitudes, w: Amplitudes
) -> list[Matrix]:
    """Return matrices from v to w over one field, which is QQ if they are rational.

    The parties of v are already in their new order.
    """
    field = field_with_matrices(v.field, [identity_matrix(w.field, 1), *(g for piece in pieces for g in piece.matrices)])
    if field.degree() <= MOST_DEGREE:
        pieces = _shorten_factor_maps(pieces, source, target, extend_scalars(v, field), extend_scalars(w, field))
    matrices = scale_to_target(assemble_matrices(pieces, source, target, field), v, w)
    return [g.change_ring(QQ) for g in matrices] if all(x in QQ for g in matrices for x in g.list()) else matrices


def verify_matrices(matrices: Sequence[Matrix], v: State, w: State) -> Witness:
    """Return the witness, once ``v.transform(matrices)`` is seen to be w.

    Every exact yes passes this check, by the very call that a user would make.
    """
    if v.transform(matrices) != w:
        raise AssertionError("the matrices that were found fail their check; please report the states")
    return freeze_witness(Witness(tuple(matrices)))


def freeze_witness(witness: Witness) -> Witness:
    """Return the witness as users get it: with immutable matrices, none of Sage's faulty class, as stored ones may be."""
    matrices = tuple(map(reliable_matrix, witness.matrices))
    for g in matrices:
        g.set_immutable()
    return witness._replace(matrices=matrices)


def as_array(g: Matrix) -> np.ndarray:
    """Return a multiple of a matrix of any kind as a complex NumPy array."""
    if isinstance(g, np.ndarray):
        return g.astype(complex)
    entries = map(g.base_ring().fraction_field(), g.list())
    return unit_array(np.fromiter(entries, object)).reshape(g.dimensions()).astype(complex)


def polish_factor_maps(matrices: Matrices, v: Factor, w: np.ndarray, tol: float) -> list[np.ndarray]:
    """Return NumPy matrices from a factor to an array, improved if they leave an error above ``tol``."""
    source, target = (unit_array(x.ravel()).astype(complex).reshape(x.shape) for x in (v.tensor.array, w))
    return weighted_fit(source, target, list(map(as_array, matrices)), tol, ()).matrices


def assemble_float_witness(
    pieces: Sequence[FactorMatrices],
    source: Matrices,
    target: Matrices | None,
    states: Sequence[State],
    arrays: Sequence[np.ndarray],
) -> Witness:
    """Return the floating-point witness between two states, given also as arrays of norm 1.

    The first is already in its new order.
    """
    matrices = []
    for k, (j, g) in enumerate(by_target_party(pieces)):
        whole = np.eye(arrays[0].shape[k], dtype=complex)
        whole[: len(g), : len(g)] = g / np.linalg.norm(g, 2)
        whole = whole @ np.linalg.inv(as_array(source[j]))
        matrices.append(scale_to_unit_norm(as_array(target[k]) @ whole if target else whole))
    v, w = arrays
    matrices = rescale_maps(matrices, v, w)
    inverse = relative_residual(list(map(np.linalg.pinv, matrices)), w, v)
    sizes = [norm_of(state, array) for state, array in zip(states, arrays, strict=True)]
    size = (sizes[1] / sizes[0]) ** (1 / len(matrices))
    field = CC if not 1e-140 < min(sizes) <= max(sizes) < 1e140 else CDF if any(g.imag.any() for g in matrices) else RDF
    result = [matrix(field, (g.real if field is RDF else g).tolist()) * field(size) for g in matrices]
    return freeze_witness(Witness(tuple(result), relative_residual(matrices, v, w), product_condition(matrices), inverse))


def scale_float_curve(curve: Curve, size: Scalar) -> Curve:
    """Multiply a floating-point curve by a positive number, which the parties share equally.

    The result is real if it can be.
    """
    sizes = [max(float(abs(g.numpy()).max()) for g in series) or 1.0 for series in curve.coefficients]
    each = (size * CC.prod(map(CC, sizes)).real()) ** (1 / len(sizes))
    real = not any(g.numpy().imag.any() for series in curve.coefficients for g in series)
    extreme = not 1e-250 < each < 1e250

    def scaled(axis: int, g: Matrix) -> Matrix:
        array = np.ascontiguousarray(g.numpy().real if real else g.numpy()) / sizes[axis]
        return matrix(CC, array.tolist()) * each if extreme else matrix(array * float(each))

    return curve.each(scaled)


def curve_over_own_field(curve: Curve, chosen: FieldEmbedding | None) -> Curve:
    """Return an exact curve over the states' own field, if that has no embedding; and else the curve as it is."""
    if chosen is None:
        return curve
    matrices = iter(chosen.matrices_back([g for series in curve.coefficients for g in series]))
    return curve.each(lambda *_: next(matrices))


class WitnessedForm(NamedTuple):
    """The normal form of a state, with the matrices that take the state to it."""

    state: State
    witness: Witness


def matrices_within_limits(found: Decision) -> tuple[Matrix, ...] | None:
    """Return the matrices of a yes on whole states, unless it has none or they are past a limit."""
    witness = found.witness and as_deferred(found.witness).outcome()[0]
    return witness.matrices if witness else None
