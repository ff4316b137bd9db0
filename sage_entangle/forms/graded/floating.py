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
from sage_entangle.arithmetic.matrices import matrix, over_ring
from sage_entangle.arithmetic.subspaces import inverse
from sage_entangle.errors import ToleranceError
from sage_entangle.forms.graded import _reasons, algebra
from sage_entangle.forms.graded._approximate import Decomposed, complex_matrix, fitted, norm
from sage_entangle.forms.graded._centralizers import ROOTS
from sage_entangle.forms.graded._families import NILPOTENT, choices, family, family_parameters, mixed_parts
from sage_entangle.forms.graded._roots import Floats, size
from sage_entangle.forms.graded.algebra import Invariant
from sage_entangle.forms.graded.jordan import Spectrum, exponents
from sage_entangle.forms.graded.nilpotent import nilpotent_orbits
from sage_entangle.multilinear.amplitudes import Amplitudes, applied
from sage_entangle.multilinear.arrays import objects, unfolded
from sage_entangle.multilinear.matrices import gaussian
from sage_entangle.multilinear.tangents import hermitian_basis, tangent_map
from sage_entangle.numerics.balancing import plain, whitened
from sage_entangle.questions.decisions import Decision, Description, NormalForm

FIELD = ComplexField(256)
_FINE = ComplexField(1024)  # for the invariants, which errors may change by as little as their twelfth power
_ROOTS = ComplexField(576)  # for eigenvalues, which rounding moves by as much as its ninth root
_LEAST = 1e-18  # tolerance
_COPIES = 3
_ROUNDING = 4e-15  # of linear algebra in double precision
_NURMIEV = {0: 1, 2: 2, 4: 3, 8: 4}  # by the dimension of the stabiliser of the semisimple part


def _is_zero(values: Sequence[Scalar]) -> bool:
    """For the value at the tensor, followed by those at its copies."""
    return bool(abs(values[0]) <= max(abs(x - values[0]) for x in values[1:]))


def _svd(matrices: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """The decompositions of a tall matrix and its copies, and its rank."""
    left, values, right = np.linalg.svd(np.array(matrices), full_matrices=False)
    change = abs(values - values[0]).max(initial=0, axis=0)
    zero = values[0] <= change + _ROUNDING * max(1, values[0].max(initial=0))
    return left, values, right, next((k for k in range(len(zero)) if zero[k:].all()), len(zero))


def _kernels(matrices: Sequence[np.ndarray]) -> np.ndarray:
    _, _, right, rank = _svd(matrices)
    return right[:, rank:].conj().transpose(0, 2, 1)


def _semisimple_parts(copies: Sequence[Amplitudes]) -> list[Amplitudes]:
    """Eigenvalues that the errors cannot tell apart count as one, at their mean, which errors move far less."""
    order, polynomials = len(copies[0].array), (over_ring(algebra.operator(v), _ROOTS).charpoly() for v in copies)
    spectra = [list(map(FIELD, Floats(_ROOTS).all_roots(f.list()))) for f in polynomials]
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
        found.append(algebra.multiplied(FIELD["t"]([c / scale**n for n, c in enumerate(coefficients)]), v))
    return found


def _characteristics(centralizers: np.ndarray, parts: Sequence[np.ndarray]) -> np.ndarray:
    """As for exact tensors, by least squares; the result has the axes copy, party, row, column."""
    dims = parts[0].shape
    images = [tangent_map(e) @ basis for e, basis in zip(parts, centralizers, strict=True)]
    fixing = (centralizers @ _kernels(images))[:, algebra.transposition(dims)].transpose(0, 2, 1)
    systems = np.concatenate([np.array(images), fixing @ centralizers], axis=1)
    right = np.array([np.append(2 * e.ravel(), np.zeros(fixing.shape[1])) for e in parts])[:, :, None]
    left, values, back, rank = _svd(list(systems))
    found = back[:, :rank].conj().transpose(0, 2, 1) @ (
        left[:, :, :rank].conj().transpose(0, 2, 1) @ right / values[:, :rank, None]
    )
    errors = np.linalg.norm(systems @ found - right, axis=(1, 2))
    if not errors[0] <= min(0.1, errors[1:].max() + 100 * _ROUNDING * np.linalg.norm(found[0])):
        raise ToleranceError("the nilpotent part has no characteristic")
    return (centralizers @ found).reshape(len(parts), len(dims), dims[0], dims[0])


def _spectrum(h: np.ndarray) -> Spectrum:
    values = -np.sort(-6 * np.linalg.eigvals(h))
    if abs(values - values.real.round()).max() > 0.25:
        raise ToleranceError("the characteristic has no rational eigenvalues")
    return tuple(tuple(QQ((int(x), 6)) for x in party) for party in values.real.round())


class Reading:
    """The family of a tensor at one tolerance, in a frame where it is well conditioned; ToleranceError if none fits."""

    def __init__(self, v: np.ndarray, tol: float, seed: int) -> None:
        is_concise = all(np.linalg.svd(unfolded(v, [k]), compute_uv=False)[-1] > max(tol, _ROUNDING) for k in range(v.ndim))
        rng, frame = np.random.default_rng(seed), whitened(v) if is_concise else plain(v)
        self.dims, self.maps, self.doubt = v.shape, [complex_matrix(FIELD, g) for g in frame.maps], ""
        center, *errors = (complex_matrix(FIELD, x.reshape(1, -1)) for x in (v, *gaussian(rng, _COPIES, v.size)))
        copies = [center, *(center + x * FIELD(tol) for x in errors)]
        self.copies = [applied(self.maps, Amplitudes(objects(x.list(), v.shape), FIELD)) for x in copies]
        self.coordinates = [
            algebra.invariants(Amplitudes(objects(map(_FINE, x.array.flat), v.shape), _FINE)) for x in self.copies
        ]
        values = [[x.value for x in listed] for listed in self.coordinates]
        self.is_nilpotent = all(map(_is_zero, zip(*values, strict=True)))
        self.vanishing_roots, self.semisimple, self.nilpotent = 0, list(self.copies), list[Amplitudes]()
        self.characteristic = np.zeros((len(copies), v.ndim, len(v), len(v)))
        if self.is_nilpotent or _is_zero(list(map(algebra.discriminant, values))):
            self._decompose()
        spectrum = _spectrum(self.characteristic[0])
        number = NILPOTENT if self.is_nilpotent else 0 if v.ndim == 4 else _NURMIEV.get(self.vanishing_roots, 0)
        if spectrum not in nilpotent_orbits(v.shape) or (
            v.ndim == 3 and number != NILPOTENT and (number, spectrum) not in mixed_parts()
        ):
            raise ToleranceError("the Jordan decomposition is of no known type")
        self.family = family(spectrum, number)
        if self.vanishing_roots:
            self._check_stabilizer()

    def _check_stabilizer(self) -> None:
        """Check that the tensor's stabiliser is the one that its semisimple and nilpotent parts share."""
        traceless = block_diag(*[hermitian_basis(d).T for d in self.dims])

        def rank(*parts: Sequence[Amplitudes]) -> int:
            maps = (
                [tangent_map((x.array * ~norm(part[0])).astype(complex)) @ traceless for x in part] for part in parts if part
            )
            return _svd(list(map(np.vstack, zip(*maps, strict=True))))[3]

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
            if not (length := norm(self.semisimple[0])):
                raise ToleranceError("the semisimple part is lost in the errors")
            centralizers = traceless @ _kernels(
                [tangent_map((s.array * ~length).astype(complex)) @ traceless for s in self.semisimple]
            )
            self.vanishing_roots = centralizers.shape[2]
            if self.vanishing_roots not in ((1, 2, 3, 6) if len(self.dims) == 4 else (2, 4, 8)):
                raise ToleranceError("the stabiliser of the semisimple part is of no known type")
        length = norm(self.nilpotent[0])
        if not self.is_nilpotent and length <= self._error(self.nilpotent) + _ROUNDING**2:
            self.nilpotent = []
            return
        self.characteristic = _characteristics(centralizers, [(e.array * ~length).astype(complex) for e in self.nilpotent])
        # H comes from double precision, whose rounding the copies must show even if tol is smaller.
        rounding = gaussian(np.random.default_rng(0), *self.characteristic[1:].shape)
        self.characteristic[1:] += 10 * _ROUNDING * abs(self.characteristic[0]).max() * rounding
        for listed, s, h in zip(self.coordinates, self.semisimple, self.characteristic, strict=False):
            listed += algebra.alignments(s, [complex_matrix(FIELD, x) for x in h])

    @staticmethod
    def _error(copies: Sequence[Amplitudes]) -> Scalar:
        return max(norm(Amplitudes(x.array - copies[0].array, FIELD)) for x in copies[1:])

    @property
    def noise(self) -> float:
        """The larger relative error of the two parts."""
        return float(max(self._error(part) / norm(part[0]) for part in (self.semisimple, self.nilpotent) if part))

    @property
    def parts(self) -> Decomposed:
        s, e = (part[0] if part else None for part in (self.semisimple, self.nilpotent))
        return Decomposed(s, e, [complex_matrix(FIELD, h) for h in self.characteristic[0]], self.family.part.spectrum)

    @cached_property
    def parameters(self) -> np.ndarray:
        values = [FIELD(x.value) for x in self.coordinates[0]]
        found = [
            np.array(family_parameters(self.family, values, Floats(FIELD), k), dtype=complex) for k in choices(self.family)
        ]
        best = min(found, key=lambda x: abs(x.imag).sum().round(6))
        if self.vanishing_roots and len(self.dims) == 4:
            # Errors move the parameters far more across the stratum than along it.
            roots = ROOTS @ self.family.shape.cartan()
            _, lengths, normals = np.linalg.svd(roots[np.argsort(abs(roots @ best))[: self.vanishing_roots]])
            normals = normals[: np.count_nonzero(lengths > 1e-9)]
            best = best - normals.T @ (normals @ best)
        if best.any():
            best = best / min(best, key=lambda x: size(FIELD(complex(x))))
        return np.where(abs(best.real) > _ROUNDING, best.real, 0) + 1j * np.where(abs(best.imag) > _ROUNDING, best.imag, 0)

    def normal_form(self, bits: int) -> NormalForm:
        form, parts = self.family.member([FIELD(complex(x)) for x in self.parameters], FIELD)
        if (found := fitted(self.parts, parts, self.noise)) is None:
            raise ToleranceError("no matrices take the state to the normal form of its family; pass another tol")
        return NormalForm(form.array.astype(complex), _arrays([g * m for g, m in zip(found, self.maps, strict=True)]), False)


def _arrays(matrices: Sequence[Matrix]) -> list[np.ndarray]:
    return [np.array((g / max(map(abs, g.list()))).list(), dtype=complex).reshape(g.dimensions()) for g in matrices]


def read(v: np.ndarray, tol: float, seed: int = 0) -> Reading:
    """The reading at ``tol``, or with a doubt the one at the first smaller tolerance that has one."""
    tol = max(tol, _LEAST)
    for other in itertools.takewhile(lambda x: x >= _LEAST, (tol / 2 ** max(k, 3 * k - 8) for k in itertools.count())):
        try:
            found = Reading(v, other, seed)
        except (ToleranceError, ZeroDivisionError, np.linalg.LinAlgError):
            continue
        if other != tol:
            found.doubt = (
                f"at tol={tol:.2g} a state is on the border of several families, and tol={other:.2g} gives "
                f"{found.family.name}; pass tol= to match the accuracy of the data, or give exact amplitudes"
            )
        return found
    raise ToleranceError(f"at tol={tol:.2g} the state fits no family; pass another tol, or give exact amplitudes")


def _spelled(x: Scalar, y: Scalar) -> tuple[str, str]:
    def text(z: complex, digits: int) -> str:
        small = abs(z) / 10**digits
        real, imaginary = (f"{part:+.{digits}g}" if abs(part) > small else "" for part in (z.real, z.imag))
        return (real + imaginary + ("i" if imaginary else "")).lstrip("+") or "0"

    pairs = ((text(complex(x), digits), text(complex(y), digits)) for digits in range(6, 18))
    return next((pair for pair in pairs if pair[0] != pair[1]), (str(x), str(y)))


def _difference(v: Sequence[Sequence[Invariant]], w: Sequence[Sequence[Invariant]]) -> Decision | None:
    """Why no scaling takes the invariants of one tensor to those of the other, within the errors that their copies show."""
    zeros = [[_is_zero([x.value for x in copies]) for copies in zip(*side, strict=True)] for side in (v, w)]
    pairs = list(itertools.product(v, w[:1])) + list(itertools.product(v[:1], w[1:]))
    for i, a, j, b in exponents([x.weight for x in v[0]]):
        crossed = [x[i].value ** a * y[j].value ** b - y[i].value ** a * x[j].value ** b for x, y in pairs]
        changes = [abs(x - crossed[0]) for x in crossed]
        if abs(crossed[0]) > max(changes[: len(v)]) + max(changes[len(v) :]):
            for k in (j, i):
                if zeros[0][k] != zeros[1][k]:
                    return _reasons.vanishing(v[0][k], zeros[0][k])
            return _reasons.ratio(v[0], w[0], (i, a, j, b), _spelled)
    return None


def decide(first: np.ndarray, second: np.ndarray, tol: float) -> Decision:
    v, w = read(first, tol), read(second, tol, seed=1)
    doubt = v.doubt or w.doubt
    if v.family.part != w.family.part or v.family.name != w.family.name:
        return _reasons.families(v.family, w.family)._replace(doubt=doubt)
    if v.is_nilpotent != w.is_nilpotent:
        return Decision(False, f"only the {'first' if v.is_nilpotent else 'second'} state is nilpotent", doubt=doubt)
    if not v.is_nilpotent and (found := _difference(v.coordinates, w.coordinates)):
        return found._replace(doubt=doubt)
    if v.vanishing_roots != w.vanishing_roots:
        reason = f"the stabilisers of the semisimple parts have the dimensions {v.vanishing_roots} and {w.vanishing_roots}"
        return Decision(False, reason, doubt=doubt or f"{reason}, but the invariants agree within their errors")
    reason = _reasons.agreement(v.family, v.coordinates[0], v.is_nilpotent)
    if (matrices := fitted(v.parts, w.parts, v.noise + w.noise)) is None:
        return Decision(None, f"{reason}, but no matrices were found", doubt=doubt or "no matrices were found")
    arrays = _arrays([inverse(b) * g * a for a, g, b in zip(v.maps, matrices, w.maps, strict=True)])
    return Decision(True, reason, lambda: arrays, doubt=doubt)


def describe(v: np.ndarray, tol: float) -> Description:
    found = read(v, tol)
    shape = found.family.shape

    def parameters() -> dict[str, Scalar]:
        return dict(zip(shape.directions, found.parameters.tolist(), strict=True))

    return Description(found.family.name, None, parameters, found.normal_form, permutation=shape.axes, doubt=found.doubt)
