"""The rule for input that has two readings: name both, and say how to choose.

A reading that is documented, or far the likelier, is taken with a warning. Otherwise the input is refused.
"""

from contextvars import ContextVar

from sage_entangle.errors import AmbiguityWarning, InputError, warn_caller
from sage_entangle.limits import excerpt

PLACES: ContextVar[tuple[object, ...]] = ContextVar("places", default=())  # the file and line being read


def with_location(places: tuple[object, ...], message: str) -> str:
    """Return the message with the file and line, if any, before it."""
    prefix = ", ".join(excerpt(str(place), 200) for place in places if place)
    return f"{prefix}: {message}" if prefix else message


def warn_ambiguous(subject: str, taken: str, other: str, choice: str) -> None:
    """Warn that ``subject`` is read as ``taken`` but could be ``other``; ``choice`` says how to settle it."""
    warn_caller(
        with_location(PLACES.get(), f"{subject} is read as {taken}, but could be {other}; {choice}"), AmbiguityWarning
    )


def ambiguity_error(subject: str, one: str, other: str, choice: str) -> InputError:
    """Return the error for input with two readings, of which neither is taken; ``choice`` says how to settle it."""
    return InputError(f"{subject} could be {one} or {other}; {choice}")
