"""The state of qubits that a list of Pauli strings fixes."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from sage.all import QQ

from sage_entangle.arithmetic.number_fields import GAUSSIAN
from sage_entangle.errors import InputError
from sage_entangle.limits import check_parties, excerpt
from sage_entangle.tensors.tensor import Tensor


class _Pauli(NamedTuple):
    """The operator i^phase X^x Z^z, with the first party in the highest bit.

    It is the product of the generators in the bits of ``factors``.
    """

    phase: int
    x: int
    z: int
    factors: int

    def times(self, other: "_Pauli") -> "_Pauli":
        phase = self.phase + other.phase + 2 * (self.z & other.x).bit_count()
        return _Pauli(phase % 4, self.x ^ other.x, self.z ^ other.z, self.factors ^ other.factors)

    def leader(self) -> tuple[int, int]:
        return (self.x.bit_length(), 0) if self.x else (0, self.z.bit_length())


def are_pauli_strings(texts: Sequence[object]) -> bool:
    """Return whether these words are meant as Pauli strings, if perhaps mistyped. ``I`` alone is the imaginary unit."""
    if not all(isinstance(text, str) and re.fullmatch(r"\s*[-+−]?[A-Za-z_\s]+", text) for text in texts):
        return False
    return any(re.fullmatch(r"[-+−\s]*[ij]?[I_\s]*[XYZ][IXYZ_\s]*", str(text)) for text in texts)


def pauli_strings_in(text: str) -> list[str] | None:
    """Return the Pauli strings of a text such as ``XX, -ZZ``, if that is what it holds."""
    if not re.match(r"[-+−\s]*[ij]?[IXYZ_]", text):
        return None
    words = re.split(r"\s*[,;\n]\s*" if re.search(r"[,;\n]", text.strip()) else r"\s+", text.strip())
    return words if are_pauli_strings(words) else None


def _signed_letters(text: str) -> tuple[bool, str]:
    if not isinstance(text, str):
        raise TypeError(f"a generator is text such as '-XZY', not {excerpt(repr(text))}")
    match = re.fullmatch(r"([-+−]?)([ij]?)([IXYZ_]+)", "".join(text.split()))
    if not match:
        raise InputError(f"'{excerpt(text)}' is not a Pauli string: an optional sign, then I, X, Y or Z for each qubit")
    if match[2]:
        raise InputError(
            f"'{excerpt(text)}' has a factor i, so it squares to -1 and fixes no state; the identity is a capital I"
        )
    return match[1] in ("-", "−"), match[3]


def _pauli_of_letters(negative: bool, letters: str, number: int) -> _Pauli:
    x, z = (int("".join("01"[letter in kinds] for letter in letters), 2) for kinds in ("XY", "YZ"))
    return _Pauli((2 * negative + letters.count("Y")) % 4, x, z, 1 << number)


def _pauli_echelon(paulis: Sequence[_Pauli], texts: Sequence[str]) -> list[_Pauli]:
    """Return generators of the same group with distinct leading bits, those without an X first."""
    rows: dict[tuple[int, int], _Pauli] = {}
    redundant = None
    for p in paulis:
        while p.leader() in rows:
            p = p.times(rows[p.leader()])
        if p.x or p.z:
            rows[p.leader()] = p
            continue
        names = excerpt(" * ".join(excerpt(text) for k, text in enumerate(texts) if p.factors >> k & 1), 600)
        if p.phase:
            raise InputError(f"the generators contradict each other: {names} is minus the identity, which fixes no state")
        redundant = redundant or names
    if redundant:
        raise InputError(f"the generators are not independent: {redundant} is the identity")
    return [rows[leader] for leader in sorted(rows)]


def signed_words(texts: Sequence[str]) -> list[tuple[bool, str]]:
    """Return for each Pauli string whether it is negative, and its letters. Raise unless all are equally long."""
    words = list(map(_signed_letters, texts))
    if not words:
        raise InputError("a stabiliser state needs generators, such as 'XX', 'ZZ'")
    n, *others = sorted({len(letters) for _, letters in words})
    if others:
        raise InputError(f"generators of unequal length: {n} and {others[0]} qubits")
    return words


def checked_generators(texts: Sequence[str]) -> list[_Pauli]:
    """Return the generators in echelon form, or raise an error that says why the strings fix no single state."""
    words = signed_words(texts)
    n, paulis = len(words[0][1]), [_pauli_of_letters(*word, number) for number, word in enumerate(words)]
    for (p, first), (q, second) in itertools.combinations(zip(paulis, texts, strict=True), 2):
        if ((p.x & q.z) ^ (p.z & q.x)).bit_count() % 2:
            raise InputError(
                f"the generators {excerpt(first)} and {excerpt(second)} do not commute, so no state is fixed by both"
            )
    rows = _pauli_echelon(paulis, texts)
    if len(rows) < n:
        dimension = 2**missing if (missing := n - len(rows)) < 30 else f"2^{missing}"
        raise InputError(f"too few generators: {n} qubits need {n}, and these fix a space of dimension {dimension}")
    return rows


def powers_of_i(texts: Sequence[str]) -> np.ndarray:
    """Return the amplitudes of ``stabilizer_tensor`` as exponents of i, with 4 for a zero."""
    check_parties(n := len(signed_words(texts)[0][1]))
    labels, phases = np.zeros(1, dtype=np.int64), np.zeros(1, dtype=np.int64)
    for p in checked_generators(texts):
        gained = p.phase + 2 * sum(labels >> k & 1 for k in range(n) if p.z >> k & 1)
        if p.x:
            labels, phases = np.concatenate([labels, labels ^ p.x]), np.concatenate([phases, phases + gained])
        elif np.any(gained % 4):
            labels ^= 1 << (p.z.bit_length() - 1)
    codes = np.full(2**n, 4)
    codes[labels] = (phases - phases[labels.argmin()]) % 4
    return codes


def stabilizer_tensor(texts: Sequence[str]) -> Tensor:
    """Return the state that some Pauli strings fix, with 1 for its first nonzero amplitude.

    The first letter acts on the first party.
    """
    codes, n = powers_of_i(texts), len(texts)
    if not (codes % 2).any():
        return Tensor(QQ, (2,) * n, np.array([1, 0, -1, 0, 0])[codes])
    values = [*(GAUSSIAN.gen() ** k for k in range(4)), GAUSSIAN.zero()]
    return Tensor(GAUSSIAN, (2,) * n, [values[k] for k in codes])
