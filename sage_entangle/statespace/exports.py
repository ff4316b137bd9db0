"""States as objects of NumPy, Qiskit and QuTiP."""

import importlib
from typing import Any

import numpy as np
from sage.all import CDF

from sage_entangle.arithmetic.values import is_complex_subfield, is_floating
from sage_entangle.errors import InputError
from sage_entangle.statespace.sources import numbers_from
from sage_entangle.tensors.fields import field_name
from sage_entangle.tensors.floats import unit_array
from sage_entangle.tensors.tensor import Tensor


def import_optional(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        name = module.partition(".")[0]
        raise ImportError(f"this needs {name}, which is optional: pip install {name}") from error


def to_numpy(v: Tensor, normalize: bool) -> np.ndarray:
    if not (is_floating(v.field) or is_complex_subfield(v.field)):
        raise InputError(f"the amplitudes are not definite complex numbers: they lie in {field_name(v.field)}")
    if normalize:
        array = unit_array(v.array)
    else:
        array = v.array.astype(complex) if v.is_packed else np.array(numbers_from(v.amplitudes, CDF)[1], dtype=complex)
    array = array if array.imag.any() else array.real
    if is_floating(v.field) and v.field.precision() <= 24:  # doubles would claim a precision that the data lacks
        array = array.astype(np.complex64 if array.dtype.kind == "c" else np.float32)
    return array.reshape(v.dims)


def to_qiskit(v: Tensor, normalize: bool) -> Any:
    return import_optional("qiskit.quantum_info").Statevector(to_numpy(v, normalize).ravel(order="F"), dims=v.dims)


def to_qutip(v: Tensor, normalize: bool) -> Any:
    return import_optional("qutip").Qobj(to_numpy(v, normalize).reshape(-1, 1), dims=[list(v.dims), [1] * len(v.dims)])
