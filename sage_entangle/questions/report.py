"""Results that print as a title and labelled lines, and matrices as text."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from sage.all import CC, QQ, RR, ComplexField, QQbar

from sage_entangle.aliases import Scalar
from sage_entangle.arithmetic.number_fields import adjoin
from sage_entangle.arithmetic.values import approximation, is_floating
from sage_entangle.display.scalars import Spelling, scalar_terms, spelled
from sage_entangle.display.table import Table, Tabulated

Line = tuple[str, str | Spelling]
Record = dict[str, Any]  # of JSON values

_SHOWN_DIGITS = 6
LONGEST_NUMBER = 40  # characters of an algebraic number that is shown exactly


class Report(Tabulated):
    """A subclass gives the title and the lines."""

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
    return spelled(scalar_terms(x, by_generator) if x else [])


def rounded(x: Scalar) -> Scalar:
    """An algebraic number or a float, with the few digits that are worth showing."""
    return shortened([approximation(x)])[0]


def _in_square_roots(x: Scalar) -> Spelling | None:
    if re.fullmatch(r"[-/0-9]+", str(x)):
        return number_spelling(QQ(x))
    # The minimal polynomial can take minutes, so a quadratic one is guessed from the digits, and then checked.
    near = approximation(x, ComplexField(300))
    guess = near.algebraic_dependency(2).change_ring(QQ)
    if not near or not guess[0] or max(map(abs, guess)) > 10**12 or guess(x) != 0:
        return None
    return number_spelling(adjoin(QQ, guess.monic(), QQbar(x))[2])


def parameter_spelling(x: Scalar) -> Spelling:
    """An algebraic number exactly if a short square root does it; else in decimals, which are marked as such."""
    if not is_floating(x.parent()) and (exact := _in_square_roots(x)) and len(exact.text) <= LONGEST_NUMBER:
        return exact
    text, tex = shown = number_spelling(rounded(x))
    return shown if is_floating(x.parent()) else Spelling(f"about {text}", rf"\approx {tex}")


def decimals_line(method: str) -> Line:
    return "decimals", f"rounded for display; .{method}() gives the exact numbers"


def parameter_lines(parameters: Mapping[str, Scalar]) -> list[Line]:
    shown = {name: parameter_spelling(x) for name, x in parameters.items()}
    is_rounded = any(x.text.startswith("about") for x in shown.values())
    return [*shown.items(), decimals_line("parameters")] if is_rounded else list(shown.items())


def shortened(values: Sequence[Scalar]) -> list[Scalar]:
    """Floats with the few digits that are worth showing, and without parts that are mere rounding."""
    small = max(map(abs, values), default=0) / 10**12
    parts = (
        [RR(part).str(digits=_SHOWN_DIGITS) if abs(part) > small else 0 for part in (x.real(), x.imag())] for x in values
    )
    return [CC(RR(real), RR(imaginary)) for real, imaginary in parts]
