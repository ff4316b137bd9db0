"""The group of local unitaries."""

from functools import partial

from sage_entangle.orbits.groups import Group
from sage_entangle.orbits.unitary import _preference
from sage_entangle.orbits.unitary._located import located
from sage_entangle.orbits.unitary._methods import is_quick, method_for, reduced
from sage_entangle.orbits.unitary._witnesses import exact_witness, float_witness

LU = Group("LU", "local unitaries", reduced, method_for, exact_witness, float_witness, located, is_quick)


def preferring_unitaries(group: Group) -> Group:
    """The same group, whose witnesses are unitary where such matrices exist and cost little."""
    return group._replace(
        exact_witness=partial(_preference.exact_witness, group.exact_witness),
        float_witness=partial(_preference.float_witness, group.float_witness),
    )
