"""Subspaces of the parties' spaces that a tensor determines, so that equivalences must match them.

ALGORITHM: Collect the flags of the stabiliser's nilpotent radical and the linear equations of the rank loci, then their
sums, intersections and supports. Compare every dimension and Hilbert series on the way.

REFERENCES: [CLO2015]_, [Bor1991]_
"""

import itertools
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sage_entangle.aliases import Matrix
from sage_entangle.arithmetic.matrices import identity_matrix, matrix
from sage_entangle.arithmetic.subspaces import kernel, meet, spanned, stacked
from sage_entangle.core.symmetries import annihilator
from sage_entangle.multilinear.amplitudes import Amplitudes, applied_to, flattening
from sage_entangle.multilinear.arrays import entries_of
from sage_entangle.multilinear.stabilisers import stacks, trace_form
from sage_entangle.proofs import _loci, _stabilisers
from sage_entangle.proofs.pairs import Pair
from sage_entangle.questions.decisions import Decision, refuted

_MOST_SUBSPACES = 12  # for each party
_ROUNDS = 3
Fact = tuple[str, object]  # the name of an invariant, and its value


class Subspace(NamedTuple):
    name: str
    axis: int
    basis: Matrix  # in rows


def _nilpotent_radical(v: Amplitudes, algebra: Matrix) -> Matrix:
    """The kernel of the trace form."""
    form = np.sum(list(map(trace_form, stacks(entries_of(algebra), v.array.shape))), axis=0)
    return kernel(matrix(v.field, form.tolist())) * algebra


def _flags(v: Amplitudes, radical: Matrix) -> Iterator[Subspace]:
    for axis, stack in enumerate(stacks(entries_of(radical), v.array.shape) if radical else []):
        actions, d = [matrix(v.field, x.tolist()) for x in stack], v.array.shape[axis]
        image = equations = identity_matrix(v.field, d)
        for power in range(1, d):
            image = spanned(stacked(image * x.T for x in actions))
            equations = spanned(stacked(equations * x for x in actions))
            name = f"in party @{axis} of power {power} of the stabiliser algebra's nilpotent radical"
            yield Subspace(f"the image {name}", axis, image)
            if not image:
                break
            yield Subspace(f"the kernel {name}", axis, kernel(equations))


def _modulo(v: Amplitudes, subspace: Subspace) -> Amplitudes:
    return applied_to(kernel(subspace.basis), v, subspace.axis)


class Survey:
    """Yields invariants of a tensor, and keeps the subspaces it meets.

    Two surveys that have yielded the same facts hold subspaces that correspond in order.
    """

    def __init__(self, v: Amplitudes) -> None:
        self.v = v
        self.subspaces: list[Subspace] = []

    def _note(self, subspace: Subspace) -> Iterator[Fact]:
        name, axis, basis = subspace._replace(basis=spanned(subspace.basis))
        yield f"the dimension of {name}", basis.nrows()
        if 0 < basis.nrows() < basis.ncols():
            known = [other for other in self.subspaces if other.axis == axis]
            for other in known:
                yield f"the dimension of the span of {other.name} and {name}", other.basis.stack(basis).rank()
            if len(known) < _MOST_SUBSPACES and all(other.basis != basis for other in known):
                self.subspaces.append(Subspace(name, axis, basis))

    def _derived(self, start: int) -> Iterator[Subspace]:
        """What the subspaces from number ``start`` on give with the tensor and with each other."""
        known = list(self.subspaces)
        for k, a in enumerate(known[start:], start):
            quotient = _modulo(self.v, a)
            quotients = [(f"({a.name})", {a.axis}, quotient)]
            for b in known[:k]:
                if a.axis == b.axis:
                    yield Subspace(f"the sum of ({a.name}) and ({b.name})", a.axis, a.basis.stack(b.basis))
                    yield Subspace(f"the intersection of ({a.name}) and ({b.name})", a.axis, meet(a.basis, b.basis))
                else:
                    quotients.append((f"({a.name}) and ({b.name})", {a.axis, b.axis}, _modulo(quotient, b)))
            for (name, axes, tensor), axis in itertools.product(quotients, range(self.v.array.ndim)):
                if axis not in axes:
                    yield Subspace(
                        f"the support in party @{axis} of the state modulo {name}", axis, flattening(tensor, [axis]).T
                    )

    def facts(self, algebra: Matrix, deep: bool) -> Iterator[Fact]:
        """A ``deep`` survey takes radicals of ideals, and finds more subspaces."""
        radical = _nilpotent_radical(self.v, algebra)
        yield "the dimension of the stabiliser algebra's nilpotent radical", radical.nrows()
        for subspace in _flags(self.v, radical):
            yield from self._note(subspace)
        found = []
        for net in _loci.nets(self.v):
            yield f"the size of the least matrix that holds {net.name}", net.slices[0].dimensions()
            for locus in _loci.loci(net):
                found.append(locus)
                yield f"the numerator of the Hilbert series of {locus.name}", _loci.shape(locus.ideal)
        for name, axis, ideal in itertools.chain.from_iterable(map(_loci.layers, found)) if deep else ():
            yield f"the numerator of the Hilbert series of {name}", _loci.shape(ideal)
            yield from self._note(Subspace(f"the linear equations of {name}", axis, _loci.linear_forms(ideal, self.v.field)))
        done = 0
        for _ in range(_ROUNDS if deep and self.v.array.ndim <= 6 else 0):
            start, done = done, len(self.subspaces)
            for subspace in self._derived(start):
                yield from self._note(subspace)


def compared(first: Iterator[Fact], second: Iterator[Fact]) -> str | None:
    """The first fact that differs. If none does, both surveys have run to their ends, and noted their last subspaces."""
    for (name, ours), (other, theirs) in zip(first, second, strict=True):
        if name != other:
            raise AssertionError(f"equal facts led to different questions: {name}, and {other}")
        if ours != theirs:
            return f"{name} is {ours} against {theirs}"
    return None


class Surveyed(NamedTuple):
    difference: Decision | None
    algebras: list[Matrix]
    subspaces: list[list[Subspace]]


@lru_cache(maxsize=2)
def surveyed(pair: Pair) -> Surveyed:
    """Past level 0 the survey is deep."""
    tensors, deep = (pair.v, pair.w), pair.level > 0
    algebras, surveys = [annihilator(v.field, v.array) for v in tensors], list(map(Survey, tensors))
    facts = (survey.facts(algebra, deep) for survey, algebra in zip(surveys, algebras, strict=True))
    no = _stabilisers.difference(algebras, pair.v.dims, deep) or refuted(compared(*facts))
    return Surveyed(no, algebras, [survey.subspaces for survey in surveys])


def other_subspaces(pair: Pair) -> Decision | None:
    return surveyed(pair).difference
