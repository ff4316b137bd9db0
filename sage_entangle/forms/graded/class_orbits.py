"""How far the class and h1, ..., h7 fix an orbit, and how many orbits each class holds; see docs/theorem.md."""

import itertools
from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import NamedTuple

from sage.all import QQ, PolynomialRing, QQbar

from sage_entangle.aliases import Polynomial, Scalar
from sage_entangle.core.state import State
from sage_entangle.data.files import formatted
from sage_entangle.forms.graded import _centralizers
from sage_entangle.forms.graded._centralizers import RING, STRATA, Part, over
from sage_entangle.forms.graded.algebra import QUBITS, QUTRITS, Dims, invariants
from sage_entangle.forms.graded.exact import key
from sage_entangle.forms.graded.jordan import Jordan
from sage_entangle.forms.graded.nilpotent import nilpotent_orbits
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.arrays import objects
from sage_entangle.native.jobs import ProgressBar, progress_bar
from sage_entangle.ranks.families import standard_plan
from sage_entangle.search.catalog import entanglement_classes
from sage_entangle.strata.cells import cells
from sage_entangle.strata.varieties import Variety, maximal, monic

Nullities = tuple[int, ...]  # the paper's invariants, which define a class


class Count(NamedTuple):
    orbits: int | None  # None for a continuum
    moduli: int  # the most parameters that a family of its orbits has


class Failure(NamedTuple):
    """Two states s + e and s + e' that share their class and h1, ..., h7, where the parameters of s are in its stratum."""

    number: int  # of the class
    states: tuple[State, State]
    equations: list[Polynomial]  # of the parameters
    nonzero: list[Polynomial]
    exceptions: list[list[Polynomial]]  # the equations of where the class changes, or the two are equivalent after all
    separator: str  # an invariant whose values differ


class Comparison(NamedTuple):
    families: int
    failures: list[Failure]
    counts: dict[Nullities, Count]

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
        return {"families": self.families, "failures": failures, "classes": _records(QUBITS, self.counts)}


class _Stratified:
    """The classes of s + e, for one nilpotent part e, as s runs through a stratum of four qubits."""

    def __init__(self, stratum: tuple[Scalar, ...], part: Part, bar: ProgressBar) -> None:
        names = sorted({str(x) for coordinate in stratum for x in RING(coordinate).variables()})
        self.stratum, self.part, self.ring = stratum, part, PolynomialRing(QQ, len(names), names)
        self.mirrors = list(dict.fromkeys(monic(self.ring(f)) for f in _centralizers.mirrors(stratum)))
        self.tensor = over(self.ring, _centralizers.semisimple(stratum) + part.nilpotent)
        found = cells(standard_plan(QUBITS, None), self.ring, self.tensor.array.ravel().tolist(), (), bar)
        self.cells = {variety: cell for variety, cell in found.items() if self.meets(variety)}

    def meets(self, variety: Variety) -> bool:
        return not any(map(variety.kills, self.mirrors))

    def state(self) -> State:
        return State(self.tensor.array.ravel().tolist(), QUBITS)

    def keys(self, line: Variety) -> Iterator[Hashable]:
        """The keys of the orbits on a set of conjugate lines. The first parameter is a root, so it is not zero."""
        for point in self.ring.ideal([*line.basis, self.ring.gen(0) - 1]).variety(QQbar):  # safe: it is over QQ
            v = State([f(*(point[x] for x in self.ring.gens())) for f in self.tensor.array.flat], QUBITS)
            yield key(Jordan(Amplitudes(objects(v.amplitudes(), QUBITS), v.base_ring())))


def _equivalent_on(variety: Variety, first: _Stratified, second: _Stratified) -> list[Variety]:
    """Where a scaling mu keeps h1, ..., h7 and takes the q_ij of one state to those of the other."""
    if first.part.spectrum != second.part.spectrum:
        return []
    ring = PolynomialRing(QQ, [*first.ring.variable_names(), "mu"])
    mu, q = ring.gens()[-1], (_centralizers.alignments(x.stratum, x.part) for x in (first, second))
    equations = [(mu**x.weight - 1) * ring(x.value) for x in invariants(first.tensor)]
    equations += [mu * ring(x) - ring(y) for x, y in zip(*q, strict=True)]
    return variety.cut(*map(first.ring, ring.ideal(equations).elimination_ideal([mu]).gens()))


def _separator(first: _Stratified, second: _Stratified) -> str:
    if first.part.spectrum != second.part.spectrum:
        return "the characteristics have different eigenvalues"
    q = (_centralizers.alignments(x.stratum, x.part) for x in (first, second))
    named = zip(itertools.combinations("1234", 2), *q, strict=True)
    return next(f"q{i}{j} is {x} against {y}" for (i, j), x, y in named if x != y)


def _failures(first: _Stratified, second: _Stratified) -> Iterator[Failure]:
    for (one, cell), (other, twin) in itertools.product(first.cells.items(), second.cells.items()):
        for variety in one.cut(*other.basis) if cell.invariants == twin.invariants else ():
            outside = [piece for x in (*cell.exceptions, *twin.exceptions) for piece in variety.cut(*x.basis)]
            outside = maximal(filter(first.meets, outside + _equivalent_on(variety, first, second)))
            if first.meets(variety) and variety not in outside:
                number = next(C.index() for C in entanglement_classes(QUBITS) if C.invariants() == cell.invariants)
                exceptions, states = [piece.basis for piece in outside], (first.state(), second.state())
                yield Failure(number, states, variety.basis, first.mirrors, exceptions, _separator(first, second))


def _nullities(v: Amplitudes) -> Nullities:
    return State(v.array.ravel().tolist(), v.array.shape, v.field).invariants()


def _counts(orbits: dict[Nullities, set[Hashable]], moduli: dict[Nullities, int]) -> dict[Nullities, Count]:
    return {x: Count(None, moduli[x]) if moduli.get(x) else Count(len(orbits[x]), 0) for x in {*orbits, *moduli}}


def _nilpotent(dims: Dims) -> dict[Nullities, set[Hashable]]:
    orbits = defaultdict[Nullities, set[Hashable]](set)
    for orbit in nilpotent_orbits(dims).values():
        orbits[_nullities(orbit.tensor())].add(key(Jordan(orbit.tensor())))
    return dict(orbits)


def compare_with_classical(progress: bool | None = None) -> Comparison:
    """Where the class and h1, ..., h7 fail to fix a four-qubit orbit, and the number of orbits in each class.

    States with the same h1, ..., h7 have the same semisimple part, so this compares the classes of all nilpotent parts
    at every point of every stratum. It also checks that the invariants which decide equivalence tell those parts apart.
    """
    orbits, moduli, failures = _nilpotent(QUBITS), dict[Nullities, int](), list[Failure]()
    families = len(nilpotent_orbits(QUBITS))
    if len(orbits) != families:
        raise ArithmeticError("two nilpotent orbits of four qubits share a class")
    with progress_bar("stratify", None, progress, unit="variety") as bar:
        for stratum in STRATA[QUBITS]:
            _centralizers.check_separation(stratum)
            members = [_Stratified(stratum, part, bar) for part in _centralizers.parts(stratum)]
            families += len(members)
            failures += [failure for pair in itertools.combinations(members, 2) for failure in _failures(*pair)]
            for member in members:
                for variety, cell in member.cells.items():
                    moduli[cell.invariants] = max(moduli.get(cell.invariants, 0), variety.dimension - 1)
                    if variety.dimension == 1:
                        orbits.setdefault(cell.invariants, set()).update(member.keys(variety))
    return Comparison(families, sorted(failures, key=lambda failure: failure.number), _counts(orbits, moduli))


def qutrit_counts() -> dict[Nullities, Count]:
    """The number of orbits in each class of three qutrits.

    A class is the local ranks and the dimension of the stabiliser. A tensor that is not nilpotent is concise, and its
    stabiliser is the same throughout a stratum, so one point tells the class.
    """
    orbits, moduli = _nilpotent(QUTRITS), dict[Nullities, int]()
    for stratum in STRATA[QUTRITS]:
        _centralizers.check_separation(stratum)
        free = len({x for coordinate in stratum for x in RING(coordinate).variables()}) - 1
        for part in _centralizers.parts(stratum):
            v = over(QQ, _centralizers.sample(stratum).array + part.nilpotent)
            moduli[_nullities(v)] = max(moduli.get(_nullities(v), 0), free)
            orbits.setdefault(_nullities(v), set()).add(key(Jordan(v)))
    return _counts(orbits, moduli)


def _records(dims: Dims, counts: dict[Nullities, Count]) -> list[dict[str, object]]:
    return [{"dims": list(dims), "invariants": list(x), **counts[x]._asdict()} for x in sorted(counts, reverse=True)]


def class_orbits_table(found: Comparison | None = None) -> str:
    """The text of data/class_orbits.json."""
    records = _records(QUBITS, (found or compare_with_classical()).counts) + _records(QUTRITS, qutrit_counts())
    about = "The number of orbits in each complex class of four qubits and three qutrits; null for a continuum."
    return formatted(about, {"classes": records})
