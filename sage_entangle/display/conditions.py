"""Equations and inequations as a person would write them."""

from collections.abc import Sequence

from sage_entangle.aliases import Polynomial
from sage_entangle.display.scalars import Spelling, polynomial_spelling

Names = Sequence[Spelling]  # of the variables; empty for their own


def _sides(f: Polynomial, names: Names) -> tuple[Spelling, Spelling]:
    """A linear polynomial solved for its first variable; any other against zero."""
    left = f.lm() if f.degree() == 1 else f
    return polynomial_spelling(left, names), polynomial_spelling(left - f, names)


def _related(polynomials: Sequence[Polynomial], text: str, tex: str, names: Names) -> list[Spelling]:
    """One relation for each left side, such as ``t != 0, 1``."""
    grouped: dict[Spelling, list[Spelling]] = {}
    for left, right in (_sides(f, names) for f in polynomials):
        grouped.setdefault(left, []).append(right)
    for rights in grouped.values():
        rights.sort(key=lambda right: (len(right.text.lstrip("-")), right.text.lstrip("-"), len(right.text)))
    word, tex_word = (" or ", r" \text{ or } ") if text == "=" else (", ", r",\, ")
    return [
        Spelling(
            f"{left.text} {text} {word.join(r.text for r in rights)}",
            f"{left.latex} {tex} {tex_word.join(r.latex for r in rights)}",
        )
        for left, rights in grouped.items()
    ]


def conditions(equations: Sequence[Sequence[Polynomial]], inequations: Sequence[Polynomial], names: Names = ()) -> Spelling:
    """Each equation is given by its monic irreducible factors, and each inequation is one such."""
    parts = []
    for factors in equations:
        options = _related(factors, "=", "=", names)
        parts.append(Spelling(" or ".join(o.text for o in options), r" \text{ or } ".join(o.latex for o in options)))
    parts += _related(inequations, "!=", r"\neq", names)
    if not parts:
        return Spelling("any values", r"\text{any values}")
    return Spelling("; ".join(p.text for p in parts), r";\quad ".join(p.latex for p in parts))
