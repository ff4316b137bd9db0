"""Two parties. A concise tensor is an invertible matrix, so its size, the Schmidt rank, is the only invariant.

ALGORITHM: The matrix of one tensor, over that of the other, takes one to the other.

REFERENCES: [Nie1999]_
"""

import numpy as np
from sage.all import QQ

from sage_entangle.arithmetic.matrices import identity_matrix
from sage_entangle.multilinear.amplitudes import Amplitudes, flattening
from sage_entangle.multilinear.arrays import objects
from sage_entangle.questions.decisions import Decision, Description, NormalForm


def _family(rank: int) -> str:
    return f"Schmidt rank {rank}"


def decide(v: Amplitudes, w: Amplitudes) -> Decision:
    rank = len(v.array)
    return Decision(
        True, f"both have {_family(rank)}", lambda: [flattening(w, [0]) * ~flattening(v, [0]), identity_matrix(QQ, rank)]
    )


def describe(v: Amplitudes) -> Description:
    rank = len(v.array)

    def normal_form(bits: int) -> NormalForm:
        identity = identity_matrix(QQ, rank)
        return NormalForm(objects(identity.list(), (rank, rank)), [~flattening(v, [0]), identity], True)

    return Description(_family(rank), rank, dict, normal_form, dimension=rank * rank, settled=True)


def _between(v: np.ndarray, w: np.ndarray) -> list[np.ndarray]:
    """Matrices that share the change of the Schmidt coefficients equally; they are unitary if there is none."""
    (left, values, right), (new_left, new_values, new_right) = np.linalg.svd(v), np.linalg.svd(w)
    stretch = np.sqrt(new_values / values)
    return [new_left * stretch @ left.conj().T, new_right.T * stretch @ right.conj()]


def decide_numerically(v: np.ndarray, w: np.ndarray, tol: float) -> Decision:
    return Decision(True, f"both have {_family(len(v))}", lambda: _between(v, w))


def describe_numerically(v: np.ndarray, tol: float) -> Description:
    identity = np.eye(len(v))
    return Description(
        _family(len(v)), len(v), dict, lambda bits: NormalForm(identity, _between(v, identity), False), dimension=v.size
    )
