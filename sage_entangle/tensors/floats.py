"""Floating-point amplitudes: as NumPy arrays, with the tolerance that their precision and their digits call for."""

import math
from typing import NamedTuple, SupportsFloat

import numpy as np

from sage_entangle.aliases import Field, Scalar
from sage_entangle.arithmetic.values import approximation
from sage_entangle.errors import InputError
from sage_entangle.limits import excerpt
from sage_entangle.tensors.fields import is_complex

# ------------------------------------------------------------
# Amplitudes as NumPy floats, and the tolerance that their precision calls for.


def default_tolerance(field: Field) -> float:
    """Return the tolerance at which three quarters of a field's bits count, which leaves room for the rounding of a long
    computation.
    """
    return 2.0 ** (-0.75 * min(53, field.precision()))


def checked_tolerance(tol: SupportsFloat) -> float:
    try:
        value = math.nan if isinstance(tol, str) else float(tol)
    except TypeError:
        value = math.nan
    if not 0 < value < 1:
        raise InputError(f"tol must be a number between 0 and 1, not {excerpt(repr(tol))}")
    return value


def unit_array(array: np.ndarray) -> np.ndarray:
    """Return a flat array of machine numbers or definite complex numbers, scaled to norm 1 without overflow; real if it
    can be.
    """
    if array.dtype == object:
        values = list(map(approximation, array))
        largest = max(map(abs, values)) or 1
        array = np.array([complex(x / largest) for x in values])
    if array.dtype.kind == "c" and not (array[0].imag or array.imag.any()):
        array = array.real
    parts = np.ascontiguousarray(array, complex if array.dtype.kind == "c" else float).view(float)
    with np.errstate(over="ignore", under="ignore"):
        squares = parts @ parts
    if not 1e-200 < squares < 1e200:
        parts = parts / (abs(parts).max() or 1)
        squares = parts @ parts or 1
    return (parts / math.sqrt(squares)).view(complex if array.dtype.kind == "c" else float)


def not_finite_error(x: Scalar) -> InputError:
    return InputError(f"an amplitude is not finite: {x} (NaN and infinity are not numbers of a state)")


def check_finite(x: Scalar) -> None:
    if any(part.is_NaN() or part.is_infinity() for part in ((x.real(), x.imag()) if is_complex(x.parent()) else (x,))):
        raise not_finite_error(x)


def check_all_finite(array: np.ndarray) -> None:
    if not np.isfinite(array).all():
        raise not_finite_error(array[~np.isfinite(array)][0])


# ------------------------------------------------------------
# How far floating-point data was rounded before we saw it, judged by its digits. docs/numerical.md explains.

HEADROOM = 4  # the tolerance of finely rounded data, in units of its error
_FINE_DIGITS = 6
_PLACES = range(2, _FINE_DIGITS)  # the coarse roundings that are looked for after a rescaling
_SAMPLE = 4096
_SINGLE_ERROR = 2.0**-20  # a few operations in single precision
_NOISE = 1e-13  # a part this much smaller than the largest is a zero that was computed


class Rounding(NamedTuple):
    """What is known of the errors that floating-point data had before it was read."""

    error: float = 0.0  # a bound, relative to the norm
    fine: bool = False  # whether the error is so small, and so plainly from rounding, that it counts as zero
    single: bool = False  # whether the data may have passed through single precision
    tol: float = 0.0  # with which a density matrix was read; it is the state's default
    infidelity: float = 0.0  # the weight that such a matrix had outside the state


def _nonzero_parts(array: np.ndarray) -> np.ndarray:
    """Return the moduli of the real and imaginary parts that are not zero; of many, an even sample."""
    parts = np.ascontiguousarray(array, complex if array.dtype.kind in "cO" else float).view(float).ravel()
    parts = np.abs(parts[parts != 0])
    return parts[:: 1 + len(parts) // _SAMPLE]


def error_at_most(array: np.ndarray) -> float:
    """Return a bound on the error that ``rounding_of`` finds in a flat array, from one number, in about a microsecond."""
    x = array.item(0) or array.item(int(np.argmax(array != 0)))
    digits = len(f"{abs(x.real or x.imag):.3e}"[:5].rstrip("0")) - 1
    return 10.0 ** (1 - min(digits, 3)) * math.sqrt(2 * array.size) / 2


def _most_digits(bits: int) -> int:
    """Return the most digits for which it is no accident that a float of this precision is a short decimal."""
    return max(1, int((min(bits, 53) - 2) * math.log10(2)) - (2 if bits > 24 else 0))


def _rounding_reach(count: int) -> int:
    return int(math.sqrt(count) / 2) + 1


def may_be_rounded(rows: np.ndarray, bits: int) -> np.ndarray:
    """Return a flag for each row of doubles, which is False only if ``rounding_of`` finds nothing in it."""
    parts = abs(np.ascontiguousarray(rows).view(float))
    if parts.shape[1] > _SAMPLE:
        return np.array([bool(rounding_of(row, bits).error) for row in rows], bool)
    with np.errstate(all="ignore"):
        largest = parts.max(axis=1)
        least = np.where(parts > _NOISE * largest[:, None], parts, np.inf).min(axis=1)
        pair = np.stack([largest, least])
        scaled = pair / 10.0 ** (np.floor(np.log10(pair) + 1e-7) + 1 - _most_digits(bits))
        found = (abs(scaled - scaled.round()) <= scaled * 2.0 ** (3 - min(bits, 53))).all(axis=0)
        if bits > 24:
            scaled = np.frexp(pair)[0] * 2.0**24
            found |= (scaled == scaled.round()).all(axis=0)
        share, reach = 1 / np.linalg.norm(parts / largest[:, None], axis=1), _rounding_reach(parts.shape[1])
        steps = (share[:, None] * 10.0 ** np.array(_PLACES)).round()[:, :, None] + np.arange(-reach, reach + 1)
        scaled = steps * (least / largest)[:, None, None]
        return found | ((abs(scaled - scaled.round()) < 1e-9) & (steps > 1)).any(axis=(1, 2))


def _fits_in_bits(parts: np.ndarray, bits: int) -> bool:
    scaled = np.frexp(parts)[0] * 2.0**bits
    return bool((scaled == scaled.round()).all())


def _decimal_rounding(parts: np.ndarray, bits: int) -> Rounding | None:
    """Return the rounding to decimal places or to significant digits, or None if the numbers have all their digits."""
    first = parts.item(0)
    if abs(float(f"{first:.{_most_digits(bits)}g}") - first) > first * 2.0 ** (2 - bits):
        return None
    exponents = np.floor(np.log10(parts) + 1e-7)
    mantissas = parts / 10.0**exponents
    scaled = mantissas * 10.0 ** np.arange(_most_digits(bits))[:, None]
    fits = abs(scaled - scaled.round()) <= scaled * 2.0 ** (2 - bits)
    if not fits.any(axis=0).all():
        return None
    digits = fits.argmax(axis=0) + 1
    units = 10.0 ** (exponents - digits + 1)
    most, place, norm = int(digits.max()), float(units.min()), math.hypot(*parts)
    if place >= 1 and parts.max() < 1e15:
        return Rounding()  # whole numbers are taken at their word
    error = math.hypot(*np.maximum(place, 10.0 ** (exponents - most + 1))) / 2 / norm
    normalised = abs(norm - 1) <= error
    cut_short = normalised and len(parts) > 2 and (abs(norm - 1) > 1e-6 or len(set(parts)) > 3)
    if 0.09 < place < 1 and most < _FINE_DIGITS and not cut_short:
        return Rounding()  # and so are single decimals, unless the norm shows that they were cut short
    long = most >= _FINE_DIGITS or (
        normalised and most > 3 and 10.0 ** (exponents.max() - most + 1) < 2 * 10.0**-_FINE_DIGITS
    )
    # 1.000001 was typed, to be a little more than 1.
    plain = bool((abs(mantissas - mantissas.round(1)) > 1e-3).any())
    with np.errstate(over="ignore"):
        single = most <= 9 and bool((abs(parts.astype(np.float32) - parts) <= 0.501 * units).all())
    fine = long and (plain or (single and most > 7))
    return Rounding(max(error, _SINGLE_ERROR) if fine and single else error, fine, fine and single)


def _rounding_before_scaling(parts: np.ndarray) -> Rounding:
    """Return the rounding of a unit vector to a few places, if it was scaled afterwards."""
    largest, least = float(parts.max()), float(parts.min())
    share, reach = largest / math.hypot(*parts.tolist()), _rounding_reach(len(parts))
    for places in _PLACES if len(parts) > 3 and least < largest else ():
        middle = round(share * 10**places)
        for steps in range(max(middle - reach, 2), middle + reach + 1):
            if abs(math.remainder(least / largest * steps, 1)) < 1e-9:
                whole = parts / largest * steps
                if abs(whole - whole.round()).max() < 1e-9 and math.gcd(*map(int, whole.round())) <= 2:
                    return Rounding(math.sqrt(len(parts)) / 2 / 10**places)
    return Rounding()


def rounding_of(array: np.ndarray, bits: int = 53) -> Rounding:
    """Return the rounding that the numbers show, beyond that of the ``bits`` in which they are held."""
    found = _rounding_of_parts(_nonzero_parts(array), bits)
    if found.fine and array.dtype.kind == "c":
        # NumPy chooses the digits of real and of imaginary parts apart.
        halves = [_nonzero_parts(half) for half in (array.real, array.imag)]
        sizes = [math.hypot(*half.tolist()) for half in halves]
        for half, size in zip(halves, sizes, strict=True):
            if (own := _rounding_of_parts(half, bits)).fine and not own.single:
                found = found._replace(error=max(found.error, own.error * size / math.hypot(*sizes)))
    return found


def _rounding_of_parts(parts: np.ndarray, bits: int) -> Rounding:
    largest = float(parts.max(initial=0))
    if not 1e-280 < largest < 1e280:
        return Rounding()
    parts = parts[parts > _NOISE * largest]
    if (
        bits > 24
        and (math.frexp(largest)[0] * 2**24).is_integer()
        and _fits_in_bits(parts, 24)
        and (parts != parts.round()).any()
    ):
        coarse = _decimal_rounding(parts, 24)
        if not _fits_in_bits(parts, 16):
            return coarse if coarse and coarse.error > _SINGLE_ERROR else Rounding(_SINGLE_ERROR, True, True)
        half = _fits_in_bits(parts, 11) and not _fits_in_bits(parts, 7)
        return Rounding(max(2.0**-11 * half, coarse.error if coarse else 0.0))
    return _decimal_rounding(parts, min(bits, 53)) or _rounding_before_scaling(parts)
