"""How much a state is entangled across its cuts. Unlike ranks, these numbers depend on the inner product."""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import cache, partial

import mpmath
import numpy as np
from sage.all import QQ, ComplexField

from sage_entangle.aliases import Field, Tolerance
from sage_entangle.arithmetic.conjugation import conjugation_maps
from sage_entangle.arithmetic.values import approximation, is_complex_subfield, is_floating
from sage_entangle.errors import InputError, ToleranceWarning, warn_caller
from sage_entangle.native.plans import Part, flatten_part
from sage_entangle.nullities.numerical import tolerance_limits
from sage_entangle.nullities.spectra import svd_values
from sage_entangle.tensors.algebra import FlatteningSource, apply_to_party, without_zero_lines
from sage_entangle.tensors.fields import field_name
from sage_entangle.tensors.floats import unit_array
from sage_entangle.tensors.tensor import Tensor, object_array, unpack_amplitudes

_RELIABLE = 1e-7  # a smaller singular value has lost half of the digits of a double
_MOST_REFINED = 2**12  # entries of a matrix that is decomposed in more than double precision


def has_norm(v: Tensor) -> bool:
    """Return whether the amplitudes are floats or definite complex numbers."""
    return is_floating(v.field) or is_complex_subfield(v.field)


def unit_state_array(v: Tensor) -> np.ndarray:
    """Return the state as an array of floats of norm 1, with one axis for each party."""
    if not has_norm(v):
        raise InputError(f"this needs a norm, and amplitudes in {field_name(v.field)} are not definite complex numbers")
    if not len(support := v.support()):
        raise InputError("the zero state cannot be normalised")
    values = unit_array(v.array if v.is_packed else v.array[support])
    if not v.is_packed:
        values, nonzero = np.zeros(v.array.size, values.dtype), values
        values[support] = nonzero
    return values.reshape(v.dims)


def cut_singular_values(unit: np.ndarray, J: Part) -> np.ndarray:
    return svd_values(without_zero_lines(flatten_part(unit, J)))


def entropy_of(values: np.ndarray) -> float:
    """Return the entropy in bits, from singular values.

    Rounding takes off the last digits, which would make 1 into 0.9999999999999999.
    """
    weights = values[values > 1e-150] ** 2
    weights /= weights.sum()
    return abs(round(float(weights @ np.log2(weights)), 14))


def _precise_singular_values(field: Field, entries: np.ndarray, rank: int) -> list[mpmath.mpf]:
    bits = 256
    while True:
        with mpmath.workprec(bits):
            numbers = [approximation(x, ComplexField(bits)) for x in unpack_amplitudes(field, entries)]
            rows = object_array([mpmath.mpc(str(x.real()), str(x.imag())) for x in numbers]).reshape(entries.shape)
            values = sorted(mpmath.svd_c(mpmath.matrix(rows.tolist()), compute_uv=False), reverse=True)[:rank]
            if values[-1] > values[0] * mpmath.mpf(2) ** (80 - bits):
                return [(x / mpmath.norm(values)) for x in values]
        bits *= 2


def schmidt_coefficients(v: Tensor, J: Part, rank: Callable[[], int]) -> tuple[float | mpmath.mpf, ...]:
    """Return the nonzero Schmidt coefficients, the largest first.

    If an exact state has small ones, they come as numbers of mpmath, which do not underflow.
    """
    values, count = cut_singular_values(unit_state_array(v), J), rank()
    values = np.pad(values, (0, max(0, count - len(values))))[:count]
    if not is_floating(v.field) and values[-1] < _RELIABLE:
        if (entries := without_zero_lines(flatten_part(v.shaped(), J))).size <= _MOST_REFINED:
            return tuple(_precise_singular_values(v.field, entries, count))
        message = "the number of coefficients is exact, but their values are right only to about 1e-15"
        warn_caller(message, ToleranceWarning)
    return tuple(values.tolist())


def _mixedness_test(v: Tensor) -> Callable[[Part], bool]:
    """Return an exact test of whether a marginal that has no zero row is maximally mixed."""
    cuts = FlatteningSource(v)
    field, tables = cuts.field, [cuts.values] * 2
    if field is not QQ and cuts.values is not None:
        field, *maps = conjugation_maps(field)
        tables = [object_array([f(x) for x in cuts.values]) for f in maps]

    def test(J: Part) -> bool:
        keys = without_zero_lines(flatten_part(cuts.keys, J))
        rows, conjugate = (keys if table is None else table[keys] for table in tables)
        gram = apply_to_party(Tensor(field, keys.shape[::-1], conjugate.T), 1, Tensor(field, keys.shape, rows)).shaped()
        return np.count_nonzero(gram) == len(gram) and all(x == gram[0, 0] != 0 for x in gram.diagonal())

    return test


def uniform_sizes(v: Tensor, tol: Tolerance) -> Iterator[int]:
    """Yield 1, 2, ... for as long as all marginals of that many parties are maximally mixed."""
    unit, parties = unit_state_array(v), range(1, len(v.dims) + 1)
    # An error e in the state moves a marginal by 2e. For an exact state, floating point only finds the clear failures.
    error, ceiling = (2 * x for x in tolerance_limits(v, tol)) if is_floating(v.field) else (1e-9, 1e-9)
    test = cache(partial(_mixedness_test, v))
    for size in parties[:-1]:
        worst = 0.0
        for J in itertools.combinations(parties, size):
            if (d := math.prod(v.dims[j - 1] for j in J)) ** 2 > unit.size:
                return
            rows = flatten_part(unit, J)
            worst = max(worst, float(abs(np.linalg.eigvalsh(rows @ rows.conj().T) - 1 / d).max()))
            if worst > ceiling:
                return
        if worst > error:
            message = (
                f"the marginals of {size} parties are within {worst:.1e} of maximally mixed; if that is noise, pass tol="
            )
            warn_caller(message, ToleranceWarning)
            return
        if not is_floating(v.field) and not all(map(test(), itertools.combinations(parties, size))):
            return
        yield size
