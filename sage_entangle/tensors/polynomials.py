"""The amplitudes of a tensor with parameters as polynomials, and the arithmetic that Singular lacks for large primes."""

from functools import lru_cache

from sage.all import ZZ, PolynomialRing, lcm, prod

from sage_entangle.aliases import Field, Polynomial, Ring
from sage_entangle.arithmetic.number_fields import GENERATOR
from sage_entangle.arithmetic.values import is_number_field
from sage_entangle.tensors.fields import constant_field
from sage_entangle.tensors.functions import FunctionField
from sage_entangle.tensors.tensor import Tensor

MOST_SINGULAR_PRIME = 2**29  # above it Singular adds and multiplies, but neither divides nor factors


def exact_quotient(f: Polynomial, g: Polynomial) -> Polynomial:
    """Return f / g for a multiple f of g, also modulo a prime that is too large for Singular."""
    ring = f.parent()
    if ring.characteristic() < MOST_SINGULAR_PRIME:
        return f // g
    total, inverse, leading = ring.zero(), ~g.lc(), g.lm().exponents()[0]
    while f:
        term = ring({f.lm().exponents()[0].esub(leading): f.lc() * inverse})
        total, f = total + term, f - term * g
    return total


@lru_cache(maxsize=64)
def _cached_absolute_field(field: Field) -> Field:
    return field.absolute_field(GENERATOR)


def _over_an_absolute_field(v: Tensor) -> Tensor:
    """Return a tensor with parameters with its constants in an absolute number field, since Singular has no relative
    ones.
    """
    absolute, ring = _cached_absolute_field(constant_field(v.field)), v.field.ring()
    target = PolynomialRing(absolute, ring.ngens(), ring.variable_names())

    def moved(f: Polynomial) -> Polynomial:
        terms = f.monomial_coefficients().items()
        return target({(k,) if k in ZZ else k: absolute.structure()[1](c) for k, c in terms})

    return Tensor(target.fraction_field(), v.dims, [moved(x.numerator()) / moved(x.denominator()) for x in v.amplitudes])


def polynomial_amplitudes(v: Tensor) -> tuple[Ring, list[Polynomial]]:
    """Return a ring with one variable for each generator of the field, and the amplitudes in it with denominators
    cleared.
    """
    if is_number_field(constant_field(v.field)) and not constant_field(v.field).is_absolute():
        v = _over_an_absolute_field(v)
    ring = v.field.ring()
    if not isinstance(v.field, FunctionField):
        ring = PolynomialRing(constant_field(v.field), ring.ngens(), ring.variable_names())
    denominators = {ring(x.denominator()) for x in v.amplitudes}
    scale = ring((lcm if ring.characteristic() < MOST_SINGULAR_PRIME else prod)(sorted(denominators, key=str)))
    cofactors = {f: exact_quotient(scale, f) for f in denominators}
    return ring, [ring(x.numerator()) * cofactors[ring(x.denominator())] for x in v.amplitudes]
