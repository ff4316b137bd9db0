"""Brings a collection of amplitudes into one field."""

import sys
from collections.abc import Callable, Sequence

import numpy as np
from sage.all import CC, CDF, QQ, RDF, RR, ZZ, ComplexField, Integer, Rational
from sage.structure.element import Element

from sage_entangle.aliases import Field, Number, Ring, Scalar
from sage_entangle.arithmetic.values import holds_any_algebraic, is_complex_subfield, is_floating, is_number_field
from sage_entangle.errors import InputError
from sage_entangle.readers import _tree as tree
from sage_entangle.readers._arithmetic import Arithmetic, Exact, FieldGrewError, Floating, check_name, value_in
from sage_entangle.readers._functions import symbols_in
from sage_entangle.readers._symbolic import node_of
from sage_entangle.readers._tree import Node
from sage_entangle.tensors import fields
from sage_entangle.tensors.floats import check_finite
from sage_entangle.tensors.names import CONSTANTS
from sage_entangle.tensors.packing import Values, machine_type
from sage_entangle.tensors.symbols import Symbols
from sage_entangle.tensors.tensor import Tensor

_RATIONAL_TYPES = {int, bool, Integer, Rational}


def requested_field(base_ring: Field) -> Field | None:
    """The field that a ``base_ring`` argument asks for, or None to let the amplitudes decide."""
    return None if base_ring is None or holds_any_algebraic(base_ring) else fields.checked_field(base_ring)


def in_one_field(values: Sequence[Number], field: Field | None = None) -> tuple[Field, list[Scalar]]:
    """A field that holds all the values (``field`` if given), and the values in it."""
    if field in (None, QQ) and set(map(type, values)) <= _RATIONAL_TYPES:
        return QQ, list(map(Rational, values))
    if all(isinstance(x, Element | int) for x in values):
        rings = {x.parent() if isinstance(x, Element) else ZZ for x in values}
        direct = field
        if direct is None and len(own := rings - {ZZ, QQ}) == 1 and not holds_any_algebraic(*own):
            node_of(next(x for x in values if isinstance(x, Element) and x.parent() in own))  # names what is no number
            direct = fields.checked_field(*own)
        blurred = is_floating(direct) and any(map(is_number_field, rings))  # Sage would round sqrt(-2) off the axis
        maps = {ring: fields.coercion(ring, direct) for ring in rings if direct is not None and not blurred}
        if direct is not None and not blurred and all(f is not None for f in maps.values()):
            converted = [maps[x.parent() if isinstance(x, Element) else ZZ](x) for x in values]  # type: ignore[misc]
            return direct, _finite(converted) if is_floating(direct) else converted
        field = direct
    nodes = [node_of(x) for x in values]
    return evaluated(nodes, lambda arithmetic: [arithmetic.value(node) for node in nodes], field)


def in_field(v: Tensor, field: Field | None) -> Tensor:
    """The tensor over ``field``, if one is given."""
    if field is None or field is v.field:
        return v
    values: Values
    if v.is_packed and (field is CDF or field is RDF) and (v.field is QQ or v.field is RDF):
        values = v.array
    elif v.is_packed and v.field is QQ and machine_type(field) is np.int64:
        values = v.array % int(field.order())
    else:
        values = in_one_field(v.amplitudes, field)[1]
    return Tensor(field, v.dims, values, v.naming, v.rounding)


def evaluated(
    nodes: Sequence[Node],
    compute: Callable[[Arithmetic], list[Scalar]],
    field: Field | None = None,
    constants: Field | None = None,
    declared: Sequence[str] = (),
) -> tuple[Field, list[Scalar]]:
    """Run ``compute`` in the arithmetic that the trees need; return the field and its results.

    ``field`` fixes the whole field. ``constants`` fixes it but for the parameters.
    """
    every = list(tree.walk(*nodes))
    rings = {node.value.parent() for node in every if node.kind == "element"}
    origins = {node.value for node in every if node.kind == "origin"}
    if len(set(map(str, origins))) < len(origins):
        raise InputError("two different symbols of SymPy have the same name; rename one")
    floats = [ring for ring in rings if is_floating(ring)]
    decimals = any(node.kind == "decimal" for node in every)
    if is_floating(field) or (field is None and constants is None and (floats or decimals)):
        bits = min([ring.precision() for ring in floats] + [53] * (decimals or not floats))
        precision = max(53, bits if field is None else field.precision())
        return _rounded(_finite(compute(Floating(ComplexField(precision)))), field, bits)

    grows = False
    if field is None:
        if constants is None:
            constants = _fixed_constants(rings)
        grows = constants is None
        taken = set() if grows else set(fields.generator_names(constants))
        for node in every:
            if node.kind == "name" and node.value not in (*taken, *declared):
                check_name(node.value)
        names = tree.names(*nodes) - set(CONSTANTS) - taken
        field = fields.with_symbols(QQ if grows else constants, _symbols(nodes, names | set(declared)))
    arithmetic = Exact(field, grows)
    while True:
        try:
            values = compute(arithmetic)
        except FieldGrewError:
            continue
        return arithmetic.ring, values


def _symbols(nodes: Sequence[Node], names: set[str]) -> Symbols:
    fields.with_parameters(QQ, sorted(names))  # refuses what cannot be a name
    return symbols_in(nodes, names, value_in) if names else Symbols(())


def _fixed_constants(rings: set[Ring]) -> Field | None:
    """The field forced by elements that are not complex numbers, or None."""
    forced = [r for r in rings if fields.is_finite_field(r) or (is_number_field(r) and not is_complex_subfield(r))]
    joined = forced[0] if forced else None
    for ring in forced:
        if (larger := fields.common_field(joined, ring)) is None:
            raise InputError(f"the amplitudes lie in no common field: {joined} and {ring}")
        joined = larger
    return joined


def _finite(values: list[Number]) -> list[Scalar]:
    for x in values:
        check_finite(x)
    return values


def _rounded(values: list[Number], field: Field, bits: int) -> tuple[Field, list[Scalar]]:
    imaginary = any(x.imag() for x in values)
    if field is None:
        field = fields.floating_field(bits, imaginary)
        largest = max(map(abs, values), default=0)
        if bits == 53 and largest and not sys.float_info.min * 2**53 < largest < sys.float_info.max:
            field = CC if imaginary else RR  # the same precision, with a wider range
    elif imaginary and not fields.is_complex(field):
        raise InputError(f"complex amplitudes do not fit in {field}")
    rounded = _finite([field(x if fields.is_complex(field) else x.real()) for x in values])
    if any(values) and not any(rounded):
        raise InputError(f"the amplitudes are too small for {field}; rescale them")
    return field, rounded
