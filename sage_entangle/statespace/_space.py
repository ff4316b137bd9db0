"""The parent of states, and the mathematics that ``TestSuite`` checks on both."""

import math
from typing import Any

import numpy as np
from sage.all import VectorSpaces, latex
from sage.modules.module import Module
from sage.structure.element import ModuleElement
from sage.structure.unique_representation import UniqueRepresentation

from sage_entangle.aliases import DimsLike, Field, StateLike
from sage_entangle.arithmetic.values import is_floating
from sage_entangle.limits import checked_dims
from sage_entangle.native.plans import Dims
from sage_entangle.nullities.families import select_families
from sage_entangle.pickles import PickleRecipe, pickle_recipe
from sage_entangle.statespace.sources import object_tensor
from sage_entangle.tensors.fields import checked_field, common_field, embeds
from sage_entangle.tensors.functions import FunctionField
from sage_entangle.tensors.tensor import format_name

# ------------------------------------------------------------
# The mathematics that `TestSuite` checks on every state and every space. Checks that would be slow are left out.

_MOST_AMPLITUDES = 64
_MOST_PARTIES = 4
_LOOSE = 1e-4  # a tolerance that single precision can meet


def _test_tolerance(v: Any) -> float | None:
    return _LOOSE if is_floating(v.base_ring()) else None


def _is_small_to_test(dims: Dims) -> bool:
    return 2 <= len(dims) <= _MOST_PARTIES and math.prod(dims) <= _MOST_AMPLITUDES


class StateChecks:
    def _test_invariants_by_definition(self: Any, **options: object) -> None:
        """Check that the quick ranks give the dimensions of the intersections of the kernels."""
        if _is_small_to_test(self.dims()) and not is_floating(self.base_ring()):
            self._tester(**options).assertEqual(self.invariants(), self.invariants(algorithm="subspaces"))

    def _test_local_maps(self: Any, **options: object) -> None:
        """Check that invertible local maps keep the invariants."""
        if _is_small_to_test(self.dims()):
            # Shears would move singular values across the tolerance, so floats get permutation matrices.
            steps = not is_floating(self.base_ring())
            maps = [(np.eye(d, dtype=int) + steps * np.eye(d, k=1, dtype=int))[::-1] for d in self.dims()]
            tol = _test_tolerance(self)
            self._tester(**options).assertEqual(self.transform(maps).invariants(tol=tol), self.invariants(tol=tol))

    def _test_permutations(self: Any, **options: object) -> None:
        """Check that moving the parties moves the families with them."""
        if _is_small_to_test(self.dims()):
            n, tol = len(self.dims()), _test_tolerance(self)
            order = [*range(2, n + 1), 1]
            moved = [[[order[j - 1] for j in J] for J in Q] for Q in select_families(n, None)]
            self._tester(**options).assertEqual(self.permute(order).invariants(tol=tol), self.invariants(moved, tol=tol))

    def _test_decomposition(self: Any, **options: object) -> None:
        """Check that each cut has as many products as its rank, from either side, and that they sum to the state."""
        if not _is_small_to_test(self.dims()) or is_floating(self.base_ring()):
            return
        tester, parties = self._tester(**options), range(1, len(self.dims()) + 1)
        for k in parties[:-1]:
            pairs = self.decomposition(parties[:k])
            tester.assertEqual({len(pairs)}, {self.rank(parties[:k]), self.rank(parties[k:])})
            tester.assertEqual(sum((w.tensor_product(rest) for w, rest in pairs), self.parent().zero()), self)


class SpaceChecks:
    def _test_basis(self: Any, **options: object) -> None:
        """Check that a state is the combination of the kets with its amplitudes."""
        if self.dimension() <= _MOST_AMPLITUDES:
            tester, v = self._tester(**options), self.an_element()
            tester.assertEqual(sum((ket * x for x, ket in zip(v, self.basis(), strict=True)), self.zero()), v)

    def _test_product_states(self: Any, **options: object) -> None:
        """Check that a ket has rank one across every cut, and the orbit of the cone over the Segre variety."""
        if _is_small_to_test(self.dims()):
            tester, ket = self._tester(**options), self({self.dimension() - 1: 1})
            tester.assertEqual(set(ket.local_ranks(_test_tolerance(ket))), {1})
            tester.assertEqual(ket.orbit_dimension(_test_tolerance(ket)), 1 + sum(d - 1 for d in self.dims()))


# ------------------------------------------------------------
# The parent of states.


class StateSpace(UniqueRepresentation, Module, SpaceChecks):
    r"""
    The tensor product `V_1 \otimes \dots \otimes V_n` of spaces of dimensions ``dims``.

    ``base_ring`` is ``QQ``, a finite field, a number field, a field of rational functions over one of
    these, or a floating-point field. An integral domain stands for its field of fractions.

    EXAMPLES::

        sage: from sage_entangle import StateSpace
        sage: V = StateSpace(GF(4), (2, 2, 3)); V
        Space of 2x2x3 states over Finite Field in z2 of size 2^2
        sage: V("|000> + z2|112>")
        |000> + z2|112> over GF(4) where z2^2 + z2 + 1 = 0
        sage: TestSuite(V).run()
    """

    @staticmethod
    def __classcall_private__(cls: Any, base_ring: Field, dims: DimsLike) -> Any:
        return super().__classcall__(cls, checked_field(base_ring), checked_dims(dims))

    def __init__(self, base_ring: Field, dims: Dims) -> None:
        self._dims = dims
        Module.__init__(self, base_ring, category=VectorSpaces(base_ring.category()))

    def __reduce__(self) -> PickleRecipe:
        return pickle_recipe("StateSpace", self.base_ring(), self._dims)

    @staticmethod
    def _restore(field: Field, dims: Dims) -> "StateSpace":
        return StateSpace(field, dims)

    _restore_functions = staticmethod(FunctionField.restored)

    def _repr_(self) -> str:
        return f"Space of {format_name(self._dims)} states over {self.base_ring()}"

    def _latex_(self) -> str:
        return r" \otimes ".join(f"{{{latex(self.base_ring())}}}^{{{d}}}" for d in self._dims)

    def _element_constructor_(self, data: StateLike) -> ModuleElement:
        if isinstance(data, self.Element):
            data = data._tensor
        elif not isinstance(data, str) and not hasattr(data, "__len__") and data == 0:
            data = {}
        return self.element_class(self, object_tensor(data, self._dims, self.base_ring()))

    def _coerce_map_from_(self, other: object) -> bool:
        return isinstance(other, StateSpace) and other._dims == self._dims and embeds(other.base_ring(), self.base_ring())

    def _pushout_(self, other: object) -> Any:
        if isinstance(other, StateSpace) and other._dims == self._dims:
            field = common_field(self.base_ring(), other.base_ring())
            return None if field is None else StateSpace(field, self._dims)
        return None

    def _an_element_(self) -> ModuleElement:
        return self([self.base_ring()(k + 1) for k in range(self.dimension())])

    def dims(self) -> Dims:
        """
        Return the dimension of each party.

        EXAMPLES::

            sage: from sage_entangle import StateSpace
            sage: StateSpace(QQ, [2, 3]).dims()
            (2, 3)
        """
        return self._dims

    def dimension(self) -> int:
        """
        Return the number of amplitudes.

        EXAMPLES::

            sage: from sage_entangle import StateSpace
            sage: StateSpace(QQ, [2, 3]).dimension()
            6
        """
        return math.prod(self._dims)

    def basis(self) -> list[ModuleElement]:
        """
        Return the kets, in the order of a flat list of amplitudes.

        EXAMPLES::

            sage: from sage_entangle import StateSpace
            sage: StateSpace(QQ, [2, 2]).basis()[1:]
            [|01>, |10>, |11>]
        """
        return [self({k: 1}) for k in range(self.dimension())]

    def change_ring(self, base_ring: Field) -> "StateSpace":
        """
        Return the space of the same format over another field.

        EXAMPLES::

            sage: from sage_entangle import StateSpace
            sage: StateSpace(QQ, [2, 2]).change_ring(GF(5))
            Space of 2x2 states over Finite Field of size 5
        """
        return StateSpace(base_ring, self._dims)

    def random_element(self, *args: Any, **kwds: Any) -> ModuleElement:
        """
        Return a state with random amplitudes; the arguments go to the field's ``random_element``.

        EXAMPLES::

            sage: from sage_entangle import StateSpace
            sage: V = StateSpace(QQ, [2, 2, 2])
            sage: V.random_element(num_bound=100) in V
            True
        """
        return self([self.base_ring().random_element(*args, **kwds) for _ in range(self.dimension())])
