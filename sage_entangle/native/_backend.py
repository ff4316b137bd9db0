"""Chooses between the compiled routines and their Python versions."""

import importlib
import warnings
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from sage_entangle.native import _fallback


class Backend(NamedTuple):
    compiled: bool
    prime_bits: int  # NumPy multiplies within 64 bits, the kernel within 128
    refine: Callable[..., int]
    least_words: Callable[..., tuple[np.ndarray, np.ndarray]]


PYTHON = Backend(False, 31, _fallback.refine, _fallback.least_words)


@cache
def backend() -> Backend:
    try:
        kernel, orbits = (importlib.import_module(f"{__package__}.{name}") for name in ("_kernel", "_orbits"))
    except ImportError:
        warnings.warn(
            "sage_entangle is running without its compiled kernel: the answers are the same, but come more slowly; "
            "reinstall it with a C compiler present to build the kernel",
            RuntimeWarning,
            stacklevel=2,
        )
        return PYTHON
    return Backend(True, 60, kernel.refine, orbits.least_words)
