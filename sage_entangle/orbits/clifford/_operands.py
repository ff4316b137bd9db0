"""A stabilizer state, however it was given."""

from typing import NamedTuple

from sage_entangle.aliases import StateLike
from sage_entangle.core.state import State
from sage_entangle.errors import InputError
from sage_entangle.multilinear.clifford.amplitudes import recognised
from sage_entangle.multilinear.clifford.tableaux import Reduced, reduced
from sage_entangle.orbits.clifford._sources import has_generators, read
from sage_entangle.questions.operands import checked_state
from sage_entangle.tensors.formats import format_name


class Operand(NamedTuple):
    form: Reduced
    state: State | None = None  # if it was given by amplitudes

    def qubits(self) -> int:
        return len(self.form.adjacency)


def given(data: StateLike, question: str) -> State | Reduced:
    return read(data) if has_generators(data) else checked_state(State(data), question)


def stabilizer_operand(v: State | Reduced, tol: float | None) -> Operand | str:
    """The operand, or why the state is no stabilizer state."""
    if not isinstance(v, State):
        return Operand(v)
    if set(v.dims()) != {2}:
        return f"its dims are {format_name(v.dims())}, and every party must be a qubit"
    if not v:
        return "it is zero"
    if (found := recognised(v)) is None:
        return f"no group of {len(v)} Pauli strings fixes it"
    if tol is not None and found.distance > tol:
        return f"it is {found.distance:.1e} away from one, and tol={tol:.2g}; pass a larger tol= if the data is that noisy"
    return Operand(reduced(found.tableau), v)


def checked_operand(v: State | Reduced, tol: float | None, question: str, which: str) -> Operand:
    if isinstance(found := stabilizer_operand(v, tol), str):
        raise InputError(f"{question} takes stabilizer states of qubits, and {which} is not one: {found}")
    return found
