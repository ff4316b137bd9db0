"""States as kets or as the paper's brackets. The text has the clauses that it needs to parse back."""

from sage_entangle.aliases import Field
from sage_entangle.arithmetic.number_fields import approximate_generator
from sage_entangle.arithmetic.values import is_complex_subfield
from sage_entangle.display.scalars import Spelling, as_one_term, needs_generator, polynomial_terms, scalar_terms, spelled
from sage_entangle.native.plans import Dims
from sage_entangle.tensors import fields
from sage_entangle.tensors.formats import dims_of_labels, format_name
from sage_entangle.tensors.names import names_to_declare
from sage_entangle.tensors.tensor import Tensor


def _basis_vector(label: Dims, dims: Dims, brackets: bool) -> Spelling:
    if brackets:
        text = f"[{','.join(str(index + 1) for index in label)}]"
        return Spelling(text, text)
    inside = "".join(map(str, label)) if max(dims) <= 10 else ",".join(map(str, label)) + ("," if len(dims) == 1 else "")
    return Spelling(f"|{inside}>", rf"|{inside}\rangle")


def field_definition(field: Field) -> Spelling:
    """The equation of each generator."""
    name, finite = field.variable_name(), fields.is_finite_field(field)
    equation = spelled(polynomial_terms(field.modulus() if finite else field.relative_polynomial(), True, [name]))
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
    constants = fields.constants(field)
    by_generator = any(needs_generator(x) for _, x in nonzero)
    terms = [as_one_term(scalar_terms(x, by_generator)) for _, x in nonzero]
    text, tex = spelled(terms, [_basis_vector(label, dims, brackets) for label, _ in nonzero])

    if with_dims and (not nonzero or dims_of_labels([label for label, _ in nonzero], None) != dims):
        text += f" in {format_name(dims)}"
    finite = fields.is_finite_field(constants)
    if finite:
        text += f" over GF({constants.order()})"
        tex += rf" \text{{ over }} \mathbf{{F}}_{{{constants.order()}}}"
    if by_generator or (finite and constants.degree() > 1):
        definition = field_definition(constants)
        text += f" where {definition.text}"
        tex += rf" \text{{ where }} {definition.latex}"
    if unusual := names_to_declare(text, fields.parameters(field)):
        text += f" for generic {', '.join(unusual)}"
    return Spelling(text, tex)
