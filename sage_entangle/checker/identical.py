"""Claims that symmetric or antisymmetric states are inequivalent. An order of the parties changes only their sign.

Each quantity here is kept by one invertible matrix on all parties, so it also refutes one unitary.
"""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from sage.all import Permutation

from sage_entangle.checker._images import degree_zero_quotient
from sage_entangle.checker.algebra import concise_subtensor, field_of_entries, rank_of_exact_array, require, zeros_over_field
from sage_entangle.checker.claims import ParsedCertificate
from sage_entangle.checker.pencils import EigenvaluesByBlocks, eigenvalue_form, form_invariant, jordan_block_sizes
from sage_entangle.checker.reading import claim_flag, require_whole_number
from sage_entangle.data.files import Json

MAJORANA_INVARIANTS = "invariants of the Majorana points"
_ONE_MATRIX = "the theorem that equivalent symmetric, or antisymmetric, states are so by one matrix"


def _exact_sign_under_exchange(v: np.ndarray) -> int:
    """Return 1 for a symmetric tensor, -1 for an antisymmetric one and else 0, judged by one exchange and the cycle of
    all parties.
    """
    if v.ndim < 2 or len(set(v.shape)) > 1 or not v.any():
        return 0
    swapped, turned = v.swapaxes(0, 1), np.moveaxis(v, 0, -1)
    if np.array_equal(swapped, v):
        return int(np.array_equal(turned, v))
    return -int(np.array_equal(swapped, -v) and np.array_equal(turned, v if v.ndim % 2 else -v))


def majorana_polynomials(v: np.ndarray) -> EigenvaluesByBlocks:
    """Return, for each multiplicity, the polynomial of the Majorana points that have it, in a chart in which none is
    infinite.
    """
    require(set(v.shape) == {2} and _exact_sign_under_exchange(v) == 1, "the states are not symmetric qubits")
    n, x = v.ndim, field_of_entries(v)["x"].gen()
    terms = [math.comb(n, k) * v.flat[2**k - 1] for k in range(n + 1)]
    charts = (sum(c * x**k * (1 + s * x) ** (n - k) for k, c in enumerate(terms)) for s in range(n + 1))
    f = next(f for f in map(x.parent(), charts) if f.degree() == n)
    return dict(sorted(((int(m),), part) for part, m in f.monic().squarefree_decomposition()))


def _trivector_cubic_map_rank(v: np.ndarray) -> int:
    """Return the rank of the map (x, y) -> i_x T ^ i_y T ^ T, for a trivector T that occupies eight modes."""
    require(
        (v := concise_subtensor(v)).shape == (8, 8, 8) and _exact_sign_under_exchange(v) == -1,
        "the states are not three fermions of rank 8",
    )
    found, pairs = zeros_over_field(field_of_entries(v), (8, 8, 8)), list(itertools.combinations(range(8), 2))
    for mode, (a, b), (c, d) in itertools.product(range(8), pairs, pairs):
        if len(rest := sorted(set(range(8)) - {mode, a, b, c, d})) == 3 and (entry := v[tuple(rest)]):
            sign = Permutation([k + 1 for k in (mode, a, b, c, d, *rest)]).sign()
            found[mode] += np.outer(v[:, a, b] * (entry * sign), v[:, c, d])
    return rank_of_exact_array(found.reshape(8, -1))


QUANTITIES: dict[str, Callable[[np.ndarray], Any]] = {
    "sign under exchange": _exact_sign_under_exchange,
    "multiplicities of the Majorana points": lambda v: [m for (m,) in jordan_block_sizes(majorana_polynomials(v))],
    "rank of the cubic map": _trivector_cubic_map_rank,
}


def _majorana_invariants_differ(v: np.ndarray, w: np.ndarray, evidence: Json) -> bool:
    """Return whether the Majorana points differ in the named invariants.

    One invariant counts only as zero or not, and two by their quotient.
    """
    require_whole_number(len(evidence["invariants"]), 2, 1)
    spectra = majorana_polynomials(v), majorana_polynomials(w)
    require(jordan_block_sizes(spectra[0]) == jordan_block_sizes(spectra[1]), "the points must have the same multiplicities")
    forms = (eigenvalue_form(found, evidence["powers"]) for found in spectra)
    first, second = ([form_invariant(f, steps) for steps in evidence["invariants"]] for f in forms)
    if len(first) == 1:
        return bool(first[0][0]) != bool(second[0][0])
    (a, b), (c, d) = degree_zero_quotient(*first), degree_zero_quotient(*second)
    return bool(a * d != b * c)


def _check_identical_no(case: ParsedCertificate) -> str:
    (v, w), kind = case.states(2), case.evidence["kind"]
    require(
        case.claim["question"] == "equivalence" and not claim_flag(case.claim, "verdict"), "the evidence is that of a no"
    )
    require(case.claim["group"] in ("SLOCC", "LU"), "the evidence is about another group")
    require(
        v.ndim == w.ndim and _exact_sign_under_exchange(v) and _exact_sign_under_exchange(w),
        "a state is neither symmetric nor antisymmetric",
    )
    if not claim_flag(case.claim, "identical"):
        require(
            _exact_sign_under_exchange(v) == _exact_sign_under_exchange(w),
            "only one matrix for all parties must keep the sign",
        )
        case.assumed.add(_ONE_MATRIX)
    if kind == MAJORANA_INVARIANTS:
        require(_majorana_invariants_differ(v, w, case.evidence), "the invariants do not differ")
    else:
        values = [QUANTITIES[kind](x) for x in (v, w)]
        require(
            values == case.evidence["values"] and values[0] != values[1], "the values are not two different ones as stated"
        )
    return f"they differ in the {kind}"


def identical_check_for(case: ParsedCertificate) -> Callable[[ParsedCertificate], str] | None:
    """Return the function that checks evidence about symmetric or antisymmetric states, or None for any other evidence."""
    return _check_identical_no if case.evidence.get("kind") in (*QUANTITIES, MAJORANA_INVARIANTS) else None
