"""Evidence that two nonzero tensors with as many parties are inequivalent, or that one is no image or limit of the other."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

from ._balls import balanced_contraction, balanced_form, contraction, inner, require_at_some_precision
from ._field import ONE, Number, height, power, spell
from ._linear import Tensor, concise, contract, factor, identity, marginal
from ._pencils import eigenvalues, form_of, kinds_of, majorana_points
from ._polynomials import form_invariant
from ._ranks import (
    MONOTONE,
    Evidence,
    cubic_map_rank,
    cut_profile,
    orbit_dimension,
    sign_of,
    some_order_keeps_cuts,
    stabiliser_measure,
    three_parties,
)
from .ledger import Unchecked, afford, assume, axes_of, quoted, require, within

UNITARY = ("spectrum", "purities", "contraction")
_IN_EVERY_ORDER = ("orbit dimension", "cut profile", "purities")
_NAMES = {
    "cut": "rank across a cut",
    "Koszul flattening": "rank of a Koszul flattening",
    "Sylvester flattening": "rank of a Sylvester flattening",
    "minors": "span of some minors",
    "stabiliser": "stabiliser algebra",
}
_MOST_ORDERED = 7  # parties


def checkable(evidence: Evidence) -> Evidence:
    if evidence["kind"] == "unchecked":
        raise Unchecked(f"the checker cannot redo this kind of proof: {quoted(evidence['proof'], 600)}")
    return evidence


def factors(v: Tensor, w: Tensor, evidence: Evidence) -> tuple[Tensor, Tensor]:
    if "factor" not in evidence:
        return v, w
    axes = axes_of(evidence["factor"], len(v.dims))
    return factor(v, axes), factor(w, axes)


def _concise_pair(v: Tensor, w: Tensor, evidence: Evidence) -> tuple[Tensor, Tensor]:
    if evidence["kind"] == "cut":  # its rank is the same without that work
        return factors(v, w, evidence)
    v, w = map(concise, factors(v, w, evidence))
    dims = tuple(map(max, v.dims, w.dims))
    return v.padded(dims), w.padded(dims)


def _polynomial_invariant(v: Tensor, groups: Sequence[Sequence[Sequence[int]]]) -> tuple[Number, int]:
    """Return the value and the degree of copies of v whose indices are antisymmetrised in groups."""
    require(len(groups) == len(v.dims), "an invariant needs groups for each party")
    degree = within(sum(map(len, groups[0])), 1, 24)
    nodes = [(v, [(axis, k) for axis in range(len(v.dims))]) for k in range(1, degree + 1)]
    for axis, (d, own) in enumerate(zip(v.dims, groups, strict=True)):
        is_partition = sorted(k for group in own for k in group) == list(range(1, degree + 1)) and set(map(len, own)) == {d}
        require(is_partition, "that is no invariant: each party must part the copies into groups of its dimension")
        symbol = Tensor((d,) * d)
        for order in itertools.permutations(range(d)):
            symbol.entries[sum(k * d**j for j, k in enumerate(reversed(order)))] = ONE * sign_of(order)
        nodes += [(symbol, [(axis, k) for k in group]) for group in own]
    return contract(nodes).entries[0], degree


def _quotient(found: Sequence[tuple[Number, int]]) -> tuple[Number, Number]:
    """Return the numerator and the denominator of the quotient of degree 0 of two invariants."""
    (x, j), (y, k) = found
    return power(x, k // math.gcd(j, k)), power(y, j // math.gcd(j, k))


def _invariants_value(found: Sequence[tuple[Number, int]]) -> str:
    if within(len(found), 1, 2) == 1:
        return "nonzero" if found[0][0] else "zero"
    top, bottom = _quotient(found)
    require(bottom, "the denominator of the quotient vanishes")
    return spell(top / bottom)


def smaller_marginal(v: Tensor, axes: Sequence[int]) -> Tensor:
    """Return the marginal of trace 1 of these parties, or of the others if that is smaller.

    Its nonzero spectrum is the same.
    """
    others = [k for k in range(len(v.dims)) if k not in axes]
    rho = marginal(v, min(axes, others, key=lambda side: math.prod(v.dims[k] for k in side)))
    return rho.times(ONE / rho.trace())


def is_balanced(v: Tensor) -> bool:
    return all((rho := marginal(v, [k])) == identity(d).times(rho.entries[0]) for k, d in enumerate(v.dims))


def _power_sum(v: Tensor, axes: Sequence[int], k: int) -> str:
    rho = smaller_marginal(v, axes)
    afford(rho.dims[0] ** 3 * 4, within(k, 1, 2**11) * height(rho.entries))  # so that a hopeless power is not begun
    found = identity(rho.dims[0])
    for bit in f"{k:b}":
        found = found @ found @ rho if bit == "1" else found @ found
    return spell(found.trace())


def value(v: Tensor, evidence: Evidence) -> Any:
    """Return the quantity that the evidence names, as a certificate writes it."""
    n = len(v.dims)
    match kind := evidence["kind"]:
        case "stabiliser":
            return stabiliser_measure(v, evidence)
        case "cut profile":
            return cut_profile(v, evidence)
        case "polynomial invariants":
            return _invariants_value([_polynomial_invariant(v, groups) for groups in evidence["invariants"]])
        case "Jordan blocks":
            return kinds_of(eigenvalues(three_parties(v, evidence)))
        case "invariants of the eigenvalues":
            form = form_of(eigenvalues(three_parties(v, evidence)), evidence["powers"])
            return _invariants_value([form_invariant(form, steps) for steps in evidence["invariants"]])
        case "spectrum":
            return _power_sum(v, axes_of(evidence["parties"], n), evidence["power"])
        case "purities":
            afford(10**5 * math.comb(n, size := within(evidence["size"], 1, n)))
            return sorted(_power_sum(v, J, 2) for J in itertools.combinations(range(n), size))
        case "contraction":
            return spell(contraction(v, evidence["wiring"]).entries[0] / power(inner(v, v), len(evidence["wiring"][0])))
    return MONOTONE[kind](v, evidence)


def confirmed(found: list[Any], evidence: Evidence) -> list[Any]:
    """Return two values; raise unless they are the stated ones, and differ."""
    require(found == evidence["values"], f"the values of the kind '{evidence['kind']}' are not those that are stated")
    require(found[0] != found[1], "the two values are the same")
    return found


def _shown(found: list[Any]) -> str:
    text = " against ".join(map(str, found))
    return f", {text}" if len(text) < 60 and not any(isinstance(x, str) for x in found) else ""


def check_difference(v: Tensor, w: Tensor, evidence: Evidence, unitary: bool = False) -> str:
    """Check that no invertible matrices, or no ``unitary`` ones, take v to a multiple of w, and return why."""
    if (kind := checkable(evidence)["kind"]) in UNITARY:
        if not unitary:
            require(v.dims == w.dims and is_balanced(v) and is_balanced(w), "a marginal is not maximally mixed")
            assume("the theorem of Kempf and Ness")
        if kind == "purities":  # they may be stated in any order
            evidence = evidence | {"values": [sorted(x, key=str) if isinstance(x, list) else x for x in evidence["values"]]}
        confirmed([value(x, evidence) for x in (v, w)], evidence)
        return f"they differ in a unitary invariant of the kind '{kind}'"
    pair = _concise_pair(v, w, evidence)
    if kind != "balanced forms":
        return f"they differ in the {_NAMES.get(kind, kind)}" + _shown(
            confirmed([value(x, evidence) for x in pair], evidence)
        )
    require(len(evidence["matrices"]) == 2, "the evidence needs matrices for each state")

    def differ() -> bool:
        forms = map(balanced_form, pair, evidence["matrices"])
        first, second = (balanced_contraction(form, evidence["wiring"]).entries[0] for form in forms)
        return bool(abs(first - second) > 0)

    data = [*pair, *itertools.chain(*evidence["matrices"])]
    require_at_some_precision(differ, data, "the balanced forms are not shown to differ")
    return "their balanced forms differ in a unitary invariant"


def check_every_order(v: Tensor, w: Tensor, evidence: Evidence, unitary: bool) -> str:
    if (kind := checkable(evidence)["kind"]) == "cut orders":
        require(not some_order_keeps_cuts(v, w), "some order of the parties gives the same ranks across all cuts")
        return "no order of the parties gives the same ranks across all cuts"
    if kind != "each order":
        require(kind in _IN_EVERY_ORDER and "factor" not in evidence, "the evidence is about one order only")
        if kind in UNITARY:
            return check_difference(v, w, evidence, unitary) + ", which no order of the parties changes"
        confirmed([value(concise(x), evidence) for x in (v, w)], evidence)
        return f"they differ in the {kind}, which no order of the parties changes"
    if len(v.dims) > _MOST_ORDERED:
        raise Unchecked(f"the checker lists the orders of at most {_MOST_ORDERED} parties")
    orders = list(itertools.permutations(range(len(v.dims))))
    orders = [axes for axes in orders if tuple(v.dims[k] for k in axes) == w.dims] or orders
    require(len(orders) == len(evidence["cases"]), "the evidence does not have one case for each order")
    for axes, case in zip(orders, evidence["cases"], strict=True):
        check_difference(v.transposed(axes), w, case, unitary)
    return f"each of the {len(orders)} orders of the parties is refuted"


def check_obstruction(v: Tensor, w: Tensor, evidence: Evidence, approximate: bool) -> str:
    """Check that w is no image of v, or if ``approximate`` no limit of images, and return why."""
    if (kind := evidence["kind"]) == "equal local ranks":
        require(not approximate, "the evidence is of a kind that says nothing of limits")
        v, w = factors(v, w, evidence)
        require(concise(v).dims == concise(w).dims, "the local ranks differ")
        why = check_difference(v, w, evidence["difference"])
        return f"the local ranks agree, so the matrices would be invertible, but {why}"
    pair = _concise_pair(v, w, evidence)
    if kind == "no smaller orbit":
        found = list(map(orbit_dimension, pair))
        require(
            found == evidence["values"] and found[0] <= found[1], "the dimensions are not as stated, or the orbit shrinks"
        )
        why = check_difference(*factors(v, w, evidence), evidence["difference"])
        return f"a limit outside the orbit has a smaller orbit, and {why}"
    first, second = confirmed([value(x, evidence) for x in pair], evidence)
    if kind == "polynomial invariants":
        require(second != "zero", "the values are those of a possible limit")
        return "a polynomial invariant would change as no local matrices can change it"
    require(first < second, "the value does not rise")
    return f"the rank of the kind '{kind}' would rise from {first} to {second}"


def _exchange_sign(v: Tensor) -> int:
    """Return 1 for a symmetric tensor, -1 for an antisymmetric one and else 0.

    One exchange and one cycle give all orders.
    """
    if (n := len(v.dims)) < 2 or len(set(v.dims)) > 1:
        return 0
    swapped, turned = v.transposed([1, 0, *range(2, n)]), v.transposed([*range(1, n), 0])
    return next((s for s in (1, -1) if swapped == v.times(ONE * s) and turned == v.times(ONE * s ** (n - 1))), 0)


def check_particles(v: Tensor, w: Tensor, evidence: Evidence, identical: bool) -> str:
    """Check that symmetric or antisymmetric states are inequivalent. An order of the parties changes only their sign."""
    kind, signs = evidence["kind"], [_exchange_sign(v), _exchange_sign(w)]
    require(all(signs), "a state is neither symmetric nor antisymmetric")
    if not identical:
        require(signs[0] == signs[1], "only one matrix for all parties must keep the sign")
        assume("the theorem that equivalent symmetric, or antisymmetric, states are so by one matrix")
    if kind == "sign under exchange":
        confirmed(signs, evidence)
    elif kind == "rank of the cubic map":
        require(signs == [-1, -1], "the states are not fermions")
        confirmed([cubic_map_rank(v), cubic_map_rank(w)], evidence)
    else:
        require(signs == [1, 1], "the states are not symmetric")
        points = [majorana_points(v), majorana_points(w)]
        counts = [[count for (count,) in kinds_of(x)] for x in points]
        if kind == "multiplicities of the Majorana points":
            confirmed(counts, evidence)
        else:
            require(counts[0] == counts[1], "the points must have the same multiplicities")
            forms = (form_of(x, evidence["powers"]) for x in points)
            first, second = ([form_invariant(f, steps) for steps in evidence["invariants"]] for f in forms)
            if within(len(first), 1, 2) == 1:
                require(bool(first[0][0]) != bool(second[0][0]), "the invariants do not differ")
            else:
                (a, b), (c, d) = _quotient(first), _quotient(second)
                require(a * d != b * c, "the invariants do not differ")
    return f"they differ in the {kind}"
