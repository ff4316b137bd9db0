"""Slow checks of four qubits and three qutrits, against a Groebner basis and GAP's package SLA: some minutes."""

import argparse
import itertools
import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import orbit_cases as cases
from check_sla import by_sla

from sage_entangle import State, equivalence, orbit
from sage_entangle.normal_forms.graded.jordan import QUBITS, QUTRITS
from sage_entangle.normal_forms.graded.nilpotent import nilpotent_orbits


def expect(holds: bool, *states: State) -> None:
    if not holds:
        sys.exit(f"failed for {states}")


def orders() -> str:
    """Every listed member of a family, in every order of the parties, exactly and in floating point."""
    rng, count = np.random.default_rng(0), 0
    members = [cases.verstraete(*case) for case in cases.FOUR_QUBITS]
    for member in members + [cases.nurmiev(*case[1:]) for case in cases.THREE_QUTRITS]:
        for v in {member.permute(order) for order in cases.orders(member)}:
            w = cases.scramble(rng, v)
            expect(v.transform(equivalence(v, w).matrices()) == w, v, w)
            expect(orbit(v) == orbit(w) and orbit(w).family() == orbit(member).family(), v, w)
            expect(bool(equivalence(v.to_numpy(True), w.to_numpy(True), tol=1e-14)), v, w)
            count += 1
    return f"{count} scrambles come back"


def oracle() -> str:
    """Pairs of one class, and rational members of families against their other orders."""
    members = (cases.verstraete(*case) for case in cases.FOUR_QUBITS if case[0] != "G_abcd")
    pairs = [(v, w) for v in members if v.base_ring().degree() == 1 for w in {v.permute(order) for order in cases.orders(v)}]
    pairs += cases.same_class_pairs(np.random.default_rng(0), 400)
    verdicts = list(itertools.starmap(cases.groebner_oracle, pairs))
    for (v, w), verdict in zip(pairs, verdicts, strict=True):
        answer = equivalence(v, w)
        expect(bool(answer) == (orbit(v) == orbit(w)) == verdict, v, w)
        expect(not verdict or v.transform(answer.matrices()) == w, v, w)
    return f"{sum(verdicts)} equivalent and {verdicts.count(False)} inequivalent pairs agree"


def sla() -> str:
    """The eigenvalues of each nilpotent orbit's characteristic on the states."""
    for dims in (QUBITS, QUTRITS):
        spectra = (found.spectrum for found in nilpotent_orbits(dims).values() if found.labels)
        ours = sorted(tuple(sorted(map(sum, itertools.product(*spectrum)))) for spectrum in spectra)
        expect(ours == [degrees for degrees in by_sla(dims)[0] if any(degrees)])
    return "the 30 and 62 nonzero nilpotent orbits agree"


def main() -> None:
    checks = {check.__name__: check for check in (orders, oracle, sla)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checks", nargs="*", help=f"some of {', '.join(checks)}")
    for name in parser.parse_args().checks or checks:
        start = time.process_time()
        print(f"{name}: {checks[name]()} ({time.process_time() - start:.0f} s)", flush=True)


if __name__ == "__main__":
    main()
