"""The options that several commands share."""

import re
from argparse import Namespace

from sage.all import CDF, RDF

from sage_entangle.aliases import Field
from sage_entangle.core.state import State
from sage_entangle.errors import InputError
from sage_entangle.limits import excerpt


def field_option(options: Namespace, default: Field | None = None) -> Field | None:
    if options.field is None:
        return default
    text = options.field.replace(" ", "")
    if not re.fullmatch(r"QQ|RDF|CDF|GF\([0-9]+\)", text):
        raise InputError(f"--field takes QQ, RDF, CDF or GF(q) such as GF(9), not '{excerpt(text)}'")
    return {"RDF": RDF, "CDF": CDF}.get(text) or State(f"|0> over {text}").base_ring()


def families_option(options: Namespace) -> str | None:
    return "all" if options.all_families else None
