"""Exact symmetric qubits, decided by their Majorana points.

ALGORITHM:

Two such states are equivalent exactly when a Moebius map matches their points and keeps the multiplicities. That is
decided from the squarefree parts of their forms, without finding a root. A rotation is a Moebius map h that also
matches the antipodes. For then h* h permutes the points and their antipodes, so that it is a scalar if those are
three or more; and one pair of antipodes can be turned into any other.

REFERENCES: [BKMGLS2009]_, [MRL2013]_
"""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

from sage.all import QQ, gcd, prod, xgcd

from sage_entangle.aliases import Field, Matrix, Polynomial, Scalar
from sage_entangle.arithmetic.conjugation import conjugation_maps
from sage_entangle.arithmetic.extensions import adjoin_small_root, least_field
from sage_entangle.arithmetic.matrices import diagonal_matrix, entrywise, matrix, matrix_over
from sage_entangle.arithmetic.number_fields import compositum, embedding
from sage_entangle.arithmetic.roots import algebraic_roots
from sage_entangle.decisions.budget import Deferred
from sage_entangle.decisions.decision import Decision
from sage_entangle.decisions.operands import FieldEmbedding, choose_embedding
from sage_entangle.decisions.witnesses import Witness, freeze_witness
from sage_entangle.errors import InputError
from sage_entangle.groups.identical._one_matrix import is_unitary
from sage_entangle.groups.identical.particles import in_own_field
from sage_entangle.normal_forms.pencils.eigenvalues import approximate_apart, cross_ratio_precision, cross_ratio_reason
from sage_entangle.normal_forms.pencils.moebius import find_moebius_map
from sage_entangle.statespace.state import State
from sage_entangle.tensors.exchange import BinaryForm, binary_form_of, finite_points, transform_binary_form

_MOST_LISTED = 6  # points whose cross-ratios a reason gives
Build = Callable[[], Matrix]


class MajoranaForm(NamedTuple):
    """A binary form over an embedded field."""

    field: Field
    form: BinaryForm

    def over(self, field: Field) -> "MajoranaForm":
        return MajoranaForm(field, list(map(embedding(self.field, field), self.form)))

    def monic(self) -> "MajoranaForm":
        """Return the multiple whose first nonzero coefficient is 1, over the least field that holds it."""
        first = next(x for x in self.form if x)
        return MajoranaForm(*least_field([x / first for x in self.form]))

    def antipodal(self) -> "MajoranaForm":
        """Return the form of the opposite points, over a field that also holds this one's."""
        field, _, conjugate = conjugation_maps(self.field)
        return MajoranaForm(field, [conjugate((-1) ** k * x) for k, x in enumerate(self.form)][::-1])


def majorana_form(v: State, chosen: FieldEmbedding | None) -> MajoranaForm:
    """Return the binary form whose roots are the Majorana points of a symmetric state of qubits."""
    form = binary_form_of(v._tensor)
    return MajoranaForm(chosen.field, list(map(chosen.forward, form))) if chosen else MajoranaForm(v.base_ring(), form)


class PointPolynomials(NamedTuple):
    """The Majorana points of a form, as one polynomial for each kind of point."""

    chart: Matrix  # a map after which no point is infinite
    parts: dict[Any, Polynomial]  # the polynomial of the points of each kind, after that map

    def kinds(self) -> tuple[Any, ...]:
        return tuple(kind for kind, f in self.parts.items() for _ in range(f.degree()))


def _chart(*forms: MajoranaForm) -> Matrix:
    shift = next(s for s in itertools.count() if all(v.field["t"](v.form)(s) for v in forms))
    return matrix(forms[0].field, [[1, shift], [0, 1]])


def point_polynomials(v: MajoranaForm) -> PointPolynomials:
    """Return the Majorana points of a form, where the kind of a point is its multiplicity."""
    chart = _chart(v)
    return PointPolynomials(chart, finite_points(v.field, transform_binary_form(chart, v.form)))


def _points_with_antipodes(v: MajoranaForm, opposite: MajoranaForm) -> PointPolynomials:
    """Return the points of a form and of its opposite, where the kind of a point is its multiplicity and that of its
    antipode.
    """
    chart = _chart(v, opposite)
    mine, theirs = (finite_points(v.field, transform_binary_form(chart, x.form)) for x in (v, opposite))
    mine[0], theirs[0] = (
        prod(a.values()) // prod(a.values()).gcd(prod(b.values())) for a, b in ((theirs, mine), (mine, theirs))
    )
    parts = {(j, k): f.gcd(g).monic() for (j, f), (k, g) in itertools.product(mine.items(), theirs.items())}
    return PointPolynomials(chart, {kind: f for kind, f in parts.items() if f.degree()})


def _undo_charts(first: PointPolynomials, second: PointPolynomials, h: Matrix) -> Matrix:
    field = compositum(first.chart.base_ring(), h.base_ring())
    h = ~matrix_over(second.chart, field) * matrix_over(h, field) * matrix_over(first.chart, field)
    h /= next(x for x in h.list() if x)
    field, entries = least_field(h.list())
    return matrix(field, 2, 2, entries) / (gcd(entries) if field is QQ else 1)


def _moebius_builder(first: PointPolynomials, second: PointPolynomials) -> Build | None:
    found = first.kinds() == second.kinds() and find_moebius_map(list(first.parts.values()), list(second.parts.values()))
    return (lambda: _undo_charts(first, second, found())) if found else None


def _antipodal_basis(points: PointPolynomials) -> Matrix:
    """Return, for two antipodal points, a matrix with orthogonal columns of equal length.

    The first column is the point given by the first polynomial in ``points.parts``.
    """
    field, lift, z = adjoin_small_root(next(iter(points.parts.values())))
    a, b = ~entrywise(lift, points.chart, field) * matrix(field, [1, z]).row(0)
    larger, (conjugate_b, conjugate_a) = MajoranaForm(field, [a, b]).antipodal()
    return matrix(larger, [MajoranaForm(field, [a, b]).over(larger).form, [conjugate_b, conjugate_a]]).T


def _rotation_builder(v: MajoranaForm, w: MajoranaForm) -> Build | None:
    """Return a function that builds a multiple of a unitary which takes the points of v to those of w; None if there is
    none.
    """
    opposite = [x.antipodal() for x in (v, w)]
    field = compositum(opposite[0].field, opposite[1].field)
    first, second = (_points_with_antipodes(x.over(field), y.over(field)) for x, y in zip((v, w), opposite, strict=True))
    if len(first.kinds()) > 2 or first.kinds() != second.kinds():
        return _moebius_builder(first, second)

    def build() -> Matrix:
        start, end = _antipodal_basis(first), _antipodal_basis(second)
        larger = compositum(start.base_ring(), end.base_ring())
        return matrix_over(end, larger) * ~matrix_over(start, larger)

    return build


def _checked_multiplier(g: Matrix, v: MajoranaForm, w: MajoranaForm) -> Scalar:
    """Return the number that the image of v must be multiplied by to give w. This is the check of every witness."""
    field = compositum(compositum(v.field, w.field), g.base_ring())
    image, wanted = transform_binary_form(matrix_over(g, field), v.over(field).form), w.over(field).form
    c = next(y / x for x, y in zip(image, wanted, strict=True) if x)
    if not c or [c * x for x in image] != wanted:
        raise AssertionError("the matrix that was found fails its check; please report the states")
    return c


def _adjoin_nth_root(c: Scalar, n: int, field: Field) -> Scalar:
    """Return an n-th root, over a field that holds the given one."""
    small, (c,) = least_field([c])
    field = compositum(field, small)
    return adjoin_small_root(field["x"].gen() ** n - embedding(small, field)(c)).root


def _absorb_scalar(h: Matrix, c: Scalar, v: MajoranaForm) -> Matrix:
    """Return a matrix that gives c times the image under h.

    Two unlike points can be rescaled one by one, with a lower root.
    """
    points = point_polynomials(v)
    if not len(points.parts) == len(points.kinds()) == 2:
        root = _adjoin_nth_root(c, len(v.form) - 1, h.base_ring())
        return matrix_over(h, root.parent()) * root
    order, *exponents = xgcd(*points.parts)
    root = _adjoin_nth_root(c, order, compositum(h.base_ring(), v.field))
    columns = matrix_over(~points.chart * matrix([[1, -f[0]] for f in points.parts.values()]).T, root.parent())
    return matrix_over(h, root.parent()) * columns * diagonal_matrix([root**k for k in exponents]) * ~columns


def matrices_from_moebius(h: Matrix, v: MajoranaForm, w: MajoranaForm, identical: bool) -> list[Matrix]:
    """Return matrices from v to w, multiplied out, given a Moebius map that matches their points."""
    n, c = len(v.form) - 1, _checked_multiplier(h, v, w)
    if identical or (c in QQ and QQ(c).is_nth_power(n)):
        h, c = _absorb_scalar(h, c, v.monic()) if identical else h * QQ(c).nth_root(n), 1
        if _checked_multiplier(h, v, w) != 1:
            raise AssertionError("the matrix that was found fails its check; please report the states")
    field, (c, *entries) = least_field([c, *h.list()] if c == 1 else [c, *matrix_over(h, c.parent()).list()])
    h = matrix(field, 2, 2, entries)
    return [h] * (n - 1) + [h * c]


def _checked_rotation(h: Matrix, v: MajoranaForm, w: MajoranaForm) -> Matrix:
    if not is_unitary(h):
        root = _adjoin_nth_root(abs(QQ(h.det())) if h.base_ring() is QQ else h.det(), 2, h.base_ring())
        h = matrix_over(h, root.parent()) / root
    if not (_checked_multiplier(h, v, w) and is_unitary(h)):
        raise AssertionError("the matrix that was found is not unitary; please report the states")
    return h


def same_points_reason(counts: tuple[int, ...], unitary: bool) -> str:
    matched = ", and a rotation matches them" if unitary else (", and a Moebius map matches them" if len(counts) > 3 else "")
    return f"both are symmetric, with {majorana_family(counts)}{matched}"


def majorana_family(counts: tuple[int, ...]) -> str:
    if len(counts) == 1:
        return f"one Majorana point of multiplicity {counts[0]}"
    runs = [(count, len(list(run))) for count, run in itertools.groupby(counts)]
    listed = (f"{count} ({k} times)" if k > _MOST_LISTED else ", ".join([str(count)] * k) for count, k in runs)
    return f"Majorana points of multiplicities {', '.join(listed)}"


def other_points_reason(
    first: tuple[int, ...], second: tuple[int, ...], unitary: bool, values: Callable[[], list[list[Scalar]]]
) -> str:
    """Return the reason why no map matches two sets of points, which ``values`` gives in floating point."""
    if first != second:
        return f"both are symmetric, but the multiplicities of their Majorana points differ: {first} against {second}"
    if unitary or not 3 < len(first) <= _MOST_LISTED:
        reason = f"no {'rotation' if unitary else 'Moebius map'} matches them"
    else:
        reason = cross_ratio_reason([(k,) for k in first], *values())
    return f"both are symmetric, with {majorana_family(first)}, but " + reason.replace("eigenvalues", "points").replace(
        "blocks", "multiplicities"
    )


def compare_exact_majorana(v: State, w: State, unitary: bool, identical: bool) -> Decision:
    """Decide two exact symmetric states of qubits by their Majorana points."""
    chosen = choose_embedding(v, w)
    if chosen and unitary:
        raise InputError("unitaries need a number field with an embedding, which says what conjugation is; pass embedding=")
    forms = majorana_form(v, chosen), majorana_form(w, chosen)
    small = [x.monic() for x in forms]
    field = compositum(small[0].field, small[1].field)
    first, second = (point_polynomials(x.over(field)) for x in small)
    build = first.kinds() == second.kinds() and (_rotation_builder(*small) if unitary else _moebius_builder(first, second))
    if not build:

        def values() -> list[list[Scalar]]:
            bits = cross_ratio_precision([*first.parts.values(), *second.parts.values()])
            return [
                approximate_apart([z for f in x.parts.values() for z in algebraic_roots(f)], bits) for x in (first, second)
            ]

        evidence = None if first.kinds() == second.kinds() else {"kind": "multiplicities of the Majorana points"}
        return Decision(False, other_points_reason(first.kinds(), second.kinds(), unitary, values), evidence=evidence)

    def witness() -> Witness:
        if unitary:
            return freeze_witness(Witness((_checked_rotation(build(), *small),) * len(v.dims())))
        turn = _rotation_builder(*small) if field.degree() <= 2 else None
        matrices = matrices_from_moebius((turn or build)(), *forms, identical)
        return freeze_witness(Witness(tuple(in_own_field(matrices, chosen))))

    order = tuple(range(1, len(v.dims()) + 1))
    return Decision(True, same_points_reason(first.kinds(), unitary), Deferred(witness), order=order)
