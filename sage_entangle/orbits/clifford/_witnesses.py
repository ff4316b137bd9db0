"""From gates between two graphs to gates between the states, checked on the stabilizers, and their matrices."""

import numpy as np
from sage.all import CC, CDF, QQ

from sage_entangle.aliases import Scalar
from sage_entangle.arithmetic.matrices import matrix, matrix_over
from sage_entangle.arithmetic.number_fields import GAUSSIAN, compositum, embedding
from sage_entangle.multilinear.clifford.amplitudes import UNITS, distance
from sage_entangle.multilinear.clifford.cuts import induced
from sage_entangle.multilinear.clifford.gates import AFTER, INVERSE, UNITARIES, Gates, matrices_of, names_of
from sage_entangle.multilinear.clifford.tableaux import Reduced, Tableau
from sage_entangle.orbits.clifford._operands import Operand
from sage_entangle.questions.operands import float_tensor, norm_of
from sage_entangle.questions.witnesses import Witness, frozen
from sage_entangle.tensors.paulis import powers_of_i


def checked_gates(v: Reduced, w: Reduced, order: np.ndarray, between: Gates) -> Gates:
    """The gates from v, in that order, to w. Each generator of v must arrive in the group of w with its sign."""
    between = Tableau.of_graph(induced(v.adjacency, order)).with_right_signs(between, w.adjacency)
    gates = AFTER[INVERSE[w.gates], AFTER[between, v.gates[order]]]
    if not v.tableau.permuted(order).after(gates).after(w.gates).fixes(w.adjacency):
        raise AssertionError("the gates that were found fail their check; please report the states")
    return gates


def _units(v: Operand) -> np.ndarray:
    """The amplitudes, over the first that is not zero."""
    return UNITS[powers_of_i(v.form.tableau.strings())].reshape((2,) * v.qubits())


def _image(array: np.ndarray, order: np.ndarray, gates: Gates) -> np.ndarray:
    array = array.transpose(order)
    for g in gates:
        array = array.reshape(2, -1).T @ UNITARIES[g].T
    return array.ravel()


def unitary_witness(gates: Gates) -> Witness:
    return Witness(matrices_of(gates), gates=names_of(gates))


def scaled_witness(v: Operand, w: Operand, order: np.ndarray, gates: Gates) -> Witness:
    """The first matrix has the factor with which the image is w itself. Generators stand for ``states.stabilizer``."""

    def first_amplitude(x: Operand) -> Scalar:
        return QQ.one() if x.state is None else x.state.amplitudes()[x.state._tensor.support()[0]]

    image = _image(_units(v), order, gates)  # exact: Gaussian integers below 2^53, over a power of 2
    lead, mine, theirs = image[image.nonzero()[0][0]], first_amplitude(v), first_amplitude(w)
    if not np.array_equal(image, lead * _units(w).ravel()):
        raise AssertionError("the matrices that were found fail their check; please report the states")
    field = compositum(compositum(GAUSSIAN, mine.parent()), theirs.parent())
    numbers = (GAUSSIAN([QQ(x.as_integer_ratio()) for x in (lead.real, lead.imag)]), mine, theirs)
    lead, mine, theirs = (embedding(x.parent(), field)(x) for x in numbers)
    matrices = [matrix_over(g, field) for g in matrices_of(gates)]
    matrices[0] = matrices[0] * (theirs / (mine * lead))
    if all(x in QQ for g in matrices for x in g.list()):
        matrices = [g.change_ring(QQ) for g in matrices]
    return frozen(Witness(tuple(matrices), gates=names_of(gates)))


def float_witness(v: Operand, w: Operand, order: np.ndarray, gates: Gates, scaled: bool) -> Witness:
    """With the residual on the amplitudes as they were given."""

    def parts(x: Operand) -> tuple[np.ndarray, Scalar]:
        if x.state is None:
            return (units := _units(x)) / (norm := np.linalg.norm(units)), CC(norm)
        return (unit := float_tensor(x.state)), norm_of(x.state, unit)

    (source, mine), (target, theirs) = parts(v), parts(w)
    image, found = _image(source, order, gates), unitary_witness(gates)
    if scaled:
        size = CC(theirs / mine) ** (QQ.one() / len(gates))
        field = CDF if 1e-140 < abs(mine) < 1e140 and 1e-140 < abs(theirs) < 1e140 else CC
        matrices = [matrix(field, UNITARIES[g].tolist()) * field(size) for g in gates]
        matrices[0] = matrices[0] * field(complex(np.vdot(image, target)))
        found = frozen(found._replace(matrices=tuple(matrices)))
    return found._replace(residual=distance(target.ravel(), image), condition=1.0)
