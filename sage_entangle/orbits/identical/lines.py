"""What ``describe`` says of bosons and fermions."""

from collections.abc import Iterator

from sage_entangle.aliases import Tolerance
from sage_entangle.arithmetic.values import is_complex_subfield, is_floating
from sage_entangle.core.state import State
from sage_entangle.display.readable import short_number
from sage_entangle.orbits.groups import UnlistedFormatError
from sage_entangle.orbits.identical._particles import PARTICLES, sign_of
from sage_entangle.orbits.orbit import orbit
from sage_entangle.questions.tolerances import tolerances
from sage_entangle.tensors.exchange import SYMMETRIES

_MOST_PARAMETERS = 3


def identical_lines(v: State, tol: Tolerance) -> Iterator[tuple[str, str]]:
    """Labels and texts for a nonzero state; none unless it is symmetric or antisymmetric."""
    near, field = tolerances([v], tol), v.base_ring()
    if not (sign := sign_of(v, near and near.tol)):
        return
    yield "exchange", f"{SYMMETRIES[sign]}: a state of {PARTICLES[sign]}"
    if not (is_floating(field) or is_complex_subfield(field)):
        return
    try:
        found = orbit(v, tol, identical=True)
    except UnlistedFormatError:
        return
    names = found.parameter_names()
    values = [f"{name} = {short_number(x)}" for name, x in zip(names[:_MOST_PARAMETERS], found.parameters(), strict=False)]
    values += [f"and {len(names) - _MOST_PARAMETERS} more"] * (len(names) > _MOST_PARAMETERS)
    yield "as identical", found.family() + (f", with {', '.join(values)}" if values else "")
