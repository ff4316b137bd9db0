"""The eigenvalues of a pencil in their standard order, and their cross-ratios."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from sage.all import GF, QQ, ZZ, ComplexField, ComplexIntervalField, Primes, lcm, prod

from sage_entangle.aliases import Algebraic, Field, Matrix, Polynomial, Scalar
from sage_entangle.arithmetic.extensions import adjoin_small_root
from sage_entangle.arithmetic.factoring import factorisation
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.arithmetic.minimal_polynomials import sieve_by_intervals
from sage_entangle.arithmetic.roots import algebraic_number, algebraic_roots
from sage_entangle.arithmetic.values import complex_value
from sage_entangle.normal_forms.pencils.blocks import Sizes
from sage_entangle.normal_forms.pencils.kronecker import KroneckerForm
from sage_entangle.normal_forms.pencils.moebius import find_moebius_map, moebius_invariant

# ------------------------------------------------------------
# The choice of the three eigenvalues that go to 0, infinity and 1; the others are then cross-ratios.
#
# Among the triples with the right Jordan blocks, the one chosen brings the cross-ratios nearest to a fixed point. That rule
# sees only the cross-ratios, so it picks the same ones for equivalent pencils.

_CENTRE = complex(math.pi / 9, math.e / 99)  # on no line of symmetry of simple numbers
_SLANT = math.pi / 1000
_BITS = 200


def cross_ratios(points: Sequence[Scalar]) -> list[Scalar]:
    """Return the images of the points after the third under the map that takes the first three to 0, infinity and 1."""
    return [(x - points[0]) / (x - points[1]) * (points[2] - points[1]) / (points[2] - points[0]) for x in points[3:]]


def standard_moebius_map(field: Field, points: Sequence[Scalar]) -> Matrix:
    """Return the Moebius map that takes the first three points, or as many as there are, to 0, infinity and 1."""
    below = [-points[1], 1] if len(points) > 1 else [1, 0]
    above = [-points[0], 1] if points else [0, 1]
    scale = (points[2] - points[1]) / (points[2] - points[0]) if len(points) > 2 else 1
    return matrix(field, [below, [scale * x for x in above]])


def cross_ratio_precision(forms: Iterable[Polynomial]) -> int:
    """Return a precision that separates the unequal cross-ratios of the roots of these polynomials.

    It grows with their height.
    """
    coefficients = [x for f in forms for x in f]
    height = max((c.height().nbits() for x in coefficients for c in x.list()), default=0)
    return max(_BITS, 4 * height * max((x.parent().degree() for x in coefficients), default=1))


def approximate_apart(points: Sequence[Scalar], bits: int = _BITS) -> list[Scalar]:
    """Return distinct algebraic numbers in floating point, with that many correct bits in every difference."""
    for precision in (bits * 2**k + 32 for k in itertools.count()):
        close = [ComplexIntervalField(precision)(x) for x in points]
        gaps = (x - y for x, y in itertools.combinations(close, 2))
        if all(
            max(gap.real().absolute_diameter(), gap.imag().absolute_diameter()) * 2**bits < abs(gap).lower() for gap in gaps
        ):
            break
    return [ComplexField(precision)(x.center()) for x in close]


def leading_pairs(segre: Sequence[Sizes]) -> Iterator[tuple[int, int, list[int]]]:
    """Yield the eigenvalues that may stand first and second, with those that may then stand third."""
    first, second, third = ([k for k, sizes in enumerate(segre) if sizes == segre[place]] for place in range(3))
    for i, j in itertools.product(first, second):
        if i != j:
            yield i, j, [k for k in third if k not in (i, j)]


def standard_arrangement(segre: Sequence[Sizes], points: Sequence[Scalar]) -> list[int]:
    """Return the standard order of floating-point eigenvalues, which are listed as in ``segre``."""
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


def _spell_cross_ratio(x: Scalar, digits: int) -> str:
    """Return x as text: a fraction if it is one of small height to all its precision, and else some digits."""
    small = abs(x) >> int(0.8 * (x.prec() if x.prec() < _BITS else x.prec() - 32))
    real, imaginary = (part if abs(part) > small else 0 * part for part in (x.real(), x.imag()))
    if x.prec() > _BITS and not imaginary:
        fraction = real.nearby_rational(max_error=small)
        if fraction.height() < 10**6 and digits <= 48:
            return str(fraction)
    text = real.str(digits=digits)
    return f"{text} {'-' if imaginary < 0 else '+'} {abs(imaginary).str(digits=digits)}*i" if imaginary else text


def _cross_ratio_text(segre: Sequence[Sizes], points: Sequence[Scalar], digits: int) -> str:
    if len(points) > 4:
        ordered = [points[k] for k in standard_arrangement(segre, points)]
        return "(" + ", ".join(_spell_cross_ratio(x, digits) for x in cross_ratios(ordered)) + ")"
    orders = [(i, j, k, 6 - i - j - k) for i, j, thirds in leading_pairs(segre) for k in thirds]
    values = [cross_ratios([points[k] for k in order])[0] for order in orders]
    values.sort(key=lambda x: (x * x.parent()(1, -_SLANT)).real())
    return "{" + ", ".join(dict.fromkeys(_spell_cross_ratio(x, digits) for x in values)) + "}"


def cross_ratio_reason(segre: Sequence[Sizes], first: Sequence[Scalar], second: Sequence[Scalar]) -> str:
    """Return the reason why no Moebius map matches two lists of floating-point eigenvalues, with digits enough to see it."""
    bits = first[0].prec()
    for digits in (6, 12, 15) if bits < _BITS else (*(6 << k for k in range((bits // 24).bit_length())), bits // 4):
        mine, theirs = (_cross_ratio_text(segre, points, digits) for points in (first, second))
        if mine != theirs:
            break
    values = f"{mine} against {theirs}" + (" (rounded for display)" if bits >= _BITS and "." in mine + theirs else "")
    if len(first) == 4:
        return f"the cross-ratio of the four eigenvalues, in the orders that respect their blocks, is {values}"
    return (
        f"no Moebius map matches the {len(first)} eigenvalues and respects their blocks: "
        f"in the standard order their cross-ratios are {values}"
    )


# ------------------------------------------------------------
# The eigenvalues of an exact pencil and their cross-ratios, as algebraic numbers.

# A splitting field is built if its degree is at most the first, or at most the second and twice that of the state's.
_SMALL_DEGREE = 12
_LARGE_DEGREE = 32
_PRIMES = 20


class SplittingField(NamedTuple):
    field: Field
    roots: list[Scalar]  # in the standard order


def pencil_eigenvalues(form: KroneckerForm) -> list[Algebraic]:
    """Return the eigenvalues in the form's chart, in the order of its Segre symbol."""
    return [root for f in form.spectrum.values() for root in algebraic_roots(f)]


def _standard_order(form: KroneckerForm, roots: list[Algebraic]) -> list[int]:
    return standard_arrangement(
        form.structure.segre, approximate_apart(roots, cross_ratio_precision(form.spectrum.values()))
    )


def standard_eigenvalues(form: KroneckerForm) -> list[Algebraic]:
    roots = pencil_eigenvalues(form)
    return [roots[k] for k in _standard_order(form, roots)]


def _splitting_degree_divisor(p: Polynomial) -> int:
    """Return a divisor of the degree of the splitting field of an irreducible polynomial, by Dedekind's theorem over QQ."""
    if p.base_ring() is not QQ:
        return int(p.degree())
    whole, degree = p.numerator().change_ring(ZZ), p.degree()
    for prime in itertools.islice(Primes(), _PRIMES):
        reduced = whole.change_ring(GF(prime))
        if reduced.degree() == p.degree() and reduced.is_squarefree():
            lengths = [q.degree() for q, _ in factorisation(reduced)]
            degree = lcm(degree, lcm(lengths) * (p.degree() if 1 in lengths else 1))  # a fixed root: count its stabiliser
    return int(degree)


def small_splitting_field(form: KroneckerForm) -> SplittingField | None:
    """Return a field that holds the eigenvalues; None if it would be too large."""
    field = form.field
    most = max(_SMALL_DEGREE, min(2 * field.degree(), _LARGE_DEGREE), field.degree())
    factors = [[p for p, _ in factorisation(f)] for f in form.spectrum.values()]
    while unsplit := [p for group in factors for p in group if p.degree() > 1]:
        if field.degree() * lcm(list(map(_splitting_degree_divisor, unsplit))) > most:
            return None
        field, lift, _ = adjoin_small_root(max(unsplit, key=lambda p: p.degree()))
        factors = [[q for p in group for q, _ in factorisation(field["x"]([lift(c) for c in p]))] for group in factors]
    roots = [-p[0] / p[1] for group in factors for p in group]
    order = _standard_order(form, list(map(complex_value, roots)))
    return SplittingField(field, [roots[k] for k in order])


def _quartic_cross_ratio(quartic: Polynomial, value: Algebraic) -> Algebraic:
    """Return a cross-ratio of the roots of a monic quartic, as a root of the sextic that all six satisfy."""
    x, (e, d, c, b, _) = quartic.parent().gen(), quartic.list()
    sextic = quartic.discriminant() * (x * x - x + 1) ** 3 - (12 * e - 3 * b * d + c * c) ** 3 * (x * x - x) ** 2
    roots = algebraic_roots(sextic.monic().radical())
    return sieve_by_intervals(roots, lambda root, intervals: intervals(root) - intervals(value))[0]


class _CrossRatioKey:
    """A form as the key of a cache: two are equal if they have one field and the same cross-ratios."""

    def __init__(self, form: KroneckerForm) -> None:
        self.form, self.forms = form, list(form.spectrum.values())

    def __hash__(self) -> int:
        return hash((self.form.structure.segre, moebius_invariant(self.forms)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, _CrossRatioKey) or other.form.field is not self.form.field:
            return False
        return other.form.structure.segre == self.form.structure.segre and bool(find_moebius_map(self.forms, other.forms))


@lru_cache(maxsize=256)
def _cached_cross_ratios(moduli: _CrossRatioKey) -> tuple[Algebraic, ...]:
    if split := small_splitting_field(moduli.form):
        return tuple(map(algebraic_number, cross_ratios(split.roots)))
    values = cross_ratios(standard_eigenvalues(moduli.form))
    return (_quartic_cross_ratio(prod(moduli.forms), values[0]),) if len(values) == 1 else tuple(values)


def pencil_parameters(form: KroneckerForm) -> tuple[Algebraic, ...]:
    """Return the cross-ratios in the standard order.

    Equivalent pencils get the very same objects, since QQbar would build a splitting field to see that two are equal.
    """
    return _cached_cross_ratios(_CrossRatioKey(form)) if form.structure.parameter_names() else ()
