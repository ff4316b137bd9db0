"""Certificates of chances. Evidence is sought afresh, and kept only if the checker accepts it."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial

from sage.all import QQ, RealIntervalField

from sage_entangle.aliases import Scalar
from sage_entangle.arithmetic.values import enclosure
from sage_entangle.certificates.algebra import Unchecked, Unproved
from sage_entangle.certificates.claims import Case
from sage_entangle.certificates.probability import require_not_exceeded, require_reached
from sage_entangle.conversions.conversion import conversion
from sage_entangle.core.state import State
from sage_entangle.data.files import Json
from sage_entangle.evidence.writing import Claim, tensor_record, unchecked
from sage_entangle.orbits.equivalence import equivalence
from sage_entangle.orbits.unitary.group import LU
from sage_entangle.probabilities._bounds import Chance
from sage_entangle.probabilities._cuts import tightest
from sage_entangle.probabilities._rigidity import on_supports
from sage_entangle.probabilities._sides import Side
from sage_entangle.questions.answer import Answer
from sage_entangle.questions.budget import Budget


def _outwards(x: Scalar, up: bool) -> Scalar:
    """A fraction on the safe side of a bound."""
    if isinstance(x, float) or x.parent() is QQ:
        return QQ(x.as_integer_ratio())
    box = RealIntervalField(100)(enclosure(x, 100).real())
    return min(QQ(1), (box.upper() if up else box.lower()).exact_rational())


def _for_lower(v: State, w: State, seconds: float) -> Iterator[Json]:
    yield from ({"kind": "trivial"}, {"kind": "Schmidt form"})
    source = Side(v, None)
    invertible = v.dims() == w.dims() and source.ranks == Side(w, None).ranks
    questions: list[Callable[..., Answer]] = [equivalence, partial(equivalence, group=LU.name)] if invertible else []
    for question in (*questions, conversion):
        if matrices := question(v, w, timeout=seconds).matrices():
            yield {"kind": "filter", "matrices": [tensor_record([g], g.dimensions()) for g in on_supports(matrices, source)]}


def _for_upper(v: State, w: State, is_zero: bool, seconds: float) -> Iterator[Json]:
    yield {"kind": "trivial"}
    for J in filter(None, [tightest(Side(v, None), Side(w, None)), (0,)]):
        yield {"kind": "cut", "parties": [k + 1 for k in J]}
    if is_zero and (answer := conversion(v, w, timeout=seconds)).verdict() is False:
        yield {"kind": "no conversion", "evidence": answer.certificate(seconds)["evidence"]}


def certificate_of(claim: Claim, found: Chance, seconds: float) -> Json:
    (v, w), lower, upper = claim.states, _outwards(found.lower.proved_value(), False), _outwards(found.upper.value, True)
    certificate = claim.certificate({"lower": str(lower), "upper": str(upper)}, {})

    def accepted(candidates: Iterable[Json], check: Callable[[Case, Json, Scalar], None], chance: Scalar) -> Json | None:
        for evidence in candidates:
            with suppress(Unproved, Unchecked):
                check(Case(certificate), evidence, chance)
                return evidence
        return None

    def sought(key: str, candidates: Iterable[Json], check: Callable[[Case, Json, Scalar], None], chance: Scalar) -> Json:
        evidence = budget.result(key, lambda: accepted(candidates, check, chance), polynomial=False)
        return evidence or unchecked(getattr(found, key).reason)

    with Budget(seconds + 1, title="certificate") as budget:
        most = sought("upper", _for_upper(v, w, not upper, seconds / 2), require_not_exceeded, upper)
        least = sought("lower", _for_lower(v, w, seconds / 3), require_reached, lower) if lower else {"kind": "trivial"}
    return certificate | {"evidence": {"lower": least, "upper": most}}
