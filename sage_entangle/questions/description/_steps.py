"""The lines of a description and the numbers in them, as steps that can be left out one by one."""

import itertools
import math
import random
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from enum import IntEnum
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from sage_entangle.aliases import Tolerance
from sage_entangle.arithmetic.values import approximation, as_float, is_floating, real_sign
from sage_entangle.classification.classical import three_tangle
from sage_entangle.classification.classify import classify
from sage_entangle.classification.extent import orbit_count_text
from sage_entangle.data.files import Json
from sage_entangle.errors import ToleranceError, ToleranceWarning
from sage_entangle.groups.group import UnlistedFormatError
from sage_entangle.groups.identical.particles import PARTICLES
from sage_entangle.limits import MAX_PARTIES_GENERATING
from sage_entangle.native.plans import Dims, Part
from sage_entangle.nullities.factors import numerical_blocks, partition_text
from sage_entangle.nullities.families import plan_for_option
from sage_entangle.nullities.numerical import tensor_nullities, tolerance_for
from sage_entangle.printing.kets import short_number
from sage_entangle.printing.table import ranges_text
from sage_entangle.questions.orbit import orbit
from sage_entangle.questions.rank.tensor_rank import tensor_rank
from sage_entangle.statespace.measures import cut_singular_values, entropy_of, has_norm, uniform_sizes, unit_state_array
from sage_entangle.statespace.state import State
from sage_entangle.tensors.algebra import FlatteningSource
from sage_entangle.tensors.exchange import SYMMETRIES, exchange_sign
from sage_entangle.tensors.tensor import Tensor

# ------------------------------------------------------------
# The numbers behind the lines of a description, as plain data.

_BLANK_FACTOR = dict.fromkeys(("class", "invariants", "tensor_rank", "three_tangle"))


class DescriptionNumbers(NamedTuple):
    table: str | None  # None for those of the whole state
    parties: Part
    values: Json


DescriptionLine = tuple[str, str]  # with an empty label, the text says what was left out
DescriptionItem = DescriptionLine | DescriptionNumbers


def numbers_record(dims: Dims | None, found: Iterable[DescriptionNumbers]) -> Json:
    record: Json = {"dims": dims and list(map(int, dims)), "local_ranks": None, "uniformity": None}
    tables: dict[str, dict[Part, Json]] = {"factors": {}, "cuts": {}, "pairs": {}}
    for table, J, values in found:
        blank = {"parties": list(map(int, J))} | (_BLANK_FACTOR if table == "factors" else {})
        (tables[table].setdefault(J, blank) if table else record).update(values)
    if dims:
        singles = [tables["cuts"].get((1 if len(dims) == 2 else j,)) for j in range(1, len(dims) + 1)]
        record["local_ranks"] = [cut["rank"] for cut in singles if cut] if all(singles) else None
    return record | {name: list(rows.values()) for name, rows in tables.items()}


# ------------------------------------------------------------
# Ranks and entropies across the cuts of a state: each cut if they are few, and else a summary of each size.

_MOST_LISTED_PARTIES = 4
_MOST_SIZES = 4
_WORK_PER_SIZE = 2**24  # amplitudes read, about a third of a second
_MOST_CUTS = 200


def _sample_cuts(dims: Dims, size: int) -> tuple[list[Part], int]:
    """Return as many cuts with ``size`` parties on one side as the work allows, and the number of all."""
    n, amplitudes = len(dims), math.prod(dims)
    total = math.comb(n, size) // (1 + (2 * size == n))
    cost = amplitudes * (1 + math.prod(sorted(dims)[:size]) // 16)
    count = max(1, min(_MOST_CUTS, _WORK_PER_SIZE // cost), n if size == 1 else 0)
    if total <= max(count, 10 * (n <= 5)):
        return [J for J in itertools.combinations(range(1, n + 1), size) if 2 * size < n or J[0] == 1], total
    chance, found = random.Random(0), {tuple(range(1, size + 1))}
    while len(found) < count:
        J = tuple(sorted(chance.sample(range(1, n + 1), size)))
        found |= {J} if 2 * size < n or J[0] == 1 else set()
    return sorted(found), total


def _value_range_text(values: Sequence[float]) -> str:
    low, high = (f"{round(x, 3):g}" for x in (min(values), max(values)))
    return low if low == high else f"{low} to {high}"


def _cut_lines(v: Tensor, tol: Tolerance) -> Iterator[DescriptionItem]:
    n, unit = len(v.dims), unit_state_array(v) if has_norm(v) else None
    tolerance = tolerance_for(v, tol) if is_floating(v.field) else None
    exact_cuts = cache(partial(FlatteningSource, v))
    nothing_lost = unit is not None and np.count_nonzero(unit) == len(v.support())  # to underflow

    def measured(label: str, cuts: Sequence[Part], note: str = "") -> Iterator[DescriptionItem]:
        spectra = [cut_singular_values(unit, J) for J in cuts] if unit is not None else []
        ranks = []
        for k, J in enumerate(cuts):
            # A singular value far above the rounding is nonzero, so that an exact state of full rank needs no other proof.
            if tolerance or (spectra and spectra[k][-1] > 1e-9 and nothing_lost):
                ranks.append(int((spectra[k] > (tolerance or 0)).sum()))
            else:
                matrix = exact_cuts().matrix(J)
                ranks.append(matrix.dims[0] - tensor_nullities(matrix, plan_for_option(matrix.dims, [[[1]]]))[0])
        entropies = list(map(entropy_of, spectra))
        yield (
            label,
            f"rank {_value_range_text(ranks)}" + (f", entropy {_value_range_text(entropies)}" if spectra else "") + note,
        )
        for J, rank, entropy in itertools.zip_longest(cuts, ranks, entropies):
            yield DescriptionNumbers("cuts", J, {"rank": int(rank), "entropy": entropy})

    sizes = list(range(1, n // 2 + 1))
    shown = sizes if len(sizes) <= _MOST_SIZES else [1, 2, 3, n // 2]
    for size in shown:
        cuts, total = _sample_cuts(v.dims, size)
        if n <= _MOST_LISTED_PARTIES:
            for J in cuts:
                yield from measured(f"cut {partition_text([J, tuple(j for j in range(1, n + 1) if j not in J)])}", [J])
        else:
            sample = f"{len(cuts)} of the {total:,} cuts, the others left out" if len(cuts) < total else f"all {total} cuts"
            yield from measured(f"cuts {size} | {n - size}", cuts, f" ({sample})")
    if shown != sizes:
        why = f"as only {_MOST_SIZES} sizes are shown (v.entropy(J) takes any cut)"
        yield "", f"cuts with {ranges_text(set(sizes) - set(shown))} parties on the smaller side, {why}"


# ------------------------------------------------------------
# What `describe` says of bosons and fermions.

_MOST_PARAMETERS = 3


def _exchange_line(sign: int) -> tuple[str, str]:
    return "exchange", f"{SYMMETRIES[sign]}: a state of {PARTICLES[sign]}"


def _identical_lines(v: State, tol: Tolerance) -> Iterator[tuple[str, str]]:
    """Yield the line on the orbit of a nonzero symmetric or antisymmetric state of complex numbers, if that is listed."""
    try:
        found = orbit(v, tol, identical=True)
    except UnlistedFormatError:
        return
    names = found.parameter_names()
    values = [f"{name} = {short_number(x)}" for name, x in zip(names[:_MOST_PARAMETERS], found.parameters(), strict=False)]
    if len(names) > _MOST_PARAMETERS:
        values.append(f"and {len(names) - _MOST_PARAMETERS} more")
    yield "as identical", found.family() + (f", with {', '.join(values)}" if values else "")


# ------------------------------------------------------------
# The lines of a description, as steps that can be left out one by one.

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

StepCost = IntEnum("StepCost", "NONE LOW MEDIUM HIGH")


class DescriptionStep(NamedTuple):
    name: str
    lines: Callable[[], Iterable[DescriptionItem]]
    place: int  # on the screen
    cost: StepCost = StepCost.LOW


def _factor_class_lines(v: State, tol: Tolerance, where: str, J: Part) -> Iterator[DescriptionItem]:
    C = classify(v, tol=tol)
    facts = (["the generic class"] if C.is_generic() is True else []) + [orbit_count_text(C.orbit_count())]
    yield f"class{where}", "; ".join([C.label(), *filter(None, facts)])
    yield DescriptionNumbers("factors", J, {"class": _optional_int(C.index()), "invariants": list(map(int, C.invariants()))})


def _optional_int(x: int | None) -> int | None:
    return None if x is None else int(x)


def _tangle_lines(v: State, where: str, J: Part) -> Iterator[DescriptionItem]:
    yield f"three-tangle{where}", f"{(tangle := three_tangle(v)):.4g}"
    yield DescriptionNumbers("factors", J, {"three_tangle": tangle})


def _pair_lines(v: State, tol: Tolerance) -> Iterator[DescriptionItem]:
    """Yield the lines about the pairs of qubits that are entangled once the others are traced out."""
    noise = 4 * tolerance_for(v._tensor, tol) if is_floating(v.base_ring()) else 0
    by_value: dict[str, list[str]] = {}
    for pair in itertools.combinations(range(1, len(v.dims()) + 1), 2):
        value = v.concurrence(*pair)
        is_entangled = value > noise if noise else real_sign(value) > 0
        yield DescriptionNumbers("pairs", pair, {"concurrence": as_float(value) if is_entangled else 0.0})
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


def _orbit_lines(v: State, tol: Tolerance, where: str) -> Iterator[DescriptionLine]:
    ranks = sorted(v.local_ranks(tol))
    if not ((len(ranks) == 3 and ranks[0] == 2) or ranks in ([2] * 4, [3] * 3)):
        yield "", f"the orbit{where}, {_NO_ORBITS}"
    else:
        found = orbit(v, tol)
        kind = "Kronecker blocks " if re.match(r"[0-9]*[JL][0-9]", found.family()) else "family "
        pairs = zip(found.parameter_names(), found.parameters(), strict=True)
        values = ", ".join(f"{name} = {short_number(x)}" for name, x in pairs)
        yield f"orbit{where}", kind + found.family() + (f" with {values}" if values else "")


def _tensor_rank_lines(v: State, tol: Tolerance, where: str, J: Part) -> Iterator[DescriptionItem]:
    """Yield the tensor rank if it is known without a search, whose time nobody can tell."""
    if len(v.dims()) == 2:  # it is the Schmidt rank
        yield DescriptionNumbers("factors", J, {"tensor_rank": int(v.rank(1, tol))})
        return
    if (bounds := tensor_rank(v, tol=tol, timeout=0)).lower() == bounds.upper():
        yield f"tensor rank{where}", str(bounds.lower())
        yield DescriptionNumbers("factors", J, {"tensor_rank": int(bounds.lower())})
    else:
        yield "", f"the tensor rank{where}, {_NEEDS_SEARCH}"


def _nearby_class_lines(v: State, tol: Tolerance) -> Iterator[DescriptionLine]:
    """Yield the lines about the classes that the state is near."""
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


def _nearby_product_lines(v: State, blocks: list[Part]) -> Iterator[DescriptionLine]:
    found = numerical_blocks(unit_state_array(v._tensor), 0.01)[0]
    yield (
        "close by",
        "no finer product at tol=0.01" if found == blocks else f"a product across {partition_text(found)} at tol=0.01",
    )


def _uniformity_lines(v: State, tol: Tolerance) -> Iterator[DescriptionItem]:
    n, k = len(v.dims()), 0
    for k in uniform_sizes(v._tensor, tol):
        if 2 * (k + 1) <= n and math.comb(n, k + 1) * len(v) > _MOST_MARGINAL_WORK and _may_be_uniform(v, k + 1):
            yield "uniformity", f"at least {k}"
            yield "", f"the marginals of more than {k} parties"
            return
    yield DescriptionNumbers(None, (), {"uniformity": k})
    meaning = "some party is not" if k == 0 else "each party is" if k == 1 else f"any {k} parties are"
    yield "uniformity", f"{k}: {meaning} maximally mixed" + (", so the state is AME" if k == n // 2 else "")


def _may_be_uniform(v: State, size: int) -> bool:
    """Return whether the first few marginals of this size, which the full test would meet first, look maximally mixed."""
    cuts = itertools.islice(itertools.combinations(range(1, len(v.dims()) + 1), size), 3)
    return all(v.entropy(J) > math.log2(math.prod(v.dims()[j - 1] for j in J)) - 1e-6 for J in cuts)


def _omitted_step(name: str, why: str, place: int) -> DescriptionStep:
    return DescriptionStep(name, [("", f"{name}, {why}")].copy, place, StepCost.NONE)


def _factor_steps(v: State, tol: Tolerance, where: str, J: Part, place: int) -> Iterator[DescriptionStep]:
    """Yield the steps for one entangled factor."""
    n, is_small = len(v.dims()), len(v) <= _FEW_AMPLITUDES
    if n > MAX_PARTIES_GENERATING:
        why = f"as classes stop at {MAX_PARTIES_GENERATING} parties (equivalence still compares states)"
        yield _omitted_step(f"the class{where}", why, place)
    else:
        yield DescriptionStep(
            f"the class{where}",
            partial(_factor_class_lines, v, tol, where, J),
            place,
            StepCost.LOW if is_small else StepCost.HIGH,
        )
    if not has_norm(v._tensor):
        return
    if v.dims() == (2, 2, 2):
        yield DescriptionStep(f"the three-tangle{where}", partial(_tangle_lines, v, where, J), place + 3)
    if n > 4:
        yield _omitted_step(f"the orbit{where}", _NO_ORBITS, place + 1)
    elif n > 2:  # for two parties the class has said it
        yield DescriptionStep(f"the orbit{where}", partial(_orbit_lines, v, tol, where), place + 1, StepCost.MEDIUM)
    if n > 2 and len(v) > _MOST_RANKED_AMPLITUDES:
        yield _omitted_step(f"the tensor rank{where}", _NEEDS_SEARCH, place + 2)
    else:
        yield DescriptionStep(
            f"the tensor rank{where}", partial(_tensor_rank_lines, v, tol, where, J), place + 2, StepCost.MEDIUM
        )


def description_steps(v: State, factors: list[tuple[Part, State]], tol: Tolerance) -> list[DescriptionStep]:
    """Return the steps for a nonzero state, the cheap ones first."""
    n, found = len(v.dims()), list[DescriptionStep]()
    if symmetry := exchange_sign(v._tensor, tolerance_for(v._tensor, tol) if is_floating(v.base_ring()) else None):
        found.append(DescriptionStep("the symmetry under exchange", [_exchange_line(symmetry)].copy, 999, StepCost.NONE))
        if has_norm(v._tensor):
            found.append(
                DescriptionStep("the orbit as identical particles", partial(_identical_lines, v, tol), 999, StepCost.MEDIUM)
            )
    for k, (J, w) in enumerate(pair for pair in factors if len(pair[0]) > 1):
        found += _factor_steps(w, tol, f" of {partition_text([J])}" if len(factors) > 1 else "", J, 10 * k)
    if has_norm(v._tensor):
        found.append(DescriptionStep("uniformity", partial(_uniformity_lines, v, tol), 1002))
    else:
        found.append(_omitted_step("entropies, orbits and tensor ranks", "which need definite complex numbers", 1002))
    found.append(DescriptionStep("the remaining cuts", partial(_cut_lines, v._tensor, tol), 1001))
    if has_norm(v._tensor) and set(v.dims()) == {2}:
        if n <= _MOST_PAIRED_QUBITS:
            found.append(DescriptionStep("the entangled pairs", partial(_pair_lines, v, tol), 1003, StepCost.MEDIUM))
        else:
            why = f"which are listed for up to {_MOST_PAIRED_QUBITS} qubits (v.concurrence(j, k) gives one)"
            found.append(_omitted_step("the entangled pairs", why, 1003))
    if is_floating(v.base_ring()) and n <= MAX_PARTIES_GENERATING:
        cost = StepCost.MEDIUM if len(v) <= _FEW_AMPLITUDES else StepCost.HIGH
        found.append(DescriptionStep("coarser tolerances", partial(_nearby_class_lines, v, tol), 1000, cost))
    elif is_floating(v.base_ring()):
        found.append(DescriptionStep("coarser tolerances", partial(_nearby_product_lines, v, [J for J, _ in factors]), 1000))
    return sorted(found, key=lambda step: step.cost)
