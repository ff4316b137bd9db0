"""What ``describe`` says of bosons and fermions."""

from collections.abc import Iterator

from sage_entangle.aliases import Tolerance
from sage_entangle.core.state import State
from sage_entangle.display.readable import short_number
from sage_entangle.orbits.group import UnlistedFormatError
from sage_entangle.orbits.identical._particles import PARTICLES
from sage_entangle.orbits.orbit import orbit
from sage_entangle.tensors.exchange import SYMMETRIES

_MOST_PARAMETERS = 3


def exchange_line(sign: int) -> tuple[str, str]:
    return "exchange", f"{SYMMETRIES[sign]}: a state of {PARTICLES[sign]}"


def identical_lines(v: State, tol: Tolerance) -> Iterator[tuple[str, str]]:
    """The orbit of a nonzero symmetric or antisymmetric state of complex numbers, if it is listed."""
    try:
        found = orbit(v, tol, identical=True)
    except UnlistedFormatError:
        return
    names = found.parameter_names()
    values = [f"{name} = {short_number(x)}" for name, x in zip(names[:_MOST_PARAMETERS], found.parameters(), strict=False)]
    if len(names) > _MOST_PARAMETERS:
        values.append(f"and {len(names) - _MOST_PARAMETERS} more")
    yield "as identical", found.family() + (f", with {', '.join(values)}" if values else "")
