"""The nilpotent orbits: 31 of four qubits and 63 of three qutrits, zero included.

ALGORITHM: A tensor is *nilpotent* if local matrices of determinant 1 take it arbitrarily close to zero. The eigenvalues
of its characteristic then fix its orbit.

REFERENCES: [Vin1976]_, [Nur2000]_, [BCLNWZ2025]_
"""

from functools import cache
from typing import NamedTuple

from sage.all import QQ

from sage_entangle.data.files import load_data_file
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.arrays import Axes
from sage_entangle.normal_forms.graded._centralizers import sum_of_kets, tensor_over
from sage_entangle.normal_forms.graded.jordan import CharacteristicSpectrum, Dims, JordanDecomposition


class NilpotentOrbit(NamedTuple):
    name: str  # Verstraete's family, whose parameters are zero here, or Nurmiev's number
    axes: Axes  # that turn the literature's form into this one, as for ``transpose``
    labels: str  # of the kets whose sum represents the orbit
    spectrum: CharacteristicSpectrum

    def tensor(self) -> Amplitudes:
        return tensor_over(QQ, sum_of_kets(self.labels, tuple(map(len, self.spectrum))))


def parse_spectrum(text: str) -> CharacteristicSpectrum:
    return tuple(tuple(map(QQ, party.split())) for party in text.split(";"))


def spectrum_text(spectrum: CharacteristicSpectrum) -> str:
    return "; ".join(" ".join(map(str, values)) for values in spectrum)


@cache
def nilpotent_orbits(dims: Dims) -> dict[CharacteristicSpectrum, NilpotentOrbit]:
    """Return every nilpotent orbit of four qubits or of three qutrits, by its spectrum, in the order of the literature."""
    records = (record for record in load_data_file("nilpotent")["orbits"] if len(record["axes"]) == len(dims))
    orbits = (NilpotentOrbit(r["name"], tuple(r["axes"]), r["kets"], parse_spectrum(r["spectrum"])) for r in records)
    return {orbit.spectrum: orbit for orbit in orbits}


def nilpotent_orbit(v: Amplitudes) -> NilpotentOrbit | None:
    """Return the orbit of any exact tensor of four qubits or three qutrits, or None if it is not nilpotent."""
    found = JordanDecomposition(v)
    return nilpotent_orbits(found.dims)[found.spectrum] if found.is_nilpotent else None
