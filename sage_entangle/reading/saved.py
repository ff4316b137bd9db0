"""Our JSON format for states, in both directions. docs/input.md describes it."""

import json
from collections.abc import Iterable
from typing import Any

from sage.all import CDF, QQ, RDF, ZZ, ComplexField, NumberField, PolynomialRing, RealField  # safe: it has no embedding

from sage_entangle.aliases import Field
from sage_entangle.arithmetic.factoring import is_irreducible
from sage_entangle.arithmetic.number_fields import approximate_generator, check_degree
from sage_entangle.arithmetic.values import is_complex_subfield, is_floating
from sage_entangle.data.files import Json
from sage_entangle.errors import InputError, LimitError
from sage_entangle.limits import MAX_BITS, checked_dims, excerpt
from sage_entangle.native.plans import Dims
from sage_entangle.reading._clauses import checked_finite_field, field_near
from sage_entangle.reading.arrays import read_mapping
from sage_entangle.reading.scalars import in_one_field
from sage_entangle.tensors.fields import (
    constant_field,
    field_parameters,
    is_complex,
    is_finite_field,
    with_parameters,
    with_symbols,
)
from sage_entangle.tensors.floats import Rounding, checked_tolerance
from sage_entangle.tensors.functions import Angle, FunctionField, Symbols, relations, with_roots
from sage_entangle.tensors.tensor import Naming, Tensor

FORMAT = "sage_entangle states"
VERSION = 1


def _field_record(field: Field) -> Json:
    if field is QQ:
        return {"kind": "rational"}
    if is_floating(field):
        kind = "complex" if is_complex(field) else "real"
        return {"kind": kind, "bits": int(field.precision()), "hardware": field in (RDF, CDF)}
    if isinstance(field, FunctionField):
        bare, angles, roots = field.symbols
        return {
            "kind": "functions",
            "names": bare,
            "angles": [{"monomial": dict(monomial), "kind": kind, "unit": str(unit)} for monomial, kind, unit in angles],
            "roots": [[str(f) for f in pair] for pair in field.relations.radicands],
            "base": _field_record(constant_field(field)),
        }
    if names := field_parameters(field):
        return {"kind": "parameters", "names": names, "base": _field_record(constant_field(field))}
    if is_finite_field(field):
        described = {"kind": "finite", "characteristic": str(field.characteristic())}
        if field.degree() == 1:
            return described
        return described | {"name": field.variable_name(), "polynomial": list(map(str, field.modulus()))}
    return {
        "kind": "number",
        "name": field.variable_name(),
        "polynomial": list(map(str, field.relative_polynomial())),
        "base": _field_record(field.base_field()),
        "root": approximate_generator(field) if is_complex_subfield(field) else None,
    }


def _symbols_from_record(described: Json) -> Symbols:
    angles = [
        Angle(tuple((str(name), int(k)) for name, k in angle["monomial"].items()), angle["kind"], QQ(str(angle["unit"])))
        for angle in described["angles"]
    ]
    flat = Symbols(tuple(described["names"]), tuple(angles))
    field, ring = with_symbols(QQ, flat), relations(flat).ring
    pairs = ([ring(x.numerator()) for x in in_one_field(pair, field)[1]] for pair in described["roots"])
    return with_roots(flat, ((top, bottom) for top, bottom in pairs))


def _field_from_record(described: Json) -> Field:
    kind = described["kind"]
    if kind == "rational":
        return QQ
    if kind in ("real", "complex"):
        if not 2 <= described["bits"] <= MAX_BITS:
            raise LimitError(f"a precision must be from 2 to {MAX_BITS:,} bits")
        if described["hardware"]:
            return RDF if kind == "real" else CDF
        return (RealField if kind == "real" else ComplexField)(described["bits"])
    if kind == "parameters":
        return with_parameters(_field_from_record(described["base"]), described["names"])
    if kind == "functions":
        return with_symbols(_field_from_record(described["base"]), _symbols_from_record(described))
    if kind == "finite":
        p = ZZ(described["characteristic"], 10)
        if "polynomial" not in described:
            return checked_finite_field(p, 1)
        modulus = in_one_field(described["polynomial"], checked_finite_field(p, 1))[1]
        return checked_finite_field(p, len(modulus) - 1, str(described["name"]), modulus)
    if kind != "number":
        raise InputError(f"unknown kind of field '{excerpt(str(kind))}'")
    base, coefficients = in_one_field(described["polynomial"], _field_from_record(described["base"]))
    check_degree((len(coefficients) - 1) * base.absolute_degree())
    polynomial, name = PolynomialRing(base, "x")(coefficients), str(described["name"])
    if not is_irreducible(polynomial):
        raise InputError("the polynomial of a number field is reducible")
    return NumberField(polynomial, name) if described["root"] is None else field_near(polynomial, name, described["root"])


def record_of_tensor(v: Tensor) -> Json:
    """Return one state as the plain data that a saved file holds."""
    field, dims = v.field, v.dims
    spell = (lambda x: x.str()) if is_floating(field) and field not in (RDF, CDF) else str
    terms = {",".join(map(str, label)) + ("," if len(dims) == 1 else ""): spell(x) for label, x in v.terms().items()}
    names = v.naming._asdict() if v.naming else {}
    noise = {"tol": v.rounding.tol, "infidelity": v.rounding.infidelity} if v.rounding and v.rounding.tol else {}
    return json.loads(json.dumps({"dims": dims, "field": _field_record(field), "amplitudes": terms, **names, **noise}))


def encode_states(tensors: Iterable[Tensor]) -> str:
    lines = (json.dumps(record_of_tensor(v)) for v in tensors)
    return f'{{"format": "{FORMAT}", "version": {VERSION}, "states": [\n' + ",\n".join(lines) + "\n]}\n"


def dict_without_repeats(pairs: list[tuple[str, Any]]) -> Json:
    if len(dict(pairs)) < len(pairs):
        raise InputError("a key is given twice in one JSON object")
    return dict(pairs)


def parse_json(text: str) -> Any:
    """Parse JSON, with Sage's integers, and refuse a key that is given twice."""
    try:
        return json.loads(text, object_pairs_hook=dict_without_repeats, parse_int=lambda digits: ZZ(digits, 10))
    except RecursionError:
        raise LimitError("the nesting of the JSON is past the limit") from None
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error}") from None


def state_records(document: Json) -> list[Any]:
    """Return the records of the states in a saved document, or raise if its format or version is another."""
    if document["format"] != FORMAT:
        raise InputError(f"the file has the format '{excerpt(str(document['format']))}', not '{FORMAT}'")
    if document.get("version") != VERSION:
        raise InputError(
            f"the file has format version {excerpt(repr(document.get('version')))}; this release reads {VERSION}"
        )
    if not isinstance(document.get("states"), list):
        raise InputError("the file has no list 'states'")
    return document["states"]


def _naming_from_record(record: Json, dims: Dims) -> Naming:
    naming = Naming(tuple(map(str, record["parties"])), tuple(tuple(map(str, names)) for names in record["levels"]))
    if len(naming.parties) != len(dims) or any(len(names) > d for names, d in zip(naming.levels, dims, strict=True)):
        raise ValueError("its names do not fit its dims")
    return naming


def _rounding_from_record(record: Json) -> Rounding | None:
    if "tol" not in record:
        return None
    if not 0 <= (infidelity := float(record["infidelity"])) < 1:
        raise ValueError("its infidelity is not from 0 to 1")
    return Rounding(tol=checked_tolerance(record["tol"]), infidelity=infidelity)


def tensor_from_record(record: Any) -> Tensor:
    try:
        v = read_mapping(dict(record["amplitudes"]), checked_dims(record["dims"]), _field_from_record(record["field"]))
        return v.annotated(
            _naming_from_record(record, v.dims) if "levels" in record else None, _rounding_from_record(record)
        )
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"a saved state lacks {error}") from None
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(f"a saved state is malformed: {error}") from None
