"""The groups by name."""

from sage_entangle.decisions.operands import checked_flag
from sage_entangle.errors import InputError
from sage_entangle.groups.clifford.group import LC
from sage_entangle.groups.group import Group
from sage_entangle.groups.slocc.group import SLOCC
from sage_entangle.groups.unitary.group import LU
from sage_entangle.limits import excerpt

GROUPS: dict[str, Group] = {group.name: group for group in (SLOCC, LU, LC)}


def group_named(name: object, identical: bool = False) -> Group:
    """Return the group of that name, in any case of letters."""
    if not (isinstance(name, str) and name.upper() in GROUPS):
        raise InputError(f"group must be one of {', '.join(GROUPS)}, not {excerpt(repr(name))}")
    group = GROUPS[name.upper()]
    return group.with_one_matrix() if checked_flag(identical, "identical") else group
