"""What a proof of a no is given."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from sage.all import QQ

from sage_entangle.aliases import Matrix
from sage_entangle.multilinear.amplitudes import Amplitudes, approximate_in_doubles, is_searchable
from sage_entangle.multilinear.arrays import element_array, scale_to_unit_norm
from sage_entangle.multilinear.lattices import lattice_reduce
from sage_entangle.numerics.balancing import BalancedBall, enclose_balanced_form, noisy_enclosure
from sage_entangle.numerics.gaps import MOST_NOISE, in_frame
from sage_entangle.numerics.invertible_search import FramePair, frame_pair


@dataclass(frozen=True, eq=False)
class Pair:
    """Two concise tensors over one field; floats are in well-conditioned bases, but for the listed formats.

    In a question of equivalence they have one shape and do not factor. In one of conversion that holds for v, and no
    dim of w is larger. The dims of v ascend.
    """

    v: Amplitudes
    w: Amplitudes
    frames: FramePair | None = None  # well-conditioned tensors of the two orbits, in floating point
    balls: tuple[BalancedBall, BalancedBall] | None = None  # about their balanced forms
    level: int = 0  # how much effort has been spent in vain
    fewest_terms: Callable[[int], int] | None = None  # a checked bound on v's rank of the kind asked; it gets the goal

    def close(self) -> tuple[np.ndarray, np.ndarray]:
        """Return a complex tensor of norm 1 in each of the two orbits."""
        if self.frames:
            return self.frames.first.tensor, self.frames.second.tensor
        return tuple(scale_to_unit_norm(x.array if x.tol else approximate_in_doubles(x)) for x in (self.v, self.w))  # type: ignore[return-value]


def exact_pair(v: Amplitudes, w: Amplitudes) -> tuple[Pair, list[list[Matrix]]]:
    """Return a pair of tensors with short entries in the two orbits, and the matrices that take the given ones to them."""
    models = lattice_reduce(v), lattice_reduce(w)
    v, w = (model.tensor for model in models)
    if v.field is not QQ and all(x.is_rational() for t in (v, w) for x in t.array.flat):
        v, w = (Amplitudes(element_array(map(QQ, t.array.flat), t.array.shape), QQ) for t in (v, w))
    arrays = approximate_in_doubles(v), approximate_in_doubles(w)
    both, balls = frame_pair(*arrays, may_balance=is_searchable(v.array.shape)), None
    if (
        both.balanced
        and (a := enclose_balanced_form(arrays[0], both.first.maps))
        and (b := enclose_balanced_form(arrays[1], both.second.maps))
    ):
        balls = a, b
    return Pair(v, w, both, balls), [model.maps for model in models]


def float_pair(v: Amplitudes, w: Amplitudes) -> Pair:
    """Return the pair of two floating-point tensors, in the best frames that their errors allow."""
    tol = v.tol or 0
    both = frame_pair(v.array, w.array, is_searchable(v.dims), max(1e-15, tol))
    if both.balanced and tol * max(both.first.amplification(), both.second.amplification()) > MOST_NOISE:
        both = frame_pair(v.array, w.array, may_balance=False)
    v, w = in_frame(v, both.first), in_frame(w, both.second)
    balls = (noisy_enclosure(v.array, v.tol or 0), noisy_enclosure(w.array, w.tol or 0)) if both.balanced else None
    return Pair(v, w, both, balls)
