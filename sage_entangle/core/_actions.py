"""Local linear maps, decompositions and substitution, on bare amplitudes."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from sage.all import CC, matrix

from sage_entangle._limits import excerpt
from sage_entangle.core._subspaces import flattening
from sage_entangle.errors import InputError
from sage_entangle.native._plans import Part, positions
from sage_entangle.readers._arrays import is_nested, read_entries
from sage_entangle.readers._fields import common_field, constants, field_name, is_complex_subfield, is_floating, parameters
from sage_entangle.readers._floats import unit_array
from sage_entangle.readers._reading import Reading, object_array
from sage_entangle.readers._scalars import evaluated, in_one_field
from sage_entangle.readers._symbolic import node_of
from sage_entangle.readers._tree import Node


def joined(field: Any, data: Any) -> tuple[Any, tuple[int, ...], list[Any]]:
    """A field that holds ``field`` and the entries of an array, with the array's shape and entries."""
    own, shape, entries = read_entries(data, None)
    larger = common_field(field, own)
    if larger is None and not field.characteristic():
        raise InputError(f"numbers of {field_name(own)} and of {field_name(field)} lie in no common field")
    return larger or field, shape, in_one_field(entries, larger or field)[1]


def _is_invertible(g: Any) -> bool:
    if is_floating(g.base_ring()):
        return bool(np.linalg.matrix_rank(unit_array(g.list()).reshape(g.dimensions())) == g.nrows())
    return bool(g.rank() == g.nrows())


def transformed(v: Reading, matrices: Any, check: bool) -> Reading:
    if not isinstance(matrices, Iterable):
        raise TypeError("transform takes a list with one matrix for each party")
    matrices = list(matrices)
    if len(matrices) != len(v.dims):
        raise InputError(f"{len(v.dims)} parties need {len(v.dims)} matrices, not {len(matrices)}")
    for party, data in enumerate(matrices, 1):
        if data is None:
            continue
        if not is_nested(data):
            raise TypeError(f"the map of party {party} must be a matrix or None, not a {type(data).__name__}")
        d = v.dims[party - 1]
        field, shape, entries = joined(v.field, data)
        if len(shape) != 2 or shape[1] != d or (check and shape[0] != d):
            raise InputError(f"party {party} needs a {d} x {d} matrix, not one of shape {shape}")
        g = matrix(field, *shape, entries)
        if check and not _is_invertible(g):
            raise InputError(f"the matrix of party {party} is not invertible; pass check=False to apply it anyway")
        image = g * flattening(Reading(field, v.dims, in_one_field(v.amplitudes, field)[1]), (party,))
        dims = (*v.dims[: party - 1], shape[0], *v.dims[party:])
        v = Reading(field, dims, object_array(image.list())[np.argsort(positions(dims, (party,)).ravel())].tolist())
    return v


def rank_one_terms(v: Reading, J: Part, rank: int) -> list[tuple[list[Any], list[Any]]]:
    """Pairs of coordinate vectors whose outer products sum to the flattening, which has this rank."""
    f = flattening(v, J)
    if not is_floating(v.field):
        rows = f.echelon_form().rows()
        return [(f.column(k).list(), row.list()) for k, row in zip(f.pivots(), rows, strict=False)]
    left = np.linalg.svd(unit_array(f.list()).reshape(f.dimensions()), full_matrices=False)[0]
    basis = matrix(v.field, rank, f.nrows(), in_one_field([CC(complex(x)) for x in left.T[:rank].ravel()], v.field)[1])
    return [(w.list(), row.list()) for w, row in zip(basis, basis.conjugate() * f, strict=True)]


def substituted(v: Reading, values: dict[str, Any]) -> Reading:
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
    return Reading(field, v.dims, amplitudes)
