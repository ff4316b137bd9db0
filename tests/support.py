"""The printed tables, random transformations, and an oracle that shares no code with the package."""

import itertools
import json
import math
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
from hypothesis import strategies as st
from sage.all import matrix

ROOT = Path(__file__).resolve().parents[1]
PRINTED = json.loads((ROOT / "sage_entangle/data/printed.json").read_text())
QUBITS = (2, 2, 2, 2)


def tensor_of(brackets, dims):
    """A printed representative as an integer array; C33 at c = 2."""
    tensor = np.zeros(dims, dtype=np.int64)
    for sign, factor, label in re.findall(r"([-+]?)(c|\(1\+c\))?\[([\d,]+)\]", brackets):
        size = {"": 1, "c": 2, "(1+c)": 3}[factor]
        tensor[tuple(int(k) - 1 for k in label.split(","))] = -size if sign == "-" else size
    return tensor


FOUR_QUBIT_TENSORS = [tensor_of(row["representative"], QUBITS) for row in PRINTED["classes_2222"]]
FOUR_QUBIT_VECTORS = [tuple(row["invariants"]) for row in PRINTED["classes_2222"]]


def invertible(rng, d, bound=3):
    while not round(np.linalg.det(g := rng.integers(-bound, bound + 1, (d, d)))):
        pass
    return g


def unitary(rng, d):
    return np.linalg.qr(rng.normal(size=(d, d)) + 1j * rng.normal(size=(d, d)))[0]


def acted(tensor, matrices):
    for g in matrices:
        tensor = np.tensordot(tensor, g, (0, 1))
    return tensor


def scrambled(rng, tensor):
    return acted(tensor, [invertible(rng, d) for d in tensor.shape])


def nullity_by_definition(amplitudes, dims, family, field):
    """The joint kernel of the maps f_J (x) id, from the coordinates of the paper's Method section."""
    labels = list(itertools.product(*map(range, dims)))
    v = dict(zip(labels, amplitudes, strict=True))
    equations = []
    for J in family:
        outside = [k for k in range(len(dims)) if k + 1 not in J]
        for first, second in itertools.product(itertools.product(*(range(dims[k]) for k in outside)), repeat=2):
            replaced = dict(zip(outside, first, strict=True))
            equations.append(
                [
                    v[tuple(replaced.get(k, i) for k, i in enumerate(x))] if tuple(x[k] for k in outside) == second else 0
                    for x in labels
                ]
            )
    unused = math.prod(d for k, d in enumerate(dims, 1) if not any(k in J for J in family))
    return (len(labels) - matrix(field, equations).rank()) // unused


@st.composite
def tensors(draw, formats=((2, 3), (2, 2, 2), (2, 3, 3), (3, 1, 2), (2, 2, 5), QUBITS)):
    """Small integer tensors, sparse enough to reach the rare classes."""
    dims = draw(st.sampled_from(formats))
    tensor = np.zeros(math.prod(dims), dtype=np.int64)
    terms = st.tuples(st.integers(0, tensor.size - 1), st.sampled_from([1, -1, 2, 3]))
    for position, value in draw(st.lists(terms, min_size=2, max_size=10)):
        tensor[position] = value
    return tensor.reshape(dims)


def python(code, *arguments, **options):
    return subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True, timeout=1800, **options)
