"""Limits on input, checked before anything is allocated. docs/input.md lists them."""

import math
import operator
from collections.abc import Iterable
from typing import Any

from sage_entangle.errors import InputError, LimitError

MAX_PARTIES = 22
MAX_AMPLITUDES = 2**22
MAX_PARTIES_GENERATING = 6
MAX_PARTIES_ALL = 5
MAX_UNKNOWNS = 12_000  # the smaller side of a matrix whose rank is taken
MAX_MATRIX_ENTRIES = 2**27  # of a matrix that is held whole
MAX_TEXT = 2**24
MAX_NESTING = 64
MAX_EXPONENT = 10_000
MAX_BITS = 2**18  # of one number that text computes
MAX_TERMS = 100_000  # of one polynomial that text computes
MAX_FIELD_DEGREE = 64
MAX_PARAMETERS = 256
MAX_FILE_BYTES = 2**30


def checked_integer(value: Any, what: str, least: int | None = None) -> int:
    """Return ``value`` as a Python int, whether it came from Python, Sage or NumPy; raise if it is below ``least``."""
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{what} must be an integer, not {excerpt(repr(value))}") from None
    if least is not None and number < least:
        raise InputError(f"{what} must be at least {least}, not {number}")
    return number


def check_parties(n: int) -> None:
    if n > MAX_PARTIES:
        raise LimitError(f"{n} parties are past the limit of {MAX_PARTIES}")


def check_size(size: int) -> None:
    if size > MAX_AMPLITUDES:
        count = f"{size:,}" if size < 10**30 else f"about 10^{int(math.log10(size))}"
        raise LimitError(f"{count} amplitudes are past the limit of {MAX_AMPLITUDES:,}")


def check_entries(rows: int, columns: int) -> None:
    if rows * columns > MAX_MATRIX_ENTRIES:
        raise LimitError(f"this needs a {rows} x {columns} matrix, past the limit of {MAX_MATRIX_ENTRIES:,} entries")


def check_unknowns(count: int) -> None:
    if count > MAX_UNKNOWNS:
        raise LimitError(f"this needs a linear system in {count:,} unknowns, past the limit of {MAX_UNKNOWNS:,}")


def checked_dims(dims: Any) -> tuple[int, ...]:
    """Return ``dims`` as a tuple of positive Python ints, or raise if it is none or is past the limits."""
    if isinstance(dims, str) or not isinstance(dims, Iterable):
        raise TypeError(f"dims must be a sequence of integers such as (2, 2, 3), not {excerpt(repr(dims))}")
    checked = tuple(checked_integer(d, "each entry of dims", 1) for d in dims)
    if not checked:
        raise InputError("dims must name at least one party")
    check_parties(len(checked))
    check_size(math.prod(checked))
    return checked


def excerpt(text: str, width: int = 60) -> str:
    """Return a user's text cut short and made printable, for a one-line message."""
    line = "".join(c if c.isprintable() else " " for c in text[:width])
    return line if len(text) <= width else line + "..."
