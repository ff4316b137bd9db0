"""Amplitudes and values of parameters, brought into one field."""

import sys
from collections.abc import Callable, Sequence

import numpy as np
from sage.all import CC, CDF, QQ, RDF, RR, ZZ, ComplexField, Integer, Rational
from sage.structure.element import Element

from sage_entangle.aliases import Field, Number, Ring, Scalar
from sage_entangle.arithmetic.values import holds_any_algebraic, is_complex_subfield, is_floating, is_number_field
from sage_entangle.errors import InputError
from sage_entangle.limits import excerpt
from sage_entangle.reading._evaluation import (
    ExactArithmetic,
    FieldGrewError,
    FloatArithmetic,
    TreeArithmetic,
    check_parameter_name,
    exact_tree_value,
)
from sage_entangle.reading._grammar import parse_text
from sage_entangle.reading._symbolic import node_of, symbols_in
from sage_entangle.reading.tree import (
    SyntaxNode,
    call_node,
    is_scalar_tree,
    name_node,
    names_in_tree,
    product_node,
    rational_node,
    sum_node,
    walk_tree,
)
from sage_entangle.tensors.fields import (
    checked_field,
    coercion,
    common_field,
    constant_field,
    field_parameters,
    floating_field,
    generator_names,
    is_complex,
    is_finite_field,
    with_parameters,
    with_symbols,
)
from sage_entangle.tensors.floats import check_finite
from sage_entangle.tensors.functions import CONSTANTS, Symbols
from sage_entangle.tensors.tensor import Tensor, Values, machine_type

# ------------------------------------------------------------
# Brings a collection of amplitudes into one field.

_RATIONAL_TYPES = {int, bool, Integer, Rational}


def requested_field(base_ring: Field) -> Field | None:
    """Return the field that a ``base_ring`` argument asks for, or None to let the amplitudes decide."""
    return None if base_ring is None or holds_any_algebraic(base_ring) else checked_field(base_ring)


def in_one_field(values: Sequence[Number], field: Field | None = None) -> tuple[Field, list[Scalar]]:
    """Return a field that holds all the values (``field`` if given), and the values in it."""
    if field in (None, QQ) and set(map(type, values)) <= _RATIONAL_TYPES:
        return QQ, list(map(Rational, values))
    if all(isinstance(x, Element | int) for x in values):
        rings = {x.parent() if isinstance(x, Element) else ZZ for x in values}
        direct = field
        if direct is None and len(own := rings - {ZZ, QQ}) == 1 and not holds_any_algebraic(*own):
            node_of(next(x for x in values if isinstance(x, Element) and x.parent() in own))  # names what is no number
            direct = checked_field(*own)
        blurred = is_floating(direct) and any(map(is_number_field, rings))  # Sage would round sqrt(-2) off the axis
        maps = {ring: coercion(ring, direct) for ring in rings if direct is not None and not blurred}
        if direct is not None and not blurred and all(f is not None for f in maps.values()):
            converted = [maps[x.parent() if isinstance(x, Element) else ZZ](x) for x in values]  # type: ignore[misc]
            return direct, _checked_finite(converted) if is_floating(direct) else converted
        field = direct
    nodes = [node_of(x) for x in values]
    return evaluate_trees(nodes, lambda arithmetic: [arithmetic.value(node) for node in nodes], field)


def in_field(v: Tensor, field: Field | None) -> Tensor:
    """Return the tensor over ``field``, or unchanged if that is None."""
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


def evaluate_trees(
    nodes: Sequence[SyntaxNode],
    compute: Callable[[TreeArithmetic], list[Scalar]],
    field: Field | None = None,
    constants: Field | None = None,
    declared: Sequence[str] = (),
) -> tuple[Field, list[Scalar]]:
    """Run ``compute`` in the arithmetic that the trees need; return the field and its results.

    ``field`` fixes the whole field. ``constants`` fixes it but for the parameters.
    """
    every = list(walk_tree(*nodes))
    rings = {node.value.parent() for node in every if node.kind == "element"}
    origins = {node.value for node in every if node.kind == "origin"}
    if len(set(map(str, origins))) < len(origins):
        raise InputError("two different symbols of SymPy have the same name; rename one")
    floats = [ring for ring in rings if is_floating(ring)]
    decimals = any(node.kind == "decimal" for node in every)
    if is_floating(field) or (field is None and constants is None and (floats or decimals)):
        bits = min([ring.precision() for ring in floats] + ([53] if decimals or not floats else []))
        precision = max(53, bits if field is None else field.precision())
        return _round_to_field(_checked_finite(compute(FloatArithmetic(ComplexField(precision)))), field, bits)

    grows = False
    if field is None:
        if constants is None:
            constants = _fixed_constants(rings)
        grows = constants is None
        taken = set() if grows else set(generator_names(constants))
        for node in every:
            if node.kind == "name" and node.value not in (*taken, *declared):
                check_parameter_name(node.value)
        names = names_in_tree(*nodes) - set(CONSTANTS) - taken
        field = with_symbols(QQ if grows else constants, _checked_symbols(nodes, names | set(declared)))
    arithmetic = ExactArithmetic(field, grows)
    while True:
        try:
            values = compute(arithmetic)
        except FieldGrewError:
            continue
        return arithmetic.ring, values


def _checked_symbols(nodes: Sequence[SyntaxNode], names: set[str]) -> Symbols:
    with_parameters(QQ, sorted(names))  # refuses what cannot be a name
    return symbols_in(nodes, names, exact_tree_value) if names else Symbols(())


def _fixed_constants(rings: set[Ring]) -> Field | None:
    """Return the field forced by elements that are not complex numbers, or None."""
    forced = [r for r in rings if is_finite_field(r) or (is_number_field(r) and not is_complex_subfield(r))]
    joined = forced[0] if forced else None
    for ring in forced:
        if (larger := common_field(joined, ring)) is None:
            raise InputError(f"the amplitudes lie in no common field: {joined} and {ring}")
        joined = larger
    return joined


def _checked_finite(values: list[Number]) -> list[Scalar]:
    for x in values:
        check_finite(x)
    return values


def _round_to_field(values: list[Number], field: Field, bits: int) -> tuple[Field, list[Scalar]]:
    imaginary = any(x.imag() for x in values)
    if field is None:
        field = floating_field(bits, imaginary)
        largest = max(map(abs, values), default=0)
        if bits == 53 and largest and not sys.float_info.min * 2**53 < largest < sys.float_info.max:
            field = CC if imaginary else RR  # the same precision, with a wider range
    elif imaginary and not is_complex(field):
        raise InputError(f"complex amplitudes do not fit in {field}")
    rounded = _checked_finite([field(x if is_complex(field) else x.real()) for x in values])
    if any(values) and not any(rounded):
        raise InputError(f"the amplitudes are too small for {field}; rescale them")
    return field, rounded


# ------------------------------------------------------------
# Amplitudes from the cells of a table.


def parse_amplitude(cell: str) -> SyntaxNode:
    node = parse_text(cell)
    if not is_scalar_tree(node):
        raise InputError(f"'{excerpt(cell)}' is not an amplitude")
    return node


def cartesian_node(real: SyntaxNode, imaginary: SyntaxNode) -> SyntaxNode:
    return real if imaginary == rational_node(0) else sum_node(real, product_node(name_node("I"), imaginary))


def polar_node(size: SyntaxNode, phase: SyntaxNode, unit: str) -> SyntaxNode:
    """Return the tree of size * exp(i phase), where ``unit`` is ``radian``, ``degree`` or ``pi``.

    It is exact only for a phase that is plainly so.
    """
    if phase == rational_node(0):
        return size
    scale = {"radian": [], "pi": [name_node("pi")], "degree": [name_node("pi"), rational_node((1, 180))]}[unit]
    numbers = [node.value for node in walk_tree(phase) if node.kind == "rational"]
    if not names_in_tree(phase) and (unit == "radian" or (unit == "degree" and max(numbers, default=0) % 15)):
        scale.append(SyntaxNode("decimal", rational_node(1).value))
    return product_node(size, call_node("exp", product_node(name_node("I"), phase, *scale)))


# ------------------------------------------------------------
# Reads values for the parameters of a tensor, and puts them in.


def substitute_parameters(v: Tensor, values: dict[str, Number]) -> Tensor:
    names = field_parameters(v.field)
    for name in values:
        if name not in names:
            raise InputError(f"'{excerpt(name)}' is not a parameter of this state, which has {list(names)}")
    given = {name: node_of(x) for name, x in values.items()}

    def replaced(node: SyntaxNode) -> SyntaxNode:
        if node.kind == "symbol":
            return given.get(node.value, node)
        return SyntaxNode(node.kind, node.value, tuple(map(replaced, node.children)))

    nodes = [replaced(node_of(x)) for x in v.amplitudes]
    fixed = None if is_complex_subfield(constant_field(v.field)) or not names else constant_field(v.field)
    field, amplitudes = evaluate_trees(nodes, lambda arithmetic: [arithmetic.value(x) for x in nodes], constants=fixed)
    return Tensor(field, v.dims, amplitudes, v.naming)
