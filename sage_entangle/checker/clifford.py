"""Claims about stabilizer states. The operator i^k X^x Z^z is the triple (k, x, z), with party 1 in the highest bit."""

import hashlib
import itertools
import re
from collections.abc import Callable, Iterable, Sequence
from functools import reduce

import numpy as np
from sage.all import I

from sage_entangle.checker.algebra import require, require_affordable
from sage_entangle.checker.claims import ParsedCertificate, checkable_evidence
from sage_entangle.checker.reading import (
    arrays_over_common_field,
    claim_flag,
    decode_certificate_tensors,
    require_party_axes,
)
from sage_entangle.data.files import Json
from sage_entangle.statespace.state import State

PauliTriple = tuple[int, int, int]


def _multiply_pauli_triples(p: PauliTriple, q: PauliTriple) -> PauliTriple:
    return (p[0] + q[0] + 2 * (p[2] & q[1]).bit_count()) % 4, p[1] ^ q[1], p[2] ^ q[2]


def parse_pauli_triple(text: str) -> PauliTriple:
    require(re.fullmatch("[-+][IXYZ]+", text), "a Pauli string is a sign and the letters I, X, Y, Z")
    x, z = (int(text[1:].translate(str.maketrans("IXYZ", bits)), 2) for bits in ("0110", "0011"))
    return (2 * (text[0] == "-") + text.count("Y")) % 4, x, z


def _pauli_triple_echelon(paulis: Iterable[PauliTriple]) -> tuple[list[PauliTriple], set[int]]:
    """Independent products of the operators, and the k of those products that are multiples of the identity."""
    rows, scalars = dict[int, PauliTriple](), set()
    for p in paulis:
        while (leader := p[1].bit_length() or -p[2].bit_length()) in rows:
            p = _multiply_pauli_triples(p, rows[leader])
        if leader:
            rows[leader] = p
        else:
            scalars.add(p[0])
    return list(rows.values()), scalars


def _certified_generators(record: Json, texts: Sequence[str]) -> list[PauliTriple]:
    """Return the operators of the Pauli strings; raise unless they fix exactly one state, which is the record's."""
    require_affordable((n := len(texts)) ** 3 / 4)
    found = list(map(parse_pauli_triple, texts))
    require(
        n and all(len(text) == n + 1 for text in texts) and len(_pauli_triple_echelon(found)[0]) == n,
        "the strings fix no one state",
    )
    require(
        all(_multiply_pauli_triples(p, q) == _multiply_pauli_triples(q, p) for p, q in itertools.combinations(found, 2)),
        "the strings do not commute",
    )
    if list(record) != ["stabilizers"]:
        require(list(record["dims"]) == [2] * n, "a state does not have the qubits of its strings")
        require_affordable(400 * n * 2**n)
        v, unit = arrays_over_common_field(
            [*decode_certificate_tensors([record]), State([1, I if any(p[0] % 2 for p in found) else 1])]
        )
        v, labels = v.ravel(), np.arange(2**n)
        for k, x, z in found:
            turns = (k + 2 * sum((labels & z) >> j & 1 for j in range(n))) % 4
            phases = np.array([unit[1] ** (j % 2) * (-1) ** (j // 2) for j in range(4)], object)
            require(v.any() and np.array_equal(v[labels ^ x], phases[turns] * v), "a string does not fix its state")
    return found


def _conjugate_pauli_string(text: str, order: Sequence[int], images: Sequence[dict[str, str]]) -> PauliTriple:
    signed = [image[text[1 + k]] for k, image in zip(order, images, strict=True)]
    return parse_pauli_triple(
        "+-"[sum(word[0] == "-" for word in (text, *signed)) % 2] + "".join(word[1] for word in signed)
    )


def _gate_letter_images(x: str, z: str) -> dict[str, str]:
    """The image of each letter under the Clifford gate that takes X and Z to these. Y is iXZ."""
    require(re.fullmatch("[-+][XYZ] [-+][XYZ]", f"{x} {z}") and x[1] != z[1], "a gate is no Clifford gate")
    y = _multiply_pauli_triples((1, 0, 0), _multiply_pauli_triples(parse_pauli_triple(x), parse_pauli_triple(z)))
    return {
        "I": "+I",
        "X": x,
        "Z": z,
        "Y": next(s + letter for s in "+-" for letter in "XYZ" if parse_pauli_triple(s + letter) == y),
    }


def _restrict_to_qubits(group: Sequence[PauliTriple], mask: int) -> list[PauliTriple]:
    """Return a basis of the operators restricted to some qubits.

    Its size exceeds the number of those qubits by the ebits of the cut.
    """
    return _pauli_triple_echelon((0, x & mask, z & mask) for _, x, z in group)[0]


def stabilizer_weight_counts(group: Sequence[PauliTriple]) -> list[list[int]]:
    """Return for each qubit how many elements of each weight act on it, as a sorted list.

    The ranks across cuts fix these numbers.
    """
    require_affordable(90 * (n := len(group)) * 2**n)
    bits = np.zeros((1, 2), np.int64)
    for p in group:
        bits = np.concatenate([bits, bits ^ p[1:]])
    acts = [((bits[:, 0] | bits[:, 1]) >> k & 1).astype(bool) for k in range(n)]
    total = np.sum(acts, axis=0)
    return sorted(np.bincount(total[chosen], minlength=n + 1).tolist() for chosen in acts)


def _has_no_gate(v: Sequence[PauliTriple], w: Sequence[PauliTriple], n: int, bit: int) -> bool:
    """Test the linear equations for gates (x, z) -> (ax + bz, cx + dz), which must make each element of v commute with each
    of w.

    Whether those equations, for pairs that a hash picks, leave no gate for one qubit. Its unknowns get the lowest bits.
    """

    def element(group: Sequence[PauliTriple], name: str) -> PauliTriple:
        choices = hashlib.shake_256(name.encode()).digest(len(group))
        return reduce(_multiply_pauli_triples, (p for p, byte in zip(group, choices, strict=True) if byte & 1), (0, 0, 0))

    def equation(number: int) -> PauliTriple:
        (_, x, z), (_, s, t) = element(v, f"v{number}"), element(w, f"w{number}")
        parts = enumerate((x & t, z & t, x & s, z & s))
        return 0, sum((part & ~(1 << bit)) << 4 + k * n | (part >> bit & 1) << k for k, part in parts), 0

    alone = [row for _, row, _ in _pauli_triple_echelon(map(equation, range(10 * len(v) + 64)))[0] if row < 16]
    blocks = (a + 2 * b + 4 * c + 8 * d for a, b, c, d in itertools.product((0, 1), repeat=4) if a * d != b * c)
    return all(any((row & block).bit_count() % 2 for row in alone) for block in blocks)


def _check_stabilizer_no(case: ParsedCertificate, v: list[PauliTriple], w: list[PauliTriple]) -> str:
    evidence, n = case.evidence, len(v)
    if evidence["kind"] == "stabilizer weights":
        require(stabilizer_weight_counts(v) != stabilizer_weight_counts(w), "the weights of the stabilizers agree")
        return "they differ in the weights of their stabilizers, which the ranks across cuts fix in every order"
    require(not claim_flag(case.claim, "permute"), "the evidence is about one order only")
    bits = [n - 1 - k for k in require_party_axes(evidence["parties"], n)]
    v, w = (_restrict_to_qubits(group, sum(1 << bit for bit in bits)) for group in (v, w))
    ebits = [len(group) - len(bits) for group in (v, w)]
    if evidence["kind"] == "stabilizer cut":
        require(ebits == evidence["values"] and ebits[0] != ebits[1], "the values are not two different ones as stated")
        return "they differ in the rank across a cut"
    require(evidence["kind"] == "stabilizer equations" and ebits == [0, 0], "the evidence names no factor of both states")
    if case.claim["group"] != "LC":
        require(len(bits) <= 26, "past 26 qubits, a no under LC says nothing of a larger group")
        case.assumed.add("Claudet's theorem that LU is LC up to 26 qubits")
        case.assumed |= {"the Kempf-Ness theorem"} if case.claim["group"] == "SLOCC" else set()
    require(_has_no_gate(v, w, n, bits[0]), "the equations leave a gate for the qubit")
    return "the linear equations for the gates of a factor leave none for one of its qubits"


def _check_stabilizer_claim(case: ParsedCertificate) -> str:
    claim, evidence = case.claim, checkable_evidence(case.evidence)
    is_known = claim["question"] == "equivalence" and claim["group"] in ("LC", "LU", "SLOCC") and len(case.records) == 2
    require(is_known and not claim_flag(claim, "identical"), "evidence on stabilizers is not about such a claim")
    if evidence["kind"] == "stabilizer count":
        counts = {
            len(
                _certified_generators(x, x["stabilizers"])
                if "stabilizers" in x
                else decode_certificate_tensors([x])[0].dims()
            )
            for x in case.records
        }
        require(len(counts) == 2 and not claim_flag(claim, "verdict"), "the evidence does not fit")
        return "they have different numbers of parties"
    require(str(evidence["kind"]).startswith("stabilizer "), "the evidence is not about stabilizers")
    texts = [x.get("stabilizers", listed) for x, listed in zip(case.records, evidence["generators"], strict=True)]
    require(all(texts), "the evidence lacks the generators of a state")
    v, w = map(_certified_generators, case.records, texts)
    require(len(v) == len(w), "the states have different numbers of parties")
    require(
        claim_flag(claim, "verdict") == (evidence["kind"] == "stabilizer gates"), "the evidence is for the other verdict"
    )
    if not claim_flag(claim, "verdict"):
        return _check_stabilizer_no(case, v, w)
    order, images = require_party_axes(evidence["order"], len(v)), [_gate_letter_images(*pair) for pair in evidence["gates"]]
    require(len(order) == len(images) == len(v), "the evidence does not have a place and a gate for each qubit")
    require(claim_flag(claim, "permute") or order == sorted(order), "the order is not allowed")
    rows, scalars = _pauli_triple_echelon([*w, *(_conjugate_pauli_string(text, order, images) for text in texts[0])])
    require(len(rows) == len(w) and scalars == {0}, "the gates do not take the stabilizers to those of the second state")
    return "the Clifford gates take each stabilizer of the first state to one of the second, with its sign"


def stabilizer_check_for(case: ParsedCertificate) -> Callable[[ParsedCertificate], str] | None:
    """Return the function that checks a certificate about stabilizer states, or None for any other certificate."""
    is_mine = case.claim["group"] == "LC" or str(case.evidence.get("kind")).startswith("stabilizer ")
    return _check_stabilizer_claim if is_mine or any("stabilizers" in x for x in case.records) else None
