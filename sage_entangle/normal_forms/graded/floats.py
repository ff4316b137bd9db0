"""Equivalence and orbits of floating-point tensors of four qubits or three qutrits.

ALGORITHM: Every quantity is computed for the tensor and for a few copies with random errors of size ``tol``. It counts as
zero if those errors change it by more than its own size. The tests run from the most degenerate reading to the least, and
two tensors are equivalent only in one family with the same invariants, so nearness to a boundary decides nothing.

REFERENCES: [Vin1976]_
"""

import itertools
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from sage.all import QQ, ComplexField, binomial, vector
from scipy.linalg import block_diag
from scipy.sparse.csgraph import connected_components

from sage_entangle.aliases import Matrix, Scalar
from sage_entangle.arithmetic.matrices import inverse, matrix, over_ring
from sage_entangle.decisions.decision import Decision, FactorOrbit, NormalForm
from sage_entangle.errors import ToleranceError
from sage_entangle.multilinear.amplitudes import Amplitudes, apply_matrices
from sage_entangle.multilinear.arrays import complex_gaussian, element_array, hermitian_basis, tangent_map, unfold
from sage_entangle.normal_forms.graded._approximate import (
    FloatJordanParts,
    complex_matrix,
    fit_jordan_parts,
    multiprecision_norm,
)
from sage_entangle.normal_forms.graded._centralizers import ROOTS
from sage_entangle.normal_forms.graded._families import (
    NILPOTENT,
    FloatRoots,
    agreement_reason,
    families_differ,
    family_of_spectrum,
    family_parameters,
    mixed_parts,
    modulus_key,
    parameter_choices,
    ratio_differs,
    vanishing_differs,
)
from sage_entangle.normal_forms.graded.jordan import (
    CharacteristicSpectrum,
    WeightedInvariant,
    apply_operator_polynomial,
    generating_invariants,
    graded_operator,
    q_invariants,
    stability_discriminant,
    transposing_order,
    weight_zero_ratios,
)
from sage_entangle.normal_forms.graded.nilpotent import nilpotent_orbits
from sage_entangle.numerics.balancing import scaling_frame, well_conditioned_frame

FIELD = ComplexField(256)
_FINE = ComplexField(1024)  # for the invariants, which errors may change by as little as their twelfth power
_ROOTS = ComplexField(576)  # for eigenvalues, which rounding moves by as much as its ninth root
_LEAST = 1e-18  # tolerance
_COPIES = 3
_ROUNDING = 4e-15  # of linear algebra in double precision
_NURMIEV = {0: 1, 2: 2, 4: 3, 8: 4}  # by the dimension of the stabiliser of the semisimple part


def _is_zero_within_errors(values: Sequence[Scalar]) -> bool:
    """Return whether the value at the tensor, which comes first, is no larger than its change at the perturbed copies."""
    return bool(abs(values[0]) <= max(abs(x - values[0]) for x in values[1:]))


def _svd_of_copies(matrices: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """Return the decompositions of a tall matrix and its copies, and its rank."""
    left, values, right = np.linalg.svd(np.array(matrices), full_matrices=False)
    change = abs(values - values[0]).max(initial=0, axis=0)
    zero = values[0] <= change + _ROUNDING * max(1, values[0].max(initial=0))
    return left, values, right, next((k for k in range(len(zero)) if zero[k:].all()), len(zero))


def _kernels_of_copies(matrices: Sequence[np.ndarray]) -> np.ndarray:
    _, _, right, rank = _svd_of_copies(matrices)
    return right[:, rank:].conj().transpose(0, 2, 1)


def _semisimple_parts(copies: Sequence[Amplitudes]) -> list[Amplitudes]:
    """Return the semisimple part of each copy.

    Eigenvalues that the errors cannot tell apart count as one, at their mean, which errors move far less.
    """
    order, polynomials = len(copies[0].array), (over_ring(graded_operator(v), _ROOTS).charpoly() for v in copies)
    spectra = [list(map(FIELD, FloatRoots(_ROOTS).all_roots(f.list()))) for f in polynomials]
    scale = abs(spectra[0][0])
    points = np.array([[complex(x / scale) for x in values] for values in spectra])
    own = np.append(points[0], 0)
    reach = np.append(abs(points[1:, None, :] - points[0][:, None]).min(axis=2).max(axis=0), 0) + _ROUNDING
    labels = connected_components(abs(own[:, None] - own) <= reach[:, None] + reach)[1]
    found = []
    for v, values, near in zip(copies, spectra, points, strict=True):
        clusters = labels[abs(near[:, None] - points[0]).argmin(axis=1)]
        rows, right = [], []
        for label in set(clusters):  # Hermite's interpolation of (mean / t)^(1 / order), and of 0 at 0
            members = [x / scale for x, k in zip(values, clusters, strict=True) if k == label]
            mean, is_zero = sum(members) / len(members), label == labels[-1]
            for k in range(len(members)):
                rows.append([binomial(n, k) * mean ** (n - k) if n >= k else 0 for n in range(len(values))])
                right.append(0 if is_zero else binomial(QQ((-1, order)), k) / mean**k)
        coefficients = inverse(matrix(FIELD, rows)) * vector(FIELD, right)
        found.append(apply_operator_polynomial(FIELD["t"]([c / scale**n for n, c in enumerate(coefficients)]), v))
    return found


def _float_characteristics(centralizers: np.ndarray, parts: Sequence[np.ndarray]) -> np.ndarray:
    """Return the characteristic of each copy by least squares, as an array with the axes copy, party, row, column."""
    dims = parts[0].shape
    images = [tangent_map(e) @ basis for e, basis in zip(parts, centralizers, strict=True)]
    fixing = (centralizers @ _kernels_of_copies(images))[:, transposing_order(dims)].transpose(0, 2, 1)
    systems = np.concatenate([np.array(images), fixing @ centralizers], axis=1)
    right = np.array([np.append(2 * e.ravel(), np.zeros(fixing.shape[1])) for e in parts])[:, :, None]
    left, values, back, rank = _svd_of_copies(list(systems))
    found = back[:, :rank].conj().transpose(0, 2, 1) @ (
        left[:, :, :rank].conj().transpose(0, 2, 1) @ right / values[:, :rank, None]
    )
    errors = np.linalg.norm(systems @ found - right, axis=(1, 2))
    if not errors[0] <= min(0.1, errors[1:].max() + 100 * _ROUNDING * np.linalg.norm(found[0])):
        raise ToleranceError("the nilpotent part has no characteristic")
    return (centralizers @ found).reshape(len(parts), len(dims), dims[0], dims[0])


def _rounded_spectrum(h: np.ndarray) -> CharacteristicSpectrum:
    values = -np.sort(-6 * np.linalg.eigvals(h))
    if abs(values - values.real.round()).max() > 0.25:
        raise ToleranceError("the characteristic has no rational eigenvalues")
    return tuple(tuple(QQ((int(x), 6)) for x in party) for party in values.real.round())


class FloatJordanDecomposition:
    """The family of a tensor at one tolerance, in a frame where it is well conditioned; ToleranceError if none fits."""

    def __init__(self, v: np.ndarray, tol: float, seed: int) -> None:
        is_concise = all(np.linalg.svd(unfold(v, [k]), compute_uv=False)[-1] > max(tol, _ROUNDING) for k in range(v.ndim))
        rng, frame = np.random.default_rng(seed), well_conditioned_frame(v) if is_concise else scaling_frame(v)
        self.dims, self.maps, self.doubt = v.shape, [complex_matrix(FIELD, g) for g in frame.maps], ""
        center, *errors = (complex_matrix(FIELD, x.reshape(1, -1)) for x in (v, *complex_gaussian(rng, _COPIES, v.size)))
        copies = [center, *(center + x * FIELD(tol) for x in errors)]
        self.copies = [apply_matrices(self.maps, Amplitudes(element_array(x.list(), v.shape), FIELD)) for x in copies]
        self.coordinates = [
            generating_invariants(Amplitudes(element_array(map(_FINE, x.array.flat), v.shape), _FINE)) for x in self.copies
        ]
        values = [[x.value for x in listed] for listed in self.coordinates]
        self.is_nilpotent = all(map(_is_zero_within_errors, zip(*values, strict=True)))
        self.vanishing_roots, self.semisimple, self.nilpotent = 0, list(self.copies), list[Amplitudes]()
        self.characteristic = np.zeros((len(copies), v.ndim, len(v), len(v)))
        if self.is_nilpotent or _is_zero_within_errors(list(map(stability_discriminant, values))):
            self._decompose()
        spectrum = _rounded_spectrum(self.characteristic[0])
        number = NILPOTENT if self.is_nilpotent else 0 if v.ndim == 4 else _NURMIEV.get(self.vanishing_roots, 0)
        if spectrum not in nilpotent_orbits(v.shape) or (
            v.ndim == 3 and number != NILPOTENT and (number, spectrum) not in mixed_parts()
        ):
            raise ToleranceError("the Jordan decomposition is of no known type")
        self.family = family_of_spectrum(spectrum, number)
        if self.vanishing_roots:
            self._check_stabilizer()

    def _check_stabilizer(self) -> None:
        """Check that the tensor's stabiliser is the one that its semisimple and nilpotent parts share."""
        traceless = block_diag(*[hermitian_basis(d).T for d in self.dims])

        def rank(*parts: Sequence[Amplitudes]) -> int:
            maps = (
                [tangent_map((x.array * ~multiprecision_norm(part[0])).astype(complex)) @ traceless for x in part]
                for part in parts
                if part
            )
            return _svd_of_copies(list(map(np.vstack, zip(*maps, strict=True))))[3]

        if rank(self.copies) != rank(self.semisimple, self.nilpotent):
            raise ToleranceError("the Jordan decomposition contradicts the stabiliser")

    def _decompose(self) -> None:
        traceless = block_diag(*[hermitian_basis(d).T for d in self.dims])
        centralizers = np.array([traceless] * len(self.copies))
        self.semisimple, self.nilpotent = [], self.copies
        if not self.is_nilpotent:
            self.semisimple = _semisimple_parts(self.copies)
            self.nilpotent = [
                Amplitudes(v.array - s.array, FIELD) for v, s in zip(self.copies, self.semisimple, strict=True)
            ]
            if not (length := multiprecision_norm(self.semisimple[0])):
                raise ToleranceError("the semisimple part is lost in the errors")
            centralizers = traceless @ _kernels_of_copies(
                [tangent_map((s.array * ~length).astype(complex)) @ traceless for s in self.semisimple]
            )
            self.vanishing_roots = centralizers.shape[2]
            if self.vanishing_roots not in ((1, 2, 3, 6) if len(self.dims) == 4 else (2, 4, 8)):
                raise ToleranceError("the stabiliser of the semisimple part is of no known type")
        length = multiprecision_norm(self.nilpotent[0])
        if not self.is_nilpotent and length <= self._error(self.nilpotent) + _ROUNDING**2:
            self.nilpotent = []
            return
        self.characteristic = _float_characteristics(
            centralizers, [(e.array * ~length).astype(complex) for e in self.nilpotent]
        )
        # H comes from double precision, whose rounding the copies must show even if tol is smaller.
        rounding = complex_gaussian(np.random.default_rng(0), *self.characteristic[1:].shape)
        self.characteristic[1:] += 10 * _ROUNDING * abs(self.characteristic[0]).max() * rounding
        for listed, s, h in zip(self.coordinates, self.semisimple, self.characteristic, strict=False):
            listed += q_invariants(s, [complex_matrix(FIELD, x) for x in h])

    @staticmethod
    def _error(copies: Sequence[Amplitudes]) -> Scalar:
        return max(multiprecision_norm(Amplitudes(x.array - copies[0].array, FIELD)) for x in copies[1:])

    @property
    def noise(self) -> float:
        """The larger relative error of the two parts."""
        return float(
            max(self._error(part) / multiprecision_norm(part[0]) for part in (self.semisimple, self.nilpotent) if part)
        )

    @property
    def parts(self) -> FloatJordanParts:
        s, e = (part[0] if part else None for part in (self.semisimple, self.nilpotent))
        return FloatJordanParts(s, e, [complex_matrix(FIELD, h) for h in self.characteristic[0]], self.family.part.spectrum)

    @cached_property
    def parameters(self) -> np.ndarray:
        values = [FIELD(x.value) for x in self.coordinates[0]]
        found = [
            np.array(family_parameters(self.family, values, FloatRoots(FIELD), k), dtype=complex)
            for k in parameter_choices(self.family)
        ]
        best = min(found, key=lambda x: abs(x.imag).sum().round(6))
        if self.vanishing_roots and len(self.dims) == 4:
            # Errors move the parameters far more across the stratum than along it.
            roots = ROOTS @ self.family.shape.cartan()
            _, lengths, normals = np.linalg.svd(roots[np.argsort(abs(roots @ best))[: self.vanishing_roots]])
            normals = normals[: np.count_nonzero(lengths > 1e-9)]
            best = best - normals.T @ (normals @ best)
        if best.any():
            best = best / min(best, key=lambda x: modulus_key(FIELD(complex(x))))
        return np.where(abs(best.real) > _ROUNDING, best.real, 0) + 1j * np.where(abs(best.imag) > _ROUNDING, best.imag, 0)

    def normal_form(self, bits: int) -> NormalForm:
        form, parts = self.family.member([FIELD(complex(x)) for x in self.parameters], FIELD)
        if (found := fit_jordan_parts(self.parts, parts, self.noise)) is None:
            raise ToleranceError("no matrices take the state to the normal form of its family; pass another tol")
        return NormalForm(
            form.array.astype(complex), _scaled_numpy_matrices([g * m for g, m in zip(found, self.maps, strict=True)]), False
        )


def _scaled_numpy_matrices(matrices: Sequence[Matrix]) -> list[np.ndarray]:
    return [np.array((g / max(map(abs, g.list()))).list(), dtype=complex).reshape(g.dimensions()) for g in matrices]


def float_jordan_decomposition(v: np.ndarray, tol: float, seed: int = 0) -> FloatJordanDecomposition:
    """Return the Jordan decomposition at ``tol`` or else, with a doubt, at the first smaller tolerance at which a family
    fits.
    """
    tol = max(tol, _LEAST)
    for other in itertools.takewhile(lambda x: x >= _LEAST, (tol / 2 ** max(k, 3 * k - 8) for k in itertools.count())):
        try:
            found = FloatJordanDecomposition(v, other, seed)
        except (ToleranceError, ZeroDivisionError, np.linalg.LinAlgError):
            continue
        if other != tol:
            found.doubt = (
                f"at tol={tol:.2g} a state is on the border of several families, and tol={other:.2g} gives "
                f"{found.family.name}; pass tol= to match the accuracy of the data, or give exact amplitudes"
            )
        return found
    raise ToleranceError(f"at tol={tol:.2g} the state fits no family; pass another tol, or give exact amplitudes")


def _spell_float_pair(x: Scalar, y: Scalar) -> tuple[str, str]:
    def text(z: complex, digits: int) -> str:
        small = abs(z) / 10**digits
        real, imaginary = (f"{part:+.{digits}g}" if abs(part) > small else "" for part in (z.real, z.imag))
        return (real + imaginary + ("i" if imaginary else "")).lstrip("+") or "0"

    pairs = ((text(complex(x), digits), text(complex(y), digits)) for digits in range(6, 18))
    return next((pair for pair in pairs if pair[0] != pair[1]), (str(x), str(y)))


def _float_scaling_difference(
    v: Sequence[Sequence[WeightedInvariant]], w: Sequence[Sequence[WeightedInvariant]]
) -> Decision | None:
    """Return a no that says why no scaling takes one tensor's invariants to the other's, within the errors that their
    copies show; or None.
    """
    zeros = [[_is_zero_within_errors([x.value for x in copies]) for copies in zip(*side, strict=True)] for side in (v, w)]
    pairs = list(itertools.product(v, w[:1])) + list(itertools.product(v[:1], w[1:]))
    for i, a, j, b in weight_zero_ratios([x.weight for x in v[0]]):
        crossed = [x[i].value ** a * y[j].value ** b - y[i].value ** a * x[j].value ** b for x, y in pairs]
        changes = [abs(x - crossed[0]) for x in crossed]
        if abs(crossed[0]) > max(changes[: len(v)]) + max(changes[len(v) :]):
            for k in (j, i):
                if zeros[0][k] != zeros[1][k]:
                    return vanishing_differs(v[0][k], zeros[0][k])
            return ratio_differs(v[0], w[0], (i, a, j, b), _spell_float_pair)
    return None


def compare_float_graded(first: np.ndarray, second: np.ndarray, tol: float) -> Decision:
    """Decide whether two floating-point tensors of four qubits or three qutrits are equivalent within ``tol``."""
    v, w = float_jordan_decomposition(first, tol), float_jordan_decomposition(second, tol, seed=1)
    doubt = v.doubt or w.doubt
    if v.family.part != w.family.part or v.family.name != w.family.name:
        return families_differ(v.family, w.family)._replace(doubt=doubt)
    if v.is_nilpotent != w.is_nilpotent:
        return Decision(False, f"only the {'first' if v.is_nilpotent else 'second'} state is nilpotent", doubt=doubt)
    if not v.is_nilpotent and (found := _float_scaling_difference(v.coordinates, w.coordinates)):
        return found._replace(doubt=doubt)
    if v.vanishing_roots != w.vanishing_roots:
        reason = f"the stabilisers of the semisimple parts have the dimensions {v.vanishing_roots} and {w.vanishing_roots}"
        return Decision(False, reason, doubt=doubt or f"{reason}, but the invariants agree within their errors")
    reason = agreement_reason(v.family, v.coordinates[0], v.is_nilpotent)
    if (matrices := fit_jordan_parts(v.parts, w.parts, v.noise + w.noise)) is None:
        return Decision(None, f"{reason}, but no matrices were found", doubt=doubt or "no matrices were found")
    arrays = _scaled_numpy_matrices([inverse(b) * g * a for a, g, b in zip(v.maps, matrices, w.maps, strict=True)])
    return Decision(True, reason, lambda: arrays, doubt=doubt)


def describe_float_graded(v: np.ndarray, tol: float) -> FactorOrbit:
    """Return the family, parameters and normal form of a floating-point tensor of four qubits or three qutrits."""
    found = float_jordan_decomposition(v, tol)
    shape = found.family.shape

    def parameters() -> dict[str, Scalar]:
        return dict(zip(shape.directions, found.parameters.tolist(), strict=True))

    return FactorOrbit(found.family.name, None, parameters, found.normal_form, permutation=shape.axes, doubt=found.doubt)
