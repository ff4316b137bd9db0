"""Families of subsets of the parties: computed, checked and permuted."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, lru_cache

import numpy as np
from sage.all import Graph
from sage.graphs.independent_sets import IndependentSets

from sage_entangle.aliases import FamiliesLike
from sage_entangle.errors import InputError, LimitError
from sage_entangle.limits import MAX_PARTIES_ALL, MAX_PARTIES_GENERATING, checked_integer, excerpt
from sage_entangle.native.plans import Dims, Family, Part, Plan, cached_plan, family_union


def checked_part(J: Iterable[int], n: int) -> Part:
    if isinstance(J, str) or not isinstance(J, Iterable):
        raise TypeError(f"a subset of the parties is an iterable of party numbers such as [1, 2], not {excerpt(repr(J))}")
    parties = [checked_integer(j, "a party number") for j in J]
    for j in parties:
        if not 1 <= j <= n:
            raise InputError(f"there is no party {j}: the parties are numbered from 1 to {n}")
    if len(set(parties)) < len(parties):
        raise InputError(f"{parties} names a party twice")
    if not 0 < len(parties) < n:
        raise InputError(f"a subset must hold at least one party and leave out at least one; {parties} does not")
    return tuple(sorted(parties))


def _sorted_family(parts: Iterable[Part]) -> Family:
    return tuple(sorted(set(parts), key=lambda part: (len(part), part)))


def checked_family(Q: Iterable[Iterable[int]], n: int) -> Family:
    if isinstance(Q, str) or not isinstance(Q, Iterable):
        raise TypeError(f"a family is an iterable of subsets such as [[1, 2], [1, 3]], not {excerpt(repr(Q))}")
    family = _sorted_family(checked_part(J, n) for J in Q)
    if not family:
        raise InputError("a family needs at least one subset")
    return family


def _enumerate_antichains(n: int, meeting: bool) -> Iterator[Family]:
    """Yield all antichains of proper subsets; with ``meeting``, the maximal ones among those in which any two members
    meet.
    """
    parts = [J for size in range(1, n) for J in itertools.combinations(range(1, n + 1), size)]  # as a family sorts them
    pairs = itertools.combinations(enumerate(map(set, parts)), 2)
    edges = [(a, b) for (a, J), (b, K) in pairs if not J <= K and (J & K or not meeting)]
    cliques = IndependentSets(Graph([range(len(parts)), edges], format="vertices_and_edges"), meeting, complement=True)
    return (tuple(map(parts.__getitem__, sorted(clique))) for clique in cliques if clique)


@cache
def _generating_antichains(n: int) -> tuple[Family, ...]:
    families = _enumerate_antichains(n, True)
    return tuple(sorted(families, key=lambda Q: (len(family_union(Q)), len(Q[0]), len(Q), tuple(map(len, Q)), Q)))


@cache
def _antichains(n: int) -> tuple[Family, ...]:
    return tuple(sorted(_enumerate_antichains(n, False), key=_family_code))


def check_families_option(families: FamiliesLike) -> None:
    if families is not None and not (isinstance(families, str) and families == "all"):
        raise InputError(f"families must be None or 'all', not {excerpt(repr(families))}")


def select_families(n: int, families: FamiliesLike) -> tuple[Family, ...]:
    """Return the families that an argument ``families`` stands for."""
    if n < 2:
        raise InputError("entanglement needs at least two parties; for a flat list or a single index, pass dims")
    if families is not None and not isinstance(families, str):
        return tuple(checked_family(Q, n) for Q in families)
    check_families_option(families)
    limit = MAX_PARTIES_GENERATING if families is None else MAX_PARTIES_ALL
    if n > limit:
        raise LimitError(
            f"the whole sequence is limited to {limit} parties, and {n} have millions of families; "
            "describe(v), equivalence(v, w), v.nullity(Q) and v.rank(J) still work"
        )
    return _generating_antichains(n) if families is None else _antichains(n)


@lru_cache(maxsize=256)
def standard_plan(dims: Dims, families: str | None) -> Plan:
    """Return the plan for a whole sequence, found without hashing its families."""
    return Plan(dims, select_families(len(dims), families))


def plan_for_option(dims: Dims, families: FamiliesLike) -> Plan:
    """Return the plan for a format and an argument ``families``, which is None, ``"all"`` or a list of families."""
    if families is None or isinstance(families, str):
        return standard_plan(dims, families)
    return cached_plan(dims, select_families(len(dims), families))


def tangent_family(n: int) -> Family:
    """Return the family whose intersection annihilates the tangent space of the orbit."""
    return tuple(itertools.combinations(range(1, n + 1), n - 1))


def checked_party_order(order: Iterable[int], n: int) -> Dims:
    if not isinstance(order, Iterable):
        raise TypeError(f"an order of the parties is a list such as [2, 1, 3], not {excerpt(repr(order))}")
    checked = tuple(checked_integer(j, "a party number") for j in order)
    if sorted(checked) != list(range(1, n + 1)):
        raise InputError(f"{list(checked)} is not a permutation of the parties 1 to {n}")
    return checked


def format_symmetries(dims: Dims) -> list[Dims]:
    """Return the orders of the parties that keep the format."""
    return [order for order in itertools.permutations(range(1, len(dims) + 1)) if tuple(dims[j - 1] for j in order) == dims]


@cache
def _subset_bit(J: Part) -> int:
    return 2 ** sum(2 ** (j - 1) for j in J)


def _family_code(Q: Iterable[Part]) -> int:
    """Return the paper's binary number of a family. It fits 64 bits up to six parties."""
    return sum(map(_subset_bit, Q))


@cache
def _family_codes(n: int, families: str | None) -> np.ndarray:
    return np.array([_family_code(Q) for Q in select_families(n, families)], dtype=np.uint64)


def _code_positions(codes: np.ndarray, among: np.ndarray) -> np.ndarray:
    order = np.argsort(among)
    return order[np.searchsorted(among, codes, sorter=order)].astype(np.int32)


@cache
def generating_positions(n: int) -> list[int]:
    """Return the place of each generating family in the list of all antichains."""
    return _code_positions(_family_codes(n, None), _family_codes(n, "all")).tolist()


@lru_cache(maxsize=1024)
def reindexing(order: Dims, families: str | None) -> np.ndarray:
    """Return the array r with ``v.permute(order).invariants()[k] == v.invariants()[r[k]]``."""
    codes = _family_codes(len(order), families)
    moved = np.zeros_like(codes)
    for subset in range(1, 2 ** len(order) - 1):
        image = sum(2 ** (j - 1) for k, j in enumerate(order) if subset >> k & 1)
        moved |= (codes >> np.uint64(subset) & np.uint64(1)) << np.uint64(image)
    return _code_positions(moved, codes)


def permute_invariants(invariants: Sequence[int], order: Dims, families: str | None) -> Sequence[int]:
    """Return the invariants of the permuted state, as bytes if they come as bytes."""
    if isinstance(invariants, bytes):
        return np.frombuffer(invariants, dtype=np.uint8)[reindexing(order, families)].tobytes()
    return tuple(invariants[k] for k in reindexing(order, families).tolist())


def family_text(Q: Family) -> str:
    return "{" + ",".join("{" + ",".join(map(str, J)) + "}" for J in Q) + "}"


def generating_families(n: int, families: str | None = None) -> tuple[Family, ...]:
    """
    Return the paper's set `R` for ``n`` parties: the family behind each entry of ``v.invariants()``.

    These are the maximal antichains of proper nonempty subsets in which any two members meet. They are
    sorted by the size of their union, then of their smallest member, then by the number of members,
    then by the members' sizes, and last by the members. For `n = 3, 4` this is the paper's order.

    With ``families="all"``, return every nonempty antichain, in the paper's binary order.

    EXAMPLES::

        sage: from sage_entangle import generating_families
        sage: generating_families(3)
        (((1,),), ((2,),), ((3,),), ((1, 2), (1, 3), (2, 3)))
        sage: [len(generating_families(n)) for n in (2..5)]
        [2, 4, 19, 167]
        sage: [len(generating_families(n, "all")) for n in (2..4)]
        [3, 17, 165]
    """
    return select_families(checked_integer(n, "the number of parties"), families)
