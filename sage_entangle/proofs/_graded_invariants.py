"""The polynomial invariants of four qubits and three qutrits, under matrices that may be singular.

ALGORITHM: Those too scale an invariant by a power of the product of their determinants, and a limit keeps the equations.

REFERENCES: [LT2003]_, [Nur2000]_
"""

from sage_entangle.forms.graded import algebra, jordan
from sage_entangle.proofs.pairs import Pair
from sage_entangle.questions.decisions import Decision, refuted


def is_graded(pair: Pair) -> bool:
    return pair.v.dims in (algebra.QUBITS, algebra.QUTRITS)


def change(pair: Pair) -> Decision | None:
    mine, theirs = algebra.invariants(pair.v), algebra.invariants(pair.w.padded(pair.v.dims))
    for x, y in zip(mine, theirs, strict=True):
        if y.value and not x.value:
            return refuted(f"the polynomial invariant {x.name} vanishes on the first state, and not on the second")
    for i, a, j, b in jordan.exponents([x.weight for x in mine]):
        if mine[i].value ** a * theirs[j].value ** b != theirs[i].value ** a * mine[j].value ** b:
            powers = (x.name + (f"^{k}" if k > 1 else "") for x, k in ((mine[i], a), (mine[j], b)))
            return refuted(f"the ratio {' : '.join(powers)} of polynomial invariants would change")
    return None
