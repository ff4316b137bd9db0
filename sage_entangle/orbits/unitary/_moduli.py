"""Numbers of a given modulus, in a small field.

ALGORITHM:

A rational c is x^2 + m y^2 over a field exactly if the quaternion algebra (c, -m) splits there. It does over the
field of sqrt(d) if d is divisible once by each prime at which it ramifies. So one square root serves any number of c.
For other c, PARI solves the norm equation in small fields.
"""

import itertools
from collections.abc import Sequence
from functools import lru_cache

from sage.all import QQ, ZZ, hilbert_conductor, lcm, pari, vector

from sage_entangle.aliases import Field, Matrix, Scalar
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.arithmetic.minimal_polynomials import POLYNOMIALS
from sage_entangle.arithmetic.number_fields import square_part
from sage_entangle.orbits.unitary._conjugation import Tower, conjugation, root_in_field

_MOST_FACTORED = 2**150
_MOST_DISCRIMINANT = 2**80
_IMAGINARY = (1, 3, 2, 7)  # the m for which sqrt(-m) is looked for in a field


def _by_hints(c: Scalar, hints: Sequence[Scalar]) -> tuple[Scalar, Scalar]:
    """(z, rest) with c = |z|^2 rest, where the rest is 1 or rational if the hints allow."""
    field = c.parent()
    bar = conjugation(field)
    if c in QQ:
        square, free = square_part(QQ(c))
        if free < _MOST_FACTORED and field.degree() <= 2:
            return field(square), field(free)
    for x in hints:
        if c * c == x * bar(x) and (z := root_in_field(x)):
            return z, field.one()
        if c == x * bar(x):
            return x, field.one()
    x = next((x for x in (field.one(), *hints) if x and c / (x * bar(x)) in QQ), field.one())
    return x, c / (x * bar(x))


def _as_norm(c: Scalar, m: int, d: Scalar) -> list[Scalar] | None:
    """Rationals with c (x^2 + m y^2) = d t^2 + m z^2."""
    if d == 1 and len(found := pari(1).Qfb(0, m).qfbsolve(ZZ(c))):
        return [1, 0, *(abs(ZZ(k)) for k in found)]
    found = pari.matdiagonal([c, c * m, -d, -m]).qfsolve()
    return list(map(QQ, found)) if found.type() == "t_COL" else None


def _of_integers(tower: Tower, values: set[Scalar]) -> dict[Scalar, Scalar]:
    """For squarefree integers, numbers with these squared moduli."""
    found = {c: z for c in values if (z := root_in_field(tower.field(c)))}
    units = {m: z for m in _IMAGINARY if len(found) < len(values) and (z := root_in_field(tower.field(-m)))}
    while left := sorted(values - set(found)):
        ways = [(c, m, 1) for c in left for m in units if hilbert_conductor(c, -m) == 1]
        if not ways and len(left) == 1:
            return found | {left[0]: tower.sqrt(QQ(left[0]))}
        if not units:
            units[1] = tower.sqrt(QQ(-1))
            continue
        m = min(units)
        for c, m, d in ways or [(c, m, lcm([hilbert_conductor(c, -m) for c in left])) for c in left]:  # noqa: B020
            x, y, t, z = _as_norm(c, m, d)  # type: ignore[misc]
            found[c] = (t * tower.sqrt(QQ(d)) + z * tower(units[m])) / (x + y * tower(units[m]))
    return found


@lru_cache(maxsize=64)
def _over_real_part(field: Field) -> tuple[Scalar, Scalar, Matrix, Scalar] | None:
    """PARI's data for norms to the real subfield, its generator with the powers in rows, and that of the field over it."""
    bar, half = conjugation(field), field.degree() // 2
    theta = field.gen() * field.polynomial().monic().denominator()
    if theta == bar(theta) or half > 4 or abs(theta.minpoly().discriminant()) > _MOST_DISCRIMINANT:
        return None
    candidates = (theta + bar(theta) + k * theta * bar(theta) for k in itertools.count())
    real = next(x for x in candidates if x.minpoly().degree() == half)
    powers = matrix(QQ, [(real**k).list() for k in range(half)])
    relative = pari([_in_powers(x, powers) for x in (field.one(), -theta - bar(theta), theta * bar(theta))]).Pol()
    return pari(real.minpoly()).change_variable_name("y").rnfisnorminit(relative, 1), real, powers, theta


def _in_powers(x: Scalar, powers: Matrix) -> Scalar:
    return pari(powers.solve_left(vector(x.list())).list()).Polrev("y")


def _as_relative_norm(c: Scalar) -> Scalar | None:
    """A z with |z|^2 = c in the field of c, if there is one and the numbers are small enough to factor."""
    if c.norm().height() > _MOST_FACTORED**2 or c in QQ or not (data := _over_real_part(c.parent())):
        return None
    norms, real, powers, theta = data
    found, rest = norms.rnfisnorm(_in_powers(c, powers))
    parts = (POLYNOMIALS(part.Vecrev().sage())(real) for part in map(found.liftall().polcoef, (0, 1), "xx"))
    return next(parts) + next(parts) * theta if rest == 1 else None


def with_moduli(tower: Tower, values: Sequence[Scalar], hints: Sequence[Sequence[Scalar]]) -> list[Scalar]:
    """For each positive c a number z with |z|^2 = c. The hints of each are numbers that may be z, or its square."""
    parts = []
    for c, some in zip(values, hints, strict=True):
        z, rest = _by_hints(c, some)
        square, free = square_part(QQ(rest)) if rest in QQ else (1, rest)
        parts.append((z * square, free))
    hard = dict.fromkeys(c for _, c in parts if c not in QQ or QQ(c) >= _MOST_FACTORED)
    irrational = {c: root_in_field(tower(c)) or _as_relative_norm(tower(c)) or tower.sqrt(c) for c in hard}
    roots = irrational | _of_integers(tower, {ZZ(c) for _, c in parts if c not in irrational})
    return [tower(z) * tower(roots[c]) for z, c in parts]
