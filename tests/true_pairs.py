"""Pairs and sums that are true by construction, on which every row of the table of proofs must stay silent."""

import math
from dataclasses import replace
from functools import reduce

import numpy as np
from sage.all import CDF, QQ, RR, CyclotomicField, NumberField, QuadraticField, matrix, polygen
from support import invertible, unitary

from sage_entangle import State, states
from sage_entangle.errors import LimitError, ToleranceError
from sage_entangle.invariants.pairs import Pair, exact_pair, float_pair
from sage_entangle.invariants.proofs import ProofStage, Scope
from sage_entangle.multilinear.amplitudes import Amplitudes, apply_matrices
from sage_entangle.multilinear.arrays import element_array, local_image, scale_to_unit_norm
from sage_entangle.multilinear.factors import factorise, product_of_factors
from sage_entangle.multilinear.terms import entangled_core
from sage_entangle.numerics.gaps import in_conditioned_bases

FIELDS = [QQ] * 5 + [QuadraticField(-1, "I"), QuadraticField(2, "n"), CyclotomicField(3)]
FIELDS.append(NumberField(polygen(QQ) ** 3 - 2, "gen", embedding=RR(1.26)))
FORMATS = [
    (2, 2, 2),
    (2, 3, 3),
    (2, 3, 5),
    (2, 4, 4),
    (2, 2, 2, 2),
    (3, 3, 3),
    (3, 3, 4),
    (3, 4, 4),
    (4, 4, 4),
    (2, 2, 2, 3),
]
FORMATS += [(2,) * 5, (2,) * 5, (2,) * 6, (2,) * 7]
NAMED = [states.W(5), states.GHZ(6), states.Dicke(6, 2), states.cluster(5), states.AME(5), states.AME(4, 3), states.W(3)]
NAMED += [states.matrix_multiplication(2), states.antisymmetric(3), states.GHZ(3, 4), states.W(4)]


def tensor(v, field=None):
    v = State(v)
    field = field or v.base_ring()
    return Amplitudes(element_array(map(field, v.amplitudes()), v.dims()), field)


def concise(v):
    """The one entangled factor with ascending dims, and the axes that it came from; None unless it has three parties."""
    core = None if v.is_zero() else entangled_core(v)
    return (core.tensor, core.numbers) if core and len(core.blocks) == 1 and len(core.numbers) > 2 else None


def numbers(rng, field, shape, values):
    entries = (field(int(x)) * field.gen() ** int(rng.integers(2)) for x in rng.choice(values, math.prod(shape)))
    return element_array(entries, shape)


def only(v, kept):
    return v.holding(element_array((x * int(k) for x, k in zip(v.array.flat, kept.flat, strict=True)), v.dims))


def some_sum(rng, field, dims, terms):
    vectors = [numbers(rng, field, (terms, d), (0, 0, 1, 1, -1, 2)) for d in dims]
    return Amplitudes(sum(reduce(np.multiply.outer, (g[k] for g in vectors)) for k in range(terms)), field)


def some_state(rng, formats=FORMATS):
    """Sparse, with amplitudes of very different sizes, a short sum, dense, or from the catalog."""
    while True:
        field, dims, kind = FIELDS[rng.integers(len(FIELDS))], formats[rng.integers(len(formats))], rng.integers(8)
        if kind == 0 and formats is FORMATS:
            v = tensor(NAMED[rng.integers(len(NAMED))])
        elif kind <= 2:
            v = some_sum(rng, field, dims, int(rng.integers(2, 6)))
        else:
            array = numbers(rng, field, dims, (1, 10**6, 10**12) if kind == 3 else (1, 1, -1, 2, 3))
            kept = rng.random(dims) < (1 if kind == 4 else rng.integers(4, 13) / array.size)
            v = only(Amplitudes(array, field), kept)
        if found := concise(v):
            return found[0]


def moved(v, matrices):
    return v.holding(apply_matrices([matrix(v.field, g.tolist()) for g in matrices], v).array)


def scrambled(rng, v):
    """By small integer matrices, or by reversing the bases, which keeps a sparse state sparse."""
    reverse = rng.random() < 0.4
    return moved(v, [np.eye(d, dtype=int)[::-1] if reverse else invertible(rng, d, 2) for d in v.dims])


def partner(rng, v, scope):
    """A concise tensor that stands in this relation to v."""
    if scope is Scope.EVERY_ORDER:
        v = v.holding(v.array.transpose(sorted(rng.permutation(len(v.dims)), key=lambda k: v.dims[k])))
    while scope in Scope.IMAGES | Scope.LIMITS:
        w = moved(v, [invertible(rng, d, 1)[: d - (d > 2 and rng.random() < 0.3)] for d in v.dims])
        if scope is Scope.LIMITS and not w.is_zero():
            weights = sum(np.ix_(*(rng.integers(3, size=d) * (rng.random() < 0.6) for d in w.dims)))
            w = only(w, weights == weights[w.support()].min())
        if not w.is_zero():
            form = factorise(w)
            return scrambled(rng, product_of_factors(w, form.factors, range(len(w.dims))).over(v.field))
    return scrambled(rng, v)


def blurred(rng, v):
    return Amplitudes(scale_to_unit_norm(local_image([unitary(rng, d) for d in v.dims], v.rounded())), CDF, 1.1e-12)


def forms(rng, v, w, scope):
    """The pair as the proofs of each step get it, exact and in floating point."""
    close = blurred(rng, v), blurred(rng, w)
    # Floats of amplitudes that span twelve orders of magnitude are those of another state.
    faithful = (
        all(abs(x.rounded())[x.support()].min() > 1e-4 for x in (v, w))
        and max(x.growth for x in map(in_conditioned_bases, close)) < 1e3
    )
    plain = [Pair(v, w)] + [Pair(*close)] * bool(faithful)
    found = dict.fromkeys(ProofStage, plain)
    found[ProofStage.OBSTRUCTION] = [Pair(in_conditioned_bases(pair.v), in_conditioned_bases(pair.w)) for pair in plain]
    if scope in Scope.EQUIVALENCE | Scope.EVERY_ORDER:
        prepared = [exact_pair(v, w)[0]] + [float_pair(*close)] * bool(faithful)
        found |= dict.fromkeys((ProofStage.REDUCTION, ProofStage.CHEAP, ProofStage.COSTLY), prepared)
        found |= dict.fromkeys((ProofStage.SURVEY, ProofStage.EQUATIONS), [prepared[0], replace(prepared[0], level=1)])
    return found


def false_no(row, pair):
    """What the row says against a true pair, without a doubt."""
    try:
        found = row.run(pair)
    except (LimitError, ToleranceError):
        return None
    return found.reason if found and not found.doubt else None


def sums(rng, scope, formats=FORMATS):
    """A concise tensor, exact and in floating point, and a number of terms that suffices for it."""
    while True:
        dims, terms = formats[rng.integers(len(formats))], int(rng.integers(2, 7))
        v = some_sum(rng, FIELDS[rng.integers(len(FIELDS))], dims, terms)
        if scope is Scope.BORDER_RANK and not v.is_zero():
            v = partner(rng, v, Scope.LIMITS) if min(v.dims) > 1 else v
        if found := concise(v):
            return [found[0], blurred(rng, found[0])], terms
