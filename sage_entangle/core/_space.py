"""The parent of states."""

import math
from typing import Any

from sage.all import VectorSpaces, latex
from sage.modules.module import Module
from sage.structure.element import ModuleElement
from sage.structure.unique_representation import UniqueRepresentation

from sage_entangle.aliases import DimsLike, Field, StateLike
from sage_entangle.core._checks import SpaceChecks
from sage_entangle.core.sources import object_tensor
from sage_entangle.limits import checked_dims
from sage_entangle.native.plans import Dims
from sage_entangle.pickles import Reduction, reduction
from sage_entangle.tensors.fields import checked_field, common_field, embeds
from sage_entangle.tensors.formats import format_name
from sage_entangle.tensors.functions import FunctionField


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

    def __reduce__(self) -> Reduction:
        return reduction("StateSpace", self.base_ring(), self._dims)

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
