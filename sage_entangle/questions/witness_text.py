"""Matrices, curves and terms as text and LaTeX. An entry of a curve is a sum of powers of epsilon."""

from collections.abc import Iterable, Sequence

from sage.all import CC, QQ

from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.arithmetic.values import approximation, is_complex_subfield, is_floating
from sage_entangle.display.kets import field_definition
from sage_entangle.display.scalars import Spelling, Term, as_one_term, needs_generator, scalar_terms, spelled
from sage_entangle.multilinear.curves import EPSILON, Curve
from sage_entangle.questions.report import LONGEST_NUMBER, Line, Record, decimals_line, number_spelling, rounded, shortened
from sage_entangle.questions.small_witnesses import height
from sage_entangle.questions.witnesses import Witness
from sage_entangle.tensors.fields import field_name

_MOST_ENTRIES = 36
_MOST_CHARACTERS, _LONGEST_TERM, _MOST_DECIMALS = 400, 200, 700  # of an exact matrix, an exact term, and either in decimals
_MOST_BITS = 4 * LONGEST_NUMBER  # longer entries are not even spelled
Entries = list[list[list[Term]]]  # of a matrix, by row and column


def definition(curve: Curve) -> Spelling | None:
    """The equation of the field's generator, if an entry cannot be written without it."""
    entries = (x for series in curve.coefficients for g in series for x in g.list())
    return field_definition(curve.field) if any(x and needs_generator(x) for x in entries) else None


def _entries(curve: Curve, axis: int, short: bool) -> Entries:
    """As ``Curve.matrices`` gives them; ``short`` rounds floats."""
    series, by_generator = curve.coefficients[axis], definition(curve) is not None
    (m, n), values = series[0].dimensions(), [x for g in series for x in g.list()]
    values = shortened(values) if short and is_floating(curve.field) else values
    found: Entries = [[[] for _ in range(n)] for _ in range(m)]
    for position, x in enumerate(values):
        if x:
            k, i, j = position // (m * n) - (0 if axis else curve.order), position // n % m, position % n
            terms = scalar_terms(x, by_generator)
            if k:
                power = Spelling(EPSILON, r"\varepsilon") if k == 1 else Spelling(f"{EPSILON}^{k}", rf"\varepsilon^{{{k}}}")
                negative, factors = as_one_term(terms)
                terms = [Term(negative, (*factors, power))]
            found[i][j] += terms
    return found


def _is_plain(curve: Curve) -> bool:
    """Whether the entries are short, or have no shorter form."""
    if not _has_decimals(curve):
        return True
    if height(*(g for series in curve.coefficients for g in series)) > _MOST_BITS:
        return False
    by_generator = definition(curve) is not None
    entries = (x for series in curve.coefficients for g in series for x in g.list())
    return all(len(number_spelling(x, by_generator).text) <= LONGEST_NUMBER for x in entries)


def _has_decimals(curve: Curve) -> bool:
    """Whether the entries are exact, and definite complex numbers."""
    return curve.field is QQ or is_complex_subfield(curve.field)


def _in_decimals(curve: Curve) -> Curve:
    return curve.each(lambda _, g: matrix(CC, *g.dimensions(), list(map(rounded, g.list()))))


def _matrix_spellings(curve: Curve, short: bool = True) -> list[Spelling]:
    found = []
    for axis in range(len(curve.coefficients)):
        rows = [list(map(spelled, row)) for row in _entries(curve, axis, short)]
        text = ", ".join("[" + ", ".join(x.text for x in row) + "]" for row in rows)
        tex = r" \\ ".join(" & ".join(x.latex for x in row) for row in rows)
        found.append(Spelling(f"[{text}]", rf"\begin{{pmatrix}}{tex}\end{{pmatrix}}"))
    return found


def _vector_spelling(entries: Sequence[list[Term]]) -> Spelling:
    used = [k for k, terms in enumerate(entries) if terms]
    kets = [Spelling(f"|{k}>" if k < 10 else f"|{k},>", rf"|{k}\rangle") for k in used]
    terms = [as_one_term(entries[k]) for k in used]
    text, tex = spelled(terms, kets)
    return Spelling(text, tex) if terms == [Term(False, ())] else Spelling(f"({text})", rf"\left({tex}\right)")


def product_spelling(term: Curve, short: bool = True) -> Spelling:
    """A product of one vector for each party."""
    vectors = [_vector_spelling([x for (x,) in _entries(term, axis, short)]) for axis in range(len(term.coefficients))]
    text, tex = " ".join(x.text for x in vectors), " ".join(x.latex for x in vectors)
    if where := definition(term):
        return Spelling(f"{text} where {where.text}", rf"{tex} \text{{ where }} {where.latex}")
    return Spelling(text, tex)


def _evened(term: Curve) -> Curve:
    """The same product in floating point; each vector but the first has 1 for its largest entry."""
    term = term.each(lambda _, g: matrix(CC, *g.dimensions(), list(map(approximation, g.list()))))
    sizes = [max((x for g in series for x in g.list()), key=abs) for series in term.coefficients]
    return term.each(lambda axis, g: g / sizes[axis] if axis else g * CC.prod(sizes[1:]))


def term_lines(terms: Sequence[Curve]) -> list[Line]:
    """A line for each term, as a product. If some exact entry is long, all are in decimals."""
    shown = list(map(product_spelling, terms)) if all(map(_is_plain, terms)) else None
    note = []
    if (shown is None or any(len(x.text) > _LONGEST_TERM for x in shown)) and all(map(_has_decimals, terms)):
        shown, note = [product_spelling(_in_decimals(_evened(term)), False) for term in terms], [decimals_line("vectors")]
    if shown is None or any(len(x.text) > _MOST_DECIMALS for x in shown):
        return [("terms", "too long to show; see .terms()")]
    return [*((f"term {k}", x) for k, x in enumerate(shown, 1)), *note]


def _matrix_lines(curve: Curve) -> list[Line] | None:
    def lines(shown: list[Spelling], most: int, last: list[Line]) -> list[Line] | None:
        numbered = [(f"matrix {k}", g) for k, g in enumerate(shown, 1)]
        return [*numbered, *last] if all(len(g.text) <= most for g in shown) else None

    exact = None
    if _is_plain(curve):
        exact = lines(_matrix_spellings(curve), _MOST_CHARACTERS, [("where", where)] if (where := definition(curve)) else [])
    if exact or not _has_decimals(curve):
        return exact
    return lines(_matrix_spellings(_in_decimals(curve), False), _MOST_DECIMALS, [decimals_line("matrices")])


def matrices_record(curve: Curve) -> tuple[list[list[list[str]]], str | None]:
    """The entries as text that ``State`` reads, and the definition of the generator that they may name."""
    entries, where = (_entries(curve, axis, False) for axis in range(len(curve.coefficients))), definition(curve)
    return [[[spelled(x).text for x in row] for row in g] for g in entries], where and where.text


def is_showable(shapes: Iterable[tuple[int, int]]) -> bool:
    return all(m * n <= _MOST_ENTRIES for m, n in shapes)


def witness_lines(witness: Witness) -> list[Line]:
    """A line for each matrix if all are short, and their accuracy if they are approximate."""
    if witness.gates:
        return [("gates", ", ".join(f"{k}: {name}" for k, name in enumerate(witness.gates, 1)))]
    curve = witness.as_curve()
    lines: list[Line] = [("matrices", f"over {field_name(curve.field)}, too long to show; see .matrices()")]
    if is_showable(g.dimensions() for g in witness.matrices):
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
