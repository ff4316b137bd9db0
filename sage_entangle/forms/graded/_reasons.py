"""The sentences that say why two tensors are equivalent or not, from exact or floating-point invariants."""

from collections.abc import Callable, Sequence

from sage_entangle.aliases import Scalar
from sage_entangle.forms.graded._families import Family
from sage_entangle.forms.graded.algebra import Invariant
from sage_entangle.forms.graded.nilpotent import spectrum_text
from sage_entangle.questions.decisions import Decision

Spell = Callable[[Scalar, Scalar], tuple[str, str]]  # two different numbers, with the digits that show it


def _named(x: Invariant, text: str) -> str:
    return f"the invariant {text}" + (" of the Jordan decompositions" if "q" in text else "")


def vanishing(x: Invariant, first_is_zero: bool) -> Decision:
    return Decision(False, f"{_named(x, x.name)} is zero for the {'first' if first_is_zero else 'second'} state only")


def ratio(v: Sequence[Invariant], w: Sequence[Invariant], powers: tuple[int, int, int, int], spell: Spell) -> Decision:
    i, a, j, b = powers
    name = "/".join(v[k].name + (f"^{n}" if n > 1 else "") for k, n in ((i, a), (j, b)))
    first, second = spell(*(x[i].value ** a / x[j].value ** b for x in (v, w)))
    return Decision(False, f"{_named(v[i], name)} differs: {first} against {second}")


def families(first: Family, second: Family) -> Decision:
    """For two different ones."""
    spectra = " against ".join(f"({spectrum_text(x.part.spectrum)})" for x in (first, second))
    shown = f"; the characteristics of the nilpotent parts have the eigenvalues {spectra}"
    if first.name == second.name:
        return Decision(False, f"both are in the family {first.name}, but with the parties in different orders{shown}")
    reason = f"the families differ: {first.name} against {second.name}" + (shown if first.part != second.part else "")
    return Decision(False, reason, in_every_order=True)


def agreement(found: Family, coordinates: Sequence[Invariant], is_nilpotent: bool) -> str:
    if is_nilpotent:
        return f"both are nilpotent, in the family {found.name} with the parties in the same order"
    names = "h1, ..., h7" + (" and q12, ..., q34" if len(coordinates) > 7 else "") if found.is_qubits else "I6, I9 and I12"
    return f"both are in the family {found.name}, and the invariants {names} agree up to scaling"
