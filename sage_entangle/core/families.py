"""Families of subsets of the parties."""

from sage_entangle._limits import integer
from sage_entangle.core._families import selected
from sage_entangle.native._plans import Family


def generating_families(n: int, families: str | None = None) -> tuple[Family, ...]:
    """
    Return the paper's set `R` for ``n`` parties: the family behind each entry of ``v.invariants()``.

    These are the maximal antichains of proper nonempty subsets in which any two members meet. They are
    sorted by the size of their union, then of their smallest member, then by the number of members,
    then by the members' sizes, and last by the members. For `n = 3, 4` this is the paper's order.

    With ``families="all"``, return every nonempty antichain, in the paper's binary order.

    EXAMPLES::

        sage: from sage_entangle import generating_families
        sage: generating_families(3)
        (((1,),), ((2,),), ((3,),), ((1, 2), (1, 3), (2, 3)))
        sage: [len(generating_families(n)) for n in (2..5)]
        [2, 4, 19, 167]
        sage: [len(generating_families(n, "all")) for n in (2..4)]
        [3, 17, 165]
    """
    return selected(integer(n, "the number of parties"), families)
