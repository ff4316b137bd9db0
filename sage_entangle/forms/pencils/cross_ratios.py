"""The choice of the three eigenvalues that go to 0, infinity and 1; the others are then cross-ratios.

Among the triples with the right Jordan blocks, the one chosen brings the cross-ratios nearest to a fixed point.
That rule sees only the cross-ratios, so it picks the same ones for equivalent pencils.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from sage.all import ComplexField, ComplexIntervalField

from sage_entangle.aliases import Field, Matrix, Polynomial, Scalar
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.forms.pencils.structure import Sizes

_CENTRE = complex(math.pi / 9, math.e / 99)  # on no line of symmetry of simple numbers
_SLANT = math.pi / 1000
_BITS = 200


def cross_ratios(points: Sequence[Scalar]) -> list[Scalar]:
    """The images of the points after the third under the map that takes the first three to 0, infinity and 1."""
    return [(x - points[0]) / (x - points[1]) * (points[2] - points[1]) / (points[2] - points[0]) for x in points[3:]]


def standard_map(field: Field, points: Sequence[Scalar]) -> Matrix:
    """The Moebius map that takes the first three points, or as many as there are, to 0, infinity and 1."""
    below = [-points[1], 1] if len(points) > 1 else [1, 0]
    above = [-points[0], 1] if points else [0, 1]
    scale = (points[2] - points[1]) / (points[2] - points[0]) if len(points) > 2 else 1
    return matrix(field, [below, [scale * x for x in above]])


def enough_bits(forms: Iterable[Polynomial]) -> int:
    """A precision that parts the unequal cross-ratios of the roots of these polynomials. It grows with their height."""
    coefficients = [x for f in forms for x in f]
    height = max((c.height().nbits() for x in coefficients for c in x.list()), default=0)
    return max(_BITS, 4 * height * max((x.parent().degree() for x in coefficients), default=1))


def separated(points: Sequence[Scalar], bits: int = _BITS) -> list[Scalar]:
    """Distinct algebraic numbers in floating point, with that many correct bits in every difference."""
    for precision in (bits * 2**k + 32 for k in itertools.count()):
        close = [ComplexIntervalField(precision)(x) for x in points]
        gaps = (x - y for x, y in itertools.combinations(close, 2))
        if all(
            max(gap.real().absolute_diameter(), gap.imag().absolute_diameter()) * 2**bits < abs(gap).lower() for gap in gaps
        ):
            break
    return [ComplexField(precision)(x.center()) for x in close]


def leading_pairs(segre: Sequence[Sizes]) -> Iterator[tuple[int, int, list[int]]]:
    """The eigenvalues that may stand first and second, with those that may then stand third."""
    first, second, third = ([k for k, sizes in enumerate(segre) if sizes == segre[place]] for place in range(3))
    for i, j in itertools.product(first, second):
        if i != j:
            yield i, j, [k for k in third if k not in (i, j)]


def arrangement(segre: Sequence[Sizes], points: Sequence[Scalar]) -> list[int]:
    """The standard order of floating-point eigenvalues, which are listed as in ``segre``."""
    count = len(points)
    if count <= 3:
        return list(range(count))
    weights = [1 / math.sqrt(1 + segre.index(sizes)) for sizes in segre]
    gaps = np.array([[complex(x - y) for y in points] for x in points])
    rough: dict[tuple[int, ...], float] = {}
    with np.errstate(all="ignore"):
        for i, j, thirds in leading_pairs(segre):
            rest = [k for k in range(count) if k not in (i, j)]
            quotients = gaps[:, i] / gaps[:, j]
            scores = abs(quotients[rest] / quotients[thirds, None] - _CENTRE) @ np.array(weights)[rest]
            rough.update({(i, j, k): score for k, score in zip(thirds, scores, strict=True)})
    least = min((score for score in rough.values() if math.isfinite(score)), default=math.inf)
    sizes = abs(gaps[~np.eye(count, dtype=bool)])
    least = least if 1e-70 < sizes.min() <= sizes.max() < 1e70 else math.inf  # doubles may have lost a gap
    shortlist = [triple for triple, score in rough.items() if not least * (1 + 1e-9) < score < math.inf]

    def placed(triple: tuple[int, ...]) -> dict[int, Scalar]:
        rest = [k for k in range(count) if k not in triple]
        return dict(zip(rest, cross_ratios([points[k] for k in (*triple, *rest)]), strict=True))

    floats = points[0].parent()
    best = min(shortlist, key=lambda t: sum(abs(floats(weights[k]) * (x - floats(_CENTRE))) for k, x in placed(t).items()))
    values, slant = placed(best), floats(1, -_SLANT)
    return [*best, *sorted(values, key=lambda k: (segre.index(segre[k]), (slant * values[k]).real()))]


def _spelled(x: Scalar, digits: int) -> str:
    """A rational number if x is one of small height to all its precision, else some digits."""
    small = abs(x) >> int(0.8 * (x.prec() if x.prec() < _BITS else x.prec() - 32))
    real, imaginary = (part if abs(part) > small else 0 * part for part in (x.real(), x.imag()))
    if x.prec() > _BITS and not imaginary:
        fraction = real.nearby_rational(max_error=small)
        if fraction.height() < 10**6 and digits <= 48:
            return str(fraction)
    text = real.str(digits=digits)
    return f"{text} {'-' if imaginary < 0 else '+'} {abs(imaginary).str(digits=digits)}*i" if imaginary else text


def _listed(segre: Sequence[Sizes], points: Sequence[Scalar], digits: int) -> str:
    if len(points) > 4:
        ordered = [points[k] for k in arrangement(segre, points)]
        return "(" + ", ".join(_spelled(x, digits) for x in cross_ratios(ordered)) + ")"
    orders = [(i, j, k, 6 - i - j - k) for i, j, thirds in leading_pairs(segre) for k in thirds]
    values = [cross_ratios([points[k] for k in order])[0] for order in orders]
    values.sort(key=lambda x: (x * x.parent()(1, -_SLANT)).real())
    return "{" + ", ".join(dict.fromkeys(_spelled(x, digits) for x in values)) + "}"


def difference(segre: Sequence[Sizes], first: Sequence[Scalar], second: Sequence[Scalar]) -> str:
    """Why no Moebius map matches two lists of floating-point eigenvalues, with digits enough to see it."""
    bits = first[0].prec()
    for digits in (6, 12, 15) if bits < _BITS else (*(6 << k for k in range((bits // 24).bit_length())), bits // 4):
        mine, theirs = (_listed(segre, points, digits) for points in (first, second))
        if mine != theirs:
            break
    values = f"{mine} against {theirs}" + (" (rounded for display)" if bits >= _BITS and "." in mine + theirs else "")
    if len(first) == 4:
        return f"the cross-ratio of the four eigenvalues, in the orders that respect their blocks, is {values}"
    return (
        f"no Moebius map matches the {len(first)} eigenvalues and respects their blocks: "
        f"in the standard order their cross-ratios are {values}"
    )
