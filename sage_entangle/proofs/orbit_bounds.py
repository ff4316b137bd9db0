"""Lower bounds from the dimension of the orbit, which lies among the sums of as many terms as the tensor has.

ALGORITHM: The sums of r terms have at most r times the dimension of the product states, and so has their closure.

REFERENCES: [Lan2012]_, [AOP2009]_
"""

from collections.abc import Iterator

from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.matrices import singular_values
from sage_entangle.multilinear.terms import Lower
from sage_entangle.numerics.gaps import conditioned, rank_range
from sage_entangle.proofs.catalogue import dimension_of_orbit
from sage_entangle.proofs.flattening_bounds import MOST_ENTRIES


def has_small_tangents(v: Amplitudes) -> bool:
    return len(v.dims) > 2 and v.array.size * sum(d * d for d in v.dims) <= MOST_ENTRIES


def _each(v: Amplitudes) -> int:
    """The dimension of the product states."""
    return sum(v.dims) - len(v.dims) + 1


def by_dimension(v: Amplitudes, known: int) -> Iterator[Lower]:
    if has_small_tangents(v) and min(v.array.size, sum(d * d for d in v.dims)) > known * _each(v):
        dimension = v.least_rank(*v.tangents())
        least = -(-dimension // _each(v))
        reason = f"its orbit has dimension {dimension}, and the sums of {least - 1} terms at most {(least - 1) * _each(v)}"
        yield Lower(least, reason, dimension_of_orbit(v.dims).evidence)


def by_ghz(v: Amplitudes, known: int) -> Iterator[Lower]:
    """As many terms as every local rank make a basis of each party."""
    r = v.dims[0]
    if has_small_tangents(v) and set(v.dims) == {r} and known <= r:
        rows, gain = (v := conditioned(v)).tangents()
        least, most = (v.rank(rows),) * 2 if v.tol is None else rank_range(singular_values(rows), v, gain)
        if most < r * _each(v):
            said = f"with {r} terms it would be equivalent to GHZ, whose orbit has dimension {r * _each(v)}"
            yield Lower(r + 1, f"{said}, not {most}" + (" or less" if least < most else ""), {"kind": "not GHZ"})
