"""Two parties. A concise tensor is an invertible matrix, so its size, the Schmidt rank, is the only invariant.

ALGORITHM: The matrix of one tensor, over that of the other, takes one to the other.

REFERENCES: [Nie1999]_
"""

import numpy as np
from sage.all import QQ

from sage_entangle.arithmetic.matrices import identity_matrix
from sage_entangle.decisions.decision import Decision, FactorOrbit, NormalForm
from sage_entangle.multilinear.amplitudes import Amplitudes, exact_flattening
from sage_entangle.multilinear.arrays import element_array


def _schmidt_rank_name(rank: int) -> str:
    return f"Schmidt rank {rank}"


def compare_exact_bipartite(v: Amplitudes, w: Amplitudes) -> Decision:
    rank = len(v.array)
    return Decision(
        True,
        f"both have {_schmidt_rank_name(rank)}",
        lambda: [exact_flattening(w, [0]) * ~exact_flattening(v, [0]), identity_matrix(QQ, rank)],
    )


def describe_exact_bipartite(v: Amplitudes) -> FactorOrbit:
    rank = len(v.array)

    def normal_form(bits: int) -> NormalForm:
        identity = identity_matrix(QQ, rank)
        return NormalForm(element_array(identity.list(), (rank, rank)), [~exact_flattening(v, [0]), identity], True)

    return FactorOrbit(_schmidt_rank_name(rank), rank, dict, normal_form, dimension=rank * rank, settled=True)


def _bipartite_matrices(v: np.ndarray, w: np.ndarray) -> list[np.ndarray]:
    """Return matrices that share the change of the Schmidt coefficients equally; they are unitary if there is none."""
    (left, values, right), (new_left, new_values, new_right) = np.linalg.svd(v), np.linalg.svd(w)
    stretch = np.sqrt(new_values / values)
    return [new_left * stretch @ left.conj().T, new_right.T * stretch @ right.conj()]


def compare_float_bipartite(v: np.ndarray, w: np.ndarray, tol: float) -> Decision:
    return Decision(True, f"both have {_schmidt_rank_name(len(v))}", lambda: _bipartite_matrices(v, w))


def describe_float_bipartite(v: np.ndarray, tol: float) -> FactorOrbit:
    identity = np.eye(len(v))
    return FactorOrbit(
        _schmidt_rank_name(len(v)),
        len(v),
        dict,
        lambda bits: NormalForm(identity, _bipartite_matrices(v, identity), False),
        dimension=v.size,
    )
