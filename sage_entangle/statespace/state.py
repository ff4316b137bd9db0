"""States: the elements of a state space."""

import html
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from sage.all import QQ, vector
from sage.misc.inherit_comparison import InheritComparisonClasscallMetaclass
from sage.structure.element import ModuleElement, RingElement
from sage.structure.richcmp import op_EQ, op_NE

from sage_entangle.aliases import (
    ArrayLike,
    DimsLike,
    FamiliesLike,
    Field,
    Graphics,
    Label,
    Matrix,
    Number,
    Scalar,
    StateLike,
    Subspace,
    Tolerance,
    Vector,
)
from sage_entangle.arithmetic.values import is_floating
from sage_entangle.errors import InputError
from sage_entangle.limits import checked_dims, excerpt
from sage_entangle.native.plans import Dims, Part
from sage_entangle.nullities.factors import finest_factors
from sage_entangle.nullities.families import (
    checked_family,
    checked_part,
    checked_party_order,
    plan_for_option,
    tangent_family,
)
from sage_entangle.nullities.numerical import tensor_nullities
from sage_entangle.pickles import PickleRecipe, pickle_recipe
from sage_entangle.printing.kets import readable_spelling, state_spelling
from sage_entangle.printing.pictures import state_lattice
from sage_entangle.printing.table import NotebookObject
from sage_entangle.statespace._definitions import (
    extended_kernel,
    flattening_kernel,
    kernel_intersection,
    rank_one_terms,
    subspace_nullities,
)
from sage_entangle.statespace._inner_product import InnerProductMethods, Parties, as_party_list
from sage_entangle.statespace._majorana import MajoranaMethods
from sage_entangle.statespace._operands import (
    apply_user_matrices,
    checked_label,
    over_common_field,
    scale_by_number,
    with_parameter_values,
)
from sage_entangle.statespace._space import StateChecks, StateSpace
from sage_entangle.statespace.exports import to_numpy, to_qiskit, to_qutip
from sage_entangle.statespace.measures import schmidt_coefficients, uniform_sizes
from sage_entangle.statespace.sources import numbers_from, tensor_from_input
from sage_entangle.statespace.symmetries import stabilizer_algebra
from sage_entangle.tensors.algebra import add_tensors, permute_parties, scale_tensor, tensor_product
from sage_entangle.tensors.fields import field_parameters
from sage_entangle.tensors.floats import Rounding, checked_tolerance
from sage_entangle.tensors.tensor import Naming, Tensor, empty_naming, tensor_flattening, unpack_amplitudes

_space = lru_cache(maxsize=256)(StateSpace)  # skips the checks for arguments that have passed them


def state_of(v: Tensor) -> "State":
    space = _space(v.field, v.dims)
    return space.element_class(space, v)


class State(
    InnerProductMethods,
    ModuleElement,
    NotebookObject,
    StateChecks,
    MajoranaMethods,
    metaclass=InheritComparisonClasscallMetaclass,
):
    r"""
    A pure state of several parties. It is immutable and needs no normalisation.

    INPUT:

    - ``data`` -- text, a flat or nested list, a dict, an array, a Sage vector or matrix, an object of
      Qiskit, QuTiP or SymPy, or the path of a file with one state
    - ``dims`` -- the dimension of each party; by default taken from the shape or the labels, and a
      flat list of length `2^n` is `n` qubits
    - ``base_ring`` -- the field; by default the least one that holds the amplitudes
    - ``little_endian`` -- whether the *first* party's index runs fastest, as in Qiskit's raw arrays
    - ``density_matrix`` -- whether ``data`` is a density matrix, which must have rank one
    - ``tol`` -- the largest second eigenvalue of a floating-point density matrix that counts as zero. The state is
      then the leading eigenvector, and keeps ``tol`` as its default

    EXAMPLES::

        sage: from sage_entangle import State
        sage: State("(|000> + |111>)/sqrt(2)")
        1/2*sqrt(2)|000> + 1/2*sqrt(2)|111>
        sage: State("[1,1,1] - (1+c)[1,2,2]")
        |000> - (c + 1)|011>
        sage: v = State([1, 0, 0, I]); v
        |00> + i|11>
        sage: sqrt(2) * v - State({(0, 1): 3})
        sqrt(2)|00> - 3|01> + sqrt(2)*i|11>
        sage: latex(v)
        |00\rangle + i |11\rangle
        sage: v[1, 1], v == State(repr(v))
        (I, True)
    """

    __array_ufunc__ = None  # a NumPy scalar on the left leaves the product to us

    @staticmethod
    def __classcall_private__(
        cls: Any,
        data: StateLike,
        dims: DimsLike | None = None,
        base_ring: Field | None = None,
        *,
        little_endian: bool = False,
        density_matrix: bool = False,
        tol: Tolerance = None,
    ) -> "State":
        if isinstance(data, State):
            if dims is None and base_ring is None and not (little_endian or density_matrix):
                return data
            data = data._tensor
        return state_of(tensor_from_input(data, dims, base_ring, little_endian, density_matrix, tol))

    def __init__(self, *arguments: Any, **_: Any) -> None:
        # Only a space calls this. Users' calls, which mypy holds against this signature, go to the method above.
        ModuleElement.__init__(self, arguments[0])
        self._tensor: Tensor = arguments[1]

    def __reduce__(self) -> PickleRecipe:
        notes = [x and tuple(x) for x in (self._tensor.naming, self._tensor.rounding)]
        return pickle_recipe("State", self.base_ring(), self.dims(), self.amplitudes(), *(notes if any(notes) else ()))

    @staticmethod
    def _restore(
        field: Field, dims: Dims, amplitudes: Sequence[Scalar], naming: Any = None, rounding: Any = None
    ) -> "State":
        notes = naming and Naming(*naming), rounding and Rounding(*rounding)
        return state_of(Tensor(field, dims, numbers_from(amplitudes, field)[1], *notes))

    def __hash__(self) -> int:
        # Equal states may lie over different fields, which hash irrational numbers differently.
        field = self.base_ring()
        if field is QQ or is_floating(field) or self._tensor.is_packed:
            return hash((self.dims(), tuple(self._tensor.array.tolist())))
        prime = field.prime_subfield()
        return hash((self.dims(), tuple(_prime_part(x, prime) for x in self)))

    def _richcmp_(self, other: "State", op: int) -> Any:
        if op not in (op_EQ, op_NE):
            return NotImplemented
        return np.array_equal(self._tensor.array, other._tensor.array) == (op == op_EQ)

    def __bool__(self) -> bool:
        return bool(np.count_nonzero(self._tensor.array))

    def __iter__(self) -> Iterator[Scalar]:
        return iter(self._tensor.amplitudes)

    def __len__(self) -> int:
        return self._tensor.array.size

    def __getitem__(self, key: Label) -> Scalar:
        position = np.ravel_multi_index(checked_label(key, self.dims()), self.dims())
        return unpack_amplitudes(self.base_ring(), self._tensor.array[[position]])[0]

    def _repr_(self) -> str:
        return state_spelling(self._tensor).text

    def _latex_(self) -> str:
        return readable_spelling(self._tensor).latex

    def _repr_html_(self) -> str | None:
        return rf"\(\displaystyle {html.escape(self._latex_())}\)" if len(self._tensor.support()) <= 64 else None

    def _add_(self, other: "State") -> "State":
        return type(self)(self.parent(), add_tensors(self._tensor, other._tensor))

    def _neg_(self) -> "State":
        return type(self)(self.parent(), scale_tensor(self._tensor, self.base_ring()(-1)))

    def _scaled(self, scalar: Number, exponent: int) -> "State":
        if isinstance(scalar, State | str):
            raise TypeError("a state is multiplied by scalars only; for two states use tensor_product")
        return state_of(scale_by_number(self._tensor, scalar, exponent))

    def _acted_upon_(self, scalar: Number, self_on_left: bool) -> "State | None":
        return self._scaled(scalar, 1) if isinstance(scalar, RingElement) else None

    def __mul__(self, scalar: Number) -> "State":
        return self._scaled(scalar, 1)

    __rmul__ = __mul__

    def __truediv__(self, scalar: Number) -> "State":
        return self._scaled(scalar, -1)

    def _part(self, J: Parties) -> Part:
        return checked_part(as_party_list(J), len(self.dims()))

    _like = staticmethod(state_of)

    def dims(self) -> Dims:
        """
        Return the dimension of each party.

        EXAMPLES::

            sage: from sage_entangle import State
            sage: State("|0,10,2>").dims()
            (2, 11, 3)
        """
        return self._tensor.dims

    def levels(self) -> tuple[tuple[str, ...], ...]:
        """
        Return for each party the names that the input gave to its levels 0, 1, ...; none where it used numbers.

        EXAMPLES::

            sage: from sage_entangle import State
            sage: State("|HV> - |VH>").levels(), State("|01>").levels()
            ((('H', 'V'), ('H', 'V')), ((), ()))
        """
        return (self._tensor.naming or empty_naming(len(self.dims()))).levels

    def parties(self) -> tuple[str, ...]:
        """
        Return the names that the input gave to the parties 1, 2, ...; empty where it gave none.

        EXAMPLES::

            sage: from sage_entangle import State
            sage: State("|0>_B|1>_A").parties()
            ('A', 'B')
        """
        return (self._tensor.naming or empty_naming(len(self.dims()))).parties

    def amplitudes(self) -> tuple[Scalar, ...]:
        """
        Return the amplitudes, the last party's index running fastest.

        EXAMPLES::

            sage: from sage_entangle import State
            sage: State("|011>").amplitudes()
            (0, 0, 0, 1, 0, 0, 0, 0)
        """
        return self._tensor.amplitudes

    def terms(self) -> dict[Dims, Scalar]:
        """
        Return the nonzero amplitudes by their labels, which count from 0.

        EXAMPLES::

            sage: from sage_entangle import State
            sage: State("[1,2] + 3[2,1]").terms()
            {(0, 1): 1, (1, 0): 3}
        """
        return self._tensor.terms()

    def vector(self) -> Vector:
        """
        Return the amplitudes as a Sage vector, in the space that holds the extended kernels.

        EXAMPLES::

            sage: from sage_entangle import State
            sage: State("|01> - |10>").vector()
            (0, 1, -1, 0)
        """
        return vector(self.base_ring(), self._tensor.amplitudes)

    def brackets(self) -> str:
        """
        Return the state in the paper's notation, which counts from 1.

        EXAMPLES::

            sage: from sage_entangle import State
            sage: State("|000> - 2|111>").brackets()
            '[1,1,1] - 2[2,2,2]'
        """
        return state_spelling(self._tensor, brackets=True).text

    def change_ring(self, base_ring: Field) -> "State":
        """
        Return the state over another field.

        EXAMPLES::

            sage: from sage_entangle import State
            sage: State("|00> + 1/2|11>").change_ring(GF(5))
            |00> + 3|11> over GF(5)
        """
        return State(self, base_ring=base_ring)

    def subs(self, values: Mapping[Any, Number] | None = None, **named: Number) -> "State":
        """
        Return the state with values for some of its parameters, given as a dict or by keyword.

        EXAMPLES::

            sage: from sage_entangle import State
            sage: State("a|00> + b|11>").subs(a=sqrt(2))
            sqrt(2)|00> + b|11>
        """
        return state_of(with_parameter_values(self._tensor, values, named))

    substitute = subs

    def tensor_product(self, other: StateLike) -> "State":
        """
        Return the product state whose parties are those of ``self``, then those of ``other``.

        EXAMPLES::

            sage: from sage_entangle import State
            sage: State("|00> + |11>").tensor_product("|1>")
            |001> + |111>
        """
        other = State(other)
        checked_dims(self.dims() + other.dims())
        return state_of(tensor_product(*over_common_field(self._tensor, other._tensor)))

    def transform(self, matrices: Sequence[ArrayLike | None], check: bool = True) -> "State":
        r"""
        Return `(g_1 \otimes \dots \otimes g_n) v`; each matrix acts on column vectors, and ``None`` is the identity.

        The matrices must be invertible, unless ``check=False``.

        EXAMPLES::

            sage: from sage_entangle import State
            sage: State("|00> + |11>").transform([matrix([[1, 0], [5, 1]]), None])
            |00> + 5|10> + |11>
        """
        return state_of(apply_user_matrices(self._tensor, matrices, check))

    def permute(self, order: Iterable[int]) -> "State":
        """
        Return the state whose party `k` is party ``order[k - 1]`` of ``self``.

        EXAMPLES::

            sage: from sage_entangle import State
            sage: State("|123>").permute([2, 3, 1])
            |231>
        """
        return state_of(permute_parties(self._tensor, checked_party_order(order, len(self.dims()))))

    def flattening(self, J: Parties) -> Matrix:
        """
        Return the matrix of `f_J`. Its rows are indexed by `V_J`, with the parties in increasing order.

        EXAMPLES::

            sage: from sage_entangle import State
            sage: State("|001> + |010> + |100>").flattening([1])
            [0 1 1 0]
            [1 0 0 0]
        """
        return tensor_flattening(self._tensor, self._part(J))

    def kernel(self, J: Parties) -> Subspace:
        """
        Return `K_J`, the kernel of `f_J`, as a subspace of `V_J`. The contraction is bilinear over every field.

        EXAMPLES::

            sage: from sage_entangle import State
            sage: State("|000> + |111>").kernel([1, 2]).basis_matrix()
            [0 1 0 0]
            [0 0 1 0]
        """
        return flattening_kernel(self._tensor, self._part(J))

    def extended_kernel(self, J: Parties) -> Subspace:
        r"""
        Return `\tilde K_J = K_J \otimes V_{I \setminus J}` as a subspace of `V`.

        EXAMPLES::

            sage: from sage_entangle import State
            sage: State("|000> + |111>").extended_kernel([1, 2]).dimension()
            4
        """
        return extended_kernel(self._tensor, self._part(J))

    def kernel_intersection(self, Q: Iterable[Iterable[int]]) -> Subspace:
        r"""
        Return `\tilde K_Q`, the intersection of the `\tilde K_J` for `J` in `Q`.

        EXAMPLES::

            sage: from sage_entangle import State
            sage: State("|001> + |010> + |100>").kernel_intersection([[1, 2], [1, 3], [2, 3]]).basis_matrix()
            [0 0 0 0 0 0 0 1]
        """
        return kernel_intersection(self._tensor, checked_family(Q, len(self.dims())))

    def nullity(self, Q: Iterable[Iterable[int]], tol: Tolerance = None) -> int:
        r"""
        Return the paper's `m_Q`: the dimension of `\tilde K_Q`, divided by those of the parties outside `Q`.

        EXAMPLES::

            sage: from sage_entangle import states
            sage: states.GHZ(10).nullity([[1, 2], [2, 3]])
            2
        """
        return tensor_nullities(self._tensor, plan_for_option(self.dims(), [Q]), tol=tol)[0]

    def invariants(
        self, families: FamiliesLike = None, algorithm: str | None = None, tol: Tolerance = None
    ) -> tuple[int, ...]:
        """
        Return the nullity `m_Q` of each family `Q`.

        INPUT:

        - ``families`` -- by default :func:`generating_families`; ``"all"`` for every antichain; or a
          list of families
        - ``algorithm`` -- ``"ranks"`` (the default) or ``"subspaces"``, which follows the definition
        - ``tol`` -- for a floating-point state, the largest singular value that counts as zero

        EXAMPLES::

            sage: from sage_entangle import State
            sage: v = State("|001> + |010> + |100>")
            sage: v.invariants(), v.invariants(algorithm="subspaces")
            ((0, 0, 0, 1), (0, 0, 0, 1))
            sage: len(v.invariants(families="all"))
            17
        """
        plan = plan_for_option(self.dims(), families)
        if algorithm in (None, "ranks"):
            return tensor_nullities(self._tensor, plan, tol)
        if algorithm != "subspaces":
            raise InputError(f"algorithm must be 'ranks' or 'subspaces', not {excerpt(repr(algorithm))}")
        if tol is not None:
            checked_tolerance(tol)
        return subspace_nullities(self._tensor, plan)

    def rank(self, J: Parties, tol: Tolerance = None) -> int:
        """
        Return the rank of `f_J`, the Schmidt rank across the cut. Unlike Sage's, it is safe in floating point.

        EXAMPLES::

            sage: from sage_entangle import states
            sage: states.cluster(8).rank([1, 3, 5])
            8
        """
        part = self._part(J)
        return math.prod(self.dims()[j - 1] for j in part) - self.nullity([part], tol)

    def local_ranks(self, tol: Tolerance = None) -> tuple[int, ...]:
        """
        Return the multilinear rank: the rank of the flattening of each single party.

        EXAMPLES::

            sage: from sage_entangle import State
            sage: State("|000> + |110>").local_ranks()
            (2, 2, 1)
        """
        singles = [[[j]] for j in range(1, len(self.dims()) + 1)]
        return tuple(d - m for d, m in zip(self.dims(), self.invariants(singles, tol=tol), strict=True))

    def orbit_dimension(self, tol: Tolerance = None) -> int:
        r"""
        Return the dimension of the orbit of the vector under `GL(V_1) \times \dots \times GL(V_n)`.

        This is the dimension of the image of the Lie algebra, which in positive characteristic can be
        smaller than that of the orbit.

        EXAMPLES::

            sage: from sage_entangle import states
            sage: states.GHZ(3).orbit_dimension(), states.W(3).orbit_dimension()
            (8, 7)
        """
        return len(self) - self.invariants([tangent_family(len(self.dims()))], tol=tol)[0]

    def decomposition(self, J: Parties, tol: Tolerance = None) -> list[tuple["State", "State"]]:
        r"""
        Return the paper's general form: as few pairs `(w_i, w'_i)` as possible with `v = \sum w_i \otimes w'_i`.

        `w_i` is a state of the parties in `J`, and `w'_i` of the others, both in increasing order.

        EXAMPLES::

            sage: from sage_entangle import State
            sage: State("|001> + |010> + |100>").decomposition([1])
            [(|1>, |00>), (|0>, |01> + |10>)]
        """
        part, field = self._part(J), self.base_ring()
        left = tuple(self.dims()[j - 1] for j in part)
        right = tuple(d for j, d in enumerate(self.dims(), 1) if j not in part)
        pairs = rank_one_terms(self._tensor, part, self.rank(part, tol))
        return [(state_of(Tensor(field, left, w)), state_of(Tensor(field, right, rest))) for w, rest in pairs]

    def factor(self, tol: Tolerance = None) -> list[tuple[Part, "State"]]:
        """
        Return the finest product decomposition, as pairs of parties and their state, ordered by first party.

        The first state carries the scale, so that the product of the states is ``self`` with its parties regrouped.

        EXAMPLES::

            sage: from sage_entangle import State
            sage: State("2|010> + 2|111>").factor()
            [((1, 3), 2|00> + 2|11>), ((2,), |1>)]
        """
        return [(parties, state_of(w)) for parties, w in finest_factors(self._tensor, tol)]

    def schmidt_coefficients(self, J: Parties, tol: Tolerance = None) -> tuple[float, ...]:
        """
        Return the nonzero singular values of `f_J` for the normalised state, as floats, the largest first.

        EXAMPLES::

            sage: from sage_entangle import State
            sage: State("3|000> + 4|111>").schmidt_coefficients([1])  # abs tol 1e-14
            (0.8, 0.6)
        """
        part = self._part(J)
        return tuple(map(float, schmidt_coefficients(self._tensor, part, lambda: self.rank(part, tol))))

    def uniformity(self, tol: Tolerance = None) -> int:
        """
        Return the largest `k` such that any `k` parties are maximally mixed. For an exact state this is exact.

        EXAMPLES::

            sage: from sage_entangle import states
            sage: [v.uniformity() for v in (states.W(5), states.GHZ(5), states.graph_state(graphs.CycleGraph(5)))]
            [0, 1, 2]
        """
        return max(uniform_sizes(self._tensor, tol), default=0)

    def stabilizer_algebra(self, tol: Tolerance = None) -> list[tuple[Matrix, ...]]:
        r"""
        Return a basis of the infinitesimal local symmetries: the tuples `(X_1, \dots, X_n)` with `\sum_k X_k v = 0`.

        `X_k` acts on party `k`. For three parties of full local ranks their number is the paper's M. For a
        floating-point state the basis is orthonormal.

        EXAMPLES::

            sage: from sage_entangle import states
            sage: basis = states.W(3).stabilizer_algebra()
            sage: len(basis), [X.dimensions() for X in basis[0]]
            (5, [(2, 2), (2, 2), (2, 2)])
        """
        return stabilizer_algebra(self._tensor, tol)

    def to_numpy(self, normalize: bool = False) -> np.ndarray:
        """
        Return the amplitudes as a real or complex array with one axis for each party.

        EXAMPLES::

            sage: from sage_entangle import State
            sage: State("3|00> + 4|11>").to_numpy(normalize=True).round(3).tolist()
            [[0.6, 0.0], [0.0, 0.8]]
        """
        return to_numpy(self._tensor, normalize)

    def to_qiskit(self, normalize: bool = True) -> Any:
        """
        Return a Qiskit ``Statevector`` whose qubit `k` is party `k + 1`.

        EXAMPLES::

            sage: from sage_entangle import State
            sage: State("|100>").to_qiskit().probabilities([0r]).tolist()  # optional - qiskit
            [0.0, 1.0]
        """
        return to_qiskit(self._tensor, normalize)

    def to_qutip(self, normalize: bool = True) -> Any:
        """
        Return a QuTiP ket with the same dims.

        EXAMPLES::

            sage: from sage_entangle import State
            sage: State("|12>").to_qutip().dims[0]  # optional - qutip
            [2, 3]
        """
        return to_qutip(self._tensor, normalize)

    def plot(self, labels: bool = True) -> Graphics:
        """
        Draw a three-party state on a lattice, or a four-qubit state on a hypercube: a dot for each term.

        For a floating-point state, the area of a dot is the size of the amplitude and its colour is the phase.

        EXAMPLES::

            sage: from sage_entangle import states
            sage: states.W(3).plot()
            Graphics object consisting of 18 graphics primitives
        """
        return state_lattice(self._tensor, labels)


def _prime_part(x: Scalar, prime_field: Field) -> Scalar | None:
    if x and field_parameters(x.parent()):
        top, bottom = x.numerator(), x.denominator()
        x = top.lc() / bottom.lc()
        if top != x * bottom:
            return None
    try:
        return prime_field(x)
    except (TypeError, ValueError):
        return None


StateSpace.Element = State
