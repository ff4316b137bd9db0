"""The lines of a printed class."""

import textwrap
from collections import Counter
from collections.abc import Iterator

from sage.all import Unknown

from sage_entangle.arithmetic.values import is_floating
from sage_entangle.classes._extent import is_generic, orbit_count
from sage_entangle.classes._kinds import nullity_lines
from sage_entangle.classes._named import NamedClass
from sage_entangle.classes.class_list import ClassList
from sage_entangle.classes.wording import exactness_text, factors_text, orbit_count_text
from sage_entangle.display.kets import state_spelling
from sage_entangle.display.readable import readable
from sage_entangle.display.scalars import Spelling
from sage_entangle.limits import MAX_PARTIES_ALL
from sage_entangle.ranks.families import symmetries
from sage_entangle.tensors.fields import field_name
from sage_entangle.tensors.formats import format_name

_MOST_TERMS = 12


def _how_known(C: NamedClass) -> str:
    if margin := C.margin():
        return (
            f"numerical, with tol={margin.tol:.2g}: smallest singular value kept {margin.kept:.2g}, "
            f"largest dropped {margin.dropped:.2g}"
        )
    return exactness_text(C.base_ring())


def caution(C: NamedClass) -> str:
    count = orbit_count(C)
    if count is not Unknown and count == 1:
        return (
            "The class is one orbit, so all its states are equivalent"
            + (" over the algebraic closure" if C.characteristic() else "")
            + "."
        )
    holds = "may hold several orbits" if count is Unknown else f"holds {orbit_count_text(count)}"
    return f"The class {holds}, so sharing it proves nothing: two of its members need not be equivalent."


def title(C: NamedClass) -> str:
    where = f" over {field_name(C.base_ring())}" if C.characteristic() else ""
    return f"Class of {format_name(C.dims())} states{where}: {C.label()}"


def _cut_lines(C: NamedClass) -> Iterator[tuple[str, str]]:
    n, ranks = len(C.dims()), C._cut_ranks
    for size in range(2, n // 2 + 1):
        counts = Counter(rank for J, rank in ranks.items() if len(J) == size and (2 * size < n or J[0] == 1))
        yield f"cuts {size} | {n - size}", ", ".join(f"rank {rank} in {count}" for rank, count in sorted(counts.items()))


def lines(C: NamedClass) -> list[tuple[str, object]]:
    invariants, ranks = C.invariants(), str(C.local_ranks())
    found: list[tuple[str, object]] = [("known", _how_known(C))]
    if is_generic(C) is True:
        found.append(("generic", "almost every state of this format is in this class"))
    if numbering := C.numbering():
        found.append(("numbering", numbering if C.index() is not None else f"none: the vector is not in {numbering}"))
    if len(C.dims()) <= 4:
        found.append(("invariants", str(invariants)))
    found.append(("local ranks", f"{ranks}, with M = {C.m_value()}" if len(C.dims()) == 3 else ranks))
    if len(C.dims()) > 4:
        found.append(*_cut_lines(C), *nullity_lines(C))
    if any(C.local_ranks()):
        found.append(("factors", factors_text(C.factors())))
    found.append(("tangent dimension" if C.characteristic() else "orbit dimension", C.orbit_dimension()))
    v = C.representative()
    terms = len(v._tensor.support())
    if terms <= (_MOST_TERMS if not is_floating(v.base_ring()) else 4):
        found.append(("one member", readable(v._tensor) if is_floating(v.base_ring()) else state_spelling(v._tensor)))
    else:
        found.append(("one member", f"a state of {terms:,} terms; see .representative()"))
    if len(C.dims()) <= MAX_PARTIES_ALL:
        orbit = ClassList(map(C._permuted, symmetries(C.dims())), True, "")
        others = [other._key_name() for other in orbit if other != C]
        named = len(others) <= 12 and (len(C.dims()) == 3 or all(other.index() is not None for other in orbit))
        found.append(("by permutation", ", ".join(others) if named and others else f"{len(others) or 'no'} other classes"))
    return [*found, *(C._naming.lines() if C._naming else [])]


def text(C: NamedClass) -> str:
    body = [
        textwrap.fill(
            str(x.text if isinstance(x, Spelling) else x), 120, initial_indent=f"  {key:19}", subsequent_indent=" " * 21
        )
        for key, x in lines(C)
    ]
    return "\n".join([title(C), *body, textwrap.fill(caution(C), 120)])
