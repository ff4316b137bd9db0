"""Files of states."""

from collections.abc import Iterable
from pathlib import Path

from sage_entangle.aliases import DimsLike, Field, FilePath, Tolerance
from sage_entangle.data.files import Json
from sage_entangle.errors import InputError
from sage_entangle.native.jobs import write_atomically
from sage_entangle.reading.saved import encode_states, parse_json, record_of_tensor, state_records, tensor_from_record
from sage_entangle.statespace.sources import file_tensors
from sage_entangle.statespace.state import State, state_of


def load_states(
    path: FilePath,
    dims: DimsLike | None = None,
    base_ring: Field | None = None,
    *,
    little_endian: bool = False,
    density_matrix: bool = False,
    tol: Tolerance = None,
) -> list[State]:
    """
    Return the states of a text, CSV, TSV, ``.npy``, ``.npz``, ``.mat``, OpenQASM or JSON file.

    The other arguments are those of :class:`State`. A bad line raises an error with its number.

    EXAMPLES::

        sage: from sage_entangle import load_states
        sage: path = tmp_filename(ext=".txt")
        sage: with open(path, "w") as file:
        ....:     print("|00> + |11>  # Bell", "[0, 1, -1, 0]", sep=chr(10), file=file)
        sage: load_states(path)
        [|00> + |11>, |01> - |10>]
    """
    return [state_of(v) for v in file_tensors(path, dims, base_ring, little_endian, density_matrix, tol)]


def save_states(states: State | Iterable[State], path: FilePath) -> None:
    """
    Write a state, or a list of states, to a JSON file, each with its field.

    The file is replaced in one step, and only once its contents are known to read back.

    EXAMPLES::

        sage: from sage_entangle import State, load_states, save_states
        sage: v, path = State("|00> + exp(2*pi*i/5)|11>"), tmp_filename(ext=".json")
        sage: save_states(v, path)
        sage: load_states(path)[0].parent() is v.parent()
        True
    """
    listed = [states] if isinstance(states, State) else list(states)
    if not listed or not all(isinstance(v, State) for v in listed):
        raise TypeError("save_states takes a State, or a list of one or more States, and then a path")
    if Path(path).suffix.lower() != ".json":
        raise InputError(f"save_states writes JSON, so the name must end in .json, unlike {path}")
    text = encode_states(v._tensor for v in listed)
    for record in state_records(parse_json(text)):
        tensor_from_record(record)
    write_atomically(Path(path), text)


def saved_record(v: State) -> Json:
    """Return the state as ``save_states`` writes one."""
    return record_of_tensor(v._tensor)
