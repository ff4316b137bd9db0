"""Claims about stabilizer states. The operator i^k X^x Z^z is the triple (k, x, z), with party 1 in the highest bit."""

import hashlib
import itertools
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, reduce
from typing import Any

from ._differences import confirmed
from ._field import Number, ball, precisions
from ._linear import Tensor
from ._ranks import Evidence
from .ledger import Unchecked, afford, assume, axes_of, require

Pauli = tuple[int, int, int]
Group = Sequence[Pauli]
_LU_IS_LC = 26  # qubits
_MOST_ORDERED = 200  # qubits
_ENOUGH_SUPPORTS = 2000
_MOST_PRODUCTS = 200_000


def _times(p: Pauli, q: Pauli) -> Pauli:
    return (p[0] + q[0] + 2 * (p[2] & q[1]).bit_count()) % 4, p[1] ^ q[1], p[2] ^ q[2]


def _pauli(text: str) -> Pauli:
    x, z = (int(text[1:].translate(str.maketrans("IXYZ", bits)), 2) for bits in ("0110", "0011"))
    return (2 * (text[0] == "-") + text.count("Y")) % 4, x, z


def _echelon(paulis: Iterable[Pauli]) -> tuple[list[Pauli], set[int]]:
    """Return independent products of the operators, and the k of the products that are multiples of the identity.

    Each of the former leads with its own letter on the highest qubit on which it acts.
    """
    rows, scalars = dict[int, Pauli](), set()
    for p in paulis:
        afford(len(rows) * (100 + (p[1] | p[2]).bit_length() / 20))
        while (leader := max(2 * p[1].bit_length(), 2 * p[2].bit_length() - 1)) in rows:
            p = _times(p, rows[leader])
        if leader:
            rows[leader] = p
        else:
            scalars.add(p[0])
    return list(rows.values()), scalars


def _is_i(x: Number) -> bool:
    return x * x == -1 and next(bool(y > 0) for _ in precisions() if abs(y := ball(x).imag) > 0)


def _fixes(p: Pauli, v: Tensor) -> bool:
    (k, x, z), entries = p, v.entries
    moved = [-y if (k // 2 + (label & z).bit_count()) % 2 else y for label, y in enumerate(entries)]
    first = next(label for label, y in enumerate(moved) if y)
    phase = entries[first ^ x] / moved[first]
    return (_is_i(phase) if k % 2 else phase == 1) and all(entries[j ^ x] == phase * y for j, y in enumerate(moved))


def generators(state: Tensor | list[str], listed: list[str] | None) -> tuple[list[str], Group]:
    """Return the strings of a state and their operators; raise unless they fix that state and no other."""
    require(isinstance(state, Tensor) == (listed is not None), "generators are listed for amplitudes, and only for those")
    texts = listed or [] if isinstance(state, Tensor) else state
    afford(100 * (n := len(texts)) ** 2 * (1 + n / 1000))
    found = list(map(_pauli, texts))
    require(n and all(len(text) == n + 1 for text in texts) and len(_echelon(found)[0]) == n, "the strings fix no one state")
    pairs = itertools.combinations(found, 2)
    require(not any((p[1] & q[2] ^ p[2] & q[1]).bit_count() % 2 for p, q in pairs), "the strings do not commute")
    if isinstance(state, Tensor):
        require(state and state.dims == (2,) * n, "a state does not have the qubits of its strings")
        afford(400 * n * 2**n)
        require(all(_fixes(p, state) for p in found), "a string does not fix its state")
    return texts, found


def _letter_images(pair: Sequence[str]) -> dict[str, str]:
    """Return the image of each letter under the Clifford gate that takes X and Z to this pair. Y is iXZ."""
    is_gate = len(pair) == 2 and all(len(x) == 2 and x[1] != "I" for x in pair) and pair[0][1] != pair[1][1]
    require(is_gate, "a gate is no Clifford gate")
    y = _times((1, 0, 0), _times(*map(_pauli, pair)))
    return {"I": "+I", "X": pair[0], "Z": pair[1], "Y": next(s + x for s in "+-" for x in "XYZ" if _pauli(s + x) == y)}


def _check_gates(texts: Sequence[str], w: Group, evidence: Evidence, permute: bool) -> str:
    order, images = axes_of(evidence["order"], len(w)), list(map(_letter_images, evidence["gates"]))
    require(len(order) == len(images) == len(w), "the evidence does not have a place and a gate for each qubit")
    require(permute or order == sorted(order), "the order is not allowed")

    def moved(text: str) -> Pauli:
        words = [letters[text[1 + k]] for k, letters in zip(order, images, strict=True)]
        return _pauli("+-"[sum(word[0] == "-" for word in (text, *words)) % 2] + "".join(word[1] for word in words))

    rows, scalars = _echelon([*w, *map(moved, texts)])
    require(len(rows) == len(w) and scalars == {0}, "the gates do not lead to the second state's stabilizers")
    return "the Clifford gates take each stabilizer of the first state to one of the second, with its sign"


def _restricted(group: Group, bits: Sequence[int]) -> Group:
    """Return a basis of the operators on some qubits, which become bits 0, 1, ... Its excess in size is the cut's ebits."""
    afford(100 * len(group) * len(bits))

    def picked(x: int) -> int:
        return sum((x >> bit & 1) << k for k, bit in enumerate(bits))

    return _echelon((0, picked(x), picked(z)) for _, x, z in group)[0]


def _has_no_gate(v: Group, w: Group, group: str) -> bool:
    """Return whether the linear equations for gates from v to w leave none for bit 0.

    Gates (x, z) -> (ax + bz, cx + dz) must make each element of v commute with each of w. Any of these equations will do
    for a proof, so a hash picks some pairs. The four unknowns of bit 0 get the lowest places.
    """
    n = len(v)
    afford(1500 * n * n)

    def element(rows: Group, name: str) -> Pauli:
        choices = hashlib.shake_256(name.encode()).digest(n)
        return reduce(_times, (p for p, byte in zip(rows, choices, strict=True) if byte & 1), (0, 0, 0))

    def equation(number: int) -> Pauli:
        (_, x, z), (_, s, t) = element(v, f"v{number}"), element(w, f"w{number}")
        return 0, sum(part >> 1 << 4 + k * n | (part & 1) << k for k, part in enumerate((x & t, z & t, x & s, z & s))), 0

    alone = [row for _, row, _ in _echelon(map(equation, range(10 * n + 64)))[0] if row < 16]
    gates = (a + 2 * b + 4 * c + 8 * d for a, b, c, d in itertools.product((0, 1), repeat=4) if a * d != b * c)
    if not all(any((row & gate).bit_count() % 2 for row in alone) for gate in gates):
        return False
    if group != "LC":
        if n > _LU_IS_LC:
            raise Unchecked(f"past {_LU_IS_LC} qubits, a no under LC says nothing of a larger group")
        assume(f"Claudet's theorem that LU is LC up to {_LU_IS_LC} qubits")
    if group == "SLOCC":
        assume("the theorem of Kempf and Ness")
    return True


def _reduced(group: Group) -> list[int]:
    """Return the reduced echelon form of the operators without their signs. Qubit k has the bits 2k and 2k + 1."""
    afford(200 * len(group) ** 2)
    rows = [int(f"{x:b}", 4) | int(f"{z:b}", 4) << 1 for _, x, z in group]
    for k in range(len(rows)):
        rows = [row if j == k else min(row, row ^ rows[k]) for j, row in enumerate(rows)]
    return rows


def _factors(group: Group) -> list[Group]:
    """Return the groups of the factors. Each row of the reduced echelon form lies within one of them."""
    parts, mask = list[int](), (4 ** len(group) - 1) // 3
    for support in ((row | row >> 1) & mask for row in _reduced(group)):
        parts = [x for x in parts if not x & support] + [support | sum(x for x in parts if x & support)]
    return [_restricted(group, [k for k in range(len(group)) if part >> 2 * k & 1]) for part in parts]


def _supports(group: Group) -> Iterator[list[int]]:
    """Yield the supports of all elements that act on at most 1, 2, ... qubits, while the products to list are few.

    Such an element is a product of rows of the reduced echelon form that lead on no more qubits.
    """
    n = len(group)
    spans = [[0] for _ in range(n)]  # of the rows that lead on each qubit
    for row in _reduced(group):
        spans[(row.bit_length() - 1) // 2] += [x ^ row for x in spans[(row.bit_length() - 1) // 2]]
    level, found, mask = [(0, 0)], [], (4**n - 1) // 3  # each product comes with the first qubit that it may go on with
    for size in range(1, n + 1):
        if (count := sum(n - start for _, start in level)) > _MOST_PRODUCTS:
            return
        afford(1000 * count)
        level = [(x ^ y, k + 1) for x, start in level for k in range(start, n) for y in spans[k][1:]]
        found += [(x | x >> 1) & mask for x, _ in level]
        yield [support for support in found if support.bit_count() <= size]


def _orders(v: Group, w: Group) -> Iterator[list[int]]:
    """Yield the orders of v's qubits that keep the small supports, which the ranks across cuts fix.

    Two qubits that form a support are twins. Local gates undo their exchange, so only one of them is tried at each step.
    """
    for mine, theirs in zip(_supports(v), _supports(w), strict=False):
        if len(mine) != len(theirs) or len(mine) > _ENOUGH_SUPPORTS:
            break
    twins, n = {x for x in mine if x.bit_count() == 2}, len(v)

    def refined(keys: list[int], supports: list[int], k: int) -> list[int]:
        afford(1000 + 300 * len(keys))
        return [2 * key + (x >> 2 * k & 1) for key, x in zip(keys, supports, strict=True)]

    def extend(order: list[int], ours: list[int], wanted: list[int]) -> Iterator[list[int]]:
        if len(order) == n:
            yield order
            return
        wanted, tried = refined(wanted, theirs, len(order)), list[int]()
        for k in range(n):
            if k not in order and not any(4**k + 4**j in twins for j in tried):
                tried.append(k)
                if sorted(keys := refined(ours, mine, k)) == sorted(wanted):
                    yield from extend([*order, k], keys, wanted)

    return extend([], [x.bit_count() for x in mine], [x.bit_count() for x in theirs])


def _check_orders(v: Group, w: Group, group: str) -> str:
    """Check that the factors cannot be paired: some of v's may match only fewer of w's."""
    mine, theirs = ([tuple(part) for part in _factors(x)] for x in (v, w))
    if sorted(map(len, mine)) != sorted(map(len, theirs)):
        return "the sizes of their factors differ"
    if max(map(len, mine)) > _MOST_ORDERED:
        raise Unchecked(f"the checker lists the orders of at most {_MOST_ORDERED} qubits of a factor")

    @cache
    def may_match(g: Group, h: Group) -> bool:
        return len(g) == len(h) and not all(_has_no_gate(_restricted(g, order), h, group) for order in _orders(g, h))

    afford(300 * len(mine) ** 2)
    partners = [frozenset(k for k, h in enumerate(theirs) if may_match(g, h)) for g in mine]
    require(any(sum(x <= own for x in partners) > len(own) for own in set(partners)), "some order is not refuted")
    return "no order of the qubits keeps the ranks across cuts and leaves gates that solve their linear equations"


def check_stabilizers(claim: dict[str, Any], states: Sequence[Any], evidence: Evidence) -> str:
    kind = evidence["kind"]
    require(not claim["identical"], "evidence on stabilizers is not about one matrix for all parties")
    if kind == "stabilizer count":
        counts = {len(x.dims) if isinstance(x, Tensor) else len(generators(x, None)[1]) for x in states}
        require(len(counts) == 2, "the numbers of parties agree")
        return "they have different numbers of parties"
    require(len(evidence["generators"]) == 2, "the evidence needs generators for each state")
    (texts, v), (_, w) = map(generators, states, evidence["generators"])
    require((n := len(v)) == len(w), "the states have different numbers of parties")
    if kind == "stabilizer gates":
        return _check_gates(texts, w, evidence, claim["permute"])
    if kind == "stabilizer orders":
        return _check_orders(v, w, claim["group"])
    require(not claim["permute"], "the evidence is about one order only")
    bits = [n - 1 - k for k in axes_of(evidence["parties"], n)]
    v, w = _restricted(v, bits), _restricted(w, bits)
    ebits = [len(v) - len(bits), len(w) - len(bits)]
    if kind == "stabilizer cut":
        confirmed(ebits, evidence)
        return f"they have {ebits[0]} and {ebits[1]} ebits across a cut"
    require(ebits == [0, 0], "the evidence names no factor of both states")
    require(claim["group"] == "LC" or len(bits) <= _LU_IS_LC, "a no under LC for so many qubits says nothing of this group")
    require(_has_no_gate(v, w, claim["group"]), "the equations leave a gate for the qubit")
    return "the linear equations for the gates of a factor leave none for one of its qubits"
