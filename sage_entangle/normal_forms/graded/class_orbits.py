"""How many orbits each class holds and how far h1, ..., h7 fix one; and the stored tables of orbits."""

import itertools
from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np
from sage.all import QQ, PolynomialRing, QQbar

from sage_entangle import states
from sage_entangle.aliases import Polynomial, Scalar
from sage_entangle.classification.search.catalog import entanglement_classes
from sage_entangle.classification.strata.cells import all_cells
from sage_entangle.classification.strata.varieties import Variety, maximal_varieties, monic
from sage_entangle.data.files import data_file_text
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.arrays import element_array
from sage_entangle.native.jobs import ProgressBar, progress_bar
from sage_entangle.normal_forms.graded._centralizers import (
    RING,
    STRATA,
    NilpotentPart,
    check_separation,
    nilpotent_parts,
    nonvanishing_roots,
    semisimple_tensor,
    stratum_point,
    stratum_q_invariants,
    sum_of_kets,
    tensor_over,
)
from sage_entangle.normal_forms.graded.exact import graded_orbit_key
from sage_entangle.normal_forms.graded.jordan import (
    QUBITS,
    QUTRITS,
    CharacteristicSpectrum,
    Dims,
    JordanDecomposition,
    generating_invariants,
)
from sage_entangle.normal_forms.graded.nilpotent import nilpotent_orbits, spectrum_text
from sage_entangle.nullities.families import standard_plan
from sage_entangle.statespace.state import State

# ------------------------------------------------------------
# How far the class and h1, ..., h7 fix an orbit, and how many orbits each class holds; see docs/theorem.md.

Nullities = tuple[int, ...]  # the paper's invariants, which define a class


class OrbitCount(NamedTuple):
    orbits: int | None  # None for a continuum
    moduli: int  # the most parameters that a family of its orbits has


class UnseparatedPair(NamedTuple):
    """Two states s + e and s + e' that share their class and h1, ..., h7, where the parameters of s are in its stratum."""

    number: int  # of the class
    states: tuple[State, State]
    equations: list[Polynomial]  # of the parameters
    nonzero: list[Polynomial]
    exceptions: list[list[Polynomial]]  # the equations of where the class changes, or the two are equivalent after all
    separator: str  # an invariant whose values differ


class ClassicalComparison(NamedTuple):
    families: int
    failures: list[UnseparatedPair]
    counts: dict[Nullities, OrbitCount]

    def lines(self) -> list[str]:
        kinds = [count.orbits for count in self.counts.values()]
        names = ", ".join(f"C{number}" for number in sorted({failure.number for failure in self.failures}))
        lines = [
            f"The orbits form {self.families} families. Of the {len(kinds)} classes, {kinds.count(1)} are one orbit, "
            f"{sum(k is not None and k > 1 for k in kinds)} are several and {kinds.count(None)} are a continuum.",
            f"The class and h1..h7 fix the orbit, except in {names}:" if names else "The class and h1..h7 fix the orbit.",
        ]
        for failure in self.failures:
            conditions = [f"{f} = 0" for f in failure.equations] + [f"{f} != 0" for f in failure.nonzero]
            conditions += [" or ".join(f"{f} != 0" for f in basis) for basis in failure.exceptions]
            lines += [
                f"  C{failure.number}: {failure.states[0]} and",
                f"       {failure.states[1]},",
                f"       where {', '.join(conditions)}; {failure.separator}.",
            ]
        return lines

    def record(self) -> dict[str, object]:
        failures = [
            {
                "class": failure.number,
                "states": list(map(repr, failure.states)),
                "equations": list(map(str, failure.equations)),
                "nonzero": list(map(str, failure.nonzero)),
                "exceptions": [list(map(str, basis)) for basis in failure.exceptions],
                "separator": failure.separator,
            }
            for failure in self.failures
        ]
        return {"families": self.families, "failures": failures, "classes": _orbit_count_records(QUBITS, self.counts)}


class _StratumClasses:
    """The classes of s + e, for one nilpotent part e, as s runs through a stratum of four qubits."""

    def __init__(self, stratum: tuple[Scalar, ...], part: NilpotentPart, bar: ProgressBar) -> None:
        names = sorted({str(x) for coordinate in stratum for x in RING(coordinate).variables()})
        self.stratum, self.part, self.ring = stratum, part, PolynomialRing(QQ, len(names), names)
        self.mirrors = list(dict.fromkeys(monic(self.ring(f)) for f in nonvanishing_roots(stratum)))
        self.tensor = tensor_over(self.ring, semisimple_tensor(stratum) + part.nilpotent)
        found = all_cells(standard_plan(QUBITS, None), self.ring, self.tensor.array.ravel().tolist(), (), bar)
        self.cells = {variety: cell for variety, cell in found.items() if self.meets(variety)}

    def meets(self, variety: Variety) -> bool:
        return not any(map(variety.kills, self.mirrors))

    def state(self) -> State:
        return State(self.tensor.array.ravel().tolist(), QUBITS)

    def keys(self, line: Variety) -> Iterator[Hashable]:
        """Yield the keys of the orbits on a set of conjugate lines. The first parameter is a root, so it is not zero."""
        for point in self.ring.ideal([*line.basis, self.ring.gen(0) - 1]).variety(QQbar):  # safe: it is over QQ
            v = State([f(*(point[x] for x in self.ring.gens())) for f in self.tensor.array.flat], QUBITS)
            yield graded_orbit_key(JordanDecomposition(Amplitudes(element_array(v.amplitudes(), QUBITS), v.base_ring())))


def _equivalent_on(variety: Variety, first: _StratumClasses, second: _StratumClasses) -> list[Variety]:
    """Return the subvarieties on which a scaling mu keeps h1, ..., h7 and takes the q_ij of one state to those of the
    other.
    """
    if first.part.spectrum != second.part.spectrum:
        return []
    ring = PolynomialRing(QQ, [*first.ring.variable_names(), "mu"])
    mu, q = ring.gens()[-1], (stratum_q_invariants(x.stratum, x.part) for x in (first, second))
    equations = [(mu**x.weight - 1) * ring(x.value) for x in generating_invariants(first.tensor)]
    equations += [mu * ring(x) - ring(y) for x, y in zip(*q, strict=True)]
    return variety.cut(*map(first.ring, ring.ideal(equations).elimination_ideal([mu]).gens()))


def _separating_invariant(first: _StratumClasses, second: _StratumClasses) -> str:
    if first.part.spectrum != second.part.spectrum:
        return "the characteristics have different eigenvalues"
    q = (stratum_q_invariants(x.stratum, x.part) for x in (first, second))
    named = zip(itertools.combinations("1234", 2), *q, strict=True)
    return next(f"q{i}{j} is {x} against {y}" for (i, j), x, y in named if x != y)


def _unseparated_pairs(first: _StratumClasses, second: _StratumClasses) -> Iterator[UnseparatedPair]:
    for (one, cell), (other, twin) in itertools.product(first.cells.items(), second.cells.items()):
        for variety in one.cut(*other.basis) if cell.invariants == twin.invariants else ():
            outside = [piece for x in (*cell.exceptions, *twin.exceptions) for piece in variety.cut(*x.basis)]
            outside = maximal_varieties(filter(first.meets, outside + _equivalent_on(variety, first, second)))
            if first.meets(variety) and variety not in outside:
                number = next(C.index() for C in entanglement_classes(QUBITS) if C.invariants() == cell.invariants)
                exceptions, states = [piece.basis for piece in outside], (first.state(), second.state())
                yield UnseparatedPair(
                    number, states, variety.basis, first.mirrors, exceptions, _separating_invariant(first, second)
                )


def _class_invariants(v: Amplitudes) -> Nullities:
    return State(v.array.ravel().tolist(), v.array.shape, v.field).invariants()


def _orbit_counts(orbits: dict[Nullities, set[Hashable]], moduli: dict[Nullities, int]) -> dict[Nullities, OrbitCount]:
    return {x: OrbitCount(None, moduli[x]) if moduli.get(x) else OrbitCount(len(orbits[x]), 0) for x in {*orbits, *moduli}}


def _nilpotent_keys_by_class(dims: Dims) -> dict[Nullities, set[Hashable]]:
    orbits = defaultdict[Nullities, set[Hashable]](set)
    for orbit in nilpotent_orbits(dims).values():
        orbits[_class_invariants(orbit.tensor())].add(graded_orbit_key(JordanDecomposition(orbit.tensor())))
    return dict(orbits)


def compare_with_classical(progress: bool | None = None) -> ClassicalComparison:
    """Return the cases in which the class and h1, ..., h7 fail to fix a four-qubit orbit, and the number of orbits in each
    class.

    States with the same h1, ..., h7 have the same semisimple part, so this compares the classes of all nilpotent parts
    at every point of every stratum. It also checks that the invariants which decide equivalence tell those parts apart.
    """
    orbits, moduli, failures = _nilpotent_keys_by_class(QUBITS), dict[Nullities, int](), list[UnseparatedPair]()
    families = len(nilpotent_orbits(QUBITS))
    if len(orbits) != families:
        raise ArithmeticError("two nilpotent orbits of four qubits share a class")
    with progress_bar("stratify", None, progress, unit="variety") as bar:
        for stratum in STRATA[QUBITS]:
            check_separation(stratum)
            members = [_StratumClasses(stratum, part, bar) for part in nilpotent_parts(stratum)]
            families += len(members)
            failures += [failure for pair in itertools.combinations(members, 2) for failure in _unseparated_pairs(*pair)]
            for member in members:
                for variety, cell in member.cells.items():
                    moduli[cell.invariants] = max(moduli.get(cell.invariants, 0), variety.dimension - 1)
                    if variety.dimension == 1:
                        orbits.setdefault(cell.invariants, set()).update(member.keys(variety))
    return ClassicalComparison(families, sorted(failures, key=lambda failure: failure.number), _orbit_counts(orbits, moduli))


def _qutrit_orbit_counts() -> dict[Nullities, OrbitCount]:
    """Return the number of orbits in each class of three qutrits.

    A class is the local ranks and the dimension of the stabiliser. A tensor that is not nilpotent is concise, and its
    stabiliser is the same throughout a stratum, so one point tells the class.
    """
    orbits, moduli = _nilpotent_keys_by_class(QUTRITS), dict[Nullities, int]()
    for stratum in STRATA[QUTRITS]:
        check_separation(stratum)
        free = len({x for coordinate in stratum for x in RING(coordinate).variables()}) - 1
        for part in nilpotent_parts(stratum):
            v = tensor_over(QQ, stratum_point(stratum).array + part.nilpotent)
            moduli[_class_invariants(v)] = max(moduli.get(_class_invariants(v), 0), free)
            orbits.setdefault(_class_invariants(v), set()).add(graded_orbit_key(JordanDecomposition(v)))
    return _orbit_counts(orbits, moduli)


def _orbit_count_records(dims: Dims, counts: dict[Nullities, OrbitCount]) -> list[dict[str, object]]:
    return [{"dims": list(dims), "invariants": list(x), **counts[x]._asdict()} for x in sorted(counts, reverse=True)]


def class_orbits_table(found: ClassicalComparison | None = None) -> str:
    """Return the text of data/class_orbits.json."""
    records = _orbit_count_records(QUBITS, (found or compare_with_classical()).counts) + _orbit_count_records(
        QUTRITS, _qutrit_orbit_counts()
    )
    about = "The number of orbits in each complex class of four qubits and three qutrits; null for a continuum."
    return data_file_text(about, {"classes": records})


# ------------------------------------------------------------
# Builds the stored tables of nilpotent orbits and nilpotent parts.

# Nurmiev's nilpotent forms 1 to 25; docs/normal-forms.md names the source of this list.
_NURMIEV = (
    "012 021 102 111 120 200",
    "012 021 102 110 111 200",
    "002 011 020 101 112 200",
    "002 011 101 110 220",
    "002 020 021 110 201",
    "002 011 101 120 210",
    "002 011 020 101 210",
    "002 020 111 200",
    "000 011 111 122",
    "002 011 020 101 110 200",
    "002 020 101 210",
    "002 020 100 111",
    "002 011 020 101 110",
    "002 010 021 100 201",
    "011 022 100",
    "002 011 020 100",
    "001 010 102 120",
    "000 011 101 112",
    "002 010 101",
    "000 111",
    "001 010 100",
    "000 011 022",
    "000 011",
    "000",
    "",
)


def _ket_labels_text(array: np.ndarray) -> str:
    return " ".join("".join(map(str, label)) for label in np.argwhere(array.astype(bool)))


def _literature_nilpotents() -> list[tuple[str, np.ndarray]]:
    found = []
    for name in states.VERSTRAETE_FAMILIES:
        v = states.Verstraete(name, *(0 for letter in "abcd" if letter in name))
        found.append((name, sum_of_kets(" ".join("".join(map(str, label)) for label in v.terms()), QUBITS)))
    return found + [(str(k), sum_of_kets(labels, QUTRITS)) for k, labels in enumerate(_NURMIEV, 1)]


def nilpotent_table() -> str:
    """Return the text of data/nilpotent.json."""
    orbits: dict[CharacteristicSpectrum, object] = {}
    for name, form in _literature_nilpotents():
        own = JordanDecomposition(tensor_over(QQ, form)).spectrum
        for axes in itertools.permutations(range(form.ndim)):
            spectrum = tuple(own[k] for k in axes)
            record = {
                "name": name,
                "axes": axes,
                "kets": _ket_labels_text(form.transpose(axes)),
                "spectrum": spectrum_text(spectrum),
            }
            orbits.setdefault(spectrum, record)
    mixed = []
    for number, stratum in enumerate(STRATA[QUTRITS], 1):
        for part in nilpotent_parts(stratum):
            if set(part.nilpotent.flat) - {0, 1}:
                raise ArithmeticError("a nilpotent part is no plain sum of kets")
            mixed.append(
                {"family": number, "kets": _ket_labels_text(part.nilpotent), "spectrum": spectrum_text(part.spectrum)}
            )
    about = "The nilpotent orbits of four qubits and three qutrits, and the nilpotent parts of Nurmiev's families 1 to 4."
    return data_file_text(about, {"orbits": list(orbits.values()), "parts": mixed})
