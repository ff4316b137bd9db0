"""Reads values for the parameters of a tensor, and puts them in."""

from sage_entangle.aliases import Number
from sage_entangle.arithmetic.values import is_complex_subfield
from sage_entangle.errors import InputError
from sage_entangle.limits import excerpt
from sage_entangle.readers._symbolic import node_of
from sage_entangle.readers._tree import Node
from sage_entangle.readers.scalars import evaluated
from sage_entangle.tensors.fields import constants, parameters
from sage_entangle.tensors.tensor import Tensor


def substituted(v: Tensor, values: dict[str, Number]) -> Tensor:
    names = parameters(v.field)
    for name in values:
        if name not in names:
            raise InputError(f"'{excerpt(name)}' is not a parameter of this state, which has {list(names)}")
    given = {name: node_of(x) for name, x in values.items()}

    def replaced(node: Node) -> Node:
        if node.kind == "symbol":
            return given.get(node.value, node)
        return Node(node.kind, node.value, tuple(map(replaced, node.children)))

    nodes = [replaced(node_of(x)) for x in v.amplitudes]
    fixed = None if is_complex_subfield(constants(v.field)) or not names else constants(v.field)
    field, amplitudes = evaluated(nodes, lambda arithmetic: [arithmetic.value(x) for x in nodes], constants=fixed)
    return Tensor(field, v.dims, amplitudes, v.naming)
