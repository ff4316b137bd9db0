"""Finds the states among the named variables of a ``.npz``, ``.mat`` or JSON file."""

import math
import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from sage_entangle.aliases import StateLike
from sage_entangle.errors import InputError
from sage_entangle.limits import checked_dims, excerpt
from sage_entangle.native.plans import Dims
from sage_entangle.readers import ambiguity
from sage_entangle.readers.described import Described

STATE_NAME = re.compile(r"(?i)psi|phi|state|ket|vec|amplitudes|coefficients|wave|^(?:re|im|real|imag|imaginary)$")
_OTHER_NAME = re.compile(
    r"(?i)(?:.*_)?(?:[eht]|ham|hamiltonian|energy|energies|e(?:ig(?:en)?)?_?val(?:ue)?s?|spectrum|times?|tlist|ts"
    r"|param(?:eter)?s|angles|shape|qubits|wires|order|labels|basis|counts|prob(?:s|abilities))"
)
_PARTS = re.compile(r"(?i)(.*_|)(?:re|real)")


class Entry(NamedTuple):
    place: str  # such as "line 3"; empty for a file that is one state
    data: Callable[[], StateLike]


class Variable(NamedTuple):
    shape: Dims | None  # () for what is no array of numbers, and None if only loading it can tell
    load: Callable[[], StateLike]


def _may_be_a_state(shape: Dims | None, dims: Dims | None) -> bool:
    if shape is None or sum(d > 1 for d in shape) > 1:
        return True
    return math.prod(shape) == math.prod(dims) if dims else math.prod(shape).bit_count() == 1 < math.prod(shape)


def _joined(real: Variable, imaginary: Variable) -> StateLike:
    return {"real": real.load(), "imag": imaginary.load()}


def entries_of(variables: dict[str, Variable], word: str, given: Dims | None) -> list[Entry]:
    """``dims`` and ``little_endian`` describe the other variables. Those that are no states are named in a warning."""
    dims, reverse = None, None
    if "dims" in variables and len(variables) > 1:
        sizes = np.ravel(variables.pop("dims").load())
        if sizes.dtype.kind not in "iuf" or (sizes % 1 != 0).any():
            raise InputError(f"the {word} 'dims' must hold integers")
        dims = checked_dims(map(int, sizes))
    if "little_endian" in variables:
        if (flag := np.ravel(variables.pop("little_endian").load()).tolist()) not in ([0], [1]):
            raise InputError(f"the {word} 'little_endian' must be true or false")
        reverse = flag == [1] or None
    for real in [match for name in variables if (match := _PARTS.fullmatch(name))]:
        if imaginary := next((x for x in variables if re.fullmatch(f"{re.escape(real[1])}(?i:im|imag|imaginary)", x)), None):
            parts = variables.pop(real[0]), variables.pop(imaginary)
            variables[f"{real[0]} with {imaginary}"] = Variable(parts[0].shape, partial(_joined, *parts))

    arrays = [name for name, x in variables.items() if x.shape is None or math.prod(x.shape) > 1]
    named = [name for name in arrays if STATE_NAME.search(name) and not _OTHER_NAME.fullmatch(name)]
    others = [name for name in arrays if not (_OTHER_NAME.fullmatch(name) and (named or len(name) > 1))]
    # An array with the name of a state is never passed over, so that what is wrong with it is told.
    states = [name for name in others if name in named or _may_be_a_state(variables[name].shape, given or dims)]
    states = states or arrays or list(variables)
    if rest := [name for name in variables if name not in states]:
        subject = f"the {word} {excerpt(', '.join(rest))}" if len(rest) == 1 else f"each of {excerpt(', '.join(rest))}"
        ambiguity.warn(subject, "no state", "one, or needed to read one", "save the states alone")

    def described(name: str) -> StateLike:
        data, axes = variables[name].load(), sum(d > 1 for d in variables[name].shape or ())
        if axes > 1 and not (given or dims) and re.search("(?i)(?:state|vector|vec|ket)s$", name):
            ambiguity.warn(f"the {word}", "one state", "several, as its name says", "pass dims, or save each by itself")
        return Described(data, dims, reverse) if dims or reverse else data

    return [Entry(f"{word} {excerpt(name)}", partial(described, name)) for name in states]
