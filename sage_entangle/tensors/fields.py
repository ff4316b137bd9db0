"""The fields that states live over, and how they fit into one another."""

from collections.abc import Iterable
from functools import lru_cache

from sage.all import CDF, GF, QQ, RDF, ZZ, ComplexField, PolynomialRing, RealField, Rings
from sage.rings import abc
from sage.rings.finite_rings.finite_field_base import FiniteField
from sage.rings.fraction_field import FractionField_generic
from sage.rings.polynomial.multi_polynomial_ring_base import MPolynomialRing_base
from sage.rings.polynomial.polynomial_ring import PolynomialRing_commutative
from sage.structure.element import coercion_model

from sage_entangle.aliases import Field, Ring, Scalar
from sage_entangle.arithmetic.number_fields import Map, adjoin_field, adjoin_root_of_unity, inclusion
from sage_entangle.arithmetic.values import (
    complex_value,
    holds_any_algebraic,
    is_complex_subfield,
    is_floating,
    is_number_field,
)
from sage_entangle.errors import InputError, LimitError
from sage_entangle.limits import MAX_PARAMETERS, excerpt
from sage_entangle.tensors.functions import FunctionField, Symbols, common_symbols, is_reserved


def is_complex(ring: Ring) -> bool:
    return isinstance(ring, abc.ComplexField | abc.ComplexDoubleField)


def is_finite_field(ring: Ring) -> bool:
    return isinstance(ring, FiniteField)


def is_polynomial_ring(ring: Ring) -> bool:
    return isinstance(ring, MPolynomialRing_base | PolynomialRing_commutative)


def floating_field(bits: int, imaginary: bool) -> Field:
    if bits == 53:
        return CDF if imaginary else RDF
    return ComplexField(bits) if imaginary else RealField(bits)


def field_parameters(field: Field) -> tuple[str, ...]:
    if isinstance(field, FunctionField):
        return field.symbols.parameters()
    return tuple(field.ring().variable_names()) if isinstance(field, FractionField_generic) else ()


def symbols_of(field: Field) -> Symbols:
    return field.symbols if isinstance(field, FunctionField) else Symbols(tuple(sorted(field_parameters(field))))


def constant_field(field: Field) -> Field:
    """Return the field of the coefficients of a field with parameters, and any other field as it is."""
    return field.ring().base_ring() if isinstance(field, FractionField_generic | FunctionField) else field


def generator_names(field: Field) -> dict[str, Scalar]:
    """Return the generators of a finite field or a number field, by name."""
    return {} if field is QQ or (is_finite_field(field) and field.degree() == 1) else field.gens_dict_recursive()


def with_parameters(field: Field, names: Iterable[str]) -> Field:
    """Return the field of rational functions in these names, or raise if one of them cannot name a parameter."""
    names = tuple(names)
    if len(names) > MAX_PARAMETERS:
        raise LimitError(f"{len(names)} parameters are past the limit of {MAX_PARAMETERS}")
    for name in names:
        if name in generator_names(field):
            raise InputError(f"'{name}' names both a parameter and the generator of {field}; rename one")
        if is_reserved(name) or not (name.isascii() and name.isidentifier() and name[0] != "_"):
            raise InputError(f"a parameter cannot be called '{excerpt(name)}'; rename it")
    return PolynomialRing(field, names).fraction_field() if names else field


def with_symbols(field: Field, symbols: Symbols) -> Field:
    """Return the field of the functions of these symbols, with coefficients in ``field``."""
    plain = with_parameters(field, symbols.parameters())
    if not (symbols.angles or symbols.roots):
        return plain
    if not is_complex_subfield(field):
        raise InputError(f"cos, sin, exp and roots of parameters need complex numbers, not those of {field_name(field)}")
    return FunctionField(field, symbols)


def _with_i_if_needed(field: Field, joined: Symbols, *parts: Symbols) -> Field:
    """Return the field of constants, with i adjoined if a phase of some part has become cos + i sin."""
    circles = {angle.key() for angle in joined.angles if angle.kind == "circle"}
    needed = any(angle.kind == "phase" and angle.key() in circles for part in parts for angle in part.angles)
    return adjoin_root_of_unity(field, 4).field if needed else field


def checked_field(ring: Ring) -> Field:
    """Return ``ring`` if states can live over it, or its field of fractions; otherwise raise."""
    if ring not in Rings():
        raise TypeError(f"base_ring must be a Sage ring such as QQ or GF(5), not {excerpt(repr(ring))}")
    return _cached_checked_field(ring)


@lru_cache(maxsize=256)
def _cached_checked_field(ring: Ring) -> Field:
    if ring is QQ or is_floating(ring) or is_finite_field(ring) or is_number_field(ring) or isinstance(ring, FunctionField):
        return ring
    if ring is ZZ or isinstance(ring, abc.Order):
        return ring.fraction_field()
    if isinstance(ring, abc.IntegerModRing):
        if not ring.order().is_prime():
            raise InputError(f"{ring} is not a field, so ranks over it are not defined; use GF(p) or GF(p^k)")
        return GF(ring.order())
    if holds_any_algebraic(ring):
        raise InputError(f"states do not live over the {ring}; State(...) moves such amplitudes into one number field")
    polynomials = ring.ring() if isinstance(ring, FractionField_generic) else ring
    if is_polynomial_ring(polynomials):
        base = _cached_checked_field(polynomials.base_ring())
        if is_floating(base):
            raise InputError("parameters cannot be mixed with floating-point numbers; write the numbers as fractions")
        rebuilt = with_parameters(constant_field(base), field_parameters(base) + polynomials.variable_names())
        return polynomials.fraction_field() if polynomials.base_ring() is constant_field(base) else rebuilt
    raise InputError(
        f"states cannot live over {ring}; use QQ, a finite field, a number field, a PolynomialRing over "
        "those or its fraction field, or floating-point numbers"
    )


def _coefficient_field(ring: Ring) -> Ring:
    """Return the ring of the innermost coefficients of polynomials or functions; for an order, its number field."""
    while is_polynomial_ring(ring) or isinstance(ring, FractionField_generic | FunctionField):
        ring = ring.base_ring()
    return ring.fraction_field() if isinstance(ring, abc.Order) else ring


def coercion(source: Ring, field: Field) -> Map | None:
    """Return the map from a ring into a field, or None.

    It is Sage's coercion, but for what that gets wrong: maps between number fields, and from those to fields of fractions.
    """
    inner, outer = _coefficient_field(source), constant_field(field)
    if is_number_field(inner) and is_number_field(outer) and inner is not outer:
        include = inclusion(inner, outer) if source is inner or isinstance(source, abc.Order) else None
        return None if include is None else lambda x: field(include(inner(x)))
    return field if (outer if is_number_field(source) else field).has_coerce_map_from(source) else None


@lru_cache(maxsize=256)
def embeds(small: Field, large: Field) -> bool:
    """Return whether there is a canonical map between the two fields."""
    if coercion(small, large) is not None:
        return True
    if is_floating(large):
        return is_complex_subfield(small) and (is_complex(large) or complex_value(small.gen()).imag() == 0)
    if not set(field_parameters(small)) <= set(field_parameters(large)):
        return False
    inner, outer = constant_field(small), constant_field(large)
    if isinstance(small, FunctionField) or isinstance(large, FunctionField):
        joined = common_symbols(symbols_of(large), symbols_of(small))
        if joined != symbols_of(large) or not embeds(_with_i_if_needed(inner, joined, symbols_of(small)), outer):
            return False
    return coercion(inner, outer) is not None


def common_field(first: Field, second: Field) -> Field | None:
    """Return a field in which two fields both embed, or None."""
    for small, large in ((second, first), (first, second)):
        if embeds(small, large):
            return large
    if is_floating(first) or is_floating(second):
        larger = floating_field(min(f.precision() for f in (first, second) if is_floating(f)), True)
        return larger if embeds(first, larger) and embeds(second, larger) else None
    left, right = constant_field(first), constant_field(second)
    if embeds(left, right) or embeds(right, left):
        joined = left if embeds(right, left) else right
    elif is_complex_subfield(left) and is_complex_subfield(right):
        joined = adjoin_field(left, right).field
    elif not (left.characteristic() and right.characteristic()):
        return None
    else:
        try:
            joined = coercion_model.common_parent(left, right)
        except TypeError:
            return None
    names, parts = sorted({*field_parameters(first), *field_parameters(second)}), (symbols_of(first), symbols_of(second))
    symbols = common_symbols(*parts) if any(part.angles or part.roots for part in parts) else Symbols(tuple(names))
    joined = _with_i_if_needed(joined, symbols, *parts)
    if joined is not QQ and is_complex_subfield(joined):
        joined = adjoin_field(QQ, joined, names).field
    return with_symbols(joined, symbols)


def field_name(field: Field) -> str:
    """Return a short name for a field, such as ``GF(9)`` or ``QQ(a, b)``."""
    if names := field_parameters(field):
        return f"{field_name(constant_field(field))}({', '.join(names)})"
    if is_finite_field(field):
        return f"GF({field.order()})"
    if is_number_field(field):
        return f"a number field of degree {field.absolute_degree()}"
    return "QQ" if field is QQ else f"{field.precision()}-bit floating-point numbers"
