"""States as a person would write them, at the cost of digits: for the eye, where ``kets`` is for parsing back."""

import re

from sage.all import CC, QQ, RR, ZZ, lcm

from sage_entangle.aliases import Scalar
from sage_entangle.arithmetic.values import approximation, is_complex_subfield, is_floating
from sage_entangle.display.kets import state_spelling
from sage_entangle.display.scalars import Spelling, needs_generator, scalar_terms, spelled
from sage_entangle.tensors.algebra import scaled
from sage_entangle.tensors.tensor import Tensor, from_terms

_DIGITS = 4
_NOISE = 1e-12  # relative to the largest amplitude


def short_number(x: Scalar) -> str:
    """A float or an algebraic number, to a few digits unless it is a short fraction."""
    if not is_floating(x.parent()) and re.fullmatch(r"[-/0-9]{1,12}", str(x)):
        return str(x)
    (y,) = _short(Tensor(CC, (1,), [approximation(x)])).amplitudes
    return spelled(scalar_terms(y)).text


def _short(v: Tensor) -> Tensor:
    terms = {label: CC(x) for label, x in v.terms().items()}
    floor = max(map(abs, terms.values()), default=0) * _NOISE

    def rounded(x: Scalar) -> Scalar:
        return RR(x.str(digits=_DIGITS)) if abs(x) > floor else RR(0)

    return from_terms(CC, {label: CC(rounded(x.real()), rounded(x.imag())) for label, x in terms.items()}, v.dims)


def _common_denominator(v: Tensor) -> tuple[Scalar, int] | None:
    """The positive square root of an integer that clears the denominators of the amplitudes, and that integer."""
    values = list(v.terms().values())
    units = [x for x in values if x * x in QQ and QQ(x * x) > 0]
    if len(values) < 2 or not units:
        return None
    unit = min(units, key=lambda x: QQ(x * x))
    unit = unit if approximation(unit).real() > 0 else -unit
    squares = [(x / unit) ** 2 for x in values]
    if not all(x in QQ or x.is_integral() for x in squares):
        return None
    scale = lcm([QQ(x).denominator() for x in squares if x in QQ])
    root = (scale.isqrt() if scale.is_square() else 1) / unit
    return (root, int(QQ(root * root))) if root * root in ZZ and root != 1 else None


def readable(v: Tensor) -> Spelling:
    if is_floating(v.field):
        return state_spelling(_short(v))
    if not (is_complex_subfield(v.field) and (found := _common_denominator(v))):
        return state_spelling(v)
    top = scaled(v, found[0])
    if any(map(needs_generator, top.terms().values())):
        return state_spelling(v)
    text, tex = state_spelling(top, with_dims=False)
    n = ZZ(found[1])
    root = Spelling(str(n.isqrt()), str(n.isqrt())) if n.is_square() else Spelling(f"sqrt({n})", rf"\sqrt{{{n}}}")
    return Spelling(f"({text})/{root.text}", rf"\left({tex}\right)/{root.latex}")
