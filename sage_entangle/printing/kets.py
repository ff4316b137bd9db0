"""States as kets: exactly, so that the text parses back, or as a person would write them."""

import re

from sage.all import CC, QQ, RR, ZZ, lcm

from sage_entangle.aliases import Field, Scalar
from sage_entangle.arithmetic.number_fields import approximate_generator
from sage_entangle.arithmetic.values import approximation, is_complex_subfield, is_floating
from sage_entangle.native.plans import Dims
from sage_entangle.printing.scalars import Spelling, as_one_term, needs_generator, polynomial_terms, scalar_terms, spell_sum
from sage_entangle.tensors.algebra import scale_tensor
from sage_entangle.tensors.fields import constant_field, field_parameters, is_finite_field
from sage_entangle.tensors.functions import names_to_declare
from sage_entangle.tensors.tensor import Tensor, dims_of_labels, format_name, tensor_from_terms

# ------------------------------------------------------------
# States as kets or as the paper's brackets. The text has the clauses that it needs to parse back.


def _basis_vector(label: Dims, dims: Dims, brackets: bool) -> Spelling:
    if brackets:
        text = f"[{','.join(str(index + 1) for index in label)}]"
        return Spelling(text, text)
    inside = "".join(map(str, label)) if max(dims) <= 10 else ",".join(map(str, label)) + ("," if len(dims) == 1 else "")
    return Spelling(f"|{inside}>", rf"|{inside}\rangle")


def field_definition(field: Field) -> Spelling:
    """Spell the equation of each generator of a finite field or a number field."""
    name, finite = field.variable_name(), is_finite_field(field)
    equation = spell_sum(polynomial_terms(field.modulus() if finite else field.relative_polynomial(), True, [name]))
    text, tex = f"{equation.text} = 0", f"{equation.latex} = 0"
    if is_complex_subfield(field):
        near = approximate_generator(field)
        return Spelling(f"{text}, {name} ~ {near}", rf"{tex} \text{{, near {near.replace('*', '')}}}")
    if finite or field.is_absolute():
        return Spelling(text, tex)
    base = field_definition(field.base_field())
    return Spelling(f"{base.text} and {text}", rf"{base.latex} \text{{ and }} {tex}")


def state_spelling(v: Tensor, brackets: bool = False, with_dims: bool = True) -> Spelling:
    field, dims, nonzero = v.field, v.dims, list(v.terms().items())
    constants = constant_field(field)
    by_generator = any(needs_generator(x) for _, x in nonzero)
    terms = [as_one_term(scalar_terms(x, by_generator)) for _, x in nonzero]
    text, tex = spell_sum(terms, [_basis_vector(label, dims, brackets) for label, _ in nonzero])

    if with_dims and (not nonzero or dims_of_labels([label for label, _ in nonzero], None) != dims):
        text += f" in {format_name(dims)}"
    finite = is_finite_field(constants)
    if finite:
        text += f" over GF({constants.order()})"
        tex += rf" \text{{ over }} \mathbf{{F}}_{{{constants.order()}}}"
    if by_generator or (finite and constants.degree() > 1):
        definition = field_definition(constants)
        text += f" where {definition.text}"
        tex += rf" \text{{ where }} {definition.latex}"
    if unusual := names_to_declare(text, field_parameters(field)):
        text += f" for generic {', '.join(unusual)}"
    return Spelling(text, tex)


# ------------------------------------------------------------
# States as a person would write them, at the cost of digits: for the eye, where `kets` is for parsing back.

_DIGITS = 4
_NOISE = 1e-12  # relative to the largest amplitude


def short_number(x: Scalar) -> str:
    """Return a float or an algebraic number as text, to a few digits unless it is a short fraction."""
    if not is_floating(x.parent()) and re.fullmatch(r"[-/0-9]{1,12}", str(x)):
        return str(x)
    (y,) = _round_for_display(Tensor(CC, (1,), [approximation(x)])).amplitudes
    return spell_sum(scalar_terms(y)).text


def _round_for_display(v: Tensor) -> Tensor:
    terms = {label: CC(x) for label, x in v.terms().items()}
    floor = max(map(abs, terms.values()), default=0) * _NOISE

    def rounded(x: Scalar) -> Scalar:
        return RR(x.str(digits=_DIGITS)) if abs(x) > floor else RR(0)

    return tensor_from_terms(CC, {label: CC(rounded(x.real()), rounded(x.imag())) for label, x in terms.items()}, v.dims)


def _common_denominator(v: Tensor) -> tuple[Scalar, int] | None:
    """Return the positive square root of an integer that clears the denominators of the amplitudes, and that integer."""
    values = list(v.terms().values())
    units = [x for x in values if x * x in QQ and QQ(x * x) > 0]
    if len(values) < 2 or not units:
        return None
    unit = min(units, key=lambda x: QQ(x * x))
    unit = unit if approximation(unit).real() > 0 else -unit
    squares = [(x / unit) ** 2 for x in values]
    if not all(x in QQ or x.is_integral() for x in squares):
        return None
    scale = lcm([QQ(x).denominator() for x in squares if x in QQ])
    root = (scale.isqrt() if scale.is_square() else 1) / unit
    return (root, int(QQ(root * root))) if root * root in ZZ and root != 1 else None


def readable_spelling(v: Tensor) -> Spelling:
    """Spell a state for the eye: floats to a few digits, and exact amplitudes over a common denominator where there is
    one.
    """
    if is_floating(v.field):
        return state_spelling(_round_for_display(v))
    if not (is_complex_subfield(v.field) and (found := _common_denominator(v))):
        return state_spelling(v)
    top = scale_tensor(v, found[0])
    if any(map(needs_generator, top.terms().values())):
        return state_spelling(v)
    text, tex = state_spelling(top, with_dims=False)
    n = ZZ(found[1])
    root = Spelling(str(n.isqrt()), str(n.isqrt())) if n.is_square() else Spelling(f"sqrt({n})", rf"\sqrt{{{n}}}")
    return Spelling(f"({text})/{root.text}", rf"\left({tex}\right)/{root.latex}")
