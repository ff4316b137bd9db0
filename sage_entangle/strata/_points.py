"""Exact points on a variety, with small coordinates, in as small a field as a short search finds."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from sage.all import QQ, PolynomialRing

from sage_entangle.aliases import Field, Polynomial, Ring, Scalar
from sage_entangle.arithmetic.extensions import adjoin_root
from sage_entangle.arithmetic.factoring import factorisation, roots_in_field
from sage_entangle.arithmetic.roots import algebraic_roots
from sage_entangle.arithmetic.singular import groebner_basis
from sage_entangle.arithmetic.values import is_complex_subfield
from sage_entangle.core.state import State
from sage_entangle.tensors.fields import is_finite_field

Embedding = Callable[[Scalar], Scalar]
_RATIONAL_TRIES = 60


def _with_root(field: Field, f: Polynomial) -> tuple[Polynomial, Embedding, Polynomial]:
    """An extension with a root of an irreducible polynomial, the map into it, and the root."""
    if f.degree() == 1:
        return field, field, -f[0] / f[1]
    if is_finite_field(field):
        larger, embedding = field.extension(f.degree(), "z", map=True)
        return larger, embedding, roots_in_field(f.map_coefficients(embedding, larger))[0]
    if is_complex_subfield(field):
        return adjoin_root(f, algebraic_roots(f)[-1])
    relative = field.extension(f, f"root{field.absolute_degree()}")
    larger = relative.absolute_field("root")
    return larger, lambda x: larger.structure()[1](relative(x)), larger.structure()[1](relative.gen())


def _moved(
    ring: Ring, embedding: Embedding, values: dict[Scalar, Scalar], polynomials: Sequence[Polynomial]
) -> list[Polynomial]:
    lifted = (ring({e: embedding(c) for e, c in f.monomial_coefficients().items()}) for f in polynomials)
    return [ring(f.subs(values)) for f in lifted]


def _solutions(
    ring: Ring,
    equations: list[Polynomial],
    avoided: list[list[Polynomial]],
    amplitudes: list[Polynomial],
    free: int,
    width: int,
    extend: bool,
) -> Iterator[list[Polynomial] | None]:
    """Fix the variables from the last to the first. A dead end yields None, so that the caller can count."""
    basis = [f for f in groebner_basis(equations) if f] if any(equations) else []
    if any(f.degree() == 0 for f in basis) or any(not any(f.reduce(basis) if basis else f for f in g) for g in avoided):
        yield None
        return
    field = ring.base_ring()
    if not free:
        yield [f.constant_coefficient() for f in amplitudes]
        return
    x, line = ring.gen(free - 1), PolynomialRing(field, "x")
    if fixed := [f for f in basis if f.variables() == (x,)]:
        choices = sorted(
            (g for g, _ in factorisation(line(fixed[0].univariate_polynomial().list()))), key=lambda g: g.degree()
        )
    else:
        small = (k for n in itertools.count(1) for k in (n, -n))
        values = iter(field) if is_finite_field(field) else itertools.chain([0], small)
        choices = [line.gen() - value for value in itertools.islice(values, width)]
    for choice in choices:
        if choice.degree() > 1 and not extend:
            yield None
            continue
        larger, embedding, root = _with_root(field, choice)
        target = ring.change_ring(larger)  # safe: a ring of polynomials
        moved = partial(_moved, target, embedding, {target.gen(free - 1): target(root)})
        yield from _solutions(target, moved(basis), list(map(moved, avoided)), moved(amplitudes), free - 1, width, extend)


def member(
    dims: Sequence[int],
    amplitudes: Sequence[Polynomial],
    equations: Sequence[Polynomial],
    avoided: Sequence[Sequence[Polynomial]],
) -> State:
    """The state at a point where the equations hold and, in each avoided list, some polynomial is nonzero."""
    original = amplitudes[0].parent()
    attempt = 0
    while True:
        field, embedding = original.base_ring(), original.base_ring()
        if is_finite_field(field) and attempt > 1:  # a small field may have no such point
            field, embedding = field.extension(attempt, "z", map=True)
        ring = original.change_ring(field, order="lex")  # safe: a ring of polynomials
        moved = partial(_moved, ring, embedding, {})
        problem = (ring, moved(equations), list(map(moved, avoided)), moved(amplitudes), ring.ngens())
        solutions = _solutions(*problem, 9 * (attempt + 1), attempt > 0)
        for values in itertools.islice(solutions, None if attempt else _RATIONAL_TRIES):
            if values is not None:
                rational = not field.characteristic() and all(x in QQ for x in values)
                return State(list(map(QQ, values)) if rational else values, dims)
        attempt += 1
