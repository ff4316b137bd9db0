"""Unwraps the objects of Qiskit, QuTiP, Cirq and pandas, without importing a library that the user has not."""

import sys
from functools import lru_cache
from typing import Any

import numpy as np

from sage_entangle.aliases import StateLike
from sage_entangle.errors import InputError
from sage_entangle.limits import check_size, excerpt
from sage_entangle.native.plans import Dims
from sage_entangle.readers import ambiguity
from sage_entangle.readers.circuits import cirq_object, qiskit_circuit, qiskit_stabilizer_state
from sage_entangle.readers.described import Described
from sage_entangle.readers.files.headers import holds_amplitudes
from sage_entangle.readers.files.keys import keyed
from sage_entangle.readers.files.rows import Row
from sage_entangle.readers.files.tables import read_columns
from sage_entangle.readers.labels import natural
from sage_entangle.tensors.naming import Naming


@lru_cache(maxsize=256)
def _libraries(kind: type) -> set[str]:
    return {base.__module__.partition(".")[0] for base in kind.__mro__}


def unwrapped(data: StateLike, dims: Dims | None, density_matrix: bool) -> Described | None:
    libraries = _libraries(data.__class__)
    if "qiskit" in libraries:
        return _qiskit(data)
    if "qutip" in libraries:
        return _qutip(data)
    if "cirq" in libraries:
        return cirq_object(data)
    if "pandas" in libraries and hasattr(data, "iloc"):
        check_size(data.size)
        return _series(data, dims) if data.ndim == 1 else _frame(data, dims, density_matrix)
    return None


def _qiskit(data: StateLike) -> Described:
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import DensityMatrix, StabilizerState, Statevector

    if isinstance(data, QuantumCircuit):
        return qiskit_circuit(data)
    if isinstance(data, StabilizerState):
        return qiskit_stabilizer_state(data)
    if not isinstance(data, Statevector | DensityMatrix):
        raise TypeError(
            f"a Qiskit {type(data).__name__} is not a Statevector, DensityMatrix, StabilizerState or QuantumCircuit"
        )
    return Described(data.data, tuple(map(int, data.dims())), True, isinstance(data, DensityMatrix))


def _qutip(data: StateLike) -> Described:
    if not isinstance(data, sys.modules["qutip"].Qobj):
        raise TypeError(f"a QuTiP {type(data).__name__} is not a Qobj")
    if not (data.isket or data.isoper):
        raise InputError(f"a QuTiP object of type '{data.type}' is neither a ket nor a density matrix")
    check_size(data.shape[0] * data.shape[1])
    return Described(data.full(), tuple(map(int, data.dims[0])), False, not data.isket)


def _keys(index: Any) -> list[str]:
    return [",".join(map(str, key)) if isinstance(key, tuple) else str(key) for key in index]


def _is_default(index: Any) -> bool:
    return index.dtype.kind in "iu" and np.array_equal(index, np.arange(len(index)))


def _series(series: Any, dims: Dims | None) -> Described:
    if _is_default(series.index):
        return Described(series.to_numpy())
    rows = [Row(0, [key]) for key in _keys(series.index)]
    data = keyed(rows, 0, list(series.to_numpy()), dims, positions=series.index.dtype.kind in "iu")
    names = series.index.names
    return Described(data, naming=Naming(tuple(map(str, names)), ((),) * len(names)) if all(names) and names[1:] else None)


def _frame(frame: Any, dims: Dims | None, density_matrix: bool) -> Described:
    header = _keys(frame.columns)
    if holds_amplitudes(header):
        rows = [Row(0, list(map(str, cells))) for cells in zip(*(frame[c].to_numpy() for c in frame.columns), strict=True)]
        if not _is_default(frame.index):
            header, rows = (
                ["", *header],
                [Row(0, [key, *row.cells]) for key, row in zip(_keys(frame.index), rows, strict=True)],
            )
        return Described(read_columns(header, rows, dims))
    if 1 in frame.shape:
        return _series(frame.iloc[:, 0] if frame.shape[1] == 1 else frame.iloc[0], dims)
    if _is_default(frame.index) and not _is_default(frame.columns) and not (dims or density_matrix):
        subject = f"the table with the columns {excerpt(', '.join(header))}"
        ambiguity.warn(subject, "the matrix of two parties", "a state in each column", "pass dims, or one column")
        dims = frame.shape
    axes = [_keys(frame.index), header]
    orders = [sorted(range(len(keys)), key=lambda k: natural(keys[k])) for keys in axes]  # noqa: B023
    levels = tuple(
        () if _is_default(axis) else tuple(sorted(keys, key=natural)) for axis, keys in zip(frame.axes, axes, strict=True)
    )
    naming = Naming(("", ""), levels) if any(levels) and not density_matrix else None
    return Described(frame.to_numpy()[np.ix_(*orders)], dims if dims == frame.shape else None, naming=naming)
