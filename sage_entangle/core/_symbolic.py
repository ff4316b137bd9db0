"""States with parameters as symbolic matrices, since a conjugate parameter lies in no field of theirs.

A parameter is complex, unless it occurs in an angle, an exponent or a square root. Radicands count as positive.
"""

from sage.all import SR, ZZ, I, cos, exp, pi, prod, sin

from sage_entangle.aliases import Field, Matrix, Polynomial, Scalar
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.native.plans import Part, flattened
from sage_entangle.tensors.fields import symbols_of
from sage_entangle.tensors.functions import FunctionField
from sage_entangle.tensors.packing import object_array
from sage_entangle.tensors.tensor import Tensor


def _at(f: Polynomial, values: list[Scalar], conjugate: bool = False) -> Scalar:
    pairs = [((k,) if k in ZZ else k, c) for k, c in f.monomial_coefficients().items()]
    return SR(sum((SR(c).conjugate() if conjugate else SR(c)) * prod(map(pow, values, k)) for k, c in pairs))


def _generators(field: Field) -> tuple[list[Scalar], list[Scalar]]:
    """What the generators of the field stand for, and their conjugates."""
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
    roots = [(_at(top, below) / _at(bottom, below)).sqrt() for top, bottom in field.relations.radicands]
    real = {str(x) for f in roots + values for x in f.variables()}
    return roots + values + bare, roots + conjugates + [x if str(x) in real else x.conjugate() for x in bare]


def with_conjugates(v: Tensor, J: Part) -> tuple[Matrix, Matrix]:
    """The flattening, and the matrix of the conjugate entries."""

    def rows(values: list[Scalar], conjugate: bool) -> Matrix:
        entries = [_at(x.numerator(), values, conjugate) / _at(x.denominator(), values, conjugate) for x in v.amplitudes]
        return matrix(SR, flattened(object_array(entries).reshape(v.dims), J).tolist())

    values, conjugates = _generators(v.field)
    return rows(values, False), rows(conjugates, True)


def tidied(x: Scalar) -> Scalar:
    """The expression expanded, with the squared sines replaced if that makes it shorter."""
    x, any_angle = SR(x).expand(), SR.wild()
    return min(x, x.subs({sin(any_angle) ** 2: 1 - cos(any_angle) ** 2}).expand(), key=lambda y: len(str(y)))


def has_conjugate(x: Scalar) -> bool:
    return "conjugate(" in str(x)
