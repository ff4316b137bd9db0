"""The catalogue of the ranks that invertible local matrices keep, each with its name and its evidence.

A proof of a no, a lower bound and the search for a certificate all take their quantities from here. So the reason of an
answer and its certificate are two printings of one ``Quantity``. The *evidence* is the quantity as a certificate names it,
without the values; its parties count from 1. But for those of the stabiliser algebra, these ranks cannot rise in a limit.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.arithmetic.singular import general_matrix
from sage_entangle.data.files import Json
from sage_entangle.decisions.decision import Decision
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.arrays import Axes, unfold
from sage_entangle.multilinear.cuts import bipartitions, other_axes, party_placeholders, tripartitions
from sage_entangle.nullities.families import select_families
from sage_entangle.tensors.tensor import format_name

# ------------------------------------------------------------
# Matrices made from a tensor whose ranks no local matrices can raise, not even in a limit.
#
# Each has entries that are polynomials in the amplitudes, and invertible local matrices only change its bases. Its rank is
# then constant on an orbit and at most that on the closure, which holds every image. Arrays hold Sage numbers or floats.

LinearCovariant = tuple[np.ndarray, float]  # a matrix that is linear in the tensor, and by how much it magnifies an error


def koszul_size(dims: Axes, p: int) -> int:
    return math.comb(dims[0], p) * math.comb(dims[0], p + 1) * dims[1] * dims[2]


def koszul_flattening(v: Amplitudes, p: int) -> LinearCovariant:
    """Return the map from Λ^p A ⊗ B* to Λ^(p+1) A ⊗ C. For a product state its rank is binomial(dim A - 1, p)."""
    a, b, c = v.array.shape
    sources = {S: k for k, S in enumerate(itertools.combinations(range(a), p))}
    blocks = v.zeros(len(sources), b, math.comb(a, p + 1), c)
    for column, S in enumerate(itertools.combinations(range(a), p + 1)):
        for place, k in enumerate(S):
            blocks[sources[S[:place] + S[place + 1 :]], :, column] = -v.array[k] if place % 2 else v.array[k]
    return blocks.reshape(len(sources) * b, -1), math.sqrt(math.comb(a - 1, p))


def _sylvester_size(dims: Axes, degree: int) -> int:
    return math.comb(dims[0] + degree - 1, degree) * math.comb(dims[0] + degree, degree + 1) * dims[1] * dims[2]


def _sylvester_flattening(v: Amplitudes, degree: int) -> LinearCovariant:
    """Return the map from S^degree A ⊗ B* to S^(degree+1) A ⊗ C. For a pencil its rank counts the singular blocks."""
    a, b, c = v.array.shape
    sources = list(itertools.combinations_with_replacement(range(a), degree))
    targets = {S: k for k, S in enumerate(itertools.combinations_with_replacement(range(a), degree + 1))}
    blocks = v.zeros(len(sources), b, len(targets), c)
    for (row, S), k in itertools.product(enumerate(sources), range(a)):
        blocks[row, :, targets[tuple(sorted((*S, k)))]] = v.array[k]
    return blocks.reshape(len(sources) * b, -1), math.sqrt(a)


def minor_rank(v: Amplitudes, size: int, derivatives: int, degree: int) -> int:
    """Return the dimension spanned by the derivatives of one order of the minors of x0 v[0] + x1 v[1] + ..., and their
    multiples.

    The multiples are by all forms of this degree. The tensor is exact.
    """
    net = general_matrix([v.matrix(part) for part in v.array])
    ring = net.base_ring()
    forms = set(net.minors(size))
    for _ in range(derivatives):
        forms = {f.derivative(x) for f in forms for x in ring.gens()}
    for _ in range(degree):
        forms = {f * x for f in forms for x in ring.gens()}
    columns: dict[tuple[int, ...], int] = defaultdict(lambda: len(columns))
    entries = {(row, columns[tuple(e)]): x for row, f in enumerate(forms) for e, x in f.dict().items()}
    return int(matrix(ring.base_ring(), len(forms), len(columns), entries, sparse=False).rank())


# ------------------------------------------------------------
# The catalogue.

MOST_COVARIANT_ENTRIES = 100_000  # of one matrix
_MOST_CUTS = 600
_MOST_GROUPINGS = 30
_MOST_GROUPED = 20_000  # amplitudes, in all groupings
_MOST_AMPLITUDES_FOR_NULLITIES = 256
_MOST_MINORS = 3000
# The size of the minors, the order of their derivatives, and the degree of the multipliers; the likeliest to differ first.
_MINORS = ((2, 0, 0), (3, 0, 0), (3, 1, 0), (2, 1, 0), (2, 0, 1), (3, 1, 1), (4, 1, 0), (4, 2, 0), (3, 0, 1), (2, 0, 2))
STABILISER_MEASURES = {
    "trace form": "the rank of the stabiliser algebra's trace form",
    "dimension": "the dimension of the stabiliser algebra's action",
    "derived algebra": "the dimension of the stabiliser algebra's derived algebra",
    "adjoint": "the codimension of the stabiliser algebra's centre",
    "image": "the dimension of the stabiliser algebra's image",
}


class Quantity(NamedTuple):
    """A whole number that is the same on all states of an orbit."""

    name: str  # in which @k is the party on axis k
    evidence: Json
    linear: Callable[[Amplitudes], LinearCovariant] | None = (
        None  # the matrix whose rank it is, if that is linear in the tensor
    )
    exact: Callable[[Amplitudes], int] | None = None  # its value otherwise

    def value(self, v: Amplitudes) -> int:
        """Return the value on an exact tensor."""
        return v.rank(self.linear(v)[0]) if self.linear else self.exact(v)  # type: ignore[misc]

    def differs(self, first: int, second: int, doubt: str = "") -> Decision:
        """Return the no to an equivalence that these two values give."""
        return Decision(False, f"{self.name} is {first} against {second}", doubt=doubt, evidence=self.evidence)

    def rises(self, first: int, second: int, doubt: str = "") -> Decision:
        """Return the no to a conversion that these two values give."""
        return Decision(False, f"{self.name} would rise from {first} to {second}", doubt=doubt, evidence=self.evidence)


def party_numbers(axes: Iterable[int]) -> list[int]:
    return [int(k) + 1 for k in axes]


def on_factor(evidence: Json | None, axes: Sequence[int], n: int) -> Json | None:
    """Return the evidence about a factor, whose axis k is axis ``axes[k]`` of n, as evidence about the whole."""
    if evidence is None:
        return None
    inner = [axes[j - 1] for j in evidence["factor"]] if "factor" in evidence else list(axes)
    plain = {key: x for key, x in evidence.items() if key != "factor"}
    return plain if inner == list(range(n)) else {"factor": party_numbers(inner)} | plain


def rank_across(J: Axes, n: int) -> Quantity:
    """Return the rank of the flattening across the cut between some of n parties and the others."""
    evidence = {"kind": "cut", "parties": party_numbers(J)}
    return Quantity(
        f"the rank across {party_placeholders(J, other_axes(J, n))}", evidence, lambda v: (unfold(v.array, J), 1)
    )


def ranks_across_cuts(n: int, sizes: Iterable[int] | None = None, most: int = _MOST_CUTS) -> Iterator[Quantity]:
    """Yield the ranks across the cuts whose smaller sides have these sizes; by default all, the smallest first."""
    return (rank_across(J, n) for J in itertools.islice(bipartitions(n, sizes), most))


def dimension_of_orbit(dims: Axes) -> Quantity:
    return Quantity(f"the dimension of the orbit in {format_name(dims)}", {"kind": "orbit dimension"}, Amplitudes.tangents)


def grouped_formats(dims: Axes, most: int = _MOST_GROUPINGS) -> Iterator[tuple[tuple[Axes, ...], Axes]]:
    """Yield the first ways to read the parties as three, each with the dims of its three groups."""
    for groups in itertools.islice(tripartitions(len(dims)), most):
        yield groups, tuple(math.prod(dims[k] for k in group) for group in groups)


def groups_record(groups: Sequence[Axes]) -> Json:
    """Return three groups of parties as evidence names them: by the first two."""
    return {"groups": [party_numbers(groups[0]), party_numbers(groups[1])]}


def flattening_rank(inventor: str, groups: Sequence[Axes], degree: int) -> Quantity:
    """Return the rank of a flattening of ``"Koszul"`` or ``"Sylvester"``, for three groups of parties."""
    make = koszul_flattening if inventor == "Koszul" else _sylvester_flattening
    return Quantity(
        f"the rank of the {inventor} flattening of degree {degree} for {party_placeholders(*groups)}",
        {"kind": f"{inventor} flattening"} | groups_record(groups) | {"degree": degree},
        lambda v: make(v.grouped(groups), degree),
    )


def _few_groupings(dims: Axes) -> list[tuple[tuple[Axes, ...], Axes]]:
    return list(grouped_formats(dims, min(_MOST_GROUPINGS, _MOST_GROUPED // math.prod(dims))))


def flattening_ranks(dims: Axes) -> Iterator[Quantity]:
    """Yield the ranks of the small flattenings of Koszul and Sylvester."""
    for degree, (groups, shape) in itertools.product((1, 2, 3), _few_groupings(dims)):
        for turned in (groups, (groups[0], groups[2], groups[1])):
            if degree < shape[0] - 1 and koszul_size(shape, degree) <= MOST_COVARIANT_ENTRIES:
                yield flattening_rank("Koszul", turned, degree)
            if degree + shape[0] <= 5 and _sylvester_size(shape, degree) <= MOST_COVARIANT_ENTRIES:
                yield flattening_rank("Sylvester", turned, degree)


def minor_spans(dims: Axes, kinds: int = len(_MINORS)) -> Iterator[Quantity]:
    """Yield the dimensions that the minors of the slices span, with their derivatives and multiples."""

    def span(groups: Sequence[Axes], kind: tuple[int, int, int], v: Amplitudes) -> int:
        return minor_rank(v.grouped(groups), *kind)

    for kind, (groups, (a, b, c)) in itertools.product(_MINORS[:kinds], _few_groupings(dims)):
        size, derivatives, multiples = kind
        if 0 < math.comb(b, size) * math.comb(c, size) * a ** (derivatives + multiples) <= _MOST_MINORS:
            forms = ("", "linear multiples of the ", "quadratic multiples of the ")[multiples]
            forms += ("", "derivatives of the ", "second derivatives of the ")[derivatives]
            yield Quantity(
                f"the dimension spanned by the {forms}{size}x{size} minors of the slices for {party_placeholders(*groups)}",
                {
                    "kind": "minors",
                    **groups_record(groups),
                    "size": size,
                    "derivatives": derivatives,
                    "multiples": multiples,
                },
                exact=partial(span, groups, kind),
            )


def has_few_families(dims: Axes) -> bool:
    return len(dims) <= 5 and math.prod(dims) <= _MOST_AMPLITUDES_FOR_NULLITIES


def compared_families(n: int) -> str | None:
    """Return which of the paper's families are compared, as ``State.invariants`` takes it."""
    return "all" if n <= 4 else None


def kernel_codimensions(n: int) -> Iterator[Quantity]:
    """Yield the paper's invariants, in its order. A nullity falls where the rank that its evidence names rises."""
    for Q in select_families(n, compared_families(n)):
        sets = [tuple(j - 1 for j in J) for J in Q]
        name = "the nullity of the family {" + ", ".join("{" + party_placeholders(J) + "}" for J in sets) + "}"
        yield Quantity(name, {"kind": "kernels", "sets": [party_numbers(other_axes(J, n)) for J in sets]})


def stabiliser_rank(measure: str, J: Axes, n: int) -> Quantity:
    """Return one of the ``STABILISER_MEASURES``, of the algebra as it acts on some of n parties."""
    where = "" if len(J) == n else " on " + " and ".join(f"party @{k}" for k in J)
    return Quantity(
        STABILISER_MEASURES[measure] + where, {"kind": "stabiliser", "parties": party_numbers(J), "measure": measure}
    )


def separating_invariants(
    invariants: Iterable[Any], values: Callable[[Any], list[tuple[Any, int]]], modulus: int = 0
) -> Iterator[list]:
    """Yield each polynomial invariant that vanishes on just one of two tensors, and each pair whose quotient differs.

    ``values`` gives the value of an invariant on both, each with its degree.
    """
    base = None
    for invariant in invariants:
        (x, degree), (y, _) = values(invariant)
        if base and (x or y):
            other, s, t, lower = base
            j, k = lower // math.gcd(degree, lower), degree // math.gcd(degree, lower)
            gap = x**j * t**k - y**j * s**k
            if gap % modulus if modulus else gap:
                yield [invariant, other]
        elif x and y:
            base = invariant, x, y, degree
        elif x or y:
            yield [invariant]


def polynomial_evidence(invariants: Iterable[Any]) -> Json:
    """Return the evidence that names one polynomial invariant, or the two of a quotient."""
    groups = [[list(map(party_numbers, own)) for own in f.groups] for f in invariants]
    return {"kind": "polynomial invariants", "invariants": groups}


def contraction_evidence(wiring: Iterable[Axes]) -> Json:
    """Return the evidence that names a contraction with the conjugate state, which only unitaries keep."""
    return {"kind": "contraction", "wiring": list(map(party_numbers, wiring))}
