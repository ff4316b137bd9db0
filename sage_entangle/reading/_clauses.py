"""The clauses after a printed state, which name its format and field.

::

    in 2x3x4      over GF(9)      where a^3 - 2 = 0, a ~ 1.26 and b^2 - a = 0      for generic x, y
    where w = exp(2*pi*i/3), b = w^2
"""

import itertools
import re
from typing import Any, NamedTuple

from sage.all import GF, QQ, ZZ, ComplexField, NumberField, PolynomialRing  # safe: it has no embedding

from sage_entangle.aliases import Field, Polynomial
from sage_entangle.arithmetic.factoring import is_irreducible
from sage_entangle.arithmetic.minimal_polynomials import POLYNOMIALS
from sage_entangle.arithmetic.number_fields import check_degree, embedded_field
from sage_entangle.arithmetic.roots import complex_roots
from sage_entangle.errors import InputError, LimitError
from sage_entangle.limits import MAX_FIELD_DEGREE, MAX_NESTING, checked_dims, excerpt
from sage_entangle.native.children import check_main_thread
from sage_entangle.native.plans import Dims
from sage_entangle.reading._evaluation import ExactArithmetic, FloatArithmetic
from sage_entangle.reading._grammar import parse_text
from sage_entangle.reading.dialects.lists import split_outside_brackets
from sage_entangle.reading.tree import SyntaxNode, is_scalar_tree, names_in_tree, rewrite_tree, walk_tree
from sage_entangle.tensors.fields import generator_names

_KEYWORD = re.compile(r"(?<=\s)(in|over|where|for generic)\s")
_NAME = r"\\?[^\W\d]\w*(?:\{\w+\})?"
_DEFINITION = re.compile(rf"({_NAME})\s*:?=([^=]*)")
_MAX_NODES = 10**5  # of a definition, once the others are put in
_MAX_CHARACTERISTIC_BITS = 521  # Sage proves the primality of the characteristic


class Clauses(NamedTuple):
    body: str
    dims: Dims | None
    constants: Field | None
    declared: tuple[str, ...]
    definitions: dict[str, SyntaxNode]


def with_definitions_last(text: str) -> str:
    """Turn rows such as ``a = 2``, above or below a state that uses ``a``, into a ``where`` clause."""
    if (
        "=" not in text
        or re.search(r"\b(?:where|with)\b", text)
        or len(rows := split_outside_brackets(text, r"[\n\r\v]|;(?![^|]*>)")) < 2
    ):
        return text
    values = {row: match[1] for row in rows if (match := _DEFINITION.fullmatch(row)) and not re.search(r"[|\[⊗]|=$", row)}
    rest = "\n".join(row for row in rows if row not in values)
    if not any(re.search(rf"(?<![A-Za-z\\]){re.escape(name)}(?!\w)", rest) for name in list(values.values())[:MAX_NESTING]):
        return text
    return f"{rest} where {', '.join(row.rstrip(',.') for row in values)}"


def split_clauses(text: str) -> Clauses:
    if "=" in text and "where" not in text:
        text = re.sub(rf"\s\((?:with )?({_NAME}\s*=[^|]*)\)\.?$", r" with \1", text, count=1)
        text = re.sub(rf"(?<=\s)with\s|(?<=[>)}}0-9])\s*[,;](?=\s*{_NAME}\s*=)", " where ", text, count=1)
    body, *rest = _KEYWORD.split(re.sub(r"(?<=,)(?=where\s)", " ", text))
    found = dict(zip(rest[::2], map(str.strip, rest[1::2]), strict=True))
    if 2 * len(found) < len(rest):
        raise InputError("a clause (in, over, where, for generic) is given twice")
    dims = None
    if "in" in found:
        if not re.fullmatch(r"[0-9]{1,9}( ?[x*] ?[0-9]{1,9})*", found["in"]):
            raise InputError(f"expected dims such as 'in 2x3x4', not 'in {excerpt(found['in'])}'")
        dims = checked_dims(map(int, re.split("[x*]", found["in"])))
    declared = tuple(name.strip() for name in found["for generic"].split(",")) if "for generic" in found else ()
    definitions, equations = _parse_definitions(found["where"]) if "where" in found else ({}, None)
    return Clauses(body.strip(), dims, _clause_field(found.get("over"), equations), declared, definitions)


def _parse_definitions(where: str) -> tuple[dict[str, SyntaxNode], str | None]:
    """Return the values that a ``where`` clause gives to names, and what is left of it: the equations of a field."""
    found: dict[str, SyntaxNode] = {}
    equations = ""
    for item in split_outside_brackets(
        re.sub(r"(?<![0-9])\.$|(\.[0-9]+)\.$", r"\1", where.replace("≈", "~")), r"[,;]|\band\b"
    ):
        if not (match := _DEFINITION.fullmatch(item)):
            equations += ("" if not equations else ", " if "~" in item else " and ") + item
            continue
        named, value = parse_text(match[1]), parse_text(match[2])
        if named.kind != "name" or not is_scalar_tree(value):
            raise InputError(f"'{excerpt(item)}' must give a number, or an expression in parameters, to a name")
        if named.value in found:
            raise InputError(f"'{excerpt(named.value)}' is defined twice")
        found[named.value] = value
    if len(found) > MAX_NESTING:
        raise LimitError(f"{len(found)} definitions are past the limit of {MAX_NESTING}")
    return found, equations or (None if found else "")


def with_definitions(root: SyntaxNode, definitions: dict[str, SyntaxNode]) -> SyntaxNode:
    """Return the tree with each defined name replaced by its value. Definitions may use one another, in any order."""
    values: dict[str, SyntaxNode] = {}

    def replaced(node: SyntaxNode, within: tuple[str, ...]) -> SyntaxNode:
        return rewrite_tree(node, lambda x: value(x.value, within) if x.kind == "name" and x.value in definitions else None)

    def value(name: str, within: tuple[str, ...]) -> SyntaxNode:
        if name in within:
            raise InputError(f"'{excerpt(name)}' is defined by itself; an equation for it ends with '= 0'")
        if len(within) > 3:
            raise LimitError("definitions that use one another more than 4 deep are past the limit")
        if name not in values:
            values[name] = replaced(definitions[name], (*within, name))
            if next(itertools.islice(walk_tree(values[name]), _MAX_NODES, None), None):
                raise LimitError(f"the definition of '{excerpt(name)}' is past the limit of {_MAX_NODES:,} parts")
        return values[name]

    root = replaced(root, ())
    if unused := [name for name in definitions if name not in values]:
        raise InputError(f"'{excerpt(unused[0])}' is defined, but the state does not use it")
    return root


def _clause_field(over: str | None, where: str | None) -> Field | None:
    """Return the field that the clauses ``over`` and ``where`` name, or None without either."""
    if over in (None, "QQ"):
        return (QQ if over else None) if where is None else _parse_number_field(where)
    match = re.fullmatch(r"GF\(([0-9]{1,4000})\)", over or "")
    if not match:
        raise InputError(f"expected 'over QQ' or 'over GF(q)', not 'over {excerpt(over or '')}'")
    if len(match[1]) > 9 or not ZZ(match[1], 10).is_prime():
        check_main_thread()
    p, degree = ZZ(match[1], 10).perfect_power()
    if where is None:
        return checked_finite_field(p, degree)
    name, modulus = _parse_field_equation(where, checked_finite_field(p, 1))
    if modulus.degree() != degree or degree == 1:
        raise InputError(f"a polynomial of degree {modulus.degree()} does not define GF({p**degree})")
    return checked_finite_field(p, degree, name, modulus.monic().list())


def checked_finite_field(p: Any, degree: int, name: str | None = None, modulus: Any = None) -> Field:
    if ZZ(p).nbits() > _MAX_CHARACTERISTIC_BITS or degree > MAX_FIELD_DEGREE:
        raise LimitError(
            f"in text, a finite field is limited to a {_MAX_CHARACTERISTIC_BITS}-bit prime and degree {MAX_FIELD_DEGREE}"
        )
    if not ZZ(p).is_prime():
        raise InputError(f"there is no field with {excerpt(str(p**degree))} elements")
    if name is None or (name == f"z{degree}" and GF(p**degree).modulus() == GF(p)["x"](modulus)):
        return GF(p**degree)
    return GF(p**degree, name, modulus=GF(p)["x"](modulus))


def _parse_field_equation(text: str, base: Any) -> tuple[str, Any]:
    left, equals, right = text.partition("=")
    if not equals or right.strip() != "0":
        raise InputError(
            f"cannot use 'where {excerpt(text)}': give a value, as in 'where w = exp(2*pi*i/3)', or the equation of a "
            "field, as in 'where a^2 - 2 = 0'; a state needs no normalisation, and takes no other condition"
        )
    root = parse_text(left)
    names = names_in_tree(root) - set(generator_names(base))
    if len(names) != 1:
        raise InputError("the equation after 'where' needs exactly one unknown")
    (name,) = names
    value = ExactArithmetic(PolynomialRing(base, name).fraction_field()).value(root)
    if value.denominator().degree() > 0 or value.numerator().degree() < 1:
        raise InputError("the equation after 'where' must be a polynomial that is not constant")
    polynomial = value.numerator() / value.denominator()[0]
    check_degree(polynomial.degree())
    if not is_irreducible(polynomial):
        raise InputError(f"{excerpt(str(polynomial))} is reducible, so it defines no field")
    return name, polynomial


def _parse_number_field(where: str) -> Field:
    where, *extensions = where.split(" and ")
    field = _parse_absolute_field(where)
    for equation in extensions:
        name, polynomial = _parse_field_equation(equation, field)
        check_degree(field.absolute_degree() * polynomial.degree())
        field = field.extension(polynomial.change_variable_name("x"), name)
    return field


def _parse_absolute_field(where: str) -> Field:
    equation, comma, near = where.partition(",")
    name, polynomial = _parse_field_equation(equation, QQ)
    polynomial = POLYNOMIALS(polynomial.list())
    if not comma:
        return NumberField(polynomial, name)
    named, _, approximation = near.partition("~")
    if named.strip() != name or not approximation:
        raise InputError(f"expected '{name} ~ ' and an approximate root, not '{excerpt(near)}'")
    return field_near(polynomial, name, approximation)


def field_near(polynomial: Polynomial, name: str, approximation: str) -> Field:
    """Return the embedded field of the root that is clearly nearest to a decimal, or raise if none is."""
    floats = ComplexField(64 + 4 * min(len(approximation), 2000))
    guess = FloatArithmetic(floats).value(parse_text(approximation))
    distances = sorted((abs(floats(root) - guess), k) for k, root in enumerate(complex_roots(polynomial)))
    if len(distances) > 1 and not 2 * distances[0][0] < distances[1][0]:
        raise InputError(f"'{excerpt(approximation.strip())}' does not single out one root; give more digits")
    return embedded_field(polynomial, name, distances[0][1])
