"""The lines of a description, as steps that can be left out one by one."""

import itertools
import math
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from enum import IntEnum
from functools import partial
from typing import NamedTuple

from sage_entangle.aliases import Tolerance
from sage_entangle.arithmetic.values import approximation, as_float, is_floating, sign
from sage_entangle.classes.classify import classify
from sage_entangle.classes.wording import orbit_count_text
from sage_entangle.classical.invariants import three_tangle
from sage_entangle.core.measures import has_norm, normalised, uniform_sizes
from sage_entangle.core.state import State
from sage_entangle.decompositions.tensor_rank import tensor_rank
from sage_entangle.description._cuts import cut_lines
from sage_entangle.description._numbers import Item, Line, Numbers
from sage_entangle.display.readable import short_number
from sage_entangle.errors import ToleranceError, ToleranceWarning
from sage_entangle.limits import MAX_PARTIES_GENERATING
from sage_entangle.native.plans import Part
from sage_entangle.orbits.identical.lines import exchange_line, identical_lines
from sage_entangle.orbits.orbit import orbit
from sage_entangle.ranks.factors import numerical_blocks, partition_text
from sage_entangle.ranks.numerical import tolerance_for
from sage_entangle.tensors.exchange import exchange_sign

_MOST_PAIRED_QUBITS = 12
_MOST_PAIRS_NAMED = 6  # if all pairs are entangled
_MOST_PAIRS_LISTED = 28
_MOST_RANKED_AMPLITUDES = 2**10
_COARSEST = 0.15
_CLEAR = 2.5  # the least ratio of the smallest singular value kept to the largest dropped, for a class worth naming
_MOST_MARGINAL_WORK = 2**26  # amplitudes read
_FEW_AMPLITUDES = 36  # the class of more may take all the time there is
_NO_ORBITS = "as this format has no list of orbits"
_NEEDS_SEARCH = "which needs a search (tensor_rank(v) gives bounds)"

Cost = IntEnum("Cost", "NONE LOW MEDIUM HIGH")


class Step(NamedTuple):
    name: str
    lines: Callable[[], Iterable[Item]]
    place: int  # on the screen
    cost: Cost = Cost.LOW


def _class_lines(v: State, tol: Tolerance, where: str, J: Part) -> Iterator[Item]:
    C = classify(v, tol=tol)
    facts = (["the generic class"] if C.is_generic() is True else []) + [orbit_count_text(C.orbit_count())]
    yield f"class{where}", "; ".join([C.label(), *filter(None, facts)])
    yield Numbers("factors", J, {"class": _integer(C.index()), "invariants": list(map(int, C.invariants()))})


def _integer(x: int | None) -> int | None:
    return None if x is None else int(x)


def _tangle_lines(v: State, where: str, J: Part) -> Iterator[Item]:
    yield f"three-tangle{where}", f"{(tangle := three_tangle(v)):.4g}"
    yield Numbers("factors", J, {"three_tangle": tangle})


def _pair_lines(v: State, tol: Tolerance) -> Iterator[Item]:
    """The pairs of qubits that are entangled once the others are traced out."""
    noise = 4 * tolerance_for(v._tensor, tol) if is_floating(v.base_ring()) else 0
    by_value: dict[str, list[str]] = {}
    for pair in itertools.combinations(range(1, len(v.dims()) + 1), 2):
        value = v.concurrence(*pair)
        is_entangled = value > noise if noise else sign(value) > 0
        yield Numbers("pairs", pair, {"concurrence": as_float(value) if is_entangled else 0.0})
        if is_entangled:
            digits = f"{as_float(value):.3g}" if as_float(value) else approximation(value).real().str(digits=3)
            by_value.setdefault(digits, []).append(partition_text([pair]))
    count, total = sum(map(len, by_value.values())), math.comb(len(v.dims()), 2)
    if count <= (_MOST_PAIRS_LISTED if count < total else _MOST_PAIRS_NAMED):
        text = "; ".join(f"{' and '.join(pairs)} with concurrence {value}" for value, pairs in by_value.items())
    else:
        low, high = (extreme(by_value, key=float) for extreme in (min, max))
        which = "all" if count == total else f"{count} of"
        text = f"{which} {total}, with concurrence {low if low == high else f'{low} to {high}'}"
    yield "pairs", f"entangled: {text}" if count else "none is entangled once the other qubits are traced out"


def _orbit_lines(v: State, tol: Tolerance, where: str) -> Iterator[Line]:
    ranks = sorted(v.local_ranks(tol))
    if not ((len(ranks) == 3 and ranks[0] == 2) or ranks in ([2] * 4, [3] * 3)):
        yield "", f"the orbit{where}, {_NO_ORBITS}"
    else:
        found = orbit(v, tol)
        kind = "Kronecker blocks " if re.match(r"[0-9]*[JL][0-9]", found.family()) else "family "
        pairs = zip(found.parameter_names(), found.parameters(), strict=True)
        values = ", ".join(f"{name} = {short_number(x)}" for name, x in pairs)
        yield f"orbit{where}", kind + found.family() + (f" with {values}" if values else "")


def _rank_lines(v: State, tol: Tolerance, where: str, J: Part) -> Iterator[Item]:
    """Without a search, whose time nobody can tell."""
    if len(v.dims()) == 2:  # it is the Schmidt rank
        yield Numbers("factors", J, {"tensor_rank": int(v.rank(1, tol))})
        return
    if (bounds := tensor_rank(v, tol=tol, timeout=0)).lower() == bounds.upper():
        yield f"tensor rank{where}", str(bounds.lower())
        yield Numbers("factors", J, {"tensor_rank": int(bounds.lower())})
    else:
        yield "", f"the tensor rank{where}, {_NEEDS_SEARCH}"


def _coarser_lines(v: State, tol: Tolerance) -> Iterator[Line]:
    """The classes that the state is near."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ToleranceWarning)
        seen, found = [classify(v, tol=tol)], []
        step = (margin := seen[0].margin()) and 1.5 * margin.kept
        while step and step < _COARSEST:
            step = float(f"{step:.1e}")
            try:
                C = classify(v, tol=step)
            except ToleranceError:
                step *= 1.5
                continue
            margin = C.margin()
            assert margin is not None
            if C not in seen and margin.kept > _CLEAR * margin.dropped:
                seen.append(C)
                found.append(f"{C.label()} at tol={step:.2g}")
            step = 1.5 * margin.kept
    yield "close by", "; ".join(found) or f"no other class, up to tol={_COARSEST}"


def _coarser_factor_lines(v: State, blocks: list[Part]) -> Iterator[Line]:
    found = numerical_blocks(normalised(v._tensor), 0.01)[0]
    yield (
        "close by",
        "no finer product at tol=0.01" if found == blocks else f"a product across {partition_text(found)} at tol=0.01",
    )


def _uniformity_lines(v: State, tol: Tolerance) -> Iterator[Item]:
    n, k = len(v.dims()), 0
    for k in uniform_sizes(v._tensor, tol):
        if 2 * (k + 1) <= n and math.comb(n, k + 1) * len(v) > _MOST_MARGINAL_WORK and _may_be_uniform(v, k + 1):
            yield "uniformity", f"at least {k}"
            yield "", f"the marginals of more than {k} parties"
            return
    yield Numbers(None, (), {"uniformity": k})
    meaning = "some party is not" if k == 0 else "each party is" if k == 1 else f"any {k} parties are"
    yield "uniformity", f"{k}: {meaning} maximally mixed" + (", so the state is AME" if k == n // 2 else "")


def _may_be_uniform(v: State, size: int) -> bool:
    """A quick look at the first marginals, which are the ones that the full test would meet first."""
    cuts = itertools.islice(itertools.combinations(range(1, len(v.dims()) + 1), size), 3)
    return all(v.entropy(J) > math.log2(math.prod(v.dims()[j - 1] for j in J)) - 1e-6 for J in cuts)


def _left_out(name: str, why: str, place: int) -> Step:
    return Step(name, [("", f"{name}, {why}")].copy, place, Cost.NONE)


def _factor_steps(v: State, tol: Tolerance, where: str, J: Part, place: int) -> Iterator[Step]:
    """The steps for one entangled factor."""
    n, is_small = len(v.dims()), len(v) <= _FEW_AMPLITUDES
    if n > MAX_PARTIES_GENERATING:
        why = f"as classes stop at {MAX_PARTIES_GENERATING} parties (equivalence still compares states)"
        yield _left_out(f"the class{where}", why, place)
    else:
        yield Step(f"the class{where}", partial(_class_lines, v, tol, where, J), place, Cost.LOW if is_small else Cost.HIGH)
    if not has_norm(v._tensor):
        return
    if v.dims() == (2, 2, 2):
        yield Step(f"the three-tangle{where}", partial(_tangle_lines, v, where, J), place + 3)
    if n > 4:
        yield _left_out(f"the orbit{where}", _NO_ORBITS, place + 1)
    elif n > 2:  # for two parties the class has said it
        yield Step(f"the orbit{where}", partial(_orbit_lines, v, tol, where), place + 1, Cost.MEDIUM)
    if n > 2 and len(v) > _MOST_RANKED_AMPLITUDES:
        yield _left_out(f"the tensor rank{where}", _NEEDS_SEARCH, place + 2)
    else:
        yield Step(f"the tensor rank{where}", partial(_rank_lines, v, tol, where, J), place + 2, Cost.MEDIUM)


def steps(v: State, factors: list[tuple[Part, State]], tol: Tolerance) -> list[Step]:
    """The steps for a nonzero state, the cheap ones first."""
    n, found = len(v.dims()), list[Step]()
    if symmetry := exchange_sign(v._tensor, tolerance_for(v._tensor, tol) if is_floating(v.base_ring()) else None):
        found.append(Step("the symmetry under exchange", [exchange_line(symmetry)].copy, 999, Cost.NONE))
        if has_norm(v._tensor):
            found.append(Step("the orbit as identical particles", partial(identical_lines, v, tol), 999, Cost.MEDIUM))
    for k, (J, w) in enumerate(pair for pair in factors if len(pair[0]) > 1):
        found += _factor_steps(w, tol, f" of {partition_text([J])}" if len(factors) > 1 else "", J, 10 * k)
    if has_norm(v._tensor):
        found.append(Step("uniformity", partial(_uniformity_lines, v, tol), 1002))
    else:
        found.append(_left_out("entropies, orbits and tensor ranks", "which need definite complex numbers", 1002))
    found.append(Step("the remaining cuts", partial(cut_lines, v._tensor, tol), 1001))
    if has_norm(v._tensor) and set(v.dims()) == {2}:
        if n <= _MOST_PAIRED_QUBITS:
            found.append(Step("the entangled pairs", partial(_pair_lines, v, tol), 1003, Cost.MEDIUM))
        else:
            why = f"which are listed for up to {_MOST_PAIRED_QUBITS} qubits (v.concurrence(j, k) gives one)"
            found.append(_left_out("the entangled pairs", why, 1003))
    if is_floating(v.base_ring()) and n <= MAX_PARTIES_GENERATING:
        cost = Cost.MEDIUM if len(v) <= _FEW_AMPLITUDES else Cost.HIGH
        found.append(Step("coarser tolerances", partial(_coarser_lines, v, tol), 1000, cost))
    elif is_floating(v.base_ring()):
        found.append(Step("coarser tolerances", partial(_coarser_factor_lines, v, [J for J, _ in factors]), 1000))
    return sorted(found, key=lambda step: step.cost)
