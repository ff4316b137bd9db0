"""The quantities that may tell two concise tensors of one shape apart, as evidence without its values; the cheap first."""

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from sage_entangle.certificates import pencils
from sage_entangle.certificates.algebra import Unchecked, Unproved, field_of
from sage_entangle.certificates.ranks import three_parties
from sage_entangle.data.files import Json
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.arrays import Axes, objects
from sage_entangle.multilinear.polynomials import Invariant, grouped, has_invariants, residues, some_invariants
from sage_entangle.proofs.catalogue import (
    STABILISER_MEASURES,
    dimension_of_orbit,
    flattening_ranks,
    has_few_families,
    kernel_codimensions,
    minor_spans,
    numbered,
    polynomial_evidence,
    ranks_across_cuts,
    separating,
    stabiliser_rank,
)

_MOST_AMPLITUDES = 1024  # for anything but cuts and polynomials
_MOST_FORMS = 40


def of_small_matrices(dims: Axes) -> Iterator[Json]:
    """The ranks of small matrices that are worth trying as evidence. None can rise in a limit."""
    if math.prod(dims) <= _MOST_AMPLITUDES and len(dims) > 2:
        kernels = kernel_codimensions(len(dims)) if has_few_families(dims) else ()
        yield from (x.evidence for x in kernels if len(x.evidence["sets"]) > 1)
        yield from (x.evidence for x in itertools.chain(flattening_ranks(dims), minor_spans(dims)))


def of_stabilisers(dims: Axes) -> Iterator[Json]:
    n = len(dims)
    sets = [tuple(range(n)), *(J for size in (1, 2) for J in itertools.combinations(range(n), size))]
    for J, measure in itertools.product(sets, STABILISER_MEASURES) if math.prod(dims) <= _MOST_AMPLITUDES else ():
        yield stabiliser_rank(measure, J, n).evidence


def _rings(dims: Axes) -> Iterator[Invariant]:
    """For three qutrits, whose random invariants mostly vanish: the traces of the powers of a tensor in e6."""
    for degree in (6, 9, 12) if dims == (3, 3, 3) else ():
        groups = [[[(k + axis + j) % degree for j in range(3)] for k in range(0, degree, 3)] for axis in range(3)]
        yield from filter(None, [grouped(dims, groups)])


def of_polynomials(v: np.ndarray, w: np.ndarray, thorough: bool) -> Iterator[Json]:
    """Values modulo a prime suggest them."""
    if not has_invariants(v.shape, thorough) or v.ndim < 3:
        return
    field = field_of(v).absolute_field("a") if not field_of(v).is_absolute() else field_of(v)
    move = field if field is field_of(v) else field.structure()[1]
    p, *both = residues(*(Amplitudes(objects(map(move, x.flat), x.shape), field) for x in (v, w)))
    listed = list(_rings(v.shape)) or some_invariants(v.shape, thorough)
    yield from map(polynomial_evidence, separating(listed, lambda f: [(int(f(x, p).real), f.degree) for x in both], p))


def transvectants(order: int) -> Iterator[list[list[int]]]:
    """The steps to some invariants of a binary form: covariants of low order, each taken with itself."""
    level: list[tuple[list[list[int]], int]] = [([], order)]
    for _ in range(4):
        later = []
        for steps, own in level:
            last = len(steps)
            if own % 2 == 0:
                yield steps + ([[last, last, own]] if own else [])
            later += [([*steps, [last, last, k]], 2 * own - 2 * k) for k in range(own - 1 - (own - 1) % 2, 1, -2)[:3]]
            later += [([*steps, [last, 0, k]], own + order - 2 * k) for k in range(min(own, order), 0, -1)[:2] if steps]
        level = sorted(later, key=lambda pair: pair[1])[: _MOST_FORMS // 3]


def of_forms(spectra: list[pencils.Spectrum]) -> Iterator[Json]:
    """Yield the invariants that tell apart two sets of points on a line, given by kind, as the keys of their evidence."""
    kinds = len(spectra[0]) if len(pencils.blocks(spectra[0])) > 3 else 0
    for powers in ([1 + (k == j) for k in range(kinds)] for j in range(-1 if kinds else 0, kinds if kinds > 1 else 0)):
        forms = [pencils.eigenvalue_form(x, powers) for x in spectra]
        for found in separating(transvectants(forms[0][1]), partial(_form_values, forms)):
            yield {"powers": powers, "invariants": found}


def _form_values(forms: list[pencils.Form], steps: list[list[int]]) -> list[tuple[Any, int]]:
    return [pencils.form_invariant(f, steps) for f in forms]


def of_pencils(v: np.ndarray, w: np.ndarray) -> Iterator[Json]:
    entangled = sorted((k for k, d in enumerate(v.shape) if d > 1), key=lambda k: v.shape[k])
    if len(entangled) != 3 or v.shape[entangled[0]] != 2:
        return
    ways = [[numbered(entangled[:1]), numbered([k])] for k in entangled[1:]]
    yield {"kind": "Jordan blocks", "groups": ways[0]}
    spectra = [pencils.spectrum(three_parties(x, {"groups": ways[0]})) for x in (v, w)]
    yield from ({"kind": "invariants of the eigenvalues", "groups": ways[0]} | found for found in of_forms(spectra))
    for degree, groups in itertools.product(range(1, max(v.shape)), ways):
        yield {"kind": "Sylvester flattening", "groups": groups, "degree": degree}


def quantities(v: np.ndarray, w: np.ndarray) -> Iterator[Json]:
    for candidates in (
        lambda: (x.evidence for x in ranks_across_cuts(v.ndim)),
        partial(of_pencils, v, w),
        lambda: [dimension_of_orbit(v.shape).evidence],
        partial(of_polynomials, v, w, False),
        partial(of_small_matrices, v.shape),
        partial(of_stabilisers, v.shape),
        partial(of_polynomials, v, w, True),
    ):
        with suppress(Unchecked, Unproved):
            yield from candidates()
