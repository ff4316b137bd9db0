"""Marginals, projections and the measures made from them: exact for exact states, symbolic with parameters."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import cmp_to_key

import mpmath
import numpy as np
from sage.all import CDF, QQ, SR, ZZ, ComplexField, I, QQbar, cos, exp, log, pi, prod, sin

from sage_entangle.aliases import Algebraic, Field, Matrix, Polynomial, Scalar
from sage_entangle.arithmetic.conjugation import conjugation_maps, with_adjoint
from sage_entangle.arithmetic.extensions import adjoin_root
from sage_entangle.arithmetic.factoring import factorisation
from sage_entangle.arithmetic.matrices import echelon_kernel, entrywise, matrix
from sage_entangle.arithmetic.roots import real_roots
from sage_entangle.arithmetic.values import (
    approximation,
    compare_reals,
    is_complex_subfield,
    is_floating,
    rational_if_possible,
    real_sign,
    real_value,
    square_root,
)
from sage_entangle.errors import InputError, LimitError
from sage_entangle.limits import check_entries
from sage_entangle.native.plans import Part, flatten_part
from sage_entangle.statespace._operands import over_common_field, scale_by_number
from sage_entangle.statespace.measures import cut_singular_values, has_norm, unit_state_array
from sage_entangle.statespace.sources import tensor_from_input
from sage_entangle.tensors.algebra import apply_to_party
from sage_entangle.tensors.fields import (
    constant_field,
    field_name,
    field_parameters,
    floating_field,
    is_finite_field,
    symbols_of,
)
from sage_entangle.tensors.functions import FunctionField
from sage_entangle.tensors.tensor import Tensor, object_array, tensor_flattening

# ------------------------------------------------------------
# The spectra of exact Hermitian matrices.

_MOST_ROWS = 256
_MOST_DEGREE = 128


def _hermitian_spectrum(m: Matrix) -> list[tuple[Algebraic, Polynomial]]:
    """Return the nonzero eigenvalues, which must be real, each with its irreducible polynomial; repeated, the largest
    first.
    """
    used = sorted({k for position in m.nonzero_positions() for k in position})
    if len(used) > _MOST_ROWS:
        raise LimitError(f"the exact value needs a matrix of {len(used)} rows, past {_MOST_ROWS}; v.n() gives floats")
    factors = factorisation(m.matrix_from_rows_and_columns(used, used).charpoly())
    if (degree := max((f.degree() for f, _ in factors), default=0)) > _MOST_DEGREE:
        raise LimitError(f"the exact value needs roots of degree {degree}, past {_MOST_DEGREE}; v.n() gives floats")
    found = [(x, f) for f, count in factors if f[0] for x in real_roots(f) for _ in range(count)]
    return sorted(found, key=cmp_to_key(lambda a, b: compare_reals(b[0], a[0])))  # type: ignore[index]


def nonzero_eigenvalues(m: Matrix) -> list[Algebraic]:
    """Return the nonzero eigenvalues of an exact matrix, which must be real, with repetitions and the largest first."""
    return [x for x, _ in _hermitian_spectrum(m)]


def exact_density(rows: Matrix) -> Matrix:
    """Return the matrix times its adjoint, scaled to trace 1; over QQ if it can be."""
    rows, adjoint = with_adjoint(rows)
    gram = rows * adjoint
    gram /= gram.trace()
    return gram.change_ring(QQ) if gram.base_ring() is not QQ and all(x in QQ for x in gram.list()) else gram


def schmidt_weights(rows: Matrix) -> list[Algebraic]:
    """Return the nonzero squared singular values of an exact matrix, scaled to sum 1."""
    rows = rows.matrix_from_rows_and_columns(*(sorted(set(side)) for side in zip(*rows.nonzero_positions(), strict=True)))
    return nonzero_eigenvalues(exact_density(rows if rows.nrows() <= rows.ncols() else rows.T))


# ------------------------------------------------------------
# States with parameters as symbolic matrices, since a conjugate parameter lies in no field of theirs.
#
# A parameter is complex, unless it occurs in an angle, an exponent or a square root. Radicands count as positive.


def _symbolic_value(f: Polynomial, values: list[Scalar], conjugate: bool = False) -> Scalar:
    pairs = [((k,) if k in ZZ else k, c) for k, c in f.monomial_coefficients().items()]
    return SR(sum((SR(c).conjugate() if conjugate else SR(c)) * prod(map(pow, values, k)) for k, c in pairs))


def _symbolic_generators(field: Field) -> tuple[list[Scalar], list[Scalar]]:
    """Return the symbolic expressions that the generators of a field stand for, and their conjugates."""
    if not isinstance(field, FunctionField):
        values = list(map(SR.symbol, field.ring().variable_names()))
        return values, [x.conjugate() for x in values]
    symbols, values, conjugates = symbols_of(field), [], []
    for angle in symbols.angles:
        t = angle.unit * prod((pi if name == "pi" else SR.symbol(name)) ** k for name, k in angle.monomial)
        own = {"circle": [sin(t), cos(t)], "phase": [exp(I * t)], "growth": [exp(t)]}[angle.kind]
        values += own
        conjugates += [exp(-I * t)] if angle.kind == "phase" else own
    bare = list(map(SR.symbol, symbols.bare))
    below = [SR.zero()] * len(symbols.roots) + values + bare
    roots = [
        (_symbolic_value(top, below) / _symbolic_value(bottom, below)).sqrt() for top, bottom in field.relations.radicands
    ]
    real = {str(x) for f in roots + values for x in f.variables()}
    return roots + values + bare, roots + conjugates + [x if str(x) in real else x.conjugate() for x in bare]


def _symbolic_flattenings(v: Tensor, J: Part) -> tuple[Matrix, Matrix]:
    """Return the flattening as a symbolic matrix, and the matrix of the conjugate entries."""

    def rows(values: list[Scalar], conjugate: bool) -> Matrix:
        entries = [
            _symbolic_value(x.numerator(), values, conjugate) / _symbolic_value(x.denominator(), values, conjugate)
            for x in v.amplitudes
        ]
        return matrix(SR, flatten_part(object_array(entries).reshape(v.dims), J).tolist())

    values, conjugates = _symbolic_generators(v.field)
    return rows(values, False), rows(conjugates, True)


def _tidy_expression(x: Scalar) -> Scalar:
    """Return the expression expanded, with the squared sines replaced if that makes it shorter."""
    x, any_angle = SR(x).expand(), SR.wild()
    return min(x, x.subs({sin(any_angle) ** 2: 1 - cos(any_angle) ** 2}).expand(), key=lambda y: len(str(y)))


def _has_conjugate(x: Scalar) -> bool:
    return "conjugate(" in str(x)


# ------------------------------------------------------------
# ALGORITHM:
#
# Exact spectra are the roots of characteristic polynomials. The concurrence is Wootters's, and the negativity is minus the
# sum of the negative eigenvalues of the partial transpose.
#
# REFERENCES: [Woo1998]_, [VW2002]_

_FLIP = np.fliplr(np.diag([-1, 1, 1, -1]))  # the square of Pauli's Y


def _amplitude_kind(v: Tensor, zero: bool = False) -> str:
    """Return ``"float"``, ``"exact"`` or ``"symbolic"``.

    Raise if the state has no norm, or is zero and ``zero`` does not allow that.
    """
    symbols = field_parameters(v.field) and is_complex_subfield(constant_field(v.field))
    if not (symbols or has_norm(v)):
        raise InputError(f"this needs a norm, and amplitudes in {field_name(v.field)} are not complex numbers")
    if not (zero or len(v.support())):
        raise InputError("the zero state cannot be normalised")
    return "symbolic" if symbols else "float" if is_floating(v.field) else "exact"


def _needs_values_error(v: Tensor, what: str) -> InputError:
    return InputError(f"{what} needs a value for each parameter ({', '.join(field_parameters(v.field))}); use subs")


def _all_parties(v: Tensor) -> Part:
    return tuple(range(1, len(v.dims) + 1))


def squared_norm(v: Tensor) -> Scalar:
    """Return the squared norm of an exact or symbolic state."""
    if field_parameters(v.field):
        column, conjugate = _symbolic_flattenings(v, _all_parties(v))
        return _tidy_expression((conjugate.T * column)[0, 0])
    column, adjoint = with_adjoint(tensor_flattening(v, _all_parties(v)))
    return real_value((adjoint * column)[0, 0])


def state_norm(v: Tensor) -> Scalar:
    if (kind := _amplitude_kind(v, zero=True)) != "float":
        return squared_norm(v).sqrt() if kind == "symbolic" else square_root(squared_norm(v))
    if v.is_packed:
        return math.hypot(*abs(v.array).tolist())
    return sum(abs(x) ** 2 for x in v.amplitudes) ** QQ((1, 2))


def unit_multiple(v: Tensor) -> Tensor:
    """Return the tensor divided by its norm, over a larger field if that needs one."""
    kind, size = _amplitude_kind(v), state_norm(v)
    if kind == "symbolic" and _has_conjugate(size):
        raise _needs_values_error(v, "dividing by the norm, which holds conjugates of parameters,")
    if kind == "exact" and squared_norm(v).parent() is not QQ:  # joining the norm's own field would cost far more
        column, adjoint = with_adjoint(tensor_flattening(v, _all_parties(v)))
        square = (adjoint * column)[0, 0]
        field, lift, root = adjoin_root(square.parent()["x"]([-square, 0, 1]), QQbar(size))
        return Tensor(field, v.dims, [lift(x) / root for x in column.list()], v.naming)
    return scale_by_number(v, v.field(size) if kind == "float" else size, -1)


def marginal_matrix(v: Tensor, J: Part) -> Matrix:
    size = math.prod(v.dims[j - 1] for j in J)
    check_entries(size, size)
    if (kind := _amplitude_kind(v)) == "exact":
        return exact_density(tensor_flattening(v, J))
    if kind == "symbolic":
        (rows, conjugate), total = _symbolic_flattenings(v, J), squared_norm(v)
        return entrywise(lambda x: _tidy_expression(x) / total, rows * conjugate.T, SR)
    if v.field.precision() > 53:
        rows = tensor_flattening(unit_multiple(v), J)
        return rows * rows.conjugate_transpose()
    rows = flatten_part(unit_state_array(v), J)
    return matrix(np.ascontiguousarray(rows @ rows.conj().T))


def _conjugate_ket(v: Tensor) -> Tensor:
    if v.field is QQ or (is_finite_field(v.field) and v.field.degree() == 1):
        return v
    if (kind := _amplitude_kind(v)) == "float":
        return Tensor(v.field, v.dims, v.array.conj())
    if kind == "exact":
        field, _, conjugate = conjugation_maps(v.field)
        return Tensor(field, v.dims, list(map(conjugate, v.amplitudes)))
    entries = _symbolic_flattenings(v, _all_parties(v))[1].list()
    if any(map(_has_conjugate, entries)):
        raise InputError("the ket is conjugated, and a bare parameter may be complex; write it with cos, sin and exp(i*t)")
    return tensor_from_input(entries, v.dims, None, False, False, None)


def project_onto_ket(v: Tensor, J: Part, ket: Tensor) -> Tensor:
    """Return the inner product with ``ket`` on the parties ``J``, in their given order."""
    rest = [j for j in _all_parties(v) if j not in J]
    names = v.naming and v.naming.reordered(rest)
    v, bra = over_common_field(v, _conjugate_ket(ket))
    rows = v.shaped().transpose([j - 1 for j in (*J, *rest)]).reshape(bra.array.size, -1)
    image = apply_to_party(Tensor(v.field, rows.shape, rows), 1, Tensor(v.field, (1, len(rows)), bra.array))
    return Tensor(v.field, tuple(v.dims[j - 1] for j in rest), image.array, names).as_noisy_as(v)


def schmidt_terms(v: Tensor, J: Part, rank: int) -> Iterator[tuple[Scalar, Tensor, Tensor]]:
    dims, rest = (tuple(d for j, d in enumerate(v.dims, 1) if (j in J) is inside) for inside in (True, False))
    if (kind := _amplitude_kind(v)) == "symbolic":
        raise _needs_values_error(v, "the Schmidt decomposition")
    if kind == "float":
        left, values, right = np.linalg.svd(flatten_part(unit_state_array(v), J), full_matrices=False)
        field = floating_field(53, left.dtype.kind == "c")
        for value, a, b in zip(values[:rank].tolist(), left.T, right, strict=False):
            yield value, Tensor(field, dims, a.copy()), Tensor(field, rest, b.copy())
    elif math.prod(dims) > math.prod(rest):
        yield from ((c, a, b) for c, b, a in schmidt_terms(v, tuple(j for j in _all_parties(v) if j not in J), rank))
    else:
        rho, last = marginal_matrix(v, J), None
        for weight, f in _hermitian_spectrum(rho):
            if weight is not last:
                equations, last = _minus_eigenvalue(rho, weight, f), weight
            vector, conjugate = with_adjoint(echelon_kernel(equations)[:1])
            equations = equations.stack(conjugate.T)  # the next eigenvector is orthogonal to this one
            a = Tensor(vector.base_ring(), dims, vector.list())
            yield square_root(weight), unit_multiple(a), unit_multiple(project_onto_ket(v, J, a))


def _minus_eigenvalue(rho: Matrix, weight: Scalar, f: Polynomial) -> Matrix:
    """Return the matrix minus a root of ``f``, over a field that holds both."""
    if f.degree() == 1:
        return rho + f[0] / f[1]
    field, lift, root = adjoin_root(f, QQbar(weight))
    return entrywise(lift, rho, field) - root


def renyi_entropy(coefficients: Iterable[float | mpmath.mpf], order: float) -> float:
    """Return the Rényi entropy in bits, from the Schmidt coefficients, the largest first."""
    logs = np.array([2 * float(mpmath.log(x)) for x in coefficients if x])
    if order > 1e15:
        nats = -logs[0]
    elif abs(order - 1) < 0.01:  # where the plain formula cancels
        nats = math.log1p(np.exp(logs) @ np.expm1((order - 1) * logs)) / (1 - order)
    else:
        nats = (order * logs[0] + math.log(np.exp(order * (logs - logs[0])).sum())) / (1 - order)
    return abs(round(float(nats) / math.log(2), 14))


def exact_entropy(v: Tensor, J: Part, order: Scalar) -> Scalar:
    """Return the entropy in bits as a rational or a symbolic expression. ``order`` is rational or infinite."""
    if (kind := _amplitude_kind(v)) == "float":
        raise InputError("exact=True needs exact amplitudes")
    if order != math.inf and order > 1 and order.denominator() == 1:
        trace = (marginal_matrix(v, J) ** order).trace()
        value = log(trace if kind == "symbolic" else real_value(trace), 2) / (1 - order)
    elif kind == "symbolic":
        raise _needs_values_error(v, "an entropy whose order is not 2, 3, ...")
    else:
        weights = schmidt_weights(tensor_flattening(v, J))
        if order == math.inf or all(x is weights[0] for x in weights):
            value = log(1 / weights[0], 2)
        elif order == 1:
            value = sum(x * log(1 / x, 2) for x in weights)
        else:
            value = log(sum(SR(x) ** order for x in weights), 2) / (1 - order)
    value = SR(value)
    return QQ(value) if value.is_numeric() else value


def normalised_modulus(v: Tensor, form: Callable[[np.ndarray], Scalar], degree: int) -> Scalar:
    """Return the modulus of a form of even degree in the amplitudes of the normalised state: a float, or else symbolic."""
    if (kind := _amplitude_kind(v)) == "float":
        return float(abs(form(unit_state_array(v))))
    if kind == "exact":
        value = approximation(v.field(form(object_array(v.amplitudes).reshape(v.dims))), ComplexField(128))
        return float(abs(value) / approximation(squared_norm(v), ComplexField(128)).real() ** (degree // 2))
    amplitudes = object_array(_symbolic_flattenings(v, _all_parties(v))[0].list()).reshape(v.dims)
    return abs(_tidy_expression(form(amplitudes))) / squared_norm(v) ** (degree // 2)


def _partial_transpose(rho: np.ndarray, dims: list[int], axes: list[int]) -> np.ndarray:
    array = rho.reshape(dims * 2)
    for k in axes:
        array = array.swapaxes(k, k + len(dims))
    return array.reshape(rho.shape)


def _exact_partial_transpose(rho: Matrix, dims: list[int], axes: list[int]) -> Matrix:
    return rho.parent()(_partial_transpose(object_array(rho.list()).reshape(rho.dimensions()), dims, axes).ravel().tolist())


def concurrence(v: Tensor, pair: Part) -> Scalar:
    if (kind := _amplitude_kind(v)) == "float":
        root = np.asarray(np.linalg.qr(flatten_part(unit_state_array(v), pair).T, mode="r"))
        first, *others = np.linalg.svd(root @ _FLIP @ root.T, compute_uv=False).tolist()
        return min(1.0, max(0.0, first - sum(others)))
    flip = matrix(QQ, _FLIP.tolist())
    if kind == "symbolic":
        if v.array.size > 8:
            raise _needs_values_error(v, "the concurrence within more than three qubits")
        tau, conjugate = (m.T * flip * m for m in _symbolic_flattenings(v, pair))
        if tau.nrows() == 1:
            return abs(_tidy_expression(tau[0, 0])) / squared_norm(v)
        square = _tidy_expression((tau * conjugate).trace()) - 2 * abs(_tidy_expression(tau.det()))
        return square.sqrt() / squared_norm(v)
    rho = marginal_matrix(v, pair)
    if (
        compare_reals(real_value(_exact_partial_transpose(rho, [2, 2], [0]).det()), QQ(0)) >= 0
    ):  # separable, which saves a costly tie
        return QQ(0)
    first, *others = map(square_root, nonzero_eigenvalues(rho * flip * rho.T * flip))
    return rational_if_possible(first - sum(others))


def negativity(v: Tensor, J: Part, K: Part) -> Scalar:
    both, kind = tuple(sorted(J + K)), _amplitude_kind(v)
    if kind == "symbolic":
        if both != _all_parties(v) or min(math.prod(v.dims[j - 1] for j in side) for side in (J, K)) != 2:
            raise _needs_values_error(v, "the negativity, except between a qubit and all the rest,")
        rows, conjugate = _symbolic_flattenings(v, min(J, K, key=lambda side: math.prod(v.dims[j - 1] for j in side)))
        return _tidy_expression((rows * conjugate.T).det()).sqrt() / squared_norm(v)
    if both == _all_parties(v) and kind == "float":
        return max(0.0, (float(cut_singular_values(unit_state_array(v), J).sum()) ** 2 - 1) / 2)
    if both == _all_parties(v):
        return rational_if_possible((sum(map(square_root, schmidt_weights(tensor_flattening(v, J)))) ** 2 - 1) / 2)
    rho, dims, axes = marginal_matrix(v, both), [v.dims[j - 1] for j in both], [both.index(j) for j in J]
    if kind == "float":
        values = np.linalg.eigvalsh(_partial_transpose(rho.change_ring(CDF).numpy(), dims, axes))
        return abs(float(values[values < 0].sum()))
    return rational_if_possible(
        -sum((x for x in nonzero_eigenvalues(_exact_partial_transpose(rho, dims, axes)) if real_sign(x) < 0), QQ(0))
    )
