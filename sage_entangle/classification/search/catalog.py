"""The classes of a format, derived from canonical forms and stored witnesses."""

import itertools
from collections.abc import Iterator
from functools import cache, partial

import numpy as np
from sage.all import QQ

from sage_entangle.aliases import DimsLike
from sage_entangle.classification.class_list import ClassList
from sage_entangle.classification.classify import classify
from sage_entangle.classification.entanglement_class import EntanglementClass
from sage_entangle.classification.m_values import invariants_from_m, pad_to_dims, pencil_types
from sage_entangle.classification.numbering import FOUR_QUBITS, four_qubit_witnesses
from sage_entangle.classification.search.class_search import search_classes
from sage_entangle.classification.search.m_sets import MSet, m_set
from sage_entangle.data.files import load_data_file
from sage_entangle.errors import InputError
from sage_entangle.limits import checked_dims
from sage_entangle.native.plans import Dims
from sage_entangle.nullities.families import check_families_option, format_symmetries
from sage_entangle.statespace.state import State


def _possible_local_ranks(dims: Dims) -> Iterator[Dims]:
    limits = [min(d, int(np.prod(dims)) // d) for d in dims]
    return (k for k in itertools.product(*(range(1, d + 1) for d in limits)) if max(k) ** 2 <= np.prod(k))


def _two_party_classes(dims: Dims, families: str | None) -> ClassList:
    def member(rank: int) -> State:
        return State({(k, k): 1 for k in range(rank)}, dims)

    def of_rank(r: int) -> EntanglementClass:
        a, b = dims[0] - r, dims[1] - r
        return EntanglementClass(QQ, dims, (a, b, a * b) if families else (a, b), partial(member, r), families)

    return ClassList(map(of_rank, range(min(dims) + 1)), True, "complete, by the rank of a matrix")


def _three_party_classes(dims: Dims) -> ClassList:
    sets = cache(m_set)

    def member(ranks: Dims, m: int) -> State:
        v = sets(*sorted(ranks))[m].permute(np.argsort(np.argsort(ranks, kind="stable")) + 1)
        return State(v.terms(), dims)

    classes, complete = [classify({}, dims)], True
    for ranks in _possible_local_ranks(dims):
        values: MSet = sets(*sorted(ranks))
        complete &= values.is_complete() is True
        classes += [
            EntanglementClass(QQ, dims, invariants_from_m(dims, ranks, m), partial(member, ranks, m)) for m in values
        ]
    return ClassList(
        classes, complete, "complete, by Kronecker's canonical form" if complete else "a lower bound, found by search"
    )


def _finer_pencil_classes(dims: Dims) -> ClassList:
    classes = [classify({}, dims, families="all")]
    for ranks in _possible_local_ranks(dims):
        least, m, n = sorted(ranks)
        forms = [p.tensor() for p in pencil_types(m, n, every=True)] if least == 2 else [np.eye(m, dtype=int)[None]]
        for form in forms:
            tensor = pad_to_dims(form.transpose(np.argsort(np.argsort(ranks, kind="stable"))), dims)
            classes.append(classify(tensor, dims, families="all"))
    return ClassList(classes, True, "complete, by Kronecker's canonical form")


@cache
def _four_qubit_classes() -> ClassList:
    found = [classify(record["state"], FOUR_QUBITS) for record in load_data_file("four_qubits")["witnesses"]]
    classes = [C._permuted(order) for C in found for order in format_symmetries(FOUR_QUBITS)]
    # The witnesses of the patterns come from the stratification of all states, which the tests repeat.
    complete = {C.invariants() for C in classes} == set(four_qubit_witnesses())
    return ClassList(classes, complete, "complete, by stratifying the nine families" if complete else "a lower bound")


def entanglement_classes(dims: DimsLike, families: str | None = None) -> ClassList:
    """
    Return the classes of two parties, three parties or four qubits, over the complex numbers.

    ``is_complete()`` says whether the list is proved complete. It is for two parties, for three parties
    if one is a qubit, and for four qubits. Elsewhere it rests on the sets :func:`m_set`.

    ``families="all"`` lists the finer classes of the whole sequence; beyond three parties with a qubit,
    this runs :func:`search_classes`.

    EXAMPLES::

        sage: from sage_entangle import entanglement_classes
        sage: [len(entanglement_classes(dims)) for dims in [(2, 5), (2, 3, 6), (3, 3, 3), (2, 2, 2, 2)]]
        [3, 26, 39, 83]
        sage: len(entanglement_classes((2, 3, 6), families="all"))
        27
    """
    dims = checked_dims(dims)
    check_families_option(families)
    if len(dims) == 2:
        return _two_party_classes(dims, families)
    if len(dims) != 3 and dims != FOUR_QUBITS:
        raise InputError(
            f"there are lists for two parties, three parties and four qubits; for dims {dims} use search_classes"
        )
    if families and len(dims) == 3 and min(dims) <= 2:
        return _finer_pencil_classes(dims)
    classes = _three_party_classes(dims) if len(dims) == 3 else _four_qubit_classes()
    if not families:
        return classes
    refined = [classify(C.representative(), families=families) for C in classes]
    return ClassList([*refined, *search_classes(dims, families=families)], False, "a lower bound, found by search")
