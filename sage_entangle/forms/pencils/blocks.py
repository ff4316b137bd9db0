"""The Kronecker blocks of a pencil of either kind, exact or floating-point.

ALGORITHM: The rank counts the longer side of each block, and one more for each invariant factor with a repeated root.

REFERENCES: [Ja1979]_, [Gri1978]_
"""

from sage_entangle.forms.pencils import numerical
from sage_entangle.forms.pencils.kronecker import kronecker_form
from sage_entangle.forms.pencils.structure import Structure
from sage_entangle.multilinear.amplitudes import Amplitudes


def is_pencil(v: Amplitudes) -> bool:
    """For a concise tensor with ascending dims."""
    return len(v.dims) == 3 and v.dims[0] == 2


def blocks_of(v: Amplitudes) -> Structure:
    return kronecker_form(v).structure if v.tol is None else numerical.read(v.array, v.tol).structure


def rank_of(structure: Structure) -> int:
    """The theorem of Ja'Ja' and Grigoriev: one extra term for each invariant factor that has a repeated root."""
    wide, tall, segre = structure
    extra = max((sum(size > 1 for size in sizes) for sizes in segre), default=0)
    return sum(size + 1 for size in wide + tall) + sum(map(sum, segre)) + extra
