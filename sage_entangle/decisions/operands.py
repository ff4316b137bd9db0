"""States as the methods need them: over an embedded number field, or in floating point with a tolerance."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from sage.all import CDF, QQ

from sage_entangle.aliases import Algebraic, Field, Matrix, Polynomial, Ring, Scalar, Tolerance
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.arithmetic.minimal_polynomials import POLYNOMIALS, sieve_by_intervals
from sage_entangle.arithmetic.number_fields import adjoin, embedding
from sage_entangle.arithmetic.roots import complex_roots, preferred_root, value_at
from sage_entangle.arithmetic.values import approximation, complex_value, is_complex_subfield, is_floating, is_number_field
from sage_entangle.errors import InputError, ToleranceError, ToleranceWarning, warn_caller
from sage_entangle.multilinear.amplitudes import ROUNDING, Amplitudes, amplitude_bits
from sage_entangle.multilinear.arrays import element_array
from sage_entangle.native.children import is_main_thread
from sage_entangle.nullities.numerical import tolerance_for, tolerance_limits
from sage_entangle.numerics.gaps import least_plausible_error
from sage_entangle.statespace.measures import cut_singular_values, unit_state_array
from sage_entangle.statespace.state import State
from sage_entangle.tensors.fields import common_field, constant_field, field_name, field_parameters, generator_names
from sage_entangle.tensors.floats import checked_tolerance, unit_array

# ------------------------------------------------------------
# States as the methods need them: over an embedded number field, or in floating point.

_QUICK_AMPLITUDES, _QUICK_DIMENSION, _QUICK_BITS = 1024, 12, 256


def checked_state(v: State, question: str) -> State:
    """Return the state, and raise unless its amplitudes are numbers of characteristic 0."""
    field = v.base_ring()
    if field.characteristic():
        raise InputError(
            f"{question} is about complex matrices, so it takes no state over {field_name(field)}; "
            "classify compares such states by their invariants"
        )
    if names := field_parameters(field):
        constants = constant_field(field)
        if all(x.numerator().is_constant() and x.denominator().is_constant() for x in v):
            values = [x.numerator().constant_coefficient() / x.denominator().constant_coefficient() for x in v]
            return State(values, v.dims(), constants)
        raise InputError(
            f"{question} needs a value for each free parameter ({', '.join(names)}), since the answer depends on it; "
            "give values with subs, or let stratify find the class at every value"
        )
    return v


def is_abstract(field: Field) -> bool:
    """Return whether this is a number field whose elements are no definite complex numbers."""
    return not is_floating(field) and not is_complex_subfield(field)


class FieldEmbedding:
    """An embedding of an abstract number field. Whether two states over it are equivalent is the same for each.

    It extends the embedding that the base field has or is given, so that a state has one orbit over every field of a tower.
    """

    def __init__(self, field: Field) -> None:
        self.abstract, absolute = field, field.absolute_field("gen")
        self._from_absolute, self._to_absolute = absolute.structure()
        minimal = POLYNOMIALS(absolute.polynomial()).monic()
        self._primitive = self._from_absolute(absolute.gen())
        roots = complex_roots(minimal)
        if (embedded := field.coerce_embedding()) is not None and is_number_field(embedded.codomain()):
            roots = [_embedded_value(embedded(self._primitive))]
        elif not field.is_absolute():
            roots = _compatible_roots(field.base_field(), lambda x: self._to_absolute(field(x)).polynomial(), roots)
        self.field, _, self._image = adjoin(QQ, minimal, preferred_root(roots))

    def forward(self, x: Scalar) -> Scalar:
        return self.field(self._to_absolute(self.abstract(x)).polynomial()(self._image))

    def name(self) -> str:
        """Return, as text, the complex value that each generator is given."""
        generators = generator_names(self.abstract).items()
        return ", ".join(f"{name} = {complex_value(self.forward(x))}" for name, x in generators)

    def backward(self, larger: Field) -> tuple[Field, Callable[[Scalar], Scalar]]:
        """Return the extension of the abstract field that stands for an embedded one, and the map to it."""
        if larger is QQ:
            return QQ, QQ
        # The powers of the generator times those of the primitive element are a basis over QQ.
        small, image = self.abstract.absolute_degree(), embedding(self.field, larger)(self._image)
        steps = larger.degree() // small
        inverse = ~matrix(QQ, [(image**i * larger.gen() ** j).list() for j in range(steps) for i in range(small)])

        def coefficients(x: Scalar) -> list[Scalar]:
            flat = (matrix(QQ, [x.list()]) * inverse).list()
            return [self.abstract(POLYNOMIALS(flat[j * small : (j + 1) * small])(self._primitive)) for j in range(steps)]

        if steps == 1:
            return self.abstract, lambda x: coefficients(x)[0]
        ring = self.abstract["x"]
        name = "root" + "_" * sum(name.startswith("root") for name in generator_names(self.abstract))
        field = self.abstract.extension(ring.gen() ** steps - ring(coefficients(larger.gen() ** steps)), name)
        return field, lambda x: field(ring(coefficients(x))(field.gen()))

    def matrices_back(self, matrices: list[Matrix]) -> list[Matrix]:
        field, back = self.backward(matrices[0].base_ring())
        return [matrix(field, g.nrows(), g.ncols(), list(map(back, g.list()))) for g in matrices]


_realisation = lru_cache(maxsize=64)(FieldEmbedding)


def _embedded_value(x: Scalar) -> Algebraic:
    return complex_value(_realisation(x.parent()).forward(x) if is_abstract(x.parent()) else x)


def _compatible_roots(base: Field, as_polynomial: Callable[[Scalar], Polynomial], roots: list[Algebraic]) -> list[Algebraic]:
    """Return the values of a primitive element at which the generators of the base field have their own values."""
    generators = [(as_polynomial(x), _embedded_value(base(x))) for x in generator_names(base).values()]

    def miss(root: Algebraic, intervals: Ring) -> Scalar:
        return sum(abs(value_at(f, root, intervals) - intervals(x)) for f, x in generators)

    return sieve_by_intervals(roots, miss, len(roots) // base.absolute_degree())


def choose_embedding(*states: State) -> FieldEmbedding | None:
    """Return the embedding that exact states over an abstract number field need, or None if they need none."""
    own = [v.base_ring() for v in states]
    if not any(map(is_abstract, own)):
        return None
    field = common_field(own[0], own[-1])
    if field is None:
        raise InputError(
            "the states lie in no common field: a number field without an embedding does not say which complex numbers "
            "its elements are; construct it with embedding=, or write both states over it"
        )
    return _realisation(field) if is_abstract(field) else None


def exact_tensor(v: State, chosen: FieldEmbedding | None) -> Amplitudes:
    """Return the amplitudes of an exact state, over the ``chosen`` embedded field if there is one."""
    if chosen is None or v.base_ring() is QQ:
        return Amplitudes(element_array(v.amplitudes(), v.dims()), v.base_ring())
    return Amplitudes(element_array(map(chosen.forward, v), v.dims()), chosen.field)


def float_tensor(v: State) -> np.ndarray:
    """Return the amplitudes of a state as a complex array of norm 1."""
    if is_abstract(v.base_ring()):
        raise InputError("a number field without an embedding cannot be compared with floats; construct it with embedding=")
    return unit_array(v._tensor.array).astype(complex).reshape(v.dims())


def checked_flag(value: bool, name: str) -> bool:
    if value not in (True, False):
        raise TypeError(f"{name} must be True or False")
    return bool(value)


def amplitudes_of(v: State, tol: float | None, chosen: FieldEmbedding | None) -> Amplitudes:
    """Return the amplitudes of a state: exact ones if ``tol`` is None, and else floats of norm 1."""
    if tol is None:
        return exact_tensor(v, chosen)
    return Amplitudes(float_tensor(v), CDF, max(tol, ROUNDING))


def norm_of(v: State, unit: np.ndarray) -> Scalar:
    """Return the norm of a state, given its array of norm 1. It is a Sage float, which cannot overflow."""
    label = tuple(map(int, np.unravel_index(abs(unit).argmax(), unit.shape)))
    return abs(approximation(v[label])) / float(abs(unit[label]))


def is_quick(*states: State) -> bool:
    """Return whether each step that knows no deadline takes a fraction of a second, so that a question needs no child.

    Off the main thread it always does, so that a crash of PARI ends the child alone.
    """
    if not is_main_thread() or any(len(v) > _QUICK_AMPLITUDES or max(v.dims()) > _QUICK_DIMENSION for v in states):
        return False
    exact = [v for v in states if not is_floating(v.base_ring())]
    if math.prod(field.absolute_degree() for field in {v.base_ring() for v in exact}) > 2:
        return False
    return all(
        v._tensor.is_packed or amplitude_bits(Amplitudes(v._tensor.array, v.base_ring())) < _QUICK_BITS for v in exact
    )


# ------------------------------------------------------------
# The tolerance for floating-point states, and the nearby ones at which an answer is tried again.

WORDS = {True: "a yes", False: "a no", None: None}


class Tolerances(NamedTuple):
    tol: float
    ceiling: float  # the largest that the user may have meant
    rounding: float  # the error of amplitudes that look like rounded decimals, unless tol was given

    def nearby(self) -> list[float]:
        return [self.ceiling, least_plausible_error(self.tol)]


def tolerances(states: Iterable[State], tol: Tolerance) -> Tolerances | None:
    """Return the tolerances for the states, or None if all are exact, and so get an exact answer whatever ``tol`` is."""
    given = None if tol is None else checked_tolerance(tol)
    tensors = [v._tensor for v in states if is_floating(v.base_ring())]
    if not tensors:
        return None
    tolerance = max(tolerance_for(v, given) for v in tensors)
    rounding = 0.0 if given else max(v.digits.error for v in tensors)
    return Tolerances(tolerance, max(tolerance_limits(v, given).ceiling for v in tensors), rounding)


def tolerance_doubt(found: str, tol: float, others: Iterable[float], reading: Callable[[float], str | None]) -> str:
    """Return a sentence on the first other tolerance that gives another reading, or an empty text if none does."""
    for other in others:
        with suppress(ToleranceError):
            if (name := reading(other)) not in (None, found):
                return (
                    f"tol={tol:.2g} gives {found}, but tol={other:.2g} gives {name}; "
                    "pass tol= to match the accuracy of the data, or give exact amplitudes"
                )
    return ""


def warn_of_doubt(doubt: str) -> None:
    if doubt:
        warn_caller(f"the answer is doubtful: {doubt}", ToleranceWarning)


def join_doubts(*found: str) -> str:
    return "; ".join(dict.fromkeys(filter(None, found)))


def mixture_doubt(states: Iterable[object], near: Tolerances) -> str:
    """Return a doubt if a state was read from a mixture whose rest could explain some of its entanglement."""

    def local_ranks(v: State, tol: float) -> str:
        values = (cut_singular_values(unit_state_array(v._tensor), (j,)) for j in range(1, len(v.dims()) + 1))
        return f"the local ranks {tuple(max(1, int((x > tol).sum())) for x in values)}"

    mixed = (v for v in states if isinstance(v, State) and v._tensor.rounding and v._tensor.rounding.infidelity)
    return join_doubts(
        *(tolerance_doubt(local_ranks(v, near.tol), near.tol, [near.ceiling], partial(local_ranks, v)) for v in mixed)
    )
