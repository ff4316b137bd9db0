"""The errors and warnings that the package raises."""

import sys
import warnings
from types import FrameType


class InputError(ValueError):
    """
    The input is not a state, or not what the function takes; the message names the cause.

    EXAMPLES::

        sage: from sage_entangle import State
        sage: State("|00> + |111>")
        Traceback (most recent call last):
        ...
        sage_entangle.errors.InputError: kets of unequal length: 2 and 3 parties
    """


class LimitError(InputError):
    """
    The input is past a documented limit.

    EXAMPLES::

        sage: from sage_entangle import State
        sage: State("|" + "0" * 40 + ">")
        Traceback (most recent call last):
        ...
        sage_entangle.errors.LimitError: 40 parties are past the limit of 22
    """


class ToleranceError(InputError):
    """
    At this tolerance, the ranks of a floating-point state are those of no known class.

    EXAMPLES::

        sage: from sage_entangle import classify
        sage: classify([1.0, 0, 0, 1.0], tol=0.9)
        Traceback (most recent call last):
        ...
        sage_entangle.errors.ToleranceError: ...pass another tol=...
    """


class ToleranceWarning(UserWarning):
    """
    A nearby tolerance reads a floating-point state differently, or its precision is more than can be used.

    EXAMPLES::

        sage: from sage_entangle import classify
        sage: C = classify([1.0, 0, 0, 1e-7])
        doctest:...ToleranceWarning: ...Schmidt rank 2...Schmidt rank 1...
    """


class AmbiguityWarning(UserWarning):
    """
    The input has another plausible reading. The message names both, and says how to choose.

    EXAMPLES::

        sage: from sage_entangle import State
        sage: State("[2,1,1,1]")
        doctest:...AmbiguityWarning: [2,1,1,1] is read as the paper's bracket, the ket |1,0,0,0>, but could be a list...
        |1000>
        sage: State("[2,1,1,1]", dims=(2, 2))
        2|00> + |01> + |10> + |11>
    """


def too_ill_conditioned(bits: int) -> LimitError:
    return LimitError(
        f"the state is so ill conditioned that {bits:,} bits do not give its normal form; ask for a larger prec"
    )


def warn_caller(message: str, category: type[Warning]) -> None:
    """Warn at the line that called into the package, however deep inside it we are."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "sage_entangle":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
