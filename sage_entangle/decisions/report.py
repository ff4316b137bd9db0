"""Results as titles and labelled lines, and their matrices, curves and terms as text and LaTeX."""

import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sage.all import CC, QQ, RR, ComplexField, QQbar

from sage_entangle.aliases import Scalar
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.arithmetic.number_fields import adjoin
from sage_entangle.arithmetic.values import approximation, is_complex_subfield, is_floating
from sage_entangle.decisions.small_witnesses import entry_bits
from sage_entangle.decisions.witnesses import Witness
from sage_entangle.multilinear.curves import EPSILON, Curve
from sage_entangle.printing.kets import field_definition
from sage_entangle.printing.scalars import SpelledTerm, Spelling, as_one_term, needs_generator, scalar_terms, spell_sum
from sage_entangle.printing.table import Table, TabularResult
from sage_entangle.tensors.fields import field_name

# ------------------------------------------------------------
# Results that print as a title and labelled lines, and matrices as text.

Line = tuple[str, str | Spelling]
Record = dict[str, Any]  # of JSON values

_SHOWN_DIGITS = 6
_LONGEST_NUMBER = 40  # characters of an algebraic number that is shown exactly


class Report(TabularResult):
    """A result that prints as a title and labelled lines, which a subclass supplies."""

    def _title(self) -> str:
        raise NotImplementedError

    def _lines(self) -> list[Line]:
        raise NotImplementedError

    def _table(self, most: int | None) -> Table:
        return Table(self._title(), ["property", "value"], self._lines())

    def __repr__(self) -> str:
        lines = self._lines()
        width = max(len(label) for label, _ in lines) + 3
        body = [
            textwrap.fill(
                value.text if isinstance(value, Spelling) else value,
                120,
                initial_indent=f"  {label:{width}}",
                subsequent_indent=" " * (width + 2),
                break_long_words=False,
                break_on_hyphens=False,
            )
            for label, value in lines
        ]
        return "\n".join([self._title(), *body])


def number_spelling(x: Scalar, by_generator: bool = False) -> Spelling:
    return spell_sum(scalar_terms(x, by_generator) if x else [])


def _round_for_report(x: Scalar) -> Scalar:
    """Round an algebraic number or a float to the few digits that are worth showing."""
    return trim_digits([approximation(x)])[0]


def _in_square_roots(x: Scalar) -> Spelling | None:
    if re.fullmatch(r"[-/0-9]+", str(x)):
        return number_spelling(QQ(x))
    # The minimal polynomial can take minutes, so a quadratic one is guessed from the digits, and then checked.
    near = approximation(x, ComplexField(300))
    guess = near.algebraic_dependency(2).change_ring(QQ)
    if not near or not guess[0] or max(map(abs, guess)) > 10**12 or guess(x) != 0:
        return None
    return number_spelling(adjoin(QQ, guess.monic(), QQbar(x))[2])


def _parameter_spelling(x: Scalar) -> Spelling:
    """Spell an algebraic number exactly if a short square root does it, and else in decimals that are marked as such."""
    if not is_floating(x.parent()) and (exact := _in_square_roots(x)) and len(exact.text) <= _LONGEST_NUMBER:
        return exact
    text, tex = shown = number_spelling(_round_for_report(x))
    return shown if is_floating(x.parent()) else Spelling(f"about {text}", rf"\approx {tex}")


def _decimals_line(method: str) -> Line:
    return "decimals", f"rounded for display; .{method}() gives the exact numbers"


def parameter_lines(parameters: Mapping[str, Scalar]) -> list[Line]:
    shown = {name: _parameter_spelling(x) for name, x in parameters.items()}
    is_rounded = any(x.text.startswith("about") for x in shown.values())
    return [*shown.items(), _decimals_line("parameters")] if is_rounded else list(shown.items())


def trim_digits(values: Sequence[Scalar]) -> list[Scalar]:
    """Round floats to the few digits that are worth showing, and drop the parts that are mere rounding."""
    small = max(map(abs, values), default=0) / 10**12
    parts = (
        [RR(part).str(digits=_SHOWN_DIGITS) if abs(part) > small else 0 for part in (x.real(), x.imag())] for x in values
    )
    return [CC(RR(real), RR(imaginary)) for real, imaginary in parts]


# ------------------------------------------------------------
# Matrices, curves and terms as text and LaTeX. An entry of a curve is a sum of powers of epsilon.

_MOST_ENTRIES = 36
_MOST_CHARACTERS, _LONGEST_TERM, _MOST_DECIMALS = 400, 200, 700  # of an exact matrix, an exact term, and either in decimals
_MOST_BITS = 4 * _LONGEST_NUMBER  # longer entries are not even spelled
Entries = list[list[list[SpelledTerm]]]  # of a matrix, by row and column


def _generator_definition(curve: Curve) -> Spelling | None:
    """Return the equation of the field's generator, if an entry of the curve cannot be written without it."""
    entries = (x for series in curve.coefficients for g in series for x in g.list())
    return field_definition(curve.field) if any(x and needs_generator(x) for x in entries) else None


def _entry_terms(curve: Curve, axis: int, short: bool) -> Entries:
    """Return the terms of each entry of one matrix, as ``Curve.matrices`` gives it; ``short`` rounds floats."""
    series, by_generator = curve.coefficients[axis], _generator_definition(curve) is not None
    (m, n), values = series[0].dimensions(), [x for g in series for x in g.list()]
    values = trim_digits(values) if short and is_floating(curve.field) else values
    found: Entries = [[[] for _ in range(n)] for _ in range(m)]
    for position, x in enumerate(values):
        if x:
            k, i, j = position // (m * n) - (0 if axis else curve.order), position // n % m, position % n
            terms = scalar_terms(x, by_generator)
            if k:
                power = Spelling(EPSILON, r"\varepsilon") if k == 1 else Spelling(f"{EPSILON}^{k}", rf"\varepsilon^{{{k}}}")
                negative, factors = as_one_term(terms)
                terms = [SpelledTerm(negative, (*factors, power))]
            found[i][j] += terms
    return found


def _has_short_entries(curve: Curve) -> bool:
    """Return whether the entries are short, or have no shorter form."""
    if not _has_decimals(curve):
        return True
    if entry_bits(*(g for series in curve.coefficients for g in series)) > _MOST_BITS:
        return False
    by_generator = _generator_definition(curve) is not None
    entries = (x for series in curve.coefficients for g in series for x in g.list())
    return all(len(number_spelling(x, by_generator).text) <= _LONGEST_NUMBER for x in entries)


def _has_decimals(curve: Curve) -> bool:
    """Return whether the entries are exact, and definite complex numbers."""
    return curve.field is QQ or is_complex_subfield(curve.field)


def _decimal_curve(curve: Curve) -> Curve:
    return curve.each(lambda _, g: matrix(CC, *g.dimensions(), list(map(_round_for_report, g.list()))))


def _matrix_spellings(curve: Curve, short: bool = True) -> list[Spelling]:
    found = []
    for axis in range(len(curve.coefficients)):
        rows = [list(map(spell_sum, row)) for row in _entry_terms(curve, axis, short)]
        text = ", ".join("[" + ", ".join(x.text for x in row) + "]" for row in rows)
        tex = r" \\ ".join(" & ".join(x.latex for x in row) for row in rows)
        found.append(Spelling(f"[{text}]", rf"\begin{{pmatrix}}{tex}\end{{pmatrix}}"))
    return found


def _vector_spelling(entries: Sequence[list[SpelledTerm]]) -> Spelling:
    used = [k for k, terms in enumerate(entries) if terms]
    kets = [Spelling(f"|{k}>" if k < 10 else f"|{k},>", rf"|{k}\rangle") for k in used]
    terms = [as_one_term(entries[k]) for k in used]
    text, tex = spell_sum(terms, kets)
    return Spelling(text, tex) if terms == [SpelledTerm(False, ())] else Spelling(f"({text})", rf"\left({tex}\right)")


def _product_spelling(term: Curve, short: bool = True) -> Spelling:
    """Spell a term as a product of one vector for each party."""
    vectors = [_vector_spelling([x for (x,) in _entry_terms(term, axis, short)]) for axis in range(len(term.coefficients))]
    text, tex = " ".join(x.text for x in vectors), " ".join(x.latex for x in vectors)
    if where := _generator_definition(term):
        return Spelling(f"{text} where {where.text}", rf"{tex} \text{{ where }} {where.latex}")
    return Spelling(text, tex)


def _normalise_vectors(term: Curve) -> Curve:
    """Return the same product in floating point, scaled so that each vector but the first has 1 for its largest entry."""
    term = term.each(lambda _, g: matrix(CC, *g.dimensions(), list(map(approximation, g.list()))))
    sizes = [max((x for g in series for x in g.list()), key=abs) for series in term.coefficients]
    return term.each(lambda axis, g: g / sizes[axis] if axis else g * CC.prod(sizes[1:]))


def term_lines(terms: Sequence[Curve]) -> list[Line]:
    """Return a line for each term, as a product. If some exact entry is long, all are in decimals."""
    shown = list(map(_product_spelling, terms)) if all(map(_has_short_entries, terms)) else None
    note = []
    if (shown is None or any(len(x.text) > _LONGEST_TERM for x in shown)) and all(map(_has_decimals, terms)):
        shown, note = (
            [_product_spelling(_decimal_curve(_normalise_vectors(term)), False) for term in terms],
            [_decimals_line("vectors")],
        )
    if shown is None or any(len(x.text) > _MOST_DECIMALS for x in shown):
        return [("terms", "too long to show; see .terms()")]
    return [*((f"term {k}", x) for k, x in enumerate(shown, 1)), *note]


def _matrix_lines(curve: Curve) -> list[Line] | None:
    def lines(shown: list[Spelling], most: int, last: list[Line]) -> list[Line] | None:
        numbered = [(f"matrix {k}", g) for k, g in enumerate(shown, 1)]
        return [*numbered, *last] if all(len(g.text) <= most for g in shown) else None

    exact = None
    if _has_short_entries(curve):
        exact = lines(
            _matrix_spellings(curve), _MOST_CHARACTERS, [("where", where)] if (where := _generator_definition(curve)) else []
        )
    if exact or not _has_decimals(curve):
        return exact
    return lines(_matrix_spellings(_decimal_curve(curve), False), _MOST_DECIMALS, [_decimals_line("matrices")])


def matrices_record(curve: Curve) -> tuple[list[list[list[str]]], str | None]:
    """Return the entries as text that ``State`` reads, and the definition of the generator that they may name."""
    entries, where = (
        (_entry_terms(curve, axis, False) for axis in range(len(curve.coefficients))),
        _generator_definition(curve),
    )
    return [[[spell_sum(x).text for x in row] for row in g] for g in entries], where and where.text


def _is_showable(shapes: Iterable[tuple[int, int]]) -> bool:
    return all(m * n <= _MOST_ENTRIES for m, n in shapes)


def witness_lines(witness: Witness) -> list[Line]:
    """Return a line for each matrix if all are short, and lines on their accuracy if they are approximate."""
    if witness.gates:
        return [("gates", ", ".join(f"{k}: {name}" for k, name in enumerate(witness.gates, 1)))]
    curve = witness.as_curve()
    lines: list[Line] = [("matrices", f"over {field_name(curve.field)}, too long to show; see .matrices()")]
    if _is_showable(g.dimensions() for g in witness.matrices):
        lines = _matrix_lines(curve) or lines
    if not curve.is_constant():
        lines.append(("image", "the second state, plus terms that vanish at epsilon = 0"))
    if witness.residual is not None:
        lines.append(("residual", f"{witness.residual:.1e}"))
    if witness.condition is not None:
        lines.append(("condition", f"{witness.condition:.3g}"))
    return lines


def witness_record(witness: Witness | None) -> Record:
    if witness is None:
        return dict.fromkeys(("matrices", "where", "residual", "condition", "gates"))
    matrices, where = matrices_record(witness.as_curve())
    return {
        "matrices": matrices,
        "where": where,
        "residual": witness.residual,
        "condition": witness.condition,
        "gates": witness.gates and list(witness.gates),
    }
