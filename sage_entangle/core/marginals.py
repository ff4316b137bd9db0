"""Marginals, projections and the measures made from them: exact for exact states, symbolic with parameters.

ALGORITHM:

Exact spectra are the roots of characteristic polynomials. The concurrence is Wootters's, and the negativity is minus the
sum of the negative eigenvalues of the partial transpose.

REFERENCES: [Woo1998]_, [VW2002]_
"""

import math
from collections.abc import Callable, Iterable, Iterator

import mpmath
import numpy as np
from sage.all import CDF, QQ, SR, ComplexField, QQbar, log

from sage_entangle.aliases import Matrix, Polynomial, Scalar
from sage_entangle.arithmetic.conjugation import conjugation, with_adjoint
from sage_entangle.arithmetic.extensions import adjoin_root
from sage_entangle.arithmetic.matrices import entrywise, matrix
from sage_entangle.arithmetic.subspaces import echelon_kernel
from sage_entangle.arithmetic.values import (
    approximation,
    compared,
    is_complex_subfield,
    is_floating,
    real_value,
    sign,
    simplified,
    square_root,
)
from sage_entangle.core import _symbolic, hermitian
from sage_entangle.core._operands import joined, multiplied
from sage_entangle.core.hermitian import eigenvalues
from sage_entangle.core.measures import has_norm, normalised, singular_values
from sage_entangle.core.sources import tensor_from
from sage_entangle.errors import InputError
from sage_entangle.limits import check_entries
from sage_entangle.native.plans import Part, flattened
from sage_entangle.tensors import fields
from sage_entangle.tensors.algebra import mapped
from sage_entangle.tensors.packing import object_array
from sage_entangle.tensors.tensor import Tensor, flattening

_FLIP = np.fliplr(np.diag([-1, 1, 1, -1]))  # the square of Pauli's Y


def _kind(v: Tensor, zero: bool = False) -> str:
    """``"float"``, ``"exact"`` or ``"symbolic"``, for a state that has a norm."""
    symbols = fields.parameters(v.field) and is_complex_subfield(fields.constants(v.field))
    if not (symbols or has_norm(v)):
        raise InputError(f"this needs a norm, and amplitudes in {fields.field_name(v.field)} are not complex numbers")
    if not (zero or len(v.support())):
        raise InputError("the zero state cannot be normalised")
    return "symbolic" if symbols else "float" if is_floating(v.field) else "exact"


def _needs_values(v: Tensor, what: str) -> InputError:
    return InputError(f"{what} needs a value for each parameter ({', '.join(fields.parameters(v.field))}); use subs")


def _whole(v: Tensor) -> Part:
    return tuple(range(1, len(v.dims) + 1))


def squared_norm(v: Tensor) -> Scalar:
    """Of an exact or symbolic state."""
    if fields.parameters(v.field):
        column, conjugate = _symbolic.with_conjugates(v, _whole(v))
        return _symbolic.tidied((conjugate.T * column)[0, 0])
    column, adjoint = with_adjoint(flattening(v, _whole(v)))
    return real_value((adjoint * column)[0, 0])


def norm(v: Tensor) -> Scalar:
    if (kind := _kind(v, zero=True)) != "float":
        return squared_norm(v).sqrt() if kind == "symbolic" else square_root(squared_norm(v))
    if v.is_packed:
        return math.hypot(*abs(v.array).tolist())
    return sum(abs(x) ** 2 for x in v.amplitudes) ** QQ((1, 2))


def unit_multiple(v: Tensor) -> Tensor:
    kind, size = _kind(v), norm(v)
    if kind == "symbolic" and _symbolic.has_conjugate(size):
        raise _needs_values(v, "dividing by the norm, which holds conjugates of parameters,")
    if kind == "exact" and squared_norm(v).parent() is not QQ:  # joining the norm's own field would cost far more
        column, adjoint = with_adjoint(flattening(v, _whole(v)))
        square = (adjoint * column)[0, 0]
        field, lift, root = adjoin_root(square.parent()["x"]([-square, 0, 1]), QQbar(size))
        return Tensor(field, v.dims, [lift(x) / root for x in column.list()], v.naming)
    return multiplied(v, v.field(size) if kind == "float" else size, -1)


def marginal(v: Tensor, J: Part) -> Matrix:
    size = math.prod(v.dims[j - 1] for j in J)
    check_entries(size, size)
    if (kind := _kind(v)) == "exact":
        return hermitian.density(flattening(v, J))
    if kind == "symbolic":
        (rows, conjugate), total = _symbolic.with_conjugates(v, J), squared_norm(v)
        return entrywise(lambda x: _symbolic.tidied(x) / total, rows * conjugate.T, SR)
    if v.field.precision() > 53:
        rows = flattening(unit_multiple(v), J)
        return rows * rows.conjugate_transpose()
    rows = flattened(normalised(v), J)
    return matrix(np.ascontiguousarray(rows @ rows.conj().T))


def _conjugate(v: Tensor) -> Tensor:
    if v.field is QQ or (fields.is_finite_field(v.field) and v.field.degree() == 1):
        return v
    if (kind := _kind(v)) == "float":
        return Tensor(v.field, v.dims, v.array.conj())
    if kind == "exact":
        field, _, conjugate = conjugation(v.field)
        return Tensor(field, v.dims, list(map(conjugate, v.amplitudes)))
    entries = _symbolic.with_conjugates(v, _whole(v))[1].list()
    if any(map(_symbolic.has_conjugate, entries)):
        raise InputError("the ket is conjugated, and a bare parameter may be complex; write it with cos, sin and exp(i*t)")
    return tensor_from(entries, v.dims, None, False, False, None)


def projected(v: Tensor, J: Part, ket: Tensor) -> Tensor:
    """The inner product with ``ket`` on the parties ``J``, in their given order."""
    rest = [j for j in _whole(v) if j not in J]
    names = v.naming and v.naming.reordered(rest)
    v, bra = joined(v, _conjugate(ket))
    rows = v.shaped().transpose([j - 1 for j in (*J, *rest)]).reshape(bra.array.size, -1)
    image = mapped(Tensor(v.field, rows.shape, rows), 1, Tensor(v.field, (1, len(rows)), bra.array))
    return Tensor(v.field, tuple(v.dims[j - 1] for j in rest), image.array, names).as_noisy_as(v)


def schmidt_terms(v: Tensor, J: Part, rank: int) -> Iterator[tuple[Scalar, Tensor, Tensor]]:
    dims, rest = (tuple(d for j, d in enumerate(v.dims, 1) if (j in J) is inside) for inside in (True, False))
    if (kind := _kind(v)) == "symbolic":
        raise _needs_values(v, "the Schmidt decomposition")
    if kind == "float":
        left, values, right = np.linalg.svd(flattened(normalised(v), J), full_matrices=False)
        field = fields.floating_field(53, left.dtype.kind == "c")
        for value, a, b in zip(values[:rank].tolist(), left.T, right, strict=False):
            yield value, Tensor(field, dims, a.copy()), Tensor(field, rest, b.copy())
    elif math.prod(dims) > math.prod(rest):
        yield from ((c, a, b) for c, b, a in schmidt_terms(v, tuple(j for j in _whole(v) if j not in J), rank))
    else:
        rho, last = marginal(v, J), None
        for weight, f in hermitian.spectrum(rho):
            if weight is not last:
                equations, last = _shifted(rho, weight, f), weight
            vector, conjugate = with_adjoint(echelon_kernel(equations)[:1])
            equations = equations.stack(conjugate.T)  # the next eigenvector is orthogonal to this one
            a = Tensor(vector.base_ring(), dims, vector.list())
            yield square_root(weight), unit_multiple(a), unit_multiple(projected(v, J, a))


def _shifted(rho: Matrix, weight: Scalar, f: Polynomial) -> Matrix:
    """The matrix minus a root of ``f``, over a field that holds both."""
    if f.degree() == 1:
        return rho + f[0] / f[1]
    field, lift, root = adjoin_root(f, QQbar(weight))
    return entrywise(lift, rho, field) - root


def renyi_entropy(coefficients: Iterable[float | mpmath.mpf], order: float) -> float:
    """In bits, from the Schmidt coefficients."""
    logs = np.array([2 * float(mpmath.log(x)) for x in coefficients if x])
    if order > 1e15:
        nats = -logs[0]
    elif abs(order - 1) < 0.01:  # where the plain formula cancels
        nats = math.log1p(np.exp(logs) @ np.expm1((order - 1) * logs)) / (1 - order)
    else:
        nats = (order * logs[0] + math.log(np.exp(order * (logs - logs[0])).sum())) / (1 - order)
    return abs(round(float(nats) / math.log(2), 14))


def exact_entropy(v: Tensor, J: Part, order: Scalar) -> Scalar:
    """A rational or a symbolic expression. ``order`` is rational or infinite."""
    if (kind := _kind(v)) == "float":
        raise InputError("exact=True needs exact amplitudes")
    if order != math.inf and order > 1 and order.denominator() == 1:
        trace = (marginal(v, J) ** order).trace()
        value = log(trace if kind == "symbolic" else real_value(trace), 2) / (1 - order)
    elif kind == "symbolic":
        raise _needs_values(v, "an entropy whose order is not 2, 3, ...")
    else:
        weights = hermitian.schmidt_weights(flattening(v, J))
        if order == math.inf or all(x is weights[0] for x in weights):
            value = log(1 / weights[0], 2)
        elif order == 1:
            value = sum(x * log(1 / x, 2) for x in weights)
        else:
            value = log(sum(SR(x) ** order for x in weights), 2) / (1 - order)
    value = SR(value)
    return QQ(value) if value.is_numeric() else value


def normalised_modulus(v: Tensor, form: Callable[[np.ndarray], Scalar], degree: int) -> Scalar:
    """The modulus of a form of even degree in the amplitudes of the normalised state: a float, or else symbolic."""
    if (kind := _kind(v)) == "float":
        return float(abs(form(normalised(v))))
    if kind == "exact":
        value = approximation(v.field(form(object_array(v.amplitudes).reshape(v.dims))), ComplexField(128))
        return float(abs(value) / approximation(squared_norm(v), ComplexField(128)).real() ** (degree // 2))
    amplitudes = object_array(_symbolic.with_conjugates(v, _whole(v))[0].list()).reshape(v.dims)
    return abs(_symbolic.tidied(form(amplitudes))) / squared_norm(v) ** (degree // 2)


def partial_transpose(rho: np.ndarray, dims: list[int], axes: list[int]) -> np.ndarray:
    array = rho.reshape(dims * 2)
    for k in axes:
        array = array.swapaxes(k, k + len(dims))
    return array.reshape(rho.shape)


def _transposed(rho: Matrix, dims: list[int], axes: list[int]) -> Matrix:
    return rho.parent()(partial_transpose(object_array(rho.list()).reshape(rho.dimensions()), dims, axes).ravel().tolist())


def concurrence(v: Tensor, pair: Part) -> Scalar:
    if (kind := _kind(v)) == "float":
        root = np.asarray(np.linalg.qr(flattened(normalised(v), pair).T, mode="r"))
        first, *others = np.linalg.svd(root @ _FLIP @ root.T, compute_uv=False).tolist()
        return min(1.0, max(0.0, first - sum(others)))
    flip = matrix(QQ, _FLIP.tolist())
    if kind == "symbolic":
        if v.array.size > 8:
            raise _needs_values(v, "the concurrence within more than three qubits")
        tau, conjugate = (m.T * flip * m for m in _symbolic.with_conjugates(v, pair))
        if tau.nrows() == 1:
            return abs(_symbolic.tidied(tau[0, 0])) / squared_norm(v)
        square = _symbolic.tidied((tau * conjugate).trace()) - 2 * abs(_symbolic.tidied(tau.det()))
        return square.sqrt() / squared_norm(v)
    rho = marginal(v, pair)
    if compared(real_value(_transposed(rho, [2, 2], [0]).det()), QQ(0)) >= 0:  # separable, which saves a costly tie
        return QQ(0)
    first, *others = map(square_root, eigenvalues(rho * flip * rho.T * flip))
    return simplified(first - sum(others))


def negativity(v: Tensor, J: Part, K: Part) -> Scalar:
    both, kind = tuple(sorted(J + K)), _kind(v)
    if kind == "symbolic":
        if both != _whole(v) or min(math.prod(v.dims[j - 1] for j in side) for side in (J, K)) != 2:
            raise _needs_values(v, "the negativity, except between a qubit and all the rest,")
        rows, conjugate = _symbolic.with_conjugates(v, min(J, K, key=lambda side: math.prod(v.dims[j - 1] for j in side)))
        return _symbolic.tidied((rows * conjugate.T).det()).sqrt() / squared_norm(v)
    if both == _whole(v) and kind == "float":
        return max(0.0, (float(singular_values(normalised(v), J).sum()) ** 2 - 1) / 2)
    if both == _whole(v):
        return simplified((sum(map(square_root, hermitian.schmidt_weights(flattening(v, J)))) ** 2 - 1) / 2)
    rho, dims, axes = marginal(v, both), [v.dims[j - 1] for j in both], [both.index(j) for j in J]
    if kind == "float":
        values = np.linalg.eigvalsh(partial_transpose(rho.change_ring(CDF).numpy(), dims, axes))
        return abs(float(values[values < 0].sum()))
    return simplified(-sum((x for x in eigenvalues(_transposed(rho, dims, axes)) if sign(x) < 0), QQ(0)))
