"""The rank loci of a tensor and the subspaces that it singles out, which every equivalence must match."""

import itertools
import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from sage.all import gcd

from sage_entangle.aliases import Field, Ideal, Matrix
from sage_entangle.arithmetic.factoring import factorisation
from sage_entangle.arithmetic.matrices import (
    echelon_rows,
    identity_matrix,
    kernel,
    matrix,
    row_space_intersection,
    stack_rows,
)
from sage_entangle.arithmetic.singular import general_matrix, matrix_to_twin_field
from sage_entangle.decisions.decision import Decision, refutation_for
from sage_entangle.invariants.pairs import Pair
from sage_entangle.invariants.stabilisers import matrix_stacks, stabiliser_difference, trace_form
from sage_entangle.multilinear.amplitudes import Amplitudes, apply_matrix_on_axis, exact_flattening
from sage_entangle.multilinear.arrays import Axes, array_of_matrix
from sage_entangle.multilinear.cuts import bipartitions
from sage_entangle.statespace.symmetries import annihilator

# ------------------------------------------------------------
# Rank loci: the combinations of one party's slices whose rank across a cut of the other parties is small.
#
# ALGORITHM: The ideals of minors of the general combination, and their radicals and singular loci, by Gröbner bases.
#
# REFERENCES: [CLO2015]_

_MOST_VARIABLES = 6
_MOST_WORK = 4000  # the number of minors, times that of their entries
_MOST_AMPLITUDES = 1024
_MOST_PARTIES = 6


class SliceSpace(NamedTuple):
    """The slices of one party as matrices, without the rows and columns that depend on others in all slices alike."""

    name: str
    axis: int
    slices: list[Matrix]


class Locus(NamedTuple):
    """An ideal whose linear forms are vectors of one party's space, so that local matrices carry it along."""

    name: str
    axis: int
    ideal: Ideal


def _cut_sides(others: int) -> Iterator[Axes]:
    """Return one side of each cut of the other parties; if those are many, of one cut of each size."""
    return bipartitions(others) if others < _MOST_PARTIES else (tuple(range(size)) for size in range(1, others // 2 + 1))


def _slice_spaces(v: Amplitudes) -> Iterator[SliceSpace]:
    """Yield the slices of each small party as matrices, across cuts of the others.

    Which are listed depends on the format alone.
    """
    for axis, d in enumerate(v.array.shape):
        others = [k for k in range(v.array.ndim) if k != axis]
        for side in _cut_sides(len(others)) if d <= _MOST_VARIABLES and v.array.size <= _MOST_AMPLITUDES else ():
            slices = [exact_flattening(Amplitudes(part, v.field), side) for part in np.moveaxis(v.array, axis, 0)]
            rows, columns = stack_rows(m.T for m in slices).pivots(), stack_rows(slices).pivots()
            cut = f" across the cut of {', '.join(f'@{others[k]}' for k in side)}" if len(others) > 2 else ""
            yield SliceSpace(f"the slices of party @{axis}{cut}", axis, [m[list(rows), list(columns)] for m in slices])


def _rank_loci(net: SliceSpace) -> Iterator[Locus]:
    """Yield the ideals of minors of the general slice, for the sizes that have few minors."""
    general = general_matrix(net.slices)
    ring = general.base_ring()
    for size in range(2, min(general.dimensions()) + 1):
        if math.comb(general.nrows(), size) * math.comb(general.ncols(), size) * size**2 <= _MOST_WORK:
            yield Locus(f"{net.name} with rank below {size}", net.axis, ring.ideal(sorted(set(general.minors(size)))))


def _hilbert_numerator_text(ideal: Ideal) -> str:
    """Return the numerator of the Hilbert series, which fixes the dimension and the degree."""
    if ideal.is_zero():
        return "1"
    return "0" if ideal.is_one() else str(ideal.hilbert_numerator())


def _linear_forms(ideal: Ideal, field: Field) -> Matrix:
    ring = ideal.ring()
    rows = [[f.monomial_coefficient(x) for x in ring.gens()] for f in ideal.groebner_basis() if f.degree() == 1]
    return matrix_to_twin_field(matrix(ring.base_ring(), len(rows), ring.ngens(), rows), field)


def _radical(ideal: Ideal) -> Ideal:
    """Return the radical of an ideal with zeros off the origin.

    Binary forms need only their common factors, which is far quicker.
    """
    if ideal.ring().ngens() == 2 or len(ideal.gens()) == 1:
        return ideal.ring().ideal(math.prod(f for f, _ in factorisation(gcd(ideal.gens()))))
    return ideal.radical()


def _locus_layers(locus: Locus) -> Iterator[Locus]:
    """Yield the reduced locus, then its parts of ever higher multiplicity, and the singular points of a hypersurface."""
    name, axis, ideal = locus
    for multiplicity in range(1, 5):
        if ideal.is_zero() or ideal.dimension() < 1:
            return
        radical = _radical(ideal)
        part = name if multiplicity == 1 else f"the part of multiplicity over {multiplicity - 1} of {name}"
        yield Locus(f"the reduced locus of {part}", axis, radical)
        if len(basis := radical.groebner_basis()) == 1 and basis[0].degree() > 1 and ideal.ring().ngens() > 2:
            yield from _locus_layers(Locus(f"the singular points of {part}", axis, ideal.ring().ideal(basis[0].gradient())))
        ideal = ideal.quotient(radical)


# ------------------------------------------------------------
# Subspaces of the parties' spaces that a tensor determines, so that equivalences must match them.
#
# ALGORITHM: Collect the flags of the stabiliser's nilpotent radical and the linear equations of the rank loci, then their
# sums, intersections and supports. Compare every dimension and Hilbert series on the way.
#
# REFERENCES: [CLO2015]_, [Bor1991]_

_MOST_SUBSPACES = 12  # for each party
_ROUNDS = 3
Fact = tuple[str, object]  # the name of an invariant, and its value


class Subspace(NamedTuple):
    name: str
    axis: int
    basis: Matrix  # in rows


def _nilpotent_radical(v: Amplitudes, algebra: Matrix) -> Matrix:
    """Return the nilpotent radical of the stabiliser algebra, as the kernel of the trace form."""
    form = np.sum(list(map(trace_form, matrix_stacks(array_of_matrix(algebra), v.array.shape))), axis=0)
    return kernel(matrix(v.field, form.tolist())) * algebra


def _flags(v: Amplitudes, radical: Matrix) -> Iterator[Subspace]:
    for axis, stack in enumerate(matrix_stacks(array_of_matrix(radical), v.array.shape) if radical else []):
        actions, d = [matrix(v.field, x.tolist()) for x in stack], v.array.shape[axis]
        image = equations = identity_matrix(v.field, d)
        for power in range(1, d):
            image = echelon_rows(stack_rows(image * x.T for x in actions))
            equations = echelon_rows(stack_rows(equations * x for x in actions))
            name = f"in party @{axis} of power {power} of the stabiliser algebra's nilpotent radical"
            yield Subspace(f"the image {name}", axis, image)
            if not image:
                break
            yield Subspace(f"the kernel {name}", axis, kernel(equations))


def _modulo(v: Amplitudes, subspace: Subspace) -> Amplitudes:
    return apply_matrix_on_axis(kernel(subspace.basis), v, subspace.axis)


class Survey:
    """Yields invariants of a tensor, and keeps the subspaces it meets.

    Two surveys that have yielded the same facts hold subspaces that correspond in order.
    """

    def __init__(self, v: Amplitudes) -> None:
        self.v = v
        self.subspaces: list[Subspace] = []

    def _note(self, subspace: Subspace) -> Iterator[Fact]:
        name, axis, basis = subspace._replace(basis=echelon_rows(subspace.basis))
        yield f"the dimension of {name}", basis.nrows()
        if 0 < basis.nrows() < basis.ncols():
            known = [other for other in self.subspaces if other.axis == axis]
            for other in known:
                yield f"the dimension of the span of {other.name} and {name}", other.basis.stack(basis).rank()
            if len(known) < _MOST_SUBSPACES and all(other.basis != basis for other in known):
                self.subspaces.append(Subspace(name, axis, basis))

    def _derived(self, start: int) -> Iterator[Subspace]:
        """Yield the sums, intersections and supports that the subspaces from number ``start`` on give with the tensor and
        each other.
        """
        known = list(self.subspaces)
        for k, a in enumerate(known[start:], start):
            quotient = _modulo(self.v, a)
            quotients = [(f"({a.name})", {a.axis}, quotient)]
            for b in known[:k]:
                if a.axis == b.axis:
                    yield Subspace(f"the sum of ({a.name}) and ({b.name})", a.axis, a.basis.stack(b.basis))
                    yield Subspace(
                        f"the intersection of ({a.name}) and ({b.name})", a.axis, row_space_intersection(a.basis, b.basis)
                    )
                else:
                    quotients.append((f"({a.name}) and ({b.name})", {a.axis, b.axis}, _modulo(quotient, b)))
            for (name, axes, tensor), axis in itertools.product(quotients, range(self.v.array.ndim)):
                if axis not in axes:
                    yield Subspace(
                        f"the support in party @{axis} of the state modulo {name}", axis, exact_flattening(tensor, [axis]).T
                    )

    def facts(self, algebra: Matrix, deep: bool) -> Iterator[Fact]:
        """Yield the name and value of each invariant.

        A ``deep`` survey takes radicals of ideals, and finds more subspaces.
        """
        radical = _nilpotent_radical(self.v, algebra)
        yield "the dimension of the stabiliser algebra's nilpotent radical", radical.nrows()
        for subspace in _flags(self.v, radical):
            yield from self._note(subspace)
        found = []
        for net in _slice_spaces(self.v):
            yield f"the size of the least matrix that holds {net.name}", net.slices[0].dimensions()
            for locus in _rank_loci(net):
                found.append(locus)
                yield f"the numerator of the Hilbert series of {locus.name}", _hilbert_numerator_text(locus.ideal)
        for name, axis, ideal in itertools.chain.from_iterable(map(_locus_layers, found)) if deep else ():
            yield f"the numerator of the Hilbert series of {name}", _hilbert_numerator_text(ideal)
            yield from self._note(Subspace(f"the linear equations of {name}", axis, _linear_forms(ideal, self.v.field)))
        done = 0
        for _ in range(_ROUNDS if deep and self.v.array.ndim <= 6 else 0):
            start, done = done, len(self.subspaces)
            for subspace in self._derived(start):
                yield from self._note(subspace)


def first_differing_fact(first: Iterator[Fact], second: Iterator[Fact]) -> str | None:
    """Return the first fact that differs.

    If none does, both surveys have run to their ends, and noted their last subspaces.
    """
    for (name, ours), (other, theirs) in zip(first, second, strict=True):
        if name != other:
            raise AssertionError(f"equal facts led to different questions: {name}, and {other}")
        if ours != theirs:
            return f"{name} is {ours} against {theirs}"
    return None


class PairSurvey(NamedTuple):
    """The surveys of two tensors: how they differ, if they do, and the stabiliser algebra and subspaces of each."""

    difference: Decision | None
    algebras: list[Matrix]
    subspaces: list[list[Subspace]]


@lru_cache(maxsize=2)
def survey_pair(pair: Pair) -> PairSurvey:
    """Survey both tensors of a pair. Past level 0 the surveys are deep."""
    tensors, deep = (pair.v, pair.w), pair.level > 0
    algebras, surveys = [annihilator(v.field, v.array) for v in tensors], list(map(Survey, tensors))
    facts = (survey.facts(algebra, deep) for survey, algebra in zip(surveys, algebras, strict=True))
    no = stabiliser_difference(algebras, pair.v.dims, deep) or refutation_for(first_differing_fact(*facts))
    return PairSurvey(no, algebras, [survey.subspaces for survey in surveys])


def refute_by_subspaces(pair: Pair) -> Decision | None:
    return survey_pair(pair).difference
