"""
The tables and figures of Buniy and Kephart's "An algebraic classification of entangled states", recomputed.

EXAMPLES::

    sage: from sage_entangle import paper
    sage: paper.table(7).rows()[8]
    ('Q9', '{{1,2},{1,3,4},{2,3,4}}')
"""

from sage_entangle.aliases import Graphics
from sage_entangle.errors import InputError
from sage_entangle.limits import checked_integer
from sage_entangle.paper._entries import compare_with_paper
from sage_entangle.paper._recomputed import ROMAN
from sage_entangle.paper._tables import CLASS_TABLES, PATTERN_TABLES, lattice_figure
from sage_entangle.printing.table import Table

__all__ = ["figure", "table", "verify"]

_TABLES = CLASS_TABLES | PATTERN_TABLES


def __dir__() -> list[str]:
    return __all__


def table(number: int | str) -> Table:
    """
    Return Table ``number`` of the paper, from 1 to 16 or ``"I"`` to ``"XVI"``, recomputed.

    ``"families"`` gives the paper's unnumbered list of the classes of Verstraete's families. A table prints
    as text, renders in a notebook, and has ``to_latex``, ``to_markdown`` and ``to_csv``.

    EXAMPLES::

        sage: from sage_entangle import paper
        sage: paper.table(6)
        Table VI. The permutation sets of 2x2x2 states, swept out by operators A applied to [1,1,1]
        classes  A
        -------  --------------
        C0       0
        C1       1
        C2..C4   1+a_i a_j
        C5       1+a_i(a_j+a_k)
        C6       1+a_i a_j a_k
    """
    key = number if isinstance(number, str) else checked_integer(number, "the number of a table")
    if isinstance(key, str) and key.upper() in ROMAN[1:]:
        key = ROMAN.index(key.upper())
    if key not in _TABLES:
        raise InputError(f"the paper has the tables 1 to 16, or I to XVI, and 'families', not {number!r}")
    return _TABLES[key]()


def figure(number: int) -> Graphics:
    """
    Return Figure 1 or 2: the representatives of the classes of ``(2, 2, d)`` or ``(2, 3, d)``, drawn on lattices.

    The first party's index runs to the right, the second's to the back, and the third's upwards.

    EXAMPLES::

        sage: from sage_entangle import paper
        sage: paper.figure(1)
        Graphics object consisting of ... graphics primitives
    """
    if checked_integer(number, "the number of a figure") not in (1, 2):
        raise InputError(f"the paper has the figures 1 and 2, not {number}")
    return lattice_figure((2, 2, 4) if number == 1 else (2, 3, 6))


def verify() -> Table:
    """
    Compare every recomputed entry with the printed one, and return a summary.

    Raise ``AssertionError`` on any difference that is not a documented erratum, and on any erratum that the
    computation does not bear out.

    EXAMPLES::

        sage: from sage_entangle import paper
        sage: paper.verify().rows()[1]
        ('Table II', '47', '47', '0')
    """
    return compare_with_paper()
