"""The Majorana points of symmetric qubits."""

from typing import Any

from sage.all import CDF, QQ, Graphics, Infinity

from sage_entangle.aliases import Algebraic, Polynomial, Scalar, Tolerance
from sage_entangle.arithmetic.factoring import factorisation
from sage_entangle.arithmetic.roots import complex_roots, isolated_roots
from sage_entangle.arithmetic.values import approximation, complex_value, is_complex_subfield, is_floating
from sage_entangle.errors import InputError, ToleranceWarning, warn_caller
from sage_entangle.nullities.numerical import tolerance_limits
from sage_entangle.printing.pictures import bloch_sphere
from sage_entangle.tensors.constellations import SPIN_ROUNDING, find_constellation, spin_of
from sage_entangle.tensors.exchange import binary_form_of, exchange_sign, finite_points
from sage_entangle.tensors.fields import field_name
from sage_entangle.tensors.floats import checked_tolerance
from sage_entangle.tensors.tensor import Tensor, format_name

PointMultiplicities = list[tuple[Scalar, int]]


def _bloch_vector(z: Scalar) -> tuple[float, float, float]:
    if z is Infinity:
        return 0.0, 0.0, -1.0
    z = approximation(z)
    size = 1 + z.norm()
    return float(2 * z.real() / size), float(2 * z.imag() / size), float(2 / size - 1)


class MajoranaPoints(PointMultiplicities):
    """
    A list of pairs (point, multiplicity); :meth:`State.majorana_points` makes it. It pickles as a plain list.

    EXAMPLES::

        sage: from sage_entangle import states
        sage: dict(states.Dicke(5, 2).majorana_points())
        {0: 3, +Infinity: 2}
    """

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)

    def bloch_vectors(self) -> list[tuple[tuple[float, float, float], int]]:
        """
        Return the pairs with each point as a unit vector (x, y, z) of floats. The north pole is ``|0>``.

        EXAMPLES::

            sage: from sage_entangle import states
            sage: states.W(3).majorana_points().bloch_vectors()
            [((0.0, 0.0, 1.0), 2), ((0.0, 0.0, -1.0), 1)]
        """
        return [(_bloch_vector(z), count) for z, count in self]

    def plot(self, **options: Any) -> Graphics:
        """
        Draw the points on the Bloch sphere. Those behind it are pale, and a multiple point shows its multiplicity.

        The options are those of Sage's ``show``.

        EXAMPLES::

            sage: from sage_entangle import states
            sage: states.W(4).majorana_points().plot(figsize=4)
            Graphics object consisting of 18 graphics primitives
        """
        picture = bloch_sphere(self.bloch_vectors())
        picture._set_extra_kwds({"aspect_ratio": 1, **options})
        return picture


def _irreducible_roots(f: Polynomial) -> list[Algebraic]:
    """Return the roots in QQbar of an irreducible polynomial over an embedded field."""
    if f.degree() == 1:
        return [complex_value(-f[0] / f[1])]
    if all(x in QQ for x in f):
        return list(complex_roots(f.change_ring(QQ)))
    return isolated_roots(f)


def _exact_majorana_points(v: Tensor) -> PointMultiplicities:
    parts = finite_points(v.field, binary_form_of(v))
    found = [(z, count) for count, f in parts.items() for factor, _ in factorisation(f) for z in _irreducible_roots(factor)]
    missing = len(v.dims) - sum(count for _, count in found)
    return found + ([(Infinity, missing)] if missing else [])


def _drop_noise(z: complex, noise: float) -> Scalar:
    return CDF(*(part if abs(part) > noise else 0 for part in (z.real, z.imag)))


def _float_majorana_points(v: Tensor, tol: float, ceiling: float) -> PointMultiplicities:
    spin, _ = spin_of(v)
    points, counts = find_constellation(spin, tol)
    if (coarser := find_constellation(spin, ceiling).multiplicities) != counts:
        warn_caller(
            f"tol={tol:.2g} gives the multiplicities {counts}, but tol={ceiling:.2g} gives {coarser}; "
            "pass tol= to match the accuracy of the data, or give exact amplitudes",
            ToleranceWarning,
        )
    values = (
        Infinity if abs(a) <= SPIN_ROUNDING else _drop_noise(b / a, SPIN_ROUNDING / abs(a)) for a, b in points.tolist()
    )
    return list(zip(values, counts, strict=True))


class MajoranaMethods:
    """The methods of ``State`` that are about symmetric qubits."""

    _tensor: Tensor

    def majorana_points(self, tol: Tolerance = None) -> MajoranaPoints:
        """
        Return the qubits whose symmetrised product is this symmetric state, as pairs (point, multiplicity).

        The point ``z`` is the qubit ``|0> + z|1>``, and ``Infinity`` is ``|1>``. Points are algebraic numbers for an
        exact state. A floating-point state gets the fewest points whose state is found within ``tol`` of it.
        The list has the methods ``plot`` and ``bloch_vectors``.

        EXAMPLES::

            sage: from sage_entangle import states
            sage: states.W(4).majorana_points()
            [(0, 3), (+Infinity, 1)]
            sage: states.GHZ(2).majorana_points()
            [(-1*I, 1), (1*I, 1)]
        """
        v, given = self._tensor, None if tol is None else checked_tolerance(tol)
        if set(v.dims) != {2}:
            raise InputError(f"Majorana points are those of qubits, not of the format {format_name(v.dims)}")
        if not (is_floating(v.field) or is_complex_subfield(v.field)):
            raise InputError(f"Majorana points need definite complex numbers, not those of {field_name(v.field)}")
        limits = tolerance_limits(v, given) if is_floating(v.field) else None
        if len(v.dims) > 1 and not exchange_sign(v, limits and limits.tolerance, [1]):
            within = f", within tol={limits.tolerance:.2g}" if limits else ""
            raise InputError(f"Majorana points need a state that is symmetric in its qubits{within}")
        if not self:
            raise InputError("the zero state has no Majorana points")
        found = _float_majorana_points(v, *limits) if limits else _exact_majorana_points(v)

        def place(pair: tuple[Scalar, int]) -> tuple[float, ...]:
            x, y, z = _bloch_vector(pair[0])
            return -pair[1], -round(z, 9), round(x, 9), y

        return MajoranaPoints(sorted(found, key=place))
