"""Chooses the reader for an object, and unwraps those of other libraries."""

import sys
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from sage_entangle.aliases import Field, StateLike
from sage_entangle.errors import InputError
from sage_entangle.limits import check_size, checked_dims, excerpt
from sage_entangle.native.plans import Dims
from sage_entangle.reading._grammar import numeric_label
from sage_entangle.reading._symbolic import is_sympy, node_of
from sage_entangle.reading._text import read_text, read_tree
from sage_entangle.reading.ambiguity import warn_ambiguous
from sage_entangle.reading.arrays import (
    fit_to_dims,
    is_nested,
    ket_text,
    label_of,
    read_array,
    read_density,
    read_entries,
    read_mapping,
    shape_and_entries,
)
from sage_entangle.reading.circuits import (
    cirq_object,
    is_circuit_text,
    qiskit_circuit,
    qiskit_stabilizer_state,
    read_circuit_text,
)
from sage_entangle.reading.comments import (
    AnnotatedInput,
    relevant_notes,
    say_little_endian,
    split_comments,
    stated_dims,
    warn_of_unused_notes,
)
from sage_entangle.reading.dialects.programs import read_printout
from sage_entangle.reading.files.rows import TableRow, holds_amplitudes
from sage_entangle.reading.files.tables import place_amplitudes, read_columns
from sage_entangle.reading.kets import read_kets, read_plain_sum
from sage_entangle.reading.levels import natural_sort_key
from sage_entangle.reading.pitfalls import explain_text_error
from sage_entangle.reading.scalars import cartesian_node, in_field, in_one_field
from sage_entangle.reading.tree import SyntaxNode, product_node, sum_node
from sage_entangle.tensors.algebra import reverse_parties
from sage_entangle.tensors.tensor import Naming, Tensor, dims_of_shape

# ------------------------------------------------------------
# Unwraps the objects of Qiskit, QuTiP, Cirq and pandas, without importing a library that the user has not.


@lru_cache(maxsize=256)
def _libraries_of_class(kind: type) -> set[str]:
    return {base.__module__.partition(".")[0] for base in kind.__mro__}


def _unwrap_library_object(data: StateLike, dims: Dims | None, density_matrix: bool) -> AnnotatedInput | None:
    """Return the data of an object of Qiskit, QuTiP, Cirq or pandas, or None for any other object."""
    libraries = _libraries_of_class(data.__class__)
    if "qiskit" in libraries:
        return _qiskit_object(data)
    if "qutip" in libraries:
        return _qutip_object(data)
    if "cirq" in libraries:
        return cirq_object(data)
    if "pandas" in libraries and hasattr(data, "iloc"):
        check_size(data.size)
        return _pandas_series(data, dims) if data.ndim == 1 else _pandas_frame(data, dims, density_matrix)
    return None


def _qiskit_object(data: StateLike) -> AnnotatedInput:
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
    return AnnotatedInput(data.data, tuple(map(int, data.dims())), True, isinstance(data, DensityMatrix))


def _qutip_object(data: StateLike) -> AnnotatedInput:
    if not isinstance(data, sys.modules["qutip"].Qobj):
        raise TypeError(f"a QuTiP {type(data).__name__} is not a Qobj")
    if not (data.isket or data.isoper):
        raise InputError(f"a QuTiP object of type '{data.type}' is neither a ket nor a density matrix")
    check_size(data.shape[0] * data.shape[1])
    return AnnotatedInput(data.full(), tuple(map(int, data.dims[0])), False, not data.isket)


def _index_labels(index: Any) -> list[str]:
    return [",".join(map(str, key)) if isinstance(key, tuple) else str(key) for key in index]


def _is_default_index(index: Any) -> bool:
    return index.dtype.kind in "iu" and np.array_equal(index, np.arange(len(index)))


def _pandas_series(series: Any, dims: Dims | None) -> AnnotatedInput:
    if _is_default_index(series.index):
        return AnnotatedInput(series.to_numpy())
    rows = [TableRow(0, [key]) for key in _index_labels(series.index)]
    data = place_amplitudes(rows, 0, list(series.to_numpy()), dims, positions=series.index.dtype.kind in "iu")
    names = series.index.names
    return AnnotatedInput(
        data, naming=Naming(tuple(map(str, names)), ((),) * len(names)) if all(names) and names[1:] else None
    )


def _pandas_frame(frame: Any, dims: Dims | None, density_matrix: bool) -> AnnotatedInput:
    header = _index_labels(frame.columns)
    if holds_amplitudes(header):
        rows = [
            TableRow(0, list(map(str, cells))) for cells in zip(*(frame[c].to_numpy() for c in frame.columns), strict=True)
        ]
        if not _is_default_index(frame.index):
            header, rows = (
                ["", *header],
                [TableRow(0, [key, *row.cells]) for key, row in zip(_index_labels(frame.index), rows, strict=True)],
            )
        return AnnotatedInput(read_columns(header, rows, dims))
    if 1 in frame.shape:
        return _pandas_series(frame.iloc[:, 0] if frame.shape[1] == 1 else frame.iloc[0], dims)
    if _is_default_index(frame.index) and not _is_default_index(frame.columns) and not (dims or density_matrix):
        subject = f"the table with the columns {excerpt(', '.join(header))}"
        warn_ambiguous(subject, "the matrix of two parties", "a state in each column", "pass dims, or one column")
        dims = frame.shape
    axes = [_index_labels(frame.index), header]
    orders = [sorted(range(len(keys)), key=lambda k: natural_sort_key(keys[k])) for keys in axes]  # noqa: B023
    levels = tuple(
        () if _is_default_index(axis) else tuple(sorted(keys, key=natural_sort_key))
        for axis, keys in zip(frame.axes, axes, strict=True)
    )
    naming = Naming(("", ""), levels) if any(levels) and not density_matrix else None
    return AnnotatedInput(frame.to_numpy()[np.ix_(*orders)], dims if dims == frame.shape else None, naming=naming)


# ------------------------------------------------------------
# Chooses the reader for an object.


def read_object(
    data: StateLike,
    dims: Dims | None = None,
    field: Field | None = None,
    little_endian: bool = False,
    density_matrix: bool = False,
    tol: float | None = None,
) -> Tensor:
    """Read anything but a file. ``dims`` is in the order of the parties, however the data is laid out."""
    if type(data) is str and field is None and not (little_endian or density_matrix) and (v := read_plain_sum(data, dims)):
        return v
    if type(data) is not list and (source := _annotated_input(data, dims, density_matrix)):
        if dims and source.dims and len(source.dims) > 1 and dims != source.dims:
            raise InputError(f"the input has dims {source.dims}, but dims {dims} were asked for")
        if little_endian and source.little_endian is False:
            raise InputError("little_endian is for raw data; this object knows the order of its parties")
        dims = dims or (source.dims and checked_dims(source.dims))
        density_matrix = density_matrix if source.density_matrix is None else source.density_matrix
        v = read_object(source.data, dims, field, little_endian or bool(source.little_endian), density_matrix, tol)
        warn_of_unused_notes(source.notes, v.field, little_endian or source.little_endian is not None)
        return v.annotated(_source_naming(source, v), source.rounding).as_noisy_as(v)
    if little_endian:
        return reverse_parties(read_object(data, dims and dims[::-1], field, False, density_matrix, tol))
    data = _as_list_or_array(data)
    if density_matrix:
        return read_density(_read_square_matrix(data, field), dims, tol)
    if isinstance(data, Tensor):
        if dims and dims != data.dims:
            data = Tensor(data.field, dims_of_shape(data.dims, dims), data.array, None, data.rounding)
        return in_field(data, field).annotated(data.naming, data.rounding)
    if is_nested(data):
        return read_array(data, dims, field)
    if isinstance(data, str):
        try:
            return read_text(data, dims, field)
        except InputError as error:
            raise explain_text_error(data, error) from None
    if isinstance(data, Mapping):
        return _read_any_mapping(data, dims, field)
    if is_sympy(data):
        return read_kets(node_of(data), dims, field)
    raise TypeError(f"cannot read a state from the {type(data).__name__} {excerpt(repr(data))}")


def _annotated_input(data: StateLike, dims: Dims | None, density_matrix: bool) -> AnnotatedInput | None:
    if isinstance(data, AnnotatedInput):
        return data
    if isinstance(data, str):
        return read_circuit_text(data) if is_circuit_text(data) else _commented_text(data, dims) or read_printout(data)
    return _unwrap_library_object(data, dims, density_matrix)


def _commented_text(text: str, dims: Dims | None) -> AnnotatedInput | None:
    lines, notes = split_comments(text)
    if not notes:
        return None
    first = next((number for number, line in lines if line.strip()), 0)
    above, below = ([note for number, note in notes if (number <= first) is side] for side in (True, False))
    own, reverse = stated_dims(above, below, dims), say_little_endian(above) or None
    return AnnotatedInput("\n".join(line for _, line in lines), own, reverse, notes=relevant_notes(above + below))


def _source_naming(source: AnnotatedInput, v: Tensor) -> Naming | None:
    """Return the source's names, unless dims have regrouped its parties."""
    naming = source.naming
    if not naming or len(naming.levels) != len(v.dims):
        return None
    if any(len(names) not in (0, d) for names, d in zip(naming.levels, v.dims, strict=True)):
        return None
    return naming._replace(levels=v.naming.levels) if v.naming else naming


def _read_square_matrix(data: StateLike, field: Field | None) -> Tensor:
    if is_nested(data):
        return read_entries(data, field)
    return read_text(data, None, field, as_matrix=True) if isinstance(data, str) else read_object(data, None, field)


def _read_any_mapping(data: Mapping[Any, Any], dims: Dims | None, field: Field | None) -> Tensor:
    """Return the tensor of a dict whose keys are labels, with numbers or names in them, or the two words for real and
    imaginary parts.
    """
    words = {key.lower(): x for key, x in data.items() if isinstance(key, str)}
    for real, imaginary in (("real", "imag"), ("real", "imaginary"), ("re", "im")):
        if len(data) == 2 and set(words) == {real, imaginary} and all(map(is_nested, words.values())):
            (shape, xs), (other, ys) = shape_and_entries(words[real]), shape_and_entries(words[imaginary])
            if shape != other:
                raise InputError(f"the real parts have shape {shape}, and the imaginary parts {other}")
            found, values = in_one_field(
                [cartesian_node(node_of(x), node_of(y)) for x, y in zip(xs, ys, strict=True)], field
            )
            return fit_to_dims(Tensor(found, shape, values), dims)
    if key := next((key for key, x in data.items() if is_nested(x) or isinstance(x, Mapping)), None):
        raise InputError(f"the value of '{excerpt(str(key))}' is not one amplitude; if it is the state, give it alone")
    if all(not isinstance(key, str) or numeric_label(ket_text(key)) for key in data):
        return read_mapping(data, dims, field)
    texts = [ket_text(key) if isinstance(key, str) else ",".join(map(str, label_of(key, dims))) for key in data]
    if len(set(texts)) < len(texts):
        raise InputError("two keys name the same basis vector")
    terms = (product_node(node_of(x), SyntaxNode("ket", text)) for text, x in zip(texts, data.values(), strict=True))
    return read_tree(sum_node(*terms), dims, field)


def _as_list_or_array(data: StateLike) -> Any:
    """Convert iterators and the matrices of SymPy, SciPy and array libraries to lists and NumPy arrays."""
    if is_nested(data) or isinstance(data, Tensor):
        return data
    if isinstance(data, Iterator):
        entries = []
        for entry in data:
            entries.append(entry)
            check_size(len(entries))
        return entries
    if hasattr(data, "shape") and len(data.shape):
        check_size(int(np.prod(data.shape, dtype=object)))
        if type(data).__module__.startswith("sympy"):
            return data.tolist()
        return data.toarray() if hasattr(data, "toarray") else np.asarray(data)
    return data
