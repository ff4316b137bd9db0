"""A state with parameters as polynomials on a variety."""

from collections import Counter
from typing import NamedTuple

from sage_entangle.aliases import Polynomial
from sage_entangle.errors import InputError
from sage_entangle.strata.varieties import Variety, irreducible_factors, simplicity
from sage_entangle.tensors.fields import parameters
from sage_entangle.tensors.functions import FunctionField
from sage_entangle.tensors.polynomials import polynomials
from sage_entangle.tensors.symbols import Symbols
from sage_entangle.tensors.tensor import Tensor


class ParameterFamily(NamedTuple):
    space: Variety  # of the parameters, and of their functions with the relations among them
    amplitudes: list[Polynomial]
    poles: list[Polynomial]  # the state is not defined where one of these vanishes
    exponentials: list[Polynomial]  # these never vanish

    def units(self) -> list[Polynomial]:
        return self.poles + self.exponentials


def _check_free(symbols: Symbols) -> None:
    """Each angle must be free to take any value, whatever the other symbols are."""
    uses = Counter(name for angle in symbols.angles for name, _ in angle.monomial)
    for angle in symbols.angles:
        names = [name for name, _ in angle.monomial if name != "pi"]
        if set(names) & set(symbols.bare) or all(uses[name] > 1 for name in names):
            raise InputError(
                f"{' or '.join(names)} occurs in an angle or exponent and also elsewhere, and no polynomial says where the "
                "two agree; name one of them as a parameter of its own, or use classify for the generic class"
            )


def family_of(v: Tensor) -> ParameterFamily:
    if not parameters(v.field):
        raise InputError("this state has no parameters; classify gives its class")
    ring, amplitudes = polynomials(v)
    if not isinstance(v.field, FunctionField):
        if any(x.denominator().degree() > 0 for x in v.amplitudes):
            raise InputError("stratify needs polynomial amplitudes; multiply the state by their common denominator")
        return ParameterFamily(Variety(ring), amplitudes, [], [])
    _check_free(v.field.symbols)
    denominators = {x.denominator() for x in v.amplitudes}
    denominators |= {ring(bottom) for _, bottom in v.field.relations.radicands}
    exponentials = list(map(ring, v.field.relations.units()))
    poles = {g for f in denominators for g in irreducible_factors(f)} - set(exponentials)
    return ParameterFamily(Variety(ring, v.field.basis), amplitudes, sorted(poles, key=simplicity), exponentials)
